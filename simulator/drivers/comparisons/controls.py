"""Control variates: functions of a path's returns and trend whose true means are known to be 0.

Where their means over the simulated paths are not 0, these paths were luckier or unluckier than the average, and
jackknife.py corrects for that. Each control looks at one window of years.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from simulator.drivers.studies import draws
from simulator.drivers.studies.draws import Floats
from simulator.scenario import WHOLE_PORTFOLIO, Market, Members, Scenario

_FEWEST_PATHS = 100
_PATHS_FOR_EACH = 15
"""Fitting a control takes so many paths. With fewer, it adds more noise than it removes."""
_FOR_EACH_WINDOW = 3
_MOST_WINDOWS = 8
_WIDEST = 1.2
"""The most that a control's logarithm may spread. Beyond it a few paths would decide the fit."""
_YEARS_OF_PREMIUMS = 10
"""In the pool's mean portfolio, a premium counts like so much capital."""


class Controls:
    """The controls of one scenario, as many as the number of paths can fit. Given paths have none."""

    def __init__(self, scenario: Scenario, members: Members, paths: int, risk_aversion: float) -> None:
        self._yearly = replace(scenario, periods_per_year=1, start_period=1, stress=())
        self._power = max(risk_aversion - 1, 1)
        """A utility goes with the cumulative growth to the minus this."""
        has_known_law = scenario.market.given is None
        self._most = paths // _PATHS_FOR_EACH if paths >= _FEWEST_PATHS and has_known_law else 0
        windows = min(self._most // _FOR_EACH_WINDOW, _MOST_WINDOWS)
        # Early years have more pensions, so their windows are shorter.
        starts = np.linspace(0, 1, windows, endpoint=False) ** 1.5 * scenario.years
        self._starts = np.unique(starts.astype(np.int64))
        self._portfolio = _mean_portfolio(scenario, members)

    def of(self, batch: range) -> Floats:
        """Return the controls by path and control."""
        if not self._most:
            return np.empty((len(batch), 0))
        rows = (row for by_year in self._by_year(batch) for row in np.add.reduceat(by_year, self._starts))
        return np.array(list(islice(rows, self._most))).reshape(-1, len(batch)).T

    def _by_year(self, batch: range) -> Iterator[Floats]:
        """Yield figures with a mean of 0, by year and path. The most useful come first."""
        scenario = self._yearly
        market = scenario.market
        covariance = _covariance(market)
        by_fund: list[Floats] = []
        if market.past is not None or covariance.any():
            growth = np.array([year.growth[0] for year in draws.market_years(scenario, batch)])
            surprises = np.log(growth) - _mean_log_growth(market)
            if market.past is None:
                surprises = surprises * (covariance.diagonal() > 0)
            walk = np.einsum("ypf,yf->yp", surprises, self._portfolio).cumsum(axis=0)
            yield walk
            if market.past is None:
                variance = np.einsum("yf,fg,yg->y", self._portfolio, covariance, self._portfolio).cumsum()
                yield from self._powers(walk, variance[:, None])
            by_fund = list(np.moveaxis(surprises.cumsum(axis=0), -1, 0))
        trend = scenario.longevity
        if trend is not None and trend.shocks is None and trend.volatility:
            yield draws.level_steps(scenario, batch).cumsum(axis=0)
        if len(by_fund) > 1:
            yield from by_fund

    def _powers(self, walk: Floats, variance: Floats) -> Iterator[Floats]:
        """Yield two powers of the cumulative growth, less their means. The walk is normal with this variance."""
        power = _WIDEST / np.maximum(np.sqrt(variance), _WIDEST / self._power)
        for exponent in (-power, -power / 2):
            yield np.expm1(exponent * walk - exponent**2 * variance / 2)


def _covariance(market: Market) -> Floats:
    """Return that of the funds' log-returns under the lognormal law. A fund that lists its returns has none."""
    volatility = np.array([fund.volatility if fund.returns is None else 0.0 for fund in market.funds])
    covariance: Floats = np.outer(volatility, volatility) * np.array(market.correlation)
    return covariance


def _mean_log_growth(market: Market) -> Floats:
    """Return it for each fund whose returns are drawn."""
    if market.past is not None:
        of_past: Floats = np.log1p(market.past.returns).mean(axis=0)
        return of_past
    return np.array([np.log1p(fund.expected_return) - fund.volatility**2 / 2 for fund in market.funds])


def _mean_portfolio(scenario: Scenario, members: Members) -> Floats:
    """Return by year and fund roughly how the members' money is invested."""
    own_money = members.capital.astype(float) + _YEARS_OF_PREMIUMS * members.premium.astype(float)
    money = np.bincount(members.cohort, own_money, len(scenario.cohorts))
    years = range(scenario.start_year, scenario.start_year + scenario.years)
    weights = np.array([[cohort.portfolio_in(year) for cohort in scenario.cohorts] for year in years])
    mean: Floats = np.average(weights, axis=1, weights=money) / WHOLE_PORTFOLIO
    return mean
