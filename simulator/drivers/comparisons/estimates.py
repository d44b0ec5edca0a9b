"""Turns the sums over all paths into the comparison's tables."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulator.drivers.comparisons.even_interest import Quotes
from simulator.drivers.comparisons.flows import Flow
from simulator.drivers.comparisons.jackknife import error
from simulator.drivers.comparisons.outside import insurers_interest
from simulator.drivers.comparisons.pensions import Summed
from simulator.drivers.comparisons.work import LATER, SUMS, Choices
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.summary import MeasureKey
from simulator.output.report.chart import ratio
from simulator.output.results.comparison_folder import AGES, ANNUITY, COHORTS, DIFFERENCES, RANKING
from simulator.output.results.measures import LATER_YEARS, pension_of
from simulator.output.results.verdicts import clearly_above
from simulator.scenario import MONEY, Scenario

_BAND_YEARS = 5
_LATER_QUANTILES = {"": 0.5, "_bad": 0.05}
_FEWEST_PATHS = np.array([[20], [75]])
"""For each of those quantiles. With fewer paths none would lie below the bad case's interval of error."""
_Measures = dict[str, Floats]
"""Each is by the jackknife's sample and by row. The rows are the cohorts, the whole pool, and the bands of age."""


class _Worth(NamedTuple):
    """A design's certainty equivalents at one risk aversion, by the jackknife's sample and by cohort."""

    weighted: Floats
    weights: Floats

    def equivalents(self, parts: Floats) -> Floats:
        """Return them for the cohorts and for these groups. A group's is the weighted mean of its cohorts'."""
        return ratio(_with_totals(self.weighted, parts), _with_totals(self.weights, parts))

    def of_pool(self) -> Floats:
        """Return that of all cohorts together."""
        return ratio(self.weighted.sum(axis=1), self.weights.sum(axis=1))


def tables(
    scenario: Scenario, designs: Sequence[str], further: Mapping[MeasureKey, Any], choices: Choices
) -> dict[str, pd.DataFrame]:
    """Return each table under the name of its file."""
    cohorts = _cohorts(scenario)
    bands, parts = _bands(cohorts)
    all_means = {design: further[MeasureKey(number, SUMS)].means() for number, design in enumerate(designs)}
    weights = _weights(all_means[ANNUITY], choices.risk_aversions)
    members = _with_totals(cohorts.members.to_numpy(float), parts)
    measures = {}
    worths = {}
    for design, means in all_means.items():
        worths[design] = _worths(means[:, len(Flow) :], weights, choices.risk_aversions)
        chosen = worths[design][choices.risk_aversion].equivalents(parts)
        measures[design] = _measures(_with_splits(means, parts), chosen, members, insured=design == ANNUITY)

    facts = _with_whole_pool(cohorts)
    by_cohort = []
    by_age = []
    for number, design in enumerate(designs):
        rows = _rows(measures[design])
        of_cohorts = rows[: len(facts)]
        of_bands = rows[len(facts) :].reset_index(drop=True)
        later = _later(further, number)
        by_cohort.append(pd.concat([facts.cohort, of_cohorts, later, facts.drop(columns="cohort")], axis=1))
        by_age.append(pd.concat([bands, of_bands], axis=1))
    labels = pd.concat([facts[["cohort"]], bands[["from_age", "to_age"]].assign(cohort="")], ignore_index=True)
    return {
        COHORTS: pd.concat(by_cohort, keys=designs, names=["design"]).reset_index("design"),
        AGES: pd.concat(by_age, keys=designs, names=["design"]).reset_index("design"),
        DIFFERENCES: _differences(measures, labels),
        RANKING: _ranking(scenario, worths, choices),
    }


