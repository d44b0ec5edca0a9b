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
    """Draw a run's survivors and deaths against those expected, or a study's bands of survivors and capital."""
    section = bands.survivors(result) if isinstance(result, Study) else lives.survivors(_checked(Run, result))
    return _drawn(section, "")


def pension(result: Run | Study, cohorts: str | Sequence[str] | None = None) -> Figure:
    """Draw a member's own pension in the named or in typical cohorts: with its changes, or for a study in bands."""
    if not isinstance(cohorts, Iterable | None):
        raise InputError(f"cohorts is {cohorts!r:.40}. Give a cohort's name, or a list of names.")
    if isinstance(cohorts, str):
        cohorts = [cohorts]
    names = None if cohorts is None else list(cohorts)
    section = (
        bands.pension(result, names) if isinstance(result, Study) else pensions.pension(_checked(Run, result), names)
    )
    return _drawn(section, "no pension was paid. Simulate more years, or lower a retirement_age")


def changes(run: Run) -> Figure:
    """Draw why pensions changed: investment, mortality, a new basis and the rest."""
    return _drawn(causes.causes(_checked(Run, run)), "no pension changed, or the run is too old to record why")


def corridor(result: Run | Study) -> Figure:
    """Draw the funding ratio in its corridor; for a run also the adjustments and reserves."""
    section = bands.corridor(result) if isinstance(result, Study) else fund.corridor(_checked(Run, result))
    return _drawn(section, 'there is no funding ratio. It needs rule = "corridor" and pensioners')


def inheritance(run: Run) -> Figure:
    """Draw which cohorts inherited from which, and what the dead left in each year."""
    return _drawn(
        estates.inheritance(_checked(Run, run)), "nobody left any capital. Simulate more years or more members"
    )


def deletion(run: Run) -> Figure:
    """Draw what deletion moved from the deleted to the healthy, and how many they were."""
    return _drawn(options.deletion(_checked(Run, run)), "no record was deleted. Add [health] with a deletion_rate")


def premiums(run: Run) -> Figure:
    """Draw the premium per saver against the expected one, and the share of increases accepted."""
    return _drawn(
        options.premiums(_checked(Run, run)), "no increase was offered. Add [dynamics] and savers with a premium"
    )


def gas(run: Run) -> Figure:
    """Draw the gas that each year's settlement used."""
    return _drawn(ledger.ledger(_checked(Run, run)), "the run has no ledger. Run it with one")


def cuts(study: Study) -> Figure:
    """Draw the chance and the depth of a cut in each year."""
    return _drawn(study_cuts.cuts(_checked(Study, study)), "no path has a cut. `pension` draws the bands")


def variants(study: Study) -> Figure:
    """Draw the years for which the pension is stable under each variant."""
    return _drawn(study_cuts.variants(_checked(Study, study)), "it takes two variants that pay a pension. Vary a key")


def fairness(rows: pd.DataFrame | Run) -> Figure:
    """Draw the expected gains in the rows of `fairness`, a panel for each rule, or in a run."""
    return _of_rows(
        rows.fairness if isinstance(rows, Run) else rows,
        "fairness",
        {"cohort capital members expected_gain": gains.gain_charts},
    )


def table(rows: pd.DataFrame) -> Figure:
    """Draw the death probabilities and annuity factors in the rows of `table`."""
    return _of_rows(rows, "table", {"age q annuity": valuations.table})


def reserve(rows: pd.DataFrame) -> Figure:
    """Draw each state's reserve in the rows of `reserve`, and the Markov shortcut's error for merged states."""
    return _of_rows(rows, "reserve", {"time state reserve": valuations.reserve})


def surplus(rows: pd.DataFrame) -> Figure:
    """Draw the sources in the rows of `surplus`, in total and over the years."""
    return _of_rows(rows, "surplus", {"source value": valuations.surplus})


def bonus(rows: pd.DataFrame) -> Figure:
    """Draw each class's mean and gap in the rows of `bonus`."""
    return _of_rows(rows, "bonus", {"keep scheme class mean gap": valuations.bonus})


def dynamics(rows: pd.DataFrame) -> Figure:
    """Draw the rows of `dynamics`, `dynamics_distribution`, `doubling` or `estimate_acceptance`."""
    kinds = {
        "year premium premium_sum": valuations.premiums,
        "increases probability": valuations.distribution,
        "rate premium_years sum_years": valuations.doubling,
        "refusals decisions accept low high": valuations.acceptance,
        "term estimate low high": valuations.logistic,
    }
    return _of_rows(rows, "dynamics", kinds)


def _checked(kind: type[_Result], result: object) -> _Result:
    """Return a result that is of this kind and has something to draw, and refuse any other."""
    if not isinstance(result, kind):
        name = kind.__name__.lower()
        raise InputError(
            f"this chart cannot draw a {type(result).__name__}. Give what `{name}` or `open_{name}` returns."
        )
    if isinstance(result, Run) and result.pool.empty:
        raise InputError("there is nothing to draw: no period has been settled. Settle the first.")
    return result


def _drawn(section: Section | None, otherwise: str) -> Figure:
    """Draw a section's charts. If it has none, refuse with the reason `otherwise`."""
    if section is None or not section.charts:
        raise InputError(f"there is nothing to draw: {otherwise}.")
    return figure(section.charts)


def _of_rows(
    rows: pd.DataFrame | None, source: str, kinds: Mapping[str, Callable[[pd.DataFrame], Sequence[Chart]]]
) -> Figure:
    """Draw the rows that the function `source` returned. `kinds` has the columns by which each kind is known."""
    if rows is not None:
        present = set(getattr(rows, "columns", ()))
        for columns, charts in kinds.items():
            if present.issuperset(columns.split()) and len(rows):
                return figure(charts(rows))
    needed = ", ".join(next(iter(kinds)).split())
    raise InputError(f"this chart needs rows with the columns {needed}. Give what `{source}` returns.")
