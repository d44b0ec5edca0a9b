"""A newcomer's slips on the command line and in model files."""

import pytest

from simulator import example
from simulator.cli import main

DYNAMICS = "dynamics --rate 0.03 --accept 0.9 --years 3"


@pytest.fixture
def say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def say(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, capsys.readouterr().err

    return say


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("dynamics --rate 0,03 --accept 0.9 --years 5", "decimal comma"),
        (f"{DYNAMICS} --lapse 0,01", "decimal comma"),
        (f"{DYNAMICS} --death 0,1", "write 0.1 for one"),
        ("dynamics --rate 0.03 --accept 0,9 --years 3", "write 0.9 for one"),
        (f"{DYNAMICS} --table de-male --sex female --age 40", "leave --sex out"),
        (f"{DYNAMICS} --table two.csv --age 60", "--sex female"),
        ("fairness goecke-100 --set cohorts.capital=100.000", "Write 100000"),
        ("study goecke-100 --paths 1 --vary cohorts.capital=500,1.000", "Write 1000"),
        ("study goecke-100 --paths 1 --vary years=1,2 --set years=3", "both set and varied"),
        ("run goecke-100 --years 3", "--set years=10"),
    ],
)
def test_a_slip_in_the_flags_is_refused(say, tmp_path, line, remedy):
    (tmp_path / "two.csv").write_text("age,qx male,qx female\n60,0.1,0.05\n61,0.2,0.1\n62,1,1\n")
    status, said = say(line)
    assert status == 2
    assert remedy in said


@pytest.mark.parametrize(
    ("name", "right", "wrong", "status", "words"),
    [
        ("endowment", "payment = 100000", "payment = 100.000", 2, "Write 100000"),
        ("merged-states", "rate = 1000", "rate = 1.000", 2, "Write 1000"),
        ("deletion-on-request", "pension = 1000", "pension = 12.000", 2, "Write 12000"),
        ("endowment", "rate = 0.02", "rate = 1.125", 0, ""),
        ("deletion-on-request", "interest = 0.02", "interest = 0.25", 0, "write 0.0025"),
        ("deletion-on-request", "age = 65", 'age = 65\nstart = "a"', 2, "'start' is unknown. "),
        ("endowment", 'from = "free_policy"', 'from = "freepolicy"', 0, "no transition leads to `freepolicy`"),
        ("sickness", 'to = "healthy"', 'to = "helthy"', 0, "not meant as `healthy`"),
    ],
)
def test_a_slip_in_a_model_is_refused_or_pointed_out(say, tmp_path, name, right, wrong, status, words):
    (tmp_path / "model.toml").write_text(example(name).replace(right, wrong, 1), "utf-8")
    found, said = say("reserve model.toml --at 5")
    assert found == status
    assert words in said


@pytest.mark.parametrize("name", ["sickness", "endowment", "merged-states"])
def test_sound_states_raise_no_doubt(say, name):
    assert "no transition" not in say(f"reserve {name} --at 5")[1]
