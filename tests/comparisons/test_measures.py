"""A comparison's figures against closed forms, and against what must hold on every path."""

import math

import numpy as np
import pytest

from simulator import load_scenario
from simulator.drivers.comparisons import compare
from simulator.drivers.comparisons.flows import Flow, Flows
from simulator.drivers.comparisons.jackknife import Samples, SampleSums, error
from simulator.drivers.comparisons.outside import Drawdown, Insured
from simulator.drivers.studies.engine import PathSimulator

A, B, C, LAST_AGE = 0.002, 3e-5, 1.105, 105
SPOUSE = {"age": 72, "table": "law", "share": 0.6}
COSTS = {"assets": 0.005, "contributions": 0.03, "pensions": 0.01, "surrender": 0.02}


def cohort(name, age, members=12, **keys):
    return {"name": name, "age": age, "members": members, "capital": 1000, "table": "law", **keys}


FAMILIES = [
    cohort("couples", 80, spouse=SPOUSE),
    cohort("saving couples", 70, spouse=SPOUSE, premium=100, retirement_age=78),
    cohort("savers", 70, capital=300, premium=20, retirement_age=78),
    cohort("singles", 72, capital=5000),
    cohort("late", 78, entry_year=2028),
]


def scenario(cohorts, rule="overlay", pool=None, **keys):
    return {
        "start_year": 2025,
        "pool": {"rule": rule, "interest": 0.03, **(pool or {})},
        "market": {"expected_return": 0.04, "volatility": 0.1, "inflation": 0.02},
        "tables": {"law": {"makeham": [A, B, C], "last_age": LAST_AGE}},
        "cohorts": cohorts,
    } | keys


def survival(age):
    years = np.arange(LAST_AGE - age + 1)
    return np.exp(-A * years - B * C**age * (C**years - 1) / math.log(C))


def flows_of(design, paths):
    flows = Flows(design, range(paths))
    for _ in flows.steps():
        pass
    return flows.values()


def worth(values):
    """By cohort, money's worth and its standard error."""
    got = values[Flow.PENSIONS : Flow.COSTS].sum(axis=0)
    paid = values[Flow.PAID_IN].mean(axis=1)
    ratio = got.mean(axis=1) / paid
    return ratio, (got - ratio[:, None] * values[Flow.PAID_IN]).std(axis=1) / paid / math.sqrt(got.shape[1])


@pytest.mark.parametrize("years", [9, 40])
def test_without_a_pool_each_cohort_gets_back_its_own_money_wherever_its_members_move(years):
    keys = {"costs": COSTS, "dynamics": {"rate": 0.05, "accept": 0.5}, "years": years}
    pool = PathSimulator(
        load_scenario(scenario(FAMILIES, pool={"periods_per_year": 2, "surrender_rate": 0.05}, **keys))
    )
    values = flows_of(Drawdown(pool, 95), 16)
    assert values[1:].sum(axis=0) == pytest.approx(values[Flow.PAID_IN], abs=1e-5)
    assert values[:, len(FAMILIES) :] == pytest.approx(0, abs=1e-5)
    assert values[Flow.PAID_IN, 0] == pytest.approx(12_000)
    assert values[[Flow.HEIRS, Flow.SURRENDERED, Flow.COSTS], 1].any(axis=1).all()


def test_an_early_retiree_counts_for_the_cohort_that_they_left(tmp_path):
    (tmp_path / "m.csv").write_text(
        "member,age,capital,premium,retirement_age,table\na,60,900,50,67,law\nb,60,100,10,67,law\n"
    )
    (tmp_path / "h.csv").write_text("member,year,event\na,2027,retirement\na,2031,death\n")
    files = {"members": str(tmp_path / "m.csv"), "history": str(tmp_path / "h.csv")}
    values = flows_of(PathSimulator(load_scenario(scenario([], "homogeneous", files, years=12))), 4)
    assert values.shape[1] == 2
    assert values[:, 1] == pytest.approx(0, abs=1e-6)
    assert values[1:, 0].sum(axis=0) == pytest.approx(values[Flow.PAID_IN, 0])


def test_a_fair_rule_gives_each_cohort_its_moneys_worth_and_a_wrong_table_does_not():
    cohorts = [*FAMILIES, cohort("heirs", 75, death_benefit=0.4)]
    ratio, errors = worth(flows_of(PathSimulator(load_scenario(scenario(cohorts))), 1024)[:, : len(cohorts)])
    assert (np.abs(ratio - 1) < 3.5 * errors).all()
    assert errors.max() < 0.01
    unfair = scenario([cohort("frail", 75, actual_table="frail"), cohort("fit", 75)])
    unfair["tables"]["frail"] = {"makeham": [A, 2 * B, C], "last_age": LAST_AGE}
    ratio, errors = worth(flows_of(PathSimulator(load_scenario(unfair)), 1024))
    assert ratio[0] + 5 * errors[0] < 1 < ratio[1] - 5 * errors[1]


