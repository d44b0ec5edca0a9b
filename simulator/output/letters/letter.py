"""Puts a member's year into words, and sets them as one page.

What the letter says of a kind of entry is looked up in the catalogue, by the kind's name or by its column in the
statement. So a new kind needs no code here.
"""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from ledger.layout import PageTable, render
from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from simulator.output.letters.member_year import CAUSES, CENT, MemberYear, PensionStep, total
from simulator.output.words.wording import Wording
from simulator.scenario import MONEY

_TEMPLATE = Path(__file__).with_name("letter.html")
_CAUSES_ALWAYS_SHOWN = ("investment", "mortality")
_COLUMNS_ALWAYS_SHOWN = ("inheritance",)


class _Opening(NamedTuple):
    """The top of the letter."""

    answer: str
    """The first paragraph."""
    further: list[str]
    figures: list[tuple[str, str]]
    """Headline figures, each with its meaning."""


def letter_page(year: MemberYear, say: Wording, *, pool_name: str, statement_file: str) -> str:
    """Return a member's letter as one HTML page that needs nothing else."""
    if year.is_new:
        opening = _new_account(year, say)
    else:
        opening = _open_account(year, say) if year.goes_on else _ended_account(year, say)
    answer = [*_bereavement(year, say), opening.answer]
    if year.debt:
        answer.append(say("letter.recovery", debt=say.exact_money(year.debt)))
    if year.refund:
        answer.append(say("letter.refund", refund=say.exact_money(year.refund)))
    facts = " ".join(_facts(year, say))
    check = [say("letter.check", file=statement_file)]
    if year.coming and year.coming.pension and year.open_row is None:
        check.append(say("letter.not_yet"))
    return render(
        _TEMPLATE,
        say=say,
        language=say.language,
        name=year.statement.member,
        kind=say("letter.kind"),
        facts=[pool_name, say("letter.as_at", end=say.last_month(year.last_period))],
        sentences=[text for text in (" ".join(answer), facts, *opening.further) if text],
        figures=opening.figures,
        why=_why(year.steps[-1], say) if year.steps else None,
        account=_account(year, say),
        command=f"tontine verify {statement_file} --head {year.statement.head}",
        check=" ".join(check),
    )


def _ended_account(year: MemberYear, say: Wording) -> _Opening:
    """Tell how the account ended, and what is paid for it."""
    column = KINDS[year.last_kind].column or "death_benefit"
    paid = say.exact_money(total([year.last_row], column))
    return _Opening(
        answer=say(f"ended.{column}", end=say.last_month(year.last_period), paid=paid),
        further=[],
        figures=[(paid, say(f"account_line.{column}"))],
    )


def _new_account(year: MemberYear, say: Wording) -> _Opening:
    """Tell the capital and any pension of someone who has only just entered, or come back."""
    period = year.period_of(year.last_row)
    start = say.first_month(period)
    capital = say.exact_money(Decimal(year.last_row.capital))
    sentences = [say("letter.new", start=start, capital=capital)]
    figures = []
    if year.latest.pension:
        pension = say.exact_money(year.latest.pension)
        each = say(f"each.{period.per_year}")
        sentences.append(say("letter.pension_from", start=start, pension=pension, each=each))
        figures.append((pension, say("letter.pension_each", each=each)))
    return _Opening(answer=" ".join(sentences), further=[], figures=figures)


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


def _open_account(year: MemberYear, say: Wording) -> _Opening:
    """Tell the pension or the savings, the last change, and what the member inherited."""
    latest = year.latest
    end = say.last_month(year.last_period)
    capital = say.exact_money(Decimal(year.last_row.capital))
    inherited = say.exact_money(total(year.rows, "inheritance"))
    figures = [(inherited, say("letter.inherited")), (capital, say("letter.capital", end=end))]
    if latest.pension:
        pension = say.exact_money(latest.pension)
        each = say(f"each.{latest.period.per_year}")
        key = "letter.pension_from" if year.coming else "letter.pension_in"
        first_sentence = say(key, start=say.first_month(latest.period), pension=pension, each=each)
        figures.insert(0, (pension, say("letter.pension_each", each=each)))
    else:
        first_sentence = say("letter.saving", end=end, capital=capital)
    return _Opening(
        answer=" ".join([first_sentence, *_last_change(year, say)]),
        further=[say("letter.you_inherited", end=end, inherited=inherited)],
        figures=figures,
    )


