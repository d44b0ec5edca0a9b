"""What the tables of all formats have in common, and how their figures are written."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

Directory = Sequence[Mapping[str, Any]]
"""Each cohort's `name` and `birth_year`, in the ledger's order."""


class ResultsFile(NamedTuple):
    """A CSV file as it should be, cell for cell."""

    file: str
    columns: tuple[str, ...]
    rows: Iterable[list[str]]
    """They may be made as they are asked for, and so be read only once."""
    earlier_rows: Iterable[list[str]] = ()
    """The same rows as earlier releases wrote them. A stored file may have one of these in place of today's.

    They are made only as they are asked for, so ask only once a row differs.
    """


class Lives(NamedTuple):
    """The members of one account in one period, what was expected of them, and how many died."""

    year: int
    account: int
    alive: int
    q: int
    deaths: int


def money(millionths: int) -> str:
    """Return an amount as text, with its six decimals."""
    return _decimal(millionths, 6)


def factor(fixed_point: int) -> str:
    """Return a factor or a probability as text, with its twelve decimals."""
    return _decimal(fixed_point, 12)


def _decimal(scaled: int, places: int) -> str:
    whole, fraction = divmod(abs(scaled), 10**places)
    sign = "-" if scaled < 0 else ""
    return f"{sign}{whole}.{fraction:0{places}d}"
