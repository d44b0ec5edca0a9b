"""Sets some rules beside an insured annuity and drawdown, in the same futures. Start with driver.py.

designs.py loads the pools, outside.py has the two designs without one, and cases.py puts them in other markets.
A comparison is a study with more work on each path (work.py): flows.py values what each cohort pays and gets, and
pensions.py follows its pension. jackknife.py averages over the paths, with the control variates of controls.py.
estimates.py makes tables for the groups of groups.py. ranking.py makes those on the certainty equivalent (worth.py),
with the insurer's even rate from even_interest.py. cautions.py has the warnings.
"""

from simulator.drivers.comparisons.driver import compare
from simulator.output.comparison import Comparison, open_comparison

__all__ = ["Comparison", "compare", "open_comparison"]
