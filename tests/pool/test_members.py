"""Entry, pensions, deaths and estates, against amounts worked out by hand."""

import pytest
from pytest import approx

from ledger.self_running import DAY, RULES, YEAR
from tests.pool.world import (
    ANN,
    ANNUITY,
    BOB,
    CAT,
    DAN,
    EVE,
    FIRST,
    MARKET,
    ONE,
    SHARES,
    STRANGER,
    Q,
    World,
    heir,
    named,
    refused,
)


def tokens(amount):
    """Within ten shares, a hundred-thousandth of the token's smallest amount."""
    return approx(amount, abs=10 / SHARES)


def two_cohorts(rule):
    """After the pension Ann and Bob hold 800 at q = 0.1 and Cat 1200 at q = 0.2: weights of 160 and 240."""
    w = World(rule=RULES[rule])
    w.join(CAT, 97, 1600)
    return w.open(ANN, BOB)


@pytest.mark.parametrize(("rule", "to_heir", "to_bob"), [("super-collective", 0, 320), ("overlay", 160, 160)])
def test_an_estate_is_shared_by_the_rule(rule, to_heir, to_bob):
    w = two_cohorts(rule)
    w.report(ANN)
    w.turn_year()
    assert w.tokens_due(ANN) == tokens(200 + to_heir)
    assert w.tokens_at_stake(BOB) == tokens((800 + to_bob) * 3 / 4)
    assert w.tokens_due(CAT) == tokens(400 + (1200 + 480) / 3)


def test_a_cohort_without_survivors_inherits_for_its_heirs_and_starts_afresh():
    w = two_cohorts("super-collective")
    w.report(CAT)
    w.join(DAN, 98, 900)
    w.turn_year()
    assert w.claim(CAT, heir(CAT)) / SHARES == tokens(400 + 1200 * 0.6)
    assert (w.tokens_due(DAN), w.tokens_at_stake(DAN)) == (tokens(300), tokens(600))


def test_an_entrant_gets_nothing_of_a_known_death_or_gain():
    w = World().open(ANN, BOB)
    w.report(ANN)
    w.token.transfer(MARKET, w.vault.address, 2000)
    w.join(CAT, 97, 10**9)
    w.turn_year()
    assert w.vault.convertToAssets(w.pool.due(CAT) + w.pool.capital(CAT)) == approx(10**9, abs=1)
    assert w.tokens_at_stake(BOB) == tokens(1600 * 3 / 4)


def test_whoever_joins_while_a_settlement_is_pending_waits_for_the_year_after():
    w = World().open(ANN)
    w.agree()
    w.evm.wait_until(w.terms.begins(FIRST + 1))
    assert named(w.join(BOB), "Joined")[0]["entry_year"] == FIRST + 2
    w.settle()
    assert w.pool.capital(BOB) == w.pool.due(BOB) == 0


def test_a_late_estate_goes_to_that_years_members_and_not_to_a_later_entrant():
    w = two_cohorts("super-collective")
    w.claim(ANN, in_kind=True)
    w.join(DAN, 97, 10**6)
    w.turn_year()
    w.turn_year()
    w.report(ANN, FIRST)
    w.wait_out_refutation()
    # The capital of 400 and the two pensions of 200 that fell due after the death.
    assert named(w.pool.release_estate(STRANGER, ANN), "LateEstate")[0]["shares"] / SHARES == tokens(800)
    parts = [w.pool.late_estates_due(member, FIRST) / SHARES for member in (ANN, BOB, CAT, DAN)]
    assert parts == [0, tokens(320), tokens(480), 0]
    w.turn_year()
    assert w.tokens_due(DAN) + w.tokens_at_stake(DAN) == tokens(10**6)


def test_a_sweep_leaves_late_estates_for_their_owners():
    w = World().open(ANN, BOB)
    w.turn_year()
    w.report(ANN, FIRST)
    w.wind_up()
    w.claim(ANN, heir(ANN))
    w.claim(BOB)
    w.pool.sweep(BOB, STRANGER, True)
    assert named(w.pool.claim_late_estates(BOB, BOB, FIRST, BOB, True), "Paid")[0]["shares"] / SHARES == tokens(800)


