"""The page that `audit --report` writes."""

import hashlib
import html
import shutil
from importlib.metadata import version

import pytest

from ledger import audit
from simulator import InputError
from simulator.cli import main
from tests.ledger.forgery import lines
from tests.test_stored import HEADS, STORED

RUN = STORED / "format-1" / "run"


def test_it_has_what_was_audited_and_every_check_with_its_result(tmp_path):
    result = audit(RUN, head=HEADS["format-1"], report=tmp_path / "audit.html")
    page = html.unescape((tmp_path / "audit.html").read_text("utf-8"))
    assert f"audited by tontine {version('tontine')} on 20" in page
    hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in RUN.iterdir()]
    for text in ("The audit passed.", result.head, *hashes, *(claim[1:] for claim in result.not_proved)):
        assert text in page
    for name, sentence, outcome, _ in result.checks.values:
        row = page[page.index(f'<th scope="row">{name}</th>') :].partition("</tr>")[0]
        assert f">{outcome}</td>" in row
        assert sentence in row


def test_findings_are_listed_and_the_folders_text_stays_text(tmp_path):
    folder = shutil.copytree(RUN, tmp_path / "<b>run")
    lines("cohorts.csv", lambda content: [*content, *[b"2025,<script>\x1b,standard\n"] * 30])(folder)
    for _ in range(2):  # a report replaces an earlier one
        assert main(["audit", str(folder), "--report", str(tmp_path / "audit.html")]) == 1
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert "FAILED, with 30 findings" in page
    assert "There are 5 more" in page
    assert "&lt;script&gt;" in page
    assert not any(text in page for text in ("<script", "<b>run", "\x1b"))


@pytest.mark.parametrize(
    ("name", "words"),
    [("report.html", "is no audit's report"), ("a.pdf", "End its name in .html"), ("x/a.html", "no folder")],
)
def test_no_other_file_is_replaced(name, words, tmp_path):
    shutil.copy(RUN / "report.html", tmp_path)
    with pytest.raises(InputError, match=words):
        audit(RUN, report=tmp_path / name)
    assert (tmp_path / "report.html").read_bytes() == (RUN / "report.html").read_bytes()
