"""Turns the sums over all paths into the comparison's tables."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from simulator.drivers.comparisons.flows import Flow
from simulator.drivers.comparisons.groups import Groups
from simulator.drivers.comparisons.jackknife import error
from simulator.drivers.comparisons.pensions import Summed
from simulator.drivers.comparisons.ranking import Ranking
from simulator.drivers.comparisons.work import LATER, SUMS, YEARLY, Comparing
from simulator.drivers.comparisons.worth import Worth, cohort_weights, worths
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.given import error_factor
from simulator.drivers.studies.summary import MeasureKey
from simulator.output.report.chart import ratio
from simulator.output.results import comparison_folder as files
from simulator.output.results.comparison_folder import ANNUITY, OUTSIDE, TO_ENTRANTS
from simulator.output.results.measures import LATER_YEARS
from simulator.scenario import Scenario

_BAND = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
_LATER_QUANTILES = {"": 0.5, "_bad": 0.05}
_FEWEST_PATHS = np.array([[20], [75]])
"""For each of those quantiles. With fewer paths none would lie below the bad case's interval of error."""
_Measures = dict[str, Floats]
"""Each is by the jackknife's sample and by row. The rows are the cohorts, and then the `Groups`."""
_APPENDED = ("cut_chance_over_5", "wind_up_share", "to_entrants")


def tables(
    pools: Mapping[str, Scenario], work: Comparing, further: Mapping[MeasureKey, Any]
) -> dict[str, pd.DataFrame]:
    """Return each table under the name of its file. `pools` has the scenario of each design that is a pool."""
    choices = work.choices
    first = next(iter(pools.values()))
    designs = [*pools, *OUTSIDE]
    insured = further[MeasureKey(designs.index(ANNUITY), SUMS)].means()
    weights = cohort_weights(insured, choices.risk_aversions)
    measures = {}
    parts: dict[str, list[pd.DataFrame]] = {files.COHORTS: [], files.AGES: [], files.ENTRANTS: [], files.PENSIONS: []}
    for number, design in enumerate(designs):
        groups = Groups(pools.get(design, first), choices.to_age)
        means = further[MeasureKey(number, SUMS)].means()
        worth = worths(means, weights, choices.risk_aversions)[choices.risk_aversion]
        measures[design] = _measures(means, worth, groups, insured=design == ANNUITY)
        later = _later(further, number, error_factor(first.market.given, work.paths))
        for name, table in _by_group(_rows(measures[design]), groups, later).items():
            parts[name].append(table)
        parts[files.PENSIONS].append(_yearly(further, number, groups.cohorts.iloc[work.typical]))

    labels = [groups.facts()[["cohort"]], groups.bands[["from_age", "to_age"]].assign(cohort="")]
    ranking = Ranking(first, designs, work, further, groups.in_pool)
    by_file = {
        **{name: pd.concat(own, keys=designs, names=["design"]).reset_index("design") for name, own in parts.items()},
        files.DIFFERENCES: _differences(measures, pd.concat(labels, ignore_index=True)),
        files.RANKING: ranking.by_aversion_and_load(),
        files.SENSITIVITIES: ranking.sensitivities(),
        files.LEADS: ranking.leads(),
    }
    return {name: _in_released_order(table) for name, table in by_file.items()}


def _in_released_order(table: pd.DataFrame) -> pd.DataFrame:
    """Move the measures that came later behind all other columns, so that those keep their released places."""
    appended = [column for column in table.columns if column.removesuffix("_error") in _APPENDED]
    return table[[*table.columns.drop(appended), *appended]]


