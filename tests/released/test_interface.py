"""A program that was written against a release keeps working. Names may be added, but none removed or changed."""

import shutil

import pytest

import ledger
import simulator
from simulator import charts
from tests.pools import busy
from tests.released.observe import HERE, arguments, parameters, parsers, public_functions, public_names, released

NAMES = released("names")
SIGNATURES = released("signatures")
COMMANDS = released("commands")
ATTRIBUTES = {
    "Run": "cohorts pool events fairness premiums deletion ledger folder name seed head scenario notes warnings "
    "is_open",
    "Study": "bands cuts outcomes folder name seed paths tolerance horizon quantile_error scenario notes variants "
    "warnings",
    "variant": "name changes method scenario",
    "Scenario": "name seed start_year years notes settings",
    "World": "env at alive scale_mortality scale_market",
    "Audit": "passed summary not_proved findings exposed head signer chain_id years transactions entries "
    "erased_entries erased_money periods checks deaths warnings",
}
LEFT_TO_THE_SCENARIO = {"load: keyword-only = None": "load: keyword-only = 0.05"}
"""A default of None that stands for a key of the scenario, and the released default. The figures hold it to that."""
CORRECTED = {"demo_web": {"rule: keyword-only = 'overlay'": "rule: keyword-only = 'super-collective'"}}
"""A function's corrected default, and the released one. Under that rule the lesson's bet was unfair to its players."""


def lacking(kind, thing):
    return [name for name in ATTRIBUTES[kind].split() if not hasattr(thing, name)]


@pytest.mark.parametrize(("version", "package"), NAMES)
def test_a_package_exports_what_it_exported(version, package):
    assert set(NAMES[version, package]) <= set(public_names()[package])


@pytest.mark.parametrize(("version", "name"), SIGNATURES)
def test_a_function_takes_what_it_took(version, name):
    then = SIGNATURES[version, name]
    as_released = LEFT_TO_THE_SCENARIO | CORRECTED.get(name.rpartition(".")[2], {})
    now = [as_released.get(parameter, parameter) for parameter in parameters(public_functions()[name])]
    positional = [parameter for parameter in then if "positional" in parameter]
    for old, new in zip(positional, now, strict=False):
        assert new == old or new.startswith(f"{old} = ")
    bare = {parameter.partition(" = ")[0] for parameter in now}
    assert [old for old in then if old not in now and old not in bare] == []
    assert [new for new in now if new not in then and " = " not in new and "variadic" not in new] == []


@pytest.mark.parametrize(("version", "command"), COMMANDS)
def test_a_command_takes_what_it_took(version, command):
    then = COMMANDS[version, command]
    now = arguments(parsers()[command])
    assert then.keys() <= now.keys()
    assert [name for name in now if now[name]["required"] and not then.get(name, {}).get("required")] == []
    for name, old in then.items():
        new = now[name]
        assert new["values"] == old["values"] or (old["values"], new["values"]) == ("1", "?"), name
        assert new["repeats"] >= old["repeats"], name
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), name


def test_the_errors_keep_their_family_and_their_exit_status():
    errors = [simulator.CheckError, simulator.InputError, simulator.SurroundingsError]
    assert [error.exit_status for error in errors] == [1, 2, 3]
    assert all(issubclass(error, simulator.TontineError) for error in errors)


def test_the_objects_of_a_run_keep_their_attributes(tmp_path):
    worlds = []

    def watch(world):
        worlds.append(world)
        yield world.at(2025.5)

    scenario = simulator.load_scenario(busy(years=1))
    run = simulator.run(scenario, tmp_path, processes=[watch])
    audit = ledger.audit(run)
    for kind, thing in {"Scenario": scenario, "Run": run, "World": worlds[0]}.items():
        assert isinstance(thing, getattr(simulator, kind))
        assert lacking(kind, thing) == []
    assert isinstance(audit, ledger.Audit)
    assert lacking("Audit", audit) == []
    assert {"year", "root", "head", "gas", "transactions"} <= set(run.ledger.columns)


def test_a_stored_study_opens_draws_and_exports(tmp_path):
    study = simulator.open_study(shutil.copytree(HERE / "1.0.0" / "study", tmp_path / "study"))
    assert lacking("Study", study) == lacking("variant", study.variants[0]) == []
    assert [variant.name for variant in study.variants] == ["pool.rule=homogeneous", "pool.rule=overlay"]
    assert "50 paths" in study.summary()
    first = study.bands.query("measure == 'pool_alive' and year == 2025")
    assert first["mean"].tolist() == [sum(cohort["members"] for cohort in study.scenario["cohorts"])] * 2
    assert len(study.cuts) > 0
    assert "stable_years" in set(study.outcomes.measure)
    for chart in (charts.survivors, charts.pension, charts.cuts, charts.variants):
        assert chart(study).axes[0].has_data()
    assert len(simulator.export(study)) >= 3
