"""The member's page in Chromium: it gives Python's verdict on each statement, and shows it as a member needs it."""

import base64
import json
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from itertools import chain
from pathlib import Path

import pytest
import segno

from ledger import verification_page, verify
from ledger.model.kinds import KINDS
from ledger.statements import every_statement, page
from ledger.statements.document import Row, Statement
from simulator import CheckError, InputError, OperatedPool, run
from simulator.cli import main
from tests.ledger import forged_statements as forged
from tests.ledger.test_register_facts import FACTS, keys_in
from tests.operation import story
from tests.operation.keystores import NEW
from tests.pools import HEALTH
from tests.report.browser import CHROMIUM, chromium
from tests.test_stored import STORED

pytestmark = pytest.mark.filterwarnings("ignore:this pool has .health.")

SOURCE = Path(page.__file__).parent
AWKWARD_NAME = "<img src=x>Jörg \ufffd\u202e"
PHONE = 320
VERDICTS = """%s.map(([content, head]) => {
  try {
    return verdictOf(verify(Uint8Array.from(atob(content), (sign) => sign.charCodeAt(0)), head)).join(" ");
  } catch (error) {
    return error instanceof Fault ? `fails: ${error.reason}` : error.stack;
  }
})"""
SENTENCES = {
    "complete": "it is complete, and",
    "complete_to_leaving": "complete up to the member's leaving",
    "receipt": "The receipt of",
    "balance_given": "as given",
    "after_erasure": "Only the receipt",
}
"""Python's words for each sentence of the page's verdict."""


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """Statements by name: of both formats, of runs, of an upgraded pool with a new key, and receipts."""
    home = tmp_path_factory.mktemp("pools")
    texts = {name: (STORED / name / "statement.json").read_text() for name in ("format-2", "format-2-operated")}

    def add(prefix, folder):
        texts.update({f"{prefix} {statement.member}": statement.text() for statement in every_statement(folder)})

    facts = FACTS + "2025-02-01,old-4,health,,,\n2026-02-01,old-4,deletion,,,\n"
    add("facts", run(keys_in(home, facts, health=HEALTH), home / "run", receipts=home / "receipts of the run"))
    texts["receipt of a run"] = next((home / "receipts of the run").glob("old-4.*")).read_text()
    add("run", STORED / "format-2" / "run")
    add("corridor", STORED / "format-2-operated-corridor" / "pool")
    upgraded = OperatedPool(shutil.copytree(STORED / "format-2-operated" / "pool", home / "upgraded"))
    upgraded.upgrade()
    add("upgraded", upgraded)

    pool = story.started(home, per_year=1)
    add("started", pool)
    for period in story.periods(1)[:2]:
        pool.settle(**story.inputs(home, period), receipts=home / "receipts")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TONTINE_NEW_PRIVATE_KEY", NEW.key.hex())
        shutil.copytree(pool.folder, home / "closed")
        pool.rekey()
    add("rekeyed", pool)
    OperatedPool(home / "closed").close()
    add("closed", home / "closed")
    (receipt,) = (home / "receipts").iterdir()
    texts["receipt"] = receipt.read_text()

    documents = {name: json.loads(text) for name, text in texts.items()}
    documents["awkward"] = forged.committed({**documents["started anna"], "member": AWKWARD_NAME})
    return documents


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def tab(browser, tmp_path):
    browser.open(verification_page(tmp_path / "check.html"), PHONE)
    return browser


def in_python(content, head, file):
    file.write_bytes(content)
    try:
        notes = " ".join(verify(file, head).attrs["notes"])
    except (CheckError, InputError):
        return "fails"
    return " ".join(key for key, words in SENTENCES.items() if words in notes)


def agreed(tab, cases, folder):
    """How often the page gave each verdict, all of which must be Python's."""
    cases = list(cases)
    verdicts = tab.value(VERDICTS % json.dumps([(base64.b64encode(content).decode(), head) for content, head in cases]))
    for (content, head), verdict in zip(cases, verdicts, strict=True):
        assert verdict.partition(":")[0] == in_python(content, head, folder / "case.json"), (verdict, folder)
    return Counter(verdicts)


