"""The cohorts that members move to: when one of a couple is left alone, and when a saver retires at another time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.mortality import Table
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Cohort, Scenario, Spouse
from simulator.scenario.rates import cohort_rates


def spouse_alone(couples: Cohort, spouse: Spouse) -> Cohort:
    """Return the spouses of a cohort as single lives, who draw a pension whatever their age."""
    age = couples.entry_year - spouse.birth_year
    return Cohort(
        name=f"{spouse.table_name}-{age}-widowed",
        birth_year=spouse.birth_year,
        entry_year=couples.entry_year,
        retirement_age=age,
        last_age=spouse.last_age,
        best_estimate=spouse.best_estimate,
        pricing=spouse.pricing,
        actual=spouse.actual,
        portfolio=couples.portfolio,
        glide_path=couples.glide_path and couples.glide_path.at_its_end(),
    )


class Roster:
    """A pool's cohorts: those of the scenario, and after them those that members only move to. It only ever grows.

    Whoever moves joins the first cohort that treats them alike, since large cohorts are steadier.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.cohorts: list[Cohort] = []
        self._per_year = scenario.periods_per_year
        self._has_health = scenario.health is not None
        self._by_entry = scenario.health is not None or scenario.dividend is not None
        self._names: set[str] = set()
        self._alike: defaultdict[object, list[int]] = defaultdict(list)
        """The places of the cohorts that have one `_key`."""
        self._for_good: dict[tuple[int, bool], tuple[Period, int]] = {}
        """Answers of `_alone` that will not change, each with the period from which it holds."""
        for cohort in scenario.cohorts:
            self.add(cohort)
        for place in sorted(range(len(self.cohorts)), key=lambda place: self.cohorts[place].entry_year):
            if self.cohorts[place].spouse:
                entry = Period(self.cohorts[place].entry_year, 1, self._per_year)
                self.spouse_alone(place, entry)
                self.member_alone(place, entry)

    def add(self, cohort: Cohort) -> int:
        """Add a cohort, and return its place. It is renamed if its name is taken."""
        name = self._free_name(cohort.name)
        self._names.add(name)
        self._alike[self._key(cohort)].append(len(self.cohorts))
        self.cohorts.append(replace(cohort, name=name))
        return len(self.cohorts) - 1

    def spouse_alone(self, place: int, now: Period) -> int:
        """Return where the spouse goes at this opening, once the member of a couple has died."""
        return self._alone(place, now, widowed=True)

    def member_alone(self, place: int, now: Period) -> int:
        """Return where the member goes at this opening, once their spouse has died."""
        return self._alone(place, now, widowed=False)

    def retiring(self, place: int, first_pension: Period, now: Period) -> int:
        """Return where a saver goes at this opening, whose first pension is to be in this period."""
        cohort = self.cohorts[place]
        if cohort.first_pension(self._per_year) == first_pension:
            return place
        wanted = replace(
            cohort,
            name=f"{cohort.name}-from-{first_pension}",
            retirement_age=first_pension.year - cohort.birth_year,
            retirement_period=first_pension.number,
        )
        return self.join(wanted, now)

    def join(self, wanted: Cohort, now: Period) -> int:
        """Return the place of the first cohort that is like this one from now on. Add this one if there is none."""
        for place in self._alike[self._key(wanted)]:
            if self._treats_alike(self.cohorts[place], wanted, now):
                return place
        return self.add(wanted)

    def _free_name(self, wanted: str) -> str:
        """Return the name itself or, if a cohort has it, the name with the first free number."""
        name = wanted[:MAX_NAME]
        number = 1
        while name in self._names:
            number += 1
            name = f"{wanted[: MAX_NAME - 10]} ({number})"
        return name

    def _alone(self, place: int, now: Period, *, widowed: bool) -> int:
        """Return where the one who is left of a couple goes: the spouse if `widowed`, and else the member."""
        if (place, widowed) in self._for_good:
            since, destination = self._for_good[place, widowed]
            if since <= now:
                return destination
        couples = self.cohorts[place]
        if widowed and couples.spouse:
            wanted = spouse_alone(couples, couples.spouse)
        else:
            wanted = replace(couples, name=f"{couples.name}-alone", spouse=None)
        wanted = replace(wanted, left_alone=self._has_health)
        destination = self.join(wanted, now)
        # Cohorts that are alike stay so, and no cohort can come before the first. Studies ask millions of times.
        if destination == self._alike[self._key(wanted)][0]:
            self._for_good[place, widowed] = (now, destination)
        return destination

    def _key(self, cohort: Cohort) -> object:
        """Return what two cohorts must have in common to be alike at any time."""
        benefits = (cohort.death_benefit, cohort.money_back, cohort.spouse, cohort.left_alone)
        entry_year = cohort.entry_year if self._by_entry else None
        investment = (cohort.portfolio, cohort.glide_path and cohort.glide_path.name)
        return cohort.birth_year, _tables(cohort), investment, benefits, entry_year

    def _treats_alike(self, known: Cohort, wanted: Cohort, now: Period) -> bool:
        """Return whether two cohorts of one `_key` have the same pensions and rates from now on."""
        if known.entry_year > now.year:
            return False
        if known.glide_path != wanted.glide_path and (_still_glides(known, now) or _still_glides(wanted, now)):
            return False
        known_first = known.first_pension(self._per_year)
        wanted_first = wanted.first_pension(self._per_year)
        if known_first != wanted_first:
            one_still_saves = max(known_first, wanted_first) > now
            if one_still_saves or wanted.money_back:
                return False
        if known.entry_year == wanted.entry_year:
            return True
        # On a select table the rates depend on the year of entry.
        return np.allclose(_rates_from(known, now.year), _rates_from(wanted, now.year), rtol=1e-9, atol=0)


def _still_glides(cohort: Cohort, now: Period) -> bool:
    """Return whether a cohort has not yet reached the last age of its glide path."""
    return cohort.glide_path is not None and now.year - cohort.birth_year < cohort.glide_path.ages[-1]


def _rates_from(cohort: Cohort, year: int) -> list[NDArray[np.float64]]:
    """Return the cohort's rates on each of its tables, from this year on."""
    return [cohort_rates(cohort, table)[year - cohort.entry_year :] for table in _tables(cohort)]


def _tables(cohort: Cohort) -> tuple[Table, ...]:
    return cohort.best_estimate, cohort.pricing, cohort.actual
