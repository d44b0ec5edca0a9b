"""Cuts follow a member's own pension, and pages follow typical members."""

from pathlib import Path

import pytest
from pytest import approx

import ledger
import simulator
from simulator.output.report import run_page
from simulator.output.results.format_one import completed
from simulator.output.results.typical import Profile, labels, leading, typical
from tests.report.reading import opening, page, text

TESTS = Path(__file__).parents[1]


def unequal(tmp_path, **keys):
    """The richest of three pensioners dies in the first year."""
    members = ["ada,65,1750,t,65", "ben,65,1750,t,65", "rich,65,14000,t,65"]
    (tmp_path / "m.csv").write_text("\n".join(["member,age,capital,table,retirement_age", *members]))
    (tmp_path / "h.csv").write_text("year,member,event\n2025,rich,death\n")
    pool = {"rule": "homogeneous", "members": str(tmp_path / "m.csv"), "history": str(tmp_path / "h.csv")}
    return {"years": 2, "pool": pool, "tables": {"t": {"q": [0, 0, 0, 1.0], "first_age": 65}}} | keys


def test_a_richer_member_s_death_is_no_cut(tmp_path):
    """Four years are certain, so each draws a quarter. The survivors then own five times what they would have."""
    keys = unequal(tmp_path, market={"returns": [-0.6, 0]})
    run = simulator.run(keys, tmp_path / "run", ledger=False)
    mean = run.cohorts.pensions / run.cohorts.alive
    assert mean[1] < mean[0]
    assert list(run.cohorts.pension_index) == approx([1, 5 * 0.4])
    assert "no cut" in run.summary()
    assert "No pension was cut from one year to the next." in opening(run)

    study = simulator.study(keys, 2, tmp_path / "study", workers=1)
    for measure in ("pension_index", "real_pension_index"):
        assert list(study.bands[study.bands.measure == measure]["mean"]) == approx([1, 2])
    assert list(study.cuts.chance) == [0]
    assert study.outcomes.set_index("measure")["mean"].to_dict() == approx(
        {"stable_years": 2, "any_cut": 0, "deepest_cut": 0, "lowest_pension": 1, "lowest_real_pension": 1}
    )


def test_a_true_cut_is_seen_behind_a_poorer_member_s_death(tmp_path):
    keys = unequal(tmp_path, market={"returns": [-0.2, 0]})
    (tmp_path / "h.csv").write_text("year,member,event\n2025,ada,death\n")
    run = simulator.run(keys, tmp_path / "run", ledger=False)
    assert list(run.cohorts.pension_index) == approx([1, 0.8 / 0.9])
    assert "deepest cut 11.1% in 2026" in run.summary()
    assert list(simulator.study(keys, 2, tmp_path / "study", workers=1).cuts.depth) == approx([1 / 9])


def test_a_stored_run_s_index_is_that_of_its_members_statements():
    run = simulator.open_run(TESTS / "stored/format-1/run")
    index = run.cohorts.query("cohort == 'pensioners' and `class` == 'standard'").pension_index
    touched = set(run.events.query("event != 'entry' and event != 'retirement'").member)
    [member, *_] = [name for name in run.events.member if name.startswith("pensioners") and name not in touched]
    pensions = ledger.statement(run, member).pension.astype(float)
    assert list(index) == approx(list(pensions / pensions.iloc[0]))


@pytest.mark.parametrize("name", ["options", "many", "corridor"])
def test_the_columns_derived_for_format_1_are_those_that_the_books_record(runs, name):
    run = runs(name)
    cohorts, pool = completed(run.cohorts.loc[:, :"annuity"], run.pool.loc[:, :"period"].iloc[:, :-1], 0)
    standard = run.cohorts["class"] == "standard"
    assert list(cohorts.pension_index[standard]) == approx(list(run.cohorts.pension_index[standard]), nan_ok=True)
    for column in ("closing_alive", "expected_estate"):
        assert list(pool[column]) == approx(list(run.pool[column]))


def test_a_stored_run_has_a_page_and_a_summary():
    run = simulator.open_run(TESTS / "stored/format-1/run")
    assert "Why pensions changed" not in run_page(run)
    assert f"deepest cut {1 - run.pool.adjustment.min():.1%}" in run.summary()


def test_a_stored_study_of_mean_pensions_says_so_where_members_may_differ(tmp_path):
    [stored] = (TESTS / "released/1.0.0/study").rglob("study.json")
    for name in ("bands.csv", "cuts.csv", "outcomes.csv"):
        (tmp_path / name).write_bytes((stored.parent / name).read_bytes())
    for method, other, warned in (("counts", "events", False), ("events", "counts", True)):
        (tmp_path / "study.json").write_text(stored.read_text("utf-8").replace(f'"{other}"', f'"{method}"'), "utf-8")
        study = simulator.open_study(tmp_path)
        assert any("cuts that no member had" in warning for warning in study.warnings) == warned
        assert "of that" not in study.summary()
        assert simulator.charts.pension(study).axes[-1].get_title("left").startswith("Mean pension")


def test_a_fund_is_shown_by_four_members():
    fund = [Profile(f"c{age}", 2027, age, 30, 2027 + max(67 - age, 0)) for age in range(25, 96)]
    members = typical(fund)
    assert labels(members, len(fund)) == [
        *("young saver, 35", "saver about to retire, 64", "new pensioner, 67", "old pensioner, 85")
    ]
    assert leading(members).description == "a new pensioner, aged 67 in 2027"
    assert typical(fund[:3]) == fund[:3]
    assert labels(fund[:3], 3) == ["c25", "c26", "c27"]


@pytest.mark.parametrize("kind", ["runs", "studies"])
def test_the_opening_names_no_cohort(request, kind):
    result = request.getfixturevalue(kind)("names")
    assert "An old pensioner, aged 85 in 2025," in opening(result)
    assert "=<b>" not in text(page(result).find(".//div[@class='opening']"))
