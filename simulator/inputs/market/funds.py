"""Funds, their returns and correlation, and the portfolios made of them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate, pairwise, takewhile
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import FileOptions, shown, suggest
from simulator.inputs.keys import FundKeys, ResampleKeys
from simulator.inputs.market.rate_units import Floats
from simulator.inputs.market.returns import Rates, fund_column, read_rates
from simulator.inputs.market.scenario_set import read_scenario_set
from simulator.inputs.reading import Fault, Reading
from simulator.scenario.futures import GivenPaths
from simulator.scenario.glide_paths import GlidePath
from simulator.scenario.model import WHOLE_PORTFOLIO, Cohort, Fund, Market, PastYears

_ONE_PATH = "A study takes them all. A run takes the first, or the one that --path names."


def _funds(reading: Reading) -> Mapping[str, FundKeys]:
    """Return the keys of each fund by its name. Without [market.funds] there is one fund, called "market" here."""
    return reading.keys.market.funds or {"market": reading.keys.market}


def _weights(reading: Reading, shares: Mapping[str, float]) -> tuple[int, ...]:
    """Return shares as millionths. Rounding the running total keeps their sum whole."""
    funds = _funds(reading)
    for name in shares:
        if name not in funds:
            raise Fault("portfolio", f"there is no fund {shown(name)}. {suggest(name, funds)}")
    totals = list(accumulate((shares.get(name, 0.0) for name in funds), initial=0.0))
    rounded = [round(total / totals[-1] * WHOLE_PORTFOLIO) for total in totals]
    return tuple(high - low for low, high in pairwise(rounded))


def check_portfolios(reading: Reading) -> None:
    """Note what is wrong in [portfolios] and [glide_paths], used or not."""
    for name, shares in reading.keys.portfolios.items():
        if name in _funds(reading):
            reading.refuse("portfolios", name, fault="a fund has the same name. Rename one of them.")
        try:
            _weights(reading, shares)
        except Fault as fault:
            reading.refuse("portfolios", name, fault=str(fault))
    for name, by_age in (reading.keys.glide_paths or {}).items():
        if name in _funds(reading) or name in reading.keys.portfolios:
            reading.refuse("glide_paths", name, fault="a fund or a portfolio has the same name. Rename one of them.")
        for age, shares in by_age.items():
            try:
                _weights(reading, shares)
            except Fault as fault:
                reading.refuse("glide_paths", name, age, fault=str(fault))


class Investment(NamedTuple):
    """How a cohort invests, as in the fields of `Cohort`."""

    portfolio: tuple[int, ...]
    glide_path: GlidePath | None = None

    @classmethod
    def of(cls, cohort: Cohort) -> "Investment":
        """Return that of a cohort."""
        return cls(portfolio=cohort.portfolio, glide_path=cohort.glide_path)

    def is_that_of(self, cohort: Cohort) -> bool:
        """Return whether a cohort invests in this way. Glide paths match by name, as a widow is at the end of hers."""
        if self.glide_path and cohort.glide_path:
            return self.glide_path.name == cohort.glide_path.name
        return self == Investment.of(cohort)


def investment(reading: Reading, chosen: str | Mapping[str, float] | None) -> Investment:
    """Return what a cohort's `portfolio` means: the name of a portfolio, a glide path or a fund, or shares of funds."""
    if isinstance(chosen, Mapping):
        return Investment(_weights(reading, chosen))
    fixed = {name: {name: 1.0} for name in _funds(reading)} | reading.keys.portfolios
    glide_paths = reading.keys.glide_paths or {}
    known = [*fixed, *glide_paths]
    if chosen is None:
        if len(_funds(reading)) > 1:
            raise Fault("portfolio", f"there are several funds, so a portfolio is needed. {suggest('', known)}")
        return Investment((WHOLE_PORTFOLIO,))
    alike = [chosen] if chosen in known else [name for name in known if name.casefold() == chosen.casefold()]
    if len(alike) != 1:
        raise Fault("portfolio", f"there is no portfolio or fund {shown(chosen)}. {suggest(chosen, known)}")
    name = alike[0]
    if name in fixed:
        return Investment(_weights(reading, fixed[name]))
    if reading.keys.corridor:
        fault = f"the corridor has one fund for all ages, so nobody can follow the glide path {shown(name)}."
        raise Fault("portfolio", f"{fault} Give all the same portfolio, or change the rule.")
    portfolios = tuple(_weights(reading, shares) for shares in glide_paths[name].values())
    path = GlidePath(name=name, ages=tuple(map(int, glide_paths[name])), portfolios=portfolios)
    return Investment(portfolio=portfolios[-1], glide_path=path)


