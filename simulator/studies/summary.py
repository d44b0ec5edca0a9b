"""The work of a study, and what is kept of it. Batches may be done anywhere, and merged in any order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from simulator.scenario import Scenario
from simulator.studies.binomial import Counts
from simulator.studies.counts import CountedPool, obstacle
from simulator.studies.draws import BLOCK, Floats
from simulator.studies.figures import Figures
from simulator.studies.income import WORST_IS_HIGH, Income, Mask, Yardstick
from simulator.studies.paths import EventPool
from simulator.studies.tally import Moments, Tally

POOL = -1
"""In place of a cohort."""
_MOST_CELLS = 1 << 20
"""Cohorts times paths of a batch of counts, which bounds its memory."""
_EVENT_BATCH = 8
_LARGE_BYTES = 1 << 24


class Key(NamedTuple):
    variant: int
    cohort: int
    measure: str
    year: int = 0


class Summary:
    def __init__(self) -> None:
        self.bands: dict[Key, Tally] = {}
        self.outcomes: dict[Key, Tally] = {}
        self.cuts: defaultdict[Key, Moments] = defaultdict(Moments)
        """The depths of the cuts."""
        self.differences: defaultdict[Key, Moments] = defaultdict(Moments)
        self.worst: dict[Key, tuple[float, int]] = {}
        """How good the worst path is, and its number."""

    def merge(self, other: "Summary") -> None:
        """Take in another's paths. It must not be used afterwards."""
        for ours, theirs in ((self.bands, other.bands), (self.outcomes, other.outcomes)):
            for key, tally in theirs.items():
                if ours.setdefault(key, tally) is not tally:
                    ours[key].merge(tally)
        for sums, others in ((self.cuts, other.cuts), (self.differences, other.differences)):
            for key, moments in others.items():
                sums[key].merge(moments)
        for key, worst in other.worst.items():
            self.note_worst(key, worst)

    def note_worst(self, key: Key, worst: tuple[float, int]) -> None:
        self.worst[key] = min(self.worst.get(key, worst), worst)


class Work:
    """All that a worker needs. The batches depend on the scenarios and the number of paths, never on the workers."""

    def __init__(self, scenarios: Sequence[Scenario], paths: int, yardstick: Yardstick) -> None:
        self.obstacles = [obstacle(scenario) for scenario in scenarios]
        self._pools = [
            EventPool(s) if why else CountedPool(s) for s, why in zip(scenarios, self.obstacles, strict=True)
        ]
        self._names = [[cohort.name for cohort in scenario.cohorts] for scenario in scenarios]
        self._escalations = [scenario.escalation for scenario in scenarios]
        self._yardstick, self.paths = yardstick, paths
        fitting = 1 << (_MOST_CELLS // max(map(len, self._names))).bit_length() - 1
        self._batch_size = _EVENT_BATCH if any(self.obstacles) else min(BLOCK, fitting)
        self.batches = range(-(-paths // self._batch_size))

    def batch(self, number: int) -> range:
        """Its paths, counted from 0."""
        return range(self.paths)[number * self._batch_size : (number + 1) * self._batch_size]

    def do(self, number: int, summary: Summary) -> None:
        """Simulate a batch of every variant, and add it to the summary."""
        # Once glibc has taken back a large array it keeps smaller ones for reuse, which saves a fifth of the time.
        np.empty(_LARGE_BYTES, np.uint8)
        batch, first = self.batch(number), dict[str, Income]()
        for variant, pool in enumerate(self._pools):
            incomes = self._follow(variant, pool.figures(batch), summary)
            for place, income in incomes.items():
                _conclude(summary, Key(variant, place, ""), batch, income, first.get(self._names[variant][place]))
            if variant == 0:
                first = {self._names[0][place]: income for place, income in incomes.items()}

    def _follow(self, variant: int, years: Iterable[Figures], summary: Summary) -> dict[int, Income]:
        incomes: dict[int, Income] = {}
        for year, cohorts, funding_ratios, prices in years:
            measures: dict[tuple[int, str], Floats | Counts] = {}
            for place, (alive, capital, pensions, own) in cohorts.items():
                measures[place, "alive"], measures[place, "capital"] = alive, capital
                if pensions is None or own is None:
                    continue
                living = alive > 0
                measures[place, "pension"] = _among(living, pensions / np.maximum(alive, 1))
                if new := place not in incomes:
                    level = 1.0 if prices is None else prices
                    incomes[place] = Income(own, level, self._escalations[variant], self._yardstick)
                income = incomes[place]
                # A pension that has sunk to nothing is still followed, and one that nobody is left to draw is not.
                index, followed = income.index(own), living & income.paid & ((own > 0) | (pensions == 0))
                measures[place, "pension_index"] = _among(followed, index)
                if prices is not None:
                    measures[place, "real_pension_index"] = _among(followed, index * income.first_prices / prices)
                if not new:
                    number, falls = income.follow(index, followed)
                    depths = Moments()
                    depths.add(falls)
                    summary.cuts[Key(variant, place, "pension_index", year)].merge(depths.among(number))
            if len(self._names[variant]) > 1 and cohorts:
                nothing = np.zeros(len(next(iter(cohorts.values())).alive))
                measures[POOL, "pool_alive"] = sum((c.alive for c in cohorts.values()), nothing.astype(np.int64))
                measures[POOL, "pool_capital"] = sum((c.capital for c in cohorts.values()), nothing)
                paid = (c.pensions for c in cohorts.values() if c.pensions is not None)
                measures[POOL, "pool_pensions"] = sum(paid, nothing)
            if funding_ratios is not None:
                measures[POOL, "funding_ratio"] = funding_ratios
            for (place, measure), values in measures.items():
                _add(summary.bands, Key(variant, place, measure, year), values)
        return incomes


def _conclude(summary: Summary, cohort: Key, batch: range, income: Income, first: Income | None) -> None:
    """Add a cohort's outcomes, and their differences from those of its namesake in the first variant."""
    paid, baseline = np.flatnonzero(income.paid), first.outcomes() if first else {}
    if not len(paid):
        return
    for measure, values in income.outcomes().items():
        key = cohort._replace(measure=measure)
        _add(summary.outcomes, key, values[paid])
        merit = -values[paid] if WORST_IS_HIGH[measure] else values[paid]
        summary.note_worst(key, (float(merit.min()), batch[paid[merit.argmin()]] + 1))
        if first:
            summary.differences[key].add((values - baseline[measure])[income.paid & first.paid].astype(np.float64))


def _among(paths: Mask, values: Floats) -> Floats:
    return values if paths.all() else values[paths]


def _add(tallies: dict[Key, Tally], key: Key, values: Floats | Counts) -> None:
    if len(values):
        if key not in tallies:
            tallies[key] = Tally(whole=values.dtype.kind == "i")
        tallies[key].add(values)
