"""The books of a pool and the rules by which they move: pure, with no clock, chance or I/O.

Start with `transition`, which settles one period for all accounts and is the contract's specification.

- `rules/` has a file for each way to share what the dead release, and `payouts/` one for each way to pay pensions.
- `terms` and `pricing` turn a scenario into what the transition is told. `benefits/` has the annuity factors.
- `arithmetic` lets the same lines count in whole numbers for one path, and in floating point for many.
- `pool` follows single members through the transition, with `holdings`, `moves`, `endings`, `shares` and `checks`.
- `odds` works out what a member can expect from a rule.
"""

from simulator.settlement.holdings import Bookings
from simulator.settlement.notes import corridor_notes
from simulator.settlement.pool import News, OpenPeriod, Pool, Settlement
from simulator.settlement.pricing import Pricing
from simulator.settlement.terms import terms_of

__all__ = ["Bookings", "News", "OpenPeriod", "Pool", "Pricing", "Settlement", "corridor_notes", "terms_of"]
