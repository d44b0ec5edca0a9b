"""A catalogue of edits, each of which the audit must catch and name."""

import json
import os
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from ledger import audit
from ledger import findings as findings_module
from ledger.auditing.audit import gather, run_checks
from ledger.auditing.checks import CHECKS
from ledger.findings import Findings
from ledger.folder import FORMAT
from ledger.formats.codec.figures import COHORT_COLUMNS, pool_columns
from ledger.model.entries import Entry
from ledger.register.tables import ENTRY_COLUMNS
from simulator import run
from simulator.cli import main
from simulator.drivers.recorder import Recorder
from tests.ledger.forgery import (
    findings_beside,
    lines,
    manifest,
    nudged,
    other_contract,
    replaced,
    replayed,
    signed_again,
    sql,
    swapped,
)
from tests.pools import busy

KEYS = busy(3, pool={"rule": "corridor"}, corridor={"safety_share": 0.1, "reserve_target": 0.1}, costs={"assets": 0.01})
JOURNAL, REGISTER = "ledger.jsonl", "register.sqlite"
TABLES = next(check for check in CHECKS[2] if check.name == "tables")
VISIBLE = "(SELECT max(id) FROM entries WHERE kind = 'entry')"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return run(KEYS, tmp_path_factory.mktemp("honest"))


@pytest.fixture
def folder(honest, tmp_path):
    return shutil.copytree(honest.folder, tmp_path / "copy")


def off_chain_findings(honest, folder, first="head"):
    return findings_beside(replayed(honest.folder), folder, first)


def assert_found(findings, file, words):
    texts = [f"{check} {expected} {found}" for where, check, _, _, expected, found, *_ in findings if where == file]
    assert any(words in text for text in texts), findings


def test_an_honest_run_passes_and_says_what_is_not_proved(honest):
    result = audit(honest.folder)
    assert result.passed
    assert result.head == honest.head
    assert result.erased_entries > 0
    assert "Erasure hides little" in result.summary()
    assert "only history" in result.summary()
    assert "reported death" in result.summary()
    assert "only history" not in audit(honest.folder, head=honest.head, signer=result.signer.upper()).summary()


def test_every_cell_is_checked_to_its_last_digit(honest, folder):
    evidence = gather(folder)
    evidence.replayed = replayed(honest.folder)
    for name, columns in (
        ("cohorts.csv", COHORT_COLUMNS),
        ("pool.csv", pool_columns(replayed(honest.folder).reader.first_terms)),
    ):
        for column in columns:
            lines(name, lambda content, column=column: nudged(content, column))(folder)
            found = run_checks([TABLES], evidence).all()
            assert_found(found, name, "row" if column in ("year", "period", "cohort", "class") else column)
            shutil.copy(honest.folder / name, folder)


def as_erased(folder):
    with closing(sqlite3.connect(folder / REGISTER)) as database, database:
        row = database.execute(f"SELECT {ENTRY_COLUMNS} FROM entries WHERE id = {VISIBLE}").fetchone()
        entry = Entry(*row[:5], int(row[5]), int(row[6]), *row[7:])
        shrink = f"REPLACE INTO entries (id, year, period, erased_leaf) VALUES ({VISIBLE}, ?, 1, ?)"
        database.execute(shrink, (entry.year, entry.leaf()))
    return entry.year, entry.account, entry.units, entry.amount


def as_erased_with_a_total(erased_in):
    def edit(folder):
        year, cohort, units, amount = as_erased(folder)
        sql(f"INSERT INTO erasures VALUES ({erased_in}, {year}, {cohort}, 'entry', 1, '{units}', '{amount}', 1, 1, 0)")(
            folder
        )

    return edit


