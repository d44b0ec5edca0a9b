"""What the questions and the recoveries remember of an operated pool's members from period to period."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ledger.model.periods import Period

KnownDates = Mapping[tuple[str, str], int]
"""By kind of entry and member, the date that the auditor knows from elsewhere."""


class LateDeath(NamedTuple):
    """A death that was booked in a later period than that of its date."""

    member: str
    died: Period
    booked: Period
    spouse_share: int
    """The share of the later pensions that was rightly paid, up to and including the period `spouse_died`."""
    spouse_died: Period
    lists_all_money: bool
    """Whether its recoveries have all kinds of money. In format 2 they have only pensions."""


@dataclass
class Stay:
    """The last time that a member brought capital into the running pool."""

    since: Period
    brought: int
    inherited: int = 0


class Deed(NamedTuple):
    """An entry by which a member who knew that they were dying would have gained."""

    period: Period
    kind: str
    amount: int


@dataclass
class Trail:
    """The members' recent past."""

    known_dates: KnownDates
    late_deaths: list[LateDeath] = field(default_factory=list)
    undated: set[tuple[str, str]] = field(default_factory=set)
    """The member and the period of each death whose date is not known."""
    stays: dict[str, Stay] = field(default_factory=dict)
    deeds: dict[str, list[Deed]] = field(default_factory=dict)
    last_q: dict[int, int] = field(default_factory=dict)
    """Each account's q in the last period."""
    left_with: dict[str, int] = field(default_factory=dict)
    """The capital that a member had when the period of their death or surrender opened."""


def period_of_date(date: int, booked: Period) -> Period:
    """Return the last period that a date may lie in, and no later one than that in which it is booked."""
    year, month = divmod(date // 100, 100)
    if not year:
        return booked
    number = (min(month or 12, 12) - 1) * booked.per_year // 12 + 1
    return min(Period(year, number, booked.per_year), booked)
