"""Who gains and who loses by a sharing rule in the first year."""

from simulator.gains.check import COLUMNS, first_year_check
from simulator.gains.comparison import fairness

__all__ = ["COLUMNS", "fairness", "first_year_check"]
