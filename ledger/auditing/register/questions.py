"""Names the facts of an operated pool that deserve a question, each with its member and its amount.

All of them may be true, and an honest pool has some. So each topic makes one warning, which names the largest amounts.
"""

from collections import Counter
from collections.abc import Iterator
from statistics import median_low

from ledger.auditing.money import in_cents
from ledger.auditing.register.period import EntryInTurn, RegisterPeriod, Subtotals
from ledger.auditing.register.trail import Deed, Stay, period_of_date
from ledger.findings import Findings, NotChecked, Question
from ledger.model.entries import date_text
from ledger.model.kinds import GONE, KINDS
from ledger.model.records import ONE, Payout

_TOPICS = {
    "late death": "Deaths that were booked in a later period",
    "entered meanwhile": "Members who brought capital in between a death and its booking, and inherited",
    "short stay": "Members who brought capital in, inherited, and soon took capital out",
    "backdated": "Facts that were booked later than their date asks for",
    "before a death": "Facts that came within a year before the member's death, or after it",
    "surrender": "Surrenders, each of which pays what a death would have left to the pool",
    "split": "Splits, which need the consent of the member or a court's order",
    "correction": "Corrections that move money, for which the bank must have a record",
    "withdrawal": "Withdrawals, which the member must have asked for",
    "money in": "Transfers and unusual contributions, which all members pay for if the money never came",
    "amendment": "Amendments that changed a member's q, and so what they inherit and draw",
    "held": "Members whose payments are held, so that the fund must still have the money",
    "erased": "Money and amendments of erased members, whose entries no longer show who had them",
}
"""Each topic, with the words that begin its warning."""
_NAMED_AT_MOST = 5
_SHORT_STAY_YEARS = 2
_BRING_IN = ("entry", "transfer_in", "reinstatement", "split_in")
_TAKE_OUT = ("withdrawal", "split_out", "surrender")
_DEEDS = ("withdrawal", "split_out", "amendment")
_PLAIN_FACTS = {
    "contribution_back": ("correction", "lost a contribution of"),
    "returned": ("correction", "is owed a returned payment of"),
    "withdrawal": ("withdrawal", "took out"),
    "transfer_in": ("money in", "was credited a transfer of"),
}
"""The kinds of which each entry is a question, with its topic and its words."""
_UNUSUAL_FACTOR = 10
_NAMED_IF_ERASED = (*_PLAIN_FACTS, "split_out", "split_in", "surrender", "reinstatement", "amendment")


def check_questions(period: RegisterPeriod, findings: Findings) -> None:
    """Gather a period's questions, and warn of them all at the last period."""
    if period.manifest is None or not period.manifest.operated:
        raise NotChecked("only an operated pool is told its facts one by one")
    if not period.is_dropped:
        _follow_stays(period)
        for ask in (
            _late_deaths,
            _short_stays,
            _backdated,
            _before_deaths,
            _moved_money,
            _reinstatements,
            _unusual_contributions,
            _amendments,
            _erased_facts,
        ):
            findings.questions.extend(ask(period))
    findings.questions.extend(_lines_on_trust(period))
    if period.is_last:
        findings.questions.extend(_still_held(period))
        _warn(findings)


def _warn(findings: Findings) -> None:
    """Sort the questions by topic and then by size, and give a warning for each topic."""
    findings.questions.sort(key=lambda question: (list(_TOPICS).index(question.topic), -question.amount))
    for topic, heading in _TOPICS.items():
        texts = [question.text for question in findings.questions if question.topic == topic]
        if texts:
            more = f" The report has {len(texts) - _NAMED_AT_MOST:,} more." if len(texts) > _NAMED_AT_MOST else ""
            findings.warn(f"{heading}: {len(texts):,}. {' '.join(texts[:_NAMED_AT_MOST])}{more}")


def _question(period: RegisterPeriod, topic: str, member: str, amount: int, words: str) -> Question:
    now = period.books.period
    text = f"In {now}, {member:.100} {words}."
    return Question(topic=topic, period=str(now), member=member, amount=amount, text=text)


def _follow_stays(period: RegisterPeriod) -> None:
    """Note who brings capital into the running pool, and what those inherit who have done so lately."""
    now = period.books.period
    stays = period.trail.stays
    for member in [
        member for member, stay in stays.items() if stay.since.after(_SHORT_STAY_YEARS * now.per_year) < now
    ]:
        del stays[member]
    if now == period.books.terms.first_period:
        return
    for kind in _BRING_IN:
        for line in period.lines(kind):
            stay = stays.setdefault(line.member, Stay(since=now, brought=0))
            stay.since = now
            stay.brought += line.amount
    for member, inherited in _inheritances(period).items():
        stays[member].inherited += inherited


