"""Mortality tables, laws, trends and annuity factors."""

from simulator.mortality.german import SHIPPED
from simulator.mortality.health import Health
from simulator.mortality.table import Table, annuity_factors

__all__ = [
    "SHIPPED",
    "Health",
    "Table",
    "annuity_factors",
]
