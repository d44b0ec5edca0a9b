"""The random numbers of a study's paths. They depend on seed, path, year and cohort or fund, and on nothing else.

That makes a path the same in every variant, on every worker, and however many paths there are. Paths count from 0
here, and a batch is a range of them.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.drivers.studies.binomial import Counts, binomial
from simulator.events import stream
from simulator.events.market import fund_growth, past_rows, period_growth, stressed
from simulator.events.streams import Stream
from simulator.scenario import Market, Scenario
from simulator.scenario.limits import MAX_SEED

Floats = NDArray[np.float64]
Binomial = Callable[[Stream, Counts, Floats], Counts]
"""A way to draw the deaths among numbers of lives that each have their own chance."""
BLOCK = 1 << 15
CHUNK = 1 << 7
"""These two are numbers of paths that share a stream. Changing one changes every path."""


class MarketYear(NamedTuple):
    """What the market does in one year, on each path of a batch."""

    growth: Floats
    """One plus the return, by period, path and fund."""
    inflation: Floats | float | None


class _Chunks:
    """Streams for draws that take a varying number of bits. Each serves a chunk of paths, and is drawn in full."""

    def __init__(self, seed: int, name: str, batch: range, *keys: int) -> None:
        numbers = range(batch.start // CHUNK, -(-batch.stop // CHUNK))
        self.paths = range(numbers.start * CHUNK, numbers.stop * CHUNK)
        """The batch, widened to whole chunks."""
        self.wanted = slice(batch.start - self.paths.start, batch.stop - self.paths.start)
        self._seed = seed
        self._name = name
        self._numbers = numbers
        self._keys = keys

    @cached_property
    def streams(self) -> list[Stream]:
        """Return the stream of each chunk."""
        return [stream(self._seed, self._name, number, *self._keys) for number in self._numbers]

    def draw(self, draw: Callable[[Stream], NDArray[Any]]) -> NDArray[Any]:
        """Call `draw` with each chunk's stream, and join the results, whose first axis is the path."""
        return np.concatenate([draw(draws) for draws in self.streams])


def path_seed(seed: int, path: int) -> int:
    """Return the seed from which a path's members draw their own events, just as in a run."""
    return int(stream(seed, "study seed", path).integers(MAX_SEED))


def market_years(scenario: Scenario, batch: range) -> Iterator[MarketYear]:
    """Yield each year's growth and inflation. The yearly returns do not depend on the periods."""
    market = scenario.market
    per_year = scenario.periods_per_year
    bridges = _Chunks(scenario.seed, "study bridge", batch)
    shape = (CHUNK, per_year, len(market.funds))
    for index, (yearly, inflation) in enumerate(_yearly(scenario, batch)):
        if per_year == 1:
            yield MarketYear(stressed(scenario, index, yearly[None]), inflation)
        else:
            normals = bridges.draw(lambda draws: draws.standard_normal(shape))[bridges.wanted]
            growth = period_growth(market, index, yearly, normals.swapaxes(0, 1))
            yield MarketYear(stressed(scenario, index, growth), inflation)


def level_steps(scenario: Scenario, batch: range) -> Floats:
    """Return the random trend's steps by year and path. Where all paths have the same, that axis has length 1."""
    trend = scenario.longevity
    if trend is None or trend.shocks is not None or not trend.volatility:
        return np.array(trend.shocks if trend and trend.shocks else [0.0] * scenario.years)[:, None]
    chunks = _Chunks(scenario.seed, "study longevity", batch)
    normals = chunks.draw(lambda draws: draws.standard_normal((scenario.years, CHUNK)).T)
    steps: Floats = trend.volatility * normals[chunks.wanted].T
    return steps


def levels(scenario: Scenario, batch: range) -> Floats:
    """Return the factor on all true forces of mortality, by year and path."""
    walked: Floats = np.exp(level_steps(scenario, batch).cumsum(axis=0))
    return walked


def deaths(
    scenario: Scenario, place: int, members: int, q: Floats, batch: range, method: Binomial = Stream.binomial
) -> Iterator[Counts]:
    """Yield a cohort's deaths by path, for each period from its entry. A year's do not depend on the periods."""
    cohort = scenario.cohorts[place]
    per_year = scenario.periods_per_year
    periods = np.full(len(q), per_year)
    skipped = periods_before_entry(scenario, place)
    if skipped:
        periods[0] -= skipped
        q = np.append(1 - (1 - q[0]) ** (periods[0] / per_year), q[1:])
    tabled = partial(_tabled_deaths, scenario.seed, cohort.name, members, q)
    if scenario.longevity is None and per_year == 1:
        yield from _by_block(batch, tabled)
        return
    yearly = _Chunks(scenario.seed, "study years", batch, *cohort.name.encode())
    within = _Chunks(scenario.seed, "study periods", batch, *cohort.name.encode())
    without_trend = _by_block(yearly.paths, tabled)
    alive = np.full(len(yearly.paths), members)
    levels_from_entry = levels(scenario, yearly.paths)[cohort.entry_year - scenario.start_year :]
    for rate, level, in_year in zip(q, levels_from_entry, periods.tolist(), strict=False):
        living = (1 - rate) ** level + np.zeros(len(alive))
        dead = _binomial(method, yearly, alive, 1 - living) if scenario.longevity else next(without_trend)
        alive = alive - dead
        for left in range(in_year, 1, -1):  # Of those who die in the periods that are left, so many die in this one.
            at_risk = 1 - living ** (left / in_year)
            chances = np.divide(1 - living ** (1 / in_year), at_risk, out=0 * living, where=at_risk > 0)
            now = _binomial(method, within, dead, chances)
            yield now[yearly.wanted]
            dead = dead - now
        yield dead[yearly.wanted]


