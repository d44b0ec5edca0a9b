"""What the audit needs to know about each format, in order to replay a journal and to say what its files should be."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ledger.build import Build
from ledger.figures import Directory, Table
from ledger.formats.one import figures as figures_1
from ledger.formats.one import logs as logs_1
from ledger.manifest import LedgerYear


class Format(NamedTuple):
    """Each function but `reader` takes the format's own reader of the contract's logs."""

    number: int
    builds: tuple[str, ...]
    """The shipped builds of the contract that write it."""
    calls: tuple[str, ...]
    """The functions that its journal may call."""
    reader: Callable[[Build], Any]
    due: Callable[[Any], tuple[int, int | None]]
    """The year and period with which the journal labels its next line."""
    settlements: Callable[[Any], list[LedgerYear]]
    cohorts: Callable[[Any], int]
    """How many cohorts the ledger has numbered."""
    tables: Callable[[Any, Directory], tuple[Table, Table]]
    """pool.csv and cohorts.csv."""


ONE = Format(
    number=1,
    builds=("Ledger-1",),
    calls=("open_year", "report", "share", "close"),
    reader=logs_1.Reader,
    due=logs_1.Reader.due,
    settlements=logs_1.Reader.settlements,
    cohorts=logs_1.Reader.cohorts,
    tables=figures_1.tables,
)
FORMATS = {1: ONE}
