"""Why pensions changed, for all pensioners together."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.output.results.cuts import has_ceased
from simulator.output.results.periods import Periods

if TYPE_CHECKING:
    from simulator.output.results.run_folder import RunFolder

CAUSES = {
    "change_investment": "investment",
    "change_mortality": "mortality",
    "change_basis": "a new basis",
    "change_rest": "the rest",
}
"""The columns of cohorts.csv whose product is a change, each with its name in a sentence."""


class PoolCauses(NamedTuple):
    """Why pensions changed. Each factor is a geometric mean over the pensioners, so their product is the change."""

    factors: NDArray[np.float64]
    """By cause and period."""
    years: float
    """The time from the first pension to the last change."""
    has_total_loss: bool = False
    """Whether a pension fell to nothing. No factors can make up such a fall, so they leave it out."""

    @property
    def yearly(self) -> NDArray[np.float64]:
        """Each cause's mean factor in a year, or its whole factor where less than a year has passed."""
        return np.asarray(self.factors.prod(axis=1) ** (1 / max(self.years, 1)))


def pool_causes(run: RunFolder) -> PoolCauses | None:
    """Return why pensions changed, or None if none was set a second time or the run's format has no causes."""
    rows = run.cohorts
    if "change" not in rows:
        return None
    ceased = has_ceased(rows)
    changed = (rows[list(CAUSES)] > 0).all(axis=1) & ~ceased
    if not changed.any():
        return None

    # Who draws a first pension has nothing to compare it with. Who goes on with a held one counts as unchanged.
    drawing = rows.pension_index.notna() & ~ceased
    drew_before = drawing & rows.assign(drawing=drawing).duplicated(["cohort", "class", "drawing"])
    weights = rows.alive * (drew_before | changed)

    periods = Periods(run)
    logs = [periods.total(rows, weights * np.log(rows[column].where(changed, 1))) for column in CAUSES]
    first_pension = np.flatnonzero(periods.total(rows, drawing))[0]
    last_change = np.flatnonzero(periods.total(rows, changed))[-1]
    return PoolCauses(
        factors=np.exp(logs / np.maximum(periods.total(rows, weights), 1)),
        years=(last_change - first_pension) / periods.per_year,
        has_total_loss=bool(ceased.any()),
    )