def _with_whole_pool(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Add a row for the whole pool, whose name is empty."""
    pool: dict[str, Any] = {"cohort": ""}
    for name in ("members", "later_entrants", "opening_capital"):
        pool[name] = cohorts[name].sum()
    for name in ("capital", "premium"):
        pool[name] = np.average(cohorts[name], weights=cohorts.members)
    return pd.concat([cohorts, pd.DataFrame([pool])], ignore_index=True)


def _differences(measures: Mapping[str, _Measures], labels: pd.DataFrame) -> pd.DataFrame:
    """Return each measure of a design less that of each later one, with the error of the difference."""
    pairs = {}
    for design, other in combinations(measures, 2):
        gaps = {name: own - measures[other][name] for name, own in measures[design].items()}
        pairs[design, other] = labels.join(_rows(gaps))
    return pd.concat(pairs, names=["design", "other"]).reset_index(["design", "other"])


def _cohorts(scenario: Scenario) -> pd.DataFrame:
    """Return who the members of each cohort are when they enter."""
    cohorts = scenario.cohorts
    members = scenario.members
    number = np.bincount(members.cohort, minlength=len(cohorts))
    is_later = members.entry_year > scenario.start_year
    return pd.DataFrame(
        {
            "cohort": [cohort.name for cohort in cohorts],
            "members": number,
            "age": [cohort.entry_year - cohort.birth_year for cohort in cohorts],
            "entry_year": [cohort.entry_year for cohort in cohorts],
            "first_year": [cohort.first_pension(1).year for cohort in cohorts],
            "spouse_share": [cohort.spouse.share if cohort.spouse else 0.0 for cohort in cohorts],
            "capital": np.bincount(members.cohort, members.capital / MONEY, len(cohorts)) / np.maximum(number, 1),
            "premium": np.bincount(members.cohort, members.premium / MONEY, len(cohorts)) / np.maximum(number, 1),
            "later_entrants": np.bincount(members.cohort[is_later], minlength=len(cohorts)),
            "opening_capital": np.bincount(members.cohort, members.capital / MONEY * ~is_later, len(cohorts)),
        }
    )


def _bands(cohorts: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """Return the bands of age at entry, and a matrix that sums cohorts to the whole pool and to each band."""
    band = cohorts.age // _BAND_YEARS
    rows = [
        (some.age.min(), some.age.max(), np.average(some.age, weights=some.members), some.members.sum())
        for _, some in cohorts.groupby(band)
    ]
    in_pool = np.ones(len(cohorts))
    in_bands = [band == number for number in sorted(set(band))]
    parts = np.array([in_pool, *in_bands], float).T
    return pd.DataFrame(rows, columns=["from_age", "to_age", "mean_age", "members"]), parts


def _with_totals(by_cohort: Floats, parts: Floats) -> Floats:
    """Append the sums for the whole pool and for each band to some figures by cohort."""
    return np.concatenate([by_cohort, np.einsum("...c,cp->...p", by_cohort, parts)], axis=-1)


def _with_splits(means: Floats, parts: Floats) -> Floats:
    """Return the means with their totals. Capital that a split passes on counts as a lump sum of the giver's cohort.

    For the whole pool it has neither come in nor gone out.
    """
    totals = _with_totals(means, parts)
    whole_pool = means.shape[-1]
    totals[:, Flow.PAID_IN, whole_pool] -= totals[:, Flow.PASSED_ON, whole_pool]
    totals[:, Flow.PASSED_ON, whole_pool] = 0
    totals[:, Flow.SURRENDERED] += totals[:, Flow.PASSED_ON]
    return totals


def _weights(insured: Floats, risk_aversions: Sequence[float]) -> Floats:
    """Return what a real pension of 1 costs each cohort: the value of what it pays in, over its mean insured pension.

    With these weights, money that merely passes from one cohort to another leaves their mean pension about as it is.
    By heads or by years the young would count for more, since their money has longer to grow.
    """
    sums = insured[:, len(Flow) :]
    mean_pension = ratio(sums[:, len(Summed) + risk_aversions.index(0)], sums[:, Summed.PERIODS])
    return np.nan_to_num(ratio(insured[:, Flow.PAID_IN], mean_pension))


def _worths(sums: Floats, weights: Floats, risk_aversions: Sequence[float]) -> dict[float, _Worth]:
    """Return the cohorts' certainty equivalents by risk aversion. A cohort that draws no pension has no weight."""
    periods = sums[:, Summed.PERIODS]
    weights = np.where(periods > 0, weights, 0)
    worths = {}
    for place, aversion in enumerate(risk_aversions, len(Summed)):
        own = np.nan_to_num(pension_of(ratio(sums[:, place], periods), aversion))
        worths[aversion] = _Worth(weighted=own * weights, weights=weights)
    return worths


def _measures(means: Floats, equivalent: Floats, members: Floats, insured: bool) -> _Measures:
    """Work out a design's measures from the means of its flows and of its pensions' sums."""
    flows = np.moveaxis(means[:, : len(Flow)], 1, 0)
    sums = np.moveaxis(means[:, len(Flow) :], 1, 0)
    shares = ratio(flows, flows[Flow.PAID_IN])
    pensions = shares[Flow.PENSIONS]
    heirs = shares[Flow.HEIRS]
    surrendered = shares[Flow.SURRENDERED]
    left = shares[Flow.LEFT]
    costs = shares[Flow.COSTS]
    worth = pensions + heirs + surrendered + left
    if insured:  # Whatever the members do not get back stays with the insurer.
        costs = 1 - worth
    return {
        "first_pension": ratio(sums[Summed.FIRST_PENSIONS], sums[Summed.PENSIONERS]),
        "certainty_equivalent": equivalent,
        "moneys_worth": worth,
        "real_first_pension": ratio(sums[Summed.REAL_FIRST_PENSIONS], sums[Summed.PENSIONERS]),
        "cut_chance": ratio(sums[Summed.CUTS], sums[Summed.LATER_YEARS]),
        "cut_depth": ratio(sums[Summed.DEPTHS], sums[Summed.CUTS]),
        "heirs": ratio(flows[Flow.HEIRS], members),
        "pensions_share": pensions,
        "heirs_share": heirs,
        "surrendered_share": surrendered,
        "left_share": left,
        "costs_share": costs,
        "transfer": worth + costs - 1,
    }


def _rows(measures: _Measures) -> pd.DataFrame:
    """Return a column for each measure, and then one for each error."""
    errors = {f"{name}_error": error(figures) for name, figures in measures.items()}
    return pd.DataFrame({name: figures[0] for name, figures in measures.items()} | errors)


def _later(further: Mapping[MeasureKey, Any], design: int) -> pd.DataFrame:
    """Return the real pensions of later years, in the middle case and in the bad one."""
    columns: dict[str, Floats] = {}
    for after in LATER_YEARS:
        tally = further[MeasureKey(design, LATER, after)]
        has_enough_paths = tally.moments.count >= _FEWEST_PATHS
        quantiles = np.where(has_enough_paths, tally.quantiles(list(_LATER_QUANTILES.values())), np.nan)
        for case, values, errors in zip(_LATER_QUANTILES, *quantiles, strict=True):
            columns |= {f"real_pension_{after}{case}": values, f"real_pension_{after}{case}_error": errors}
    return pd.DataFrame(columns)


def _ranking(scenario: Scenario, worths: Mapping[str, Mapping[float, _Worth]], choices: Choices) -> pd.DataFrame:
    """Return the whole pool's certainty equivalents. The annuity's is proportional to 1 / (1 + load)."""
    quotes = Quotes(scenario, insurers_interest(scenario))
    rows = []
    for aversion, load in product(choices.risk_aversions, choices.loads):
        at_load = {design: own[aversion] for design, own in worths.items()}
        insured = at_load[ANNUITY].weighted * (1 + choices.load) / (1 + load)
        at_load[ANNUITY] = at_load[ANNUITY]._replace(weighted=insured)
        figures = {design: worth.of_pool() for design, worth in at_load.items()}
        # Without a rate of its own the annuity is neither ahead nor behind.
        judged = [design for design in figures if design != ANNUITY or scenario.annuity.interest is not None]
        best = max((figures[design] for design in judged), key=lambda own: own[0])
        for design, own in figures.items():
            missing = np.full(own.shape, np.nan)
            behind = best - own if design in judged else missing
            even_load = missing
            even_interest = missing
            if design != ANNUITY:
                even_load = figures[ANNUITY] * (1 + load) / own - 1
                even_interest = quotes.even_interest(insured, at_load[design].weighted)
            is_behind = clearly_above(behind[0], float(error(behind)), best[0])
            row: dict[str, Any] = {"risk_aversion": aversion, "load": load, "design": design}
            row |= _with_errors(certainty_equivalent=own, behind=behind, even_load=even_load)
            row["among_best"] = int(not is_behind)
            row |= _with_errors(even_interest=even_interest)
            rows.append(row)
    return pd.DataFrame(rows)


def _with_errors(**estimates: Floats) -> dict[str, float]:
    """Return each estimate from the jackknife's samples, and then their errors."""
    figures = {name: float(samples[0]) for name, samples in estimates.items()}
    return figures | {f"{name}_error": float(error(samples)) for name, samples in estimates.items()}
