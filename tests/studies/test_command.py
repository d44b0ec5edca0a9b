import json
from pathlib import Path

import pytest

from simulator.cli import main
from simulator.cli.changes import read_changes, read_variations
from simulator.drivers.studies import study
from simulator.drivers.studies.variants import variant_name
from simulator.errors import InputError
from simulator.output.study import open_study
from tests.studies.designs import HEALTH, cohort, scenario, tiny

POOL = """
[tables]
tiny = { q = [0.1, 0.2, 1.0], first_age = 65 }
[[cohorts]]
name = "a"
age = 65
members = 100
capital = 2620
table = "tiny"
"""
COMMAND = ["study", "pool.toml", "--paths", "200"]


@pytest.fixture(autouse=True)
def _pool_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pool.toml").write_text(POOL)


def test_it_writes_bands_and_a_report_and_sums_up(capsys):
    assert main([*COMMAND, "--vary", "cohorts.members=10,1000", "--seed", "4"]) == 0
    lines = Path("runs/pool-study/bands.csv").read_text().splitlines()
    assert lines[0].startswith("year,cohort,measure,mean,p05,p25,p50,p75,p95,variant,")
    assert "2025,a,pension,1000,1000,1000,1000,1000,1000,cohorts.members=10,0,0,0,0,0,0,200,65" in lines
    assert "<svg" in Path("runs/pool-study/report.html").read_text("utf-8")
    printed = capsys.readouterr().out
    assert "1,000.00 in 2025" in printed
    assert "tontine run pool.toml --path K --seed 4 --set cohorts.members=VALUE" in printed
    result = open_study("runs/pool-study")
    assert (result.seed, result.paths, result.variants[1].changes) == (4, 200, {"cohorts.members": 1000})


def test_it_replaces_a_study_only_when_told_and_a_run_never(capsys):
    assert main([*COMMAND, "--out", "out"]) == 0
    before = Path("out/bands.csv").read_bytes()
    Path("out/mine.txt").write_text("keep")
    assert main([*COMMAND, "--out", "out", "--seed", "2"]) == 2
    assert "already holds a study" in capsys.readouterr().err
    assert Path("out/bands.csv").read_bytes() == before
    assert main([*COMMAND, "--out", "out", "--seed", "2", "--overwrite"]) == 0
    assert Path("out/bands.csv").read_bytes() != before
    assert Path("out/mine.txt").exists()
    assert main(["run", "pool.toml", "--out", "run", "--no-ledger"]) == 0
    assert main([*COMMAND, "--out", "run", "--overwrite"]) == 2
    assert "holds a run" in capsys.readouterr().err


def test_it_never_replaces_an_input():
    Path("cuts.csv").write_text("member,age,capital,table\nx,65,1,tiny\n")
    with pytest.raises(InputError, match="is an input"):
        study(scenario(pool={"members": "cuts.csv"}), 5, ".", overwrite=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--paths 0", "from 1 to"),
        ("--workers 0", "number of workers"),
        ("--workers 2 --scheduler 127.0.0.1:1", "Drop --workers"),
        ("--tolerance 10", "0.1 for 10 %"),
        ("--tolerance nan", "0.1 for 10 %"),
        ("--horizon 0", "the horizon"),
        ("--out pool.toml", "is a file"),
        ("--vary overlay", "not KEY=VALUE"),
        ("--vary pool.rule=overlay,", "a value is missing"),
        ("--vary pool.rule=overlay,overlai", "overlai"),
        ("--vary pool.rool=overlay", "rule"),
        ("--vary pool.rule=overlay,overlay", "twice"),
        ("--vary years=1 --vary years=2", "twice"),
        ("--vary cohorts.members=100,1,000", "a comma separates"),
        ("--vary market.returns=[0.1,0.2", "not TOML"),
        ("--vary seed=1,2", "cannot vary"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(capsys, words, message):
    assert main([*COMMAND, *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("runs").exists()


@pytest.mark.parametrize("vary", [["pool.rule"], {"pool.rule": "overlay"}, {"years": []}, {"years": range(1, 102)}])
def test_bad_variations_are_refused(vary):
    with pytest.raises(InputError, match=r"(?i)vary"):
        study(tiny(), 5, vary=vary)


def test_values_are_toml_or_bare_words():
    assert read_variations(['a.b = 1_000, 0.5,de-male,2022/24,"x,y",[1,2],{c=1,d="]"},none,true']) == {
        "a.b": [1000, 0.5, "de-male", "2022/24", "x,y", [1, 2], {"c": 1, "d": "]"}, None, True]
    }
    with pytest.raises(InputError, match="Give one"):
        read_changes(["pool.interest=0,5"])


@pytest.mark.parametrize("value", [1e-7, "none", "12", "Männer, alt", None, [0.1, "x"], {"a b": {"c": False}}])
def test_a_variants_name_can_be_given_to_set(value):
    assert read_changes([variant_name({"key": value})]) == {"key": value}


def test_cohort_names_stay_text():
    names = ["=<b>a</b>", "007", "NA", 'x,"y"']
    result = study(scenario(*(cohort(name, 99, 5) for name in names)), 5, "out")
    assert "\n2025,'=<b>a</b>,alive," in Path("out/bands.csv").read_text()
    assert result.bands.cohort.unique().tolist() == [*names, ""]
    assert result.cuts.cohort.tolist() == result.outcomes.cohort.unique().tolist() == names


def test_a_study_that_ends_before_any_pension_says_so():
    result = study(scenario(cohort("a", 40, 5, retirement_age=65), years=2), 1, "out")
    assert result.cuts.empty and result.outcomes.empty
    assert "none is paid" in result.summary()


def test_variants_of_both_methods_get_a_note():
    result = study(tiny(5), 3, "out", vary={"health": [None, HEALTH]})
    assert [variant.method for variant in result.variants] == ["counts", "events"]
    assert any("not their deaths" in note for note in result.notes)


def test_a_damaged_folder_is_refused():
    with pytest.raises(InputError, match="that `tontine study` wrote"):
        open_study("nowhere")
    manifest = study(tiny(), 5, "out").folder / "study.json"
    Path("out/bands.csv").write_text("year\n1\n")
    with pytest.raises(InputError, match="cannot be read"):
        open_study("out").summary()
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 3}))
    with pytest.raises(InputError, match="upgrade"):
        open_study("out")


def test_set_changes_every_variant_and_is_part_of_the_replay(capsys):
    assert main([*COMMAND, "--out", "s", "--set", "cohorts.members=7", "--vary", "pool.interest=0,0.01"]) == 0
    first_year = open_study("s").bands.query("measure == 'alive' and age == 65")
    assert first_year["mean"].tolist() == [7, 7]
    assert "--set cohorts.members=7 --set pool.interest=VALUE" in capsys.readouterr().out