def _correlation(reading: Reading) -> tuple[tuple[float, ...], ...]:
    """Return the funds' correlation matrix, and refuse one that no funds can have."""
    given = reading.keys.market.correlation
    size = len(_funds(reading))
    if not isinstance(given, tuple):
        of_pairs = given or 0.0
        given = tuple(tuple(1.0 if row == column else of_pairs for column in range(size)) for row in range(size))
    if len(given) != size or any(len(row) != size for row in given):
        fault = f"the matrix does not fit the funds. Give {size} rows of {size} numbers, or one number for all pairs."
    elif not np.array_equal(given, np.transpose(given)) or np.any(np.diagonal(given) != 1):
        fault = "this is no correlation matrix. Make it symmetric, with 1 on its diagonal."
    elif (lowest := np.linalg.eigvalsh(given)[0]) < -1e-12:
        fault = (
            "no funds can have these correlations: the matrix is not positive semi-definite "
            f"(its lowest eigenvalue is {lowest:.3g}). Move them towards 0."
        )
    else:
        return given
    reading.refuse("market", "correlation", fault=fault)
    return ()


def _covering(
    reading: Reading, given: Rates | tuple[float, ...], holder: str, run: range, *place: str
) -> tuple[float, ...]:
    """Return the rate of each year of the run. Refuse a list or a file that lacks one."""
    if isinstance(given, Rates):
        covered = list(takewhile(given.years.__contains__, run))
        given = tuple(given.yearly(year) for year in covered)
    if len(given) < len(run):
        shorter = f"set years = {len(given)} at the top" if given else "change start_year"
        what = "return" if place[-1] == "returns" else place[-1]
        fault = f"{holder} has no {what} for {run[len(given)]} as a whole, and the run goes from {run[0]} to {run[-1]}."
        reading.refuse(*place, fault=f"{fault} Add what is missing, or {shorter}.")
    return given[: len(run)]


def _fund(reading: Reading, name: str, keys: FundKeys, rates: Rates | None, run: range) -> Fund:
    """Return one fund, with the returns that its list or its file gives. `rates` are those of the file."""
    place = ("market", "funds", name, "returns") if reading.keys.market.funds else ("market", "returns")
    expected = reading.keys.pool.interest if keys.expected_return is None else keys.expected_return
    fund = Fund(name=name, expected_return=expected, volatility=keys.volatility)
    source = keys.returns
    periods = reading.keys.pool.periods_per_year
    if isinstance(source, tuple):
        if max(source, default=0) > 1:
            reading.notes.append(f"{reading.origin.place(*place)}: {max(source):g} is a return of {max(source):.0%}.")
        return replace(fund, returns=_covering(reading, source, "the list", run, *place))
    if source is None or rates is None:
        return fund
    fund = replace(fund, returns=_covering(reading, rates, source.file, run, *place))
    if periods == 1 or all(len(parts) == 1 for parts in rates.years.values()):
        return fund
    return replace(fund, period_returns=tuple(rate for year in rates.years for rate in rates.per_period(year, periods)))


def _with_inflation_column(reading: Reading, source: FileOptions) -> FileOptions:
    """Return the file's options, with the heading that [market] inflation names."""
    heading = reading.keys.market.inflation
    if not isinstance(heading, str):
        return source
    return source.model_copy(update={"columns": {**(source.columns or {}), "inflation": heading}})


def _inflation(reading: Reading, run: range, of_returns: tuple[FileOptions, str] | None) -> tuple[float, ...] | None:
    """Return each year's inflation. `of_returns` is a returns file that has such a column, with its fund's column."""
    given = reading.keys.market.inflation
    place = ("market", "inflation")
    if isinstance(given, float):
        given = (given,) * len(run)
    if isinstance(given, tuple):
        return _covering(reading, given, "the list", run, *place)
    if isinstance(given, FileOptions):
        return _covering(reading, read_rates(reading, given, "inflation", "inflation", run), given.file, run, *place)
    if of_returns is None:
        if given is not None:
            fault = f"{shown(given)} names a column of the returns file, but there is none."
            reading.refuse(*place, fault=f"{fault} Give a rate, such as 0.02, or a file: {{ file = ... }}.")
        return None
    source, owner = of_returns
    try:
        rates = read_rates(reading, source, "returns", "inflation", run, owner)
    except InputError as error:
        if given is not None or "inflation" in (source.columns or {}):
            raise
        reading.warnings.append(f"the inflation in {source.file} is left out, so there are no real amounts: {error}")
        return None
    return _covering(reading, rates, source.file, run, *place)


def _history(reading: Reading, keys: FileOptions, key: str) -> tuple[list[int], Floats]:
    """Return the years that all of a file's columns cover, and their rates. Refuse years with a gap.

    The rates have a row for each fund, and then one for inflation if it comes from this file.
    """
    names = [fund_column(reading, fund) for fund in _funds(reading)]
    source = _with_inflation_column(reading, keys)
    owner = names[0] if len(names) == 1 else None
    series = [read_rates(reading, source, key, name, None, owner) for name in names]
    if series[0].has_inflation and isinstance(reading.keys.market.inflation, str | None):
        series.append(read_rates(reading, source, key, "inflation", None, owner))
    years = sorted(set.intersection(*(set(rates.years) for rates in series)))
    if gap := next((year + 1 for year, later in pairwise(years) if later > year + 1), None):
        fault = f"{keys.file} lacks a rate for {gap}. Add it, or choose years that follow each other with `rows`."
        reading.refuse("market", key, fault=fault)
    reading.problems.check()
    return years, np.array([[rates.yearly(year) for year in years] for rates in series])