def test_the_corridors_reserves_belong_to_the_members_who_are_left():
    keys = {"corridor": {"safety_share": 0.1, "reserve_target": 0.2}, "years": 6, "costs": COSTS}
    values = flows_of(PathSimulator(load_scenario(scenario(FAMILIES, "corridor", {"periods_per_year": 2}, **keys))), 16)
    assert values[Flow.PENSIONS : Flow.WIND_UP].sum(axis=(0, 1)) == pytest.approx(values[Flow.PAID_IN].sum(axis=0))


@pytest.mark.parametrize("years", [5, 40])
def test_an_insured_pensioner_gets_back_all_but_the_load_whatever_the_benefits(years):
    cohorts = [
        cohort("couples", 80, 60, spouse=SPOUSE),
        cohort("share", 75, 60, death_benefit=0.4),
        cohort("money back", 75, 60, death_benefit="money-back"),
        cohort("late", 72, 60, entry_year=2028),
    ]
    keys = scenario(cohorts, pool={"periods_per_year": 2, "escalation": 0.01}, years=years, costs=COSTS)
    values = flows_of(Insured(PathSimulator(load_scenario(keys)), 0.25), 512)[:, : len(cohorts)]
    ratio, errors = worth(values)
    assert (np.abs(ratio - 0.8) < 3.5 * errors).all()
    assert errors.max() < 0.003
    assert values[Flow.HEIRS].any(axis=1).tolist() == [False, True, True, False]


def test_with_a_certain_return_the_figures_have_closed_forms(tmp_path):
    keys = scenario([cohort("a", 65, 200, premium=100, retirement_age=67)], pool={"escalation": 0.01})
    keys["market"] = {"expected_return": 0.02, "inflation": 0.02}
    result = compare(keys, paths=400, out=tmp_path, risk_aversion=1, to_age=90, load=0.1, workers=1)
    annuity, drawdown = (result.cohorts.query(f"design == '{d}' and cohort == 'a'").iloc[0] for d in result.designs[1:])
    capital, years, alive = (1100 * 1.02 + 100) * 1.02, np.arange(24), survival(67)
    values = (1.01 / 1.03) ** np.arange(len(alive))
    for row, first, rise, cuts in (
        (annuity, capital / (1.1 * alive @ values), 1.01, 0),
        (drawdown, capital / values[years].sum(), 1.01 * 1.02 / 1.03, 0),
    ):
        real = first * (rise / 1.02) ** years / 1.02**2
        assert (row.first_pension, row.real_first_pension) == pytest.approx((first, real[0]))
        assert (row.real_pension_10, row.real_pension_20_bad) == pytest.approx(real[[10, 20]])
        assert row.certainty_equivalent == pytest.approx(np.exp(np.average(np.log(real), weights=alive[years])), 1e-3)
        assert row.cut_chance == cuts
    # What drawdown does not pay to the living goes to heirs.
    drawn = survival(65)[2:26] @ (drawdown.first_pension * (rise / 1.02) ** years) / 1.02**2
    paid = 1100 + 100 * survival(65)[1] / 1.02
    assert drawdown.heirs == pytest.approx(paid - drawn, abs=4 * drawdown.heirs_error)
    # The annuity's worth at another load follows from its price.
    ranking = result.ranking.query("risk_aversion == 1").set_index(["load", "design"])
    assert ranking.certainty_equivalent[0, "annuity"] == pytest.approx(1.1 * annuity.certainty_equivalent)
    even = ranking.even_load[0.1, "drawdown"]
    assert annuity.certainty_equivalent * 1.1 / (1 + even) == pytest.approx(drawdown.certainty_equivalent)


def test_drawdown_is_cut_as_often_and_as_deeply_as_the_return_misses_the_interest(tmp_path):
    keys = scenario([cohort("a", 80, 50)])
    keys["market"] = {"expected_return": 0.01}
    row = compare(keys, paths=20, out=tmp_path, to_age=90, workers=1).cohorts.query("design == 'drawdown'").iloc[0]
    assert (row.cut_chance, row.cut_depth) == pytest.approx((1, 1 - 1.01 / 1.03))
    assert row.real_pension_10 == pytest.approx(row.first_pension * (1.01 / 1.03) ** 10)


