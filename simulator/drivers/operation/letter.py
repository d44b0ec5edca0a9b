"""Writes every member's statement, and beside it a letter of one page that explains it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, chain, islice, pairwise
from operator import mul
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.folder import run_folder
from ledger.layout import Table, render
from ledger.manifest import Manifest, finished_manifest
from ledger.model.periods import Period
from ledger.model.records import ONE
from ledger.statements import every_statement, file_name
from ledger.statements.document import Row, Statement
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.payments import as_csv, debts
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.store import Store
from simulator.errors import InputError
from simulator.output.letters.words import LANGUAGES, Words
from simulator.scenario import MONEY
from simulator.settlement import News

if TYPE_CHECKING:
    import pandas as pd

INDEX = "letters.csv"
_COLUMNS = ("member", "statement", "letter")
_TEMPLATE = Path(__file__).parents[2] / "output" / "letters" / "letter.html"
_CAUSES = ("investment", "mortality", "basis")
_CENT = Decimal("0.01")


class Instalment(NamedTuple):
    """A member's pension in one period, and the factors of `_CAUSES` if it was fixed anew."""

    period: Period
    pension: Decimal
    factors: Sequence[Decimal] = ()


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

    path, target = run_folder(folder), Path(out)
    if language not in LANGUAGES:
        raise InputError(f"there are no letters in {language!r:.40}. Give --language {' or '.join(LANGUAGES)}.")
    store = Store(target)
    if target.exists() and not store.file(INDEX).exists() and not (target.is_dir() and store.is_empty()):
        raise InputError(f"{target} is in use, and holds no letters. Give a new folder with --out.")
    words, statements = Words(language, currency), every_statement(path)
    first, manifest = list(islice(statements, 1)), finished_manifest(path)
    coming = dict(_coming_pensions(path, manifest))
    owing = debts(Folder(path), manifest) if manifest.operated else {}
    rows: list[tuple[str, str, str]] = []

    def files() -> Iterator[tuple[str, str]]:
        for statement in chain(first, statements):
            member, stem = statement.member, file_name(statement.member)
            rows.append((member, f"{stem}.json", f"{stem}.html"))
            letter = _Letter(statement, coming.pop(member, None), owing.get(member, Decimal(0)), words)
            yield f"{stem}.json", statement.text()
            yield f"{stem}.html", letter.page(name or manifest.name, f"{stem}.json")
        yield INDEX, as_csv(_COLUMNS, rows)

    with store.locked():
        store.commit(files(), durable=False)

    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    notes = [f"{len(rows):,} statements and letters are in {target}, to be verified against head {manifest.head}."]
    notes += [f"members who are just entering get theirs after the next settlement: {len(coming):,}."] * bool(coming)
    copies = "the statements show health classes, and no erasure reaches them. Delete them once they are sent."
    table.attrs.update(notes=notes, warnings=[copies] * bool(manifest.scenario.get("health")))
    return table


def _coming_pensions(folder: Path, manifest: Manifest) -> Iterator[tuple[str, Instalment]]:
    """Each member's pension at the opening of an open pool, which no statement has yet.

    Why it changed does not depend on how the period ends, so a settlement without events tells it, and is thrown away.
    """
    if manifest.ledger is None or manifest.ledger.closed:
        return
    standing = OpenPool.restored(Folder(folder).state(manifest)["standing"])
    pool, period = standing.bookkeeper, standing.period
    paid = pool.pensions(standing.current)
    changes = standing.tracker.follow(
        pool.settle(standing.current, News([1.0] * len(pool.scenario.market.funds))).books
    )
    for member, account, amount in zip(paid.members.tolist(), paid.accounts.tolist(), paid.amounts, strict=True):
        factors = [getattr(changes.get(account), cause, None) for cause in _CAUSES]
        known = [Decimal(factor) / ONE for factor in factors if factor is not None]
        yield standing.names[member], Instalment(period, Decimal(amount) / MONEY, known)


