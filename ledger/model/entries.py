"""What a period's root commits to: members' entries, the totals of erased ones, and each account's figures."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from ledger.folder import json_hash
from ledger.hashing import keccak, keccak_256, words
from ledger.merkle import Tree, leaf_hash, root_of
from ledger.model.kinds import KINDS
from ledger.model.periods import When

ENTRY_TYPES = ("uint256", "uint256", "uint256", "uint8", "string", "uint256", "uint256", "uint256", "bytes32")
"""The ABI types of an entry's leaf: year, period, account, kind, member, units, amount, number, salt.

An entry that has a date has it as one more `uint256`, after the salt.
"""
_STRING_OFFSET = 32 * len(ENTRY_TYPES)
NO_DATE = 0
"""A date is the number yyyymmdd, with 00 for a month or a day that is not known."""

CHANGE_COLUMNS = ("change", "change_investment", "change_mortality", "change_basis", "change_rest")
"""The change of a pension and its four factors, as the figures, the tables and a statement name them."""


def date_text(date: int) -> str:
    """Return a date as 2025-03-14, or as 2025-03 or 2025 where no more is known."""
    year, month_and_day = divmod(date, 10_000)
    month, day = divmod(month_and_day, 100)
    return f"{year}-{month:02d}-{day:02d}".removesuffix("-00").removesuffix("-00")


class Entries(NamedTuple):
    """A batch of entries of one kind, as columns."""

    kind: str
    members: Sequence[str]
    accounts: Sequence[int]
    units: Sequence[int]
    amounts: Sequence[int]
    forgotten: bool = False
    """Whether they would show what was erased earlier, and so may only ever be stored as totals."""
    dates: Sequence[int] = ()
    """The date of each entry's fact. It may be empty where none has one."""

    def at(self, places: Sequence[int]) -> "Entries":
        """Return the entries at these places."""
        return self._replace(
            members=[self.members[place] for place in places],
            accounts=[self.accounts[place] for place in places],
            units=[self.units[place] for place in places],
            amounts=[self.amounts[place] for place in places],
            dates=[self.dates[place] for place in places] if self.dates else (),
        )

    def date_at(self, place: int) -> int:
        """Return the date of the entry at a place."""
        return self.dates[place] if self.dates else NO_DATE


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
    """Its place among the member's entries, from 1. A `balance` or `mark` repeats the number before it."""
    salt: bytes
    date: int = NO_DATE

    @property
    def when(self) -> When:
        """The period in which it was booked."""
        return self.year, self.period

    def as_batch(self) -> Entries:
        """Return a batch that has this entry alone."""
        return Entries(self.kind, [self.member], [self.account], [self.units], [self.amount], dates=[self.date])

    def leaf(self) -> bytes:
        """Return the hash that the period's root commits to."""
        return entry_leaves(self.year, self.period, self.as_batch(), [self.number], [self.salt])[0]


def entry_leaves(year: int, period: int, batch: Entries, numbers: Sequence[int], salts: Iterable[bytes]) -> list[bytes]:
    """Return the leaves of a batch.

    There can be millions, so it does the ABI encoding by hand, a column at a time. A test holds it against eth-abi.
    """
    code = KINDS[batch.kind].code
    start_by_account = {account: words([year, period, account, code]) for account in set(batch.accounts)}
    dates = batch.dates if any(batch.dates) else None
    if dates:
        offsets = _column_of_words([_STRING_OFFSET + 32 if date else _STRING_OFFSET for date in dates])
        salts = (salt + date.to_bytes(32) if date else salt for salt, date in zip(salts, dates, strict=True))
    else:
        offsets = repeat(_STRING_OFFSET.to_bytes(32), len(numbers))
    names = list(map(str.encode, batch.members))
    name_sizes = list(map(len, names))
    padding_by_size = {size: bytes(-size % 32) for size in set(name_sizes)}
    parts = zip(
        map(start_by_account.__getitem__, batch.accounts),
        offsets,
        _column_of_words(batch.units),
        _column_of_words(batch.amounts),
        _column_of_words(numbers),
        salts,
        _column_of_words(name_sizes),
        names,
        map(padding_by_size.__getitem__, name_sizes),
        strict=True,
    )
    return [keccak_256(keccak_256(encoded).digest()).digest() for encoded in map(b"".join, parts)]


