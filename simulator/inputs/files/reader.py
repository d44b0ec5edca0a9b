"""The one way into a tabular file. What a file is shows in its content, whatever its name ends with."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simulator.inputs.files.delimited import MAX_LINES, read_delimited
from simulator.inputs.files.sheet import Sheet
from simulator.inputs.files.text import read_bytes
from simulator.inputs.files.workbook import SIGNATURES, read_workbook


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector.

    Rows hold no cycles, and searching millions of them for some would take longer than reading them.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_sheets(
    path: str | os.PathLike[str], *, encoding: str | None = None, max_lines: int = MAX_LINES
) -> list[Sheet]:
    """Return the sheets of a workbook, or the one sheet of a CSV or blank-separated text file."""
    file = Path(path)
    data = read_bytes(file)
    with collector_paused():
        if data.startswith(SIGNATURES):
            return read_workbook(data, file.name)
        return [read_delimited(data, file.name, encoding, max_lines)]
