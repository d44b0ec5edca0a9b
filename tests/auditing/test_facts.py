"""The facts of format 3 are held against the auditor's own history, and a run of format 2 is read as it was made."""

import re
import shutil
from dataclasses import replace

import pytest

from simulator import OperatedPool, load_scenario, open_run, run
from simulator.auditing import audit
from simulator.output.results.flows import money_flows
from simulator.settlement import pool
from tests.auditing.cheating import cheating_run, fired, settling, verdict
from tests.pools import HEALTH, SHORT
from tests.test_stored import STORED

MEMBERS = """member,age,table,capital,premium,retirement_date,spouse_age,spouse_table,spouse_share
ada,65,short,10000,,,,,
ben,65,short,20000,,,,,
cem,65,short,30000,,,,,
dora,64,short,5000,1200,2025-10-01,,,
emil,63,short,4000,2400,2028-01-01,,,
finn,63,short,3000,1200,2028-01-01,,,
gita,66,short,9000,,,64,short,0.6
hugo,66,short,8000,,,64,short,0.6
"""
HISTORY = """date,member,event,amount,share,to
2025-06-10,emil,contribution,250,,
2025-06-11,emil,contribution,80,,
2025-06-12,ada,transfer_in,7000,,
2025-05-15,ben,death,,,
2025-05-16,finn,surrender,,,
2025-05-17,gita,death,,,
2025-09-02,emil,contribution,-80,,
2025-09-03,cem,amendment,,,
2025-09-04,cem,withdrawal,,0.25,
2025-09-05,ada,withdrawal,100,,
2025-09-06,ada,split,,0.5,emil
2025-09-07,ben,reinstatement,,,
2025-09-08,finn,reinstatement,,,
2025-09-09,gita,reinstatement,,,
2025-09-09,gita,amendment,,,
2025-09-10,hugo,hold,,,
2025-12-11,hugo,release,,,
"""
AMENDED = "member,age,spouse_share\ncem,66,\ngita,,0.5\n"


def keys(folder, history=HISTORY, amended=AMENDED, members=MEMBERS, pool=None, **top):
    """A quarterly pool that starts in April."""
    folder.mkdir(exist_ok=True)
    files = {}
    for key, text in {"members": members, "history": history, "amendments": amended}.items():
        if text:
            (folder / f"{key}.csv").write_text(text)
            files[key] = str(folder / f"{key}.csv")
    return {
        "start_period": 2,
        "years": 2,
        "pool": {"rule": "overlay", "periods_per_year": 4, "interest": 0.02, **files, **(pool or {})},
        "costs": {"surrender": 0.1, "contributions": 0.02},
        "market": {"returns": [0.05, -0.02]},
        "tables": {"short": SHORT},
        **top,
    }


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("facts")
    return run(keys(folder), folder / "run")


def test_an_honest_run_passes_with_and_without_the_history(made, tmp_path):
    result = audit(made, scenario=keys(tmp_path))
    assert result.passed, result.summary()
    assert {verdict(result, name).result for name in ("facts", "events", "premiums", "periods", "pages")} == {"passed"}
    warned = [found[1] for text in result.warnings if (found := re.match(r"In 2025-04, (\w+ \w+)", text))]
    assert {"cem takes", "ada takes", "ada passes"} <= set(warned)
    alone = audit(made)
    assert alone.passed, alone.summary()
    assert verdict(alone, "facts").result == "not checked"


@pytest.mark.parametrize(
    ("booked", "true", "subjects"),
    [
        ("contribution,250", "contribution,251", ["contribution of emil"]),
        ("2025-06-11", "2025-06-13", ["contribution of emil"]),
        ("contribution,-80", "contribution,-70", ["contribution_back of emil"]),
        ("withdrawal,,0.25", "withdrawal,,0.2501", ["withdrawal of cem"]),
        ("0.5,emil", "0.5,dora", ["split_in of dora", "split_in of emil"]),
        ("0.5,emil", "0.4,emil", ["split_out of ada", "split_in of emil"]),
        ("ben,reinstatement,", "ben,reinstatement,19000", ["reinstatement of ben"]),
        ("2025-09-10,hugo,hold,,,\n2025-12-11,hugo,release,,,\n", "", ["hold of hugo", "release of hugo"]),
        ("2025-05-15", "2025-05-14", ["date of the death of ben"]),
        ("2025-05-16", "2025-05-14", ["date of the surrender of finn"]),
    ],
)
def test_another_history_is_found(made, tmp_path, booked, true, subjects):
    result = audit(made, scenario=keys(tmp_path, HISTORY.replace(booked, true)))
    assert (fired(result), result.findings.check.tolist()) == (["facts"], subjects)


def test_a_reinstatement_with_other_money_than_was_lost_is_found(tmp_path):
    generous = run(
        keys(tmp_path / "a", HISTORY.replace("finn,reinstatement,", "finn,reinstatement,9000")), tmp_path / "r"
    )
    assert audit(generous, scenario=keys(tmp_path / "b")).findings.check.tolist() == ["reinstatement of finn"]


