import json
import re
import shutil

import pandas as pd
import pytest

from ledger import statement, verify
from ledger.model.entries import AccountFigures
from ledger.model.periods import Period
from ledger.statements import every_statement, file_name
from ledger.statements.rows import member_rows
from ledger.statements.verify import check_statement, frame
from simulator import CheckError, InputError, run
from simulator.cli import main
from tests.ledger.forgery import every_change, sql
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
    assert "it is complete" in capsys.readouterr().out
    assert main(["verify", "s.json", "--head", "0x" + "ab" * 32]) == 1
    assert main(["verify", "none.json", "--head", pool.head]) == 2


def test_no_change_to_any_value_verifies(pool, tmp_path):
    statement(pool.folder, "a-3", tmp_path / "s.json")
    forgeries = list(every_change(json.loads((tmp_path / "s.json").read_text())))
    assert len(forgeries) > 200
    for forged in forgeries:
        (tmp_path / "s.json").write_text(json.dumps(forged))
        with pytest.raises(CheckError):
            verify(tmp_path / "s.json", pool.head)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Half-years, with savers, couples, death benefits and surrenders."""
    couples = cohort("couples", members=20, spouse={"age": 66, "table": "short", "share": 0.6})
    savers = cohort("savers", age=63, members=20, premium=100, retirement_age=65, death_benefit=0.3)
    pool = {"rule": "overlay", "periods_per_year": 2, "surrender_rate": 0.2, "interest": 0.02}
    keys = scenario(couples, savers, pool=pool, years=3, costs={"surrender": 0.02}, market={"volatility": 0.1})
    result = run(keys, tmp_path_factory.mktemp("mixed"))
    return result, list(every_statement(result))


def test_all_statements_verify_and_add_up_to_the_pool(mixed):
    result, documents = mixed
    for document in documents:
        check_statement(document, bytes.fromhex(result.head[2:]))
    rows = pd.concat([frame(document.rows, []) for document in documents])
    assert {"to_spouse", "spouse_death", "surrender", "move"} <= set(" ".join(rows.events).split())
    sums = rows.groupby(["year", "period"]).sum(numeric_only=True)
    columns = {"pension": "pensions", "capital": "closing_capital", "death_benefit": "death_benefits"}
    for ours, theirs in {**columns, "surrender": "surrenders", "inheritance": "inheritance"}.items():
        assert sums[ours].tolist() == pytest.approx(result.pool[theirs].tolist(), abs=1e-4)


def test_a_statement_without_any_one_of_its_entries_or_its_last_ones_does_not_verify(mixed):
    """The rows are not what gives it away: the entries are refused before any row is compared."""
    accounts = {proved.figures for document in mixed[1] for proved in document.accounts}
    known = {tuple(row[:4]): AccountFigures(*row) for row in map(json.loads, accounts)}

    def rows(entries):
        def figures(period, account):
            return known.get((*period, account), AccountFigures(*period, account, "", 0))

        return list(member_rows(entries, figures, Period(2027, 2, 2), format=document.format))

    for document in mixed[1]:
        entries = [proved.entry(document.member) for proved in document.entries]
        assert rows(entries) == document.rows
        for place in range(len(entries)):
            for fewer in filter(None, (entries[:place] + entries[place + 1 :], entries[:place], entries[place + 1 :])):
                with pytest.raises(CheckError):
                    rows(fewer)


def test_a_dead_member_cannot_be_shown_alive(pool, document, tmp_path):
    assert document["entries"][-1]["kind"] == "death"
    (tmp_path / "s.json").write_text(json.dumps({**document, "entries": document["entries"][:-1]}))
    with pytest.raises(CheckError):
        verify(tmp_path / "s.json", pool.head)


def test_an_entry_that_stands_twice_does_not_verify(mixed, tmp_path):
    result, documents = mixed
    document = next(document for document in documents if document.entries[-1].kind == "balance").model_dump()
    (tmp_path / "s.json").write_text(
        json.dumps({**document, "entries": [*document["entries"], document["entries"][-1]]})
    )
    with pytest.raises(CheckError, match="balance entry of 2027 stands twice"):
        verify(tmp_path / "s.json", result.head)


def test_the_factors_multiply_to_the_change_of_the_members_own_pension(mixed):
    rows = pd.concat([frame(document.rows, []).assign(last=lambda f: f.pension.shift()) for document in mixed[1]])
    rows = rows[rows.change.notna()]
    assert (rows.events == "move").any()
    assert rows.change.tolist() == pytest.approx((rows.pension / rows["last"]).tolist(), rel=1e-6)
    assert rows.filter(like="change_").prod(axis=1).tolist() == pytest.approx(rows.change.tolist(), rel=1e-9)


def test_why_a_pension_changed_is_that_of_a_hand_calculation(pool, capsys):
    # A survivor was to inherit 75 on top of 75, and got 18.75. There is no return, no interest and no new basis.
    assert statement(pool.folder, "a-3").filter(like="change").values[1].tolist() == [0.625, 1, 0.625, 1, 1]
    assert main(["statement", str(pool.folder), "a-3"]) == 0
    assert capsys.readouterr().out.splitlines()[2].split()[-5:] == ["-37.50%", "+0.00%", "-37.50%", "+0.00%", "+0.00%"]


def test_file_names_are_safe_and_distinct():
    members = ["a-1", "A-1", "a/1", "a 1", "../a", "con", "-", "Müller", "x" * 300, "x" * 301]
    names = [file_name(member) for member in members]
    assert names[0] == "a-1"
    assert len({name.lower() for name in names} - {"con"}) == len(members)
    assert all(re.fullmatch(r"[\w~][\w~-]{,90}", name, re.ASCII) for name in names)


def test_bad_requests(pool, tmp_path):
    with pytest.raises(InputError, match="no member 'a-9'"):
        statement(pool.folder, "a-9")
    with pytest.raises(InputError, match="is no statement"):
        statement(pool.folder, "a-1", pool.folder / "run.json")
    with pytest.raises(InputError, match="ledger=False"):
        statement(run(scenario(years=1), tmp_path, ledger=False).folder, "a-1")


@pytest.mark.parametrize(
    "edit",
    [
        sql("UPDATE entries SET amount = '1'"),
        sql("DELETE FROM roots WHERE year = 2027"),
        sql("UPDATE accounts SET figures = 1"),
    ],
)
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
    assert [entry["kind"] for entry in entries] == ["entry", "leave", "arrive", "balance"]
    file.write_text(json.dumps({**document, "entries": entries[::-1]}))
    assert verify(file, result.head).equals(honest)
    file.write_text(json.dumps({**document, "entries": [entries[0], *entries[2:]]}))
    with pytest.raises(CheckError, match="an entry is missing or out of place: the arrive entry of 2026"):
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


def test_a_letter_in_place_of_its_statement_is_bad_input(tmp_path):
    (tmp_path / "a-1.html").write_text("<p>Dear member")
    with pytest.raises(InputError, match=r"Give the \.json file"):
        verify(tmp_path / "a-1.html", "0x" + "11" * 32)
