"""A study of some rules beside an insured annuity and drawdown, and the board paper that tells its results."""

from simulator.comparisons.driver import compare
from simulator.comparisons.result import Comparison, open_comparison

__all__ = ["Comparison", "compare", "open_comparison"]
