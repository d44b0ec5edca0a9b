"""The books and the rules: pure, with no clock, chance or I/O."""

from simulator.settlement.holdings import Bookings
from simulator.settlement.notes import corridor_notes
from simulator.settlement.pool import News, OpenPeriod, Pool, Settlement
from simulator.settlement.pricing import Pricing
from simulator.settlement.terms import terms_of

__all__ = ["Bookings", "News", "OpenPeriod", "Pool", "Pricing", "Settlement", "corridor_notes", "terms_of"]
