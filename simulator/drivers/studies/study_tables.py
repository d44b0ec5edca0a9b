"""Writes a study's summary as its CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledger.text import to_cell
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.given import error_factor, is_backtest
from simulator.drivers.studies.income import WORST_IS_HIGH
from simulator.drivers.studies.summary import POOL, MeasureKey, StudyPlan, Summary
from simulator.drivers.studies.tally import Moments, Tally
from simulator.output.results.study_folder import BANDS, COLUMNS, CUTS, OUTCOMES, QUANTILES
from simulator.scenario import Cohort

_Columns = dict[str, Floats | Counts]
_MEASURES = (
    "alive",
    "pension",
    "capital",
    "pension_index",
    "real_pension_index",
    "pool_alive",
    "pool_pensions",
    "pool_capital",
    "funding_ratio",
    *WORST_IS_HIGH,
)
_FREE_OF_MARKET = ("alive", "pool_alive")


class _Rows(NamedTuple):
    """A row for each of some cohorts. One in which no path counts is left out."""

    key: MeasureKey
    places: Counts
    figures: _Columns


def write_tables(folder: Path, plan: StudyPlan, summary: Summary, variants: Mapping[str, Sequence[Cohort]]) -> None:
    """Write the study's CSV files. `variants` has each variant's cohorts, by its name."""
    for table, blocks in ((BANDS, _bands), (CUTS, _cuts), (OUTCOMES, _outcomes)):
        all_rows = (_of_given_paths(rows, plan) for rows in blocks(summary))
        lines = sorted(line for rows in all_rows for line in _lines(rows, variants, COLUMNS[table]))
        with (folder / table).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[table])
            writer.writerows(cells for _, cells in lines)
    if any(is_backtest(pool.scenario) for pool in plan.pools):
        summary.backtest.write(folder, variants)


def _of_given_paths(rows: _Rows, plan: StudyPlan) -> _Rows:
    """Return the rows with errors that allow for paths which share their returns, and with a backtest's worst start."""
    given = plan.pools[rows.key.variant].scenario.market.given
    factor = error_factor(given, plan.paths)
    if rows.key.measure in _FREE_OF_MARKET and not math.isnan(factor):
        factor = 1.0
    of_first_variant = error_factor(plan.pools[0].scenario.market.given, plan.paths)
    figures = dict(rows.figures)
    for column, errors in rows.figures.items():
        if column.endswith("_error"):
            larger_by = np.maximum(factor, of_first_variant) if "difference" in column else factor
            figures[column] = np.asarray(errors * larger_by, np.float64)
    if "worst_path" in figures:
        starts = [given.start_of(path - 1) if given else None for path in figures["worst_path"].tolist()]
        figures["worst_start"] = np.array(starts, np.float64)
    return rows._replace(figures=figures)


def _lines(
    rows: _Rows, variants: Mapping[str, Sequence[Cohort]], columns: Sequence[str]
) -> Iterable[tuple[tuple[int, ...], tuple[object, ...]]]:
    """Return each row's place in the order of variant, cohort, measure and year, with its cells."""
    key = rows.key
    name = list(variants)[key.variant]
    cohorts = variants[name]
    counted = rows.figures["paths"] > 0
    places = rows.places[counted].tolist()
    cells: dict[str, list[object]] = {
        "variant": [to_cell(name)] * len(places),
        "cohort": ["" if place == POOL else to_cell(cohorts[place].name) for place in places],
        "age": ["" if place == POOL else key.year - cohorts[place].birth_year for place in places],
        "year": [key.year] * len(places),
        "measure": [key.measure] * len(places),
    }
    for column, figures in rows.figures.items():
        cells[column] = _cells(figures[counted], is_error=column.endswith("_error"))
    order = [(key.variant, place == POOL, place, _MEASURES.index(key.measure), key.year) for place in places]
    lines = zip(*(cells[column] for column in columns), strict=True)
    return zip(order, lines, strict=True)


def _bands(summary: Summary) -> Iterator[_Rows]:
    """Yield the distribution of each measure in each year."""
    for key, tally in summary.bands.items():
        rows = _Rows(key, summary.places[key], _distribution(tally))
        yield rows
        # Without inflation the real index is the nominal one, and was not tallied a second time.
        real = key._replace(measure="real_pension_index")
        if key.measure == "pension_index" and real not in summary.bands:
            yield rows._replace(key=real)


def _cuts(summary: Summary) -> Iterator[_Rows]:
    """Yield the chance and the mean depth of a cut in each year but a cohort's first."""
    for key, depths in summary.cuts.items():
        paid_before = np.isin(summary.places[key], summary.places.get(key._replace(year=key.year - 1), ()))
        paths = summary.bands[key].moments.count * paid_before
        chances = _chance("chance", depths.count, paths) | _chance("chance_over_5", summary.deep_cuts[key], paths)
        yield _Rows(key, summary.places[key], {**chances, "paths": paths, **_estimate("depth", depths)})


def _chance(name: str, count: Counts, paths: Counts) -> _Columns:
    chance = count / np.maximum(paths, 1)
    error = np.where(paths > 1, np.sqrt(chance * (1 - chance) / np.maximum(paths - 1, 1)), np.nan)
    return {name: chance, f"{name}_error": error}


def _outcomes(summary: Summary) -> Iterator[_Rows]:
    """Yield the distribution of each outcome, its worst path, and its difference from the first variant."""
    for key, tally in summary.outcomes.items():
        difference = _estimate("difference", summary.differences[key])
        yield _Rows(
            key, summary.places[key], {**_distribution(tally), "worst_path": summary.worst[key][1], **difference}
        )


def _distribution(tally: Tally) -> _Columns:
    figures: _Columns = {"paths": tally.moments.count, **_estimate("mean", tally.moments)}
    for name, values, errors in zip(QUANTILES, *tally.quantiles(list(QUANTILES.values())), strict=True):
        figures |= {name: values, f"{name}_error": errors}
    return figures


def _estimate(name: str, moments: Moments) -> _Columns:
    return {name: moments.mean, f"{name}_error": moments.error}


def _cells(figures: Floats | Counts, is_error: bool) -> list[object]:
    """Write figures with ten digits, and errors with three. What is not a number is an empty cell."""
    digits = ".3g" if is_error else ".10g"
    without_minus_zero = (figures + 0).tolist()
    return ["" if math.isnan(figure) else format(figure, digits) for figure in without_minus_zero]
