"""The plan of a study, and the summary that is kept of it. Batches may be done anywhere, and merged in any order."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator import portable
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import CHUNK, Floats
from simulator.drivers.studies.engine import PathSimulator
from simulator.drivers.studies.figures import CohortFigures, CohortPensions, yearly_figures
from simulator.drivers.studies.given import BacktestPensions
from simulator.drivers.studies.income import WORST_IS_HIGH, PensionIndices, PensionPaths, StabilityCriteria
from simulator.drivers.studies.shortfalls import Shortfalls
from simulator.drivers.studies.tally import Moments, Sample, Tally
from simulator.scenario import Scenario
from simulator.settlement.arithmetic import FLOATING

POOL = -1
"""In place of a cohort."""
_USUAL_CELLS = 1 << 18
"""Cohorts times paths in a batch. With fewer, more of the time goes to Python than to the arrays."""
_MOST_HOLDERS = 1 << 22
"""Members times paths in a batch. It bounds the memory."""
_LARGE_BYTES = (1 << 25) - (1 << 16)
_WHOLE_NUMBERS = ("alive", "pool_alive", "stable_years", "any_cut")
_WHOLE_POOL = np.array([POOL])


class MeasureKey(NamedTuple):
    """Names one tally of a summary."""

    variant: int
    measure: str
    year: int = 0
    """It is 0 for an outcome of the whole path."""


class Summary:
    """All that is kept of the paths so far. Each tally has a row for each cohort in `places`, under the same key."""

    def __init__(self) -> None:
        self.places: dict[MeasureKey, Counts] = {}
        self.bands: dict[MeasureKey, Tally] = {}
        """The measures of each year."""
        self.outcomes: dict[MeasureKey, Tally] = {}
        """The measures of a whole path."""
        self.cuts: dict[MeasureKey, Moments] = {}
        """The depths of the cuts."""
        self.deep_cuts: dict[MeasureKey, Counts] = {}
        """The numbers of paths with a deep cut."""
        self.backtest = BacktestPensions()
        self.differences: dict[MeasureKey, Moments] = {}
        """An outcome less that of the first variant on the same path."""
        self.worst: dict[MeasureKey, tuple[Floats, Counts]] = {}
        """How good the worst path is, and its number."""
        self.shortfalls: dict[int, Shortfalls] = {}
        """By variant."""
        self.further: dict[MeasureKey, Any] = {}
        """What a subclass of `StudyPlan` keeps besides. Each has a method `merge`, as a tally has."""

    def merge(self, other: "Summary") -> None:
        """Take in another's paths. It must not be used afterwards."""
        self.places |= other.places
        _merge_tallies(self.bands, other.bands)
        _merge_tallies(self.outcomes, other.outcomes)
        _merge_tallies(self.cuts, other.cuts)
        _merge_tallies(self.differences, other.differences)
        _merge_tallies(self.shortfalls, other.shortfalls)
        _merge_tallies(self.further, other.further)
        self.backtest.merge(other.backtest)
        for key, counts in other.deep_cuts.items():
            self.deep_cuts[key] = self.deep_cuts.get(key, 0) + counts
        for key, (merits, paths) in other.worst.items():
            self.note_worst(key, merits, paths)

    def note_worst(self, key: MeasureKey, merits: Floats, paths: Counts) -> None:
        """Keep for each cohort the path with the lowest merit. Of two equal ones, the earlier path stays."""
        known_merits, known_paths = self.worst.get(key, (merits, paths))
        is_worse = (merits < known_merits) | ((merits == known_merits) & (paths < known_paths))
        self.worst[key] = (np.where(is_worse, merits, known_merits), np.where(is_worse, paths, known_paths))


def _merge_tallies(ours: dict[Any, Any], theirs: dict[Any, Any]) -> None:
    """Empty `theirs` into `ours`. Each tally is let go once it is merged, which keeps the memory down."""
    while theirs:
        key, tally = theirs.popitem()
        if key in ours:
            ours[key].merge(tally)
        else:
            ours[key] = tally


