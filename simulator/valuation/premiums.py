"""The mathematics of premium dynamics: a premium of 1 rises at each anniversary unless the member declines."""

import math
from bisect import bisect_left

import numpy as np

from simulator import portable
from simulator.mortality.health_course import Array
from simulator.scenario.acceptance import Acceptance


def increase_chances(acceptance: Acceptance, years: int, refusals: int = 0, contract_year: int = 1) -> Array:
    """Return P(k increases so far), with a row for each year from now and a column for each k."""
    allowed = acceptance.most_refusals
    state = np.zeros((allowed + 1, years))  # refusals in a row by increases; in the last row the option is gone
    state[refusals, 0] = 1
    chances = [state.sum(axis=0)]
    for year in range(contract_year + 1, contract_year + years):
        accepting = acceptance.chance(year, np.arange(allowed))
        following = np.zeros_like(state)
        following[0, 1:] = portable.matmul(accepting, state[:-1, :-1])
        following[1:] = (1 - accepting[:, None]) * state[:-1]
        following[-1] += state[-1]
        state = following
        chances.append(state.sum(axis=0))
    return np.array(chances)


def expected_premiums(rate: float, acceptance: Acceptance, years: int) -> Array:
    """Return the expected premium in each contract year from the first, in which it is 1."""
    return portable.matmul(increase_chances(acceptance, years), portable.power(1 + rate, np.arange(years)))


def doubling_years(rate: float) -> tuple[int, int]:
    """Return the first year whose premium is 2, and the first whose mean premium is, if every increase is accepted."""
    growth = math.log1p(rate)
    two = 2 * (1 - 1e-14)  # a tie must not be lost to rounding
    years = range(1, math.ceil(3 / growth))
    premium = bisect_left(years, two, key=lambda year: math.exp((year - 1) * growth))
    total = bisect_left(years, two, key=lambda year: math.expm1(year * growth) / rate / year)
    return years[premium], years[total]
