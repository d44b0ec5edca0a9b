"""Makes the members' letters again, and holds those that were sent against them."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from tempfile import TemporaryDirectory

from ledger.auditing.cells import read_rows
from ledger.auditing.register.payments import CENT, PENSION, list_file, read_list
from ledger.findings import Findings, NotChecked
from ledger.folder import Damaged, plain_file, read_json
from ledger.text import counted, from_cell
from simulator.auditing.known_inputs import KnownInputs
from simulator.errors import CheckError, InputError

_FIGURE = re.compile(r"[+\u2212-]?\d[\d.,]*[.,]\d+")
"""An amount or a rate. It has decimals, as a year or a postcode has not."""
_GIVEN = "data-given"
"""The attribute of an element whose text is not from the pool's folder, such as an address."""
_WITHOUT_END = ("br", "hr", "img", "link", "meta")
_NOT_READ = ("style", "script", "title")
_LONGEST_LETTER = 1 << 24


class _Letter(HTMLParser):
    """The language of a letter, and the figures that its reader sees."""

    def __init__(self, folder: Path, name: str) -> None:
        super().__init__()
        self.language = "en"
        self.figures: list[str] = []
        self._is_skipped = [False]
        try:
            with plain_file(folder, name).open(encoding="utf-8") as file:
                self.feed(file.read(_LONGEST_LETTER))
        except (OSError, UnicodeDecodeError) as error:
            raise Damaged(name, "a letter in UTF-8", str(error)) from None
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag == "html":
            self.language = attributes.get("lang") or self.language
        if tag not in _WITHOUT_END:
            is_skipped = tag in _NOT_READ or _GIVEN in attributes or "hidden" in attributes
            self._is_skipped.append(self._is_skipped[-1] or is_skipped)

    def handle_endtag(self, tag: str) -> None:
        if tag not in _WITHOUT_END and len(self._is_skipped) > 1:
            self._is_skipped.pop()

    def handle_data(self, data: str) -> None:
        if not self._is_skipped[-1]:
            self.figures += _FIGURE.findall(data)


def check_letters(inputs: KnownInputs, findings: Findings) -> None:
    """Check that each member has their statement, and a letter with the figures of the books."""
    from simulator.drivers.operation.letter import INDEX

    sent = inputs.letters
    if sent is None:
        raise NotChecked("--letters was not given")
    files = list(_index(sent, INDEX))
    pensions = _listed_pensions(inputs)
    with TemporaryDirectory() as scratch:
        remade = _Remade(inputs.evidence.folder, Path(scratch))
        for member, statement, letter in files:
            with findings.of_damage():
                theirs = _Letter(sent, letter)
                folder, own_files = remade.in_language(theirs.language)
                if member not in own_files:
                    findings.add(letter, "member", "one of the pool", member)
                    continue
                own_statement, own_letter = own_files[member]
                if read_json(plain_file(sent, statement)) != read_json(folder / own_statement):
                    findings.add(statement, f"statement of {member}", "that of the audited head", "another")
                _compare(member, letter, _Letter(folder, own_letter), theirs, pensions.get(member), findings)
        missing = sorted(remade.members() - {member for member, *_ in files})
    if missing:
        findings.warn(f"{sent} has no letter for {counted(len(missing), 'member')}: {', '.join(missing):.200}.")
    findings.note(f"{counted(len(files), 'letter')} compared.")
    inputs.evidence.not_proved["letters"] = (
        "that these letters were the ones sent, or their words, layout, names and addresses. Read a few in print"
    )


class _Remade:
    """The pool's letters, made once in each language that is asked for."""

    def __init__(self, pool: Path, scratch: Path) -> None:
        self._pool = pool
        self._scratch = scratch
        self._made: dict[str, tuple[Path, dict[str, list[str]]]] = {}

    def in_language(self, language: str) -> tuple[Path, dict[str, list[str]]]:
        """Return the letters' folder, and each member's statement and letter in it."""
        from simulator.drivers.operation.letter import INDEX, letters

        if language not in self._made:
            folder = self._scratch / str(len(self._made))
            try:
                letters(self._pool, folder, language=language)
            except (InputError, CheckError) as error:
                raise ValueError(f"no letters can be made: {error}") from None
            self._made[language] = folder, {member: names for member, *names in _index(folder, INDEX)}
        return self._made[language]

    def members(self) -> set[str]:
        """Return those who get a letter."""
        return set(self.in_language(next(iter(self._made), "en"))[1])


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


def _compare(member: str, file: str, ours: _Letter, theirs: _Letter, pension: int | None, findings: Findings) -> None:
    """Record the first figure that differs, or else a pension that the letter does not state."""
    what = f"figure in the letter to {member}"
    for due, found in zip([*ours.figures, "no more"], [*theirs.figures, "no more"], strict=False):
        if due != found:
            findings.add(file, what, due, found)
            return
    stated = {int(re.sub(r"\D", "", figure)) for figure in theirs.figures}
    if pension and stated.isdisjoint((pension, pension + 1)):
        findings.add(file, what, f"the pension on the list, {pension / 100:,.2f}", "none")
