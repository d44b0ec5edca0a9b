"""The contract pays each member what the simulator's books do, for the same events."""

import numpy as np
import pytest

from ledger.self_running import RULES
from simulator.demonstration.books import booked_payouts, rounding_bound
from simulator.events import simulate_events
from simulator.inputs.load import load_scenario
from simulator.mortality import annuity_factors
from simulator.scenario import Event
from tests.pool.evm import address
from tests.pool.world import FIRST, MARKET, ONE, World, heir, named

Q = [0.15, 0.2, 0.3, 0.35, 1.0]


def scenario_of(folder, rule, seed):
    """Twenty members whose capitals differ ten-billionfold, and who enter over three years."""
    random = np.random.default_rng(seed)
    capitals = [0.0001, 1_000_000, *random.uniform(100, 50_000, 18).round(2)]
    rows = [f"m{n},{96 + n % 4},{capital:.6f},t,{FIRST + n % 3}\n" for n, capital in enumerate(capitals)]
    (folder / "members.csv").write_text("member,age,capital,table,entry_year\n" + "".join(rows))
    keys = {
        "start_year": FIRST,
        "pool": {"rule": rule, "interest": 0.02, "members": str(folder / "members.csv")},
        "market": {"volatility": 0.2},
        "tables": {"t": {"q": Q, "first_age": 96}},
    }
    return load_scenario(keys, seed=seed)


def gaps(scenario):
    """By how many millionths each of the contract's payments differs from the books, in order."""
    w, years = World(rule=RULES[scenario.rule]), list(simulate_events(scenario))
    basis = [[round(x * ONE) for x in figures] for figures in (Q, annuity_factors(np.array(Q), 1 / 1.02).tolist())]
    members = list(map(address, scenario.members.names))

    def enter(events):
        w.agree(*basis)
        for n in events.members(Event.ENTRY):
            age = events.period.year - scenario.cohorts[scenario.members.cohort[n]].birth_year
            w.join(members[n], age, int(scenario.members.capital[n]))

    def paid(n, payee):
        if w.pool.due(members[n]) == 0:
            return 0
        return named(w.pool.claim(payee, members[n], payee, False), "Paid")[0]["tokens"]

    enter(years[0])
    w.settle()
    for events, following, booked in zip(years, [*years[1:], None], booked_payouts(scenario, years), strict=True):
        yield from (paid(n, members[n]) - pension for n, pension in booked.pensions.items())
        for n in booked.death_benefits:
            w.report(members[n])
        gain = round((w.vault.totalAssets() + 1) * (events.growth[0] - 1))
        w.token.transfer(MARKET, w.vault.address, max(gain, 0))
        w.vault.lose(MARKET, max(-gain, 0))
        if following:
            enter(following)
        w.settle() if following else w.settle_without_basis()
        yield from (paid(n, heir(members[n])) - benefit for n, benefit in booked.death_benefits.items())


@pytest.mark.parametrize(("rule", "seed"), [("super-collective", 1), ("overlay", 2)])
def test_every_payment_is_within_the_rounding_bound(tmp_path, rule, seed):
    found = list(gaps(scenario_of(tmp_path, rule, seed)))
    assert len(found) > 50
    assert [gap for payments, gap in enumerate(found, 1) if abs(gap) > rounding_bound(payments)] == []
