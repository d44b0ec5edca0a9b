"""The tables of a run, a study or a comparison as one Excel workbook."""

from __future__ import annotations

import os
import tempfile
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ledger.disk import drafted
from ledger.folder import MANIFEST, STUDY, UNFINISHED
from ledger.manifest import finished_manifest
from simulator.errors import InputError
from simulator.output.results import EVENTS, RunFolder
from simulator.output.results.causes import CAUSES
from simulator.output.results.comparison_folder import ComparisonFolder, read_comparison_manifest
from simulator.output.results.study_folder import COMPARISON, QUANTILES, StudyFolder, read_study_manifest

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 1_048_575
"""Excel's limit, less the header."""
_PLAIN = (
    "year",
    "period",
    "age",
    "worst_path",
    "worst_start",
    "start",
    "entry_year",
    "first_year",
    "from_age",
    "to_age",
)
_PERCENT = ("return", "credited_return", "funding_ratio", "expected_gain", "spread", "chance", "depth")
_COMPARED = (
    "moneys_worth",
    "transfer",
    "cut_chance",
    "cut_chance_over_5",
    "cut_depth",
    "load",
    "even_load",
    "even_interest",
    "value",
    "lead",
    "from_load",
    "from_risk",
    "size_cost",
)
"""A comparison's rates, besides those whose names end in `_share`."""
_INDICES = ("pension_index", "real_pension_index", "price_level", "mortality_level")
_FACTORS = ("q", "annuity", "adjustment", "time", "change", *CAUSES, *_INDICES)
_MIXED = ("mean", *QUANTILES, "difference")
"""A study's columns, which hold money in one row and a ratio in the next."""
_COVER_LETTERS = 85
"""So many letters fit in a line of the first sheet."""
_LINE_POINTS = 15
_WIDEST_COLUMN = 72
_FIXED_DATE = datetime(2000, 1, 1)  # so that the same results give the same bytes


