"""Operates a real pool, one period at a time, and writes to its members."""

from simulator.drivers.operation.letter import letters
from simulator.drivers.operation.pool import OperatedPool

__all__ = ["OperatedPool", "letters"]
