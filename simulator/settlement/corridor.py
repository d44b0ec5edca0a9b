# OLD-NAME
from simulator.settlement.payouts.corridor import CEILING, first_pension, grow

__all__ = ["CEILING", "first_pension", "grow"]
