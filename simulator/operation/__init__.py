"""Operates a real pool, one period at a time, and writes to its members."""

from simulator.operation.letter import letters
from simulator.operation.pool import OperatedPool

__all__ = ["OperatedPool", "letters"]