def test_a_second_late_estate_of_a_year_can_be_claimed_after_the_first():
    w = World().open(ANN, BOB, CAT, DAN)
    w.turn_year()
    for dead, part in ((ANN, 800 / 3), (BOB, 800 - 800 / 3)):
        w.report(dead, FIRST)
        w.wait_out_refutation()
        w.pool.release_estate(STRANGER, dead)
        paid = named(w.pool.claim_late_estates(CAT, CAT, FIRST, CAT, False), "Paid")[0]
        assert paid["shares"] / SHARES == tokens(part)
    assert w.pool.late_estates_due(DAN, FIRST) / SHARES == tokens(800)


def test_the_heir_of_one_who_died_while_waiting_gets_the_money_back():
    w = World().open(ANN, BOB)
    w.report(ANN, FIRST - 1)
    w.wait_out_refutation()
    assert w.claim(ANN, heir(ANN)) / SHARES == tokens(1000)


def test_a_refuted_report_leaves_no_trace_in_the_money():
    w = World().open(ANN, BOB)
    w.report(ANN)
    w.evm.wait(w.terms.refutation - 1)
    w.pool.refute(ANN)
    assert named(w.turn_year(), "Settled")[0]["estates"] == 0
    assert w.pool.due(ANN) == w.pool.due(BOB)


def test_only_the_last_named_heir_is_paid():
    w = World().open(ANN, BOB)
    w.pool.name_heir(ANN, EVE)
    w.report(ANN)
    with refused("pool: reported dead"):
        w.pool.name_heir(ANN, STRANGER)
    w.wait_out_refutation()
    with refused("pool: not the heir"):
        w.claim(ANN, heir(ANN))
    assert w.claim(ANN, EVE) / SHARES == tokens(200)


def test_a_survivor_gets_everything_by_the_last_age_in_one_claim_years_later():
    w = World().open(ANN)
    for _ in range(7):
        w.turn_year()
    w.claim(ANN)
    w.pool.sweep(ANN, ANN, False)
    assert w.vault.balanceOf(w.pool.address) == w.pool.open_accounts() == 0


def test_a_member_who_is_turned_away_is_refunded():
    w = World().open(ANN, BOB, CAT)
    w.report(BOB)
    w.by_quorum(w.pool.turn_away, ANN)
    w.turn_year()
    assert w.claim(ANN) / SHARES == tokens(1000)
    assert w.tokens_at_stake(CAT) == tokens(1600 * 3 / 4)


def test_a_very_small_member_is_not_rounded_away():
    w = World()
    w.join(ANN, tokens=1)
    w.join(BOB, tokens=10**24)
    for _ in range(5):
        w.turn_year()
    assert SHARES - 5 <= w.pool.due(ANN) <= SHARES + 5


@pytest.mark.parametrize("annuity", [ONE, ONE + 1])
def test_entrants_are_refunded_where_a_unit_has_become_almost_worthless(annuity):
    w = World()
    w.join(ANN, tokens=10**9)
    w.turn_year(Q, [annuity, *ANNUITY[1:]])
    w.join(BOB, 97, 10**24)
    w.turn_year()
    assert w.claim(BOB) == 10**24 * SHARES


def test_entrants_are_refunded_where_a_unit_has_become_too_dear_to_divide():
    """Ann inherits all of a vast estate, as the basis gives no weight to anyone else."""
    w = World()
    w.join(ANN, tokens=10**9)
    w.join(BOB, 97, tokens=10**24)
    w.turn_year([ONE, 0, 0, 0, ONE])
    w.report(BOB)
    w.join(CAT, 97)
    w.turn_year()
    assert w.claim(CAT) == 1000 * SHARES


def test_a_full_pool_settles_without_overflow():
    w = World(rule=RULES["overlay"])
    half = 2**103 // SHARES
    w.join(ANN, tokens=half)
    w.join(BOB, tokens=half)
    w.turn_year([ONE] * 5)
    w.report(ANN)
    w.report(BOB)
    w.turn_year()
    assert w.pool.due(ANN) == approx(half * SHARES, abs=5, rel=0)


def test_after_the_end_an_heir_can_claim_what_has_lain_for_a_year():
    w = World().open(ANN)
    w.wind_up()
    w.evm.wait(YEAR - DAY)
    with refused("pool: not your account"):
        w.claim(ANN, heir(ANN))
    w.evm.wait(DAY)
    assert w.claim(ANN, heir(ANN)) / SHARES == tokens(1000)