def export(
    results: RunFolder | StudyFolder | ComparisonFolder | str | os.PathLike[str],
    file: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    events: bool = True,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Write the tables of a result, or of its folder, to `file`: by default results.xlsx in that folder.

    The rows `sheet, rows` say what was written, and `attrs["file"]` where. A table too long for Excel goes on in
    further sheets. `events=False` leaves out a run's events, which name its members. `out` is another name for `file`.
    """
    import pandas as pd

    if file is not None and out is not None:
        raise InputError("`file` and `out` both name the workbook. Give one of them.")
    file = out if file is None else file
    if isinstance(results, ComparisonFolder):
        results = results.study
    result = results if isinstance(results, RunFolder | StudyFolder) else _opened(Path(results))
    path = result.folder / "results.xlsx" if file is None else Path(file)
    _check_target(path, overwrite)
    sheets: dict[str, pd.DataFrame] = {}
    notes = []
    for name, rows in _tables(result, events):
        parts = [rows.iloc[start : start + MOST_ROWS] for start in range(0, max(len(rows), 1), MOST_ROWS)]
        for number, part in enumerate(parts, 1):
            sheets[name if number == 1 else f"{name} {number}"] = part
        if len(parts) > 1:
            notes.append(f"{name} has {len(rows):,} rows, more than a sheet can hold, and fills {len(parts)} sheets")
    _write(list(_about(result, notes)), sheets, path)
    written = pd.DataFrame({"sheet": list(sheets), "rows": list(map(len, sheets.values()))})
    written.attrs.update(file=str(path), notes=notes)
    return written


def _opened(folder: Path) -> RunFolder | StudyFolder:
    if (folder / STUDY).exists():
        return StudyFolder(folder, read_study_manifest(folder))
    if not any((folder / name).exists() for name in (MANIFEST, UNFINISHED)):
        raise InputError(f"{folder} holds no run and no study. Give a folder that `tontine run` or `study` wrote.")
    return RunFolder(folder, finished_manifest(folder))


def _check_target(path: Path, overwrite: bool) -> None:
    if path.is_dir() or path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} cannot be a workbook. Give a file whose name ends in .xlsx.")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent} for the workbook. Make it, or give another --out.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give another --out, or replace it with --overwrite.")


def _tables(result: RunFolder | StudyFolder, events: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the tables that a result has, each with the name of its sheet."""
    if isinstance(result, StudyFolder):
        yield from _of_comparison(result)
        yield "bands", result.bands
        yield "cuts", result.cuts
        yield "outcomes", result.outcomes
        if result.backtest is not None:
            yield "backtest", result.backtest
        return
    for name in ("pool", "cohorts", "fairness", "deletion", "premiums"):
        rows = getattr(result, name)
        if rows is not None:
            yield name, rows
    if result.ledger is not None:
        yield "ledger", result.ledger.drop(columns="transactions")
        hashes = result.ledger.rename(columns={"transactions": "hash"})
        yield "transactions", hashes[["year", "hash", "period"]].explode("hash")
    has_events = not result.manifest.operated or (result.folder / EVENTS).exists()
    if events and has_events:
        yield "events", result.events


def _of_comparison(study: StudyFolder) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the further tables of a study that `compare` made."""
    if not (study.folder / COMPARISON).exists():
        return
    comparison = ComparisonFolder(study, read_comparison_manifest(study.folder))
    yield "comparison", comparison.cohorts
    for name in ("ages", "entrants", "differences", "ranking", "sensitivities", "leads", "pensions"):
        rows = getattr(comparison, name)
        if rows is not None:
            yield name, rows


def _about(result: RunFolder | StudyFolder, notes: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the lines of the first sheet, each with its label."""
    yield "name", result.name
    yield from (("warning", warning) for warning in result.warnings)
    if isinstance(result, RunFolder) and result.manifest.operated:
        yield "state", "still open" if result.is_open else "closed"
    else:
        yield "seed", str(result.seed)  # it may have more digits than Excel keeps
    if isinstance(result, StudyFolder):
        yield "paths", f"{result.paths:,}"
    elif result.head:
        yield "head", result.head
    yield "precision", "Excel keeps 15 digits; the CSV files have every figure exactly"
    yield from (("note", note) for note in (*result.notes, *notes))


def _write(about: Sequence[tuple[str, str]], sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write the workbook, which takes its place only when it is whole."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with (
        drafted(path) as draft,
        tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-", ignore_cleanup_errors=True) as parts,
    ):
        try:
            with Workbook(draft, {"constant_memory": True, "tmpdir": parts, "use_zip64": True}) as book:
                book.set_properties({"created": _FIXED_DATE})
                _cover(book, about)
                for name, rows in sheets.items():
                    _sheet(book, name, rows)
        except FileCreateError as error:
            raise error.args[0] from None  # the system's error, which XlsxWriter has wrapped


def _cover(book: Any, about: Sequence[tuple[str, str]]) -> None:
    """Write the sheet on which the workbook opens. Its text wraps, since a warning ends with the remedy."""
    sheet = book.add_worksheet("about")
    plain = {"num_format": "@", "text_wrap": True, "valign": "top"}
    alert = {"bold": True, "font_color": "#8a3800", "bg_color": "#fdf1e8"}
    sheet.set_column(0, 0, 12)
    sheet.set_column(1, 1, _COVER_LETTERS + 15)
    for line, (key, text) in enumerate(about):
        style = book.add_format(plain | (alert if key == "warning" else {}))
        sheet.set_row(line, _LINE_POINTS * max(1, len(textwrap.wrap(text, _COVER_LETTERS))))
        write_text_cell(sheet, line, 0, key, style)
        write_text_cell(sheet, line, 1, text, style)


def _sheet(book: Any, name: str, rows: pd.DataFrame) -> None:
    """Write one table, with a header that stays in view and can filter."""
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True, "bottom": 1})
    writers = []
    for place, (column, values) in enumerate(rows.items()):
        numeric = values.dtype.kind in "iuf"
        if numeric:
            pattern, width = _number_format(str(column), values)
        else:
            pattern = "@"
            width = max(map(len, values.dropna().head(1000)), default=0)
        style = book.add_format({"num_format": pattern})
        needed_width = max(len(str(column)) + 4, width + 2)
        sheet.set_column(place, place, min(needed_width, _WIDEST_COLUMN), style)
        sheet.write_string(0, place, column, bold)
        writers.append(sheet.write_number if numeric else partial(write_text_cell, sheet))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(writers) - 1)
    columns = [rows[column].tolist() for column in rows]
    for line, cells in enumerate(zip(*columns, strict=True), 1):
        for place, cell in enumerate(cells):
            is_missing = cell != cell or cell == ""  # only NaN differs from itself
            if not is_missing:
                writers[place](line, place, cell)


def write_text_cell(sheet: Any, line: int, place: int, text: str, *style: Any) -> None:
    """Write a cell as text. XlsxWriter would take a whole <r>…</r> for its own markup, and not escape it."""
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(line, place, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(line, place, text, *style)


def _number_format(column: str, values: pd.Series[Any]) -> tuple[str, int]:
    """Return Excel's pattern for a column, and the width that it needs."""
    digits = len(f"{values.abs().max():,.0f}")
    if values.dtype.kind != "f" or column in _PLAIN:
        return "0" if column in _PLAIN else "#,##0", digits
    figure = column.removesuffix("_error")
    if figure in (*_PERCENT, *_COMPARED) or figure.endswith("_share"):
        return "0.000%", digits + 8
    if column in _FACTORS:
        return "0.000000", digits + 7
    if figure in _MIXED:
        return "#,##0.00##", digits + 6
    return "#,##0.00", digits + 4
