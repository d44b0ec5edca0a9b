"""The contract's running hash, worked out without a chain."""

from ledger.formats.codec import packing
from ledger.formats.descriptions import NEWEST, Description
from ledger.hashing import ZERO_HASH, keccak, words
from ledger.model.records import Books, Terms


def first_head(terms: Terms, format: Description = NEWEST) -> bytes:
    """Return the head of a new ledger."""
    return keccak(words(format.terms_fields(terms)))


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
