"""Writes a study's summary as its CSV files."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ledger.text import to_cell
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.income import WORST_IS_HIGH
from simulator.drivers.studies.summary import POOL, Key, Summary
from simulator.drivers.studies.tally import Moments, Tally
from simulator.output.results.study_folder import BANDS, COLUMNS, CUTS, OUTCOMES, QUANTILES
from simulator.scenario import Cohort

_Figures = dict[str, Floats | Counts]
_MEASURES = (
    *("alive", "pension", "capital", "pension_index", "real_pension_index"),
    *("pool_alive", "pool_pensions", "pool_capital", "funding_ratio"),
    *WORST_IS_HIGH,
)


class _Rows(NamedTuple):
    """A row for each of some cohorts. One in which no path counts is left out."""

    key: Key
    places: Counts
    figures: _Figures


def write_tables(folder: Path, summary: Summary, variants: Mapping[str, Sequence[Cohort]]) -> None:
    for table, blocks in ((BANDS, _bands), (CUTS, _cuts), (OUTCOMES, _outcomes)):
        lines = sorted(line for rows in blocks(summary) for line in _lines(rows, variants, COLUMNS[table]))
        with (folder / table).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[table])
            writer.writerows(cells for _, cells in lines)


def _lines(
    rows: _Rows, variants: Mapping[str, Sequence[Cohort]], columns: Sequence[str]
) -> Iterable[tuple[tuple[int, ...], tuple[object, ...]]]:
    """Each row's place in the order of variant, cohort, measure and year, and its cells."""
    (variant, measure, year) = rows.key
    counted = rows.figures["paths"] > 0
    (name, cohorts) = list(variants.items())[variant]
    places = rows.places[counted].tolist()
    cells: dict[str, list[object]] = {
        "cohort": ["" if place == POOL else to_cell(cohorts[place].name) for place in places],
        "age": ["" if place == POOL else year - cohorts[place].birth_year for place in places],
        **{
            column: [label] * len(places)
            for column, label in (("year", year), ("measure", measure), ("variant", to_cell(name)))
        },
        **{column: _cells(figures[counted], column.endswith("_error")) for column, figures in rows.figures.items()},
    }
    order = [(variant, place == POOL, place, _MEASURES.index(measure), year) for place in places]
    return zip(order, zip(*(cells[column] for column in columns), strict=True), strict=True)


def _bands(summary: Summary) -> Iterator[_Rows]:
    for key, tally in summary.bands.items():
        yield (rows := _Rows(key, summary.places[key], _distribution(tally)))
        # Without inflation the real index is the nominal one, and was not tallied a second time.
        if key.measure == "pension_index" and (real := key._replace(measure="real_pension_index")) not in summary.bands:
            yield rows._replace(key=real)


def _cuts(summary: Summary) -> Iterator[_Rows]:
    for key, depths in summary.cuts.items():
        paid_before = np.isin(summary.places[key], summary.places.get(key._replace(year=key.year - 1), ()))
        paths = summary.bands[key].moments.count * paid_before
        chance = depths.count / np.maximum(paths, 1)
        error = np.where(paths > 1, np.sqrt(chance * (1 - chance) / np.maximum(paths - 1, 1)), np.nan)
        yield _Rows(
            key,
            summary.places[key],
            {"chance": chance, "chance_error": error, "paths": paths, **_estimate("depth", depths)},
        )


def _outcomes(summary: Summary) -> Iterator[_Rows]:
    for key, tally in summary.outcomes.items():
        difference = _estimate("difference", summary.differences[key])
        yield _Rows(
            key, summary.places[key], {**_distribution(tally), "worst_path": summary.worst[key][1], **difference}
        )


def _distribution(tally: Tally) -> _Figures:
    figures: _Figures = {"paths": tally.moments.count, **_estimate("mean", tally.moments)}
    for name, values, errors in zip(QUANTILES, *tally.quantiles(list(QUANTILES.values())), strict=True):
        figures |= {name: values, f"{name}_error": errors}
    return figures


def _estimate(name: str, moments: Moments) -> _Figures:
    return {name: moments.mean, f"{name}_error": moments.error}


def _cells(figures: Floats | Counts, is_error: bool) -> list[object]:
    """Ten digits of a figure, and three of its error."""
    digits = ".3g" if is_error else ".10g"
    return [format(figure, digits) if figure == figure else "" for figure in (figures + 0).tolist()]