def failures(verdicts):
    return sum(count for verdict, count in verdicts.items() if verdict.startswith("fails"))


def test_honest_statements_hold_with_the_same_limits(tab, honest, tmp_path):
    verdicts = agreed(tab, map(forged.case, honest.values()), tmp_path)
    assert set(" ".join(verdicts).split()) == set(SENTENCES)
    links = [link for document in honest.values() for link in document["periods"]]
    assert {"upgrade", "hand_overs"} <= set(chain(*links))


def test_the_head_of_the_statement_itself_counts_for_nothing(tab, honest, tmp_path):
    cases = [(json.dumps(document).encode(), "0x" + "ab" * 32) for document in honest.values()]
    assert agreed(tab, cases, tmp_path) == {"fails: head": len(honest)}


def test_odd_json_gets_the_same_verdict(tab, honest, tmp_path):
    verdicts = agreed(tab, forged.odd_texts(honest["awkward"]), tmp_path)
    assert 40 < failures(verdicts) < verdicts.total()


def test_no_changed_value_holds(tab, honest, tmp_path):
    verdicts = agreed(tab, forged.changed_values(honest["receipt"]), tmp_path)
    assert failures(verdicts) == verdicts.total() > 200


def test_dropped_and_repeated_parts_get_the_same_verdict(tab, honest, tmp_path):
    verdicts = agreed(tab, forged.changed_shapes(honest["rekeyed anna"]), tmp_path)
    assert failures(verdicts) > 0.8 * verdicts.total()


def test_false_books_with_true_proofs_get_the_same_verdict(tab, honest, tmp_path):
    names = ("facts saver-1", "facts old-2", "receipt", "rekeyed berta")
    verdicts = agreed(tab, chain.from_iterable(forged.false_books(honest[name]) for name in names), tmp_path)
    assert {"fails: price", "fails: incomplete", "fails: erasure"} <= set(verdicts)
    assert failures(verdicts) > verdicts.total() / 2


def test_odd_figures_are_rounded_as_in_python(tab, honest, tmp_path):
    verdicts = agreed(tab, forged.false_figures(honest["facts old-2"]), tmp_path)
    assert {"complete", "fails: price"} <= set(verdicts)


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [forged.changed_values, forged.changed_shapes, forged.false_books])
def test_each_sort_of_statement_is_spoiled_in_each_way(tab, honest, tmp_path, spoil):
    names = ("format-2", "upgraded gustav", "corridor anna", "rekeyed hans", "closed ida", "facts saver-3")
    for name in names:
        verdicts = agreed(tab, spoil(honest[name]), tmp_path)
        assert failures(verdicts) > verdicts.total() / 2


def pick(tab, field, file):
    """Pick a file, and wait until the page has read it."""
    handle = tab.call("Runtime.evaluate", expression=f"byId('{field}')")["result"]["objectId"]
    tab.call("DOM.setFileInputFiles", files=[str(file)], objectId=handle)
    is_read = f"new Promise((done) => setInterval(() => byId('{field}').value || done(), 10))"
    tab.call("Runtime.evaluate", expression=is_read, awaitPromise=True)


def pick_statement(tab, document, folder):
    (folder / "statement.json").write_text(json.dumps(document))
    pick(tab, "statement", folder / "statement.json")


def type_head(tab, text):
    tab.value("byId('head').focus(), byId('head').select(), true")
    tab.call("Input.insertText", text=text)


def after_pressing(tab, button):
    """The text of the verdict and the account."""
    tab.value(f"document.querySelector('{button}').click(), true")
    return tab.value("byId('verdict').innerText + byId('account').innerText")


