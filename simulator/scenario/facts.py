"""What can happen to a member."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class Event(IntEnum):
    """What can happen to a member, in the order in which events of one instant take place."""

    ENTRY = 0
    RETIREMENT = 1
    ACCEPT = 2
    DECLINE = 3
    HEALTH = 4
    DELETION = 5
    DEATH = 6
    SPOUSE_DEATH = 7
    SURRENDER = 8
    EXIT = 9


@dataclass(frozen=True, eq=False)
class History:
    """Events to replay, as columns: deaths, surrenders, early retirements, health events, deletions and decisions."""

    time: NDArray[np.float64]
    """In calendar years. By default a decision or a retirement is at the opening, and the rest in mid-year."""
    member: NDArray[np.int64]
    event: NDArray[np.int8]
