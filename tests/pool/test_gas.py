"""Gas does not grow with members or years, and a settlement fits in one transaction."""

import pytest

from ledger.chains.chain import MAX_GAS
from ledger.self_running import RULES
from tests.pool.evm import address
from tests.pool.world import ANN, FIRST, ONE, STRANGER, World


def settlement_gas(w):
    w.evm.wait_until(w.terms.settles(w.pool.year()))
    w.evm.end_transaction()
    w.pool.settle(STRANGER)
    return w.evm.gas_used


def test_a_settlement_costs_the_same_for_more_members_and_deaths():
    costs = []
    for size in (2, 12):
        members = [address(str(n)) for n in range(size)]
        w = World().open(*members)
        for member in members[::2]:
            w.report(member)
        w.agree()
        costs.append(settlement_gas(w))
    assert costs[0] == costs[1]


def test_a_claim_costs_the_same_after_more_years():
    costs = []
    for years in (1, 3):
        w = World().open(ANN)
        for _ in range(years):
            w.turn_year()
        w.evm.end_transaction()
        w.claim(ANN)
        costs.append(w.evm.gas_used)
    assert costs[0] == costs[1]


@pytest.mark.slow
def test_a_settlement_fits_with_deaths_and_entrants_at_every_age():
    w = World(rule=RULES["overlay"], first_age=0, last_age=120)
    basis = [ONE // 10] * 121, [2 * ONE] * 120 + [ONE]
    for year in ("first", "second"):
        for age in range(121):
            w.join(address(f"{year} {age}"), age)
            if year == "second":
                w.report(address(f"first {age}"))
        w.agree(*basis)
        assert 10**7 < settlement_gas(w) < MAX_GAS - 10**6


def test_a_death_can_be_reported_a_lifetime_late():
    """Each year that is restated adds the same gas, so one and three years give the cost of 121."""
    costs = []
    for years in (1, 3):
        others = [address(str(n)) for n in range(4)]
        w = World().open(ANN, *others)
        for member in others[:years]:
            w.report(member)
            w.turn_year()
        w.report(ANN, FIRST)
        w.wait_out_refutation()
        w.evm.end_transaction()
        w.pool.release_estate(STRANGER, ANN)
        costs.append(w.evm.gas_used)
    assert costs[0] < costs[1] and costs[0] + 60 * (costs[1] - costs[0]) < MAX_GAS - 10**6
