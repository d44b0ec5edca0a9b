"""Writes a study's summary as its CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from ledger.text import to_cell
from simulator.results.study import BANDS, COLUMNS, CUTS, OUTCOMES, QUANTILES
from simulator.scenario import Scenario
from simulator.studies.income import WORST_IS_HIGH
from simulator.studies.summary import POOL, Key, Summary
from simulator.studies.tally import Moments, Tally

_Row = dict[str, object]
_MEASURES = (
    *("alive", "pension", "capital", "pension_index", "real_pension_index"),
    *("pool_alive", "pool_pensions", "pool_capital", "funding_ratio"),
    *WORST_IS_HIGH,
)


def write_tables(folder: Path, summary: Summary, variants: Mapping[str, Scenario]) -> None:
    names, scenarios = list(variants), list(variants.values())
    for table, rows in ((BANDS, _bands), (CUTS, _cuts), (OUTCOMES, _outcomes)):
        with (folder / table).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS[table])
            for key, figures in rows(summary):
                row = _labels(key, names, scenarios) | figures
                writer.writerow(_cell(row.get(column, "")) for column in COLUMNS[table])


def _labels(key: Key, names: Sequence[str], scenarios: Sequence[Scenario]) -> _Row:
    labels: _Row = {"year": key.year, "measure": key.measure, "variant": names[key.variant]}
    if key.cohort == POOL:
        return labels
    cohort = scenarios[key.variant].cohorts[key.cohort]
    return labels | {"cohort": cohort.name, "age": key.year - cohort.birth_year}


def _bands(summary: Summary) -> Iterator[tuple[Key, _Row]]:
    rows = {key: _distribution(tally) for key, tally in summary.bands.items()}
    # Without inflation the real index is the nominal one, and was not tallied a second time.
    real = {key._replace(measure="real_pension_index"): rows[key] for key in rows if key.measure == "pension_index"}
    rows = real | rows
    return ((key, rows[key]) for key in _ordered(rows))


def _cuts(summary: Summary) -> Iterator[tuple[Key, _Row]]:
    for key in _ordered(summary.cuts.keys() & summary.bands.keys()):
        depths, paths = summary.cuts[key], summary.bands[key].moments.count
        chance = depths.count / paths
        error = math.sqrt(chance * (1 - chance) / (paths - 1)) if paths > 1 else math.nan
        yield key, {"chance": chance, "chance_error": _rounded(error), "paths": paths, **_estimate("depth", depths)}


def _outcomes(summary: Summary) -> Iterator[tuple[Key, _Row]]:
    for key in _ordered(summary.outcomes):
        difference = _estimate("difference", summary.differences.get(key, Moments()))
        yield key, {**_distribution(summary.outcomes[key]), "worst_path": summary.worst[key][1], **difference}


def _ordered(keys: Iterable[Key]) -> list[Key]:
    return sorted(keys, key=lambda k: (k.variant, k.cohort == POOL, k.cohort, _MEASURES.index(k.measure), k.year))


def _distribution(tally: Tally) -> _Row:
    row: _Row = {"paths": tally.moments.count, **_estimate("mean", tally.moments)}
    for name, value, error in zip(QUANTILES, *tally.quantiles(list(QUANTILES.values())), strict=True):
        row |= {name: value, f"{name}_error": _rounded(error)}
    return row


def _estimate(name: str, moments: Moments) -> _Row:
    return {name: moments.mean, f"{name}_error": _rounded(moments.error)}


def _rounded(error: float) -> float:
    return float(f"{error:.3g}")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0:.10g}"
    return to_cell(value) if isinstance(value, str) else value
