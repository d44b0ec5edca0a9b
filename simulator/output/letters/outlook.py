"""What a letter tells beyond the member's statement. Money is in units of the currency, and rates are fractions."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.model.periods import Period
from simulator.scenario import Scenario


class Projection(NamedTuple):
    """A first pension, and the yearly return before costs that leads to it on average."""

    pension: float
    yearly_return: float


class Increase(NamedTuple):
    """Next January's offer to raise a premium. Both premiums are for one period."""

    year: int
    rate: float
    premium_if_accepted: float
    premium_if_declined: float
    is_declined: bool
    refusals_left: int
    """After so many more in a row, there is no further offer."""


class Saving(NamedTuple):
    """Where a saver stands at the opening of the open period, and what they can expect."""

    first_pension: Period
    age: int
    """On 1 January of that year."""
    capital: float
    premium: float
    """For one period."""
    increase: Increase | None
    projections: Mapping[str, Projection]
    """By their names in the catalogue. A fixed dividend has none."""


class Outlook(NamedTuple):
    """What an open pool knows of a member's future."""

    scenario: Scenario
    period: Period
    """The one that is open."""
    portfolio: Sequence[float]
    """The weight of each of the scenario's funds."""
    volatility: float
    spouse_share: float
    death_benefit: float
    has_money_back: bool
    is_held: bool
    funding_ratio: float | None
    """That of the corridor's fund, after any adjustment at this opening."""
    saving: Saving | None
    to_come: float
    """By how much the pension would change if all that spreading holds back were passed on now."""


class PastReturn(NamedTuple):
    """The return of the whole pool's assets in the settled periods of one calendar year."""

    first: Period
    last: Period
    rate: Decimal


class PoolFacts(NamedTuple):
    """What is the same in the letters of all members."""

    has_corridor: bool
    spreads: bool
    returns: Sequence[PastReturn]