def _last_change(year: MemberYear, say: Wording) -> Iterator[str]:
    """Tell that the pension rose, fell or stayed, if there is an earlier one to compare it with."""
    drew_before = bool(total([year.last_row], "pension")) and "death" not in year.last_row.events
    if year.steps:
        step = year.steps[-1]
        yield say(
            "letter.rose" if step.after.pension > step.before.pension else "letter.fell",
            rate=say.exact_percent(abs(step.rate)),
            start=say.first_month(step.after.period),
            before=say.exact_money(step.before.pension),
        )
    elif year.latest.pension and drew_before:
        yield say("letter.unchanged")


def _bereavement(year: MemberYear, say: Wording) -> Iterator[str]:
    """Tell of the death of one of a couple, and what it did to the pension if another change has come since."""
    kinds = say.names("bereaved")
    entry = next((each for each in reversed(year.entries) if each.kind in (*kinds, "amendment")), None)
    if entry is None or entry.kind == "amendment" or not year.goes_on:  # An amendment describes the couple anew.
        return
    per_year = year.statement.periods_per_year
    booked = Period(entry.year, entry.period, per_year)
    is_recent = booked.after(per_year) > year.last_period
    has_new_owner = entry.kind == "to_spouse"
    if is_recent or has_new_owner:
        yield say(f"bereaved.{entry.kind}", end=say.last_month(booked))
    for before, after in year.steps[:-1]:
        if before.period == booked:
            yield say(
                "letter.after_the_death",
                start=say.first_month(after.period),
                old=say.exact_money(before.pension),
                new=say.exact_money(after.pension),
            )


def _why(step: PensionStep, say: Wording) -> PageTable:
    """Return the table that leads from the old pension to the new one, cause by cause."""
    rows = [[say("letter.before"), "", say.exact_money(step.before.pension)]]
    for cause, old, new in _effects(step):
        amount = new.quantize(CENT) - old.quantize(CENT)
        rate = new / old - 1 if old else Decimal(0)
        if amount or cause in _CAUSES_ALWAYS_SHOWN:
            rows.append([say(f"cause.{cause}"), say.exact_percent(rate, plus="+"), say.exact_money(amount, plus="+")])
    last_line = say("letter.after", start=say.first_month(step.after.period))
    rows.append([last_line, say.exact_percent(step.rate, plus="+"), say.exact_money(step.after.pension)])
    return PageTable(["", say("letter.in_per_cent"), say("letter.amount")], rows, say("letter.why"))


def _effects(step: PensionStep) -> Iterator[tuple[str, Decimal, Decimal]]:
    """Yield each cause with the pension before and after it.

    Each cause acts on what the one before has left, and the rest makes the cents add up.
    """
    pension = step.before.pension
    if not step.after.factors:
        yield "own" if step.after.has_own_money else "move", pension, step.after.pension
        return
    for cause, factor in zip(CAUSES, step.after.factors, strict=True):
        yield cause, pension, pension * factor
        pension *= factor
    yield "own" if step.after.has_own_money else "rest", pension, step.after.pension


def _account(year: MemberYear, say: Wording) -> PageTable:
    """Return the table of what was paid in and out: in the last year, and since the start if that is longer ago."""
    all_rows = year.settled_rows or year.statement.rows
    spans = {say.first_month(year.period_of(rows[0])): rows for rows in (year.rows, all_rows) if rows}
    lines = []
    for column in say.names("account_line"):
        if column in _COLUMNS_ALWAYS_SHOWN or total(all_rows, column):
            amounts = [say.exact_money(total(rows, column)) for rows in spans.values()]
            lines.append([say(f"account_line.{column}"), *amounts])
    if year.debt:
        empty_cells = [""] * (len(spans) - 1)
        lines.append([say("letter.recoverable"), *empty_cells, say.exact_money(year.debt)])
    headings = [say("letter.since", start=start) for start in spans]
    return PageTable(["", *headings], lines, say("letter.account"))