def test_the_jackknife_of_a_mean_is_the_error_of_the_groups_means_in_any_order():
    values = np.random.default_rng(1).lognormal(size=(1, 200))
    forwards, backwards = SampleSums((1,)), SampleSums((1,))
    batches = [range(64), range(64, 128), range(128, 200)]
    for sums, order in ((forwards, batches), (backwards, batches[::-1])):
        for batch in order:
            sums.add(values[:, batch], Samples(200).weights(batch))
    assert (forwards.means() == backwards.means()).all()
    assert forwards.means()[0] == pytest.approx(values.mean())
    assert error(forwards.means()) == pytest.approx(values.reshape(20, 10).mean(axis=1).std(ddof=1) / math.sqrt(20))


def test_the_certainty_equivalent_counts_every_period_at_its_own_prices(tmp_path):
    keys = scenario([cohort("a", 95, 10**6)], "homogeneous", pool={"periods_per_year": 4}, annuity={"interest": 0.01})
    keys["market"] = {"expected_return": 0.03, "inflation": 0.2}
    result = compare(keys, paths=20, out=tmp_path, to_age=97, workers=1)
    times = np.arange(12) / 4
    alive = np.exp(np.interp(times, np.arange(4), np.log(survival(95)[:4])))
    of_first = np.average(1.2 ** (2 * times), weights=alive) ** -0.5
    # The markets earn the pool's interest, so the nominal pension of every design stays level.
    assert (result.pool.certainty_equivalent / result.pool.first_pension).tolist() == pytest.approx(
        [of_first] * 3, 5e-4
    )


def test_within_a_year_widows_do_not_count_for_the_cohort_that_they_join(tmp_path):
    (tmp_path / "m.csv").write_text(
        "member,age,capital,table,spouse_age,spouse_table,spouse_share\nsingle,90,1000,law,,,\nwed,91,1000,law,90,law,1\n"
    )
    (tmp_path / "h.csv").write_text("member,year,event\nwed,2025,death\n")
    files = {"members": str(tmp_path / "m.csv"), "history": str(tmp_path / "h.csv"), "periods_per_year": 4}
    keys = scenario([], pool=files, market={"inflation": 0.2}, years=1)
    rows = compare(keys, paths=20, out=tmp_path / "out", risk_aversion=0, workers=1).cohorts
    single = rows.query("design == 'annuity' and age == 90").iloc[0]
    assert single.certainty_equivalent == pytest.approx(single.first_pension * np.mean(1.2 ** -(np.arange(4) / 4)))


def test_the_bad_case_is_the_fifth_percentile(tmp_path):
    keys = scenario([cohort("a", 70, 1000)], market={"expected_return": 0.04, "volatility": 0.1}, years=11)
    row = compare(keys, paths=500, out=tmp_path, workers=1).cohorts.query("design == 'drawdown'").iloc[0]
    # Drawdown's pension moves with the return over the interest, so it is lognormal.
    median = row.first_pension * (1.04 / 1.03 * math.exp(-(0.1**2) / 2)) ** 10
    assert row.real_pension_10 == pytest.approx(median, rel=0.06)
    assert row.real_pension_10_bad == pytest.approx(median * math.exp(-1.645 * 0.1 * math.sqrt(10)), rel=0.1)


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    """Two cohorts that differ in heads, money and years, under a rule that moves nothing between them."""
    cohorts = [cohort("young", 70, 3000, premium=100, retirement_age=72), cohort("old", 90, 1000, capital=20_000)]
    keys = scenario(cohorts, "homogeneous", costs=COSTS, market={"expected_return": 0.05}, years=8)
    return compare(keys, paths=20, out=tmp_path_factory.mktemp("unequal"), workers=1).cohorts


def test_cohorts_count_by_their_money_and_not_by_their_heads_or_years(unequal):
    rows = unequal.set_index(["design", "cohort"])
    paid_in = np.array([3000 * (1100 + 100 * survival(70)[1] / 1.05), 1000 * 20_000])
    weights = paid_in / rows.first_pension["annuity"][["young", "old"]]
    for design in ("homogeneous", "annuity", "drawdown"):
        young, old, whole = rows.certainty_equivalent[design]
        assert whole == pytest.approx(np.average([young, old], weights=weights), rel=1e-3)


def test_costs_are_no_transfer(unequal):
    rows = unequal.query("design == 'homogeneous'")
    assert (rows.moneys_worth < 0.99).all()
    assert rows.transfer.tolist() == pytest.approx([0, 0, 0], abs=1e-8)
