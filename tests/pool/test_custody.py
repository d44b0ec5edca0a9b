"""The pool with awkward tokens and vaults, and the demonstration's own token and vault."""

import pytest
from pytest import approx

from ledger.chains.build import current_build
from tests.pool.world import (
    ANN,
    ANSWERS_ZERO,
    BOB,
    BURNS_GAS,
    CAT,
    MARKET,
    REVERTS,
    SHARES,
    STRANGER,
    Habit,
    World,
    named,
    refused,
)


def redeemed(w, member):
    """The tokens that a claim brings."""
    w.pool.claim(member, member, STRANGER, False)
    received = w.token.balanceOf(STRANGER)
    w.token.transfer(STRANGER, MARKET, received)
    return received


def test_the_return_is_read_from_the_vault_and_a_loss_falls_on_all_alike():
    w = World()
    w.join(ANN, tokens=10**9)
    w.join(BOB, tokens=10**9)
    before = named(w.turn_year(), "Settled")[0]["price"]
    w.vault.lose(MARKET, 5 * 10**8)
    assert named(w.turn_year(), "Settled")[0]["price"] / before == approx(0.75)
    assert [redeemed(w, ANN), redeemed(w, BOB)] == approx([3 * 10**8] * 2, abs=1)


def test_a_price_that_is_pushed_up_for_a_settlement_moves_no_share():
    outcomes = []
    for gift in (0, 10**15):
        w = World().open(ANN, BOB)
        w.join(CAT, 97)
        w.report(ANN)
        w.token.transfer(MARKET, w.vault.address, gift)
        w.turn_year()
        outcomes.append([(w.pool.due(member), w.pool.capital(member)) for member in (ANN, BOB, CAT)])
    assert outcomes[0] == outcomes[1]


def test_inflating_an_empty_vault_costs_the_giver_and_not_the_entrant():
    w = World()
    w.token.approve(MARKET, w.vault.address, 1)
    w.vault.deposit(MARKET, 1, MARKET)
    w.token.transfer(MARKET, w.vault.address, 10**9)
    w.join(ANN, tokens=10**9)
    assert w.vault.convertToAssets(w.pool.held()) == approx(10**9, rel=1e-6)
    assert w.vault.maxWithdraw(MARKET) < 0.51 * 10**9


def test_gifts_to_the_pool_change_no_account_and_leave_with_the_last_claimant():
    w = World()
    w.token.transfer(MARKET, w.pool.address, 77)
    w.open(ANN)
    w.token.approve(MARKET, w.vault.address, 500)
    w.vault.deposit(MARKET, 500, w.pool.address)
    w.wind_up()
    assert redeemed(w, ANN) == 1000
    w.pool.sweep(ANN, CAT, False)
    assert w.token.balanceOf(CAT) == 577
    assert w.token.balanceOf(w.pool.address) == w.vault.balanceOf(w.pool.address) == 0


def test_a_token_that_returns_nothing_works():
    w = World()
    w.token.set_habits(MARKET, Habit.RETURNS_NOTHING)
    assert redeemed(w.open(ANN), ANN) == 200


def test_a_tokens_fee_falls_on_whoever_pays_it():
    w = World()
    w.join(ANN, tokens=10_000)
    w.token.set_habits(MARKET, Habit.TAKES_FEE)
    w.join(BOB, tokens=10_000)
    w.wind_up()
    assert [w.tokens_due(ANN), w.tokens_due(BOB)] == [10_000, 9801]


def test_a_vault_that_refuses_withdrawals_is_left_in_kind():
    w = World().open(ANN)
    w.token.set_habits(MARKET, Habit.FAILS_TRANSFER)
    with refused("vault: transfer failed"):
        w.claim(ANN)
    assert w.claim(ANN, in_kind=True) == w.vault.balanceOf(ANN) == approx(200 * SHARES, abs=1)


@pytest.mark.parametrize("code", [REVERTS, ANSWERS_ZERO, BURNS_GAS, b""])
def test_a_broken_vault_does_not_hold_up_a_settlement(code):
    w = World().open(ANN)
    w.evm.set_code(w.vault.address, code)
    assert named(w.turn_year(), "Settled")[0]["price"] == 0
    assert w.tokens_due(ANN) == approx(400)


def test_the_vault_rounds_in_its_own_favour():
    w = World().open(ANN)
    w.token.transfer(MARKET, w.vault.address, 500)  # 1501 tokens to 1001 million shares, the virtual ones included
    assert (w.vault.previewDeposit(1), w.vault.previewWithdraw(1)) == (666_888, 666_889)
    assert (w.vault.previewRedeem(SHARES), w.vault.previewMint(SHARES)) == (1, 2)
    w.token.approve(MARKET, w.vault.address, 2)
    assert named(w.vault.mint(MARKET, SHARES, BOB), "Deposit")[0]["assets"] == 2
    assert named(w.vault.withdraw(BOB, 1, BOB, BOB), "Withdraw")[0]["shares"] == 666_667


def test_the_guards_of_the_vault():
    w = World().open(ANN)
    w.token.approve(MARKET, w.vault.address, 1000)
    with refused("vault: not the market"):
        w.vault.lose(STRANGER, 1)
    with refused("erc20: allowance too low"):
        w.vault.redeem(STRANGER, 1, STRANGER, w.pool.address)
    w.token.set_habits(MARKET, Habit.TAKES_FEE)
    with refused("vault: token took a fee"):
        w.vault.mint(MARKET, 100 * SHARES, MARKET)
    w.token.set_habits(MARKET, Habit.FAILS_TRANSFER_FROM)
    with refused("vault: payment failed"):
        w.vault.deposit(MARKET, 100, MARKET)


def test_the_token_moves_only_what_is_held_and_allowed():
    token = World().evm.deploy(current_build("Token"), ANN, 100)
    token.approve(ANN, BOB, 60)
    token.transferFrom(BOB, ANN, CAT, 50)
    with refused("erc20: allowance too low"):
        token.transferFrom(BOB, ANN, CAT, 11)
    with refused("erc20: balance too low"):
        token.transfer(ANN, CAT, 51)
    assert (token.balanceOf(ANN), token.balanceOf(CAT), token.totalSupply()) == (50, 50, 100)
