"""A catalogue of edits, each of which the audit must catch and name."""

import json
import os
import random
import shutil
import sqlite3
from contextlib import closing
from functools import cache

import pytest

from ledger import audit
from ledger import findings as findings_module
from ledger.auditing.audit import gather, run_checks
from ledger.auditing.checks import CHECKS
from ledger.entries import Entries, entry_leaf
from ledger.figures import COHORT_COLUMNS, pool_columns
from ledger.findings import Findings
from ledger.register import Register
from simulator import run
from simulator.cli import main
from simulator.runs.recorder import Recorder
from simulator.settlement import terms_of
from tests.ledger.forgery import lines, manifest, nudged, other_contract, replaced, signed_again, sql, swapped
from tests.pools import busy

KEYS = busy(3, pool={"rule": "corridor"}, corridor={"safety_share": 0.1, "reserve_target": 0.1}, costs={"assets": 0.01})
JOURNAL, REGISTER = "ledger.jsonl", "register.sqlite"
VISIBLE = "(SELECT max(id) FROM entries WHERE kind = 'entry')"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return run(KEYS, tmp_path_factory.mktemp("honest"))


@pytest.fixture
def folder(honest, tmp_path):
    return shutil.copytree(honest.folder, tmp_path / "copy")


@cache
def replayed(folder):
    evidence = gather(folder)
    run_checks(CHECKS[1][:1], evidence)
    return evidence.replayed


def off_chain_findings(honest, folder):
    """The checks of tables and register, with one replay shared by all tests."""
    evidence = gather(folder)
    evidence.replayed = replayed(honest.folder)
    return run_checks(CHECKS[1][1:], evidence).all()


def assert_found(findings, file, words):
    texts = [f"{check} {expected} {found}" for where, check, _, _, expected, found, *_ in findings if where == file]
    assert any(words in text for text in texts), findings


def test_an_honest_run_passes_and_says_what_is_not_proved(honest):
    result = audit(honest.folder)
    assert result.passed
    assert result.head == honest.head
    assert result.erased_entries > 0
    assert "single erased entry" in result.summary()
    assert "only history" in result.summary()
    assert "reported death" in result.summary()
    assert "only history" not in audit(honest.folder, head=honest.head, signer=result.signer.upper()).summary()


def test_every_cell_is_checked_to_its_last_digit(honest, folder):
    for name, columns in (
        ("cohorts.csv", COHORT_COLUMNS),
        ("pool.csv", pool_columns(replayed(honest.folder).reader.terms)),
    ):
        for column in columns:
            lines(name, lambda content, column=column: nudged(content, column))(folder)
            found = off_chain_findings(honest, folder)
            assert_found(found, name, "row" if column in ("year", "cohort", "class") else column)
            shutil.copy(honest.folder / name, folder)


def as_erased(folder):
    with closing(sqlite3.connect(folder / REGISTER)) as database, database:
        row_id, *entry, units, amount, salt, _ = database.execute(
            f"SELECT * FROM entries WHERE id = {VISIBLE}"
        ).fetchone()
        leaf = entry_leaf(*entry, int(units), int(amount), salt)
        database.execute("REPLACE INTO entries (id, year, erased_leaf) VALUES (?, ?, ?)", (row_id, entry[0], leaf))
    return entry[0], entry[2], units, amount


