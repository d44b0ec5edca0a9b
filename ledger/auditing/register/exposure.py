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
from ledger.model.periods import Period, impaired_account
from ledger.model.records import Balance

_ROUNDING = 3
"""For each member, in millionths."""
_MOST_TRIES = 20_000


class Disclosure:
    """Takes a register's periods in order, and dates the illnesses that its erasures give away."""

    def __init__(self) -> None:
        self.traced: dict[str, Period | None] = {}
        """Each member who has a fresh entry, with the period of their illness if it can be worked out."""

    def take(self, period: RegisterPeriod) -> None:
        """Try each member who was erased with this settlement."""
        now = period.books.period
        totals = defaultdict(list)
        for total in period.erasure:
            totals[total.account].append(total)
        capitals = defaultdict[int, dict[str, int]](dict)
        for line in period.lines("fresh"):
            if line.units:  # They never reached the impaired class, so they fell ill in this period.
                self.traced[line.member] = now
            else:
                self.traced[line.member] = None
                capitals[impaired_account(line.account)][line.member] = line.amount
        for account in capitals.keys() & period.rows.keys():
            for member, arrival in _arrivals(capitals[account], totals[account], period.rows[account].closing):
                arrived = Period(year=arrival.year, number=arrival.period, per_year=now.per_year)
                self.traced[member] = arrived.after(-1)

    def sentences(self) -> Iterator[str]:
        """Yield the figure for the audit's summary, if anyone was erased."""
        erased = len(self.traced)
        if not erased:
            return
        dated = sum(period is not None for period in self.traced.values())
        text = (
            f"Erasure hides little. The register names the {erased:,} who were erased alive, and simple sums show "
            f"when {dated:,} of them ({dated / erased:.0%}) fell ill."
        )
        if dated < erased:
            text += " A fuller search may date them all, as it does in the default pool."
        yield text


def _arrivals(capitals: dict[str, int], totals: Sequence[Total], closing: Balance[int]) -> Iterator[tuple[str, Total]]:
    """Yield each member who fits just one total of arrivals, or who fits none while just one is left unexplained."""

    def capital_of(units: int) -> int:
        return units * closing.capital // max(closing.units, 1)

    of_the_dead = [capital_of(total.units) for total in totals if total.kind == "death" and total.entries == 1]
    candidates = [*capitals.values(), *of_the_dead]
    arrivals = [total for total in totals if total.kind == "arrive"]
    fitting = defaultdict(list)
    unexplained = []
    for arrival in arrivals:
        units = arrival.units + _units_of_later_premiums(arrival, totals)
        found = _adding_up(candidates, arrival.entries, capital_of(units))
        for capital in found:
            fitting[capital].append(arrival)
        if not found:
            unexplained.append(arrival)
    for member, capital in capitals.items():
        possible = fitting[capital] or unexplained
        if len(possible) == 1:
            yield member, possible[0]


def _units_of_later_premiums(arrival: Total, totals: Sequence[Total]) -> int:
    """Return the units that these members bought from their arrival on, if all paid the same premium."""
    premiums = [total for total in totals if total.kind == "premium" and total.when >= arrival.when]
    return sum(total.units * arrival.entries // total.entries for total in premiums)


def _adding_up(amounts: Sequence[int], number: int, total: int) -> set[int]:
    """Return the amounts that are among some `number` with this total. Of very many, only equal ones are tried."""
    if comb(len(amounts), number) > _MOST_TRIES:
        return {amount for amount in amounts if abs(amount * number - total) <= _ROUNDING * number}
    groups = (group for group in combinations(amounts, number) if abs(sum(group) - total) <= _ROUNDING * number)
    return {amount for group in groups for amount in group}
