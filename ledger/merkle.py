"""Merkle trees in the layout of OpenZeppelin's StandardMerkleTree, so that its library verifies our proofs."""

from bisect import bisect_left
from collections.abc import Iterable

from ledger.hashing import ZERO_HASH, keccak, keccak_256


def leaf_hash(encoded: bytes) -> bytes:
    """Hashed twice, so that no leaf can pose as an inner node."""
    digest: bytes = keccak_256(keccak_256(encoded).digest()).digest()
    return digest


class Tree:
    """A complete binary tree in one list: node i has children 2i + 1 and 2i + 2, and the sorted leaves come last."""

    def __init__(self, leaves: Iterable[bytes]) -> None:
        self._leaves = sorted(leaves)
        end = len(self._leaves) - 1
        nodes = [ZERO_HASH] * end + self._leaves[::-1]
        while end > 0:
            start = end // 2
            pairs = zip(nodes[2 * start + 1 : 2 * end : 2], nodes[2 * start + 2 : 2 * end + 1 : 2], strict=True)
            nodes[start:end] = [keccak_256(a + b if a < b else b + a).digest() for a, b in pairs]
            end = start
        self._nodes = nodes

    @property
    def root(self) -> bytes:
        """Zero where there are no leaves."""
        return self._nodes[0] if self._nodes else ZERO_HASH

    def proof(self, leaf: bytes) -> list[bytes]:
        """The siblings on the way from a leaf of this tree up to the root."""
        index = len(self._nodes) - 1 - bisect_left(self._leaves, leaf)
        siblings = []
        while index > 0:
            siblings.append(self._nodes[index + 1 if index % 2 else index - 1])
            index = (index - 1) // 2
        return siblings


def root_of(leaf: bytes, proof: Iterable[bytes]) -> bytes:
    """The root that a proof leads to."""
    for sibling in proof:
        leaf = keccak(min(leaf, sibling) + max(leaf, sibling))
    return leaf
