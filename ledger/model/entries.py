"""What a period's root commits to: members' entries, the totals of erased ones, and each account's figures."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from ledger.folder import json_hash
from ledger.hashing import keccak, keccak_256, words
from ledger.merkle import Tree, leaf_hash, root_of


class Kind(NamedTuple):
    """A kind of entry."""

    code: int
    """Its number in a leaf."""
    direction: int
    """Whether its units come to the member or go from them."""


KINDS = {
    "leave": Kind(1, -1),
    "void": Kind(2, -1),
    "arrive": Kind(3, 1),
    "entry": Kind(0, 1),
    "premium": Kind(4, 1),
    "spouse_death": Kind(8, 0),
    "to_spouse": Kind(9, -1),
    "to_member": Kind(10, -1),
    "kept": Kind(11, 1),
    "death": Kind(5, -1),
    "exit": Kind(6, -1),
    "surrender": Kind(12, -1),
    "erased": Kind(13, -1),
    "fresh": Kind(7, 1),
    "balance": Kind(14, 0),
}
"""In the order in which they are numbered within a period. Nothing comes after an entry that ends a holding."""
ORDER = {kind: place for place, kind in enumerate(KINDS)}
AT_OPENING = ("leave", "void", "arrive", "entry", "premium")
ENTRY_TYPES = ("uint256", "uint256", "uint256", "uint8", "string", "uint256", "uint256", "uint256", "bytes32")
"""The ABI types of an entry's leaf: year, period, account, kind, member, units, amount, number, salt."""
_STRING_OFFSET = 32 * len(ENTRY_TYPES)


class Entries(NamedTuple):
    """Changes of one kind to members' holdings, as columns."""

    kind: str
    members: Sequence[str]
    accounts: Sequence[int]
    units: Sequence[int]
    amounts: Sequence[int]
    forgotten: bool = False
    """Whether they would show what was erased earlier, and so may only ever be stored as totals."""


class Entry(NamedTuple):
    """One change to one member's holding."""

    year: int
    period: int
    member: str
    account: int
    kind: str
    units: int
    amount: int
    number: int
    """Its place among the member's entries, from 1. A `balance` repeats the number of the entry before it."""
    salt: bytes

    def leaf(self) -> bytes:
        """The hash that the period's root commits to."""
        alone = Entries(self.kind, [self.member], [self.account], [self.units], [self.amount])
        return entry_leaves(self.year, self.period, alone, [self.number], [self.salt])[0]


def entry_leaves(year: int, period: int, batch: Entries, numbers: Sequence[int], salts: Iterable[bytes]) -> list[bytes]:
    """The leaves of a batch. It ABI-encodes by hand, as there can be millions; a test holds it against eth-abi."""
    code, names = KINDS[batch.kind].code, list(map(str.encode, batch.members))
    starts = {account: words([year, period, account, code, _STRING_OFFSET]) for account in set(batch.accounts)}
    sizes = list(map(len, names))
    columns = (
        map(starts.__getitem__, batch.accounts),
        *map(_words, (batch.units, batch.amounts, numbers)),
        salts,
        _words(sizes),
        names,
        map({size: bytes(-size % 32) for size in set(sizes)}.__getitem__, sizes),
    )
    return [keccak_256(keccak_256(text).digest()).digest() for text in map(b"".join, zip(*columns, strict=True))]


def _words(numbers: Sequence[int]) -> Iterator[bytes]:
    """A column often has one value throughout."""
    if numbers and numbers.count(numbers[0]) == len(numbers):
        return repeat(numbers[0].to_bytes(32), len(numbers))
    return map(int.to_bytes, numbers, repeat(32))


class Total(NamedTuple):
    """What is left of the entries of one period, account and kind that were erased at one settlement."""

    erased_in: int
    erased_in_period: int
    year: int
    period: int
    account: int
    kind: str
    entries: int
    units: int
    amount: int

    def leaf(self) -> bytes:
        """It has nine words, and an entry has at least ten, so neither can pose as the other."""
        return leaf_hash(words([*self[:5], KINDS[self.kind].code, *self[6:]]))


class AccountFigures(NamedTuple):
    """All that a member's statement needs to know of their account in one period. An audit holds it against the logs.

    Money is in millionths. The last five are the fixed-point factors of a pension that was fixed anew.
    """

    year: int
    period: int
    periods_per_year: int
    account: int
    cohort: str
    birth_year: int
    units: int = 0
    pensions: int = 0
    inheritance: int = 0
    death_benefits: int = 0
    ended_units: int = 0
    kept_units: int = 0
    """The units that share in the inheritance and the closing capital, before anyone surrenders."""
    closing_capital: int = 0
    closing_units: int = 0
    worth: int | None = 0
    slack: int = 0
    premium_share: int = 0
    pension_price: int = 0
    closing_worth: int = 0
    """These five say what the units are worth, as the functions of `values` work it out."""
    change: int | None = None
    change_investment: int | None = None
    change_mortality: int | None = None
    change_basis: int | None = None
    change_rest: int | None = None

    def text(self) -> str:
        """As the register stores it: a JSON array."""
        return json.dumps(self, separators=(",", ":"))

    def leaf(self) -> bytes:
        """Its text begins with a bracket, and the encoding of an entry or a total with a zero."""
        return leaf_hash(self.text().encode())


def declared_leaf(content: Mapping[str, Any]) -> bytes:
    """The leaf of what the operator declared with a settlement, which is mostly nothing."""
    return keccak(json_hash(dict(content)))


def figures_tree(figures: Iterable[AccountFigures], declared: bytes) -> Tree:
    """The smaller of a period's two trees. It stands apart so that a statement need not rebuild the larger."""
    return Tree([*(account.leaf() for account in figures), declared])


def period_root(entries_root: bytes, figures_root: bytes) -> bytes:
    """The parent of the two trees, so that a proof in either is one step longer."""
    return root_of(entries_root, [figures_root])
