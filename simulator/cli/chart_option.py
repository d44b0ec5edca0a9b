"""`--chart FILE`, for the commands whose rows can be drawn."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from simulator.cli.output import note

if TYPE_CHECKING:
    import pandas as pd

_SUFFIXES = (".png", ".svg", ".pdf")


def add_chart_flag(parser: argparse.ArgumentParser) -> None:
    """Add --chart, which `save_chart` acts on."""
    parser.add_argument("--chart", type=_file, metavar="FILE", help="also draw the rows to this .png, .svg or .pdf")


def _file(text: str) -> Path:
    """Return the chart's path. It is checked with the other arguments, so that a slip costs no computation."""
    path = Path(text)
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{text!r} is a folder. Give a file, such as {str(path / 'chart.png')!r}")
    if path.suffix.lower() not in _SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} does not say which format. End the name in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}. Make it, or choose another")
    return path


def save_chart(args: argparse.Namespace, name: str, rows: pd.DataFrame) -> None:
    """If --chart was given, draw the rows with the function of that name in `simulator.charts`."""
    if args.chart is None:
        return
    from simulator import charts
    from simulator.output.report.figure import save

    save(getattr(charts, name)(rows), args.chart)
    note(f"The chart is {args.chart}.")
