"""The contract's running hash, worked out without a chain."""

from collections.abc import Iterable, Sequence

from ledger.formats.codec import packing
from ledger.formats.descriptions import NEWEST, Description
from ledger.hashing import ZERO_HASH, from_hex, keccak, words
from ledger.model.records import Books, Opened, Settled, Terms

# What sets these two steps of the head apart from all others.
_OPENED = 1
_HANDED_OVER = 2


def first_head(terms: Terms, format: Description = NEWEST) -> bytes:
    """Return the head of a new ledger."""
    return keccak(words(format.terms_fields(terms)))


def opening_digest(terms: Terms, rows: Iterable[Opened | Settled], format: Description) -> bytes:
    """Return the hash of the terms, and of all that the contract is told about the accounts at an opening."""
    sealed = ZERO_HASH
    for row in rows:
        for word in packing.on_page(Opened(row.account, row.moves, row.basis), format):
            sealed = keccak(sealed + word.to_bytes(32))
    return keccak(keccak(words(format.terms_fields(terms))) + sealed)


def opened_head(head: bytes, serial: int, root: bytes, digest: bytes) -> bytes:
    """Return the head once a period is open, in a format that binds the opening."""
    return keccak(head + words([_OPENED, serial]) + root + digest)


def handed_head(head: bytes, operator: str) -> bytes:
    """Return the head once the ledger is handed to the key with this address."""
    return keccak(head + words([_HANDED_OVER]) + _as_word(operator))


def period_digest(books: Books, format: Description = NEWEST) -> bytes:
    """Return the hash of all that the contract was told in a period, and of all that it worked out."""
    opening_hash = ZERO_HASH
    settlement_hash = ZERO_HASH
    for row in books.accounts:
        for word in packing.on_page(row, format):
            if packing.is_of_opening(word, format):
                opening_hash = keccak(opening_hash + word.to_bytes(32))
            else:
                settlement_hash = keccak(settlement_hash + word.to_bytes(32))
        settlement_hash = keccak(settlement_hash + words(packing.result(row, format)))

    growth, *rest_of_outcome = packing.outcome_fields(books.outcome, format)
    terms_and_outcome = words(format.terms_fields(books.terms)) + words(growth) + words(rest_of_outcome)
    digest = keccak(terms_and_outcome + opening_hash + settlement_hash)
    if books.adjustment and books.reserves:
        adjustment = books.adjustment[: format.lengths.adjustment]
        reserves = books.reserves[: format.lengths.reserves]
        digest = keccak(digest + words(adjustment) + words(reserves))
    return digest


def next_head(head: bytes, serial: int, root: bytes, digest: bytes) -> bytes:
    """Return the head once a period is settled, with this root of the register."""
    return keccak(head + words([serial]) + root + digest)


def closed_head(head: bytes, seal: bytes) -> bytes:
    """Return the head once the ledger is closed."""
    return keccak(head + seal)


def balances_hash(balances: Iterable[tuple[int, Sequence[int]]]) -> bytes:
    """Return the hash that the contract keeps of its accounts' numbers and packed balances."""
    running = ZERO_HASH
    for account, balance in balances:
        running = keccak(running + words([account, *balance]))
    return running


def succession_seal(successor: str) -> bytes:
    """Return the seal with which a ledger is closed in favour of the contract at this address."""
    return _as_word(successor)


def _as_word(address: str) -> bytes:
    return from_hex(address).rjust(32, b"\0")
