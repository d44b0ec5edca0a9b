"""The errors that the simulator raises. It shares them with the ledger, so that a caller catches one family."""

from ledger.errors import CheckError, InputError, SurroundingsError, TontineError, command_line, for_caller

__all__ = ["CheckError", "InputError", "SurroundingsError", "TontineError", "command_line", "for_caller"]
