"""An operator cheats before publishing the head, so the ledger is true to itself. One check catches each cheat."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ledger.model.records import ONE
from simulator import run
from simulator.auditing import audit, expected_events
from simulator.drivers import engine
from simulator.drivers.operation import OperatedPool, steps
from simulator.drivers.runs import writing
from simulator.inputs.tables import catalogue
from simulator.mortality import german
from simulator.scenario.stored import stored_run
from simulator.settlement import Pricing
from tests.auditing.cheating import (
    AS_SAVERS,
    MEMBERS,
    PLAIN,
    cheating_run,
    fired,
    lower_returns,
    own_table,
    patched,
    premium_left_out,
    run_changed,
    scaled,
    settling,
    told,
    verdict,
    with_cohort,
    with_files,
    with_members,
)
from tests.pools import HEALTH

Q_OF_0 = with_cohort(0, best_estimate=lambda cohort: scaled(cohort.best_estimate, 0))


def priced(change):
    honest = Pricing.exact_basis
    return Pricing, "exact_basis", lambda *arguments: change(honest(*arguments))


def subjects(result):
    return " | ".join(result.findings.check)


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        (Q_OF_0, "cohort old, best estimate table, q at age 65"),
        (lower_returns, "market.funds[1].returns[1]"),
        (AS_SAVERS, "cohort old.retirement_age"),
    ],
)
def test_kept_inputs_that_are_not_the_scenarios_are_caught(change, subject, tmp_path):
    result = audit(run_changed(PLAIN, tmp_path, change))
    assert fired(result) == ["scenario"]
    assert subject in subjects(result)


def test_an_edited_shipped_table_is_caught_without_the_members_file(tmp_path):
    keys = with_files(tmp_path, "member,age,table,capital\nAda,65,de-male,10\nBen,65,de-female,10\n", years=1)
    del keys["tables"]
    edited = catalogue, "german_table", lambda name: scaled(german.german_table(name), 2 if name == "de-male" else 1)
    result = audit(cheating_run(keys, tmp_path / "run", edited))
    assert fired(result) == ["scenario"]
    assert result.findings.found[0].startswith("de-male")


def test_an_edited_table_file_is_caught_by_the_auditors_copy_and_named_as_open_without_it(tmp_path):
    made = run(with_files(tmp_path / "operator", factor=0.5), tmp_path / "run")
    assert any("own.csv" in limit and "--scenario" in limit for limit in audit(made).not_proved)
    result = audit(made, scenario=with_files(tmp_path / "auditor"))
    assert fired(result) == ["own-scenario"]
    assert result.findings.loc[0, ["expected", "found"]].tolist() == ["0.2", "0.1"]


def test_an_edited_members_file_is_caught_by_the_auditors_copy(tmp_path):
    made = run(with_files(tmp_path / "operator", MEMBERS.replace("1500", "3000")), tmp_path / "run")
    own = with_files(tmp_path / "auditor")
    result = audit(made, scenario=own)
    assert fired(result) == ["entries"]
    assert result.findings.loc[0, ["check", "expected", "found"]].tolist() == [
        "entry of Dora",
        "1500.000000",
        "3000.000000",
    ]
    assert "scenario.seed" in subjects(audit(made, scenario=own, changes={"seed": 2}))


def test_a_ledger_that_was_closed_before_a_member_of_a_file_entered_is_caught(tmp_path):
    keys = with_files(tmp_path, "member,age,table,capital,entry_year\nAda,70,own,10,\nBen,65,own,10,2027\n", years=3)
    result = audit(cheating_run(keys, tmp_path / "run", settling(lambda true: replace(true, years=1))))
    assert fired(result) == ["periods"]


def test_deaths_that_were_left_out_are_caught_without_the_members_file(tmp_path):
    keys = with_files(tmp_path, "member,age,table,capital,count\nA,68,own,10,20\n", years=1)
    result = audit(cheating_run(keys, tmp_path / "run", told(lambda news: news._replace(died=news.died[1:]))))
    assert fired(result) == ["events"]


def test_a_premium_that_rises_without_the_option_is_caught_without_the_files(tmp_path):
    def richer(pool, events):
        pool.holdings.premium[5] += 10**6
        return honest(pool, events)

    honest = engine.open_on
    result = audit(
        cheating_run(with_files(tmp_path, history=["2026,Ada,death"]), tmp_path / "run", (engine, "open_on", richer))
    )
    assert fired(result) == ["premiums"]
    assert result.findings.loc[0, ["check", "expected", "found"]].tolist() == [
        "premium of Finn",
        "121.000000",
        "122.000000",
    ]


def test_a_premium_that_stops_is_caught_without_the_files(tmp_path):
    keys = with_files(tmp_path, history=["2026,Ada,death"])
    result = audit(cheating_run(keys, tmp_path / "run", premium_left_out(5)))
    assert fired(result) == ["premiums"]
    assert result.findings[["check", "expected", "found"]].values.tolist() == [
        ["premium of Finn", "120.000000", "none"]
    ]


def test_capital_that_was_doubled_and_then_erased_is_caught_in_total(tmp_path):
    keys = with_files(tmp_path, history=["2025,Ada,health", "2026,Ada,deletion"], health=HEALTH)
    doubled = with_members("capital", lambda members: members.capital * np.where(np.arange(len(members)), 1, 2))
    result = audit(cheating_run(keys, tmp_path / "run", settling(doubled)), scenario=keys)
    assert fired(result) == ["entries"]
    assert subjects(result) == "money in erased entries of the kind entry"


def test_a_healthy_member_who_was_put_among_the_impaired_is_caught(tmp_path):
    keys = with_files(tmp_path, history=["2025,Ada,health"], health=HEALTH)
    made = cheating_run(keys, tmp_path / "run", told(lambda news: news._replace(recorded=news.recorded + 1)))
    result = audit(made, scenario=keys)
    assert (fired(result), subjects(result)) == (["events"], "health record of Ben")


def test_an_operated_pool_is_held_to_its_basis_in_the_period_that_is_still_open(tmp_path):
    with patched(priced(lambda basis: basis._replace(annuity=basis.annuity + ONE // 1000))):
        pool = OperatedPool.start(PLAIN, tmp_path)
    assert fired(audit(pool)) == ["basis"]


def test_an_operated_pools_table_cannot_change_unless_it_is_set(tmp_path):
    def also_a_table(standing, changes):
        return honest(standing, {**changes, "tables.short.scale": 0.5})

    pool, honest = OperatedPool.start(PLAIN, tmp_path), steps.amend
    with patched((steps, "amend", also_a_table)):
        pool.settle(2025, 0.03, changes={"costs.assets": 0.001})
    result = audit(pool)
    assert (fired(result), subjects(result)) == (["scenario"], "rates of cohort old")


def test_an_operated_pools_costs_cannot_rise_unless_they_are_set(tmp_path):
    """To the ledger's own checks an amendment is only a warning."""

    def also_dearer(standing, changes):
        warnings = honest(standing, changes)
        standing.bookkeeper.terms = standing.bookkeeper.terms._replace(asset_cost=ONE // 100)
        return warnings

    pool, honest = OperatedPool.start(PLAIN, tmp_path), steps.amend
    with patched((steps, "amend", also_dearer)):
        pool.settle(2025, 0.03, changes={"costs.assets": 0.001})
    result = audit(pool)
    assert (fired(result), subjects(result)) == (["scenario"], "asset_cost in the terms")


def test_a_table_that_only_later_entrants_are_on_is_held_against_the_auditors_copy(tmp_path):
    pool = OperatedPool.start(
        {**PLAIN, "tables": {**PLAIN["tables"], "own": own_table(tmp_path, 0.5)}}, tmp_path / "pool"
    )
    (tmp_path / "new.csv").write_text("member,age,table,capital\nIda,65,own,900\n")
    pool.settle(2025, 0.03, members=tmp_path / "new.csv")
    own = {**PLAIN, "tables": {**PLAIN["tables"], "own": own_table(tmp_path)}}
    assert fired(audit(pool, scenario=own)) == ["own-scenario"]


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return run({**PLAIN, "years": 1, "market": {"volatility": 0.1}}, tmp_path_factory.mktemp("honest")).folder


def test_a_run_without_its_inputs_fails(honest, tmp_path):
    folder = shutil.copytree(honest, tmp_path / "copy")
    (folder / "basis.json").unlink()
    result = audit(folder)
    assert fired(result) == ["inputs"]
    assert verdict(result, "basis").result == "not checked"
    assert any("follow from the scenario" in limit for limit in result.not_proved)


def endless(data):
    first = {key: data["tables"][0][key] for key in ("source", "first_age", "last_age")}
    data["tables"] += [
        {**first, "kind": "mixed", "parts": [{"table": n}] * 2, "weights": [0.5] * 2, "at_age": None} for n in range(60)
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.update(cohorts=7),
        lambda data: data["tables"][0].update(q=["x"] * 8),
        lambda data: data["cohorts"][0].update(birth_year=None),
        endless,
    ],
)
def test_inputs_that_make_no_sense_are_findings(damage, tmp_path):
    def nonsense(*arguments):
        data = json.loads(stored_run(*arguments))
        damage(data)
        return json.dumps(data)

    result = audit(cheating_run({**PLAIN, "years": 1}, tmp_path, (writing, "stored_run", nonsense)))
    assert set(result.findings.file) <= {"basis.json", "run.json"}
    assert fired(result)[0] in ("inputs", "scenario")


def test_the_last_digits_of_another_machine_pass_and_a_millionth_does_not(tmp_path):
    for name, share, failed in (("near", 10**11, []), ("far", 10**6, ["basis"])):
        nudged = priced(lambda basis, share=share: basis._replace(annuity=basis.annuity + basis.annuity // share))
        assert fired(audit(cheating_run({**PLAIN, "years": 1}, tmp_path / name, nudged))) == failed


def test_a_numpy_with_other_draws_is_named_and_raises_no_alarm(honest, monkeypatch):
    stream = expected_events.stream
    monkeypatch.setattr(expected_events, "stream", lambda seed, name: stream(seed + 1, name))
    result = audit(honest)
    assert result.passed
    assert all("draws other numbers" in verdict(result, name).note for name in ("returns", "events"))
