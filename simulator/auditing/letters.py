"""Makes the members' letters again, and holds those that were sent against them."""

import os
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ledger.auditing.cells import read_rows
from ledger.auditing.register.payments import CENT, PENSION, list_file, read_list
from ledger.findings import Findings, NotChecked
from ledger.folder import MANIFEST, Damaged, plain_file, read_json
from ledger.text import counted, from_cell
from simulator.auditing.known_inputs import KnownInputs
from simulator.errors import CheckError, InputError
from simulator.output.words.wording import LANGUAGES

_FIGURE = re.compile(r"(?:([+\u2212-])(?:[^\d\s]{1,12}\u00a0?)?)?(\d[\d.,]*[.,]\d+)")
"""The sign and the digits of an amount or a rate. It has decimals, as a year or a postcode has not.

In English the currency stands between the two, as in +EUR 5.80.
"""
_AMOUNT = re.compile(r"(?<![\d.,])\d[\d.,]*[.,]\d\d(?![.,]?\d)")
"""A figure with cents, which a date has not."""
_MOST_NAMED = 5
_GIVEN = "data-given"
"""The attribute of an element whose text is not from the pool's folder, such as an address."""
_WITHOUT_END = ("br", "hr", "img", "link", "meta")
_NOT_READ = ("style", "script", "title")


class _Letter(NamedTuple):
    """The figures that the reader of a letter sees."""

    member: str
    language: str
    figures: list[str]
    head: list[str]
    given: list[str]
    """These two are the pieces of the head's text, and of the text that is given or hidden."""


class _Page(HTMLParser):
    """A file of one letter or of many, each of which is an article."""

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__()
        self.letters: list[_Letter] = []
        self.stray_figures: list[str] = []
        """Those before the first letter."""
        self._open: list[list[str] | None] = [None]
        """For each open element, what gathers its text. None stands for text whose figures are compared."""
        try:
            with plain_file(folder, name).open(encoding="utf-8") as file:
                self.feed(file.read())
        except (OSError, UnicodeDecodeError) as error:
            raise Damaged(name, "a letter in UTF-8", str(error)) from None
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag == "article":
            member = attributes.get("data-member") or ""
            language = attributes.get("lang") or ""
            self.letters.append(_Letter(member=member, language=language, figures=[], head=[], given=[]))
        if tag not in _WITHOUT_END:
            self._open.append(self._gatherer(tag, attributes))

    def _gatherer(self, tag: str, attributes: dict[str, str | None]) -> list[str] | None:
        if not self.letters:
            return [] if tag in _NOT_READ else None
        if tag in _NOT_READ or _GIVEN in attributes or "hidden" in attributes:
            self.letters[-1].given.append(" ")
            return self.letters[-1].given
        if attributes.get("class") == "head" and self._open[-1] is None:
            return self.letters[-1].head
        return self._open[-1]

    def handle_endtag(self, tag: str) -> None:
        if tag not in _WITHOUT_END and len(self._open) > 1:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        gatherer = self._open[-1]
        if gatherer is not None:
            gatherer.append(data)
        else:
            figures = self.letters[-1].figures if self.letters else self.stray_figures
            figures += [sign + digits for sign, digits in _FIGURE.findall(data)]


def check_letters(inputs: KnownInputs, findings: Findings) -> None:
    """Check that each member has their statement, and a letter with the figures of the books, also in print."""
    from simulator.drivers.operation.letter import INDEX, TO_PRINT

    sent = inputs.letters
    if sent is None:
        raise NotChecked("--letters was not given")
    rows = list(_index(sent, INDEX))
    with TemporaryDirectory() as scratch:
        remade = _Remade(inputs.evidence.folder, Path(scratch), _listed_pensions(inputs))
        for member, statement, letter in rows:
            with findings.of_damage():
                page = _Page(sent, letter)
                if findings.compare(letter, "letters in the file", [member], [each.member for each in page.letters]):
                    remade.compare_page(letter, page, findings)
                    remade.compare_statement(member, plain_file(sent, statement), findings)
        if os.path.lexists(sent / TO_PRINT):
            remade.compare_page(TO_PRINT, _Page(sent, TO_PRINT), findings)
        missing = sorted(remade.any_files().keys() - {member for member, *_ in rows})
    if missing:
        findings.warn(f"{sent} has no letter for {counted(len(missing), 'member')}: {', '.join(missing):.200}.")
    _warn_of_given_amounts(remade.given_amounts, findings)
    findings.note(f"{counted(len(rows), 'letter')} compared.")
    inputs.evidence.not_proved["letters"] = (
        "that these letters were the ones sent, or their words, layout, names and addresses. Read a few in print"
    )


