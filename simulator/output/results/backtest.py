"""What each start of a backtest meant to a cohort."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from simulator.output.results.study_folder import StudyFolder


class Trough(NamedTuple):
    """The lowest real pension of one start, within the horizon."""

    start: int
    """The year of the history in which the pool opens."""
    retired: int
    """The year of the history in which the cohort draws its first pension."""
    lowest: float
    """Over the first pension."""
    after: int
    """The years from the first pension to the lowest."""
    last: float
    """The real pension at the horizon, or in the last year that has one."""


def real_pensions(study: StudyFolder, variant: str, cohort: str) -> pd.DataFrame | None:
    """Return a cohort's rows of backtest.csv within the horizon, or None if it has none.

    The further column `after` counts the years from the first pension.
    """
    if study.backtest is None:
        return None
    rows = study.backtest[(study.backtest.variant == variant) & (study.backtest.cohort == cohort)]
    if rows.empty:
        return None
    rows = rows.assign(after=rows.year - rows.year.min())
    return rows[rows.after <= study.horizon]


def troughs(study: StudyFolder, variant: str, cohort: str) -> list[Trough]:
    """Return the trough of each start, the earliest start first. A study that is no backtest has none."""
    rows = real_pensions(study, variant, cohort)
    if rows is None:
        return []
    start_year = next(each.scenario["start_year"] for each in study.variants if each.name == variant)
    years_of_saving = int(rows.year.min()) - start_year
    found = []
    for _, of_start in rows.groupby("start"):
        lowest = of_start.iloc[of_start.real_pension_index.to_numpy().argmin()]
        trough = Trough(
            start=int(lowest.start),
            retired=int(lowest.start) + years_of_saving,
            lowest=float(lowest.real_pension_index),
            after=int(lowest.after),
            last=float(of_start.real_pension_index.iloc[-1]),
        )
        found.append(trough)
    return found


def worst(found: list[Trough]) -> Trough:
    """Return the lowest trough. Of equal ones, it is that with the lowest last pension."""
    return min(found, key=lambda trough: (trough.lowest, trough.last))


def has_prices(study: StudyFolder, variant: str) -> bool:
    """Return whether inflation sets any of a variant's real pensions apart from the nominal one."""
    rows = study.backtest
    return rows is not None and bool(
        ((rows.variant == variant) & (rows.pension_index != rows.real_pension_index)).any()
    )
