"""The file of a statement. Large numbers are decimal text, as many JSON readers would round them."""

from typing import Annotated, Literal

from pydantic import Field

from ledger.manifest import CohortName, Strict

Hash = Annotated[str, Field(pattern=r"^0x[0-9a-f]{64}$")]
Number = Annotated[str, Field(pattern=r"^(0|-?[1-9][0-9]{0,77})$")]


class Row(Strict):
    """One year of a member's."""

    year: int
    cohort: str
    health_class: str
    events: str
    paid_in: str | None
    pension: str | None
    inheritance: str | None
    death_benefit: str | None
    capital: str


class ProvedEntry(Strict):
    """An entry with the hashes that lead from its leaf to its year's root."""

    year: int
    cohort: int
    kind: str
    units: Number
    amount: Number
    salt: Hash
    proof: list[Hash]


class OpenRecord(Strict):
    """A record of the contract that concerns the member, with all its numbers."""

    event: str
    numbers: list[Number]


class ChainYear(Strict):
    """What one year added to the head."""

    root: Hash
    digest: Hash
    """The year's running hash before the first of `records`, and so all of it where there are none."""
    records: list[Hash | OpenRecord]
    """The contract's records from the first that concerns the member: those in the open, the rest as hashes."""


class Statement(Strict):
    """A member's entries, the records of their cohorts, and the way from these to the head."""

    format: Literal[1]
    member: str
    head: Hash
    rows: list[Row]
    entries: list[ProvedEntry]
    terms: list[Number]
    scenario_hash: Hash
    cohorts: list[CohortName]
    years: list[ChainYear]