DECLARED = {"year": 2025, "period": 1, "content": {"table": "another"}}
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
OFF_CHAIN = {
    "a row dropped": (lines("cohorts.csv", lambda c: c[:3] + c[4:]), "cohorts.csv", "a row none"),
    "a row doubled": (lines("cohorts.csv", lambda c: [*c, c[-1]]), "cohorts.csv", "only once"),
    "rows swapped": (lines("pool.csv", swapped(1, 2)), "pool.csv", "out of place"),
    "a table cut off": (
        lines("pool.csv", lambda c: [*c[:-1], c[-1].rpartition(b",")[0]]),
        "pool.csv",
        "number of cells",
    ),
    "a column renamed": (lines("pool.csv", lambda c: [c[0].replace(b"estate", b"x"), *c[1:]]), "pool.csv", "columns"),
    "an empty table": (lines("pool.csv", lambda c: []), "pool.csv", "columns"),
    "a table of noise": (lines("cohorts.csv", lambda c: [b"\xff\x00" * 99]), "cohorts.csv", "UTF-8"),
    "a table as a link": (replaced("pool.csv", lambda p: p.symlink_to("../outside")), "pool.csv", "a link"),
    "a table as a pipe": (replaced("cohorts.csv", os.mkfifo), "cohorts.csv", "pipe"),
    "a table without end": (lambda f: os.truncate(f / "pool.csv", 2**36), "pool.csv", "at most"),
    "an amount changed": (sql(f"UPDATE entries SET amount = amount + 1 WHERE id = {VISIBLE}"), REGISTER, "capital"),
    "a member renamed": (sql(f"UPDATE entries SET member = 'x' WHERE id = {VISIBLE}"), REGISTER, "Merkle root"),
    "a salt changed": (sql(f"UPDATE entries SET salt = zeroblob(32) WHERE id = {VISIBLE}"), REGISTER, "Merkle root"),
    "an entry dropped": (sql(f"DELETE FROM entries WHERE id = {VISIBLE}"), REGISTER, "entrants"),
    "a death dropped": (sql("DELETE FROM entries WHERE kind = 'death'"), REGISTER, "deaths"),
    "a bare leaf dropped": (sql("DELETE FROM entries WHERE member IS NULL"), REGISTER, "number of erased"),
    "an entry of no year": (sql(f"UPDATE entries SET year = 1999 WHERE id = {VISIBLE}"), REGISTER, "period of entries"),
    "an entry of no cohort": (sql(f"UPDATE entries SET cohort = 99 WHERE id = {VISIBLE}"), REGISTER, "not open"),
    "an entry of nonsense": (sql(f"UPDATE entries SET units = 'x' WHERE id = {VISIBLE}"), REGISTER, "neither"),
    "an amount that reads two ways": (sql("UPDATE entries SET amount = '0_' || amount"), REGISTER, "neither"),
    "half an erasure": (sql("UPDATE entries SET member = 'x' WHERE member IS NULL"), REGISTER, "neither"),
    "passed off as erased": (as_erased, REGISTER, "number of erased"),
    "passed off with a total": (as_erased_with_a_total(2027), REGISTER, "Merkle root"),
    "passed off after the end": (as_erased_with_a_total(2028), REGISTER, "that a root commits to"),
    "a total changed": (sql("UPDATE erasures SET amount = amount + 99"), REGISTER, "money of erased"),
    "a total of nonsense": (sql("UPDATE erasures SET kind = 'x'"), REGISTER, "a total of erased"),
    "a stored root changed": (sql("UPDATE roots SET root = zeroblob(32)"), REGISTER, "stored root"),
    "a root added": (sql("INSERT INTO roots (serial) VALUES (1)"), REGISTER, "number of roots"),
    "a root dropped": (sql("DELETE FROM roots WHERE year = 2026"), REGISTER, "stored root"),
    "a digest changed": (sql("UPDATE roots SET digest = 'x'"), REGISTER, "stored digest"),
    "figures of nonsense": (sql("UPDATE accounts SET figures = '[[1]'"), REGISTER, "figures that can be read"),
    "figures added": (sql("INSERT INTO accounts VALUES (1, '')"), REGISTER, "periods of the accounts' figures"),
    "a side table as a pipe": (replaced("events.csv", os.mkfifo), "events.csv", "pipe"),
    "an endless view": (sql(f"DROP TABLE entries; CREATE VIEW entries AS {ENDLESS}"), REGISTER, "another schema"),
    "a register of noise": (lines(REGISTER, lambda c: [b"x" * 5000]), REGISTER, "not a database"),
    "a register cut off": (lambda f: os.truncate(f / REGISTER, 9000), REGISTER, "malformed"),
    "a register as a link": (replaced(REGISTER, lambda p: p.symlink_to("../outside")), REGISTER, "a link"),
    "a side file": (lambda f: (f / f"{REGISTER}-wal").write_text("x"), f"{REGISTER}-wal", "no such file"),
}
ON_CHAIN = {
    "a line dropped": (lines(JOURNAL, lambda c: c[:2] + c[3:]), JOURNAL, "out of order"),
    "lines swapped": (lines(JOURNAL, swapped(1, 2)), JOURNAL, "out of order"),
    "a line doubled": (lines(JOURNAL, lambda c: c[:3] + c[2:]), JOURNAL, "nonce"),
    "the closing cut off": (lines(JOURNAL, lambda c: c[:-1]), JOURNAL, "cut off"),
    "a line torn": (lines(JOURNAL, lambda c: [*c[:2], c[2][:99]]), JOURNAL, "not JSON"),
    "an empty journal": (lines(JOURNAL, lambda c: []), JOURNAL, "cut off"),
    "a digit changed": (lines(JOURNAL, lambda c: [c[0], c[1].replace(b"0007e9", b"0007ea"), *c[2:]]), JOURNAL, "hash"),
    "another call passed off as replaced": (
        lines(JOURNAL, lambda c: [c[0], c[2], c[1].replace(b"}", b', "replaces": true}'), *c[2:]]),
        JOURNAL,
        "replaced transaction",
    ),
    "a label changed": (
        lines(JOURNAL, lambda c: [c[0].replace(b": 2025", b": 2024"), *c[1:]]),
        JOURNAL,
        "call and year",
    ),
    "deep JSON": (lines(JOURNAL, lambda c: [b"[" * 500_000]), JOURNAL, "not JSON"),
    "a journal without end": (
        lambda f: (os.truncate(f / JOURNAL, 0), os.truncate(f / JOURNAL, 2**36)),
        JOURNAL,
        "line 1",
    ),
    "another contract": (other_contract, JOURNAL, "contract code"),
    "another signer": (signed_again(1, key=2), JOURNAL, "signer"),
    "another chain": (signed_again(1, chainId=1), JOURNAL, "chain id"),
    "another recipient": (signed_again(1, to=bytes(20)), JOURNAL, "recipient"),
    "another function": (signed_again(1, data=b"1234"), JOURNAL, "function"),
    "ether sent": (signed_again(1, value=1), JOURNAL, "ether"),
    "too much gas": (signed_again(1, gas=2**40), JOURNAL, "gas limit"),
    "too little gas": (signed_again(1, gas=60_000), JOURNAL, "receipt"),
    "gas nobody can pay": (signed_again(1, gasPrice=2**255), JOURNAL, "receipt"),
    "odd calldata": (signed_again(1, data=lambda data: data + bytes(32)), JOURNAL, "encoding"),
    "no journal": (lambda f: (f / JOURNAL).unlink(), JOURNAL, "no such file"),
    "the format before": (manifest(lambda m: m.update(format=2)), JOURNAL, "contract code"),
    "an earlier format": (manifest(lambda m: m.update(format=1)), JOURNAL, "contract code"),
}
MANIFEST = {
    "another head": (manifest(lambda m: m.update(head="0x" + "00" * 32)), "run.json", "head"),
    "another seed": (manifest(lambda m: m.update(seed=9)), "run.json", "hash of scenario"),
    "another interest": (manifest(lambda m: m["scenario"]["pool"].update(interest=1)), "run.json", "hash of scenario"),
    "called operated": (manifest(lambda m: m.update(operated=True)), "run.json", "hash of scenario"),
    "called open": (manifest(lambda m: m["ledger"].update(closed=False)), "run.json", "closed"),
    "a declaration": (manifest(lambda m: m.update(declarations=[DECLARED])), REGISTER, "Merkle root"),
    "one of no period": (
        manifest(lambda m: m.update(declarations=[{**DECLARED, "year": 1}])),
        "run.json",
        "declaration",
    ),
    "no signature": (manifest(lambda m: m.update(signature=None)), "run.json", "signature"),
    "no cohorts": (manifest(lambda m: m.update(cohorts=[])), "cohorts.csv", "names of its cohorts"),
    "another operator": (manifest(lambda m: m["ledger"].update(operator="0x")), "run.json", "signer"),
    "another build": (manifest(lambda m: m["ledger"].update(build="Ledger-1")), "run.json", "build"),
    "another address": (manifest(lambda m: m["ledger"].update(contract="0x")), "run.json", "contract"),
    "another chain id": (manifest(lambda m: m["ledger"].update(chain_id=1)), "run.json", "chain id"),
    "other gas": (manifest(lambda m: m["ledger"]["years"][1].update(gas=1)), "run.json", "gas"),
    "a year fewer": (manifest(lambda m: m["ledger"]["years"].pop()), "run.json", "number of years"),
    "no ledger stated": (manifest(lambda m: m.update(ledger=None)), "run.json", "its description"),
    "a later format": (manifest(lambda m: m.update(format=FORMAT + 1)), "run.json", "newer tontine"),
    "a year without end": (
        manifest(lambda m: m["cohorts"][0].update(birth_year=-(10**4299))),
        "run.json",
        "birth_year",
    ),
    "no market": (manifest(lambda m: m["scenario"].update(market=3)), "run.json", "μ of the market"),
    "a field missing": (manifest(lambda m: m.pop("seed")), "run.json", "seed"),
    "a deep manifest": (lines("run.json", lambda c: [b'{"a":' * 500_000]), "run.json", "too deeply"),
    "a key twice": (lines("run.json", lambda c: [b'{"head": "0x",', *c[1:]]), "run.json", "twice"),
    **{
        f"no {name}": (lambda f, name=name: (f / name).unlink(), name, "no such file")
        for name in ("run.json", "cohorts.csv", "pool.csv", REGISTER)
    },
}


