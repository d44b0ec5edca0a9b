"""The file of a statement. Large numbers are decimal text, as many JSON readers would round them."""

from typing import Annotated, Literal

from pydantic import Field

from ledger.manifest import CohortName, Strict

Hash = Annotated[str, Field(pattern=r"^0x[0-9a-f]{64}$")]
Number = Annotated[str, Field(pattern=r"^(0|-?[1-9][0-9]{0,77})$")]


class Row(Strict):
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
    year: int
    cohort: int
    kind: str
    units: Number
    amount: Number
    salt: Hash
    proof: list[Hash]


class OpenRecord(Strict):
    event: str
    numbers: list[Number]


class ChainYear(Strict):
    root: Hash
    digest: Hash
    """The year's running hash before the first of `records`, and so all of it where there are none."""
    records: list[Hash | OpenRecord]
    """The contract's records from the first that concerns the member: those in the open, the rest as hashes."""


class Statement(Strict):
    format: Literal[1]
    member: str
    head: Hash
    rows: list[Row]
    entries: list[ProvedEntry]
    terms: list[Number]
    scenario_hash: Hash
    cohorts: list[CohortName]
    years: list[ChainYear]
