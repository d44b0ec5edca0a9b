import copy
import json
import shutil

import pytest

from ledger import statement, verify
from simulator import CheckError, InputError, run
from simulator.cli import main
from tests.ledger.forgery import lines, sql
from tests.pools import HEALTH, busy, cohort, scenario, with_history

MONEY = ["paid_in", "pension", "inheritance", "death_benefit", "capital"]


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pool")
    keys = scenario(cohort(table="t", members=4, capital=175), pool={"rule": "overlay"})
    keys["tables"] = {"t": {"q": [0.5, 0.5, 1.0], "first_age": 65}}
    return run(with_history(folder, keys, "2025,a-1,death", "2026,a-2,death"), folder / "run")


@pytest.fixture(scope="module")
def document(pool):
    statement(pool.folder, "a-2", pool.folder.parent / "a-2.json")
    return json.loads((pool.folder.parent / "a-2.json").read_text())


def test_a_statement_has_the_figures_of_a_hand_calculation(pool):
    # 75 is left of 175. The four share one estate of 75, and then the three share one of 31.25.
    assert statement(pool.folder, "a-2")[MONEY].values.tolist() == [
        [175, 100, 18.75, 0, 93.75],
        [0, 62.5, 10.416666, 10.416666, 0],
    ]
    assert statement(pool.folder, "a-3").events.tolist() == ["entry", "", "exit"]


def test_the_members_statements_add_up_to_the_cohort(tmp_path):
    keys = busy(3, costs={"contributions": 0.03})
    keys["cohorts"] = [{**keys["cohorts"][1], "members": 5}]
    result = run({**keys, "health": {**HEALTH, "deletion_rate": 0.0}}, tmp_path)
    sums = sum(
        statement(tmp_path, f"savers-{n}").set_index("year")[MONEY].reindex([2025, 2026, 2027]).fillna(0)
        for n in range(1, 6)
    )
    assert "impaired" in result.cohorts["class"].tolist()
    for ours, theirs in (("pension", "pensions"), ("inheritance", "inheritance"), ("capital", "closing_capital")):
        assert sums[ours].tolist() == pytest.approx(result.pool[theirs].tolist(), abs=6e-6)


def test_the_file_verifies_with_nothing_else_at_hand(pool, document, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.json").write_text(json.dumps(document))
    assert main(["verify", "s.json", "--head", pool.head]) == 0
    assert "does not prove completeness" in capsys.readouterr().out
    assert main(["verify", "s.json", "--head", "0x" + "ab" * 32]) == 1
    assert main(["verify", "none.json", "--head", pool.head]) == 2


def values(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from values(child, (*path, key))
    yield path, node


def changed(value):
    if isinstance(value, list):
        return [value[:-1], value + value[-1:]] if value else []
    if isinstance(value, str):
        return [value[:-1] + ("1" if value[-1:] != "1" else "2"), None]
    return [value + 1, -1, 2**300] if isinstance(value, int) else [[]]


def test_no_change_to_any_value_verifies(pool, document, tmp_path):
    tried = 0
    for path, value in list(values(document))[:-1]:
        for other in changed(value):
            forged = node = copy.deepcopy(document)
            for key in path[:-1]:
                node = node[key]
            node[path[-1]] = other
            (tmp_path / "s.json").write_text(json.dumps(forged))
            with pytest.raises(CheckError):
                verify(tmp_path / "s.json", pool.head)
            tried += 1
    assert tried > 200


def test_bad_requests(pool, tmp_path):
    with pytest.raises(InputError, match="no member 'a-9'"):
        statement(pool.folder, "a-9")
    with pytest.raises(InputError, match="is no statement"):
        statement(pool.folder, "a-1", pool.folder / "run.json")
    with pytest.raises(InputError, match="ledger=False"):
        statement(run(scenario(years=1), tmp_path, ledger=False).folder, "a-1")


@pytest.mark.parametrize("edit", [sql("UPDATE entries SET amount = '1'"), lines("ledger.jsonl", lambda c: c[:-1])])
def test_a_damaged_run_gives_no_statement(pool, tmp_path, edit):
    edit(shutil.copytree(pool.folder, tmp_path / "copy"))
    with pytest.raises(CheckError, match="tontine audit"):
        statement(tmp_path / "copy", "a-1")


def test_the_order_of_the_entries_changes_no_figure_and_a_gap_shows(tmp_path):
    keys = with_history(tmp_path, scenario(health=HEALTH, years=3), "2025,a-1,health", "2025,a-2,death")
    result, file = run(keys, tmp_path / "run"), tmp_path / "s.json"
    honest = statement(result, "a-1", file)
    document = json.loads(file.read_text())
    entries = document["entries"]
    assert [entry["kind"] for entry in entries] == ["entry", "leave", "arrive"]
    file.write_text(json.dumps({**document, "entries": entries[::-1]}))
    assert verify(file, result.head).equals(honest)
    file.write_text(json.dumps({**document, "entries": entries[::2]}))
    with pytest.raises(CheckError, match="arrive entry of 2026 does not fit"):
        verify(file, result.head)


def test_a_name_that_is_spelt_otherwise_is_suggested(pool):
    with pytest.raises(InputError, match="Did you mean 'a-2'"):
        statement(pool.folder, "Ä 2")


def test_an_unfinished_run_is_to_be_resumed_first(tmp_path):
    (tmp_path / "resume.json").touch()
    with pytest.raises(InputError, match="holds an unfinished run"):
        statement(tmp_path, "a-1")


def test_other_json_is_bad_input_and_no_forgery(pool, tmp_path):
    statement(pool.folder, "a-1").to_json(tmp_path / "rows.json", orient="records")
    for file in (tmp_path / "rows.json", pool.folder / "run.json"):
        with pytest.raises(InputError, match="no statement with proofs"):
            verify(file, pool.head)
