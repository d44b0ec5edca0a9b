"""A study of some rules beside an insured annuity and drawdown, and the board paper that tells its results."""

from simulator.drivers.comparisons.driver import compare
from simulator.output.results.comparison import Comparison, open_comparison

__all__ = ["Comparison", "compare", "open_comparison"]
