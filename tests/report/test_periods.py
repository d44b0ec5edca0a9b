"""Pages and summaries of pools with periods, ways out, inflation and a trend, and of pools that are still open."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx

import simulator
from simulator import InputError, charts
from simulator.output.report import run_page, study_page
from simulator.output.results.study_folder import QUANTILES
from tests.report.pools import cohort
from tests.report.reading import opening, page, rows, text
from tests.report.test_opening import figures, total

CERTAIN = {"t": {"q": [0, 0, 0, 1.0], "first_age": 65}}


def section(result, anchor):
    return text(page(result).find(f".//section[@id='{anchor}']"))


@pytest.mark.parametrize("adjust", ["yearly", "each-period"])
def test_a_monthly_pool_is_told_in_years_with_real_amounts_and_causes(tmp_path, adjust):
    """Nobody dies for 37 months, so 3,700 buys 100 a month. The first year loses 20 %, and prices rise by 25 %."""
    scenario = {
        "years": 2,
        "pool": {"periods_per_year": 12, "adjust": adjust},
        "market": {"returns": [-0.2, 0], "inflation": 0.25},
        "tables": CERTAIN,
        "cohorts": [cohort(members=2, capital=3700, table="t")],
    }
    run = simulator.run(scenario, tmp_path, ledger=False)
    first, later, real = figures("drew # a year at first and # in 2026, or # in the prices of 2025", opening(run))
    # A pension that is held while the capital falls takes too much, and leaves less for the other 25 instalments.
    index = (37 * 0.8 - sum(0.8 ** (k / 12) for k in range(1, 13))) / 25 if adjust == "yearly" else 0.8
    assert (first, later, real) == (1200, 1200 * index, 960 * index)
    assert f"{1200 * index:.2f} in 2026 ({960 * index:.2f} real); deepest cut {1 - index:.1%} in 2026" in run.summary()
    assert "2025-01 to 2026-12" in run.summary()
    assert "by the start of 2026 prices had changed by +25.0%" in run.summary()
    assert figures("By the start of 2026 prices had changed by #", section(run, "pensions")) == [0.25]
    causes = " ".join(map(text, page(run).find(".//section[@id='why-pensions-changed']//table/tr")))
    assert figures("2026 # # # # #", causes) == [-0.2, 0, 0, index / 0.8 - 1, index - 1]
    assert charts.changes(run).axes[1].lines[0].get_ydata()[-1] == approx(0.8)


def test_everyone_is_accounted_for_among_couples_and_leavers(runs):
    run = runs("ways-out")
    events = rows(run, "events")
    dead = {
        kind: [e["member"] for e in events if e["event"] == kind] for kind in ("death", "spouse_death", "surrender")
    }
    members = {event["member"] for event in events}
    lost = {name: dead["death"].count(name) + dead["spouse_death"].count(name) for name in members}
    gone = sum(lost[name] == 1 + name.startswith("couples") for name in members)
    leavers = len(dead["surrender"])
    assert min(gone, leavers, len(dead["spouse_death"])) > 0
    pattern = "Of # members, # died from 2025-01 to 2032-04 without leaving a spouse, # surrendered and # are left"
    assert figures(pattern, opening(run)) == [len(members), gone, leavers, len(members) - gone - leavers]
    assert f"{gone} died without leaving a spouse" in run.summary()
    assert f"{leavers} surrendered, {len(members) - gone - leavers} are left" in run.summary()


def test_death_benefits_count_among_what_the_dead_left(tmp_path):
    """One of two dies in the first year with 3,000 left, of which the heirs take 30 %."""
    (tmp_path / "h.csv").write_text("year,member,event\n2025,a-1,death\n")
    cohorts = [cohort(members=2, capital=4000, table="t", death_benefit=0.3)]
    keys = {"years": 1, "pool": {"history": str(tmp_path / "h.csv")}, "tables": CERTAIN, "cohorts": cohorts}
    run = simulator.run(keys, tmp_path / "run", ledger=False)
    assert "The dead left 3,000, of which 900 went to heirs and the rest to survivors." in opening(run)


def test_a_long_run_has_a_column_for_each_year_and_a_short_one_for_each_period(runs):
    for name, per_column in (("ways-out", 1), ("monthly-corridor", 12)):
        deaths = np.array([int(row["deaths"]) for row in rows(runs(name), "pool")])
        heights = [bar.get_height() for bar in charts.survivors(runs(name)).axes[1].patches]
        assert heights == list(deaths.reshape(-1, per_column).sum(axis=1))


def test_the_level_of_mortality_and_the_safety_reserve_s_feed(runs):
    assert figures("and ended at #.", section(runs("ways-out"), "survivors")) == [np.exp(-0.1 - 0.1 + 0.05)]
    fed = total(rows(runs("monthly-corridor"), "pool"), "safety_fed")
    assert fed > 0
    assert figures("It gave # in all", section(runs("monthly-corridor"), "the-corridor")) == [fed]


@pytest.mark.parametrize("settled", [0, 1])
def test_an_open_pool_has_a_page_a_summary_and_a_workbook(runs, tmp_path, settled):
    folder = shutil.copytree(runs("names").folder, tmp_path / "pool", ignore=shutil.ignore_patterns("events.csv"))
    manifest = json.loads((folder / "run.json").read_text("utf-8"))
    manifest["ledger"] |= {"closed": False, "years": manifest["ledger"]["years"][:settled]}
    (folder / "run.json").write_text(json.dumps(manifest | {"operated": True}), "utf-8")
    for name in ("pool.csv", "cohorts.csv"):
        header, *lines = (folder / name).read_text("utf-8").splitlines()
        kept = [line for line in lines if int(line[:4]) < 2025 + settled]
        (folder / name).write_text("\n".join([header, *kept, ""]), "utf-8")
    pool = simulator.open_run(folder)
    (folder / "report.html").write_text(run_page(pool), "utf-8")
    assert "still open" in text(page(pool).find(".//p[@class='facts']"))
    assert "seed" not in pool.summary()
    assert ("No year has been settled." in opening(pool)) == (not settled)
    assert "was closed" not in section(pool, "the-ledger")
    assert simulator.export(pool).set_index("sheet").rows["pool"] == settled
    if not settled:
        with pytest.raises(InputError, match="no period has been settled"):
            charts.survivors(pool)


def test_a_study_gives_real_amounts_beside_nominal_ones(tmp_path):
    """Nobody dies and nothing grows, so the pension is level. Its bands are given prices that rise by a quarter."""
    study = simulator.study({"years": 3, "tables": CERTAIN, "cohorts": [cohort(table="t")]}, 2, tmp_path, workers=1)
    assert "real" not in opening(study) + study.summary()
    real = study.bands.measure == "real_pension_index"
    for column in ("mean", *QUANTILES):
        study.bands.loc[real, column] = [1, 0.8, 0.64]
    (tmp_path / "report.html").write_text(study_page(study), "utf-8")
    assert figures("the pension is # of the first. In real terms that is #.", opening(study)) == [1, 0.64]
    assert "100.0% of that in 2027, or 64.0% in real terms" in study.summary()
    assert "<b>64.0\u00a0%</b>of the first in 2027 in real terms" in (study.folder / "report.html").read_text("utf-8")


def test_a_study_says_who_has_a_spouse_and_takes_no_typical_member_from_the_widowed(tmp_path):
    spouse = {"age": 58, "table": "de-female", "share": 0.6}
    cohorts = [
        {"name": f"c{age}", "age": age, "members": 30, "capital": 1000, "table": "de-male", "spouse": spouse}
        for age in (67, 72, 75, 78, 85)
    ]
    study = simulator.study({"start_year": 2025, "years": 3, "cohorts": cohorts}, 20, tmp_path, workers=1)
    assert "a new pensioner with a spouse, aged 67 in 2025 (c67)" in study.summary()
    assert "widowed" not in study.summary()
    assert "or a couple who both live" in (tmp_path / "report.html").read_text("utf-8")
