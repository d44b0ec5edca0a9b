"""The contract's running hash, worked out without a chain."""

from ledger.formats.codec import packing
from ledger.hashing import ZERO_HASH, keccak, words
from ledger.model.records import Books, Terms


def first_head(terms: Terms) -> bytes:
    """The head of a new ledger."""
    return keccak(words(terms))


def period_digest(books: Books) -> bytes:
    """The hash of all that the contract was told in a period, and of all that it worked out."""
    sealed = worked_out = ZERO_HASH
    for row in books.accounts:
        for word in packing.on_page(row):
            if packing.is_sealed(word):
                sealed = keccak(sealed + word.to_bytes(32))
            else:
                worked_out = keccak(worked_out + word.to_bytes(32))
        worked_out = keccak(worked_out + words(packing.result(row)))
    digest = keccak(words([*books.terms, *packing.outcome_words(books.outcome)]) + sealed + worked_out)
    if books.adjustment and books.reserves:
        digest = keccak(digest + words([*books.adjustment, *books.reserves]))
    return digest


def next_head(head: bytes, serial: int, root: bytes, digest: bytes) -> bytes:
    """The head once a period is settled, with this root of the register."""
    return keccak(head + words([serial]) + root + digest)


def closed_head(head: bytes, seal: bytes) -> bytes:
    """The head once the ledger is closed."""
    return keccak(head + seal)