def _inheritances(period: RegisterPeriod) -> dict[str, int]:
    """Return what each member with a stay inherited in the period. Whoever surrenders has taken part in it."""
    leavers = {line.member: line.before for line in period.lines("surrender")}
    inheritances = {}
    for member in period.trail.stays:
        holding = leavers.get(member) or period.holding(member)
        figures = period.figures_by_account.get(holding.account)
        if not (period.settlement and holding.state != GONE and figures and figures.kept_units):
            continue
        if figures.inheriting_units:
            inheritances[member] = figures.inheritance * holding.units // figures.inheriting_units
        else:
            inheritances[member] = (figures.inheritance - figures.death_benefits) * holding.units // figures.kept_units
    return inheritances


def _capital(period: RegisterPeriod, account: int, units: int) -> int:
    """Return what some units were worth at the period's opening."""
    row = period.rows.get(account)
    return row.opening.capital * units // row.opening.units if row and row.opening.units else 0


def _late_deaths(period: RegisterPeriod) -> Iterator[Question]:
    """Yield each death of an earlier period, and each member who came after one of them and shares the estates."""
    deaths = period.late_deaths
    if not deaths:
        return
    lines = {line.member: line for kind in ("death", "to_spouse") for line in period.lines(kind)}
    for death in deaths:
        capital = _capital(period, lines[death.member].account, lines[death.member].units)
        words = f"was booked as dead since {death.died}, with a capital of {in_cents(capital)}"
        yield _question(period, "late death", death.member, capital, words)
    for member, inherited in _inheritances(period).items():
        stay = period.trail.stays[member]
        earlier = [death.member for death in deaths if death.died < stay.since]
        if earlier and inherited:
            others = f" and {len(earlier) - 1:,} more" if len(earlier) > 1 else ""
            words = (
                f"inherited {in_cents(inherited)}, having brought in {in_cents(stay.brought)} in {stay.since}, "
                f"after the death of {earlier[0]:.100}{others}"
            )
            yield _question(period, "entered meanwhile", member, inherited, words)


def _short_stays(period: RegisterPeriod) -> Iterator[Question]:
    for kind in _TAKE_OUT:
        for line in period.lines(kind):
            stay = period.trail.stays.get(line.member)
            if stay and stay.inherited:
                words = (
                    f"took out {in_cents(line.amount)}, having brought in {in_cents(stay.brought)} in {stay.since} "
                    f"and inherited {in_cents(stay.inherited)}"
                )
                yield _question(period, "short stay", line.member, stay.inherited, words)


def _backdated(period: RegisterPeriod) -> Iterator[Question]:
    """Yield the facts that an earlier step should have booked. An opening books those of the period before it."""
    now = period.books.period
    for kind in ("surrender", *_DEEDS):
        in_time = now.after(-1) if KINDS[kind].at_opening else now
        for line in period.lines(kind):
            date = period.date_of(kind, line)
            if period_of_date(date, now) < in_time:
                amount = _at_stake(period, line)
                words = f"had {_deed(kind, amount)} that is dated {date_text(date)}"
                yield _question(period, "backdated", line.member, amount, words)


def _before_deaths(period: RegisterPeriod) -> Iterator[Question]:
    now = period.books.period
    deeds = period.trail.deeds
    for kind in _DEEDS:
        for line in period.lines(kind):
            deeds.setdefault(line.member, []).append(Deed(period=now, kind=kind, amount=_at_stake(period, line)))
    for line in period.lines("death"):
        died = period_of_date(period.date_of("death", line), now)
        for deed in deeds.pop(line.member, ()):
            if deed.period.after(now.per_year) > died:
                words = f"was booked as dead since {died}, and had {_deed(deed.kind, deed.amount)} in {deed.period}"
                yield _question(period, "before a death", line.member, deed.amount, words)


def _moved_money(period: RegisterPeriod) -> Iterator[Question]:
    """Yield the facts by which an operator could pass a member's or the pool's money to someone else."""
    for line in period.lines("surrender"):
        row = period.rows.get(line.account)
        status = "a saver" if row and row.basis.payout == Payout.SAVING else "a pensioner"
        yield _question(period, "surrender", line.member, line.amount, f"was paid {in_cents(line.amount)} as {status}")
    yield from _splits(period)
    for kind, (topic, words) in _PLAIN_FACTS.items():
        for line in period.lines(kind):
            yield _question(period, topic, line.member, line.amount, f"{words} {in_cents(line.amount)}")


