"""One period of a register beside the contract's books, as the checks of the register are given it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from ledger.auditing.register.holds import Due, Holds
from ledger.auditing.register.trail import LateDeath, Trail, period_of_date
from ledger.findings import Findings
from ledger.folder import REGISTER
from ledger.formats.codec.logs import Recorded
from ledger.formats.descriptions import Description
from ledger.manifest import Manifest
from ledger.model.entries import NO_DATE, AccountFigures, Entries, Total
from ledger.model.holdings import Holding, Misfit, PlainHolding
from ledger.model.periods import Period
from ledger.model.records import Balance, Books, Payout, Rule, Settled
from ledger.register.reader import StoredPeriod, StoredRows
from ledger.register.tables import OPENING, Link, Stage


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
    date: int


class Step(NamedTuple):
    """An opening or a settlement as the chain has it, beside what the register has stored under its root."""

    stage: Stage
    root: bytes
    digest: bytes
    previous_head: bytes
    rows: StoredRows
    stored_link: Link | None
    stored_figures: object

    def named(self, what: str) -> str:
        """Return the subject of a finding."""
        return f"{what} at the opening" if self.stage == OPENING else what


@dataclass
class Lists:
    """What is remembered from one list for the bank to the next."""

    folder: Path
    to_leavers: Due = field(default_factory=dict)
    """What the last settlement gave to heirs and leavers."""
    to_erased: Counter[str] = field(default_factory=Counter)
    """The same for those whose entries it erased, by kind of payment."""
    holds: Holds = field(default_factory=Holds)
    held_pensions: dict[tuple[str, Period], int] = field(default_factory=dict)
    carried: dict[str, range] = field(default_factory=dict)
    """What each member may be owed beyond what the lists made payable. It is one amount, unless lines are missing."""
    payable: dict[Period, int] = field(default_factory=dict)
    """The sum of each list."""
    returnable: Counter[str] = field(default_factory=Counter)
    """What the lists have paid to each member, less what has come back."""
    struck: set[str] = field(default_factory=set)
    """The living members whose earlier lines an erasure has struck."""
    on_trust: list[tuple[str, str, int]] = field(default_factory=list)
    """The member, kind and amount of each line that only erased entries explain, until a question names it."""
    left_out: list[Period] = field(default_factory=list)
    """The openings whose lists are not in the folder."""


@dataclass
class RegisterPeriod:
    """All that the checks know of one period. What is called stored comes from the register, and may be false."""

    format: Description
    manifest: Manifest | None
    books: Books
    """The period as the contract worked it out. While it is open, they are those of `open_period`."""
    settlement: Recorded | None
    """None while the period is open."""
    steps: Sequence[Step]
    """Those that have a root. In format 2 that is the settlement alone."""
    is_last: bool
    rows: Mapping[int, Settled]
    """The contract's books, by account."""
    last_balances: Mapping[int, Balance[int]]
    """The accounts as the last period left them."""
    figures: Sequence[AccountFigures]
    """What the contract's books and the names in run.json give."""
    stored: StoredPeriod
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
    trail: Trail

    @property
    def is_closed(self) -> bool:
        """Whether run.json says that the ledger is closed."""
        ledger = self.manifest.ledger if self.manifest else None
        return ledger is not None and ledger.closed

    @property
    def is_dropped(self) -> bool:
        """Whether it is an opening that the close of the pool has undone."""
        return self.settlement is None and self.is_closed

    @cached_property
    def late_deaths(self) -> list[LateDeath]:
        """The deaths that this period books, and whose dates lie in an earlier one."""
        now = self.books.period
        of_spouses = {line.member: self.date_of("spouse_death", line) for line in self.lines("spouse_death")}
        late = []
        for line in self.lines("death"):
            died = period_of_date(self.date_of("death", line), now)
            if died < now and line.account in self.rows:
                death = LateDeath(
                    member=line.member,
                    died=died,
                    booked=now,
                    spouse_share=self.rows[line.account].basis.spouse_share,
                    spouse_died=period_of_date(of_spouses.get(line.member, NO_DATE), now),
                    lists_all_money=self.format.binds_opening,
                )
                late.append(death)
        return late

    def date_of(self, kind: str, line: EntryInTurn) -> int:
        """Return an entry's date, or else the auditor's. A widowed spouse's death is booked as the member's."""
        known = self.trail.known_dates
        date = line.date or known.get((kind, line.member), NO_DATE)
        row = self.rows.get(line.account)
        if kind == "death" and not line.date and row and not row.basis.spouse_share:
            return max(date, known.get(("spouse_death", line.member), NO_DATE)) if date else NO_DATE
        return date

    @property
    def recorded(self) -> Recorded:
        """The settlement, for a check that is given no open period."""
        if self.settlement is None:
            raise LookupError(f"{self.books.period} is not settled")
        return self.settlement

    @property
    def is_corridor(self) -> bool:
        """Whether the pool's pensioners share one fund."""
        return self.books.terms.rule == Rule.CORRIDOR

    @cached_property
    def figures_by_account(self) -> dict[int, AccountFigures]:
        """The same as `figures`."""
        return {figures.account: figures for figures in self.figures}

    def lines(self, kind: str) -> Iterator[EntryInTurn]:
        """Yield the entries of a kind that are not erased."""
        if kind in self.stored.batches:
            batch = self.stored.batches[kind].entries
            before = map(Holding._make, self.held_before[kind])
            dates = batch.dates or repeat(NO_DATE)
            yield from map(EntryInTurn, batch.members, batch.accounts, batch.units, batch.amounts, before, dates)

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
    when_open: bool = False
    """Whether it is also called for the period that is open, in a format whose head binds the opening."""
