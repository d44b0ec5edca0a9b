"""Puts a member's last twelve months into words.

What the letter says of a kind of entry is looked up in the catalogue, by the kind's name or by its column in the
statement. So a new kind needs no code here.
"""

from collections.abc import Iterator
from decimal import Decimal

from ledger.model.kinds import KINDS
from simulator.output.letters.account import account_of
from simulator.output.letters.member_year import CAUSES, CENT, Instalment, MemberYear, PensionStep, total
from simulator.output.letters.outlook import PoolFacts
from simulator.output.letters.parts import Line, Section
from simulator.output.words.wording import Wording
from simulator.scenario import MONEY

_CAUSES_ALWAYS_SHOWN = ("investment", "mortality")
_MOST_ROUNDING = 2 * CENT
"""Each of two payments may be a cent off its exact amount."""


def greeting(year: MemberYear, say: Wording) -> str:
    """Return the first paragraph. After a death it is a kind word."""
    if year.role == "heir":
        return say("letter.sorry_heir")
    if year.bereavement and year.is_recent(year.bereavement):
        return say("letter.sorry_spouse")
    return say("letter.greeting")


def answer(year: MemberYear, say: Wording) -> str:
    """Return the one sentence that the reader most wants."""
    end = say.last_month(year.last_period)
    capital = say.exact_money(Decimal(year.last_row.capital))
    if not year.goes_on:
        column = KINDS[year.last_kind].column or "death_benefit"
        key = "exit" if year.last_kind == "exit" else column
        if key == "death_benefit" and not year.last_payment:
            key = "nothing"
        return say(f"ended.{key}", end=end, paid=say.exact_money(year.last_payment))
    latest = year.latest
    if latest.pension:
        return say(
            "letter.pension_from" if year.coming else "letter.pension_in",
            start=say.first_month(latest.period),
            pension=say.exact_money(latest.paid),
            each=say(f"each.{latest.period.per_year}"),
        )
    if year.is_new:
        return say("letter.new", start=say.first_month(year.period_of(year.last_row)), capital=capital)
    return say("letter.saving", end=end, capital=capital)


def explanation(year: MemberYear, say: Wording) -> Iterator[str]:
    """Yield the sentences that follow the answer for an open account."""
    if year.is_new and year.latest.pension:
        capital = say.exact_money(Decimal(year.last_row.capital))
        yield say("letter.new", start=say.first_month(year.period_of(year.last_row)), capital=capital)
    elif not year.is_new:
        yield from _last_change(year, say)
    yield say("letter.no_guarantee" if year.latest.pension else "letter.no_guarantee_saving")


def sections(year: MemberYear, pool: PoolFacts, say: Wording) -> Iterator[Section]:
    """Yield why the pension changed, the account, and what else was booked."""
    if year.steps:
        yield _why(year.steps[-1], pool, say)
    yield from _account(year, pool, say)
    facts = list(_facts(year, say))
    if facts:
        yield Section(say("letter.facts"), before=[" ".join(facts)])


def money_to_settle(year: MemberYear, say: Wording) -> Iterator[Section]:
    """Yield what was paid after a death and goes back, with a kind word before any request."""
    paragraphs = []
    if year.debt:
        paragraphs += [say("letter.before_recovery"), say("letter.recovery", debt=say.exact_money(year.debt))]
        if year.role == "heir":
            paragraphs.append(say("letter.owed_once"))
    if year.refund:
        paragraphs.append(say("letter.refund", refund=say.exact_money(year.refund)))
    if paragraphs:
        yield Section(say("letter.after_death"), before=paragraphs)


def _facts(year: MemberYear, say: Wording) -> Iterator[str]:
    """Tell each kind of fact of the last twelve months, with its sum and the months in which it was booked."""
    for kind in say.names("fact"):
        entries = [entry for entry in year.facts if entry.kind == kind]
        if not entries:
            continue
        months = list(dict.fromkeys(say.first_month(year.period_of(entry)) for entry in entries))
        when = say.listed(months) if len(months) < 3 else say("letter.months", first=months[0], last=months[-1])
        amount = sum(Decimal(entry.amount) for entry in entries) / MONEY
        yield say(f"fact.{kind}", when=when, amount=say.exact_money(Decimal(amount)))


