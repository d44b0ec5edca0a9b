"""One period of a register beside the contract's books, as the checks of the register are given it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ledger.findings import Findings
from ledger.folder import REGISTER
from ledger.formats.codec.logs import Recorded
from ledger.formats.descriptions import Description
from ledger.manifest import Manifest
from ledger.model.entries import AccountFigures, Entries, Total
from ledger.model.holdings import Holding, Misfit, PlainHolding
from ledger.model.periods import Period
from ledger.model.records import Balance, Books, Payout, Settled
from ledger.register.reader import Link, StoredPeriod


@dataclass(slots=True)
class Subtotal:
    """Some entries taken together."""

    entries: int = 0
    units: int = 0
    amount: int = 0


_NOTHING = Subtotal()


class Subtotals(defaultdict[tuple[int, str], Subtotal]):
    """A period's entries taken together, by account and kind."""

    def __init__(self, totals: Iterable[Total] = ()) -> None:
        super().__init__(Subtotal)
        for total in totals:
            self._add(total.account, total.kind, total.entries, total.units, total.amount)

    def add_batch(self, batch: Entries) -> None:
        """Count a batch in. One that has a single account is summed at once."""
        if len(set(batch.accounts)) == 1:
            self._add(batch.accounts[0], batch.kind, len(batch.members), sum(batch.units), sum(batch.amounts))
            return
        for account, units, amount in zip(batch.accounts, batch.units, batch.amounts, strict=True):
            self._add(account, batch.kind, 1, units, amount)

    def of(self, account: int, kind: str) -> Subtotal:
        """Return the sum of a kind in an account, without making room for it."""
        return self.get((account, kind), _NOTHING)

    def _add(self, account: int, kind: str, entries: int, units: int, amount: int) -> None:
        total = self[account, kind]
        total.entries += entries
        total.units += units
        total.amount += amount


class EntryInTurn(NamedTuple):
    """An entry, with its member's holding as it was before."""

    member: str
    account: int
    units: int
    amount: int
    before: Holding


Due = dict[tuple[str, str], int]
"""Amounts by member and kind of payment. A pension is rounded down here, and may be a millionth more."""


@dataclass
class Lists:
    """What is remembered from one list for the bank to the next."""

    folder: Path
    to_leavers: Due = field(default_factory=dict)
    """What the last settlement gave to heirs and leavers."""
    carried: dict[str, int] = field(default_factory=dict)
    """What each member is owed beyond what the lists made payable."""
    left_out: list[Period] = field(default_factory=list)
    """The openings whose lists are not in the folder."""


@dataclass
class RegisterPeriod:
    """All that the checks know of one period. What is called stored comes from the register, and may be false."""

    format: Description
    manifest: Manifest | None
    recorded: Recorded
    previous_head: bytes
    is_last: bool
    rows: Mapping[int, Settled]
    """The contract's books, by account."""
    last_balances: Mapping[int, Balance[int]]
    """The accounts as the last period left them."""
    figures: Sequence[AccountFigures]
    """What the contract's books and the names in run.json give."""
    stored: StoredPeriod
    stored_link: Link | None
    stored_figures: object
    erased: Sequence[Total]
    """This period's entries that have been erased, then or later."""
    erasure: Sequence[Total]
    """The entries of any period that were erased with this settlement."""
    sums: Subtotals
    """Of all this period's entries, erased or not."""
    last_sums: Subtotals
    held_before: Mapping[str, Sequence[PlainHolding]]
    """By kind, the holding before each entry that is not erased."""
    misfits: Sequence[Misfit]
    held: Mapping[str, PlainHolding]
    """Each member's holding after the period. `holding` gives one with named fields."""
    widowed: Mapping[str, str]
    """Those left of a couple in the last period, with the kind of entry that says who it is."""
    returning: Sequence[str]
    """The members whose fresh entry of the last period has money and no units yet."""
    lists: Lists

    @property
    def books(self) -> Books:
        """The period as the contract worked it out."""
        return self.recorded.books

    def lines(self, kind: str) -> Iterator[EntryInTurn]:
        """Yield the entries of a kind that are not erased."""
        if kind in self.stored.batches:
            batch = self.stored.batches[kind].entries
            before = map(Holding._make, self.held_before[kind])
            yield from map(EntryInTurn, batch.members, batch.accounts, batch.units, batch.amounts, before)

    def members(self, kind: str) -> Sequence[str]:
        """Return those who have an entry of a kind."""
        batch = self.stored.batches.get(kind)
        return batch.entries.members if batch else ()

    def holding(self, member: str) -> Holding:
        """Return a member's holding after the period."""
        return Holding._make(self.held[member])

    def balance_before(self, account: int) -> Balance[int]:
        """Return an account as the last period left it, which is empty if it is new."""
        return self.last_balances.get(account) or Balance()

    def comes_from_fund(self, arriving: Holding) -> bool:
        """Return whether a member arrives with a pension of the corridor's fund, and not with capital."""
        return self.balance_before(arriving.origin).payout == Payout.FUND

    def compare(
        self, findings: Findings, what: str, expected: object, found: object, account: int | None = None
    ) -> None:
        """Record a fault of the register in this period, unless the two are equal."""
        period = self.books.period
        findings.compare(REGISTER, what, expected, found, period.year, account, period.number)


class PeriodCheck(NamedTuple):
    """An entry of the audit's list whose function is called for each period of the register."""

    name: str
    sentence: str
    function: Callable[[RegisterPeriod, Findings], None]
