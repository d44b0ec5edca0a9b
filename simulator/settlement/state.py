"""What a pool is between two periods, and while one is open."""

from typing import NamedTuple

from ledger.model.periods import Period
from ledger.model.records import Adjustment, Balance, Basis, Opening, Reserves
from simulator.settlement.arithmetic import Column


class State(NamedTuple):
    """A pool between two periods."""

    period: Period
    """The one to open next."""
    balances: Balance[Column]
    reserves: Reserves[Column]


class OpenState(NamedTuple):
    """A pool in a period whose basis is fixed, and whose returns and deaths are not yet known."""

    period: Period
    basis: Basis[Column]
    opening: Opening[Column]
    reserves: Reserves[Column]
    adjustment: Adjustment[Column] | None
    """Set exactly under the corridor."""
