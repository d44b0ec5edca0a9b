"""The mathematics of mortality. Nothing here reads a user's file; `simulator.inputs.tables` does that.

Start with `table`. `derived`, `generations` and `trends` are further kinds of table, `laws` and `tail` give rates
where none are listed, and `german` has the shipped tables. `health` is the health model, `health_course` follows a
cohort through it, and `health_basis` prices the pool's health classes from that.
"""

from simulator.mortality.german import SHIPPED
from simulator.mortality.health import Health
from simulator.mortality.table import Table, annuity_factors

__all__ = [
    "SHIPPED",
    "Health",
    "Table",
    "annuity_factors",
]
