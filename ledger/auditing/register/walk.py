"""Reads the register once, and follows every member through it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ledger.auditing.evidence import Evidence
from ledger.auditing.register.exposure import Disclosure
from ledger.auditing.register.payments import Lists
from ledger.auditing.register.period import RegisterPeriod, Subtotals
from ledger.findings import Coverage, Findings
from ledger.folder import REGISTER
from ledger.formats.codec.figures import account_figures, followed
from ledger.model.entries import Entries, Total
from ledger.model.holdings import GONE, Holding, follow
from ledger.model.records import Balance
from ledger.register.reader import StoredPeriod, StoredRegister, stored_register

_When = tuple[int, int]


def register_periods(evidence: Evidence, findings: Findings) -> Iterator[RegisterPeriod]:
    """Each period that the replay settled. What the register has outside them is a finding."""
    replay, history = evidence.replay, evidence.books
    whens = [books.period[:2] for books in history]
    with stored_register(evidence.folder) as register:
        totals, links, texts = register.totals(), register.links(), dict(register.figures_texts())
        erased, erasures = _by_period(totals, whens, replay.whole, findings)
        if replay.whole:
            findings.compare(REGISTER, "number of roots", len(history), len(links))
            findings.compare(REGISTER, "periods of the accounts' figures", len(history), len(texts))
        by_serial, exposure = {link.serial: link for link in links}, Disclosure()
        held, before, last_sums = dict[str, Holding](), dict[int, Balance[int]](), Subtotals()
        head, returning, checked = replay.reader.first_head, list[str](), 0
        widowed, lists = dict[str, str](), Lists(evidence.folder)
        stored_periods = _in_order(register, whens, replay.whole, findings)
        for recorded, (books, changes, _), stored in zip(
            replay.reader.periods, followed(history), stored_periods, strict=True
        ):
            when, sums, earlier, misfits = books.period[:2], Subtotals(erased[books.period[:2]]), {}, []
            for kind, (batch, numbers) in stored.batches.items():
                earlier[kind], faults = follow(held, batch, numbers)
                misfits += faults
                checked += len(numbers)
                _add(sums, batch)
            period = RegisterPeriod(
                manifest=evidence.stated,
                recorded=recorded,
                previous_head=head,
                is_last=replay.whole and when == whens[-1],
                rows={row.account: row for row in books.accounts},
                before=before,
                figures=account_figures(books, evidence.directory, changes),
                stored=stored,
                stored_link=by_serial.get(books.period.serial),
                stored_figures=texts.pop(books.period.serial, None),
                erased=erased[when],
                erasure=erasures[when],
                sums=sums,
                last_sums=last_sums,
                earlier=earlier,
                misfits=misfits,
                held=held,
                widowed=widowed,
                returning=returning,
                lists=lists,
            )
            yield period
            exposure.take(period)
            head, last_sums = recorded.head, sums
            before = {row.account: row.closing for row in books.accounts if row.closing.alive}
            alone = ((member, kind) for kind in ("to_spouse", "to_member") for member in period.members(kind))
            widowed = {member: kind for member, kind in alone if held[member][0] != GONE}
            returning = [line.member for line in period.lines("fresh") if line.amount and not line.units]
    money = sum(total.amount for total in totals if total.kind in ("entry", "premium"))
    evidence.coverage = Coverage(checked, sum(total.entries for total in totals), money)
    if lists.left_out:
        evidence.not_proved["lists"] = (
            f"the lists of payments that were left out: {len(lists.left_out):,}, the first for {lists.left_out[0]}"
        )
    if exposure.traced:
        evidence.not_proved["erasure"] = (
            "that each erased member got their own money back, and not another's. Their receipt shows them that"
        )
    evidence.traced = exposure.traced
    evidence.revealed += exposure.sentences()


def _add(sums: Subtotals, batch: Entries) -> None:
    if len(set(batch.accounts)) == 1:
        sums.add(batch.accounts[0], batch.kind, len(batch.members), sum(batch.units), sum(batch.amounts))
        return
    for account, units, amount in zip(*batch[2:5], strict=True):
        sums.add(account, batch.kind, 1, units, amount)


def _by_period(
    totals: Sequence[Total], whens: Sequence[_When], whole: bool, findings: Findings
) -> tuple[dict[_When, list[Total]], dict[_When, list[Total]]]:
    """The totals by the period of their entries, and by that of their erasure."""
    erased, erasures, settled = defaultdict(list), defaultdict(list), set(whens)
    for total in totals:
        erased[total[2:4]].append(total)
        erasures[total[:2]].append(total)
        if total[2:4] > total[:2] or (whole and not settled >= {total[:2], total[2:4]}):
            place = total.year, total.account, total.period
            findings.add(REGISTER, "erasure", "one that a root commits to", total, *place)
    return erased, erasures


def _in_order(
    register: StoredRegister, whens: Sequence[_When], whole: bool, findings: Findings
) -> Iterator[StoredPeriod]:
    """The rows of each of the ledger's periods. Rows of any other period, or out of order, are findings."""
    places, due = {when: place for place, when in enumerate(whens)}, 0
    for stored in register.periods():
        place = places.get((stored.year, stored.period))
        if place is not None and place >= due:
            yield from (StoredPeriod(*when) for when in whens[due:place])
            yield stored
            due = place + 1
        elif whole or place is not None:
            found = f"year {stored.year!r}, period {stored.period!r}"
            findings.add(REGISTER, "period of entries", "a settled period, in its place", found)
    yield from (StoredPeriod(*when) for when in whens[due:])
