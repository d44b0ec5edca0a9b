"""Where the bereaved go, for many holders at once."""

from collections.abc import Callable

import numpy as np

from ledger.model.periods import Period
from simulator.settlement.shares import Numbers

_UNKNOWN = -1


class KnownDestinations:
    """Remembers the answers to one of the roster's questions, which a batch would otherwise ask in every period.

    An answer holds until the year ends or some cohort reaches its first pension.
    """

    def __init__(self, ask: Callable[[int, Period], int], first_pensions: Numbers) -> None:
        self._ask = ask
        self._first_pensions = np.sort(first_pensions)
        self._answers = np.full(len(first_pensions), _UNKNOWN)
        self._valid_for: tuple[int, int] | None = None
        """The year, and the number of cohorts that have reached their first pension."""

    def of(self, places: Numbers, now: Period) -> Numbers:
        """Return the cohort to which a survivor goes at this opening, from each of these cohorts."""
        stretch = (now.year, int(self._first_pensions.searchsorted(now.serial, "right")))
        if stretch != self._valid_for:
            self._valid_for = stretch
            self._answers.fill(_UNKNOWN)
        for place in np.unique(places[self._answers[places] == _UNKNOWN]).tolist():
            self._answers[place] = self._ask(place, now)
        return self._answers[places]
