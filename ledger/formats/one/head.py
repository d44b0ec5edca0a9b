"""The contract's running hash, recomputed without a chain."""

from collections.abc import Iterable
from typing import Any

from ledger.folder import json_hash
from ledger.formats.one.records import Record, Terms, flat
from ledger.hashing import ZERO_HASH, keccak, words


def manifest_hash(scenario_hash: bytes, cohorts: Any) -> int:
    """What the terms commit to: the scenario with its seed, and the cohorts' names and years of birth."""
    return int.from_bytes(keccak(scenario_hash + json_hash(cohorts)))


def record_hash(record: Record) -> bytes:
    """Return the hash of one record of the contract."""
    return keccak(words(flat(record)))


def year_digest(record_hashes: Iterable[bytes], digest: bytes = ZERO_HASH) -> bytes:
    """Return a year's running hash, once these records have been added to `digest`."""
    for hashed in record_hashes:
        digest = keccak(digest + hashed)
    return digest


def final_head(terms: Terms, years: Iterable[tuple[bytes, bytes]]) -> bytes:
    """The head of a closed ledger, from each year's register root and digest."""
    head = keccak(words(terms))
    for year, (root, digest) in enumerate(years, terms.start_year):
        head = keccak(head + words([year]) + root + digest)
    return keccak(head)
