"""Who the members are, and the groups for which a comparison has figures."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.drivers.studies.draws import Floats
from simulator.events.world import Flags
from simulator.output.results.typical import Profile, typical
from simulator.scenario import MONEY, Members, Scenario

_BAND_YEARS = 5


def with_own_cohorts(scenario: Scenario) -> Scenario:
    """Return the scenario with the cohorts in which members enter. Those after them get members only by a move."""
    return replace(scenario, cohorts=scenario.cohorts[: scenario.members.cohort.max() + 1])


def mean_money(members: Members) -> Floats:
    """Return each cohort's mean capital, and in a second row its mean premium, in millionths."""
    totals = np.array([np.bincount(members.cohort, amounts) for amounts in (members.capital, members.premium)])
    means: Floats = totals / np.maximum(np.bincount(members.cohort), 1)
    return means


def pensioned(scenario: Scenario) -> dict[int, int]:
    """Return the cohorts that have money and draw a pension before the scenario ends: by place, their age then."""
    members = scenario.members
    funded = np.unique(members.cohort[members.capital + members.premium > 0]).tolist()
    firsts = {place: scenario.cohorts[place].first_pension(1).year for place in funded}
    end = scenario.start_year + scenario.years
    return {place: year - scenario.cohorts[place].birth_year for place, year in firsts.items() if year < end}


def has_todays_pensions(scenario: Scenario, to_age: int) -> bool:
    """Tell whether any member of the first opening draws a pension that counts."""
    ages = pensioned(scenario)
    return any(ages[place] <= to_age and scenario.cohorts[place].entry_year <= scenario.start_year for place in ages)


class Groups:
    """The whole pool, its bands of age, and the later entrants of each year.

    The whole pool is the cohorts of the first opening. Only where none of them draws a pension is it everybody.
    """

    def __init__(self, scenario: Scenario, to_age: int) -> None:
        self.cohorts = _cohorts(with_own_cohorts(scenario))
        """A row for each cohort, with who its members are when they enter."""
        self._pensioned = list(pensioned(scenario))
        cohorts = self.cohorts
        is_later = (cohorts.entry_year > scenario.start_year).to_numpy() & has_todays_pensions(scenario, to_age)
        self.in_pool: Flags = ~is_later
        bands = [some for _, some in cohorts[self.in_pool].groupby(cohorts.age // _BAND_YEARS)]
        intakes = [some for _, some in cohorts[is_later].groupby("entry_year")]
        self.bands = pd.DataFrame(
            [
                (some.age.min(), some.age.max(), np.average(some.age, weights=some.members), some.members.sum())
                for some in bands
            ],
            columns=["from_age", "to_age", "mean_age", "members"],
        )
        self.entrants = pd.DataFrame(
            [(some.entry_year.min(), some.members.sum()) for some in intakes], columns=["entry_year", "members"]
        )
        in_groups = [cohorts.index.isin(some.index) for some in (*bands, *intakes)]
        self._parts = np.array([self.in_pool, *in_groups], float).T

    def with_totals(self, by_cohort: Floats) -> Floats:
        """Append to some figures by cohort their sums for the whole pool, each band and each year of entry."""
        return np.concatenate([by_cohort, np.einsum("...c,cp->...p", by_cohort, self._parts)], axis=-1)

    def facts(self) -> pd.DataFrame:
        """Return `cohorts` with a row for all who ever enter, whose name is empty."""
        cohorts = self.cohorts
        pool: dict[str, Any] = {"cohort": ""}
        for name in ("members", "later_entrants", "opening_capital"):
            pool[name] = cohorts[name].sum()
        for name in ("capital", "premium"):
            pool[name] = np.average(cohorts[name], weights=cohorts.members)
        return pd.concat([cohorts, pd.DataFrame([pool])], ignore_index=True)

    def typical_places(self) -> list[int]:
        """Return the places of the typical members' cohorts."""
        places = {}
        for place in self._pensioned:
            row = self.cohorts.iloc[place]
            profile = Profile(
                cohort=row.cohort,
                entry_year=row.entry_year,
                age=row.age,
                members=row.members,
                first_year=row.first_year,
            )
            places[profile] = place
        return [places[profile] for profile in typical(list(places))]


def _cohorts(scenario: Scenario) -> pd.DataFrame:
    """Return who the members of each cohort are when they enter."""
    cohorts = scenario.cohorts
    members = scenario.members
    number = np.bincount(members.cohort, minlength=len(cohorts))
    capital, premium = mean_money(members) / MONEY
    is_later = members.entry_year > scenario.start_year
    entry_years = np.array([max(cohort.entry_year, scenario.start_year) for cohort in cohorts])
    return pd.DataFrame(
        {
            "cohort": [cohort.name for cohort in cohorts],
            "members": number,
            "age": entry_years - [cohort.birth_year for cohort in cohorts],
            "entry_year": entry_years,
            "first_year": np.maximum([cohort.first_pension(1).year for cohort in cohorts], entry_years),
            "spouse_share": [cohort.spouse.share if cohort.spouse else 0.0 for cohort in cohorts],
            "capital": capital,
            "premium": premium,
            "later_entrants": np.bincount(members.cohort[is_later], minlength=len(cohorts)),
            "opening_capital": np.bincount(members.cohort, members.capital / MONEY * ~is_later, len(cohorts)),
        }
    )
