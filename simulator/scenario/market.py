"""Funds, their returns and correlation, and the portfolios made of them."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np

from simulator.files import FileOptions, per_cent_doubt, read_columns, shown, suggest
from simulator.scenario.keys import FundKeys
from simulator.scenario.limits import LAST_YEAR, MAX_RETURN
from simulator.scenario.model import WHOLE_PORTFOLIO, Fund, Market
from simulator.scenario.reading import Fault, Reading

YEAR_WORDS = ("calendar year", "Jahr", "Kalenderjahr", "Geschäftsjahr")
_RETURN_WORDS = ("return", "returns", "annual return", "total return", "Rendite", "Jahresrendite", "Wertentwicklung")


def _funds(reading: Reading) -> Mapping[str, FundKeys]:
    return reading.keys.market.funds or {"market": reading.keys.market}


def _weights(reading: Reading, shares: Mapping[str, float]) -> tuple[int, ...]:
    """Shares as millionths. Rounding the running total keeps their sum whole."""
    funds = _funds(reading)
    for name in shares:
        if name not in funds:
            raise Fault("portfolio", f"there is no fund {shown(name)}. {suggest(name, funds)}")
    totals = list(accumulate((shares.get(name, 0.0) for name in funds), initial=0.0))
    return tuple(high - low for low, high in pairwise(round(total / totals[-1] * WHOLE_PORTFOLIO) for total in totals))


def check_portfolios(reading: Reading) -> None:
    """Note what is wrong in [portfolios], used or not."""
    for name, shares in reading.keys.portfolios.items():
        if name in _funds(reading):
            reading.refuse("portfolios", name, fault="a fund has the same name. Rename one of them.")
        try:
            _weights(reading, shares)
        except Fault as fault:
            reading.refuse("portfolios", name, fault=str(fault))


def portfolio(reading: Reading, chosen: str | Mapping[str, float] | None) -> tuple[int, ...]:
    """The weights of a cohort's `portfolio`: a portfolio's name, a fund's name, or shares of funds."""
    if isinstance(chosen, Mapping):
        return _weights(reading, chosen)
    known = {**{name: {name: 1.0} for name in _funds(reading)}, **reading.keys.portfolios}
    if chosen is None:
        if len(_funds(reading)) > 1:
            raise Fault("portfolio", f"there are several funds, so a portfolio is needed. {suggest('', known)}")
        return (WHOLE_PORTFOLIO,)
    alike = [chosen] if chosen in known else [name for name in known if name.casefold() == chosen.casefold()]
    if len(alike) != 1:
        raise Fault("portfolio", f"there is no portfolio or fund {shown(chosen)}. {suggest(chosen, known)}")
    return _weights(reading, known[alike[0]])


def _correlation(reading: Reading) -> tuple[tuple[float, ...], ...]:
    given, size = reading.keys.market.correlation, len(_funds(reading))
    if not isinstance(given, tuple):
        given = tuple(tuple(1.0 if row == column else given or 0.0 for column in range(size)) for row in range(size))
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


def _read_returns(reading: Reading, source: FileOptions, fund: str) -> tuple[float, ...]:
    """The returns from the first year of the run up to the first year that the file lacks."""
    # One file may serve several funds, with a column named after each.
    name = fund if reading.keys.market.funds and fund != "year" else "return"
    words = {**dict.fromkeys(reading.keys.market.funds or (), ()), "year": YEAR_WORDS, name: _RETURN_WORDS}
    columns = read_columns(source, words, ["year", name], folder=reading.folder, numeric=list(words))
    years, returns = columns.whole("year", 0, LAST_YEAR + 1000, required=True), columns.numbers(name, required=True)
    cells, marked = columns.text(name), columns.in_per_cent(name)
    columns.refuse(
        columns.sound & ~marked & (np.abs(returns) > 1),
        lambda row: (
            f"{name} {cells[row]} would be {returns[row]:.0%}. Write 5 % or 0.05, or head the column '{name} (%)'."
        ),
    )
    columns.refuse(
        columns.sound & ((returns <= -1) | (returns > MAX_RETURN)),
        lambda row: f"{name} {cells[row]} is out of range. A return is above -100 % and at most {MAX_RETURN:.0%}.",
    )
    first: dict[int, int] = {}
    firsts = np.array([first.setdefault(year, row) for row, year in enumerate(years.tolist())], np.int64)
    columns.refuse(
        (years >= 0) & (firsts != np.arange(len(years))),
        lambda row: f"the year {years[row]} is already on line {columns.line(firsts[row])}. Give each year once.",
    )
    if (high := np.flatnonzero(~marked & (np.abs(returns) >= 0.5))).size:
        columns.notes.append(f"{columns.place(high[0])}: a return of {per_cent_doubt(returns[high[0]])}")
    reading.finish(columns)
    start = end = reading.keys.start_year
    while end in first:
        end += 1
    return tuple(float(returns[first[year]]) for year in range(start, end))


def _fund(reading: Reading, name: str, keys: FundKeys, years: int) -> Fund:
    place = ("market", "funds", name, "returns") if reading.keys.market.funds else ("market", "returns")
    source, start = keys.returns, reading.keys.start_year
    returns = _read_returns(reading, source, name) if isinstance(source, FileOptions) else source
    if returns is not None and len(returns) < years:
        holder = source.file if isinstance(source, FileOptions) else "the list"
        shorter = f"set years = {len(returns)} at the top" if returns else "change start_year"
        fault = f"{holder} has no return for {start + len(returns)}, and the run goes from {start} to"
        reading.refuse(*place, fault=f"{fault} {start + years - 1}. Add the missing years, or {shorter}.")
    if isinstance(source, tuple) and max(source, default=0) > 1:
        reading.notes.append(f"{reading.origin.place(*place)}: {max(source):g} is a return of {max(source):.0%}.")
    expected = reading.keys.pool.interest if keys.expected_return is None else keys.expected_return
    return Fund(name, expected, keys.volatility, returns and returns[:years])


def build_market(reading: Reading, years: int) -> Market:
    """The market of a run of so many years."""
    funds = tuple(_fund(reading, name, keys, years) for name, keys in _funds(reading).items())
    given = reading.keys.market.inflation
    inflation = (given,) * years if isinstance(given, float) else given[:years] if isinstance(given, tuple) else None
    return Market(funds, _correlation(reading), inflation)