def _spreads_and_correlation(returns: Floats) -> tuple[Floats, Floats]:
    """Return the standard deviations and the correlation of the log returns. `returns` has a row for each fund."""
    logs = portable.log1p(returns)
    spreads = np.where(np.ptp(logs, axis=1) > 0, logs.std(axis=1), 0.0)
    scores = (logs - logs.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, np.inf)[:, None]
    correlation = portable.matmul(scores, scores.T) / returns.shape[1]
    np.fill_diagonal(correlation, 1)
    return spreads, correlation


def _fitted(reading: Reading, table: Floats, run: range) -> Market:
    """Return a market with the means, spreads and correlation of a table like that of `_history`."""
    returns = table[: len(_funds(reading))]
    spreads, correlation = _spreads_and_correlation(returns)
    funds = tuple(
        Fund(name=name, expected_return=mean, volatility=spread)
        for name, mean, spread in zip(_funds(reading), returns.mean(axis=1).tolist(), spreads.tolist(), strict=True)
    )
    return Market(
        funds=funds,
        correlation=tuple(map(tuple, correlation.tolist())),
        inflation=None if len(table) > len(funds) else _inflation(reading, run, None),
    )


def _resampled(reading: Reading, keys: ResampleKeys, run: range) -> Market:
    """Return a market that draws from the years which all columns cover."""
    years, table = _history(reading, keys, "resample")
    if len(years) <= keys.block:
        fault = f"{keys.file} covers {len(years)} whole years, which must be more than a block of {keys.block}."
        reading.refuse("market", "resample", fault=f"{fault} Add years, or lower block.")
    reading.problems.check()
    funds = len(_funds(reading))
    with_inflation = len(table) > funds
    what = "returns and inflation" if with_inflation else "returns"
    reading.notes.append(f"{what} are drawn from {years[0]} to {years[-1]}, in blocks of {keys.block} years.")
    past = PastYears(
        returns=tuple(map(tuple, table[:funds].T.tolist())),
        inflation=tuple(table[-1].tolist()) if with_inflation else None,
        block=keys.block,
    )
    return replace(_fitted(reading, table, run), past=past)


def _backtested(reading: Reading, keys: FileOptions, run: range) -> Market:
    """Return a market with a path for each year of a history that has enough years after it."""
    years, table = _history(reading, keys, "backtest")
    if len(years) < len(run):
        fault = f"{keys.file} covers {len(years)} whole years, and the run has {len(run)}."
        remedy = f"Add years, or set years = {max(len(years) // 2, 1)} at the top. Each year fewer gives a start more."
        reading.refuse("market", "backtest", fault=f"{fault} {remedy}")
    reading.problems.check()
    given = GivenPaths(
        rates=sliding_window_view(table, len(run), axis=1).T.copy(),
        has_inflation=len(table) > len(_funds(reading)),
        first_start=years[0],
    )
    reading.notes.append(
        f"the backtest has the starts {years[0]} to {years[len(given) - 1]}, each of {len(run)} years. {_ONE_PATH}"
    )
    return replace(_fitted(reading, table, run), given=given).on_path(0)


def _of_scenario_set(reading: Reading, keys: FileOptions, run: range) -> Market:
    """Return a market with the paths of a file."""
    names = [fund_column(reading, fund) for fund in _funds(reading)]
    wants_inflation = isinstance(reading.keys.market.inflation, str | None)
    rates = read_scenario_set(reading, _with_inflation_column(reading, keys), names, run, wants_inflation)
    given = GivenPaths(rates=rates, has_inflation=rates.shape[2] > len(names))
    reading.notes.append(f"the number of paths in {PureWindowsPath(keys.file).name} is {len(given):,}. {_ONE_PATH}")
    table = rates.reshape(-1, rates.shape[2]).T
    return replace(_fitted(reading, table, run), given=given).on_path(0)


def build_market(reading: Reading, years: int) -> Market:
    """Return the market of a run of so many years."""
    run = range(reading.keys.start_year, reading.keys.start_year + years)
    if reading.keys.market.resample is not None:
        return _resampled(reading, reading.keys.market.resample, run)
    if reading.keys.market.backtest is not None:
        return _backtested(reading, reading.keys.market.backtest, run)
    if reading.keys.market.paths is not None:
        return _of_scenario_set(reading, reading.keys.market.paths, run)
    funds = []
    with_inflation = None  # the first returns file that has a column of inflation, and its fund's column
    for name, keys in _funds(reading).items():
        rates = None
        if isinstance(keys.returns, FileOptions):
            column = fund_column(reading, name)
            source = keys.returns if with_inflation else _with_inflation_column(reading, keys.returns)
            rates = read_rates(reading, source, "returns", column, run, column)
            if with_inflation is None and rates.has_inflation:
                with_inflation = (source, column)
        funds.append(_fund(reading, name, keys, rates, run))
    reading.problems.check()
    return Market(
        funds=tuple(funds), correlation=_correlation(reading), inflation=_inflation(reading, run, with_inflation)
    )