def periods_before_entry(scenario: Scenario, place: int) -> int:
    """Return how many periods of its first year a cohort misses, because the pool starts in mid-year."""
    is_there_at_start = scenario.cohorts[place].entry_year == scenario.start_year
    return scenario.first_period.number - 1 if is_there_at_start else 0


def _by_block(batch: range, draw: Callable[[range], Iterator[NDArray[Any]]]) -> Iterator[NDArray[Any]]:
    """Return each year's draws, put together from those for the parts of the batch within one block."""
    edges = [batch.start, *range((batch.start // BLOCK + 1) * BLOCK, batch.stop, BLOCK), batch.stop]
    parts = [draw(range(start, stop)) for start, stop in pairwise(edges)]
    return parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))


def _binomial(method: Binomial, chunks: _Chunks, lives: Counts, chances: Floats) -> Counts:
    """Draw the deaths on each path. A path on which nobody can die takes no bits from its chunk's stream."""
    at_risk = np.flatnonzero((lives > 0) & (chances > 0))
    starts = at_risk.searchsorted(np.arange(0, len(lives) + 1, CHUNK)).tolist()
    dead = np.zeros(len(lives), np.int64)
    lives = lives[at_risk]
    chances = chances[at_risk]
    parts = [
        method(draws, lives[start:stop], chances[start:stop])
        for draws, (start, stop) in zip(chunks.streams, pairwise(starts), strict=True)
        if start < stop
    ]
    if parts:
        dead[at_risk] = np.concatenate(parts)
    return dead


def _tabled_deaths(seed: int, cohort: str, members: int, q: Floats, batch: range) -> Iterator[Counts]:
    """Yield each year's deaths without a trend. A path takes one number a year, so others can be skipped."""
    block, start = divmod(batch.start, BLOCK)
    alive = np.full(len(batch), members)
    expected = float(members)
    bits = stream(seed, "study deaths", block, *cohort.encode()).bits
    bits.advance(start)
    for rate in q.tolist():
        dead = binomial(alive, rate, expected, bits.random_raw(len(batch)).view(np.int64))
        yield dead
        bits.advance(BLOCK - len(batch))
        alive = alive - dead
        expected = expected * (1 - rate)


def _yearly(scenario: Scenario, batch: range) -> Iterator[tuple[Floats, Floats | float | None]]:
    """Yield each year's growth by path and fund, with its inflation: given, lognormal, or resampled."""
    market = scenario.market
    listed = market.inflation or [None] * scenario.years
    if market.given is not None:
        for index in range(scenario.years):
            returns, inflation = market.given.of_year(index, batch)
            yield 1 + returns, listed[index] if inflation is None else inflation
        return
    past = market.past
    if past is None:
        drawn = _by_block(batch, partial(_lognormal, scenario.seed, market, scenario.years))
        yield from zip(drawn, listed, strict=True)
        return
    chunks = _Chunks(scenario.seed, "study past", batch)
    years = len(past.returns)
    for index in range(scenario.years):
        if index % past.block == 0:
            starts = chunks.draw(lambda draws: draws.integers(years, size=CHUNK))[chunks.wanted]
        rows = past_rows(years, past.block, starts, index)
        yield (
            1 + np.array(past.returns)[rows],
            listed[index] if past.inflation is None else np.array(past.inflation)[rows],
        )


def _lognormal(seed: int, market: Market, years: int, batch: range) -> Iterator[Floats]:
    """Yield each year's growth by path and fund, for paths within one block."""
    block, start = divmod(batch.start, BLOCK)
    streams = {
        place: stream(seed, "study market", block, place)
        for place in range(len(market.funds))
        if any(fund.volatility and fund.returns is None for fund in market.funds)
    }
    normals = np.zeros((len(market.funds), BLOCK))
    for index in range(years):
        for place, draws in streams.items():
            # A normal takes a varying number of bits, so those of the block's other paths cannot be skipped.
            normals[place] = draws.standard_normal(BLOCK)
        yield fund_growth(market, index, normals[:, start : start + len(batch)].T)
