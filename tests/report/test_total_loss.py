"""A pool that has lost everything has cut its pensions by all of them."""

import csv
import shutil
from functools import partialmethod
from pathlib import Path

import pytest

import simulator
from ledger.model.pension_changes import PensionTracker
from tests.report.reading import opening

STORED = Path(__file__).parent.parent / "stored"
ALL_LOST = -0.9999999999999


def scenario(**pool):
    cohort = {"name": "a", "age": 65, "members": 5, "capital": 1000, "table": "t"}
    tables = {"t": {"q": [0.001] * 9 + [1.0], "first_age": 65}}
    return {
        "years": 4,
        "pool": pool,
        "tables": tables,
        "market": {"returns": [0.1, ALL_LOST, 0, 0]},
        "cohorts": [cohort],
    }


@pytest.mark.parametrize(
    "pool",
    [
        {},
        {"rule": "overlay", "periods_per_year": 12},
        {"rule": "corridor"},
        {"rule": "homogeneous", "payout": "fixed-dividend", "dividend": 0.05},
    ],
    ids=str,
)
def test_runs_and_studies_show_the_cut(tmp_path, pool):
    run = simulator.run(scenario(**pool), tmp_path / "run", ledger=False)
    assert run.cohorts.pension_index.iloc[-1] == 0
    assert "0.00 in 2028; deepest cut 100" in run.summary()
    assert "No pension was cut" not in opening(run)

    study = simulator.study(scenario(**pool), 2, tmp_path / "study", workers=1)
    outcomes = study.outcomes.set_index("measure")["mean"]
    assert (outcomes["any_cut"], outcomes["deepest_cut"]) == pytest.approx((1, 1))
    assert "the deepest 100.0%" in study.summary()


def test_the_causes_of_changes_say_that_they_leave_the_loss_out(tmp_path):
    run = simulator.run(scenario(), tmp_path / "run", ledger=False)
    assert "leaves out the fall of pensions to nothing" in run.summary()
    assert "leaves out the fall of pensions to nothing" in opening(run)


def test_a_new_run_may_not_have_an_index_that_stands_still(tmp_path, monkeypatch):
    with monkeypatch.context() as blind:
        blind.setattr(PensionTracker, "__init__", partialmethod(PensionTracker.__init__, sees_total_loss=False))
        run = simulator.run(scenario(), tmp_path / "run")
    assert set(simulator.audit(run.folder).findings.check) == {"pension_index"}


def test_a_stored_run_whose_index_stood_still_audits_and_shows_the_cut(tmp_path):
    run = simulator.open_run(shutil.copytree(STORED / "format-2-total-loss" / "run", tmp_path / "run"))
    assert run.cohorts.pension_index.iloc[-1] > 1
    assert simulator.audit(run.folder).findings.empty
    assert "deepest cut 100% in 2027" in run.summary()

    path = run.folder / "cohorts.csv"
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    for index, findings in (("0.000000000000", 0), ("0.5", 1)):
        rows[-1][rows[0].index("pension_index")] = index
        path.write_text("".join(",".join(row) + "\n" for row in rows))
        assert len(simulator.audit(run.folder).findings) == findings
