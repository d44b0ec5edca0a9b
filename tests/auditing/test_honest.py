"""No honest run or operated pool raises an alarm, with or without the auditor's own scenario."""

import json
from pathlib import Path

import pytest

from simulator import run
from simulator.auditing import audit
from simulator.auditing.checks import input_checks
from simulator.cli import main
from simulator.drivers.operation import OperatedPool
from simulator.errors import InputError
from tests.auditing.cheating import MEMBERS, PLAIN, own_table, verdict, with_files
from tests.pools import HEALTH, busy, cohort, scenario

SPOUSE = {"age": 64, "table": "short", "share": 0.6}
DRAWN = {"expected_return": 0.03, "volatility": 0.1}
DERIVED = {"inputs", "scenario", "basis", "returns", "periods", "entries", "premiums", "destinations", "events"}
SAVERS = cohort("savers", age=63, members=8, premium=100, retirement_age=65)
DYNAMICS = {"rate": 0.05, "accept": [0.7, 0.5]}


def options(folder):
    return scenario(
        cohort("couples", age=68, spouse=SPOUSE),
        cohort("back", death_benefit="money-back"),
        cohort("heirs", death_benefit=0.3, entry_year=2026, repeat=2, members=3),
        {**SAVERS, "spouse": SPOUSE},
        years=4,
        pool={"periods_per_year": 2, "interest": 0.02, "surrender_rate": 0.2},
        market={**DRAWN, "inflation": 0.02},
        longevity={"volatility": 0.1},
        dynamics=DYNAMICS,
    )


def erasures(folder):
    keys = busy(3)
    couples = cohort("couples", age=68, members=6, spouse=SPOUSE)
    return {**keys, "cohorts": [*keys["cohorts"], couples], "health": {**HEALTH, "delete_after": 1}}


def past_years(folder):
    rows = (f"{2000 + n},{0.01 * n - 0.02:.2f},{0.005 * n:.3f}" for n in range(8))
    (folder / "past.csv").write_text("\n".join(["year,return,inflation", *rows]) + "\n")
    return str(folder / "past.csv")


def resampled(folder):
    return with_files(folder, market={"resample": {"file": past_years(folder), "block": 2}}, dynamics=DYNAMICS)


def history(folder):
    events = ["2025,Ada,health", "2026,Ada,deletion", "2025,Ben,health", "2025,Ben,death", "2025,Finn,health"]
    events += ["2025,Finn,deletion", "2026,Gita,retirement", "2026,Finn,decline", "2026,Dora,surrender"]
    return with_files(folder, history=events, years=3, health={**HEALTH, "delete_after": 1}, dynamics=DYNAMICS)


def funds(folder):
    market = {"funds": {"shares": DRAWN, "bonds": {"returns": [0.01, 0.02]}}, "correlation": 0.3}
    mixed = {"shares": 0.4, "bonds": 0.6}
    return scenario(cohort(portfolio=mixed), {**SAVERS, "portfolio": mixed}, years=2, market=market)


def crash(world):
    yield world.at(2026)
    world.scale_market(0.7)
    world.scale_mortality(3)


# Each with the keywords of its run, and the checks that cannot be made without the auditor's own files.
RUNS = {
    "options": (options, {}, set()),
    "erasures": (erasures, {}, set()),
    "resampled": (resampled, {}, set()),
    "history": (history, {}, {"events"}),
    "path of counts": (lambda _: {**PLAIN, "market": DRAWN, "longevity": {"volatility": 0.1}}, {"path": 3}, set()),
}
MORE_RUNS = {
    "path of members": (options, {"path": 2}, set()),
    "path of a file": (resampled, {"path": 2}, set()),
    "path of equal members": (
        lambda folder: with_files(folder, "member,age,table,capital,count\nA,65,own,10,9\n", market=DRAWN),
        {"path": 2},
        {"events"},
    ),
    "file and health": (lambda folder: with_files(folder, health=HEALTH, years=4), {}, {"events"}),
    "file and blocks": (lambda folder: with_files(folder, cohorts=[SAVERS, cohort(table="own")]), {"seed": 5}, set()),
    "file of returns": (lambda f: {**PLAIN, "start_year": 2001, "market": {"returns": past_years(f)}}, {}, set()),
    "funds": (funds, {}, set()),
    "corridor": (lambda f: {**funds(f), "pool": {"rule": "corridor", "periods_per_year": 4}}, {}, set()),
    "corridor with health": (lambda _: busy(5, pool={"rule": "corridor", "periods_per_year": 2}), {}, set()),
    "dividend": (lambda _: scenario(pool={"payout": "fixed-dividend", "dividend": 0.07}), {}, set()),
    "to the last age": (lambda f: {**options(f), "years": 20}, {}, set()),
    "shipped tables": (
        lambda _: {"cohorts": [cohort(table="de-unisex", pricing_table="de-female")], "years": 2},
        {},
        set(),
    ),
}


