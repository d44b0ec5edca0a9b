"""Who gains and who loses by a sharing rule in the first year.

Start with `comparison`, which has `fairness`; `check` is the quick look that every run takes. Both group the members
(`kinds`), open the pool to see what each has at stake (`stakes`), and ask the rule what they can expect (`expected`).
`last_survivors` warns of a loss that comes only in later years.
"""

from simulator.gains.check import COLUMNS, first_year_check
from simulator.gains.comparison import fairness

__all__ = ["COLUMNS", "fairness", "first_year_check"]
