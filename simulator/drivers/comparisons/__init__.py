"""Sets some rules beside an insured annuity and drawdown, in the same futures. Start with driver.py.

A comparison is a study with more work on each path (work.py). outside.py has the two designs without a pool.
flows.py values what each cohort pays and gets, and pensions.py follows its pension. estimates.py turns their sums
into tables, with errors from jackknife.py and the insurer's even rate from even_interest.py.
"""

from simulator.drivers.comparisons.driver import compare
from simulator.output.comparison import Comparison, open_comparison

__all__ = ["Comparison", "compare", "open_comparison"]
