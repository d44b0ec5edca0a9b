"""Where the bereaved go, for many holders at once."""

from collections.abc import Callable

import numpy as np

from ledger.model.periods import Period
from simulator.scenario.destinations import Roster
from simulator.settlement.shares import Numbers

_UNKNOWN = -1


class KnownDestinations:
    """Remembers the answers to one of the roster's questions, which every batch would otherwise ask in every period.

    An answer holds until the year ends or some cohort reaches its first pension.
    """

    def __init__(self, ask: Callable[[int, Period], int], first_pensions: Numbers) -> None:
        self._ask = ask
        self._first_pensions = np.sort(first_pensions)
        self._answers: dict[tuple[int, int], Numbers] = {}
        """By the year, and the number of cohorts that have reached their first pension."""

    def of(self, places: Numbers, now: Period) -> Numbers:
        """Return the cohort to which a survivor goes at this opening, from each of these cohorts."""
        if not len(places):
            return places
        stretch = (now.year, int(self._first_pensions.searchsorted(now.serial, "right")))
        answers = self._answers.setdefault(stretch, np.full(len(self._first_pensions), _UNKNOWN))
        for place in set(places[answers[places] == _UNKNOWN].tolist()):
            answers[place] = self._ask(place, now)
        return answers[places]


class Destinations:
    """What decides where a holder belongs. Arrays are by cohort."""

    def __init__(self, roster: Roster, per_year: int) -> None:
        self.in_couple = np.array([cohort.spouse is not None for cohort in roster.cohorts])
        self.first_pension = np.array([cohort.first_pension(per_year).serial for cohort in roster.cohorts])
        self.spouse_alone = KnownDestinations(roster.spouse_alone, self.first_pension)
        self.member_alone = KnownDestinations(roster.member_alone, self.first_pension)