def test_a_member_checks_a_statement_in_both_languages(tab, honest, tmp_path):
    document = honest["facts saver-1"]
    assert after_pressing(tab, "button[lang=en]") == ""
    assert "Pick your statement" in after_pressing(tab, "#check")
    pick_statement(tab, document, tmp_path)
    assert "Enter the whole fingerprint" in after_pressing(tab, "#check")
    type_head(tab, re.sub("(.{4})", r"\1 ", document["head"].upper()))
    english = after_pressing(tab, "#check")
    assert "Your statement holds" in english
    assert re.search(r"Paid in\s+1,000.00\s+Investment return\s+99.00\s+Costs\s+10.00", english)
    assert re.search(r"Ihr Kontoauszug stimmt.*Eingezahlt\s+1\.000,00", after_pressing(tab, "button[lang=de]"), re.S)
    assert tab.value("document.documentElement.scrollWidth") == PHONE

    type_head(tab, "ab" * 32)
    assert after_pressing(tab, "button[lang=en]") == "", "a verdict does not outlast its input"
    refusal = after_pressing(tab, "#check")
    assert "does not hold" in refusal
    assert "Paid in" not in refusal
    assert document["head"][2:] not in tab.value("document.body.innerText")
    assert len(tab.heard("Network.requestWillBeSent")) == 1, "only the page itself"
    assert tab.heard("Log.entryAdded") == []


def test_a_name_stays_text(tab, honest, tmp_path):
    pick_statement(tab, honest["awkward"], tmp_path)
    type_head(tab, honest["awkward"]["head"])
    assert "<img src=x>Jörg \ufffd\\u{202e}" in after_pressing(tab, "#check")
    assert tab.value("document.images.length") == 0


def test_the_policy_forbids_a_request(tab):
    attempt = "fetch('data:,').then(() => 'loaded', () => 'refused')"
    assert tab.call("Runtime.evaluate", expression=attempt, awaitPromise=True)["result"]["value"] == "refused"


def test_the_head_is_read_from_a_picture(tab, tmp_path):
    head = "0x" + "0123456789abcdef" * 4
    segno.make(head).save(tmp_path / "head.png", scale=6)
    segno.make("this is no head", micro=False).save(tmp_path / "other.png", scale=6)
    for file in ("other.png", "check.html"):
        pick(tab, "photo", tmp_path / file)
        assert "no readable QR code" in after_pressing(tab, "button[lang=en]")
    pick(tab, "photo", tmp_path / "head.png")
    assert tab.value("byId('head').value") == head


def test_each_language_has_all_words():
    english, german = (tomllib.loads((SOURCE / "words" / f"{name}.toml").read_text("utf-8")) for name in page.LANGUAGES)
    tables = [name for name, table in english.items() if isinstance(table, dict)]
    assert [list(german[name]) for name in tables] == [list(english[name]) for name in tables]
    assert {kind.event for kind in KINDS.values()} - {None} <= set(english["event"])
    not_figures = {"year", "period", "cohort", "health_class", "events", "settled", "dates", None}
    assert {*Row.model_fields, *(kind.column for kind in KINDS.values())} - not_figures <= set(english["column"])


def test_the_schema_has_no_rule_that_the_page_would_pass_over():
    known = {"type", "anyOf", "$ref", "items", "pattern", "minimum", "maximum", "default", "title", "description"}
    schema = Statement.model_json_schema()
    for model in (schema, *schema["$defs"].values()):
        for field in model["properties"].values():
            assert set(chain(field, field.get("items", ()), *field.get("anyOf", ()))) <= known


def test_the_command_writes_the_page_and_replaces_nothing_else(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["verify", "--page", "check.html"]) == 0
    assert "someone other than the pool's operator" in capsys.readouterr().out
    first = Path("check.html").read_bytes()
    assert verification_page("check.html").read_bytes() == first
    assert first.count(b"Permission is hereby granted") == 2

    for name in ("letter.html", "anna.json"):
        Path(name).write_text("mine")
        assert main(["verify", "--page", name]) == 2
        assert Path(name).read_text() == "mine"
    for slip in ([], ["anna.json"], ["anna.json", "--page", "new.html"], ["--page", "nowhere/new.html"]):
        assert main(["verify", *slip]) == 2


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("npm") is None, reason="npm is not installed")
def test_the_libraries_are_built_again_byte_for_byte(tmp_path):
    subprocess.run([sys.executable, SOURCE.parents[2] / "tools" / "build_page_libraries.py", tmp_path], check=True)
    assert story.contents(tmp_path) == story.contents(SOURCE / "libraries")
