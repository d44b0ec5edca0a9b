"""Counts the refusals of a premium increase, for runs, studies, histories and operated pools alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]


class Answers(NamedTuple):
    """Who accepts one year's increase, and who declines it. Whoever has no offer does neither."""

    accepted: Flags
    declined: Flags


def offer_increase(
    saving: Flags, refusals: NDArray[np.int64], most_refusals: int, would_accept: Callable[[], Flags]
) -> Answers:
    """Offer the increase to the savers who still have the option, and return their answers.

    `refusals` has each one's refusals in a row, and is counted on in place. `would_accept` may draw random numbers, so
    it is called only if somebody has an offer.
    """
    offered = saving & (refusals < most_refusals)
    accepted = offered & would_accept() if offered.any() else offered
    declined = offered & ~accepted
    refusals += declined
    np.putmask(refusals, accepted, 0)
    return Answers(accepted=accepted, declined=declined)
