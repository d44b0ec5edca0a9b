"""What erasure does not hide: works out, from the register and the books alone, when erased members fell ill.

A fresh entry names its member and states their capital. The totals of the same erasure say in which periods members
arrived in the impaired class, how many, and with how many units. Those units have grown to the capital of exactly
these members, so it is enough to find the fresh entries that add up to them. A patient reader can do better still, so
the count is a lower bound.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb

from ledger.auditing.register.period import RegisterPeriod
from ledger.model.entries import Total
from ledger.model.periods import HealthClass, Period, account_number, cohort_of
from ledger.model.records import Balance

_ROUNDING = 3
"""For each member, in millionths."""
_MOST_TRIES = 20_000


class Disclosure:
    """Takes a register's periods in order."""

    def __init__(self) -> None:
        self.traced: dict[str, Period | None] = {}
        """Each member who has a fresh entry, with the period of their illness if it can be worked out."""

    def take(self, period: RegisterPeriod) -> None:
        """Try each member who was erased with this settlement."""
        now, totals, capitals = period.recorded.books.period, defaultdict(list), defaultdict[int, dict[str, int]](dict)
        for total in period.erasure:
            totals[total.account].append(total)
        for member, account, units, capital, _ in period.lines("fresh"):
            self.traced[member] = now if units else None  # With units, they never reached the impaired class.
            if not units:
                capitals[account_number(cohort_of(account), HealthClass.IMPAIRED)][member] = capital
        for account in capitals.keys() & period.rows.keys():
            for member, arrival in _arrivals(capitals[account], totals[account], period.rows[account].closing):
                self.traced[member] = Period(arrival.year, arrival.period, now.per_year).after(-1)

    def sentences(self) -> Iterator[str]:
        """The figure for the audit's summary, if anyone was erased."""
        if erased := len(self.traced):
            known = sum(period is not None for period in self.traced.values())
            yield (
                f"Erasure hides little. The register names the {erased:,} who were erased alive, and simple sums show "
                f"when {known:,} of them ({known / erased:.0%}) fell ill."
            ) + " A fuller search may date them all, as it does in the default pool." * (known < erased)


def _arrivals(capitals: dict[str, int], totals: Sequence[Total], closing: Balance[int]) -> Iterator[tuple[str, Total]]:
    """Each member who fits just one total of arrivals, or who fits none while just one is left unexplained."""

    def worth(units: int) -> int:
        return units * closing.capital // max(closing.units, 1)

    dead = [worth(total.units) for total in totals if total.kind == "death" and total.entries == 1]
    fitting, unexplained = defaultdict(list), []
    for arrival in (total for total in totals if total.kind == "arrive"):
        premiums = [total for total in totals if total.kind == "premium" and total[2:4] >= arrival[2:4]]
        units = arrival.units + sum(total.units * arrival.entries // total.entries for total in premiums)
        found = _adding_up([*capitals.values(), *dead], arrival.entries, worth(units))
        for capital in found:
            fitting[capital].append(arrival)
        if not found:
            unexplained.append(arrival)
    for member, capital in capitals.items():
        if len(possible := fitting[capital] or unexplained) == 1:
            yield member, possible[0]


def _adding_up(amounts: Sequence[int], number: int, total: int) -> set[int]:
    """The amounts that are among some `number` of them with this total. Of very many, only equal ones are tried."""
    if comb(len(amounts), number) > _MOST_TRIES:
        return {amount for amount in amounts if abs(amount * number - total) <= _ROUNDING * number}
    groups = (group for group in combinations(amounts, number) if abs(sum(group) - total) <= _ROUNDING * number)
    return {amount for group in groups for amount in group}
