"""The whole audit: the ledger's checks, and those that derive again all that the ledger was told."""

from simulator.auditing.checks import audit

__all__ = ["audit"]