def as_erased_with_a_total(erased_in):
    def edit(folder):
        year, cohort, units, amount = as_erased(folder)
        sql(f"INSERT INTO erasures VALUES ({erased_in}, {year}, {cohort}, 'entry', 1, '{units}', '{amount}')")(folder)

    return edit


ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
OFF_CHAIN = {
    "a row dropped": (lines("cohorts.csv", lambda c: c[:3] + c[4:]), "cohorts.csv", "a row none"),
    "a row doubled": (lines("cohorts.csv", lambda c: [*c, c[-1]]), "cohorts.csv", "only once"),
    "rows swapped": (lines("pool.csv", swapped(1, 2)), "pool.csv", "out of place"),
    "a table cut off": (lines("pool.csv", lambda c: [*c[:-1], c[-1][:40]]), "pool.csv", "number of cells"),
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
    "an entry of no year": (sql(f"UPDATE entries SET year = 1999 WHERE id = {VISIBLE}"), REGISTER, "year of entries"),
    "an entry of no cohort": (sql(f"UPDATE entries SET cohort = 99 WHERE id = {VISIBLE}"), REGISTER, "not open"),
    "an entry of nonsense": (sql(f"UPDATE entries SET units = 'x' WHERE id = {VISIBLE}"), REGISTER, "neither"),
    "an amount that reads two ways": (sql("UPDATE entries SET amount = '0_' || amount"), REGISTER, "neither"),
    "half an erasure": (sql("UPDATE entries SET member = 'x' WHERE member IS NULL"), REGISTER, "neither"),
    "passed off as erased": (as_erased, REGISTER, "number of erased"),
    "passed off with a total": (as_erased_with_a_total(2027), REGISTER, "Merkle root"),
    "passed off after the end": (as_erased_with_a_total(2028), REGISTER, "that a root commits to"),
    "a total changed": (sql("UPDATE erasures SET amount = amount + 99"), REGISTER, "price of erased"),
    "a total of nonsense": (sql("UPDATE erasures SET kind = 'x'"), REGISTER, "a total of erased"),
    "a stored root changed": (sql("UPDATE roots SET root = zeroblob(32)"), REGISTER, "stored root"),
    "a root added": (sql("INSERT INTO roots VALUES (1, 1)"), REGISTER, "number of roots"),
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
    "a q signed afresh": (signed_again(1, data=lambda d: d[:451] + bytes([d[451] ^ 1]) + d[452:]), "cohorts.csv", "q "),
    "another head": (manifest(lambda m: m.update(head="0x" + "00" * 32)), "run.json", "head"),
    "another seed": (manifest(lambda m: m.update(seed=9)), "run.json", "hash of scenario"),
    "another interest": (manifest(lambda m: m["scenario"]["pool"].update(interest=1)), "run.json", "hash of scenario"),
    "no cohorts": (manifest(lambda m: m.update(cohorts=[])), "cohorts.csv", "names of its cohorts"),
    "another operator": (manifest(lambda m: m["ledger"].update(operator="0x")), "run.json", "signer"),
    "another chain id": (manifest(lambda m: m["ledger"].update(chain_id=1)), "run.json", "chain id"),
    "other gas": (manifest(lambda m: m["ledger"]["years"][1].update(gas=1)), "run.json", "gas"),
    "a year fewer": (manifest(lambda m: m["ledger"]["years"].pop()), "run.json", "number of years"),
    "no ledger stated": (manifest(lambda m: m.update(ledger=None)), "run.json", "its description"),
    "a later format": (manifest(lambda m: m.update(format=3)), "run.json", "newer tontine"),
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
        for name in ("run.json", "cohorts.csv", "pool.csv", JOURNAL, REGISTER)
    },
}


@pytest.mark.parametrize("name", OFF_CHAIN)
def test_an_edit_of_the_books_is_caught(honest, folder, name):
    edit, file, words = OFF_CHAIN[name]
    edit(folder)
    assert_found(off_chain_findings(honest, folder), file, words)


@pytest.mark.parametrize("name", ON_CHAIN)
def test_an_edit_of_journal_or_manifest_is_caught(folder, name):
    edit, file, words = ON_CHAIN[name]
    edit(folder)
    assert_found(audit(folder).findings.values.tolist(), file, words)


def test_random_damage_to_the_register_is_never_a_traceback(honest, folder):
    chance, content, caught = random.Random(3), (folder / REGISTER).read_bytes(), 0
    places = [place for place, byte in enumerate(content) if byte]
    for _ in range(150):
        damaged = bytearray(content)
        for place in chance.sample(places, 4):
            damaged[place] = chance.randrange(256)
        (folder / REGISTER).write_bytes(damaged)
        caught += bool(off_chain_findings(honest, folder))
    assert caught == 150


