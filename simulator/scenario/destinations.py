"""The cohorts that members move to: when one of a couple is left alone, and when a saver retires at another time."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator.mortality import Table
from simulator.scenario.limits import MAX_NAME
from simulator.scenario.model import Cohort, Scenario, Spouse
from simulator.scenario.rates import cohort_rates


def spouse_alone(couples: Cohort, spouse: Spouse) -> Cohort:
    """The spouses of a cohort as single lives, who draw a pension whatever their age."""
    age = couples.entry_year - spouse.birth_year
    tables = spouse.best_estimate, spouse.pricing, spouse.actual
    name = f"{spouse.table_name}-{age}-widowed"
    return Cohort(name, spouse.birth_year, couples.entry_year, age, spouse.last_age, *tables, couples.portfolio)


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
        self._for_good: dict[tuple[int, bool], tuple[Period, int]] = {}
        for cohort in scenario.cohorts:
            self.add(cohort)
        for place in sorted(range(len(self.cohorts)), key=lambda place: self.cohorts[place].entry_year):
            if self.cohorts[place].spouse:
                entry = Period(self.cohorts[place].entry_year, 1, self._per_year)
                self.spouse_alone(place, entry)
                self.member_alone(place, entry)

    def add(self, cohort: Cohort) -> int:
        """The place of a new cohort, which is renamed if its name is taken."""
        names = (cohort.name[:MAX_NAME] if n == 1 else f"{cohort.name[: MAX_NAME - 10]} ({n})" for n in count(1))
        name = next(name for name in names if name not in self._names)
        self._names.add(name)
        self._alike[self._key(cohort)].append(len(self.cohorts))
        self.cohorts.append(replace(cohort, name=name))
        return len(self.cohorts) - 1

    def spouse_alone(self, place: int, now: Period) -> int:
        """Where the spouse goes at this opening, once the member of a couple has died."""
        return self._alone(place, True, now)

    def member_alone(self, place: int, now: Period) -> int:
        """Where the member goes at this opening, once their spouse has died."""
        return self._alone(place, False, now)

    def retiring(self, place: int, first_pension: Period, now: Period) -> int:
        """Where a saver goes at this opening, whose first pension is to be in this period."""
        cohort = self.cohorts[place]
        if cohort.first_pension(self._per_year) == first_pension:
            return place
        name, age = f"{cohort.name}-from-{first_pension}", first_pension.year - cohort.birth_year
        return self.join(replace(cohort, name=name, retirement_age=age, retirement_period=first_pension.number), now)

    def join(self, wanted: Cohort, now: Period) -> int:
        """The place of the first cohort that is like this one from now on. If there is none, this one is added."""
        alike = (place for place in self._alike[self._key(wanted)] if self._same(self.cohorts[place], wanted, now))
        found = next(alike, None)
        return self.add(wanted) if found is None else found

    def _alone(self, place: int, widowed: bool, now: Period) -> int:
        since, found = self._for_good.get((place, widowed), (now.after(), place))
        if since <= now:
            return found
        couples = self.cohorts[place]
        if widowed and couples.spouse:
            wanted = spouse_alone(couples, couples.spouse)
        else:
            wanted = replace(couples, name=f"{couples.name}-alone", spouse=None)
        wanted = replace(wanted, left_alone=self._has_health)
        # Cohorts that are alike stay so, and no cohort can come before the first. Studies ask millions of times.
        if (found := self.join(wanted, now)) == self._alike[self._key(wanted)][0]:
            self._for_good[place, widowed] = now, found
        return found

    def _key(self, cohort: Cohort) -> object:
        benefits = cohort.death_benefit, cohort.money_back, cohort.spouse, cohort.left_alone
        return cohort.birth_year, _tables(cohort), cohort.portfolio, benefits, self._by_entry and cohort.entry_year

    def _same(self, known: Cohort, wanted: Cohort, now: Period) -> bool:
        firsts = [cohort.first_pension(self._per_year) for cohort in (known, wanted)]
        if known.entry_year > now.year or (firsts[0] != firsts[1] and (wanted.money_back or max(firsts) > now)):
            return False

        def rates(cohort: Cohort) -> list[NDArray[np.float64]]:
            return [cohort_rates(cohort, table)[now.year - cohort.entry_year :] for table in _tables(cohort)]

        # On a select table the rates depend on the year of entry.
        return known.entry_year == wanted.entry_year or np.allclose(rates(known), rates(wanted), rtol=1e-9, atol=0)


def _tables(cohort: Cohort) -> tuple[Table, ...]:
    return cohort.best_estimate, cohort.pricing, cohort.actual