def _by_group(rows: pd.DataFrame, groups: Groups, later: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Deal a design's rows to the files, each beside the columns that say whom it is about."""
    facts = groups.facts()
    of_groups = rows[len(facts) :].drop(columns=list(TO_ENTRANTS)).reset_index(drop=True)
    of_entrants = of_groups[len(groups.bands) :].reset_index(drop=True)
    return {
        files.COHORTS: pd.concat([facts.cohort, rows[: len(facts)], later, facts.drop(columns="cohort")], axis=1),
        files.AGES: groups.bands.join(of_groups),
        files.ENTRANTS: groups.entrants.join(of_entrants),
    }


def _differences(measures: Mapping[str, _Measures], labels: pd.DataFrame) -> pd.DataFrame:
    """Return each measure of a design less that of each later one, with the error of the difference."""
    pairs = {}
    for design, other in combinations(measures, 2):
        gaps = {name: own - measures[other][name] for name, own in measures[design].items()}
        pairs[design, other] = labels.join(_rows(gaps))
    return pd.concat(pairs, names=["design", "other"]).reset_index(["design", "other"])


def _with_splits(means: Floats, groups: Groups) -> Floats:
    """Return the means with their totals. Capital that a split passes on counts as a lump sum of the giver's cohort.

    For the whole pool it has neither come in nor gone out.
    """
    totals = groups.with_totals(means)
    whole_pool = means.shape[-1]
    totals[:, Flow.PAID_IN, whole_pool] -= totals[:, Flow.PASSED_ON, whole_pool]
    totals[:, Flow.PASSED_ON, whole_pool] = 0
    totals[:, Flow.SURRENDERED] += totals[:, Flow.PASSED_ON]
    return totals


def _measures(means: Floats, worth_of_pension: Worth, groups: Groups, insured: bool) -> _Measures:
    """Work out a design's measures from the means of its flows and of its pensions' sums."""
    totals = _with_splits(means, groups)
    flows = np.moveaxis(totals[:, : len(Flow)], 1, 0)
    sums = np.moveaxis(totals[:, len(Flow) :], 1, 0)
    shares = ratio(flows, flows[Flow.PAID_IN])
    pensions = shares[Flow.PENSIONS]
    heirs = shares[Flow.HEIRS]
    surrendered = shares[Flow.SURRENDERED]
    left = shares[Flow.LEFT]
    costs = shares[Flow.COSTS]
    worth = pensions + heirs + surrendered + left
    if insured:  # Whatever the members do not get back stays with the insurer.
        costs = 1 - worth
    transfer = worth + costs - 1
    return {
        "first_pension": ratio(sums[Summed.FIRST_PENSIONS], sums[Summed.PENSIONERS]),
        "certainty_equivalent": ratio(*map(groups.with_totals, worth_of_pension)),
        "moneys_worth": worth,
        "real_first_pension": ratio(sums[Summed.REAL_FIRST_PENSIONS], sums[Summed.PENSIONERS]),
        "cut_chance": ratio(sums[Summed.CUTS], sums[Summed.LATER_YEARS]),
        "cut_depth": ratio(sums[Summed.DEPTHS], sums[Summed.CUTS]),
        "heirs": ratio(flows[Flow.HEIRS], groups.with_totals(groups.cohorts.members.to_numpy(float))),
        "pensions_share": pensions,
        "heirs_share": heirs,
        "surrendered_share": surrendered,
        "left_share": left,
        "costs_share": costs,
        "transfer": transfer,
        "cut_chance_over_5": ratio(sums[Summed.DEEP_CUTS], sums[Summed.LATER_YEARS]),
        "wind_up_share": shares[Flow.WIND_UP],
        "to_entrants": _to_entrants(np.nan_to_num(transfer) * flows[Flow.PAID_IN], groups),
    }


def _to_entrants(gains: Floats, groups: Groups) -> Floats:
    """Return the later entrants' net gain in the row of the whole pool, and NaN in the others."""
    whole_pool = len(groups.cohorts)
    total = np.full(gains.shape, np.nan)
    total[:, whole_pool] = (gains[:, :whole_pool] * ~groups.in_pool).sum(axis=1)
    return total


def _rows(measures: _Measures) -> pd.DataFrame:
    """Return a column for each measure, and then one for each error."""
    errors = {f"{name}_error": error(figures) for name, figures in measures.items()}
    return pd.DataFrame({name: figures[0] for name, figures in measures.items()} | errors)


def _later(further: Mapping[MeasureKey, Any], design: int, widening: float) -> pd.DataFrame:
    """Return the real pensions of later years, in the middle case and in the bad one. `widening` is for errors."""
    columns: dict[str, Floats] = {}
    for after in LATER_YEARS:
        tally = further[MeasureKey(design, LATER, after)]
        has_enough_paths = tally.moments.count >= _FEWEST_PATHS
        quantiles = np.where(has_enough_paths, tally.quantiles(list(_LATER_QUANTILES.values())), np.nan)
        for case, values, errors in zip(_LATER_QUANTILES, *quantiles, strict=True):
            columns |= {f"real_pension_{after}{case}": values, f"real_pension_{after}{case}_error": errors * widening}
    return pd.DataFrame(columns)


def _yearly(further: Mapping[MeasureKey, Any], design: int, typical: pd.DataFrame) -> pd.DataFrame:
    """Return the band of the typical members' real pensions, for each year in which they may draw one."""
    rows = []
    for key in sorted(key for key in further if key.variant == design and key.measure == YEARLY):
        counts = further[key].moments.count
        bands, _ = further[key].quantiles(list(_BAND.values()))
        for member, count, band in zip(typical.to_dict("records"), counts, bands.T, strict=True):
            if count:
                age = member["age"] + key.year - member["entry_year"]
                rows.append((member["cohort"], key.year, age, *band, count))
    table = pd.DataFrame(rows, columns=["cohort", "year", "age", *_BAND, "paths"])
    return table.sort_values(["cohort", "year"])