def test_a_history_signed_afresh_is_caught_only_by_what_was_kept_elsewhere(honest, tmp_path, monkeypatch):
    def crash(world):
        yield world.at(2026)
        world.scale_market(0.5)

    monkeypatch.setenv("TONTINE_PRIVATE_KEY", "77" * 32)
    forged = run(KEYS, tmp_path, processes=[crash])
    assert audit(forged.folder).passed
    checks = audit(forged.folder, head=honest.head, signer=audit(honest.folder).signer).findings.check
    assert checks.tolist() == ["head kept elsewhere", "signer known from elsewhere"]


def cheat(kind, column, change):
    """An operator who commits to a register in which the first two entries of a kind are changed."""
    commit = Register.commit

    def dishonest(register, year, batches, erase):
        for batch in batches:
            if batch.kind == kind and len(batch.members) > 1:
                values = getattr(batch, column)
                values[:2] = change(*values[:2])
        return commit(register, year, batches, erase)

    return Register, "commit", dishonest


def shift(a, b):
    return a + 1, b - 1


def rewrite(change):
    """An operator who commits to other batches of entries, or erases other members."""
    commit = Register.commit
    return Register, "commit", lambda register, year, *entries: commit(register, year, *change(year, *entries))


def invented(year, batches, erase):
    return [*batches, Entries("fresh", ["nobody"], [0], [0], [10**15])] if year == 2026 else batches, erase


def dropped(year, batches, erase):
    """Erases a saver who asked for nothing, and gives them no fresh entry."""
    busy_members = {member for batch in batches if batch.kind != "premium" for member in batch.members} | erase
    payers = (member for batch in batches if batch.kind == "premium" for member in batch.members)
    return batches, erase | {next(m for m in payers if m not in busy_members)} if year == 2026 else erase


def settled_on(**terms):
    return "simulator.runs.writing.terms_of", lambda *arguments: terms_of(*arguments)._replace(**terms)


DISHONEST = {
    "units of entry": cheat("entry", "units", shift),
    "units of premium": cheat("premium", "units", shift),
    "death of": cheat("death", "units", shift),
    "amount of leave": cheat("leave", "amounts", shift),
    "arrive of": cheat("arrive", "members", lambda a, b: ("stranger", b)),
    "premium of": cheat("premium", "members", lambda a, b: ("stranger", b)),
    "entered before": cheat("entry", "members", lambda a, b: (b, b)),
    "fresh entry": cheat("fresh", "members", lambda a, b: (a, a)),
    "units of erased members": cheat("fresh", "units", lambda a, b: (10**20, b)),
    "crediting factor": ("simulator.settlement.books.crediting_factor", lambda *_: 10**12),
    "no arrival": cheat("arrive", "members", lambda a, b: ("stranger", "another")),
    "in fresh entries 1000": rewrite(invented),
    "in fresh entries 0.000000": rewrite(dropped),
    "costs.assets": settled_on(asset_cost=10**11),
    "μ of the market": settled_on(drift=3 * 10**10),
}


@pytest.mark.parametrize("words", DISHONEST)
def test_an_operator_whose_roots_and_totals_fit_is_still_caught(words, tmp_path, monkeypatch):
    monkeypatch.setattr(*DISHONEST[words])
    run({**KEYS, "years": 2, "cohorts": [{**c, "members": 40} for c in KEYS["cohorts"]]}, tmp_path)
    found = audit(tmp_path).findings
    assert "Merkle root" not in found.check.tolist()
    assert any(words in f"{row.check} {row.found}" for row in found.itertuples()), found


def test_an_unfinished_run_does_not_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder, "close", lambda self: 1 / 0)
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
    for name in ("cohorts.csv", "pool.csv", "run.json", JOURNAL):
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert audit(folder).passed
