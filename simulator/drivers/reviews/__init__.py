"""Sets the deaths of a run or an operated pool against those that its tables expected. Start with driver.py.

basis.py finds each cohort's table, exposure.py counts lives and deaths, experience.py sums and judges them, and
scales.py turns the judgement into keys of the scenario.
"""

from simulator.drivers.reviews.driver import review

__all__ = ["review"]
