"""What a scenario takes over from the books of an operated pool, beyond its members and their capital."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledger.model.records import Adjustment, Opening, Reserves


@dataclass(frozen=True, eq=False)
class CarriedBooks:
    """The open period's opening, which has been paid and so holds on every path, and what is known of each member.

    The members enter a study at that opening. Their cohorts keep their own year of entry, which may lie before it,
    because select rates, health classes and fixed dividends go by that year.
    """

    openings: dict[int, Opening[int]]
    """Those of the accounts that pay pensions, by the account's number in the scenario."""
    reserves: Reserves[int]
    adjustment: Adjustment[int] | None
    impaired: NDArray[np.bool_]
    """This and the rest are by member."""
    record_expires: NDArray[np.float64]
    """A time in the period in which a health record expires."""
    member_since: NDArray[np.int32]
    """The year of entry into the operated pool."""
    refusals: NDArray[np.int64]
    """Of the premium's increase, in a row."""
