"""Each of format 1's own checks, on forgeries of its stored runs.

No code writes format 1 any more. So the forger edits the register and the replayed records, and then puts the roots
right, as a dishonest operator would have done before signing.
"""

import copy
import json
import shutil
from dataclasses import replace

import pytest

from ledger import audit, statement, verify
from ledger.errors import CheckError, InputError
from ledger.formats.one.document import Statement
from ledger.formats.one.register import stored_register
from ledger.merkle import Tree
from simulator import run
from tests.ledger.forgery import every_change, findings_beside, lines, manifest, nudged, replayed, sql
from tests.test_stored import HEADS, STORED

CORRIDOR, OVERLAY = "format-1", "format-1-overlay"


def found_in(name, tmp_path, edit=None, record=None, roots=True):
    """What all checks but the replay find, each as its name and what it compared."""
    folder = shutil.copytree(STORED / name / "run", tmp_path / "run")
    replay = replayed(STORED / name / "run")
    reader = copy.copy(replay.reader)
    reader.years = list(reader.years)
    if edit:
        edit(folder)
    if record:
        reader.years[1] = reader.years[1]._replace(year=record(reader.years[1].year))
    if roots:
        with stored_register(folder) as register:
            totals, stored = register.totals(), list(register.years())
        for place, year in enumerate(stored):
            root = Tree([*year.leaves, *year.erased, *(t.leaf() for t in totals if t.erased_in == year.year)]).root
            reader.years[place] = reader.years[place]._replace(root=root)
            sql(f"UPDATE roots SET root = x'{root.hex()}' WHERE year = {year.year}")(folder)
    return [f"{found.name}: {found.check}" for found in findings_beside(replace(replay, reader=reader), folder)]


@pytest.mark.parametrize("name", [CORRIDOR, OVERLAY])
def test_the_forger_alone_changes_nothing(name, tmp_path):
    assert found_in(name, tmp_path) == []


def told(field):
    """The contract was told one more, for the first cohort."""

    def change(year):
        first, *others = year.openings
        basis = first.basis._replace(**{field: getattr(first.basis, field) + 1})
        return replace(year, openings=(first._replace(basis=basis), *others))

    return change


def dead(field):
    def change(year):
        first, *others = year.estates
        deaths = first.deaths._replace(**{field: getattr(first.deaths, field) + 1})
        return replace(year, estates=(first._replace(deaths=deaths), *others))

    return change


TOLD = {
    "register: entrants": told("entrants"),
    "register: entrants' capital": told("paid_in"),
    "register: premiums": told("premiums"),
    "register: members moved": told("moved_members"),
    "register: capital moved": told("moved_capital"),
    "register: pension moved": told("moved_pension"),
    "register: new units": told("new_units"),
    "register: deaths": dead("number"),
    "register: units of the dead": dead("units"),
    "credit: savers' crediting factor": lambda year: replace(year, outcome=year.outcome._replace(credit=10**12)),
}


@pytest.mark.parametrize("check", TOLD)
def test_what_the_contract_was_told_is_held_against_the_register(check, tmp_path):
    assert check in found_in(CORRIDOR, tmp_path, record=TOLD[check])


def first(kind, change):
    return sql(f"UPDATE entries SET {change} WHERE id = (SELECT min(id) FROM entries WHERE kind = '{kind}')")


MORE_UNITS = "units = units || '1'"
COMMITTED = {
    "units of entry of": first("entry", MORE_UNITS),
    "units of premium of": first("premium", MORE_UNITS),
    "register: death of": first("death", MORE_UNITS),
    "register: exits": first("exit", "kind = 'death'"),
    "amount of leave of": first("leave", "amount = amount + 1"),
    "arrivals from the other class": first("arrive", "amount = amount + 1"),
    "register: arrive of stranger": first("arrive", "member = 'stranger'"),
    "register: arrive of old-2": sql("UPDATE entries SET member = 'x' WHERE kind = 'arrive' AND member = 'old-2'"),
    "register: premium of stranger": first("premium", "member = 'stranger'"),
    "register: entry of old-1": sql("UPDATE entries SET member = 'old-1' WHERE kind = 'entry' AND member = 'old-3'"),
    "register: void of": sql("UPDATE entries SET kind = 'void' WHERE kind = 'death' AND year = 2026"),
    "register: fresh entry of old-1": first("fresh", "member = 'old-1'"),
    "amount of fresh entry of": first("fresh", "units = '1', amount = '999'"),
    "units of erased members": first("fresh", "units = '1' || hex(zeroblob(15))"),
    "capital of the erased, in fresh entries": sql("DELETE FROM entries WHERE kind = 'fresh' AND year = 2028"),
    "register: entry entries": first("entry", "cohort = 99"),
    "price of erased entry entries": sql("UPDATE erasures SET amount = amount + 99"),
    "price of erased leave entries": sql("UPDATE erasures SET amount = amount + 99"),
    "number of erased entries": sql("DELETE FROM entries WHERE member IS NULL"),
    "register: erasure": sql("INSERT INTO erasures VALUES (2099, 2025, 0, 'entry', 0, '0', '0')"),
}