def _warn_of_given_amounts(members_of: dict[str, set[str]], findings: Findings) -> None:
    """Name the largest amounts that the books cannot vouch for."""
    largest = sorted(members_of, key=lambda amount: -int(re.sub(r"\D", "", amount[:40])))[:_MOST_NAMED]
    if largest:
        named = "; ".join(f"{amount:.40} to {', '.join(sorted(members_of[amount])):.100}" for amount in largest)
        findings.warn(
            f"The letters have {counted(len(members_of), 'amount')} outside the books' text, such as an heir's part "
            f"or one in the fund's own texts. Read them. The largest: {named}."
        )


class _Files(NamedTuple):
    """Where a member's statement and letter are."""

    statement: Path
    letter: Path


class _Remade:
    """The pool's letters, made once in each language that is asked for."""

    def __init__(self, pool: Path, scratch: Path, pensions: dict[str, int]) -> None:
        self._pool = pool
        self._scratch = scratch
        self._pensions = pensions
        self._made: dict[str, dict[str, _Files]] = {}
        self.given_amounts: dict[str, set[str]] = {}
        """Each amount that stands in a text which is not compared, with the members whose letters have it."""

    def files(self, language: str) -> dict[str, _Files]:
        """Return each member's files in a language."""
        from simulator.drivers.operation.letter import INDEX, letters

        if language not in self._made:
            folder = self._scratch / language
            try:
                letters(self._pool, folder, language=language)
            except (InputError, CheckError) as error:
                raise Damaged(MANIFEST, "a folder from which letters can be made", str(error)) from None
            self._made[language] = {
                member: _Files(statement=folder / statement, letter=folder / letter)
                for member, statement, letter in _index(folder, INDEX)
            }
        return self._made[language]

    def any_files(self) -> dict[str, _Files]:
        """Return each member's files, in a language that has been made if there is one."""
        return self.files(next(iter(self._made), "en"))

    def compare_statement(self, member: str, statement: Path, findings: Findings) -> None:
        """Record a statement that is not the member's at the audited head."""
        own = self.any_files().get(member)
        if own and read_json(statement) != read_json(own.statement):
            findings.add(statement.name, f"statement of {member}", "that of the audited head", "another")

    def compare_page(self, file: str, page: _Page, findings: Findings) -> None:
        """Record each letter of a page that has other figures than the member's true one."""
        findings.compare(file, "figures outside the letters", [], page.stray_figures)
        for theirs in page.letters:
            own = self.files(theirs.language).get(theirs.member) if theirs.language in LANGUAGES else None
            if own is None:
                found = f"one to {theirs.member} in {theirs.language}"
                findings.add(file, "letter", "one to a member, in a language of tontine", found)
                continue
            (ours,) = _Page(own.letter.parent, own.letter.name).letters
            _compare(file, ours, theirs, self._pensions.get(theirs.member), findings)
            findings.compare(file, f"head in the letter to {theirs.member}", "".join(ours.head), "".join(theirs.head))
            for amount in _AMOUNT.findall("".join(theirs.given)):
                self.given_amounts.setdefault(amount, set()).add(theirs.member)


def _index(folder: Path, name: str) -> Iterator[tuple[str, str, str]]:
    """Yield each member with the names of their statement and their letter. Raises `Damaged`."""
    rows = read_rows(folder, name)
    header = next(rows, [])
    for row in filter(None, rows):
        cells = dict(zip(header, row, strict=False))
        files = [cells.get(column, "") for column in ("statement", "letter")]
        if "member" not in cells or not all(file and Path(file).name == file for file in files):
            raise Damaged(name, "a member, a statement and a letter of this folder in each line", ",".join(row))
        yield from_cell(cells["member"]), files[0], files[1]


def _listed_pensions(inputs: KnownInputs) -> dict[str, int]:
    """Return the cents of each pension on the open list, rounded down.

    A letter is also made from operation.json, which no head binds. The list is held against the books.
    """
    evidence = inputs.evidence
    if not inputs.operated or evidence.replay.closed:
        return {}
    file = list_file(evidence.replay.reader.first_terms.first_period.after(len(evidence.books)))
    if not (evidence.folder / file).exists():
        return {}
    return {line.member: line.amount // CENT for line in read_list(evidence.folder, file) if line.kind == PENSION}


def _compare(file: str, ours: _Letter, theirs: _Letter, pension: int | None, findings: Findings) -> None:
    """Record the first figure that differs, or else a pension that the letter does not state."""
    what = f"figure in the letter to {theirs.member}"
    for due, found in zip([*ours.figures, "no more"], [*theirs.figures, "no more"], strict=False):
        if due != found:
            findings.add(file, what, due, found)
            return
    stated = {int(re.sub(r"\D", "", figure)) for figure in theirs.figures}
    if pension and stated.isdisjoint((pension, pension + 1)):
        findings.add(file, what, f"the pension on the list, {pension / 100:,.2f}", "none")
