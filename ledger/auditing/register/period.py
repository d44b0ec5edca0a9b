"""One period of a register beside the contract's books, as the checks of the register are given it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ledger.auditing.register.payments import Lists
from ledger.findings import Findings
from ledger.folder import REGISTER
from ledger.formats.codec.logs import Recorded
from ledger.manifest import Manifest
from ledger.model.entries import AccountFigures, Total
from ledger.model.holdings import MOVING, Holding, Misfit
from ledger.model.periods import HealthClass, account_number, cohort_of
from ledger.model.records import Balance, Payout, Settled
from ledger.register.reader import Link, StoredPeriod


@dataclass(slots=True)
class Subtotal:
    """Some entries taken together."""

    entries: int = 0
    units: int = 0
    amount: int = 0


class Subtotals(defaultdict[tuple[int, str], Subtotal]):
    """By account and kind."""

    def __init__(self, totals: Iterable[Total] = ()) -> None:
        super().__init__(Subtotal)
        for total in totals:
            self.add(total.account, total.kind, total.entries, total.units, total.amount)

    def add(self, account: int, kind: str, entries: int, units: int, amount: int) -> None:
        """Count more entries in."""
        total = self[account, kind]
        total.entries += entries
        total.units += units
        total.amount += amount

    def of(self, account: int, kind: str) -> Subtotal:
        """The sum of a kind in an account, without making room for it."""
        return self.get((account, kind), _NOTHING)


_NOTHING = Subtotal()


class EntryInTurn(NamedTuple):
    """An entry, with its member's holding as it was before."""

    member: str
    account: int
    units: int
    amount: int
    before: Holding


@dataclass
class RegisterPeriod:
    """What is called stored comes from the register, and is yet to be checked."""

    manifest: Manifest | None
    recorded: Recorded
    previous_head: bytes
    is_last: bool
    rows: Mapping[int, Settled]
    """The contract's books, by account."""
    before: Mapping[int, Balance[int]]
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
    earlier: Mapping[str, Sequence[Holding]]
    """By kind, the holding before each entry that is not erased."""
    misfits: Sequence[Misfit]
    held: Mapping[str, Holding]
    """Each member's holding after the period."""
    widowed: Mapping[str, str]
    """Those left of a couple in the last period, with the kind of entry that says who it is."""
    returning: Sequence[str]
    """The members whose fresh entry of the last period has money and no units yet."""
    lists: Lists

    def lines(self, kind: str) -> Iterator[EntryInTurn]:
        """The entries of a kind that are not erased."""
        if batch := self.stored.batches.get(kind):
            yield from map(EntryInTurn, *batch.entries[1:5], self.earlier[kind])

    def members(self, kind: str) -> Sequence[str]:
        """Those who have an entry of a kind."""
        return batch.entries.members if (batch := self.stored.batches.get(kind)) else ()

    def balance_before(self, account: int) -> Balance[int]:
        """An account as the last period left it, which is empty if it is new."""
        return self.before.get(account) or Balance()

    def comes_from_fund(self, arriving: Holding) -> bool:
        """Whether a member arrives with a pension of the corridor's fund, and not with capital."""
        state, account, *_ = arriving
        source = account if state == MOVING else account_number(cohort_of(account), HealthClass.IMPAIRED)
        return self.balance_before(source).payout == Payout.FUND

    def compare(
        self, findings: Findings, what: str, expected: object, found: object, account: int | None = None
    ) -> None:
        """Record a fault of the register in this period, unless the two are equal."""
        period = self.recorded.books.period
        findings.compare(REGISTER, what, expected, found, period.year, account, period.number)


class PeriodCheck(NamedTuple):
    """An entry of the audit's list whose function is called for each period of the register."""

    name: str
    sentence: str
    function: Callable[[RegisterPeriod, Findings], None]
