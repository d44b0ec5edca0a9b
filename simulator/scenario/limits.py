"""The most that a scenario may ask for. docs/reference/limits.md lists the same figures."""

from ledger.model import records
from simulator.mortality.table import OLDEST

MAX_MEMBERS = 10_000_000
MAX_COHORTS = 20_000
MAX_YEARS = 200
MAX_FUNDS = records.MAX_FUNDS
MAX_AGE = OLDEST
MAX_NAME = 200
MAX_SEED = 2**63 - 1
MAX_AMOUNT = 10**12
"""A member's capital or yearly premium, in the currency."""
MAX_TOTAL = 10**15
"""All capital and premiums together, in the currency."""
MAX_RETURN = 10.0
FIRST_YEAR = 1000
LAST_YEAR = 3000
