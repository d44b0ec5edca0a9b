"""Sets a member's letter: the address, the answer, the sections in their order, and how to check it."""

import hashlib
import textwrap
from functools import cache
from pathlib import Path

from ledger.layout import render
from simulator.output.letters import future, past
from simulator.output.letters.envelope import FUND_TEXTS, Letterhead, Recipient
from simulator.output.letters.member_year import MemberYear
from simulator.output.letters.outlook import Outlook, PoolFacts
from simulator.output.words.wording import Wording

_LETTER = Path(__file__).with_name("letter.html")
_FRAME = Path(__file__).with_name("frame.html")


def letter_text(
    year: MemberYear,
    say: Wording,
    *,
    outlook: Outlook | None,
    pool: PoolFacts,
    letterhead: Letterhead,
    recipient: Recipient,
    statement_file: str,
) -> str:
    """Return a letter as an HTML article, which goes into a `frame`. Only a member of an open pool has an outlook."""
    sections = [*past.money_to_settle(year, say), *past.sections(year, pool, say)]
    if outlook:
        sections += future.sections(outlook, say)
    if year.goes_on:
        sections += future.background(outlook, pool, say)

    texts = letterhead.texts.get(say.language, {})
    shown_texts = [name for name in FUND_TEXTS if name in texts and (year.goes_on or name == "information")]
    head = year.statement.head
    member = year.statement.member
    return render(
        _LETTER,
        say=say,
        member=member,
        page_name=_page_name(member, recipient),
        foot=_in_css(f"{say('letter.number')}: {member} · {say('letter.page')} "),
        letterhead=letterhead,
        recipient=recipient,
        subject=say("letter.subject" if year.goes_on else "letter.subject_ended"),
        as_at=say("letter.as_at", day=say.day(year.last_period, last=True)),
        nameless=say("letter.dear_member" if year.role == "member" else "letter.dear_reader"),
        greeting=past.greeting(year, say),
        answer=past.answer(year, say),
        paragraphs=_under_the_answer(year, outlook, say),
        sections=[section for section in sections if section.before or section.lines],
        texts={name: texts[name] for name in shown_texts if name != "check_page"},
        check_page=texts.get("check_page", ""),
        statement_file=statement_file,
        head=" ".join(["0x", *textwrap.wrap(head.removeprefix("0x"), 4)]),
        code=_qr_code(head),
    )


def _page_name(member: str, recipient: Recipient) -> str:
    """Return a name for this letter's pages and their counter, so that each letter of a file counts from 1."""
    return f"letter-{hashlib.sha256(repr((member, recipient)).encode()).hexdigest()[:16]}"


def _in_css(text: str) -> str:
    """Escape text for a string in a style element, so that no name can end either."""
    return "".join(sign if sign.isalnum() else f"\\{ord(sign):x} " for sign in text)


def _under_the_answer(year: MemberYear, outlook: Outlook | None, say: Wording) -> list[str]:
    """Return the paragraphs that explain the answer."""
    if not year.goes_on:
        return []
    retirement = future.retirement(outlook.saving, say) if outlook and outlook.saving else ()
    paragraphs = [
        " ".join([*retirement, *past.explanation(year, say)]),
        " ".join(past.bereavement(year, say)),
        say("letter.held") if outlook and outlook.is_held else "",
    ]
    return [text for text in paragraphs if text]


def frame(language: str, title: str) -> tuple[str, str]:
    """Return what stands before and after one or more letters, in a page that needs nothing else."""
    before, _, after = render(_FRAME, language=language, title=title).rpartition("</body>")
    return before, f"</body>{after}"


@cache
def _qr_code(text: str) -> str:
    """Return a QR code as an SVG element."""
    import segno

    return str(segno.make(text, error="m").svg_inline(omitsize=True, border=4))
