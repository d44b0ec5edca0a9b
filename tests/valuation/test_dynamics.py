"""Premium dynamics against Deuß's formulas and against every path, and the estimates from past decisions."""

import json
import shlex
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from simulator.cli import main
from simulator.errors import InputError
from simulator.valuation import doubling, dynamics, dynamics_distribution, estimate_acceptance


def test_the_first_model_has_its_closed_form():
    grown = (0.85 * 1.03) ** np.arange(30)
    assert dynamics(0.03, 0.85, 30).premium.tolist() == pytest.approx(0.15 * (1 - grown) / (1 - 0.85 * 1.03) + grown)


def test_the_removable_singularity():
    assert dynamics(0.25, [0.8], 15).premium.tolist() == pytest.approx(1 + 0.2 * np.arange(15))


@pytest.mark.parametrize("refusals", range(4))
def test_the_second_model_is_a_row_sum(refusals):
    matrix = np.array([[0.9, 0.1, 0, 0], [0.5, 0, 0.5, 0], [0.3, 0, 0, 0.7], [0, 0, 0, 1]]) * [1.03, 1, 1, 1]
    sums = [np.linalg.matrix_power(matrix, power)[refusals].sum() for power in range(12)]
    rows = dynamics(0.03, [0.9, 0.5, 0.3], 12, refusals=refusals)
    assert rows.premium_sum.tolist() == pytest.approx(np.cumsum(sums))


def test_the_distribution_of_a_contract_in_force_against_every_path():
    exact = np.zeros(8)
    for path in product([True, False], repeat=7):
        chance, refusals = 1.0, 1
        for year, accepted in enumerate(path, 4):
            p = 0 if refusals >= 2 else ([0.9, 0.5] if year < 7 else [0.6, 0.1])[refusals]
            chance, refusals = (chance * p, 0) if accepted else (chance * (1 - p), refusals + 1)
        exact[sum(path)] += chance
    rows = dynamics_distribution(0.05, {1: [0.9, 0.5], 7: [0.6, 0.1]}, 8, refusals=1, contract_year=3)
    assert rows.probability.tolist() == pytest.approx(exact)


def test_death_and_lapse_end_the_premiums():
    table = {"q": [0.5, 0.1, 0.2, 1], "first_age": 59}
    rows = dynamics(0.1, 1, 5, contract_year=2, lapse=[0.9, 0.3, 0.05], table=table, age=60)
    assert rows.premium.tolist() == pytest.approx([1, 1.1 * 0.7 * 0.9, 1.21 * 0.63 * 0.95 * 0.8, 0, 0])
    assert dynamics(0.1, 1, 3, death=0.5).in_force.tolist() == [1, 0.5, 0.25]


def test_the_doubling_table_of_the_talk():
    rows = doubling([0.01, 0.02, 0.03, 0.04, 0.05, 1])
    assert rows.premium_years.tolist() == [71, 37, 25, 19, 16, 2]
    assert rows.sum_years.tolist() == [128, 65, 44, 33, 27, 3]


def decisions(tmp_path, *lines):
    (tmp_path / "decisions.csv").write_text("\n".join(lines))
    return tmp_path / "decisions.csv"


def test_estimates_by_group_with_exact_intervals(tmp_path):
    histories = {"1": ("x", "ADDA"), "2": ("x", "AADA"), "3": ("y", "DD")}
    words = {"A": "accept", "D": "decline"}
    lines = [
        f"{member},{2020 + k},{words[letter]},{tariff}"
        for member, (tariff, letters) in histories.items()
        for k, letter in enumerate(letters)
    ]
    file = decisions(tmp_path, "member,year,event,tariff", *reversed(lines), "3,2021,death,y")
    rows = estimate_acceptance(file, "tariff", confidence=0.9)
    counts = [["x", 0, 5, 3], ["x", 1, 2, 1], ["x", 2, 1, 1], ["y", 0, 1, 0], ["y", 1, 1, 0]]
    assert rows[["tariff", "refusals", "decisions", "accepted"]].to_numpy().tolist() == counts
    assert (rows.accept[0], binom.sf(2, 5, rows.low[0]), binom.cdf(3, 5, rows.high[0])) == pytest.approx(
        (0.6, 0.05, 0.05)
    )
    assert (rows.high[2], rows.low[3]) == (1, 0)
    assert estimate_acceptance(file).decisions.tolist() == [6, 3, 1]
    assert estimate_acceptance(file, ["year"]).groupby("year").decisions.sum().tolist() == [3, 3, 2, 2]


def test_stated_refusals_start_the_count(tmp_path):
    file = decisions(tmp_path, "member;year;event;refusals", "a;2020;decline;1", "a;2021;accept;", "a;2025;accept;0")
    assert estimate_acceptance(file).accepted.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["a,2020,accept,", "a,2020,decline,"], "line 3: member 'a' decides twice"),
        (["a,2020,accept,", "a,2022,decline,"], "line 3: member 'a' has no decision in 2021"),
        (["a,2020,accept,", "a,2021,decline,2"], "line 3: refusals is 2"),
        (["a,2020,acept,"], "line 2: event 'acept' is unknown"),
        (["a,2020,decline,"], "has no event accept"),
    ],
)
def test_decisions_that_would_bias_the_estimate_are_refused(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        estimate_acceptance(decisions(tmp_path, "member,year,event,refusals", *lines))


def test_the_options_of_a_file_reach_the_decisions(tmp_path, capsys):
    lines = ["Ref,Due,Answer,Land", "a,2020,N,S", "a,2021,,S", "b,2020,Y,S", "c,2020,N,North", "d,2020,N,S"]
    command = ["dynamics", "--estimate", str(decisions(tmp_path, *lines)), "--json"]
    assert main(command) == 2
    said = capsys.readouterr().err
    assert "columns = {" in said and "--options" in said
    flags = "--columns member=1 --columns year=Due --where Land=S --rows 1-5 --defaults event=accept"
    line = 'columns = { event = "Answer" }, codes = { event = { Y = "accept", N = "decline" } }'
    assert main([*command, *flags.split(), "--options", line]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["refusals"], row["decisions"], row["accepted"]) for row in rows] == [(0, 2, 1), (1, 1, 1)]


def test_the_advice_on_a_file_of_several_tables_can_be_followed(tmp_path, capsys):
    (tmp_path / "q.csv").write_text("age,qx north,qx south\n40,0.2,0.1\n41,0.3,0.2\n42,1,1\n")
    flags = "dynamics --rate 0 --accept 1 --years 2 --age 40 --json --table"
    command = [*flags.split(), str(tmp_path / "q.csv")]
    assert main(command) == 2
    advice = shlex.split(capsys.readouterr().err.splitlines()[-1])[:2]
    assert main([*command, *advice]) == 0
    assert json.loads(capsys.readouterr().out)[1]["premium"] == pytest.approx(0.9)
