"""Finds who gets each letter, and from whom."""

import datetime
import os

from simulator.errors import InputError
from simulator.output.letters import Letterhead, MemberYear, Recipient

_Path = str | os.PathLike[str]


class Addresses:
    """The sender and the recipients of a pool's letters."""

    def __init__(self, payees: _Path | None, sender: _Path | None, *, day: datetime.date, pool_name: str) -> None:
        if payees is not None or sender is not None:
            raise InputError("letters cannot be addressed yet. Leave out --payees and --sender.")
        self.letterhead = Letterhead(day=day, pool_name=pool_name, name=pool_name)

    def recipients(self, year: MemberYear) -> list[Recipient]:
        """Return those who get the letter for an account."""
        return [Recipient()]

    def warnings(self) -> list[str]:
        """Return what keeps a letter from being posted."""
        return []
