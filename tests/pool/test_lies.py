"""What each kind of lie gains, against amounts worked out by hand and against the same pool without the lie."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ledger.self_running import RULES
from tests.pool.evm import address
from tests.pool.world import ANN, BOB, CAT, DAN, EVE, FIRST, SHARES, STRANGER, World, heir, named, refused

MILLION = 10**12  # in the token's smallest amounts


def tokens(amount):
    return approx(amount, abs=1e-3)


def report_late(w, member, year=FIRST):
    w.report(member, year)
    w.wait_out_refutation()
    return named(w.pool.release_estate(STRANGER, member), "LateEstate")[0]["shares"] / SHARES


def late(w, member, year=FIRST):
    return w.pool.late_estates_due(member, year) / SHARES


def worth(w, member):
    """All that an account has coming, in tokens."""
    return w.tokens_due(member) + w.tokens_at_stake(member) + sum(late(w, member, FIRST + n) for n in range(5))


@pytest.mark.parametrize("stake", [1000, 10_000])
def test_a_late_report_pays_the_heir_nothing_among_ten(stake):
    w, others = World(), [address(str(n)) for n in range(9)]
    w.join(ANN, tokens=stake)
    w.open(*others).turn_year()
    assert report_late(w, ANN) == tokens(stake * 4 / 5)
    assert worth(w, ANN) == tokens(stake / 5)  # the pension of the year of death
    assert [late(w, member) for member in others] == [tokens(stake * 4 / 5 / 9)] * 9


@settings(max_examples=int(os.environ.get("POOL_EXAMPLES", 4)))
@given(
    rule=st.sampled_from(list(RULES)),
    members=st.lists(st.tuples(st.sampled_from([96, 97]), st.sampled_from([10**9, 10**10, 1])), min_size=4, max_size=4),
    hidden=st.sampled_from([(ANN,), (BOB, ANN), (CAT, ANN, BOB)]),
)
def test_everyone_gets_the_same_whether_a_death_is_reported_in_time_or_late(rule, members, hidden):
    everyone, outcomes = (ANN, BOB, CAT, DAN), []
    for delayed in ((), hidden):
        w = World(rule=RULES[rule])
        for member, (age, stake) in zip(everyone, members, strict=True):
            w.join(member, age, stake)
        w.turn_year()
        for member in {ANN, BOB, *hidden} - set(delayed):
            w.report(member)
        w.turn_year()
        for member in delayed:
            report_late(w, member)
        outcomes.append([worth(w, member) for member in everyone])
    assert outcomes[1] == tokens(outcomes[0])


def with_ghost():
    """Ann dies in the first year, unreported. Cat joins for the second, in which Bob dies and leaves 600."""
    w = World().open(ANN, BOB, DAN)
    w.join(CAT, 97, 800)
    w.turn_year()
    w.report(BOB)
    w.turn_year()
    return w


def test_what_the_unreported_dead_inherit_goes_back_to_the_members_of_that_year():
    w = with_ghost()
    assert worth(w, CAT) == tokens(800 + 600 / 3)
    assert report_late(w, ANN) == tokens(800)
    assert worth(w, CAT) == tokens(800 + 600 / 2)
    assert [late(w, member) for member in (ANN, BOB, CAT, DAN)] == tokens([0, 400, 0, 400])
    assert worth(w, ANN) == tokens(200)


def test_a_dead_members_key_gains_what_it_draws_and_the_year_of_death_bears_it():
    w = with_ghost()
    drawn = w.claim(ANN) / SHARES
    assert drawn == tokens(200 + 200 + 800 / 3)
    assert report_late(w, ANN) == tokens(1000 - drawn)
    assert (worth(w, ANN), worth(w, CAT)) == (0, tokens(1100))


def test_a_year_that_the_account_can_no_longer_repay_stands():
    w = with_ghost()
    for _ in range(4):  # to two years past the last age
        w.turn_year()
    w.claim(ANN)
    assert report_late(w, ANN) == 0
    assert worth(w, CAT) == tokens(1000)


def test_late_estates_that_a_dead_members_key_has_claimed_are_taken_back():
    w = World().open(ANN, BOB, CAT)
    w.turn_year()
    report_late(w, ANN)
    w.pool.claim_late_estates(BOB, BOB, FIRST, BOB, False)
    assert report_late(w, BOB) == tokens(800 - 400)
    assert late(w, CAT) == tokens(1600 - 400)


def test_an_heir_cannot_claim_as_a_survivor_before_the_estate_is_released():
    w = World().open(ANN, BOB, CAT)
    w.turn_year()
    report_late(w, ANN)
    w.report(BOB, FIRST)
    w.wait_out_refutation()
    with refused("pool: no late estate to claim"):
        w.pool.claim_late_estates(heir(BOB), BOB, FIRST, EVE, False)


def test_a_death_that_is_dated_a_year_too_late_gains_the_heir_that_years_pension():
    w = World().open(ANN, BOB)
    w.turn_year()
    w.report(ANN, FIRST + 1)
    w.turn_year()
    assert worth(w, ANN) == tokens(200 + 200)


def test_a_death_that_is_dated_too_early_takes_the_estate_from_a_later_entrant():
    w = World().open(ANN, BOB)
    w.join(CAT, 97, 800)
    w.turn_year()
    report_late(w, ANN, FIRST)  # she died in the second year, of whose 600 Bob and Cat would each have had half
    assert [worth(w, BOB), worth(w, CAT)] == tokens([1000 + 800, 800])


@pytest.mark.parametrize(("in_time", "got"), [(True, 200 + 1200 / 4), (False, 200 + 200 + 400)])
def test_a_late_report_saves_the_inheritance_of_a_relative_who_dies_next(in_time, got):
    """Bob's 400 from Ann is capital that goes with his own, or else cash that stays with his heir."""
    w = World().open(ANN, BOB, CAT)
    if in_time:
        w.report(ANN)
    w.turn_year()
    w.report(BOB)
    w.turn_year()
    if not in_time:
        report_late(w, ANN)
    assert worth(w, BOB) == tokens(got)


def test_a_false_age_gains_the_part_of_that_age():
    """Bob and Cat are both 96, and Bob says 98. Each has 600 at stake, and his q is three times hers."""
    w = World()
    w.join(BOB, 98, 900)
    w.join(CAT, 96, 750)
    w.join(ANN, 96, 750)
    w.turn_year()
    w.report(ANN)
    w.turn_year()
    assert worth(w, BOB) == tokens(900 + 600 * 3 / 5)


@pytest.mark.parametrize("in_time", [True, False])
def test_a_dust_stake_neither_takes_an_estate_nor_bars_the_next_entrant(in_time):
    w = World()
    w.join(ANN, tokens=1)
    w.join(BOB, tokens=MILLION)
    w.turn_year()
    if in_time:
        w.report(BOB)
    w.join(CAT, 97, 1000)
    w.turn_year()
    if not in_time:
        report_late(w, BOB)
    # Ann had 0.8 at stake. Her own weight earns 0.8, and she takes over a hundred times 0.8 of Bob's part.
    assert worth(w, ANN) == tokens(1 + 0.8 + 80)
    assert worth(w, BOB) == tokens(MILLION - 0.8 - 80)
    assert w.tokens_at_stake(CAT) == tokens(750)


def test_a_death_that_is_hidden_until_the_pool_is_wound_up_gains_the_capital():
    w = World().open(ANN, BOB)
    w.wind_up()
    with refused("pool: wound up"):
        w.report(ANN)
    assert worth(w, ANN) == tokens(1000)
