"""Merkle trees in the layout of OpenZeppelin's StandardMerkleTree, so that its library verifies our proofs."""

from bisect import bisect_left
from collections.abc import Iterable

from ledger.hashing import ZERO_HASH, keccak, keccak_256


def leaf_hash(encoded: bytes) -> bytes:
    """Return the leaf of some bytes. They are hashed twice, so that no leaf can pose as an inner node."""
    digest: bytes = keccak_256(keccak_256(encoded).digest()).digest()
    return digest


class Tree:
    """A complete binary tree in one list: node i has children 2i + 1 and 2i + 2, and the sorted leaves come last."""

    def __init__(self, leaves: Iterable[bytes]) -> None:
        self._leaves = sorted(leaves)
        inner_nodes = len(self._leaves) - 1
        nodes = [ZERO_HASH] * inner_nodes + self._leaves[::-1]
        # The nodes from `end` on are known. Each round hashes all whose two children are among them.
        end = inner_nodes
        while end > 0:
            start = end // 2
            left_children = nodes[2 * start + 1 : 2 * end : 2]
            right_children = nodes[2 * start + 2 : 2 * end + 1 : 2]
            nodes[start:end] = [
                keccak_256(left + right if left < right else right + left).digest()
                for left, right in zip(left_children, right_children, strict=True)
            ]
            end = start
        self._nodes = nodes

    @property
    def root(self) -> bytes:
        """The hash at the top, which is zero where there are no leaves."""
        return self._nodes[0] if self._nodes else ZERO_HASH

    def proof(self, leaf: bytes) -> list[bytes]:
        """Return the siblings on the way from a leaf of this tree up to the root."""
        index = len(self._nodes) - 1 - bisect_left(self._leaves, leaf)
        siblings = []
        while index > 0:
            sibling = index + 1 if index % 2 else index - 1
            siblings.append(self._nodes[sibling])
            index = (index - 1) // 2
        return siblings


def root_of(leaf: bytes, proof: Iterable[bytes]) -> bytes:
    """Return the root that a proof leads to."""
    node = leaf
    for sibling in proof:
        node = keccak(min(node, sibling) + max(node, sibling))
    return node
