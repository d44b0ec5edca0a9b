"""What erasure does not hide: works out, from the register and the books alone, when erased members fell ill.

A fresh entry names its member and states their capital. The totals of the same erasure say in which periods somebody
arrived in the impaired class, and with how many units. Where there is only one such period, or only one whose units
have grown to that capital, it is the member's. A patient reader can do better, so the count is a lower bound.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ledger.auditing.register.period import Line, RegisterPeriod
from ledger.formats.two.entries import Total
from ledger.periods import HealthClass, Period, account_number, cohort_of

_ROUNDING = 10
"""In millionths."""


class Exposure:
    """Takes a register's periods in order."""

    def __init__(self) -> None:
        self.traced: dict[str, Period | None] = {}
        """Each member who has a fresh entry, with the period of their illness if it can be worked out."""

    def take(self, period: RegisterPeriod) -> None:
        """Try each member who was erased with this settlement."""
        by_account = defaultdict(list)
        for total in period.erasure:
            by_account[total.account].append(total)
        for fresh in period.lines("fresh"):
            impaired = account_number(cohort_of(fresh.account), HealthClass.IMPAIRED)
            self.traced[fresh.member] = _fell_ill(period, fresh, impaired, by_account[impaired])

    def sentences(self) -> Iterator[str]:
        """The figure for the audit's summary, if anyone was erased."""
        if erased := len(self.traced):
            known = sum(period is not None for period in self.traced.values())
            yield (
                f"Erasure hides little. The register names the {erased:,} who were erased alive, and for at least "
                f"{known:,} of them ({known / erased:.0%}) the period in which they fell ill can be worked out."
            )


def _fell_ill(period: RegisterPeriod, fresh: Line, impaired: int, totals: Sequence[Total]) -> Period | None:
    now = period.recorded.books.period
    if fresh.units:  # The member never reached the impaired class.
        return now
    arrivals = [total for total in totals if total.kind == "arrive"]
    if len(arrivals) > 1 and (row := period.rows.get(impaired)) and row.closing.units:
        premiums = [total for total in totals if total.kind == "premium"]

        def fits(arrival: Total) -> bool:
            later = [arrival, *(total for total in premiums if total[2:4] >= arrival[2:4])]
            capital = sum(total.units // total.entries for total in later) * row.closing.capital // row.closing.units
            return abs(capital - fresh.amount) <= _ROUNDING

        arrivals = list(filter(fits, arrivals))
    return Period(*arrivals[0][2:4], now.per_year).after(-1) if len(arrivals) == 1 else None
