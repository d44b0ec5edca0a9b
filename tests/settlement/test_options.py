"""Periods, death benefits, couples, surrender and the random trend, against closed forms and plain loops."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from ledger.model.pension_changes import PensionTracker
from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator import run
from simulator.drivers.engine import simulate
from simulator.events import simulate_events
from simulator.inputs.load import load_scenario
from simulator.scenario import Event
from simulator.settlement import News, Pool, terms_of
from tests.pools import HEALTH, assert_balanced, cohort, scenario, with_history

HALVES = {"q": [0.5] * 4 + [1.0], "first_age": 65}
QUARTERS = {"q": [0.25] * 5 + [1.0], "first_age": 62}
SPOUSE = {"age": 62, "table": "quarters", "share": 0.6}
TIMED = "year,time,member,event"


def loaded(*cohorts, seed=None, **keys):
    keys = scenario(*cohorts, **keys)
    return load_scenario({**keys, "tables": {**keys["tables"], "halves": HALVES, "quarters": QUARTERS}}, seed=seed)


def as_expected(pool_scenario, years):
    """Settles a pool in which exactly the expected numbers die. Gives each holding's pension, year by year."""
    pool, count = Pool(pool_scenario, terms_of(pool_scenario)), len(pool_scenario.members)
    member, spouse = np.ones(count, bool), np.full(count, pool_scenario.cohorts[0].spouse is not None)
    for year in range(years):
        opened = pool.open(np.arange(count * (year == 0)))
        paid = pool.pensions(opened)
        yield member[paid.members], paid.amounts.astype(float)
        groups = [np.flatnonzero((member == m) & (spouse == s)) for m, s in itertools.product([True, False], repeat=2)]
        both, member_alone, spouse_alone, _ = groups
        died = np.concatenate([both[::2], member_alone[::2]])
        spouse_died = np.concatenate([both[: len(both) // 4], spouse_alone[::4]])
        member[died] = spouse[spouse_died] = False
        pool.settle(opened, News([1.03], died, spouse_died))


@pytest.mark.parametrize("rule", ["homogeneous", "super-collective", "nominal-gain"])
@pytest.mark.parametrize("benefit", [0.3, 1.0, "money-back"])
def test_a_death_benefit_leaves_the_pension_level_in_a_pool_that_goes_as_expected(rule, benefit):
    keys = {"pool": {"rule": rule, "interest": 0.03, "escalation": 0.01}, "costs": {"assets": 0.005, "pensions": 0.02}}
    pool = loaded(cohort(members=16, capital=10**6, table="halves", death_benefit=benefit), **keys)
    pensions = [paid.mean() for _, paid in as_expected(pool, 5)]
    assert pensions == approx([pensions[0] * 1.01**year for year in range(5)], rel=1e-9)


@pytest.mark.parametrize("rule", ["homogeneous", "super-collective", "nominal-gain", "corridor"])
def test_a_couple_draws_a_level_pension_and_the_widow_her_share(rule):
    pool = loaded(cohort(members=4096, table="halves", spouse=SPOUSE), pool={"rule": rule, "interest": 0.03})
    factor = sum(1.03**-k * (0.5**k * (k < 5) + 0.6 * 0.75**k * (1 - 0.5**k * (k < 5))) for k in range(6))
    for year, (member_lives, paid) in enumerate(as_expected(pool, 5)):
        assert paid == approx(np.where(member_lives, 1e9, 0.6e9) / factor, rel=1e-7)
        assert member_lives.all() == (year == 0)


def test_money_back_after_a_crash_is_what_the_capital_and_the_guarantee_then_afford(tmp_path):
    keys = {"pool": {"interest": 0.03}, "market": {"returns": [-0.4, 0]}, "years": 2}
    keys = scenario(cohort(table="sult", members=1, capital=1000, death_benefit="money-back"), **keys)
    first, second = run(with_history(tmp_path, keys), tmp_path / "out", ledger=False).cohorts.itertuples()
    guarantee = 1000 - first.pensions

    def capital_for(pension):
        value = pension
        for k, age in reversed(list(enumerate(range(66, 120)))):
            q = -math.expm1(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / math.log(1.124))
            value = pension + ((1 - q) * value + q * min(value, max(guarantee - (k + 1) * pension, 0))) / 1.03
        return value

    assert second.pensions == approx(optimize.brentq(lambda r: capital_for(r) - second.capital, 1, 100), rel=1e-7)


@pytest.mark.parametrize("per_year", [2, 4, 12])
def test_a_seed_gives_the_same_deaths_and_yearly_returns_for_any_length_of_period(per_year):
    def drawn(periods):
        keys = {"market": {"expected_return": 0.03, "volatility": 0.2}, "longevity": {"volatility": 0.1}, "years": 5}
        steps = [
            step.events
            for step in simulate(
                loaded(cohort(members=300, table="halves", spouse=SPOUSE), pool={"periods_per_year": periods}, **keys)
            )
        ]
        deaths = sorted(
            (event, *pair)
            for events in steps
            for event in (Event.DEATH, Event.SPOUSE_DEATH)
            for pair in zip(*events.batches[event], strict=True)
        )
        return np.array(deaths), np.reshape([events.growth[0] for events in steps], (-1, periods))

    (deaths, growth), (same_deaths, by_period) = drawn(1), drawn(per_year)
    assert len(deaths) > 450
    assert same_deaths == approx(deaths, abs=1e-9, rel=0)
    assert by_period.prod(axis=1) == approx(growth[:, 0])


def test_monthly_returns_are_independent_with_a_twelfth_of_the_variance():
    keys = {"market": {"volatility": 0.2}, "pool": {"periods_per_year": 12}, "years": 150}
    keys["tables"] = {"long": {"q": [0.0] * 150 + [1.0], "first_age": 0}}
    world = load_scenario({**scenario(cohort(age=0, members=1, table="long")), **keys})
    logs = np.log([events.growth[0] for events in simulate_events(world)])
    assert logs.std() == approx(0.2 / math.sqrt(12), rel=3 / math.sqrt(2 * 1800))
    assert abs(np.corrcoef(logs[1:], logs[:-1])[0, 1]) < 3 / math.sqrt(1800)


def test_a_held_instalment_is_fixed_anew_once_it_would_take_half_the_capital(tmp_path):
    (tmp_path / "r.csv").write_text(
        "year,month,return\n" + "".join(f"2025,{m},{-0.99 * (m == 3)}\n" for m in range(1, 13))
    )
    keys = {"pool": {"periods_per_year": 12}, "market": {"returns": str(tmp_path / "r.csv")}, "years": 1}
    rows = run(with_history(tmp_path, scenario(cohort(), **keys)), tmp_path / "out", ledger=False).cohorts
    assert rows.pensions[:3].nunique() == 1
    assert rows.pensions[3] == approx(rows.capital[3] / (12 * rows.annuity[3]), abs=1e-5)
    assert rows.pensions[3:].nunique() == 1
    assert rows.pension_index[3] == approx(rows.pensions[3] / rows.pensions[0])


def test_savers_surrender_at_their_rate_and_pensioners_never():
    savers = cohort("savers", age=30, members=20_000, table="sult", retirement_age=32)
    pool = loaded(savers, cohort(members=500), pool={"surrender_rate": 0.2, "periods_per_year": 4}, years=3)
    left = [(step.events.period, step.events.members(Event.SURRENDER)) for step in simulate(pool)]
    by_year = [sum(len(members) for period, members in left if period.year == year) for year in (2025, 2026, 2027)]
    assert by_year == approx([4000, 3200, 0], abs=3 * math.sqrt(20_000 * 0.16))
    assert by_year[2] == 0
    assert max(members.max(initial=0) for _, members in left) < 20_000


def test_a_member_who_loses_the_spouse_and_leaves_in_one_period_is_paid_what_was_kept(tmp_path):
    couple = cohort(members=2, table="short", retirement_age=67, spouse={**SPOUSE, "age": 63, "table": "short"})
    keys = scenario(couple, costs={"surrender": 0.1}, years=2)
    events = "2025,a-1,spouse_death", "2025,a-1,surrender", "2025,a-2,death"
    result = run(with_history(tmp_path, keys, *events), tmp_path / "out", ledger=False)
    # The widow keeps 600 and the leaver 1,000, and they share the 400 that are released in that proportion.
    assert result.pool.surrenders[0] == approx(0.9 * 1250)
    assert result.pool.capital[1] == approx(750)
    assert_balanced(result.folder)


def test_an_early_retirement_in_mid_year_draws_from_that_opening_and_pays_no_more(tmp_path):
    keys = scenario(cohort(members=2, premium=400, retirement_age=67), pool={"periods_per_year": 4}, years=1)
    rows = run(with_history(tmp_path, keys, "2025,2025.3,a-1,retirement", header=TIMED), tmp_path / "out", ledger=False)
    assert rows.pool.contributions.tolist() == [200, 200, 100, 100]
    assert (rows.pool.pensions > 0).tolist() == [False, False, True, True]
    assert rows.cohorts.query("status == 'pensioner'").capital.iloc[0] == 1200


def test_no_basis_depends_on_a_later_draw():
    def bases(shocks):
        keys = {"longevity": {"shocks": shocks}, "pool": {"periods_per_year": 2, "interest": 0.02}, "years": 4}
        pool = loaded(cohort(members=400, table="sult", spouse={**SPOUSE, "table": "sult"}), **keys)
        return [step.settlement.books.accounts[0].basis for step in simulate(pool)]

    calm, struck = bases([0.1, -0.1, 0, 0]), bases([0.1, -0.1, 0.9, -0.5])
    assert calm[:6] == struck[:6]  # The third year's step is not seen before the fourth.
    assert math.log1p(-struck[6].q / ONE) / math.log1p(-calm[6].q / ONE) == approx(math.exp(0.9))


def test_the_level_moves_true_mortality_even_where_the_basis_does_not_follow():
    pool = loaded(cohort(members=40_000, table="halves"), longevity={"shocks": [0.5, -1.0], "update": False}, years=2)
    for step, level in zip(simulate(pool), (0.5, -0.5), strict=True):
        (row,) = step.settlement.books.accounts
        assert row.basis.q == ONE // 2
        assert row.endings.deaths / row.opening.alive == approx(1 - 0.5 ** math.exp(level), abs=0.012)


def test_the_basis_of_the_healthy_is_the_plain_one_in_every_period():
    def basis(**keys):
        pool = loaded(
            cohort(members=200, death_benefit=0.4),
            pool={"periods_per_year": 4, "escalation": 0.03},
            longevity={"shocks": [0.3, 0.1]},
            years=2,
            **keys,
        )
        return np.array([step.settlement.books.accounts[0].basis[1:3] for step in simulate(pool)], float)

    assert basis(health={**HEALTH, "excess": 0.0}) == approx(basis(), rel=1e-9)


@pytest.mark.parametrize(("ceiling", "fed"), [(0.5, 800 * (1.2 - 1.05)), (0.04, 800 * 0.04)])
@pytest.mark.parametrize("per_year", [1, 12])
def test_income_above_the_threshold_feeds_the_safety_reserve_up_to_its_ceiling(tmp_path, per_year, ceiling, fed):
    keys = {"pool": {"rule": "corridor", "periods_per_year": per_year}, "market": {"returns": [0.2, 0.04]}, "years": 2}
    keys |= {"corridor": {"safety_threshold": 0.05, "safety_ceiling": ceiling}}
    keys = {**scenario(cohort(members=1, table="t"), **keys), "tables": {"t": {"q": [0] * 4 + [1.0], "first_age": 65}}}
    rows = run(keys, tmp_path, ledger=False).pool
    december = rows.iloc[per_year - 1]
    invested = december.capital - december.pensions
    share = min(1.2 ** (1 / per_year) * (1 - 1.05 / 1.2), ceiling)
    assert december.safety_fed == approx(invested * share)
    assert per_year > 1 or december.safety_fed == approx(fed)
    assert rows.safety_fed.sum() == december.safety_fed == december.safety_reserve
    assert_balanced(tmp_path)


def test_a_change_is_split_into_goeckes_factors_and_that_of_the_new_basis():
    keys = {"pool": {"rule": "homogeneous", "interest": 0.03, "escalation": 0.02}, "longevity": {"shocks": [-0.2, 0]}}
    pool = loaded(cohort(members=999, table="halves"), market={"returns": [0.1, 0], "inflation": 0.05}, years=2, **keys)
    trail, (first, second) = PensionTracker(), (step.settlement.books for step in simulate(pool))
    assert trail.follow(first)[0] == (ONE, ONE, None, None, None, None, None, None)
    change = trail.follow(second)[0]

    def annuity(p):
        return sum((p * 1.02 / 1.03) ** k for k in range(4))

    survived = second.accounts[0].opening.alive / 999
    factors = [1.1 / 1.03, 0.5 / survived, annuity(0.5) / annuity(0.5 ** math.exp(-0.2)), 1.02]
    assert np.array(change[3:7]) / ONE == approx(factors)
    assert np.array(change[:3]) / ONE == approx(math.prod(factors) / np.array([1, 1.05, 1]))


def test_a_richer_members_death_is_no_cut(tmp_path):
    (tmp_path / "m.csv").write_text("member,age,capital,table\nrich,65,9000,short\npoor,65,100,short\n")
    keys = {
        "tables": scenario()["tables"],
        "years": 2,
        "pool": {"rule": "corridor", "members": str(tmp_path / "m.csv")},
    }
    keys["corridor"] = {"raise_to": 1.25}
    rows = run(with_history(tmp_path, keys, "2025,rich,death"), tmp_path / "out", ledger=False).cohorts
    assert rows.pension_index[1] == approx(rows.pensions[1] / (rows.pensions[0] * 100 / 9100))


def test_returns_and_inflation_are_drawn_together_in_blocks_of_past_years(tmp_path):
    (tmp_path / "past.csv").write_text(
        "year,return,inflation\n" + "".join(f"{1990 + k},{k / 100},{k / 1000}\n" for k in range(20))
    )
    keys = {"market": {"resample": {"file": str(tmp_path / "past.csv"), "block": 4}}, "years": 40}
    events = list(simulate_events(load_scenario(scenario(cohort(age=20, members=50, table="sult"), **keys))))
    rows = np.rint([100 * (year.growth[0] - 1) for year in events])
    assert np.diff(np.log([1, *(year.prices for year in events)])) == approx(np.log1p(rows / 1000))
    assert (np.diff(rows.reshape(10, 4)) % 20 == 1).all()
    assert len(set(rows[::4])) > 4


def test_a_drawn_monthly_run_of_couples_replays_from_its_own_events(tmp_path):
    savers = cohort(
        "savers", age=63, members=150, premium=120, retirement_age=65, spouse={**SPOUSE, "age": 66, "table": "short"}
    )
    keys = scenario(
        savers, cohort(members=150, death_benefit=0.5), pool={"periods_per_year": 12, "surrender_rate": 0.1}
    )
    drawn = run(keys, tmp_path / "drawn", ledger=False)
    assert {"spouse_death", "surrender", "retirement"} < set(drawn.events.event)
    keys["pool"] = {"periods_per_year": 12, "history": str(tmp_path / "drawn" / "events.csv")}
    assert run(keys, tmp_path / "replayed", ledger=False).cohorts.equals(drawn.cohorts)


@pytest.mark.parametrize(("text", "per_year", "period"), [("2025", 1, (2025, 1, 1)), ("2025-03", 12, (2025, 3, 12))])
def test_a_period_is_read_as_it_prints(text, per_year, period):
    assert Period.parse(text, per_year) == period
    assert str(Period(*period)) == text


@pytest.mark.parametrize(("text", "per_year"), [("2025", 12), ("2025-05", 4), ("2025-00", 2), ("March", 12)])
def test_what_is_no_period_of_the_pool_is_refused(text, per_year):
    with pytest.raises(ValueError, match="Write it as in 2025-01"):
        Period.parse(text, per_year)


@pytest.mark.parametrize(("per_year", "left"), [(1, 0.38), (12, 0.88)])
def test_a_lone_survivors_pension_falls_as_the_manual_says(per_year, left):
    """A vast cohort of savers beside him dies exactly as expected, so he inherits just his expected estate."""
    rest = cohort("rest", age=60, members=20_000, capital=10**9, table="halves", retirement_age=80)
    keys = scenario(
        cohort(age=90, members=1, capital=10**5, table="de-male"), rest, pool={"periods_per_year": per_year}
    )
    keys["tables"] = {"halves": {"q": [0.1] * 30 + [1.0], "first_age": 60}}
    pool, pensions, alive = Pool(lone := load_scenario(keys), terms_of(lone)), [], np.arange(1, 20_001)
    for number in range(10 * per_year + 1):
        opened = pool.open(np.arange(20_001 * (number == 0)))
        pensions.append(opened.state.opening.pensions[0])
        dead, alive = np.split(alive, [round(opened.state.basis.q[1] / ONE * len(alive))])
        pool.settle(opened, News([1.0], dead))
    assert pensions[-1] / pensions[0] == approx(left, abs=0.01)
    if per_year == 1:
        q = lone.cohorts[0].best_estimate.rates(90, 1935)[:10]
        assert pensions[-1] / pensions[0] == approx(np.prod(1 - q**2), rel=1e-3)


def test_a_pool_can_stay_open_long_before_and_after_its_members():
    pool = Pool(late := loaded(cohort(members=1, table="halves", entry_year=2040)), terms_of(late))
    paid = [
        pool.settle(pool.open(np.arange(int(year == 2040))), News([1.0])).books.accounts for year in range(2025, 2060)
    ]
    assert sum(row.opening.pensions for rows in paid for row in rows) == 1000 * 10**6
