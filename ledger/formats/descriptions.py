"""What the audit needs of each format, in order to replay a journal and to say what the folder should hold."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.chains.build import Build
from ledger.formats.codec.history import Transcript
from ledger.formats.one.logs import Reader


class Format(NamedTuple):
    """A format of a run's folder."""

    number: int
    builds: tuple[str, ...]
    """The shipped builds of the contract that write it."""
    calls: tuple[str, ...]
    """The functions that its journal may call."""
    reader: Callable[[Build], Reader | Transcript]
    """Either takes a ledger's transactions, and then gives its heads, settlements, lives and tables."""


FORMATS = {
    1: Format(1, ("Ledger-1",), ("open_year", "report", "share", "close"), Reader),
    2: Format(2, ("Ledger-2",), ("amend", "open_period", "settle_period", "close"), Transcript),
}
