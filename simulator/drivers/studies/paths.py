"""A study's path as a scenario of its own, which replays as a run."""

from dataclasses import replace

import numpy as np

from simulator import portable
from simulator.drivers.studies import draws
from simulator.drivers.studies.counts import actual_rates, equal_members
from simulator.errors import InputError
from simulator.events import stream
from simulator.events.streams import Stream
from simulator.inputs.files import checked_whole
from simulator.scenario import Event, History, Market, Scenario

MAX_PATHS = 10**9


def path_scenario(scenario: Scenario, path: int) -> Scenario:
    """The scenario whose run is this path of a study of `scenario`, with its seed. Paths count from 1.

    It lists the path's returns, inflation and trend. Where the study draws counts it lists the deaths too, and
    otherwise it has the path's own seed. Either way `settings` keep the study's seed, and gain `path`.
    """
    number = checked_whole(path, "the path", 1, MAX_PATHS) - 1
    if "path" in scenario.settings:
        raise InputError(f"this is path {scenario.settings['path']} of {scenario.name}. Give the study's own scenario.")
    alone = range(number, number + 1)
    settings = {**scenario.settings, "path": number + 1}
    listed = replace(scenario, market=_market(scenario, alone), settings=settings, document=None)
    if trend := scenario.longevity:
        listed = replace(
            listed, longevity=replace(trend, shocks=tuple(draws.level_steps(scenario, alone)[:, 0].tolist()))
        )
    if equal_members(scenario):
        return replace(listed, history=path_history(scenario, path))
    return replace(listed, seed=draws.path_seed(scenario.seed, number))


def _market(scenario: Scenario, alone: range) -> Market:
    market = scenario.market
    years = list(draws.market_years(scenario, alone))
    growth = np.array([year.growth[:, 0] for year in years])
    funds = []
    for place, fund in enumerate(market.funds):
        if fund.returns is None:
            by_period = tuple((growth[..., place].ravel() - 1).tolist()) if scenario.periods_per_year > 1 else None
            fund = replace(
                fund, returns=tuple((growth[..., place].prod(axis=1) - 1).tolist()), period_returns=by_period
            )
        funds.append(fund)
    inflation = None if years[0].inflation is None else tuple(np.ravel([year.inflation for year in years]).tolist())
    return replace(market, funds=tuple(funds), inflation=inflation, past=None)


def path_history(scenario: Scenario, path: int, method: draws.Binomial = Stream.binomial) -> History:
    """The path's deaths, dealt to members at random, at times that follow the table's force within each period."""
    alone = range(path - 1, path)
    lots = stream(scenario.seed, "study lots", alone.start)
    per_year = scenario.periods_per_year
    order = lots.permutation(len(scenario.members))
    order = order[np.argsort(scenario.members.cohort[order], kind="stable")]
    ends = np.bincount(scenario.members.cohort).cumsum()
    dead = []
    times = []
    for place, members in enumerate(np.split(order, ends[:-1])):
        cohort = scenario.cohorts[place]
        q = actual_rates(scenario, cohort)
        counts = [int(count[0]) for count in draws.deaths(scenario, place, len(members), q, alone, method)]
        index, before = np.divmod(np.repeat(np.arange(len(counts)), counts), per_year)
        year = cohort.entry_year + index
        rate = 1 - portable.power(1 - q[index], 1 / per_year)
        part = lots.random(len(index))
        finite = rate < 1
        part[finite] = portable.log1p(-part[finite] * rate[finite]) / portable.log1p(-rate[finite])
        dead.append(members[: len(index)])
        times.append(np.minimum(year + (before + part) / per_year, np.nextafter(year + (before + 1) / per_year, 0)))
    member = np.concatenate(dead)
    return History(np.concatenate(times), member, np.full(len(member), Event.DEATH, np.int8))
