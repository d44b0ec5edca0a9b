"""The charts of the reports and the commands, each as a matplotlib Figure.

A figure shows itself in a notebook, and `savefig` writes it to a file. It does not belong to pyplot, so it needs no
closing. Where a result does not have a chart's subject, the function raises `InputError`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

from simulator.errors import InputError
from simulator.output.report import valuations
from simulator.output.report.chart import Chart
from simulator.output.report.figure import figure
from simulator.output.report.page import Section
from simulator.output.report.subjects import bands, causes, ledger, options
from simulator.output.report.subjects import corridor as fund
from simulator.output.report.subjects import cuts as study_cuts
from simulator.output.report.subjects import fairness as gains
from simulator.output.report.subjects import inheritance as estates
from simulator.output.report.subjects import pension as pensions
from simulator.output.report.subjects import survivors as lives
from simulator.output.run import Run
from simulator.output.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = [
    "bonus",
    "changes",
    "corridor",
    "cuts",
    "deletion",
    "dynamics",
    "fairness",
    "gas",
    "inheritance",
    "pension",
    "premiums",
    "reserve",
    "surplus",
    "survivors",
    "table",
    "variants",
]

_Result = TypeVar("_Result")


def survivors(result: Run | Study) -> Figure:
    """A run's survivors and deaths against the expected ones, or a study's bands of survivors and capital."""
    return _drawn(bands.survivors(result) if isinstance(result, Study) else lives.survivors(_a(Run, result)), "")


def pension(result: Run | Study, cohorts: str | Sequence[str] | None = None) -> Figure:
    """A member's own pension in the named cohorts, or in typical ones: with its changes, or for a study in bands."""
    if not isinstance(cohorts, Iterable | None):
        raise InputError(f"cohorts is {cohorts!r:.40}. Give a cohort's name, or a list of names.")
    names = None if cohorts is None else [cohorts] if isinstance(cohorts, str) else list(cohorts)
    section = bands.pension(result, names) if isinstance(result, Study) else pensions.pension(_a(Run, result), names)
    return _drawn(section, "no pension was paid. Simulate more years, or lower a retirement_age")


def changes(run: Run) -> Figure:
    """Why pensions changed: investment, mortality, a new basis and the rest."""
    return _drawn(causes.causes(_a(Run, run)), "no pension changed, or the run is too old to record why")


def corridor(result: Run | Study) -> Figure:
    """The funding ratio in its corridor; for a run also the adjustments and reserves."""
    section = bands.corridor(result) if isinstance(result, Study) else fund.corridor(_a(Run, result))
    return _drawn(section, 'there is no funding ratio. It needs rule = "corridor" and pensioners')


def inheritance(run: Run) -> Figure:
    """Which cohorts inherited from which, and what the dead left in each year."""
    return _drawn(estates.inheritance(_a(Run, run)), "nobody left any capital. Simulate more years or more members")


def deletion(run: Run) -> Figure:
    """What deletion moved from the deleted to the healthy, and how many they were."""
    return _drawn(options.deletion(_a(Run, run)), "no record was deleted. Add [health] with a deletion_rate")


def premiums(run: Run) -> Figure:
    """The premium per saver against the expected one, and the share of increases accepted."""
    return _drawn(options.premiums(_a(Run, run)), "no increase was offered. Add [dynamics] and savers with a premium")


def gas(run: Run) -> Figure:
    """The gas that each year's settlement used."""
    return _drawn(ledger.ledger(_a(Run, run)), "the run has no ledger. Run it with one")


def cuts(study: Study) -> Figure:
    """The chance and the depth of a cut in each year."""
    return _drawn(study_cuts.cuts(_a(Study, study)), "no path has a cut. `pension` draws the bands")


def variants(study: Study) -> Figure:
    """For how many years the pension is stable under each variant."""
    return _drawn(study_cuts.variants(_a(Study, study)), "it takes two variants that pay a pension. Vary a key")


def fairness(rows: pd.DataFrame | Run) -> Figure:
    """The expected gains in the rows of `fairness`, a panel for each rule, or in a run."""
    return _of_rows(
        rows.fairness if isinstance(rows, Run) else rows,
        "fairness",
        {"cohort capital members expected_gain": gains.gain_charts},
    )


def table(rows: pd.DataFrame) -> Figure:
    """The death probabilities and annuity factors in the rows of `table`."""
    return _of_rows(rows, "table", {"age q annuity": valuations.table})


def reserve(rows: pd.DataFrame) -> Figure:
    """Each state's reserve in the rows of `reserve`, and for merged states the error of the Markov shortcut."""
    return _of_rows(rows, "reserve", {"time state reserve": valuations.reserve})


def surplus(rows: pd.DataFrame) -> Figure:
    """The sources in the rows of `surplus`, in total and over the years."""
    return _of_rows(rows, "surplus", {"source value": valuations.surplus})


def bonus(rows: pd.DataFrame) -> Figure:
    """Each class's mean and gap in the rows of `bonus`."""
    return _of_rows(rows, "bonus", {"keep scheme class mean gap": valuations.bonus})


def dynamics(rows: pd.DataFrame) -> Figure:
    """The rows of `dynamics`, `dynamics_distribution`, `doubling` or `estimate_acceptance`."""
    kinds = {
        "year premium premium_sum": valuations.premiums,
        "increases probability": valuations.distribution,
        "rate premium_years sum_years": valuations.doubling,
        "refusals decisions accept low high": valuations.acceptance,
        "term estimate low high": valuations.logistic,
    }
    return _of_rows(rows, "dynamics", kinds)


def _a(kind: type[_Result], result: object) -> _Result:
    if not isinstance(result, kind):
        name = kind.__name__.lower()
        raise InputError(
            f"this chart cannot draw a {type(result).__name__}. Give what `{name}` or `open_{name}` returns."
        )
    if isinstance(result, Run) and result.pool.empty:
        raise InputError("there is nothing to draw: no period has been settled. Settle the first.")
    return result


def _drawn(section: Section | None, otherwise: str) -> Figure:
    if section is None or not section.charts:
        raise InputError(f"there is nothing to draw: {otherwise}.")
    return figure(section.charts)


def _of_rows(
    rows: pd.DataFrame | None, source: str, kinds: Mapping[str, Callable[[pd.DataFrame], Sequence[Chart]]]
) -> Figure:
    """`kinds` has the columns by which each kind of frame is known."""
    for columns, charts in kinds.items():
        if rows is not None and set(columns.split()) <= set(getattr(rows, "columns", ())) and len(rows):
            return figure(charts(rows))
    needed = ", ".join(next(iter(kinds)).split())
    raise InputError(f"this chart needs rows with the columns {needed}. Give what `{source}` returns.")