def _last_change(year: MemberYear, say: Wording) -> Iterator[str]:
    """Tell that the pension rose, fell or stayed, if there is an earlier one to compare it with."""
    drew_before = bool(total([year.last_row], "pension")) and "death" not in year.last_row.events
    if year.steps:
        step = year.steps[-1]
        yield say(
            "letter.rose" if step.after.pension > step.before.pension else "letter.fell",
            rate=say.exact_percent(abs(step.rate)),
            start=say.first_month(step.after.period),
            before=say.exact_money(step.before.paid),
        )
    elif year.latest.pension and drew_before:
        yield say("letter.unchanged")


def bereavement(year: MemberYear, say: Wording) -> Iterator[str]:
    """Tell of the death of one of a couple, and what it did to the pension if another change has come since."""
    entry = year.bereavement
    if entry is None:
        return
    booked = year.period_of(entry)
    if year.is_recent(entry) or year.role == "spouse":
        yield say(f"bereaved.{entry.kind}", end=say.last_month(booked))
    for before, after in year.steps[:-1]:
        if before.period == booked:
            yield say(
                "letter.after_the_death",
                start=say.first_month(after.period),
                old=say.exact_money(before.paid),
                new=say.exact_money(after.paid),
            )


def _why(step: PensionStep, pool: PoolFacts, say: Wording) -> Section:
    """Return the table that leads from the old pension to the new one, cause by cause."""
    lines = [Line(say("letter.before"), ["", say.exact_money(step.before.paid)])]
    for cause, old, new in _effects(step, pool):
        amount = new.quantize(CENT) - old.quantize(CENT)
        rate = new / old - 1 if old else Decimal(0)
        if amount or cause in _CAUSES_ALWAYS_SHOWN:
            figures = [say.exact_percent(rate, plus="+"), say.exact_money(amount, plus="+")]
            lines.append(Line(say(f"cause.{cause}"), figures))
    figures = [say.exact_percent(step.rate, plus="+"), say.exact_money(step.after.paid)]
    lines.append(Line(say("letter.after", start=say.first_month(step.after.period)), figures, is_total=True))
    return Section(say("letter.why"), lines=lines)


def _effects(step: PensionStep, pool: PoolFacts) -> Iterator[tuple[str, Decimal, Decimal]]:
    """Yield each cause with the pension before and after it.

    Each cause acts on what the one before has left, and the rest makes the cents add up.
    """
    pension = step.before.paid
    for cause, factor in zip(CAUSES, step.after.factors, strict=False):
        yield cause, pension, pension * factor
        pension *= factor
    is_rounding = abs(step.after.paid - pension) <= _MOST_ROUNDING
    yield "rounding" if is_rounding else _last_cause(step.before, step.after, pool), pension, step.after.paid


def _last_cause(before: Instalment, after: Instalment, pool: PoolFacts) -> str:
    """Return the name for the part of a change that returns, deaths in the pool and assumptions do not explain."""
    if before.ends_couple:
        return "survivor"
    if after.has_own_money:
        return "own"
    if not after.factors:
        return "move"
    if pool.has_corridor:
        return "corridor"
    return "spreading" if pool.spreads else "rest"


def _account(year: MemberYear, pool: PoolFacts, say: Wording) -> Iterator[Section]:
    """Yield the account of the last twelve months, with all that has ever been paid in."""
    account = account_of(year, has_corridor=pool.has_corridor)
    if account is None:
        return
    start = say.first_month(year.period_of(account.rows[0]))
    end = say.last_month(year.last_period)
    lines = [Line(say("letter.opening", start=start), [say.exact_money(account.opening)], is_total=True)]
    for name in say.names("account_line"):
        if account.lines.get(name):
            lines.append(Line(say(f"account_line.{name}"), [say.exact_money(account.lines[name], plus="+")]))
    lines.append(Line(say("letter.closing", end=end), [say.exact_money(account.closing)], is_total=True))

    after = []
    if year.goes_on:
        since = say.first_month(year.period_of(year.settled_rows[0]))
        paid_in = total(year.settled_rows, "paid_in") - total(year.settled_rows, "contribution_back")
        after.append(f"{say('letter.inheritance')} {say('letter.paid_in', start=since, paid=say.exact_money(paid_in))}")
    title = say("letter.account" if year.role != "heir" else "letter.account_of_dead")
    yield Section(title, lines=lines, after=after)