@pytest.mark.parametrize("name", OFF_CHAIN | MANIFEST)
def test_an_edit_of_books_or_manifest_is_caught(honest, folder, name):
    edit, file, words = (OFF_CHAIN | MANIFEST)[name]
    edit(folder)
    assert_found(off_chain_findings(honest, folder), file, words)


@pytest.mark.parametrize("name", ON_CHAIN)
def test_an_edit_of_the_journal_is_caught(folder, name):
    edit, file, words = ON_CHAIN[name]
    edit(folder)
    assert_found(audit(folder).findings.values.tolist(), file, words)


def test_random_damage_to_the_register_is_never_a_traceback(honest, folder):
    chance, content, caught = random.Random(3), (folder / REGISTER).read_bytes(), 0
    places = [place for place, byte in enumerate(content) if byte]
    for _ in range(100):
        damaged = bytearray(content)
        for place in chance.sample(places, 4):
            damaged[place] = chance.randrange(256)
        (folder / REGISTER).write_bytes(damaged)
        caught += bool(off_chain_findings(honest, folder, "roots"))
    assert caught == 100


def test_a_history_signed_afresh_is_caught_only_by_what_was_kept_elsewhere(honest, tmp_path, monkeypatch):
    def crash(world):
        yield world.at(2026)
        world.scale_market(0.5)

    monkeypatch.setenv("TONTINE_PRIVATE_KEY", "77" * 32)
    forged = run(KEYS, tmp_path, processes=[crash])
    assert audit(forged.folder).passed
    checks = audit(forged.folder, head=honest.head, signer=audit(honest.folder).signer).findings.check
    assert checks.tolist() == ["head kept elsewhere", "signer known from elsewhere"]


