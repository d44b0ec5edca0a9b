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
    pool = Pool(scenario, terms_of(scenario))
    for events in years:
        opened = open_on(pool, events)
        pensions = pool.pensions(opened)
        deaths = next(changes for changes in pool.settle(opened, news_of(events)).bookings if changes.kind == "death")
        yield Payouts(*(dict(zip(paid.members.tolist(), paid.amounts, strict=True)) for paid in (pensions, deaths)))


def rounding_bound(payments: int) -> int:
    """The most millionths by which a payment may differ from the books, after this many payments by the pool.

    The vault rounds each payment down to a millionth, and the fraction goes to those who stay.
    """
    return 2 + payments
