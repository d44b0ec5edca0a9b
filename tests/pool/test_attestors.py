"""Attestors who disagree, fall silent, are replaced or collude."""

import pytest
from pytest import approx

from ledger.self_running import DAY
from tests.pool.world import (
    ANN,
    ANNUITY,
    BOB,
    CANDIDATE,
    CAT,
    DAN,
    FIRST,
    ONE,
    SEATS,
    SHARES,
    STRANGER,
    Q,
    World,
    named,
    refused,
)

A, B, C = SEATS


def reports(w, attestor, member=ANN, year=FIRST):
    """Whether this vote makes a report."""
    return bool(named(w.pool.attest_death(attestor, member, year), "DeathReported"))


def replaces(w, member, old=A, new=CANDIDATE):
    """Whether this vote carries the motion."""
    return bool(named(w.pool.vote_to_replace(member, old, new), "AttestorReplaced"))


def test_a_basis_needs_a_quorum_for_the_same_figures_and_a_vote_can_be_changed():
    w = World()
    for attestor, q in ((A, Q), (A, Q), (B, [ONE] * 5), (A, [0] * 5), (C, Q)):
        w.pool.attest_basis(attestor, FIRST, q, ANNUITY)
        assert w.pool.basis_at(FIRST, 97) == (0, 0)
    w.pool.attest_basis(B, FIRST, Q, ANNUITY)
    assert w.pool.basis_at(FIRST, 97) == (ONE // 5, 4 * ONE)


def test_a_deciding_vote_that_comes_after_new_year_still_fixes_the_basis():
    w = World()
    w.join(ANN)
    w.pool.attest_basis(A, FIRST, Q, ANNUITY)
    w.evm.wait_until(w.terms.start + 1)
    with refused("pool: waiting for the basis"):
        w.pool.settle(STRANGER)
    w.pool.attest_basis(B, FIRST, Q, ANNUITY)
    w.settle()
    assert w.tokens_due(ANN) == approx(200)


@pytest.mark.parametrize("year", [FIRST, FIRST + 1], ids=["late", "in time"])
def test_a_quorum_can_retract_a_report_even_when_it_is_final(year):
    w = World().open(ANN, BOB)
    w.turn_year()
    w.report(ANN, year)
    w.wait_out_refutation()
    assert [bool(named(w.pool.retract_death(seat, ANN), "DeathRetracted")) for seat in (A, C)] == [False, True]
    w.turn_year()
    assert w.claim(ANN) == w.claim(BOB)


def test_a_death_needs_a_quorum_for_the_same_year():
    w = World().open(ANN)
    assert [reports(w, A), reports(w, A), reports(w, B, year=FIRST - 1), reports(w, C)] == [False, False, False, True]


def test_votes_for_a_death_lapse():
    w = World().open(ANN)
    reports(w, A)
    w.wait_out_refutation()
    assert not reports(w, B)


def test_a_refutation_cancels_the_votes():
    w = World().open(ANN)
    w.report(ANN)
    w.pool.refute(ANN)
    assert [reports(w, C), reports(w, A)] == [False, True]


def test_the_votes_of_a_replaced_attestor_stop_counting():
    w = World().open(ANN).vetted()
    reports(w, A)
    assert replaces(w, ANN)
    assert w.pool.seats() == (CANDIDATE, B, C)
    assert [reports(w, B), reports(w, CANDIDATE)] == [False, True]
    with refused("pool: not an attestor"):
        w.pool.check_in(A)


def test_a_motion_needs_more_than_half_of_the_capital_and_not_of_the_heads():
    w = World()
    w.join(DAN, tokens=3000)
    w.open(ANN, BOB, CAT).vetted()
    assert [replaces(w, member) for member in (ANN, BOB, CAT, DAN)] == [False, False, False, True]


def test_newcomers_cannot_buy_the_seats_nor_can_old_members_ignore_them():
    w = World().open(ANN)
    w.join(BOB, tokens=10**9)
    w.turn_year()
    w.vetted()
    assert [replaces(w, BOB), replaces(w, ANN, B), replaces(w, ANN)] == [False, False, True]


def test_money_that_comes_straight_back_buys_no_vote():
    w = World()
    w.join(BOB, 100, 10**9)
    w.open(ANN).vetted()
    with refused("pool: no capital at stake"):
        replaces(w, BOB)


def test_money_that_was_turned_away_neither_votes_nor_blocks_a_motion():
    w = World().open(ANN, CAT)
    w.join(BOB, tokens=10**9)
    w.turn_year()
    w.by_quorum(w.pool.turn_away, BOB)
    w.vetted()
    with refused("pool: no capital at stake"):
        replaces(w, BOB)
    assert [replaces(w, ANN), replaces(w, CAT)] == [False, True]


@pytest.mark.parametrize("newcomer", [False, True])
def test_a_released_estate_no_longer_counts_in_a_votes_total(newcomer):
    w = World()
    w.join(ANN, tokens=10**6 + 1)
    w.open(*[] if newcomer else [BOB])
    if newcomer:
        w.join(BOB, 97)
    w.turn_year()
    w.report(ANN, FIRST)
    w.vetted().pool.release_estate(STRANGER, ANN)
    assert replaces(w, BOB)


def test_votes_that_were_cast_with_a_dead_members_key_cannot_carry_a_motion():
    w = World().open(ANN, BOB, CAT, DAN)
    w.turn_year()
    replaces(w.vetted(), ANN)
    w.report(ANN, FIRST)
    w.vetted().pool.release_estate(STRANGER, ANN)
    assert [replaces(w, BOB), replaces(w, CAT)] == [False, True]


def test_a_late_opening_leaves_the_whole_time_for_vetting():
    w = World()
    w.join(ANN)
    w.agree()
    w.evm.wait_until(w.terms.start + 100 * DAY)
    w.settle()
    w.evm.wait(w.terms.refutation - 1)
    assert named(w.by_quorum(w.pool.turn_away, ANN), "TurnedAway")


def test_attestors_cannot_annul_a_motion_by_releasing_a_tiny_voter_of_their_own():
    w = World()
    w.join(DAN, tokens=1)
    w.open(ANN, BOB, CAT).vetted()
    replaces(w, DAN, B)
    w.report(DAN, FIRST - 1)
    assert not replaces(w, ANN)
    w.vetted().pool.release_estate(STRANGER, DAN)
    assert replaces(w, BOB)


def test_votes_that_a_release_has_made_a_majority_can_be_counted_again():
    w = World().open(ANN, BOB)
    w.turn_year()
    assert not replaces(w.vetted(), BOB)
    w.report(ANN, FIRST)
    w.vetted().pool.release_estate(STRANGER, ANN)
    assert replaces(w, BOB)


def test_votes_do_not_carry_over_to_the_next_year_or_the_next_term():
    w = World().open(ANN, BOB, CAT).vetted()
    replaces(w, ANN)
    w.turn_year()
    w.vetted()
    assert [replaces(w, BOB), replaces(w, ANN)] == [False, True]
    assert [replaces(w, member, CANDIDATE, A) for member in (ANN, BOB)] == [False, True]
    assert not replaces(w, CAT)


def test_members_who_are_falsely_reported_can_still_vote_the_attestors_out():
    w = World().open(ANN).vetted()
    w.report(ANN)
    assert replaces(w, ANN)


def test_a_colluding_quorum_takes_the_capital_of_those_who_do_not_refute():
    w = World().open(ANN, BOB, A)
    w.report(ANN)
    w.report(BOB)
    w.pool.refute(BOB)
    w.turn_year()
    assert w.pool.capital(ANN) == 0
    assert w.tokens_at_stake(A) == w.tokens_at_stake(BOB) == approx(1200 * 3 / 4)


def test_without_a_basis_the_settlement_frees_the_capital_and_refunds_entrants():
    w = World().open(ANN, BOB)
    w.report(ANN)
    w.join(CAT)
    w.pool.attest_basis(A, FIRST + 1, Q, ANNUITY)
    assert named(w.settle_without_basis(), "WoundUp")
    assert [w.claim(BOB) / SHARES, w.claim(CAT) / SHARES] == approx([1800, 1000])


def test_silence_frees_the_capital_in_mid_year_and_one_attestor_cannot_prevent_it():
    w = World().open(ANN, BOB)
    w.report(ANN)
    w.evm.wait(w.terms.silence)
    w.pool.check_in(C)
    w.evm.wait(DAY)
    w.pool.wind_up(STRANGER)
    assert w.evm.now < w.terms.begins(FIRST + 1)
    assert w.claim(BOB) / SHARES == approx(1800)


def test_a_pool_that_never_opens_refunds_its_entrants():
    w = World()
    w.join(ANN)
    w.settle_without_basis()
    assert w.claim(ANN) == 1000 * SHARES


def test_settlements_that_nobody_triggered_can_be_caught_up_but_not_without_vetting_and_reports():
    w = World().open(ANN, CAT)
    w.join(BOB)
    for year in (FIRST + 1, FIRST + 2):
        w.agree()
        w.evm.wait_until(w.terms.settles(year - 1))
    w.settle()
    with refused("pool: too early to settle"):
        w.settle()
    assert named(w.by_quorum(w.pool.turn_away, BOB), "TurnedAway")
    w.report(CAT)
    w.evm.wait(w.terms.reporting + w.terms.refutation)
    w.settle()
    assert w.tokens_due(ANN) == approx(200 + 200 + 1200 / 3)
