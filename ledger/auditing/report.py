"""The audit's report: one printable page, to be filed."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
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
_MONEY_HEADINGS = {
    "opening": "Opening capital",
    "entrants": "Entrants",
    "transfers": "Transfers in",
    "reinstatements": "Reinstated",
    "premiums": "Premiums",
    "pensions": "Pensions",
    "withdrawals": "Lump sums",
    "costs": "Costs",
    "growth": "Return",
    "death_benefits": "To heirs",
    "surrenders": "Surrenders",
    "closing": "Closing capital",
    "listed": "On the list",
}
_ALWAYS_SHOWN = ("opening", "growth", "closing")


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
        money=_money_table(result._money),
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


def _money_table(periods: Sequence[PeriodMoney]) -> list[list[str]]:
    """Return the headings, a row for each period and one for all of them. A column that is all zero is left out."""
    if not periods:
        return []
    rows = [period._asdict() for period in periods]
    columns = [name for name in _MONEY_HEADINGS if name in _ALWAYS_SHOWN or any(row[name] for row in rows)]
    total = {name: sum(row[name] or 0 for row in rows) for name in columns}
    total |= {"period": "All", "is_open": False, "opening": periods[0].opening, "closing": periods[-1].closing}
    table = [["Period", *(_MONEY_HEADINGS[name] for name in columns)]]
    for row in (*rows, total):
        cells = ["" if row[name] is None else f"{row[name]:,.2f}".replace("-", "\u2212") for name in columns]
        table.append([f"{row['period']}, open" if row["is_open"] else row["period"], *cells])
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
