"""A study, a comparison and an operated pool that version 1.1.0 wrote open, give their figures, and can be used."""

import json
import shutil

import pytest

from simulator.drivers.operation.state import OpenPool
from tests.released import pools
from tests.released.observe import assert_same_figures, comparison_figures, operated_figures, released, study_figures
from tests.test_stored import STORED
from tontine import OperatedPool, audit, charts, export, open_comparison, open_study

VERSION = "1.1.0"
FIGURES = released("figures")
CORRIDOR_HEAD = "0x8c522240e52fbee8c86cbf3ccd7b27dd3647af0248ee84d219c3dfb687ed11e7"


def copy_of(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / name)


def test_a_stored_study_gives_its_figures_draws_and_exports(tmp_path):
    study = open_study(copy_of("format-2-study", tmp_path))
    assert_same_figures(study_figures(study), FIGURES[VERSION, "couples and benefits in quarters"], VERSION)
    assert "20 paths" in study.summary()
    assert charts.pension(study).axes[0].has_data()
    assert len(export(study)) >= 3


def test_a_stored_comparison_gives_its_figures_and_its_choices(tmp_path):
    comparison = open_comparison(copy_of("format-2-comparison", tmp_path))
    assert_same_figures(comparison_figures(comparison), FIGURES[VERSION, "years with inflation"], VERSION)
    assert comparison.designs == ("super-collective", "corridor", "annuity", "drawdown")
    assert (comparison.risk_aversion, comparison.to_age, comparison.load) == (3, 92, 0.05)
    assert (comparison.last_year, comparison.cut_short, comparison.study.paths) == (2032, True, 100)


def test_a_stored_comparison_gives_a_summary_and_a_paper_with_its_figures(tmp_path):
    comparison = open_comparison(copy_of("format-2-comparison", tmp_path))
    for equivalent in comparison.pool.certainty_equivalent:
        english = f"{equivalent:,.0f}"
        assert english in comparison.summary()
        assert english in comparison.paper()
        assert english.replace(",", ".") in comparison.paper("de", "€")


@pytest.mark.parametrize("is_upgraded", [False, True], ids=["as it is", "upgraded"])
def test_a_stored_pool_goes_on_as_it_would_have_in_its_own_version(is_upgraded, tmp_path):
    """It holds an announced retirement, a declined increase, a record that will expire, reserves and prices."""
    pool = OperatedPool(copy_of("format-2-operated-corridor", tmp_path) / "pool")
    if is_upgraded:
        pool.upgrade()
    pools.settle_operated(pool, [period for period in pools.SETTLEMENTS if period not in pools.STORED_PERIODS])
    assert_same_figures(operated_figures(pool), FIGURES[VERSION, "operated"], VERSION)
    result = audit(pool, earlier_head=CORRIDOR_HEAD)
    assert result.passed, result.summary()


@pytest.mark.parametrize("name", ["format-2-operated", "format-2-operated-corridor"])
def test_a_stored_state_is_written_again_byte_for_byte(name):
    text = (STORED / name / "pool" / "operation.json").read_text("utf-8")
    again = OpenPool.restored(json.loads(text)["standing"]).saved()
    assert text[text.index('"standing":') :] == f'"standing":{json.dumps(again, separators=(",", ":"))}}}\n'
