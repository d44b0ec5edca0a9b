"""Writes a folder with every member's statement, the letter that explains it, and one file of letters to print."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ledger.folder import run_folder
from ledger.manifest import finished_manifest
from ledger.statements import every_statement, file_name
from ledger.statements.document import Statement
from simulator.drivers.operation.letter_addresses import Addresses
from simulator.drivers.operation.letter_figures import LetterFigures
from simulator.drivers.operation.payments import as_csv
from simulator.drivers.store import Store
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.output.letters import frame, letter_text
from simulator.output.words.wording import LANGUAGES, Wording

if TYPE_CHECKING:
    import pandas as pd

INDEX = "letters.csv"
TO_PRINT = "letters.print.html"
_FURTHER_HEIR = "{stem}.heir-{number}.html"
"""No member's own file has two dots in its name."""
_HEALTH_WARNING = "the statements show health classes, and no erasure reaches them. Delete them once they are sent."


class _Written(NamedTuple):
    """A row of the index."""

    member: str
    statement: str
    letter: str
    role: str
    language: str
    to_print: bool


def letters(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    language: str = "en",
    currency: str = "",
    name: str | None = None,
    payees: str | os.PathLike[str] | None = None,
    sender: str | os.PathLike[str] | None = None,
    date: str | datetime.date | None = None,
) -> pd.DataFrame:
    """Write each member's statement and letter into the folder `out`, and the letters once more into one file to print.

    The files `payees` and `sender` give names and addresses. A letter is in its payee's language, or else in English
    (`en`) or German (`de`) as `language` says. It has the `date`, by default today's, shows amounts with the
    `currency`, and calls the pool by `name`. The rows name the files, and are also written to letters.csv.
    """
    import pandas as pd

    path = run_folder(folder)
    target = Path(out)
    if language not in LANGUAGES:
        raise InputError(f"there are no letters in {language!r:.40}. Give --language {' or '.join(LANGUAGES)}.")
    store = Store(target)
    _check_target(target, store)
    if payees is not None and target.resolve().is_relative_to(path.resolve()):
        raise InputError(f"{target} lies in the pool's folder, where no address belongs. Give an --out elsewhere.")
    say = Wording(language, currency)
    statements = every_statement(path)
    # Making the first statement refuses a folder that can give none, before anything is written.
    first = list(islice(statements, 1))
    manifest = finished_manifest(path)
    addresses = Addresses(payees, sender, day=_day(date), pool_name=name, scenario_name=manifest.name)
    figures = LetterFigures(path, manifest, per_year=first[0].periods_per_year if first else 1)

    earlier_heirs = [file.name for file in target.glob(_FURTHER_HEIR.format(stem="*", number="*"))]
    with store.locked(), store.committing(removes=earlier_heirs, durable=False) as draft:
        rows = _write(draft, chain(first, statements), figures, addresses, say)

    notes = [
        f"{len(rows):,} letters and their statements are in {target}, to be verified against head {manifest.head}.",
        f"{TO_PRINT} has the {sum(row.to_print for row in rows):,} to post. Print it on A4, one-sided and unscaled.",
        *addresses.notes,
    ]
    if entering := figures.coming.keys() - {row.member for row in rows}:
        notes.append(f"members who are just entering get theirs after the next settlement: {len(entering):,}.")
    warnings = [*figures.warnings(), *addresses.warnings({row.language for row in rows})]
    if manifest.scenario.get("health"):
        warnings.append(_HEALTH_WARNING)
    table = pd.DataFrame(rows, columns=list(_Written._fields))
    table.attrs.update(notes=notes, warnings=warnings)
    return table


def _write(
    draft: Path, statements: Iterable[Statement], figures: LetterFigures, addresses: Addresses, default: Wording
) -> list[_Written]:
    """Write all files, one member at a time, and return the rows of the index."""
    wording = cache(lambda language: Wording(language, default.currency))
    rows = []
    with (draft / TO_PRINT).open("wb") as to_print:
        before_all, after_all = frame(default.language, addresses.letterhead.pool_name)
        to_print.write(before_all.encode())
        for statement in statements:
            member = statement.member
            stem = file_name(member)
            statement_file = f"{stem}.json"
            (draft / statement_file).write_bytes(statement.text().encode())
            year = figures.year_of(statement)
            for number, recipient in enumerate(addresses.recipients(year), 1):
                say = wording(recipient.language or default.language)
                text = letter_text(
                    year,
                    say,
                    outlook=figures.outlooks.get(member),
                    pool=figures.pool,
                    letterhead=addresses.letterhead,
                    recipient=recipient,
                    statement_file=statement_file,
                )
                letter_file = f"{stem}.html" if number == 1 else _FURTHER_HEIR.format(stem=stem, number=number)
                before, after = frame(say.language, member)
                (draft / letter_file).write_bytes(f"{before}{text}{after}".encode())
                if year.has_news:
                    to_print.write(text.encode())
                rows.append(_Written(member, statement_file, letter_file, year.role, say.language, year.has_news))
        to_print.write(after_all.encode())
    (draft / INDEX).write_bytes(as_csv(_Written._fields, rows).encode())
    return rows


def _day(date: str | datetime.date | None) -> datetime.date:
    """Return the date of the letters."""
    if date is None:
        return datetime.date.today()
    try:
        return date if isinstance(date, datetime.date) else datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise InputError(f"the letters' date is {shown(date)}. Give --date a day such as 2028-01-15.") from None


def _check_target(target: Path, store: Store) -> None:
    """Refuse a place that holds anything but earlier letters."""
    if not target.exists() or store.file(INDEX).exists():
        return
    if not (target.is_dir() and store.is_empty()):
        raise InputError(f"{target} is in use, and holds no letters. Give a new folder with --out.")
