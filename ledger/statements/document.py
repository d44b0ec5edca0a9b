"""The file of a statement in format 2 and later.

Large numbers are decimal text, as many JSON readers would round them. A field that came with format 3 is written only
where it is set, so that a statement of format 2 keeps its bytes.
"""

import hashlib
import re
from itertools import takewhile
from typing import Annotated, Self

from pydantic import ConfigDict, Field

from ledger.hashing import from_hex, to_hex
from ledger.manifest import Strict
from ledger.model.entries import NO_DATE, Entry

Hash = Annotated[str, Field(pattern=r"^0x[0-9a-f]{64}$")]
Address = Annotated[str, Field(pattern=r"^0x[0-9a-f]{40}$")]
Number = Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,76})$")]
_LONGEST_NAME = 80
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")
"""Names that Windows does not allow for a file."""


class Row(Strict):
    """One period of a member's. The five `change` fields are factors, and the first is the product of the others.

    A column of money that a kind of entry names needs no field: a row takes any further cell.
    """

    model_config = ConfigDict(extra="allow")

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
    # These came with format 3.
    settled: bool = True
    dates: str = ""
    growth: str | None = None
    costs: str | None = None


FIELDS_OF_FORMAT_2 = tuple(takewhile("settled".__ne__, Row.model_fields))
"""The fields that every row writes, even where they are empty."""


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
    date: int = NO_DATE

    @classmethod
    def of(cls, entry: Entry, proof: list[str]) -> Self:
        """Return an entry as a file has it."""
        dated = {"date": entry.date} if entry.date else {}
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
            **dated,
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
            date=self.date,
        )


class ProvedAccount(Strict):
    """An account's figures as the register has them, with the hashes that lead to its period's root."""

    figures: str
    proof: list[Hash]


class OpeningLink(Strict):
    """What an opening of format 3 added to the head."""

    root: Hash
    digest: Hash


class ChainLink(Strict):
    """What one period added to the head, in the order of these fields."""

    upgrade: Hash | None = None
    """What the ledger of format 2 was closed with, if the pool was upgraded in this period."""
    opening: OpeningLink | None = None
    hand_overs: list[Address] = Field(default_factory=list)
    root: Hash | None = None
    digest: Hash | None = None
    """These two are the settlement's, and so the period that is open has neither."""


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
        return self.model_dump_json(indent=1, exclude_unset=True) + "\n"


def file_name(member: str) -> str:
    """Return a name for a member's files, without a suffix, that is safe on every system and is no other member's.

    A name that needs changing, or that has capital letters, which some systems ignore, gets a part of its hash.
    """
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", member)[:_LONGEST_NAME].strip("-")
    if safe == member == member.lower() and not _DEVICES.fullmatch(safe):
        return safe
    return f"{safe}~{hashlib.sha256(member.encode()).hexdigest()[:8]}"