def passed(result):
    assert result.passed, result.findings.to_string()
    return DERIVED & set(result.checks.query("result in ('passed', 'warning')").name)


@pytest.mark.parametrize("name", [*RUNS, *(pytest.param(name, marks=pytest.mark.slow) for name in MORE_RUNS)])
def test_an_honest_run_passes_and_says_what_it_cannot_derive(name, tmp_path):
    make, keywords, underived = (RUNS | MORE_RUNS)[name]
    keys = make(tmp_path)
    made = run(keys, tmp_path / "run", **keywords)
    with_own = audit(made, scenario=keys, changes={"seed": keywords.get("seed")})
    assert passed(with_own) == DERIVED
    assert verdict(with_own, "own-scenario").result == ("warning" if "path" in keywords else "passed")
    assert verdict(with_own, "pages").result == "passed"
    assert not any("--scenario" in limit for limit in with_own.not_proved)
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    alone = audit(made)
    assert passed(alone) == DERIVED - underived
    assert all("Give --scenario" in verdict(alone, name).note for name in underived)


def test_a_process_of_the_users_leaves_the_events_open_and_its_crash_is_a_warning(tmp_path):
    result = audit(run(PLAIN, tmp_path, processes=[crash]))
    assert passed(result) == DERIVED - {"events"}
    assert "process of its own (crash)" in verdict(result, "events").note
    assert any("The returns of 2026 are not the scenario's" in warning for warning in result.warnings)


def test_the_kept_inputs_name_no_member_and_keep_no_order_beside_health_records(tmp_path):
    for name, keys, has_order in (("plain", {}, True), ("health", {"health": HEALTH}, False)):
        run(with_files(tmp_path, **keys), tmp_path / name, ledger=False)
        text = (tmp_path / name / "basis.json").read_text()
        assert not any(row.split(",")[0] in text for row in MEMBERS.splitlines()[1:])
        assert str(tmp_path) not in text
        assert ("order" in json.loads(text)) == has_order


def test_an_operated_pool_passes_while_open_and_after_new_tables(tmp_path):
    couples = cohort("couples", members=4, spouse=SPOUSE, table="de-male")
    keys = with_files(tmp_path, cohorts=[couples], pool={"periods_per_year": 2, "interest": 0.02})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    told = {"returns", "periods", "premiums", "events"}
    assert passed(audit(pool)) == {"inputs", "scenario", "basis", "entries", "destinations"}

    def written(name, *rows):
        (tmp_path / name).write_text("\n".join(rows) + "\n")
        return tmp_path / name

    events = written("1.csv", "member,event", "couples-1,death", "couples-2,spouse_death")
    entrants = written("new.csv", "member,age,table,capital,retirement_age", "Ida,67,own,900,", "Finn,,,,64")
    pool.settle("2025-01", 0.01, events=events, members=entrants)
    changes = {"tables.own": own_table(tmp_path, 1.1), "tables.de-male.scale": 0.9, "pool.interest": 0.01}
    pool.settle("2025-02", 0.01, events=written("2.csv", "member,event", "couples-3,death"), changes=changes)
    pool.settle("2026-01", 0.01, changes={"costs.assets": 0.01})
    own_table(tmp_path)
    result = audit(pool, scenario=keys)
    assert passed(result) == DERIVED - told
    assert any("From 2026-01 on, the operator set tables.de-male, tables.own" in each for each in result.warnings)


def test_format_1_keeps_its_shorter_list():
    stored = Path(__file__).parent.parent / "stored" / "format-1-overlay" / "run"
    result = audit(stored)
    assert result.passed
    assert not DERIVED & set(result.checks.name)
    assert any("follow from the scenario" in limit for limit in result.not_proved)
    with pytest.raises(InputError, match="format 1, which keeps no inputs"):
        audit(stored, scenario=PLAIN)


def test_the_command_takes_the_auditors_scenario_with_changes(tmp_path, capsys):
    made = str(run("homogeneous", tmp_path, changes={"years": 1}).folder)
    assert main(["audit", made, "--scenario", "homogeneous", "--set", "years=2"]) == 1
    assert "run.json, scenario.years: expected 2, found 1" in capsys.readouterr().out
    assert main(["audit", made, "--set", "years=1"]) == 2


def test_the_manual_has_every_check_with_its_sentence():
    manual = (Path(__file__).parents[2] / "docs/reference/audit-checks.md").read_text("utf-8")
    assert [check.name for check in input_checks() if f"| `{check.name}` | {check.sentence} |" not in manual] == []


def test_the_stored_run_can_still_be_derived():
    """If this fails, a change to pricing, a shipped table or the draws would fail every run that users have kept."""
    assert passed(audit(Path(__file__).parent.parent / "stored" / "format-2" / "run")) == DERIVED