@pytest.mark.parametrize("check", COMMITTED)
def test_a_register_whose_roots_fit_is_still_checked(check, tmp_path):
    found = found_in(OVERLAY, tmp_path, COMMITTED[check])
    assert any(check in text for text in found), found
    assert "register: Merkle root" not in found


def stated(section, **keys):
    return manifest(lambda content: content["scenario"][section].update(keys))


EDITED = {
    "register: Merkle root": first("entry", "salt = zeroblob(32)"),
    "register: stored root": sql("UPDATE roots SET root = zeroblob(32)"),
    "register: number of roots": sql("INSERT INTO roots VALUES (1, 1)"),
    "register: year of entries": first("entry", "year = 1999"),
    "register: entry 1": sql("UPDATE entries SET units = '1_0' WHERE id = 1"),
    "register: file": sql("UPDATE erasures SET kind = 'x'"),
    "tables: funding_ratio": lines("pool.csv", lambda content: nudged(content, "funding_ratio")),
    "terms: hash of scenario, seed and cohorts": manifest(lambda content: content["cohorts"][0].update(name="x")),
    "terms: scenario: pool.rule": stated("pool", rule="overlay"),
    "terms: scenario: costs.assets": stated("costs", assets=0.1),
    "terms: scenario: μ of the market": stated("market", expected_return=0.1),
}


@pytest.mark.parametrize("check", EDITED)
def test_an_edit_is_caught(check, tmp_path):
    assert check in found_in(CORRIDOR, tmp_path, EDITED[check], roots=False)


def test_without_its_manifest_the_journal_shows_the_format(tmp_path):
    folder = shutil.copytree(STORED / OVERLAY / "run", tmp_path / "run")
    (folder / "run.json").unlink()
    result = audit(folder)
    assert result.head == HEADS[OVERLAY]
    assert result.checks.set_index("name").result["register"] == "passed"
    assert not result.passed


def test_no_change_to_a_statement_verifies(tmp_path):
    statement(STORED / OVERLAY / "run", "old-3", tmp_path / "s.json")
    forgeries = list(every_change(json.loads((tmp_path / "s.json").read_text())))
    assert len(forgeries) > 200
    for forged in forgeries:
        (tmp_path / "s.json").write_text(json.dumps(forged))
        with pytest.raises(CheckError):
            verify(tmp_path / "s.json", HEADS[OVERLAY])


def test_an_entry_that_stands_twice_does_not_verify(tmp_path):
    document = json.loads((STORED / OVERLAY / "statement.json").read_text())
    premium = document["entries"][-1]
    assert premium["kind"] == "premium"
    (tmp_path / "s.json").write_text(json.dumps({**document, "entries": [*document["entries"], premium]}))
    with pytest.raises(CheckError, match="premium entry of 2028 stands twice"):
        verify(tmp_path / "s.json", HEADS[OVERLAY])


def test_a_statement_says_that_it_may_be_incomplete():
    rows = verify(STORED / OVERLAY / "statement.json", HEADS[OVERLAY])
    assert "does not prove completeness" in rows.attrs["notes"][-1]


def test_an_interrupted_run_says_how_to_finish_it(tmp_path):
    state = {"request": {}, "seed": 1, "ledger": True, "scenario": "00", "files": []}
    (tmp_path / "resume.json").write_text(json.dumps(state))
    for command in (lambda: statement(tmp_path, "a-1"), lambda: run(out=tmp_path, resume=True)):
        with pytest.raises(InputError, match=r"tontine 1\.0\.0 began it.* that version's `tontine run --resume`"):
            command()


def test_the_terms_of_a_statement_may_hold_any_hash():
    document = json.loads((STORED / OVERLAY / "statement.json").read_text())
    assert Statement.model_validate({**document, "terms": [str(2**256 - 1)]}).terms
