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
    """Give each period the growth of its funds and its price level, at its end."""
    for period, (growth, prices) in zip(world.periods(), _periods(world.scenario), strict=False):
        yield world.turn(period, Phase.MARKET)
        world.events.growth = tuple((growth * world.market_factor).tolist())
        world.events.prices = prices
        world.market_factor = 1.0


def longevity(world: World, trend: Longevity) -> ProcessGenerator:
    """Move the level of mortality, whose logarithm takes a step each year.

    It does so just after the year's first opening, so the basis of that opening cannot have seen it.
    """
    scenario = world.scenario
    draws = stream(scenario.seed, "longevity")
    log_level = 0.0
    for period in world.periods():
        yield world.turn(period, Phase.LONGEVITY)
        opens_year = period.begins_year or period == scenario.first_period
        if opens_year and trend.shocks is None:
            log_level += trend.volatility * float(draws.standard_normal())
        elif opens_year and trend.shocks is not None:
            log_level += trend.shocks[period.year - scenario.start_year]
        world.level = float(portable.exp(log_level))
        world.events.level = world.level


def fund_growth(funds: Market, index: int, normals: Floats) -> Floats:
    """Return one plus each fund's return in a year, from independent standard normals whose last axis is the fund.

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
    """Return a year's growth by period.

    `normals` are independent, with the period as first axis and the fund as last. `index` counts the years from 0.
    A drawn return is a Brownian bridge to the year's, and a given one is spread evenly unless its periods are listed.
    """
    per_year = len(normals)
    is_drawn = [fund.returns is None and funds.past is None for fund in funds.funds]
    volatility = np.where(is_drawn, [fund.volatility for fund in funds.funds], 0.0)
    bridge = _correlated(funds, normals - normals.mean(axis=0)) * volatility / math.sqrt(per_year)
    growth: Floats = portable.power(yearly, 1 / per_year) * portable.exp(bridge)
    for place, fund in enumerate(funds.funds):
        if fund.period_returns is not None:
            of_year = fund.period_returns[index * per_year : (index + 1) * per_year]
            for number, listed in enumerate(of_year):
                growth[number, ..., place] = 1 + listed
    return growth


def stressed(scenario: Scenario, index: int, growth: Floats) -> Floats:
    """Return a year's growth with its stresses. The period is the first axis, and the fund the last."""
    for stress in scenario.stress:
        if stress.year == scenario.start_year + index:
            growth = growth.copy()
            growth[_periods_skipped(scenario, index)] *= stress.market
    return growth


def _periods_skipped(scenario: Scenario, index: int) -> int:
    """Return how many periods of a year lie before the pool's start."""
    return scenario.first_period.number - 1 if index == 0 else 0


def past_rows(years: int, block: int, starts: NDArray[np.int64], index: int) -> NDArray[np.int64]:
    """Return the past year that stands for a year whose block has these starts. After the last comes the first."""
    return (starts + index % block) % years


def _periods(scenario: Scenario) -> Iterator[tuple[Floats, float]]:
    """Yield each period's growth by fund, and the price level at its end, which is 0 if there is no inflation."""
    funds = scenario.market
    per_year = scenario.periods_per_year
    bridges = stream(scenario.seed, "market bridge")
    prices = 1.0
    for index, (yearly, inflation) in enumerate(_years(scenario)):
        normals = bridges.standard_normal((per_year, len(funds.funds)))
        by_period = stressed(scenario, index, period_growth(funds, index, yearly, normals))
        for growth in by_period[_periods_skipped(scenario, index) :]:
            prices = 0.0 if inflation is None else prices * float(portable.power(1 + inflation, 1 / per_year))
            yield growth, prices


def _years(scenario: Scenario) -> Iterator[tuple[Floats, float | None]]:
    """Yield each year's growth by fund and its inflation: drawn, listed, or taken in blocks from past years."""
    funds = scenario.market
    past = funds.past
    draws = stream(scenario.seed, "market")
    for index in range(scenario.years):
        inflation = None if funds.inflation is None else funds.inflation[index]
        if past is None:
            yield fund_growth(funds, index, draws.standard_normal(len(funds.funds))), inflation
            continue
        if index % past.block == 0:
            block_start = draws.integers(len(past.returns), size=1)
        (row,) = past_rows(len(past.returns), past.block, block_start, index)
        if past.inflation is not None:
            inflation = past.inflation[row]
        yield 1 + np.array(past.returns[row]), inflation


def _correlated(funds: Market, normals: Floats) -> Floats:
    """Return independent normals with the funds' correlation."""
    if len(funds.funds) == 1:
        return normals
    return portable.matmul(normals, _square_root(funds.correlation))


@lru_cache(maxsize=16)
@portable.native(False)
def _square_root(correlation: tuple[tuple[float, ...], ...]) -> Floats:
    """Return the symmetric square root, which exists for a singular matrix too, and is unique."""
    values, vectors = portable.eigh(correlation)
    return portable.matmul(vectors * np.sqrt(np.where(values > 1e-12, values, 0)), vectors.T)
