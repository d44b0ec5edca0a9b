"""Gathers each member's figures, and writes a folder with every statement and the letter that explains it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.folder import run_folder
from ledger.manifest import Manifest, finished_manifest
from ledger.model.records import ONE
from ledger.statements import every_statement, file_name
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.payments import as_csv, debts, refunds
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.store import Store
from simulator.errors import InputError
from simulator.output.letters import CAUSES, Instalment, MemberYear, letter_page
from simulator.output.words.wording import LANGUAGES, Wording
from simulator.scenario import MONEY
from simulator.settlement import News

if TYPE_CHECKING:
    import pandas as pd

INDEX = "letters.csv"
_COLUMNS = ("member", "statement", "letter")
_HEALTH_WARNING = "the statements show health classes, and no erasure reaches them. Delete them once they are sent."


def letters(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    language: str = "en",
    currency: str = "",
    name: str | None = None,
) -> pd.DataFrame:
    """Write each member's statement and a letter in English (`en`) or German (`de`) into the folder `out`.

    The letter gives the new pension, why it changed, what the member inherited and how to check it. It shows amounts
    with the `currency`, and calls the pool by `name`, by default that of its scenario. The rows `member, statement,
    letter` name the files, and are also written to letters.csv.
    """
    import pandas as pd

    path = run_folder(folder)
    target = Path(out)
    if language not in LANGUAGES:
        raise InputError(f"there are no letters in {language!r:.40}. Give --language {' or '.join(LANGUAGES)}.")
    store = Store(target)
    _check_target(target, store)
    say = Wording(language, currency)
    statements = every_statement(path)
    # Making the first statement refuses a folder that can give none, before anything is written.
    first = list(islice(statements, 1))
    manifest = finished_manifest(path)
    coming = dict(_coming_pensions(path, manifest))
    owing = debts(Folder(path), manifest) if manifest.operated else {}
    owed = refunds(Folder(path), manifest) if manifest.operated else {}
    rows: list[tuple[str, str, str]] = []

    def files() -> Iterator[tuple[str, str]]:
        """Yield the name and the text of each file, one member at a time."""
        for statement in chain(first, statements):
            member = statement.member
            stem = file_name(member)
            statement_file = f"{stem}.json"
            letter_file = f"{stem}.html"
            rows.append((member, statement_file, letter_file))
            year = MemberYear(
                statement,
                coming=coming.pop(member, None),
                debt=owing.get(member, Decimal(0)),
                refund=owed.get(member, Decimal(0)),
            )
            yield statement_file, statement.text()
            yield letter_file, letter_page(year, say, pool_name=name or manifest.name, statement_file=statement_file)
        yield INDEX, as_csv(_COLUMNS, rows)

    with store.locked():
        store.commit(files(), durable=False)

    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    notes = [f"{len(rows):,} statements and letters are in {target}, to be verified against head {manifest.head}."]
    if coming:
        notes.append(f"members who are just entering get theirs after the next settlement: {len(coming):,}.")
    warnings = [_HEALTH_WARNING] if manifest.scenario.get("health") else []
    table.attrs.update(notes=notes, warnings=warnings)
    return table


def _check_target(target: Path, store: Store) -> None:
    """Refuse a place that holds anything but earlier letters."""
    if not target.exists() or store.file(INDEX).exists():
        return
    if not (target.is_dir() and store.is_empty()):
        raise InputError(f"{target} is in use, and holds no letters. Give a new folder with --out.")


def _coming_pensions(folder: Path, manifest: Manifest) -> Iterator[tuple[str, Instalment]]:
    """Yield each member's pension at the opening of an open pool, with the causes that no statement has yet.

    Why it changed does not depend on how the period ends, so a settlement without events tells it, and is thrown away.
    """
    if manifest.ledger is None or manifest.ledger.closed:
        return
    pool = OpenPool.restored(Folder(folder).state(manifest)["standing"])
    bookkeeper = pool.bookkeeper
    period = pool.period
    paid = bookkeeper.pensions(pool.current)
    no_growth = [1.0] * len(bookkeeper.scenario.market.funds)
    trial = bookkeeper.settle(pool.current, News(no_growth))
    pension_changes = pool.tracker.follow(trial.books)
    for member, account, amount in zip(paid.members.tolist(), paid.accounts.tolist(), paid.amounts, strict=True):
        factors = [getattr(pension_changes.get(account), cause, None) for cause in CAUSES]
        known = [Decimal(factor) / ONE for factor in factors if factor is not None]
        yield pool.names[member], Instalment(period=period, pension=Decimal(amount) / MONEY, factors=known)
