"""The audit's report: one printable page, to be filed."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from importlib.metadata import version
from itertools import islice
from pathlib import Path

from ledger.auditing.evidence import Evidence
from ledger.auditing.money import PeriodMoney
from ledger.auditing.result import Audit
from ledger.disk import write_whole
from ledger.errors import InputError
from ledger.folder import LISTS, Damaged, plain_file
from ledger.layout import render
from ledger.manifest import Manifest
from ledger.text import printable

_MARK = "<!-- The report of a tontine audit -->"
"""Only a file that has this mark near its start is replaced by a new report."""
_MARKED_WITHIN = 1 << 16
_MOST_FILES = 40
_MOST_FINDINGS = 25
_MOST_QUESTIONS = 500
_LARGEST_BYTES = 1 << 35
_CAME_IN = {"Entrants": "entrants", "Transfers": "transfers", "Reinstated": "reinstatements", "Premiums": "premiums"}
_PAID = {
    "Pensions": "pensions",
    "Lump sums": "withdrawals",
    "To heirs": "death_benefits",
    "Surrenders": "surrenders",
    "Costs": "costs",
}
"""These two have the heading and the field of each part of a period's money."""
_Table = list[list[str]]


def check_report_path(out: Path) -> None:
    """Refuse, before the work begins, a place where the report would be lost or would do harm."""
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}. Make it, or give another --report.")
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is a web page. End its name in .html; a browser prints it to PDF.")
    if not os.path.lexists(out):
        return
    try:
        with plain_file(out.parent, out.name).open(encoding="utf-8") as file:
            ours = _MARK in file.read(_MARKED_WITHIN)
    except (Damaged, OSError, UnicodeDecodeError):
        ours = False
    if not ours:
        raise InputError(f"{out} exists and is no audit's report. Give another --report.")


def write_report(out: Path, result: Audit, evidence: Evidence) -> None:
    """Write the report. The folder's text is escaped, so the page runs no script and loads nothing."""
    paths = islice(evidence.folder.iterdir(), 1000)
    names = sorted(path.name for path in paths if path.absolute() != out.absolute())
    page = render(
        Path(__file__).with_name("report.html"),
        mark=_MARK,
        audit=result,
        verdict=result._verdict(),
        reach=[(label, text) for label, text in result._facts() if label not in ("passed", "failed")],
        money=_money_tables(result._money),
        has_lists=any(row.listed is not None for row in result._money),
        questions=result._questions[:_MOST_QUESTIONS],
        more_questions=max(len(result._questions) - _MOST_QUESTIONS, 0),
        checks=result._verdicts,
        revealed=result._revealed,
        findings=result._findings[:_MOST_FINDINGS],
        more_findings=max(len(result._findings) - _MOST_FINDINGS, 0),
        name=evidence.folder.resolve().name,
        kind="Audit",
        facts=list(_facts(evidence.stated)),
        files=[(name, *_size_and_hash(evidence.folder, name)) for name in names[:_MOST_FILES]],
        more_files=max(len(names) - _MOST_FILES, 0),
    )
    write_whole(out, printable(page))


def _money_tables(periods: Sequence[PeriodMoney]) -> list[_Table]:
    """Return the table from the opening capital to the closing capital, and that of what came in and was paid."""
    if not periods:
        return []

    def column(*fields: str) -> list[Decimal]:
        """Return the sum of some fields in each period, and then in all of them."""
        amounts = [Decimal(sum(getattr(period, field) or 0 for field in fields)) for period in periods]
        return [*amounts, sum(amounts, Decimal(0))]

    whole: dict[str, Sequence[Decimal | None]] = {
        "Opening capital": [period.opening for period in (*periods, periods[0])],
        "Came in": column(*_CAME_IN.values()),
        "Return": column("growth"),
        "Paid": column(*_PAID.values()),
        "Closing capital": [period.closing for period in (*periods, periods[-1])],
    }
    if any(period.listed is not None for period in periods):
        whole["On the list"] = [*(period.listed for period in periods), column("listed")[-1]]
    parts = {heading: column(field) for heading, field in (_CAME_IN | _PAID).items() if any(column(field))}
    labels = [f"{period.period}, open" if period.is_open else period.period for period in periods]
    return [_table([*labels, "All"], whole), _table([*labels, "All"], parts)]


def _table(labels: Sequence[str], columns: Mapping[str, Sequence[Decimal | None]]) -> _Table:
    """Return the headings, and a row for each label."""
    table = [["Period", *columns]]
    for label, *amounts in zip(labels, *columns.values(), strict=True):
        cells = ["missing" if amount is None else f"{amount:,.2f}".replace("-", "\u2212") for amount in amounts]
        table.append([label, *cells])
    return table


def _facts(manifest: Manifest | None) -> Iterator[str]:
    """Yield the lines under the report's title."""
    yield f"audited by tontine {version('tontine')} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC"
    if manifest:
        yield f"run.json names it “{manifest.name:.80}”"
        yield f"written by tontine {manifest.version:.20} in format {manifest.format}"


def _size_and_hash(folder: Path, name: str) -> tuple[str, str]:
    """Return the SHA-256 of a file as it is, so that `sha256sum` gives the same."""
    try:
        if name == LISTS and (folder / name).is_dir():
            return "", "a folder, whose lists have their hashes in run.json"
        path = plain_file(folder, name)
        size = path.stat().st_size
        if size > _LARGEST_BYTES:
            return f"{size:,}", "too large to read"
        with path.open("rb") as file:
            return f"{size:,}", hashlib.file_digest(file, "sha256").hexdigest()
    except Damaged as damage:
        return "", f"not read: {damage.found}"
    except OSError as error:
        return "", f"not read: {error.strerror}"
