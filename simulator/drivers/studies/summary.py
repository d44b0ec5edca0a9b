"""The work of a study, and what is kept of it. Batches may be done anywhere, and merged in any order."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator import portable
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import BLOCK, Floats
from simulator.drivers.studies.engine import Paths
from simulator.drivers.studies.figures import Figures, yearly_figures
from simulator.drivers.studies.income import WORST_IS_HIGH, Incomes, Yardstick
from simulator.drivers.studies.tally import Moments, Sample, Tally
from simulator.scenario import Scenario
from simulator.settlement.arithmetic import FLOATING

POOL = -1
"""In place of a cohort."""
_MOST_CELLS = 1 << 17
_MOST_HOLDERS = 1 << 22
"""Cohorts times paths, and members times paths, in a batch. They bound its memory."""
_LARGE_BYTES = (1 << 25) - (1 << 16)
_WHOLE = ("alive", "pool_alive", "stable_years", "any_cut")
_WHOLE_POOL = np.array([POOL])


class Key(NamedTuple):
    variant: int
    measure: str
    year: int = 0


class Summary:
    """Each tally has a row for each of the cohorts in `places`, under the same key."""

    def __init__(self) -> None:
        self.places: dict[Key, Counts] = {}
        self.bands: dict[Key, Tally] = {}
        self.outcomes: dict[Key, Tally] = {}
        self.cuts: dict[Key, Moments] = {}
        """The depths of the cuts."""
        self.differences: dict[Key, Moments] = {}
        self.worst: dict[Key, tuple[Floats, Counts]] = {}
        """How good the worst path is, and its number."""
        self.further: dict[Key, Any] = {}
        """What a subclass of `Work` keeps besides. Each has a method `merge`, as a tally has."""

    def merge(self, other: "Summary") -> None:
        """Take in another's paths. It must not be used afterwards."""
        self.places |= other.places
        for part in ("bands", "outcomes", "cuts", "differences", "further"):
            ours = getattr(self, part)
            theirs = getattr(other, part)
            while theirs:  # Each is let go once it is merged, which keeps the memory down.
                key, kept = theirs.popitem()
                if ours.setdefault(key, kept) is not kept:
                    ours[key].merge(kept)
        for key, worst in other.worst.items():
            self.note_worst(key, *worst)

    def note_worst(self, key: Key, merits: Floats, paths: Counts) -> None:
        known, their_paths = self.worst.get(key, (merits, paths))
        worse = (merits < known) | ((merits == known) & (paths < their_paths))
        self.worst[key] = np.where(worse, merits, known), np.where(worse, paths, their_paths)


class Work:
    """All that a worker needs. The batches depend on the scenarios and the number of paths, never on the workers."""

    def __init__(self, scenarios: Sequence[Scenario], paths: int, yardstick: Yardstick) -> None:
        self.pools = [Paths(scenario) for scenario in scenarios]
        self._names = [[cohort.name for cohort in pool.roster.cohorts] for pool in self.pools]
        self.yardstick = yardstick
        self.paths = paths
        followed = max(len(pool.scenario.members) for pool in self.pools)
        fitting = min(2 * BLOCK, _MOST_CELLS // max(map(len, self._names)), _MOST_HOLDERS // max(followed, 1))
        self._batch_size = 1 << max(fitting.bit_length() - 1, 0)
        self.batches = range(-(-paths // self._batch_size))

    def batch(self, number: int) -> range:
        """Its paths, counted from 0."""
        return range(self.paths)[number * self._batch_size : (number + 1) * self._batch_size]

    def do_fast(self, number: int, summary: Summary) -> None:
        """`do` with NumPy's own functions. No head binds a study, so its last bits may depend on the machine."""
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
            incomes = Incomes(cohorts, len(batch), pool.scenario.escalation, self.yardstick)
            self._follow(variant, self.years(variant, batch, summary), incomes, summary)
            self._conclude(variant, batch, incomes, first, summary)
            first = first or incomes

    def years(self, variant: int, batch: range, summary: Summary) -> Iterable[Figures]:
        """Simulate one variant. A subclass may take further measures on the way, and add them to the summary."""
        pool = self.pools[variant]
        return yearly_figures(pool.steps(batch), len(pool.roster.cohorts), len(batch))

    def _follow(self, variant: int, years: Iterable[Figures], incomes: Incomes, summary: Summary) -> None:
        for year, places, alive, capital, pensions, funding_ratios, prices in years:
            samples = {"alive": (places, Sample.of(alive)), "capital": (places, Sample.of(capital))}
            if len(paying := pensions.places):
                indexed = incomes.follow(pensions, prices)
                mean = FLOATING.quotient(pensions.total, pensions.alive)
                samples["pension"] = paying, Sample.of(mean, pensions.alive > 0)
                samples["pension_index"] = paying, Sample.of(indexed.pension_index, indexed.followed)
                if indexed.real_index is not None:
                    samples["real_pension_index"] = paying, Sample.of(indexed.real_index, indexed.followed)
                depths = summary.cuts.setdefault(Key(variant, "pension_index", year), Moments(len(paying)))
                depths.add(Sample.of(indexed.falls), indexed.cuts)
            if len(self._names[variant]) > 1 and len(places):
                totals = alive.sum(axis=0), capital.sum(axis=0), pensions.total.sum(axis=0)
                for measure, total in zip(("pool_alive", "pool_capital", "pool_pensions"), totals, strict=True):
                    samples[measure] = _WHOLE_POOL, Sample.of(total[None])
            if funding_ratios is not None:
                samples["funding_ratio"] = _WHOLE_POOL, Sample.of(funding_ratios[None])
            for measure, (rows, sample) in samples.items():
                self._add(summary, summary.bands, Key(variant, measure, year), rows, sample)

    def _conclude(self, variant: int, batch: range, incomes: Incomes, first: Incomes | None, summary: Summary) -> None:
        """Add each cohort's outcomes, and their differences from those of its namesake in the first variant."""
        places = {name: place for place, name in enumerate(self._names[0])}
        namesakes = np.array([places.get(name, -1) for name in self._names[variant]])
        baseline = first.outcomes() if first else {}
        for measure, values in incomes.outcomes().items():
            key = Key(variant, measure)
            rows = np.arange(len(values))
            self._add(summary, summary.outcomes, key, rows, Sample.of(values, incomes.paid))
            merits = np.where(incomes.paid, -values if WORST_IS_HIGH[measure] else values, np.inf)
            summary.note_worst(key, merits.min(axis=1), batch.start + merits.argmin(axis=1) + 1)
            differences = summary.differences.setdefault(key, Moments(len(rows)))
            if first:
                both = incomes.paid & first.paid[namesakes] & (namesakes >= 0)[:, None]
                differences.add(Sample.of(values - baseline[measure][namesakes], both))

    def _add(self, summary: Summary, tallies: dict[Key, Tally], key: Key, places: Counts, sample: Sample) -> None:
        if key not in tallies:
            summary.places[key] = places
            tallies[key] = Tally(len(places), self.paths, key.measure in _WHOLE)
        tallies[key].add(sample)
