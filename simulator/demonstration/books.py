"""What the simulator's own books pay each member, for the contract's payments to be held against."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from simulator.drivers.engine import news_of, open_on
from simulator.events import PeriodEvents
from simulator.scenario import Scenario
from simulator.settlement import Pool, terms_of


class Payouts(NamedTuple):
    """A year's amounts in millionths, by member's number."""

    pensions: dict[int, int]
    death_benefits: dict[int, int]


def booked_payouts(scenario: Scenario, years: Iterable[PeriodEvents]) -> Iterator[Payouts]:
    """Settle the years in the simulator's books, and yield what each pays."""
    pool = Pool(scenario, terms_of(scenario))
    for events in years:
        opened = open_on(pool, events)
        pensions = pool.pensions(opened)
        bookings = pool.settle(opened, news_of(events)).bookings
        deaths = next(booking for booking in bookings if booking.kind == "death")
        yield Payouts(
            pensions=dict(zip(pensions.members.tolist(), pensions.amounts, strict=True)),
            death_benefits=dict(zip(deaths.members.tolist(), deaths.amounts, strict=True)),
        )


def rounding_bound(payments: int) -> int:
    """Return the most millionths by which a payment may differ from the books, after this many payments by the pool.

    The vault rounds each payment down to a millionth, and the fraction goes to those who stay.
    """
    return 2 + payments