def _splits(period: RegisterPeriod) -> Iterator[Question]:
    """Yield each split under the name of its giver or, where that entry is erased, of its recipient."""
    recipients: dict[tuple[int, int], list[str]] = {}
    for line in period.lines("split_in"):
        recipients.setdefault((line.amount, line.date), []).append(line.member)
    for line in period.lines("split_out"):
        fitting = recipients.get((line.amount, line.date))
        words = f"passed {in_cents(line.amount)} to {fitting.pop(0) if fitting else 'another member':.100}"
        yield _question(period, "split", line.member, line.amount, words)
    for (amount, _), members in recipients.items():
        for member in members:
            yield _question(period, "split", member, amount, f"got {in_cents(amount)} from a member who is not named")


def _reinstatements(period: RegisterPeriod) -> Iterator[Question]:
    """Yield each reinstatement, beside the capital that it is to make good."""
    left_with = period.trail.left_with
    for line in period.lines("reinstatement"):
        lost = left_with.pop(line.member, None)
        past = "without having left" if lost is None else f"having had {in_cents(lost)} before"
        words = f"was reinstated with {in_cents(line.amount)}, {past}"
        yield _question(period, "correction", line.member, line.amount, words)
    for kind in ("to_spouse", "to_member", "death", "exit", "surrender"):
        for line in period.lines(kind):
            if line.units or line.member not in left_with:  # A death that leaves a spouse has no units.
                left_with[line.member] = _capital(period, line.account, line.units)


def _unusual_contributions(period: RegisterPeriod) -> Iterator[Question]:
    """Yield those whose contributions are far above what the others pay. A payroll has too many to name them all."""
    paid = Counter[str]()
    for kind in ("premium", "contribution"):
        for line in period.lines(kind):
            paid[line.member] += line.amount
    amounts = sorted(amount for amount in paid.values() if amount)
    usual = median_low(amounts[:-1] or [0])
    for member in dict.fromkeys(period.members("contribution")):
        if paid[member] > _UNUSUAL_FACTOR * usual:
            words = f"was credited contributions of {in_cents(paid[member])}, where {in_cents(usual)} is usual"
            yield _question(period, "money in", member, paid[member], words)


def _amendments(period: RegisterPeriod) -> Iterator[Question]:
    """Yield each amendment that leads to another q than that of the member's old account."""
    trail = period.trail
    amended = {line.member: line for line in period.lines("amendment")}
    for arrival in period.lines("arrive"):
        line = amended.get(arrival.member)
        if line is None or arrival.account not in period.rows:
            continue
        old_row = period.rows.get(line.before.account)
        old = old_row.basis.q if old_row and old_row.opening.alive else trail.last_q.get(line.before.account, 0)
        new = period.rows[arrival.account].basis.q
        if new != old:
            capital = _at_stake(period, line)
            words = f"went from a q of {old / ONE:.4g} a period to {new / ONE:.4g}, with {in_cents(capital)}"
            yield _question(period, "amendment", line.member, capital, words)
    trail.last_q = {account: row.basis.q for account, row in period.rows.items()}


def _erased_facts(period: RegisterPeriod) -> Iterator[Question]:
    """Yield the totals of what would have been a question, had it not been erased."""
    now = str(period.books.period)
    erased = Subtotals(period.erased)
    for (account, kind), total in erased.items():
        if kind not in _NAMED_IF_ERASED:
            continue
        # An amendment has no amount, so the capital that the erased moved out of its account stands in.
        amount = erased.of(account, "leave").amount if kind == "amendment" else total.amount
        text = f"In {now}, erased entries of the kind {kind}: {total.entries:,}, of {in_cents(amount)} in all."
        yield Question(topic="erased", period=now, member="", amount=amount, text=text)


def _lines_on_trust(period: RegisterPeriod) -> Iterator[Question]:
    for member, kind, amount in period.lists.on_trust:
        yield _question(period, "erased", member, amount, f"is listed with {in_cents(amount)} as {kind}")
    period.lists.on_trust.clear()


def _still_held(period: RegisterPeriod) -> Iterator[Question]:
    holds = period.lists.holds
    owed = holds.unlisted + Counter({member: held.amount for member, held in holds.held.items()})
    for member, amount in owed.items():
        yield _question(period, "held", member, amount, f"is owed {in_cents(amount)} that is on no list")


def _at_stake(period: RegisterPeriod, line: EntryInTurn) -> int:
    """Return an entry's amount or, for one without money, its member's last closing capital."""
    balance = period.balance_before(line.before.account)
    return line.amount or balance.capital * line.before.units // max(balance.units, 1)


def _deed(kind: str, amount: int) -> str:
    noun = "an amendment on a capital" if kind == "amendment" else f"a {kind.removesuffix('_out')}"
    return f"{noun} of {in_cents(amount)}"