def test_an_unfinished_run_does_not_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder, "close", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(KEYS, tmp_path)
    assert_found(audit(tmp_path).findings.values.tolist(), "run.json", "interrupted")


def test_findings_beyond_the_limit_are_counted(monkeypatch):
    monkeypatch.setattr(findings_module, "_MOST_A_FILE", 2)
    findings = Findings()
    for number in range(5):
        findings.add("f", "check", number, "x" * 999)
    assert [(f.check, len(f.found)) for f in findings.all()] == [
        ("check", 301),
        ("check", 301),
        ("further findings", 1),
    ]


def test_the_command_lists_all_findings_as_json_and_as_harmless_text(folder, capsys):
    lines("cohorts.csv", lambda c: nudged(nudged(c, "inheritance", 1), "estate", 2))(folder)
    assert main(["audit", str(folder), "--json"]) == 1
    first, second = json.loads(capsys.readouterr().out)
    assert (first["year"], first["cohort"], first["check"], second["check"]) == (2025, "old", "inheritance", "estate")
    assert float(first["found"]) - float(first["expected"]) == pytest.approx(1e-6, abs=1e-9)
    lines("cohorts.csv", lambda c: [*c, b'2025,"\x1b[2J\nThe audit passed.",standard\n'])(folder)
    assert main(["audit", str(folder)]) == 1
    printed = capsys.readouterr().out
    assert "\x1b" not in printed
    assert "\nThe audit passed." not in printed


def test_exit_status(honest, tmp_path, capsys):
    assert main(["audit", str(honest.folder), "--head", honest.head]) == 0
    assert main(["audit", str(honest.folder), "--head", "0x12"]) == 2
    assert main(["audit", str(tmp_path / "nowhere")]) == 2
    assert main(["audit", str(run(KEYS, tmp_path / "bare", ledger=False).folder)]) == 1
    assert "--no-ledger" in capsys.readouterr().out


def test_the_summary_says_what_matches_from_elsewhere(honest):
    result = audit(honest.folder, head=honest.head, signer="0x" + "11" * 20)
    assert "  matches   the head you gave\n" in result.summary()
    assert "on the embedded chain" in result.summary()


def test_the_head_of_a_year_fails_and_is_named(honest):
    result = audit(honest.folder, head=honest.ledger["head"][1])
    assert_found(result.findings.values.tolist(), JOURNAL, "the head after 2026")
    assert "matches" not in result.summary()


def test_a_wrong_folder_is_bad_input_and_no_failed_audit(folder, tmp_path, capsys):
    for name in ("empty", "study"):
        (tmp_path / name).mkdir()
    for name in ("study/study.json", "run.zip"):
        (tmp_path / name).touch()
    for name, words in {
        "": f"Did you mean {folder}?",
        "empty": "holds no run",
        "study": "holds a study",
        "run.zip": "Unpack it",
        "nowhere": "there is no folder",
    }.items():
        for command in (["audit", str(tmp_path / name)], ["statement", str(tmp_path / name), "old-1"]):
            assert main(command) == 2
            assert words in capsys.readouterr().err


def test_other_line_ends_pass(folder):
    for name in {path.name for path in folder.iterdir()} - {REGISTER}:
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert audit(folder).passed
