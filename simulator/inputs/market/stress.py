"""Turns the blocks of [[stress]] into stresses, and points to them where listed shocks stand in for one."""

import math
from collections.abc import Mapping
from itertools import accumulate

from simulator.inputs.files import shown, suggest
from simulator.inputs.market.stress_keys import StressKeys
from simulator.inputs.reading import Reading
from simulator.scenario.futures import Stress
from simulator.scenario.model import Market

_DOUBTFUL_GAIN = 0.5
_LEAST_SHOCK = 0.05
_PASSING_YEARS = 3
"""A shock of at least `_LEAST_SHOCK` is a passing one if, within so many years, less than a quarter of it is left."""


def read_stresses(reading: Reading, market: Market, years: int) -> tuple[Stress, ...]:
    """Return the stresses that fall within a run of so many years."""
    _warn_of_passing_shocks(reading)
    start_year = reading.keys.start_year
    stresses = []
    for number, block in enumerate(reading.keys.stress or ()):
        factors = _market_factors(reading, number, block, market)
        if block.mortality is not None and reading.keys.pool.history is not None:
            fault = "a replayed history fixes who dies, so mortality cannot be stressed."
            reading.refuse("stress", number, "mortality", fault=f"{fault} Remove this key, or [pool] history.")
        if block.year < start_year:
            fault = f"{block.year} is before the pool starts. Choose {start_year} or later"
            reading.refuse("stress", number, "year", fault=f"{fault}: in a backtest too, years are the pool's own.")
        elif block.year >= start_year + years:
            last_year = start_year + years - 1
            reading.warnings.append(f"the run ends with {last_year}, so the stress of {block.year} has no effect.")
        else:
            stresses.append(Stress(year=block.year, market=factors, mortality=block.mortality or 1.0))
    return tuple(stresses)


def _market_factors(reading: Reading, number: int, block: StressKeys, market: Market) -> tuple[float, ...]:
    """Return a block's factor on the growth of each fund."""
    names = [fund.name for fund in market.funds]
    changes = block.market if isinstance(block.market, Mapping) else dict.fromkeys(names, block.market or 0.0)
    for name in changes:
        if name not in names:
            remedy = suggest(name, names) if reading.keys.market.funds else "Give one figure, as in market = -0.3."
            reading.refuse("stress", number, "market", fault=f"there is no fund {shown(name)}. {remedy}")
    if (gain := max(changes.values())) >= _DOUBTFUL_GAIN:
        place = reading.origin.place("stress", number, "market")
        reading.warnings.append(f"{place}: {gain:g} is a gain of {gain:.0%}. A crash of 30 % is written -0.3.")
    return tuple(1 + changes.get(name, 0.0) for name in names)


def _warn_of_passing_shocks(reading: Reading) -> None:
    """Warn of the first listed shock that the next ones undo, since the basis takes each of them as lasting."""
    keys = reading.keys.longevity
    if keys is None or keys.shocks is None or not keys.update:
        return
    for index, shock in enumerate(keys.shocks):
        levels = accumulate(keys.shocks[index : index + 1 + _PASSING_YEARS])
        if abs(shock) >= _LEAST_SHOCK and any(abs(level) < abs(shock) / 4 for level in levels):
            year = reading.keys.start_year + index
            reading.warnings.append(
                f"{reading.origin.place('longevity', 'shocks')}: the shock of {year} is soon undone, but the basis "
                "takes each shock as lasting, so pensions swing. For a passing one, such as a pandemic, remove these "
                f"shocks and write [[stress]] with year = {year} and mortality = {math.exp(shock):.3g}."
            )
            return
