"""Reads the register once, and follows every member through it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ledger.auditing.evidence import Evidence
from ledger.auditing.money import period_money
from ledger.auditing.register.exposure import Disclosure
from ledger.auditing.register.open_period import open_books
from ledger.auditing.register.period import Lists, RegisterPeriod, Step, Subtotals
from ledger.auditing.register.trail import Trail
from ledger.findings import Coverage, Findings
from ledger.folder import REGISTER
from ledger.formats.codec.figures import account_figures
from ledger.formats.codec.logs import Recorded, RecordedOpening
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.model.entries import AccountFigures, Total
from ledger.model.holdings import PlainHolding, follow
from ledger.model.kinds import GONE, KINDS, Figure
from ledger.model.pension_changes import PensionTracker
from ledger.model.periods import Period, When
from ledger.model.records import Balance, Books
from ledger.register.reader import StoredPeriod, StoredRegister, stored_register
from ledger.register.tables import OPENING, SETTLEMENT, Stage

_OnChain = Recorded | RecordedOpening
"""A period that is settled, or the opening of one that is not."""


def register_periods(evidence: Evidence, findings: Findings) -> Iterator[RegisterPeriod]:
    """Yield each period that the replay settled, and then the open one if the head binds it.

    What the register has outside them is a finding.
    """
    with stored_register(evidence.folder, DESCRIPTIONS[evidence.format.number]) as register:
        walk = _Walk(evidence, register, findings)
        for on_chain, rows in zip(walk.on_chain, walk.rows_of_periods(), strict=True):
            period = walk.enter(on_chain, rows)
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
        reader = replay.reader
        self.on_chain: list[_OnChain] = list(reader.periods)
        if reader.opening and replay.whole:
            self.on_chain.append(reader.opening)
        self._periods = [_period_of(on_chain).when for on_chain in self.on_chain]

        self._totals = register.totals()
        self._links = {(link.stage, link.serial): link for link in register.links()}
        self._figures_texts = register.figures_texts()
        self._erased = defaultdict[When, list[Total]](list)
        self._erasures = defaultdict[When, list[Total]](list)
        self._sort_totals()
        if self._is_whole:
            self._check_steps()

        # What the last period left behind.
        self._held: dict[str, PlainHolding] = {}
        self._balances: dict[int, Balance[int]] = {}
        self._sums = Subtotals()
        self._widowed: dict[str, str] = {}
        self._returning: list[str] = []
        self._pensions = PensionTracker()
        self._lists = Lists(evidence.folder)
        self._trail = Trail(known_dates=evidence.known_dates)
        self._disclosure = Disclosure()
        self._entries_checked = 0

    def _check_steps(self) -> None:
        """Check that the register has as many roots as the chain, and the same further steps of the head."""
        reader = self._evidence.replay.reader
        findings = self._findings
        roots = sum(len(_stages(on_chain)) for on_chain in self.on_chain)
        findings.compare(REGISTER, "number of roots", roots, len(self._links))
        findings.compare(REGISTER, "periods of the accounts' figures", roots, len(self._figures_texts))
        hand_overs = defaultdict(list)
        for handed in reader.all_hand_overs:
            hand_overs[handed.period.serial].append(handed.operator.lower())
        findings.compare(REGISTER, "changes of key", dict(hand_overs), self._register.hand_overs())
        findings.compare(REGISTER, "seal of the upgrade", reader.succession, self._register.upgrade_seal())

    def _sort_totals(self) -> None:
        """Sort the totals by the period of their entries, and by that of their erasure, which must have their root."""
        periods = set(self._periods)
        roots = {(_period_of(on_chain).when, stage) for on_chain in self.on_chain for stage in _stages(on_chain)}
        for total in self._totals:
            self._erased[total.when].append(total)
            self._erasures[total.erased_when].append(total)
            is_erased_in_advance = total.when > total.erased_when
            has_root = (
                total.when in periods and (total.erased_when, OPENING if total.at_opening else SETTLEMENT) in roots
            )
            if is_erased_in_advance or (self._is_whole and not has_root):
                expected = "one that a root commits to"
                self._findings.add(REGISTER, "erasure", expected, total, total.year, total.account, total.period)

    def rows_of_periods(self) -> Iterator[Sequence[Any]]:
        """Yield the rows of each of the ledger's periods. Rows of any other period, or out of order, are findings."""
        places = {when: place for place, when in enumerate(self._periods)}
        next_place = 0
        for (year, number), rows in self._register.rows_by_period():
            place = places.get((year, number))
            if place is not None and place >= next_place:
                yield from ([] for _ in self._periods[next_place:place])
                yield rows
                next_place = place + 1
            elif self._is_whole or place is not None:
                found = f"year {year!r}, period {number!r}"
                self._findings.add(REGISTER, "period of entries", "a settled period, in its place", found)
        yield from ([] for _ in self._periods[next_place:])

    def enter(self, on_chain: _OnChain, rows: Sequence[Any]) -> RegisterPeriod:
        """Apply the next period's entries to the holdings, and return the period for the checks."""
        now = _period_of(on_chain)
        when = now.when
        settlement = on_chain if isinstance(on_chain, Recorded) else None
        format = settlement.format if settlement else self._register.format
        stored = StoredPeriod(format, rows, self._opened_to(now))
        steps = self._steps(on_chain, stored)
        books, figures = self._books(on_chain, steps[0])
        if settlement is None and stored.stages[SETTLEMENT].last_entry is not None:
            self._findings.add(REGISTER, "period of entries", "a settled period", f"{now}, after its opening")

        sums = Subtotals(self._erased[when])
        held_before = {}
        misfits = []
        for kind, (batch, numbers) in stored.batches.items():
            held_before[kind], batch_misfits = follow(self._held, batch, numbers)
            misfits += batch_misfits
            sums.add_batch(batch)
            self._entries_checked += len(numbers)
        return RegisterPeriod(
            format=format,
            manifest=self._evidence.stated,
            books=books,
            settlement=settlement,
            steps=steps,
            is_last=self._is_whole and when == self._periods[-1],
            rows={row.account: row for row in books.accounts},
            last_balances=self._balances,
            figures=figures,
            stored=stored,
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
            trail=self._trail,
        )

    def _steps(self, on_chain: _OnChain, stored: StoredPeriod) -> list[Step]:
        """Return a period's roots on the chain, each beside what the register has for it."""
        serial = _period_of(on_chain).serial
        return [
            Step(
                stage=stage,
                root=step.root,
                digest=step.digest,
                previous_head=step.previous_head,
                rows=stored.stages[stage],
                stored_link=self._links.get((stage, serial)),
                stored_figures=self._figures_texts.pop((stage, serial), None),
            )
            for stage, step in _stages(on_chain).items()
        ]

    def _books(self, on_chain: _OnChain, first_step: Step) -> tuple[Books, Sequence[AccountFigures]]:
        """Return a period's books, and the accounts' figures that follow from them."""
        directory = self._evidence.directory
        if isinstance(on_chain, RecordedOpening):
            return open_books(on_chain, self._balances, first_step.stored_figures, directory)
        books = on_chain.books
        return books, account_figures(books, directory, self._pensions.follow(books))

    def _opened_to(self, period: Period) -> int:
        """Return the id of the last row of a period's opening, as the register states it."""
        link = self._links.get((OPENING, period.serial))
        return link.last_entry if link and isinstance(link.last_entry, int) else 0

    def leave(self, period: RegisterPeriod) -> None:
        """Remember of a period, once it is checked, what the next one needs."""
        self._disclosure.take(period)
        if not period.is_dropped:
            self._add_money(period)
        self._sums = period.sums
        self._balances = {account: row.closing for account, row in period.rows.items() if row.closing.alive}
        self._widowed = {
            member: kind
            for kind in ("to_spouse", "to_member")
            for member in period.members(kind)
            if period.holding(member).state != GONE
        }
        self._returning = [line.member for line in period.lines("fresh") if line.amount and not line.units]

    def _add_money(self, period: RegisterPeriod) -> None:
        by_kind = Counter[str]()
        for (_, kind), total in period.sums.items():
            by_kind[kind] += total.amount
        money = self._evidence.money
        last = money[-1] if money else None
        listed = self._lists.payable.get(period.books.period)
        money.append(period_money(period.books, last, by_kind, listed, is_open=period.settlement is None))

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
        if self._trail.undated:
            evidence.not_proved["dates"] = (
                f"that the deaths without a date ({len(self._trail.undated):,}) were booked in time, or their "
                "recoveries. Give --events, with their dates"
            )
        if self._lists.holds.unknown:
            evidence.not_proved["holds"] = "what is held for members whose entries were erased while they were on hold"
        if self._disclosure.traced:
            evidence.not_proved["erasure"] = (
                "that each erased member got their own money back, and not another's. Their receipt shows them that"
            )
        evidence.traced = self._disclosure.traced
        evidence.revealed += self._disclosure.sentences()


def _period_of(on_chain: _OnChain) -> Period:
    return on_chain.books.period if isinstance(on_chain, Recorded) else on_chain.period


def _stages(on_chain: _OnChain) -> dict[Stage, _OnChain]:
    """Return those steps of a period that have a root on the chain, in order."""
    if isinstance(on_chain, RecordedOpening):
        return {OPENING: on_chain}
    return {OPENING: on_chain.opening, SETTLEMENT: on_chain} if on_chain.opening else {SETTLEMENT: on_chain}
