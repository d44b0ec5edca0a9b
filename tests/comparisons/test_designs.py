"""Designs beyond rules, today's members and later entrants, and what could change the answer."""

import numpy as np
import pytest

from simulator import InputError
from simulator.cli import main
from simulator.drivers.comparisons import compare, open_comparison
from simulator.drivers.studies.event_schedule import EventSchedule
from tests.comparisons.test_errors import TWO_FUNDS
from tests.comparisons.test_measures import SPOUSE, cohort, scenario, survival


def compared(keys, out, paths=20, **options):
    return compare(keys, paths=paths, out=out, workers=1, **options)


def worth(result):
    return result.pool.set_index("design").certainty_equivalent


def test_the_last_hires_collect_the_reserve_and_do_not_count_for_the_whole_pool(tmp_path):
    saver = {"retirement_age": 72, "members": 1000}
    cohorts = [cohort("today", 70, **saver), cohort("hires", 70, entry_year=2026, **saver)]
    keys = scenario(cohorts, "corridor", corridor={"reserve_target": 0.2}, market={"expected_return": 0.05}, years=6)
    result = compared(keys, tmp_path)
    today, hires, whole = result.cohorts.query("design == 'corridor'").itertuples()
    assert whole.certainty_equivalent == pytest.approx(today.certainty_equivalent)
    assert result.entrants.iloc[0][["entry_year", "moneys_worth"]].tolist() == pytest.approx([2026, hires.moneys_worth])
    assert whole.to_entrants == pytest.approx(hires.transfer * 10**6 / 1.05)
    assert whole.to_entrants == pytest.approx(-today.transfer * 10**6)
    assert result.pool.wind_up_share.tolist()[1:] == [0, 0]
    assert whole.wind_up_share > 0.01
    assert open_comparison(tmp_path).cautions[0].key == "winds_up"


def test_the_safety_reserve_that_is_left_is_handed_out_at_the_end(tmp_path):
    savers = [cohort("a", 70, capital=0, premium=100, retirement_age=71, spouse=SPOUSE)]
    keys = scenario(savers, "corridor", corridor={"safety_share": 0.1}, market={"expected_return": 0.2}, years=4)
    assert compared(keys, tmp_path).pool.wind_up_share[0] == pytest.approx(0.1)


def test_the_sensitivities_are_what_a_new_comparison_gives(tmp_path):
    cohorts = [cohort("a", 80, 30, premium=100, retirement_age=82), cohort("b", 90, 30)]
    keys = scenario(cohorts, annuity={"interest": 0.02}, years=6)
    result = compared(keys, tmp_path)
    cases = result.sensitivities.set_index(["case", "value", "design"]).certainty_equivalent.sort_index()
    for case, changes in {
        ("expected_return", -0.01): {"market.expected_return": 0.03},
        ("insurers_interest", 0.03): {"annuity.interest": 0.03},
        ("no_risk", 0.02): {"market.expected_return": 0.02, "market.volatility": 0},
    }.items():
        again = compared(keys, tmp_path / case[0], changes=changes)
        assert cases[case].to_dict() == pytest.approx(worth(again).to_dict(), rel=1e-4)


def test_a_very_large_pool_without_risk_leads_by_the_load_alone(tmp_path):
    keys = scenario([cohort("a", 90, 5)], "homogeneous", market={"expected_return": 0.03}, years=6)
    result = compared(keys, tmp_path, paths=400, load=0.1)
    fair = 1000 / (survival(90) @ 1.03 ** -np.arange(16))
    (lead,) = result.leads.itertuples()
    own = worth(result).homogeneous
    assert lead.size_cost == pytest.approx(1 - own / fair, abs=1e-3)
    assert lead.size_cost > 0.02
    assert lead.from_load == pytest.approx(0.1 * own / fair)
    assert abs(lead.from_risk) < 3 * lead.from_risk_error
    assert lead.from_load + lead.from_risk + lead.rest == pytest.approx(1.1 * own / fair - 1)


@pytest.mark.parametrize(("earned", "deep"), [(-0.03, 1), (-0.01, 0)])
def test_drawdown_has_closed_forms_for_deep_cuts_yearly_pensions_and_the_discount(earned, deep, tmp_path):
    keys = scenario([cohort("a", 80, 10**6)], market={"expected_return": earned}, years=5)
    result = compared(keys, tmp_path, discount=0.1, risk_aversion=0)
    row = result.pool.iloc[-1]
    pensions = row.first_pension * ((1 + earned) / 1.03) ** np.arange(5)
    assert (row.cut_chance, row.cut_chance_over_5) == (1, deep)
    assert result.pensions.query("design == 'drawdown'").p05.tolist() == pytest.approx(pensions)
    weights = survival(80)[:5] * 1.1 ** -np.arange(5)
    assert row.certainty_equivalent == pytest.approx(np.average(pensions, weights=weights), rel=1e-4)


def test_each_variant_is_the_design_that_it_would_be_alone(tmp_path):
    keys = scenario([cohort("a", 90, portfolio="mix")], market=TWO_FUNDS, years=3)
    keys["portfolios"] = {"mix": {"stocks": 0.5, "bonds": 0.5}}
    both = compared(keys, tmp_path, vary={"portfolios.mix.stocks": [0.2, 0.8], "cohorts.members": [5, 50]})
    changes = {"portfolios.mix": {"stocks": 0.8, "bonds": 0.2}, "cohorts.members": 50}
    alone = compared(keys, tmp_path / "alone", changes=changes)
    assert worth(both).iloc[3] == pytest.approx(worth(alone).overlay)
    assert both.ages.members.tolist() == [5, 50, 5, 50, 5, 5]


def test_lives_are_drawn_once_for_all_designs(tmp_path, monkeypatch):
    drawn = []
    draw = EventSchedule._drawn
    monkeypatch.setattr(EventSchedule, "_drawn", lambda self, batch: drawn.append(batch) or draw(self, batch))
    compared(scenario([cohort("a", 90, spouse=SPOUSE)], years=2), tmp_path, rules="overlay,homogeneous")
    assert drawn == [range(20)]


def test_designs_and_the_paper_may_be_named(tmp_path, capsys):
    designs = ["--design", "Korridor", "pool.rule=corridor", "--design", "Rich", "cohorts.capital=7"]
    options = [
        "--set",
        "years=6",
        "--set",
        "cohorts.retirement_age=none",
        "--set",
        "cohorts.premium=none",
        "--paths",
        "20",
        "--workers",
        "1",
        "--name",
        "Fund <1>",
        "--out",
        str(tmp_path),
    ]
    assert main(["compare", "default", *designs, *options]) == 0
    result = open_comparison(tmp_path)
    assert (result.designs[:2], result.title) == (("Korridor", "Rich"), "Fund <1>")
    assert "under Rich, members bring other capital" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"market.volatility": [0.1, 0.2]}}, "same futures"),
        ({"vary": {"cohorts.age": [80, 90]}}, "not the same members"),
        ({"vary": {"pool.rule": ["overlay"]}, "rules": "overlay"}, "given by both"),
        ({"vary": {"portfolios.mix.stocks": [0.2]}}, "has no 'mix'"),
        ({"design": {"annuity": {}}}, "cannot name a design"),
        ({"design": {"a": {}}, "rules": "overlay"}, "in full"),
        ({"discount": 4}, "Write 0.02"),
        ({"name": "two\nlines"}, "one line"),
    ],
)
def test_what_makes_no_design_is_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        compared(scenario([cohort("a", 90)]), tmp_path, **options)
