"""What either way of simulating tells the summary about a year. Each array has an entry for each path of a batch."""

from typing import NamedTuple

from simulator.studies.binomial import Counts
from simulator.studies.draws import Floats


class CohortFigures(NamedTuple):
    """As in a run's cohorts.csv, with money in the currency."""

    alive: Counts
    capital: Floats
    pensions: Floats | None
    """None before the cohort's first pension."""
    own_pension: Floats | None
    """That of a member who stays alive in the cohort's first class, in any unit. It is 0 where there is none."""


class Figures(NamedTuple):
    year: int
    cohorts: dict[int, CohortFigures]
    """By their place in the scenario: those between their entry and their last age, even if nobody is left."""
    funding_ratios: Floats | None
    """The corridor's, only of the paths that have pensioners."""
    prices: Floats | float | None = None
    """The price level at the opening, on each path or on all. None without inflation."""