@dataclass
class _Letter:
    statement: Statement
    coming: Instalment | None
    debt: Decimal
    """The pensions that were paid after a death."""
    words: Words

    def page(self, pool: str, file: str) -> str:
        words, rows, per_year = self.words, self.statement.rows, self.statement.periods_per_year
        year, last = rows[-per_year:], self._period(rows[-1])
        instalments = [*map(self._instalment, rows[-per_year - 1 :]), *filter(None, [self.coming])]
        steps = list(pairwise(instalments))[-per_year:]
        changes = [step for step in steps if step[0].pension and _differ(*step)] if self._goes_on else []
        change = changes[-1] if changes else None
        sentences, figures = self._opening(instalments[-1], change, _total(year, "inheritance"))
        sentences[0] = " ".join([*self._bereavement(changes[:-1]), sentences[0], *self._recovery()])
        return render(
            _TEMPLATE,
            language=words.language,
            name=self.statement.member,
            kind=words["kind"],
            facts=[pool, words("as at", end=words.end(last))],
            sentences=sentences,
            figures=figures,
            why=change and self._why(*change),
            account=self._account(year),
            words=words,
            command=f"tontine verify {file} --head {self.statement.head}",
            check=words("check", file=file) + (f" {words['not yet']}" if self.coming and self.coming.pension else ""),
        )

    @property
    def _goes_on(self) -> bool:
        return self.statement.entries[-1].kind in ("balance", "fresh")

    def _bereavement(self, earlier: Sequence[tuple[Instalment, Instalment]]) -> Iterator[str]:
        """The death of one of a couple, and what it did to the pension if another change has come since."""
        words, per_year = self.words, self.statement.periods_per_year
        entry = next((each for each in self.statement.entries if each.kind in ("to_spouse", "to_member")), None)
        if entry is None or not self._goes_on:
            return
        booked = Period(entry.year, entry.period, per_year)
        if entry.kind == "to_spouse" or booked.after(per_year) > self._period(self.statement.rows[-1]):
            yield words(entry.kind, end=words.end(booked))
        for before, after in earlier:
            if before.period == booked:
                old, new = words.money(before.pension), words.money(after.pension)
                yield words("after the death", start=words.start(after.period), old=old, new=new)

    def _recovery(self) -> Iterator[str]:
        if self.debt:
            yield self.words("recovery", debt=self.words.money(self.debt))

    def _period(self, row: Row) -> Period:
        return Period(row.year, row.period, self.statement.periods_per_year)

    def _instalment(self, row: Row) -> Instalment:
        factors = (getattr(row, f"change_{cause}") for cause in _CAUSES)
        return Instalment(self._period(row), Decimal(row.pension or 0), [Decimal(each) for each in factors if each])

    def _opening(
        self, now: Instalment, change: tuple[Instalment, Instalment] | None, inherited: Decimal
    ) -> tuple[list[str], list[tuple[str, str]]]:
        words, last, kinds = self.words, self.statement.rows[-1], [entry.kind for entry in self.statement.entries]
        end, each = words.end(self._period(last)), words[f"each {now.period.per_year}"]
        capital, pension = words.money(Decimal(last.capital)), words.money(now.pension)
        facts: dict[str, Any] = {"end": end, "each": each, "capital": capital, "pension": pension}
        facts |= {"start": words.start(now.period), "inherited": words.money(inherited)}
        figures = [(words.money(inherited), words["inherited"]), (capital, words("capital", end=end))]
        if not self._goes_on:
            way = "surrender" if kinds[-1] == "surrender" else "death_benefit"
            paid = words.money(Decimal(getattr(last, way) or 0))
            return [words(f"ended by {way}", end=end, paid=paid)], [(paid, words[way])]
        if not now.pension:
            sentences = [words("saving", **facts)]
        else:
            sentences = [words("pension from" if self.coming else "pension in", **facts)]
            figures.insert(0, (pension, words("pension each", each=each)))
        if change:
            before, after = change
            step = {"start": words.start(after.period), "before": words.money(before.pension)}
            rate = words.percent(abs(after.pension / before.pension - 1), sign="")
            sentences.append(words("rose" if after.pension > before.pension else "fell", rate=rate, **step))
        elif now.pension and Decimal(last.pension or 0) and "death" not in last.events:
            sentences.append(words["unchanged"])
        return [" ".join(sentences), words("you inherited", **facts)], figures

    def _why(self, before: Instalment, after: Instalment) -> Table:
        """Each cause acts on what the one before has left, and the rest makes the cents add up."""
        words, causes = self.words, (*_CAUSES, "rest") if after.factors else ("move",)
        levels = [*accumulate(after.factors, mul, initial=before.pension), after.pension]
        rows = [[words["before"], "", words.money(before.pension)]]
        for cause, (low, high) in zip(causes, pairwise(levels), strict=True):
            if (step := high.quantize(_CENT) - low.quantize(_CENT)) or cause in _CAUSES[:2]:
                rows.append([words[cause], words.percent(high / low - 1 if low else low), words.money(step, sign="+")])
        rate = words.percent(after.pension / before.pension - 1)
        rows.append([words("after", start=words.start(after.period)), rate, words.money(after.pension)])
        return Table(["", words["in per cent"], words["amount"]], rows, words["why"])

    def _account(self, year: Sequence[Row]) -> Table:
        words, rows = self.words, self.statement.rows
        spans: Mapping[str, Sequence[Row]] = {words.start(self._period(some[0])): some for some in (year, rows)}
        lines = [
            [words[column], *(words.money(_total(some, column)) for some in spans.values())]
            for column in ("paid_in", "pension", "inheritance", "death_benefit", "surrender")
            if column == "inheritance" or _total(rows, column)
        ]
        if self.debt:
            lines.append([words["recoverable"], *[""] * (len(spans) - 1), words.money(self.debt)])
        return Table(["", *(words("since", start=start) for start in spans)], lines, words["account"])


def _differ(before: Instalment, after: Instalment) -> bool:
    return abs(after.pension - before.pension) >= _CENT / 2


def _total(rows: Sequence[Row], column: str) -> Decimal:
    return sum((Decimal(getattr(row, column) or 0) for row in rows), Decimal(0))
