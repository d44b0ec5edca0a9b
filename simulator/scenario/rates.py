"""A table as one cohort meets it."""

import numpy as np
from numpy.typing import NDArray

from simulator import portable
from simulator.mortality import Table
from simulator.scenario.model import Cohort


def cohort_rates(cohort: Cohort, table: Table) -> NDArray[np.float64]:
    """Return q for each year from the cohort's first entry to its last age, where it is 1 whatever the table says."""
    age = cohort.entry_year - cohort.birth_year
    before_last_age = table.rates(age, cohort.birth_year)[: cohort.last_age - age]
    return np.append(before_last_age, 1.0)


def cohort_forces(cohort: Cohort, table: Table) -> NDArray[np.float64]:
    """Return the constant force of mortality in each of those years, which is infinite in the last."""
    return np.append(-portable.log1p(-cohort_rates(cohort, table)[:-1]), np.inf)
