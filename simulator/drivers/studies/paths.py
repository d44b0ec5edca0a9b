"""A study's path as a scenario of its own, which replays as a run."""

from dataclasses import replace

import numpy as np

from simulator import portable
from simulator.drivers.studies import draws
from simulator.drivers.studies.counts import actual_rates, equal_members
from simulator.drivers.studies.engine import PathSimulator
from simulator.drivers.studies.shortfalls import as_granted
from simulator.errors import InputError
from simulator.events import stream
from simulator.events.streams import Stream
from simulator.inputs.files import checked_whole
from simulator.scenario import Event, Facts, Market, Scenario

MAX_PATHS = 10**9


def path_scenario(scenario: Scenario, path: int) -> Scenario:
    """Return the scenario whose run is this path of a study of `scenario`, with its seed. Paths count from 1.

    It lists the path's returns, inflation and trend. Where the study draws counts it lists the deaths too, and
    otherwise it has the path's own seed. Either way `settings` keep the study's seed, and gain `path`.
    """
    number = checked_whole(path, "the path", 1, MAX_PATHS) - 1
    if "path" in scenario.settings:
        raise InputError(f"this is path {scenario.settings['path']} of {scenario.name}. Give the study's own scenario.")
    alone = range(number, number + 1)
    settings = {**scenario.settings, "path": number + 1}
    listed = replace(scenario, market=_market(scenario, alone), settings=settings, document=None)
    if scenario.market.given and (start := scenario.market.given.start_of(number)):
        listed = replace(listed, notes=(*scenario.notes, f"this run has the returns of the years from {start} on."))
    if scenario.longevity:
        shocks = tuple(draws.level_steps(scenario, alone)[:, 0].tolist())
        listed = replace(listed, longevity=replace(scenario.longevity, shocks=shocks))
    if scenario.history is not None:
        listed = replace(listed, history=_within_capital(scenario, scenario.history, alone))
    elif scenario.premiums == "received":
        projected = {**settings, "pool": {**settings["pool"], "premiums": "scheduled"}}
        listed = replace(listed, premiums="scheduled", settings=projected)
    if equal_members(scenario):
        return replace(listed, history=path_history(scenario, path))
    return replace(listed, seed=draws.path_seed(scenario.seed, number))


def _within_capital(scenario: Scenario, history: Facts, alone: range) -> Facts:
    """Return the history as one path books it, where no fact takes more than a member's capital."""
    if not np.isin(history.event, (Event.WITHDRAWAL, Event.SPLIT, Event.CONTRIBUTION)).any():
        return history
    pool = PathSimulator(scenario)
    population = pool.population(alone)
    for _ in pool.steps(alone, population):
        pass
    return as_granted(history, population.shortfalls())


def _market(scenario: Scenario, alone: range) -> Market:
    """Return the market with the returns and the inflation of one path listed. A stress is not in them."""
    market = scenario.market
    if market.given is not None:
        return replace(market.on_path(alone.start), given=None)
    years = list(draws.market_years(replace(scenario, stress=()), alone))
    growth = np.array([year.growth[:, 0] for year in years])
    funds = []
    for place, fund in enumerate(market.funds):
        if fund.returns is None:
            by_period = tuple((growth[..., place].ravel() - 1).tolist()) if scenario.periods_per_year > 1 else None
            by_year = tuple((growth[..., place].prod(axis=1) - 1).tolist())
            fund = replace(fund, returns=by_year, period_returns=by_period)
        funds.append(fund)
    inflation = None if years[0].inflation is None else tuple(np.ravel([year.inflation for year in years]).tolist())
    return replace(market, funds=tuple(funds), inflation=inflation, past=None)


def path_history(scenario: Scenario, path: int, method: draws.Binomial = Stream.binomial) -> Facts:
    """Return the deaths of a path whose study drew only their numbers. They are dealt to the members by lot."""
    batch = range(path - 1, path)
    lots = stream(scenario.seed, "study lots", batch.start)
    shuffled = lots.permutation(len(scenario.members))
    by_cohort = shuffled[np.argsort(scenario.members.cohort[shuffled], kind="stable")]
    ends = np.bincount(scenario.members.cohort).cumsum()
    dead = []
    times = []
    for place, members in enumerate(np.split(by_cohort, ends[:-1])):
        cohort = scenario.cohorts[place]
        q = actual_rates(scenario, cohort)
        counts = [int(count[0]) for count in draws.deaths(scenario, place, len(members), q, batch, method)]
        dead.append(members[: sum(counts)])
        from_january = [*[0] * draws.periods_before_entry(scenario, place), *counts]
        times.append(_times_of_death(from_january, q, cohort.entry_year, scenario.periods_per_year, lots))
    member = np.concatenate(dead)
    return Facts(np.concatenate(times), member, np.full(len(member), Event.DEATH, np.int8))


def _times_of_death(counts: list[int], q: draws.Floats, entry_year: int, per_year: int, lots: Stream) -> draws.Floats:
    """Draw a time for each of so many deaths a period. Within a period the times follow the table's force."""
    periods = np.repeat(np.arange(len(counts)), counts)
    years_since_entry, earlier_periods = np.divmod(periods, per_year)
    year = entry_year + years_since_entry
    period_q = 1 - portable.power(1 - q[years_since_entry], 1 / per_year)
    part = lots.random(len(periods))
    finite = period_q < 1
    part[finite] = portable.log1p(-part[finite] * period_q[finite]) / portable.log1p(-period_q[finite])
    last_moment = np.nextafter(year + (earlier_periods + 1) / per_year, 0)
    times: draws.Floats = np.minimum(year + (earlier_periods + part) / per_year, last_moment)
    return times