def test_an_amendment_into_another_cohort_is_found(tmp_path):
    honest = pool.amend

    def among_the_savers(holdings, roster, now, facts):
        place = next(place for place, cohort in enumerate(roster.cohorts) if cohort.retirement_year == 2028)
        return honest(holdings, roster, now, replace(facts, cohort=facts.column("cohort") * 0 + place))

    own = keys(tmp_path, "date,member,event\n2025-09-03,cem,amendment\n", "member,age\ncem,66\n")
    result = audit(cheating_run(own, tmp_path / "run", (pool, "amend", among_the_savers)), scenario=own)
    assert "new cohort of cem" in result.findings.check.tolist()


def test_a_run_without_a_history_has_no_facts(tmp_path):
    history = load_scenario(keys(tmp_path / "a", "year,member,event,amount\n2026,ada,transfer_in,5\n", None)).history
    secret = settling(lambda true: replace(true, history=history))
    result = audit(cheating_run(keys(tmp_path / "b", None, None), tmp_path / "run", secret))
    assert "transfer_in of ada" in result.findings.check.tolist()


def test_only_contributions_are_credited_where_premiums_are_received(tmp_path):
    own = keys(tmp_path, pool={"premiums": "received"})
    honest = run(own, tmp_path / "honest")
    assert honest.pool.contributions.sum() == 250
    assert audit(honest, scenario=own).passed
    scheduled = settling(lambda true: replace(true, premiums="scheduled"))
    assert fired(audit(cheating_run(own, tmp_path / "run", scheduled))) == ["premiums"]


def test_erased_facts_are_compared_in_total(tmp_path):
    history = (
        "date,member,event,amount\n2025-06-12,ada,transfer_in,70\n2025-08-01,ada,health,\n2026-02-01,ada,deletion,\n"
    )
    own = keys(tmp_path / "a", history, None, health=HEALTH)
    made = run(own, tmp_path / "run")
    assert audit(made, scenario=own).passed
    result = audit(made, scenario=keys(tmp_path / "b", history.replace(",70", ",71"), None, health=HEALTH))
    assert result.findings.check.tolist() == ["money in erased entries of the kind transfer_in"]


def test_those_with_a_health_record_may_marry_and_be_reinstated(tmp_path):
    history = (
        "date,member,event\n2025-05-01,ada,health\n2025-05-01,ben,health\n2025-08-01,ben,death\n"
        "2025-11-01,ada,amendment\n2026-02-01,ben,reinstatement\n"
    )
    amended = "member,spouse_age,spouse_table,spouse_share\nada,64,short,0.5\n"
    own = keys(tmp_path, history, amended, health=HEALTH)
    result = audit(run(own, tmp_path / "run"), scenario=own)
    assert result.passed, result.summary()


def test_money_back_begins_anew_after_an_amendment_or_a_reinstatement(tmp_path):
    members = (
        "member,age,table,capital,death_benefit\na,65,short,900,money-back\nb,65,short,800,money-back\nc,65,short,7,\n"
    )
    history = "date,member,event\n2025-05-01,a,death\n2025-11-01,a,reinstatement\n2026-02-01,c,amendment\n"
    own = keys(tmp_path, history, "member,death_benefit\nc,money-back\n", members)
    result = audit(run(own, tmp_path / "run"), scenario=own)
    assert result.passed, result.summary()


def test_the_first_opening_of_an_operated_pool_is_held_against_the_members_file(tmp_path):
    own = keys(tmp_path / "a", None, None)
    started = OperatedPool.start(own, tmp_path / "pool")
    assert audit(started, scenario=own).passed
    other = keys(tmp_path / "b", None, None, MEMBERS.replace("20000", "2000"))
    assert audit(started, scenario=other).findings.check.tolist() == ["entry of ben"]


def test_the_money_on_the_page_adds_up(made):
    flows = money_flows(made)
    assert sum(flows.came_in.values()) - sum(flows.went_out.values()) == pytest.approx(flows.remains, abs=1e-4)
    assert flows.went_out["withdrawals"] > 100
    assert f"{flows.went_out['withdrawals']:,.0f} withdrawals" in made.summary()
    assert f"{flows.remains:,.2f}" in (made.folder / "report.html").read_text("utf-8")


def test_a_stored_run_keeps_its_pensions_in_january(tmp_path):
    stored = shutil.copytree(STORED / "format-2-retirement-date", tmp_path / "stored")
    head = "0x4e3dca72e7b37e20c7b3aa3e9f557b64d7d1108338d7aa3d08e57269795978d9"
    assert audit(stored / "run", head=head).passed
    result = audit(stored / "run", head=head, scenario=stored / "scenario.toml")
    assert result.passed, result.summary()
    assert verdict(result, "events").result == "passed"
    assert open_run(stored / "run").events.query("member == 'ada' and event == 'retirement'").time.tolist() == [2026]


def test_an_upgraded_pool_keeps_its_pensions_in_january(tmp_path):
    stored = shutil.copytree(STORED / "format-2-operated-retirement-date", tmp_path / "stored")
    operated = OperatedPool(stored / "pool")
    operated.upgrade()
    operated.settle("2025-02", 0.01, members=stored / "members.csv", changes={"pool.interest": 0.02})
    assert operated.payments().member.tolist() == ["dora"]
    result = audit(operated, scenario=stored / "scenario.toml")
    assert result.passed, result.summary()
