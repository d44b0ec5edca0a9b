"""What pricing needs to know of the cohorts, as columns, and the list of the distinct lives among them."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import cohort_of
from simulator.mortality import Table
from simulator.scenario import Cohort
from simulator.scenario.destinations import spouse_alone
from simulator.scenario.rates import cohort_forces
from simulator.settlement.benefits.lives import Floats, Life
from simulator.settlement.portfolios import pack

Numbers = NDArray[np.int64]


class TableRole(IntEnum):
    """Which of a cohort's tables is meant. The third, by which its members really die, is never priced on."""

    BEST_ESTIMATE = 0
    PRICING = 1

    def of(self, cohort: Cohort) -> Table:
        """Return the cohort's table in this role."""
        return cohort.pricing if self is TableRole.PRICING else cohort.best_estimate


class CohortColumns(NamedTuple):
    """A row for each cohort, or for each account."""

    lives: Numbers
    """By row and `TableRole`: the places of the member, the spouse and both together among the `Lives`."""
    first_pension: Numbers
    """The serial number of that period."""
    entry_year: Numbers
    last_year: Numbers
    bequest: Floats
    money_back: NDArray[np.bool_]
    spouse_share: Floats
    portfolio: NDArray[np.object_]

    def by_account(self, accounts: Numbers) -> "CohortColumns":
        """Return the columns with a row for each of these accounts."""
        places = cohort_of(accounts)
        return CohortColumns._make(column[places] for column in self)


class Lives:
    """The distinct lives of a pool's cohorts, so that each is priced once. The list only ever grows."""

    def __init__(self) -> None:
        self.listed: list[Life] = []
        self._places: dict[object, int] = {}

    def columns(self, cohorts: Sequence[Cohort], per_year: int, *, with_portfolios: bool) -> CohortColumns:
        """Return the columns of these cohorts, and list those of their lives that are new."""
        return CohortColumns(
            lives=np.array([[self._couple(cohort, role) for role in TableRole] for cohort in cohorts]),
            first_pension=np.array([[cohort.first_pension(per_year).serial] for cohort in cohorts]),
            entry_year=np.array([[cohort.entry_year] for cohort in cohorts]),
            last_year=np.array([[cohort.last_year] for cohort in cohorts]),
            bequest=np.array([[cohort.death_benefit] for cohort in cohorts]),
            money_back=np.array([[cohort.money_back] for cohort in cohorts]),
            spouse_share=np.array([[cohort.spouse.share if cohort.spouse else 0.0] for cohort in cohorts]),
            portfolio=np.array([[pack(cohort.portfolio) if with_portfolios else 0] for cohort in cohorts], object),
        )

    def _couple(self, cohort: Cohort, role: TableRole) -> tuple[int, int, int]:
        """Return the places of the member, the spouse and both together. A single life stands for all three."""
        member = self._single(cohort, role)
        if cohort.spouse is None:
            return member, member, member
        spouse = self._single(spouse_alone(cohort, cohort.spouse), role)
        if (member, spouse) not in self._places:
            self._add((member, spouse), self.listed[member].jointly(self.listed[spouse]))
        return member, spouse, self._places[member, spouse]

    def _single(self, cohort: Cohort, role: TableRole) -> int:
        """Return the place of the life of a cohort's members."""
        table = role.of(cohort)
        key = (table, cohort.birth_year, cohort.entry_year, cohort.last_age, cohort.death_benefit)
        if key not in self._places:
            forces = cohort_forces(cohort, table)
            self._add(key, Life(first_year=cohort.entry_year, forces=forces, bequest=cohort.death_benefit))
        return self._places[key]

    def _add(self, key: object, life: Life) -> None:
        self._places[key] = len(self.listed)
        self.listed.append(life)
