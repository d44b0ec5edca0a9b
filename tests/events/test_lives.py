import math

import numpy as np
import pytest
from scipy import integrate, stats

from simulator import InputError
from simulator.drivers.engine import simulate
from simulator.events import simulate_events
from simulator.inputs.load import load_scenario
from simulator.scenario import Event
from tests.pools import HEALTH, busy, cohort, scenario, with_history

FLAT = {"q": [0.2] * 30 + [1.0], "first_age": 60}
FORCE = -math.log(0.8)


def flat_pool(members, **keys):
    return load_scenario({**scenario(cohort(members=members, table="flat"), **keys), "tables": {"flat": FLAT}})


def times(years, event):
    """Each member's time of an event."""
    return {m: t for year in years for m, t in zip(*(column.tolist() for column in year.batches[event]), strict=True)}


def lifetimes(years):
    return np.array(list(times(years, Event.DEATH).values())) - 2025


def test_death_times_are_exact_within_the_year():
    lives = lifetimes(list(simulate_events(flat_pool(40_000))))
    assert len(lives) == 40_000
    assert stats.kstest(lives[lives < 25], stats.truncexpon(25 * FORCE, scale=1 / FORCE).cdf).pvalue > 0.01
    assert stats.kstest(lives[lives >= 25] - 25, "uniform").pvalue > 0.01


def test_death_times_follow_the_health_model():
    health = {"onset": 0.5, "excess": 6.0, "fade": 1.5}
    lives = lifetimes(list(simulate_events(flat_pool(200_000, health=health, years=3))))

    def survival(t):
        def ill_at(z):
            return 0.5 * math.exp(-0.5 * z - FORCE * 6 * (1 - math.exp(-1.5 * (t - z))) / 1.5)

        return math.exp(-FORCE * t) * (math.exp(-0.5 * t) + integrate.quad(ill_at, 0, t)[0])

    for t in (0.3, 0.7, 1.0, 1.4, 2.5):
        assert (lives <= t).sum() / 200_000 == pytest.approx(1 - survival(t), abs=4 * 0.5 / math.sqrt(200_000))


@pytest.mark.parametrize(("per_year", "members", "age", "span"), [(1, 150_000, 65, 5), (12, 60_000, 85, 1)])
def test_each_class_dies_as_often_as_its_q_says(per_year, members, age, span):
    health = {
        "onset": 0.15 / span,
        "excess": 4.0,
        "fade": 0.5 / span,
        "deletion_rate": 0.5 / span,
        "delete_after": 2 * span,
    }
    keys = {"health": health, "years": 7 * span, "pool": {"periods_per_year": per_year}}
    deaths, expected, variance = np.zeros((3, 2, 7))
    for step in simulate(load_scenario(scenario(cohort(members=members, age=age, table="sult"), **keys))):
        for row in step.settlement.books.accounts:
            q, cell = row.basis.q / 1e12, (row.account, (step.events.period.year - 2025) // span)
            deaths[cell] += row.endings.deaths
            expected[cell] += row.opening.alive * q
            variance[cell] += row.opening.alive * q * (1 - q)
    assert expected.min() > 400
    assert (abs(deaths - expected) < 3.5 * np.sqrt(variance)).all()
    assert (abs(deaths - expected).sum(axis=1) < 0.03 * expected.sum(axis=1)).all()


def test_deletion_changes_what_the_pool_knows_and_never_who_dies():
    kept = list(simulate_events(flat_pool(500, health={**HEALTH, "deletion_rate": 0.0})))
    deleted = list(simulate_events(flat_pool(500, health={**HEALTH, "delete_after": 1.5})))
    assert not times(kept, Event.DELETION)
    assert times(kept, Event.DEATH) == times(deleted, Event.DEATH)
    onset, deletion, death = (times(deleted, event) for event in (Event.HEALTH, Event.DELETION, Event.DEATH))
    for member, ill in onset.items():
        assert ill < deletion.get(member, death[member]) <= min(ill + 1.5, death[member]) + 1e-9
    assert len(deletion) > 100


def test_one_seed_gives_the_same_lives_under_every_rule_and_market():
    base = times(list(simulate_events(load_scenario(busy()))), Event.DEATH)
    other = load_scenario(busy(pool={"rule": "overlay"}), changes={"market.volatility": 0.3, "dynamics.rate": 0.01})
    assert times(list(simulate_events(other)), Event.DEATH) == base
    assert times(list(simulate_events(load_scenario(busy(), seed=2))), Event.DEATH) != base


def pandemic(world):
    yield world.at(2026.25)
    world.scale_mortality(3, years=1)
    world.scale_market(0.7)


def test_a_pandemic_multiplies_the_force_while_it_lasts():
    calm = list(simulate_events(flat_pool(100_000, years=4)))
    struck = list(simulate_events(flat_pool(100_000, years=4), [pandemic]))
    before, during = lifetimes(calm), lifetimes(struck)
    assert sorted(before[before < 1.25]) == pytest.approx(sorted(during[during < 1.25]))
    for t, hazard in ((1.25, 1.25), (2.0, 3.5), (2.25, 4.25), (4.0, 6.0)):
        assert 1 - (during <= t).sum() / 100_000 == pytest.approx(math.exp(-FORCE * hazard), abs=0.005)
    assert [year.growth for year in struck] == [(1.0,), (0.7,), (1.0,), (1.0,)]


def test_a_shock_can_spare_the_young():
    def late_pandemic(world):
        yield world.at(2025)
        world.scale_mortality(0, from_age=66)

    first, second = list(simulate_events(flat_pool(1000, years=2), [late_pandemic]))
    assert len(first.members(Event.DEATH)) > 150
    assert len(second.members(Event.DEATH)) == 0


def test_a_process_at_the_turn_runs_after_the_settlement_and_before_the_entries(tmp_path):
    seen = []

    def watcher(world):
        for time in (2025, 2025.5, 2026, 2026.5):
            yield world.at(time)
            seen.append(world.alive)

    keys = with_history(tmp_path, scenario(cohort(), cohort("late", entry_year=2026, members=5)), "2025,a-1,death")
    list(simulate(load_scenario(keys), [watcher]))
    assert seen == [0, 10, 9, 14]


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda world: world.at(2020), "later time"),
        (lambda world: world.scale_mortality(-1), "negative"),
        (lambda world: world.scale_market(0), "positive"),
    ],
)
def test_a_process_that_asks_the_impossible_is_told(act, words):
    def process(world):
        yield world.at(2026)
        act(world)

    with pytest.raises(InputError, match=words):
        list(simulate_events(flat_pool(100), [process]))


def test_a_process_must_yield_and_cannot_change_a_history(tmp_path):
    with pytest.raises(InputError, match="never yields"):
        simulate_events(flat_pool(1), [lambda world: None])
    with pytest.raises(InputError, match="history"):
        list(simulate_events(load_scenario(with_history(tmp_path, scenario())), [pandemic]))


def test_returns_are_lognormal_with_the_expected_mean():
    from simulator.events.market import fund_growth

    market = load_scenario(scenario(market={"expected_return": 0.03, "volatility": 0.1})).market
    logs = np.log(fund_growth(market, 0, np.array([[0.0], [1.0]])))[:, 0]
    assert logs == pytest.approx([0.0245588, 0.1245588], abs=1e-7)  # Goecke's μ
