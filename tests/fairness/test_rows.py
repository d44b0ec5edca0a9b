"""Kinds and bands, the check that each run makes, and the command."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from simulator import InputError
from simulator.cli import main
from simulator.gains import COLUMNS, fairness, first_year_check
from tests.designs.pools import cohort, pool_of


def one_large(rule):
    return pool_of(rule, cohort("a", 60, 4, 0), capitals=[1000, 10000, 1000, 1000])


def all_different(members):
    capitals = np.random.default_rng(1).lognormal(10, 1.5, 2 * members).round(2)
    return pool_of("homogeneous", cohort("a", 60, members, 0), cohort("b", 62, members, 0), capitals=capitals), capitals


def test_a_row_for_each_cohort_and_capital_with_the_effective_size():
    rows = fairness(one_large("super-collective"))
    assert tuple(rows.columns[:4]) == COLUMNS[:4] == ("cohort", "capital", "members", "expected_gain")
    assert rows[["capital", "members"]].to_numpy().tolist() == [[1000, 3], [10000, 1]]
    assert list(rows["effective_pool_size"]) == approx([13**2 / 103] * 2)


def test_premiums_tell_members_of_one_capital_apart():
    scenario = pool_of("homogeneous", cohort("a", 60, 4, 0, premium=1, retirement_age=62))
    premiums = np.array([1000, 10000, 1000, 1000]) * 10**6
    rows = fairness(replace(scenario, members=replace(scenario.members, premium=premiums)))
    assert rows[["premium", "members"]].to_numpy().tolist() == [[1000, 3], [10000, 1]]
    assert list(rows["expected_gain"]) == approx([0.257, -0.077], abs=5e-4)


def test_the_first_year_is_the_first_with_members():
    rows = fairness(
        pool_of("overlay", cohort("a", 60, 2, 10, entry_year=2030), cohort("b", 60, 7, 10, entry_year=2031))
    )
    assert list(rows["cohort"]) == ["a"]
    assert rows.attrs["notes"][0] == "the figures are for 2030, with deaths by the best estimate"
    assert rows.attrs["notes"][1].endswith("not counted: 7")


def test_a_pool_without_money_has_nothing_to_gain():
    rows = fairness(pool_of("overlay", cohort("a", 60, 2, 0)), rules="all")
    assert rows[["expected_gain", "spread", "effective_pool_size"]].to_numpy().tolist() == [[0, 0, 0]] * 5


def test_bands_keep_the_members_the_money_and_the_extremes(monkeypatch):
    scenario, capitals = all_different(1500)
    exact = fairness(scenario)
    monkeypatch.setattr("simulator.gains.kinds.MOST_KINDS", 400)
    bands = fairness(scenario)
    assert len(bands) <= 400 < len(exact)
    assert set(bands["method"]) == {"banded"}
    assert any("bands" in note for note in bands.attrs["notes"])
    assert (bands["members"].sum(), bands["members"] @ bands["capital"]) == approx((3000, capitals.sum()))
    assert bands["effective_pool_size"][0] == approx(capitals.sum() ** 2 / (capitals @ capitals))
    for extreme in ("first", "last"):
        found, wanted = (rows.groupby("cohort")[["capital", "expected_gain"]].agg(extreme) for rows in (bands, exact))
        assert found.to_numpy() == approx(wanted.to_numpy(), rel=1e-3)


def test_the_check_keeps_the_best_and_the_worst_among_its_200_rows():
    scenario, capitals = all_different(15_000)
    rows, _ = first_year_check(scenario)
    gains = fairness(scenario)["expected_gain"]
    assert len(rows) == 200
    assert [pick(row[3] for row in rows) for pick in (min, max)] == [gains.min(), gains.max()]
    assert min(rows, key=lambda row: row[3])[1] in (capitals[:15_000].max(), capitals[15_000:].max())
    assert {tuple(map(type, row)) for row in rows} == {(str, float, int, float, float, float)}


def test_the_warning_says_who_how_much_and_what_to_do():
    (warning,) = first_year_check(one_large("super-collective"))[1]
    assert "a member aged 60 with 10,000.00 (a) can expect to lose 7.70 %" in warning
    assert "a member aged 60 with 1,000.00 (a) can expect to gain 25.66 %" in warning
    assert 'rule = "overlay"' in warning
    assert first_year_check(one_large("overlay"))[1] == []


@pytest.mark.parametrize(("larger", "warned"), [(1011, False), (1012, True)])
def test_a_bias_is_material_from_a_tenth_of_a_per_cent(larger, warned):
    """Of two members, the smaller gains p·q·(larger/smaller − 1): 0.099 % and 0.108 % here."""
    rows, warnings = first_year_check(pool_of("homogeneous", cohort("a", 60, 2, 0), capitals=[1000, larger]))
    assert rows[0][3] == approx(0.09 * (larger / 1000 - 1))
    assert bool(warnings) == warned


def test_the_command_sets_rules_side_by_side(capsys):
    assert main(["fairness", "homogeneous", "--rules", "overlay, Nominal-Gain", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["cohort"], row["rule"]) for row in rows[:3]] == [
        ("women-65", "overlay"),
        ("women-65", "nominal-gain"),
        ("men-70", "overlay"),
    ]
    assert main(["fairness", "king-william", "--all-rules", "--details"]) == 0
    out, err = capsys.readouterr()
    assert out.count("nominees") == 4
    assert "The effective pool size is 1,000.0." in out
    assert "the corridor pays no fixed dividend, so it is left out" in err


def test_a_person_gets_one_line_for_each_rule(tmp_path, capsys):
    members = (f"m{n},60,{capital},t,62" for n, capital in enumerate([1000, 1000, 1000, 10000]))
    (tmp_path / "m.csv").write_text("\n".join(["member,age,capital,table,retirement_age", *members]))
    (tmp_path / "p.toml").write_text('pool.members = "m.csv"\ntables.t = { q = [0.1, 0.3, 0.5, 1.0], first_age = 60 }')
    assert main(["fairness", str(tmp_path / "p.toml"), "--all-rules"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.split("\n\n")[0].splitlines()[1:]]
    assert len(lines) == 5
    assert lines[1].startswith("super-collective 4 -7.699% t-60 with 10,000 +25.662% t-60 with 1,000")
    assert lines[2].startswith("overlay 0 +0.000% - +0.000% -")


@pytest.mark.parametrize(
    ("name", "rules", "cause"),
    [
        ("overlay", "overlai", "Did you mean"),
        ("overlay", [], "no rule"),
        ("king-william", "corridor", "fixed dividend"),
        ("individual-accounts", ["overlay", "corridor"], "portfolios differ"),
    ],
)
def test_a_rule_that_cannot_apply_is_refused(name, rules, cause):
    with pytest.raises(InputError, match=cause):
        fairness(name, rules=rules)


def test_set_changes_the_scenario(capsys):
    assert main(["fairness", "goecke-100", "--set", "cohorts.members=7", "--json"]) == 0
    assert [row["members"] for row in json.loads(capsys.readouterr().out)] == [7]