def _batch_size(pools: Sequence[PathSimulator]) -> int:
    """Return the largest power of two of paths whose arrays stay within the bounds.

    More cohorts never cut a batch below a chunk. Pricing costs as much for a few paths as for many.
    """
    cohorts = max(len(pool.roster.cohorts) for pool in pools)
    followed_members = max(len(pool.scenario.members) for pool in pools)
    fitting = min(max(_USUAL_CELLS // cohorts, CHUNK), _MOST_HOLDERS // max(followed_members, 1))
    return 1 << max(fitting.bit_length() - 1, 0)


class StudyPlan:
    """What is to be simulated, in which batches, and what is measured. It is all that a worker needs.

    The batches depend on the scenarios and the number of paths, never on the workers.
    """

    def __init__(self, scenarios: Sequence[Scenario], paths: int, criteria: StabilityCriteria) -> None:
        self.pools = [PathSimulator(scenario) for scenario in scenarios]
        """One for each variant."""
        self.paths = paths
        self.criteria = criteria
        self._names = [[cohort.name for cohort in pool.roster.cohorts] for pool in self.pools]
        self._batch_size = _batch_size(self.pools)
        self.batches = range(math.ceil(paths / self._batch_size))
        """The numbers of the batches."""

    def batch(self, number: int) -> range:
        """Return the paths of a batch, counted from 0."""
        return range(self.paths)[number * self._batch_size : (number + 1) * self._batch_size]

    def do_fast(self, number: int, summary: Summary) -> None:
        """Call `do` with NumPy's own functions. No head binds a study, so its last bits may depend on the machine."""
        with portable.native():
            self.do(number, summary)

    def do(self, number: int, summary: Summary) -> None:
        """Simulate a batch of every variant, and add it to the summary."""
        # Once glibc has taken back a large array it keeps smaller ones for reuse, which saves a fifth of the time.
        np.empty(_LARGE_BYTES, np.uint8)
        batch = self.batch(number)
        first = None
        for variant, pool in enumerate(self.pools):
            cohorts = len(pool.roster.cohorts)
            pension_paths = PensionPaths(cohorts, len(batch), pool.scenario.escalation, self.criteria)
            self._follow(variant, batch, self.years(variant, batch, summary), pension_paths, summary)
            self._conclude(variant, batch, pension_paths, first, summary)
            first = first or pension_paths

    def years(self, variant: int, batch: range, summary: Summary) -> Iterable[CohortFigures]:
        """Simulate one variant. A subclass may take further measures on the way, and add them to the summary."""
        pool = self.pools[variant]
        population = pool.population(batch)
        yield from yearly_figures(pool.steps(batch, population), len(pool.roster.cohorts), len(batch))
        summary.shortfalls.setdefault(variant, Shortfalls()).add(population.shortfalls(), batch)

    def warnings(self, summary: Summary, names: Sequence[str]) -> Iterator[str]:
        """Yield what the user must know of the finished paths. `names` are those of the variants."""
        for variant, pool in enumerate(self.pools):
            if pool.scenario.history is not None:
                for warning in summary.shortfalls[variant].warnings(pool.scenario.history, self.paths):
                    yield warning if len(names) == 1 else f"with {names[variant]}, {warning}"

    def _follow(
        self, variant: int, batch: range, years: Iterable[CohortFigures], pension_paths: PensionPaths, summary: Summary
    ) -> None:
        """Add each year's measures to the summary's bands and cuts."""
        given = self.pools[variant].scenario.market.given
        for figures in years:
            samples = {
                "alive": (figures.places, Sample.of(figures.alive)),
                "capital": (figures.places, Sample.of(figures.capital)),
            }
            pensions = figures.pensions_of_year()
            paying = pensions.places
            if len(paying):
                indices = pension_paths.follow(pensions)
                samples |= _pension_samples(pensions, indices)
                key = MeasureKey(variant, "pension_index", figures.year)
                depths = summary.cuts.setdefault(key, Moments(len(paying)))
                depths.add(Sample.of(indices.falls), indices.cuts)
                summary.deep_cuts[key] = summary.deep_cuts.get(key, 0) + indices.deep_cuts
                if given is not None:
                    summary.backtest.add(variant, figures.year, paying, indices, given, batch)
            samples |= _pool_samples(figures, has_several_cohorts=len(self._names[variant]) > 1)
            for measure, (places, sample) in samples.items():
                self._add(summary, summary.bands, MeasureKey(variant, measure, figures.year), places, sample)

    def _conclude(
        self, variant: int, batch: range, pension_paths: PensionPaths, first: PensionPaths | None, summary: Summary
    ) -> None:
        """Add each cohort's outcomes, and their differences from those of its namesake in the first variant."""
        places = {name: place for place, name in enumerate(self._names[0])}
        namesakes = np.array([places.get(name, -1) for name in self._names[variant]])
        baseline = first.outcomes() if first else {}
        for measure, values in pension_paths.outcomes().items():
            key = MeasureKey(variant, measure)
            rows = np.arange(len(values))
            self._add(summary, summary.outcomes, key, rows, Sample.of(values, pension_paths.paid))
            merits = np.where(pension_paths.paid, -values if WORST_IS_HIGH[measure] else values, np.inf)
            worst_paths = batch.start + merits.argmin(axis=1) + 1  # as the user counts them, from 1
            summary.note_worst(key, merits.min(axis=1), worst_paths)
            differences = summary.differences.setdefault(key, Moments(len(rows)))
            if first:
                both = pension_paths.paid & first.paid[namesakes] & (namesakes >= 0)[:, None]
                differences.add(Sample.of(values - baseline[measure][namesakes], both))

    def _add(
        self, summary: Summary, tallies: dict[MeasureKey, Tally], key: MeasureKey, places: Counts, sample: Sample
    ) -> None:
        """Add a sample to its tally, which is made when it is first needed."""
        if key not in tallies:
            summary.places[key] = places
            tallies[key] = Tally(len(places), self.paths, whole=key.measure in _WHOLE_NUMBERS)
        tallies[key].add(sample)


_Samples = dict[str, tuple[Counts, Sample]]
"""By measure, the places of some cohorts and their values."""


def _pension_samples(pensions: CohortPensions, indices: PensionIndices) -> _Samples:
    mean_pension = FLOATING.quotient(pensions.total, pensions.alive)
    samples = {
        "pension": (pensions.places, Sample.of(mean_pension, pensions.alive > 0)),
        "pension_index": (pensions.places, Sample.of(indices.pension_index, indices.followed)),
    }
    if indices.real_index is not None:
        samples["real_pension_index"] = (pensions.places, Sample.of(indices.real_index, indices.followed))
    return samples


def _pool_samples(figures: CohortFigures, *, has_several_cohorts: bool) -> _Samples:
    """Return the measures of the pool as a whole. With one cohort its totals would say nothing new."""
    by_path = {}
    if has_several_cohorts and len(figures.places):
        by_path["pool_alive"] = figures.alive.sum(axis=0)
        by_path["pool_capital"] = figures.capital.sum(axis=0)
        by_path["pool_pensions"] = figures.pensions.total.sum(axis=0)
    if figures.funding_ratios is not None:
        by_path["funding_ratio"] = figures.funding_ratios
    return {measure: (_WHOLE_POOL, Sample.of(values[None])) for measure, values in by_path.items()}