def _column_of_words(numbers: Sequence[int]) -> Iterator[bytes]:
    """Return each number as a word. A column often has one value throughout, which is then encoded once."""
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
    at_opening: bool = False
    """Whether they were forgotten at an opening of format 3, so that its root has the total, not the settlement's."""

    @property
    def when(self) -> When:
        """The period in which the entries were booked."""
        return self.year, self.period

    @property
    def erased_when(self) -> When:
        """The period with whose settlement they were erased."""
        return self.erased_in, self.erased_in_period

    def leaf(self) -> bytes:
        """Return its hash. It has nine words, and an entry has at least ten, so neither can pose as the other."""
        code = KINDS[self.kind].code
        numbers = [*self.erased_when, *self.when, self.account, code, self.entries, self.units, self.amount]
        return leaf_hash(words(numbers))


class AccountFigures(NamedTuple):
    """All that a member's statement needs to know of their account in one period. An audit holds it against the logs.

    Money is in millionths. The order of the fields is hashed, so a further one goes at the end.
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
    # These five say what the units are worth, as the functions of `values` work it out.
    worth: int | None = 0
    slack: int = 0
    premium_share: int = 0
    pension_price: int = 0
    closing_worth: int = 0
    # These five are the fixed-point factors of a pension that was repriced.
    change: int | None = None
    change_investment: int | None = None
    change_mortality: int | None = None
    change_basis: int | None = None
    change_rest: int | None = None
    # These six came with format 3. With them a member's account adds up.
    capital: int = 0
    """After the opening's money has come in and gone out, and before pensions and running costs."""
    costs: int | None = None
    """Of pensions and assets. It is None in a period of format 2."""
    contribution_cost: int = 0
    """The fixed-point share of a premium that is its cost."""
    growth: int | None = None
    surrender_costs: int = 0
    inheriting_units: int = 0
    """All units of the opening, where those who die in the period inherit too. Under any other rule it is 0."""

    @property
    def when(self) -> When:
        """The period that they are for."""
        return self.year, self.period

    def at_opening(self) -> "AccountFigures":
        """Return the figures that an opening's root commits to. The others keep their defaults."""
        return AccountFigures(**{field: getattr(self, field) for field in _KNOWN_AT_OPENING})

    def text(self, length: int) -> str:
        """Return the first `length` fields as the register stores them: a JSON array."""
        return json.dumps(self[:length], separators=(",", ":"))


_KNOWN_AT_OPENING = (
    *("year", "period", "periods_per_year", "account", "cohort", "birth_year"),
    *("units", "pensions", "capital", "costs"),
    *("worth", "slack", "premium_share", "pension_price", "contribution_cost"),
)


def figures_leaf(text: str) -> bytes:
    """Return the leaf of an account's figures.

    Their text begins with a bracket, and the encoding of an entry or a total with a zero, so none can pose as another.
    """
    return leaf_hash(text.encode())


def declared_leaf(content: Mapping[str, Any]) -> bytes:
    """Return the leaf of what the operator declared with an opening or a settlement, which is mostly nothing."""
    return keccak(json_hash(dict(content)))


def figures_tree(texts: Iterable[str], declared: bytes) -> Tree:
    """Return the tree of the accounts' figures and the declaration.

    It stands apart from the tree of the entries, so that a statement need not rebuild that larger one.
    """
    return Tree([*map(figures_leaf, texts), declared])


def period_root(entries_root: bytes, figures_root: bytes) -> bytes:
    """Return the parent of a period's two trees. A proof in either is thus one step longer."""
    return root_of(entries_root, [figures_root])
