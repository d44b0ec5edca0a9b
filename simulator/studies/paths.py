"""A study's path as a scenario of its own, and the event engine run on such paths one by one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ledger.formats.two.records import ONE
from ledger.periods import cohort_of
from simulator.engine import simulate
from simulator.errors import InputError
from simulator.events import stream
from simulator.files import checked_whole
from simulator.scenario import MONEY, Event, History, Scenario
from simulator.scenario.limits import MAX_SEED
from simulator.studies import draws
from simulator.studies.counts import obstacle
from simulator.studies.draws import Floats
from simulator.studies.figures import CohortFigures, Figures

MAX_PATHS = 10**9


def path_scenario(scenario: Scenario, path: int) -> Scenario:
    """The scenario whose run is this path of a study of `scenario`, with its seed. Paths count from 1.

    It lists the path's returns. Where the study draws counts it lists the deaths too, and otherwise it has the path's
    own seed. Either way `settings` keep the study's seed, and gain `path`.
    """
    number = checked_whole(path, "the path", 1, MAX_PATHS) - 1
    if "path" in scenario.settings:
        raise InputError(f"this is path {scenario.settings['path']} of {scenario.name}. Give the study's own scenario.")
    growth = _growths(scenario, range(number, number + 1))[0]
    if obstacle(scenario):
        return _drawn_path(scenario, number, growth)
    return replace(_with_returns(scenario, number, growth), history=_history(scenario, number))


class EventPool:
    """Runs `run`'s own engine for each path."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = replace(scenario, document=None)
        self._years = range(scenario.start_year, scenario.start_year + scenario.years)
        self._paying = [
            {
                place: year >= cohort.retirement_year
                and (scenario.dividend is None or year > cohort.entry_year or year == cohort.last_year)
                for place, cohort in enumerate(scenario.cohorts)
                if cohort.entry_year <= year <= cohort.last_year
            }
            for year in self._years
        ]

    def figures(self, batch: range) -> Iterator[Figures]:
        scenario = self._scenario
        shape = (len(self._years), len(scenario.cohorts), len(batch))
        alive, capital, pensions = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
        own = np.zeros(shape)
        ratios: list[list[float]] = [[] for _ in self._years]
        for column, (number, growth) in enumerate(zip(batch, _growths(scenario, batch), strict=True)):
            try:
                years = [year.settlement.books for year in simulate(_drawn_path(scenario, number, growth))]
            except InputError as error:
                raise InputError(f"path {number + 1}: {error}") from None
            for index, books in enumerate(years[:: scenario.periods_per_year]):
                for row in (row for row in books.accounts if cohort_of(row.account) < len(scenario.cohorts)):
                    cell, opening = (index, cohort_of(row.account), column), row.opening
                    alive[cell] += opening.alive
                    capital[cell] += (opening.capital - opening.contributions + opening.premium_costs) / MONEY
                    pensions[cell] += opening.pensions * scenario.periods_per_year / MONEY
                    if row.account % 2 == 0 and opening.units:
                        # An account that issues all its units anew has no member left whose pension could be followed.
                        earlier = own[:index, cell[1], column]
                        ended = earlier.any() and (not earlier[-1] or row.moves.units_in == opening.units)
                        own[cell] = 0 if ended else opening.pensions / opening.units
                if books.adjustment and books.adjustment.liabilities:
                    ratios[index].append(books.adjustment.funding_ratio / ONE)
        for index, year in enumerate(self._years):
            cohorts = {
                place: CohortFigures(
                    alive[index, place],
                    capital[index, place],
                    *((pensions[index, place], own[index, place]) if on else (None, None)),
                )
                for place, on in self._paying[index].items()
            }
            yield Figures(year, cohorts, np.array(ratios[index]) if scenario.corridor else None)


def _growths(scenario: Scenario, batch: range) -> Floats:
    """By path, year and fund."""
    return np.stack(list(draws.growths(scenario.seed, scenario.market, scenario.years, batch)), axis=1)


def _with_returns(scenario: Scenario, number: int, growth: Floats) -> Scenario:
    funds = tuple(
        replace(fund, returns=fund.returns or tuple(returns))
        for fund, returns in zip(scenario.market.funds, (growth - 1).T.tolist(), strict=True)
    )
    settings = {**scenario.settings, "path": number + 1}
    return replace(scenario, market=replace(scenario.market, funds=funds), settings=settings, document=None)


def _drawn_path(scenario: Scenario, number: int, growth: Floats) -> Scenario:
    seed = int(stream(scenario.seed, "study seed", number).integers(MAX_SEED))
    return replace(_with_returns(scenario, number, growth), seed=seed)


def _history(scenario: Scenario, number: int) -> History:
    """The path's deaths, dealt to members at random, at times that follow a constant force within each year."""
    lots = stream(scenario.seed, "study lots", number)
    order = lots.permutation(len(scenario.members))
    order = order[np.argsort(scenario.members.cohort[order], kind="stable")]
    ends = np.bincount(scenario.members.cohort).cumsum()
    dead, times = [], []
    for cohort, members in zip(scenario.cohorts, np.split(order, ends[:-1]), strict=True):
        q = draws.actual_rates(scenario, cohort)
        yearly = draws.deaths(scenario.seed, cohort.name, len(members), q, range(number, number + 1))
        index = np.repeat(np.arange(len(q)), [int(count[0]) for count in yearly])
        year, rate, part = cohort.entry_year + index, q[index], lots.random(len(index))
        finite = rate < 1
        part[finite] = np.log1p(-part[finite] * rate[finite]) / np.log1p(-rate[finite])
        dead.append(members[: len(index)])
        times.append(np.minimum(year + part, np.nextafter(year + 1.0, 0)))
    member = np.concatenate(dead)
    return History(np.concatenate(times), member, np.full(len(member), Event.DEATH, np.int8))
