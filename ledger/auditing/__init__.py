"""Replays a run's journal and holds everything else in its folder against it."""

from ledger.auditing.audit import audit
from ledger.auditing.result import Audit

__all__ = ["Audit", "audit"]
