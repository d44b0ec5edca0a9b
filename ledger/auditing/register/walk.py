"""Reads the register once, and follows every member through it."""

from collections import defaultdict
from collections.abc import Iterator

from ledger.auditing.evidence import Evidence
from ledger.auditing.register.exposure import Disclosure
from ledger.auditing.register.period import Lists, RegisterPeriod, Subtotals
from ledger.findings import Coverage, Findings
from ledger.folder import REGISTER
from ledger.formats.codec.figures import account_figures
from ledger.formats.codec.logs import Recorded
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.model.entries import Total
from ledger.model.holdings import PlainHolding, follow
from ledger.model.kinds import GONE, KINDS, Figure
from ledger.model.pension_changes import PensionTracker
from ledger.model.periods import When
from ledger.model.records import Balance
from ledger.register.reader import StoredPeriod, StoredRegister, stored_register


def register_periods(evidence: Evidence, findings: Findings) -> Iterator[RegisterPeriod]:
    """Yield each period that the replay settled. What the register has outside them is a finding."""
    replay = evidence.replay
    with stored_register(evidence.folder, DESCRIPTIONS[evidence.format.number]) as register:
        walk = _Walk(evidence, register, findings)
        for recorded, stored in zip(replay.reader.periods, walk.stored_periods(), strict=True):
            period = walk.enter(recorded, stored)
            yield period
            walk.leave(period)
    walk.report()


class _Walk:
    """Goes through a register's periods in order, and carries from each to the next what the checks need."""

    def __init__(self, evidence: Evidence, register: StoredRegister, findings: Findings) -> None:
        replay = evidence.replay
        self._evidence = evidence
        self._register = register
        self._findings = findings
        self._is_whole = replay.whole
        self._settled = [books.period.when for books in evidence.books]

        self._totals = register.totals()
        links = register.links()
        self._links = {link.serial: link for link in links}
        self._figures_texts = dict(register.figures_texts())
        self._erased = defaultdict[When, list[Total]](list)
        self._erasures = defaultdict[When, list[Total]](list)
        self._sort_totals()
        if self._is_whole:
            findings.compare(REGISTER, "number of roots", len(self._settled), len(links))
            findings.compare(REGISTER, "periods of the accounts' figures", len(self._settled), len(self._figures_texts))

        # What the last period left behind.
        self._head = replay.reader.first_head
        self._held: dict[str, PlainHolding] = {}
        self._balances: dict[int, Balance[int]] = {}
        self._sums = Subtotals()
        self._widowed: dict[str, str] = {}
        self._returning: list[str] = []
        self._pensions = PensionTracker()
        self._lists = Lists(evidence.folder)
        self._disclosure = Disclosure()
        self._entries_checked = 0

    def _sort_totals(self) -> None:
        """Sort the totals by the period of their entries, and by that of their erasure. Both must be settled."""
        settled = set(self._settled)
        for total in self._totals:
            self._erased[total.when].append(total)
            self._erasures[total.erased_when].append(total)
            is_erased_in_advance = total.when > total.erased_when
            is_settled = total.when in settled and total.erased_when in settled
            if is_erased_in_advance or (self._is_whole and not is_settled):
                expected = "one that a root commits to"
                self._findings.add(REGISTER, "erasure", expected, total, total.year, total.account, total.period)

    def stored_periods(self) -> Iterator[StoredPeriod]:
        """Yield the rows of each of the ledger's periods. Rows of any other period, or out of order, are findings."""
        places = {when: place for place, when in enumerate(self._settled)}
        next_place = 0
        for stored in self._register.periods():
            place = places.get((stored.year, stored.period))
            if place is not None and place >= next_place:
                yield from map(self._without_entries, self._settled[next_place:place])
                yield stored
                next_place = place + 1
            elif self._is_whole or place is not None:
                found = f"year {stored.year!r}, period {stored.period!r}"
                self._findings.add(REGISTER, "period of entries", "a settled period, in its place", found)
        yield from map(self._without_entries, self._settled[next_place:])

    def _without_entries(self, when: When) -> StoredPeriod:
        year, number = when
        return StoredPeriod(year, number, self._register.format)

    def enter(self, recorded: Recorded, stored: StoredPeriod) -> RegisterPeriod:
        """Apply the next period's entries to the holdings, and return the period for the checks."""
        books = recorded.books
        when = books.period.when
        sums = Subtotals(self._erased[when])
        held_before = {}
        misfits = []
        for kind, (batch, numbers) in stored.batches.items():
            held_before[kind], batch_misfits = follow(self._held, batch, numbers)
            misfits += batch_misfits
            sums.add_batch(batch)
            self._entries_checked += len(numbers)
        return RegisterPeriod(
            format=self._register.format,
            manifest=self._evidence.stated,
            recorded=recorded,
            previous_head=self._head,
            is_last=self._is_whole and when == self._settled[-1],
            rows={row.account: row for row in books.accounts},
            last_balances=self._balances,
            figures=account_figures(books, self._evidence.directory, self._pensions.follow(books)),
            stored=stored,
            stored_link=self._links.get(books.period.serial),
            stored_figures=self._figures_texts.pop(books.period.serial, None),
            erased=self._erased[when],
            erasure=self._erasures[when],
            sums=sums,
            last_sums=self._sums,
            held_before=held_before,
            misfits=misfits,
            held=self._held,
            widowed=self._widowed,
            returning=self._returning,
            lists=self._lists,
        )

    def leave(self, period: RegisterPeriod) -> None:
        """Remember of a period, once it is checked, what the next one needs."""
        self._disclosure.take(period)
        self._head = period.recorded.head
        self._sums = period.sums
        self._balances = {account: row.closing for account, row in period.rows.items() if row.closing.alive}
        self._widowed = {
            member: kind
            for kind in ("to_spouse", "to_member")
            for member in period.members(kind)
            if period.holding(member).state != GONE
        }
        self._returning = [line.member for line in period.lines("fresh") if line.amount and not line.units]

    def report(self) -> None:
        """Tell the audit how much was checked, what could not be, and what the erasures give away."""
        evidence = self._evidence
        paid_in = [total for total in self._totals if KINDS[total.kind].figure in (Figure.PAID_IN, Figure.PREMIUMS)]
        erased_entries = sum(total.entries for total in self._totals)
        erased_money = sum(total.amount for total in paid_in)
        evidence.coverage = Coverage(self._entries_checked, erased_entries, erased_money)
        left_out = self._lists.left_out
        if left_out:
            evidence.not_proved["lists"] = (
                f"the lists of payments that were left out: {len(left_out):,}, the first for {left_out[0]}"
            )
        if self._disclosure.traced:
            evidence.not_proved["erasure"] = (
                "that each erased member got their own money back, and not another's. Their receipt shows them that"
            )
        evidence.traced = self._disclosure.traced
        evidence.revealed += self._disclosure.sentences()
