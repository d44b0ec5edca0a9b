"""Two constants of the newest format, under the name that they used to have."""

from ledger.formats.two.records import MAX_FUNDS, ONE

__all__ = ["MAX_FUNDS", "ONE"]
