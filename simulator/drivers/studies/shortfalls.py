"""Facts that ask for more than a member's capital on some paths. There the member gives all that they have."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ledger.model.records import ONE
from simulator.drivers.studies.draws import Floats
from simulator.scenario import MONEY, Event, Facts
from simulator.scenario.facts import KINDS

_MOST_TOLD = 5
_JUST_BELOW = 1 - 1e-8
"""It keeps an amount from floating point below the capital in a run's exact books."""


class Shortfalls:
    """Counts, for each such row of a history, the paths on which that happened."""

    def __init__(self) -> None:
        self._paths: dict[int, int] = {}
        self._first_path: dict[int, int] = {}
        """As the user counts them, from 1."""

    def add(self, granted: Mapping[int, Floats], batch: range) -> None:
        """Add the shortfalls of a batch, as its population gives them."""
        for row, by_path in granted.items():
            short = np.flatnonzero(~np.isnan(by_path))
            self._count(row, len(short), batch[short[0]] + 1)

    def merge(self, other: "Shortfalls") -> None:
        """Take in another's paths."""
        for row, paths in other._paths.items():
            self._count(row, paths, other._first_path[row])

    def _count(self, row: int, paths: int, first_path: int) -> None:
        self._paths[row] = self._paths.get(row, 0) + paths
        self._first_path[row] = min(self._first_path.get(row, first_path), first_path)

    def warnings(self, history: Facts, all_paths: int) -> Iterator[str]:
        """Yield a warning for each of the first rows, and one for all the others."""
        rows = sorted(self._paths)
        for row in rows[:_MOST_TOLD]:
            who = history.column("origin")[row] or "a member"
            noun = "negative contribution" if _takes_back(history, row) else KINDS[Event(history.event[row])].noun
            yield (
                f"{who} has too little capital for the {noun} on {self._paths[row]:,} of {all_paths:,} paths, first on "
                f"path {self._first_path[row]}. There it takes all the capital that is left."
            )
        if len(rows) > _MOST_TOLD:
            yield f"{len(rows) - _MOST_TOLD:,} further rows of the history also find too little capital on some paths."


def as_granted(history: Facts, granted: Mapping[int, Floats]) -> Facts:
    """Return the history with the shortfalls of a batch of one path written into it, so that a run can book it."""
    amounts = history.column("amount").copy()
    shares = history.column("share").copy()
    for row, (figure,) in granted.items():
        if _takes_back(history, row):
            amounts[row] = -int(figure * _JUST_BELOW * MONEY)
        else:
            amounts[row] = 0
            shares[row] = int(round(figure * ONE, 2))
    gets_nothing = np.isin(np.arange(len(amounts)), list(granted)) & (amounts == 0) & (shares == 0)
    return replace(history, amount=amounts, share=shares).only(~gets_nothing)


def _takes_back(history: Facts, row: int) -> bool:
    return bool(history.event[row] == Event.CONTRIBUTION)
