"""The process that gives each fund's return and the price level, and the one that moves the level of mortality."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from simulator import portable
from simulator.events.streams import stream
from simulator.events.world import Phase, World
from simulator.scenario import Market, Scenario
from simulator.scenario.model import Longevity

Floats = NDArray[np.float64]


def market(world: World) -> ProcessGenerator:
    for period, (growth, prices) in zip(world.periods(), _periods(world.scenario), strict=False):
        yield world.turn(period, Phase.MARKET)
        world.events.growth, world.events.prices = tuple((growth * world.market_factor).tolist()), prices
        world.market_factor = 1.0


def longevity(world: World, trend: Longevity) -> ProcessGenerator:
    """The level takes its step just after January's opening, so the basis of that opening cannot have seen it."""
    scenario, walked = world.scenario, 0.0
    draws = stream(scenario.seed, "longevity")
    for period in world.periods():
        yield world.turn(period, Phase.LONGEVITY)
        if period.begins_year:
            index = period.year - scenario.start_year
            walked += trend.volatility * float(draws.standard_normal()) if trend.shocks is None else trend.shocks[index]
        world.level = world.events.level = float(portable.exp(walked))


def fund_growth(funds: Market, index: int, normals: Floats) -> Floats:
    """One plus each fund's return in a year, from independent standard normals whose last axis is the fund.

    1 + i = exp(μ + σZ) with μ = ln(1 + expected) − σ²/2, unless the fund lists its returns.
    """
    volatility = np.array([fund.volatility for fund in funds.funds])
    expected = np.array([1 + fund.expected_return for fund in funds.funds])
    growth: Floats = volatility * _correlated(funds, normals)
    growth -= np.square(volatility) / 2
    growth = portable.exp(growth)
    growth *= expected
    for place, fund in enumerate(funds.funds):
        if fund.returns is not None:
            growth[..., place] = 1 + fund.returns[index]
    return growth


def period_growth(funds: Market, index: int, yearly: Floats, normals: Floats) -> Floats:
    """A year's growth by period. `normals` are independent, with the period as first axis and the fund as last.

    A drawn return is a Brownian bridge to the year's, and a given one is spread evenly unless its periods are listed.
    """
    per_year = len(normals)
    drawn = np.array([fund.volatility * (fund.returns is None and funds.past is None) for fund in funds.funds])
    bridge = _correlated(funds, normals - normals.mean(axis=0)) * drawn / math.sqrt(per_year)
    growth: Floats = portable.power(yearly, 1 / per_year) * portable.exp(bridge)
    for place, fund in enumerate(funds.funds):
        if fund.period_returns is not None:
            for number, listed in enumerate(fund.period_returns[index * per_year : (index + 1) * per_year]):
                growth[number, ..., place] = 1 + listed
    return growth


def past_rows(years: int, block: int, starts: NDArray[np.int64], index: int) -> NDArray[np.int64]:
    """The past year that stands for a year whose block has these starts. After the last comes the first."""
    return (starts + index % block) % years


def _periods(scenario: Scenario) -> Iterator[tuple[Floats, float]]:
    """Each period's growth by fund, and the price level at its end."""
    funds, per_year, prices = scenario.market, scenario.periods_per_year, 1.0
    bridges = stream(scenario.seed, "market bridge")
    for index, (yearly, inflation) in enumerate(_years(scenario)):
        for growth in period_growth(funds, index, yearly, bridges.standard_normal((per_year, len(funds.funds)))):
            prices = 0.0 if inflation is None else prices * float(portable.power(1 + inflation, 1 / per_year))
            yield growth, prices


def _years(scenario: Scenario) -> Iterator[tuple[Floats, float | None]]:
    funds, draws = scenario.market, stream(scenario.seed, "market")
    for index in range(scenario.years):
        inflation = None if funds.inflation is None else funds.inflation[index]
        if (past := funds.past) is None:
            yield fund_growth(funds, index, draws.standard_normal(len(funds.funds))), inflation
            continue
        if index % past.block == 0:
            start = draws.integers(len(past.returns), size=1)
        (row,) = past_rows(len(past.returns), past.block, start, index)
        yield 1 + np.array(past.returns[row]), inflation if past.inflation is None else past.inflation[row]


def _correlated(funds: Market, normals: Floats) -> Floats:
    if len(funds.funds) == 1:
        return normals
    return portable.matmul(normals, _square_root(funds.correlation))


@lru_cache(maxsize=16)
@portable.native(False)
def _square_root(correlation: tuple[tuple[float, ...], ...]) -> Floats:
    """The symmetric square root, which exists for a singular matrix too, and is unique."""
    values, vectors = portable.eigh(correlation)
    return portable.matmul(vectors * np.sqrt(np.where(values > 1e-12, values, 0)), vectors.T)
