"""The file of a statement in format 2 and later.

Large numbers are decimal text, as many JSON readers would round them.
"""

import hashlib
import re
from typing import Annotated, Self

from pydantic import Field

from ledger.hashing import from_hex, to_hex
from ledger.manifest import Strict
from ledger.model.entries import Entry

Hash = Annotated[str, Field(pattern=r"^0x[0-9a-f]{64}$")]
Number = Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,76})$")]
_LONGEST_NAME = 80
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
"""Names that Windows does not allow for a file."""


class Row(Strict):
    """One period of a member's. The last five are factors, and the first of them is the product of the others."""

    year: int
    cohort: str
    health_class: str
    events: str
    paid_in: str | None = None
    pension: str | None = None
    inheritance: str | None = None
    death_benefit: str | None = None
    capital: str
    period: int
    surrender: str | None = None
    change: str | None = None
    change_investment: str | None = None
    change_mortality: str | None = None
    change_basis: str | None = None
    change_rest: str | None = None


class ProvedEntry(Strict):
    """An entry with the hashes that lead from its leaf to its period's root."""

    year: int
    period: int
    cohort: int
    """The number of the account."""
    kind: str
    units: Number
    amount: Number
    number: int
    salt: Hash
    proof: list[Hash]

    @classmethod
    def of(cls, entry: Entry, proof: list[str]) -> Self:
        """Return an entry as a file has it."""
        return cls(
            year=entry.year,
            period=entry.period,
            cohort=entry.account,
            kind=entry.kind,
            units=str(entry.units),
            amount=str(entry.amount),
            number=entry.number,
            salt=to_hex(entry.salt),
            proof=proof,
        )

    def entry(self, member: str) -> Entry:
        """Return the entry that it would be if it were this member's."""
        return Entry(
            year=self.year,
            period=self.period,
            member=member,
            account=self.cohort,
            kind=self.kind,
            units=int(self.units),
            amount=int(self.amount),
            number=self.number,
            salt=from_hex(self.salt),
        )


class ProvedAccount(Strict):
    """An account's figures as the register has them, with the hashes that lead to its period's root."""

    figures: str
    proof: list[Hash]


class ChainLink(Strict):
    """What one settlement added to the head."""

    root: Hash
    digest: Hash


class Statement(Strict):
    """A member's entries from first to last, the figures of their accounts, and the way from these to the head."""

    format: int = Field(ge=2)
    member: str
    head: Hash
    rows: list[Row]
    entries: list[ProvedEntry]
    accounts: list[ProvedAccount]
    periods_per_year: int = Field(ge=1, le=12)
    previous_head: Hash
    """The head before the period of the first entry."""
    periods: list[ChainLink]
    """From that period to the last."""
    seal: Hash | None
    """What the ledger was closed with, if it was."""

    def text(self) -> str:
        """Return the content of its file."""
        return self.model_dump_json(indent=1) + "\n"


def file_name(member: str) -> str:
    """Return a name for a member's files, without a suffix, that is safe on every system and is no other member's.

    A name that needs changing, or that has capital letters, which some systems ignore, gets a part of its hash.
    """
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", member)[:_LONGEST_NAME].strip("-")
    if safe == member == member.lower() and not _DEVICES.fullmatch(safe):
        return safe
    return f"{safe}~{hashlib.sha256(member.encode()).hexdigest()[:8]}"
