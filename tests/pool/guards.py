"""For each guard of the pool, a case that it alone refuses: given `world`, each returns the call to be refused."""

from functools import partial

from ledger.self_running import DAY, YEAR
from tests.pool.evm import NOBODY, address
from tests.pool.world import (
    ANN,
    ANNUITY,
    ANSWERS_ZERO,
    BOB,
    CANDIDATE,
    CAT,
    FIRST,
    MARKET,
    ONE,
    SEATS,
    SHARES,
    STRANGER,
    Habit,
    Q,
    heir,
)

CASES = {}


def refusal(reason):
    def register(case):
        CASES[f"pool: {reason}"] = case
        return case

    return register


def bad_terms(terms, world):
    return lambda: world(**terms)


def bad_basis(year, q, annuity, world):
    w = world()
    return lambda: w.pool.attest_basis(SEATS[0], year, q, annuity)


def bad_entry(entry, world):
    w = world(minimum=1000)
    w.fund(ANN, 2**104)
    call = {"born": FIRST - 96, "heir": BOB, "tokens": 1000, "min_shares": 0} | entry
    return lambda: w.pool.join(ANN, *call.values())


for reason, terms in {
    "not a four-digit year": {"first_year": 30},
    "start has passed": {"start": 1_700_000_000},
    "under a week to refute": {"refutation": 7 * DAY - 1},
    "settlement too late": {"reporting": YEAR // 2 - 30 * DAY + 1},
    "silence too short": {"silence": 60 * DAY - 1},
    "silence too long": {"silence": YEAR + 1},
    "quorum is no majority": {"seats": [*SEATS, CANDIDATE]},
    "quorum exceeds the seats": {"quorum": 4},
    "no attestor named": {"seats": [*SEATS[:2], NOBODY]},
    "already an attestor": {"seats": [SEATS[0]] * 3},
    "ages out of order": {"first_age": 101},
    "last age over 120": {"last_age": 121},
    "unsupported rule": {"rule": 3},
}.items():
    refusal(reason)(partial(bad_terms, terms))

for reason, basis in {
    "not the next year": (FIRST + 1, Q, ANNUITY),
    "not one figure an age": (FIRST, [*Q, ONE], ANNUITY),
    "q over 1": (FIRST, [ONE + 1, *Q[1:]], ANNUITY),
    "annuity under 1": (FIRST, Q, [ONE - 1, *ANNUITY[1:]]),
    "annuity over years left": (FIRST, Q, [*ANNUITY[:-1], ONE + 1]),
}.items():
    refusal(reason)(partial(bad_basis, *basis))

for reason, entry in {
    "too young": {"born": FIRST - 95},
    "too old": {"born": FIRST - 101},
    "under the minimum": {"tokens": 999},
    "no heir named": {"heir": NOBODY},
    "vault gave too few shares": {"min_shares": 1000 * SHARES + 1},
    "full": {"tokens": 2**104 // SHARES + 1},
}.items():
    refusal(reason)(partial(bad_entry, entry))


@refusal("already joined")
def joining_twice(world):
    w = world().open(ANN)
    return lambda: w.join(ANN)


@refusal("wound up")
def joining_after_the_end(world):
    w = world()
    w.wind_up()
    return lambda: w.join(ANN)


@refusal("payment failed")
def token_returns_false_on_payment(world):
    w = world()
    w.token.set_habits(MARKET, Habit.FAILS_TRANSFER_FROM)
    return lambda: w.join(ANN)


@refusal("approval failed")
def token_returns_false_on_approval(world):
    w = world()
    w.fund(ANN, 1000)
    w.token.set_habits(MARKET, Habit.FAILS_APPROVE)
    return lambda: w.pool.join(ANN, FIRST - 96, BOB, 1000, 0)


@refusal("vault gave no shares")
def joining_an_inflated_vault(world):
    w = world()
    w.token.transfer(MARKET, w.vault.address, 1000 * SHARES)
    return lambda: w.join(ANN)


@refusal("not an attestor")
def stranger_reports_a_death(world):
    w = world().open(ANN)
    return lambda: w.pool.attest_death(STRANGER, ANN, FIRST)


@refusal("basis is fixed")
def changing_an_agreed_basis(world):
    w = world()
    w.agree()
    return lambda: w.agree([ONE] * 5)


@refusal("not a member")
def reporting_a_stranger(world):
    w = world().open(ANN)
    return lambda: w.report(STRANGER)


@refusal("reported dead")
def reporting_a_death_twice(world):
    w = world().open(ANN, BOB)
    w.report(ANN)
    return lambda: w.report(ANN)


@refusal("member is still waiting")
def reporting_an_entrant(world):
    w = world().open(ANN)
    w.join(BOB)
    return lambda: w.report(BOB)


@refusal("year is not open")
def reporting_a_future_death(world):
    w = world().open(ANN)
    return lambda: w.report(ANN, FIRST + 1)


@refusal("died before joining")
def reporting_an_ancient_death(world):
    w = world().open(ANN)
    return lambda: w.report(ANN, FIRST - 2)


@refusal("reports are closed")
def reporting_too_close_to_the_settlement(world):
    w = world().open(ANN)
    w.evm.wait_until(w.terms.begins(FIRST + 1) + w.terms.reporting)
    return lambda: w.report(ANN)


@refusal("not reported dead")
def refuting_nothing(world):
    w = world().open(ANN)
    return lambda: w.pool.refute(ANN)


@refusal("death is final")
def refuting_too_late(world):
    w = world().open(ANN)
    w.report(ANN)
    w.wait_out_refutation()
    return lambda: w.pool.refute(ANN)


@refusal("estate is shared")
def retracting_a_report_after_the_settlement(world):
    w = world().open(ANN, BOB)
    w.report(ANN)
    w.turn_year()
    return lambda: w.pool.retract_death(SEATS[0], ANN)


@refusal("not in the first year")
def turning_away_an_old_member(world):
    w = world().open(ANN)
    w.turn_year()
    return lambda: w.by_quorum(w.pool.turn_away, ANN)


@refusal("vetting is over")
def refunding_an_entrant_who_has_since_fallen_ill(world):
    w = world().open(ANN, BOB)
    w.pool.turn_away(SEATS[0], ANN)
    w.vetted()
    return lambda: w.pool.turn_away(SEATS[1], ANN)


@refusal("already refunded")
def turning_away_twice(world):
    w = world().open(ANN, BOB)
    w.by_quorum(w.pool.turn_away, ANN)
    return lambda: w.pool.turn_away(SEATS[2], ANN)


@refusal("too early to settle")
def settling_while_a_report_can_be_refuted(world):
    w = world().open(ANN)
    w.agree()
    w.evm.wait_until(w.terms.settles(FIRST) - 1)
    return lambda: w.pool.settle(STRANGER)


@refusal("waiting for the basis")
def winding_up_as_soon_as_a_basis_is_overdue(world):
    w = world().open(ANN)
    w.evm.wait_until(w.terms.settles(FIRST) + w.terms.refutation - 1)
    return lambda: w.pool.settle(STRANGER)


@refusal("attestors are not silent")
def winding_up_a_working_pool(world):
    w = world().open(ANN)
    w.by_quorum(w.pool.check_in)
    w.evm.wait(w.terms.silence)
    return lambda: w.pool.wind_up(ANN)


@refusal("entrants are being vetted")
def unknown_entrant_takes_the_seats_in_the_first_year(world):
    w = world()
    w.join(BOB, tokens=10**9)
    w.open(ANN)
    w.evm.wait(w.terms.refutation - 1)
    return lambda: w.pool.vote_to_replace(BOB, SEATS[0], CANDIDATE)


@refusal("no such attestor")
def replacing_a_stranger(world):
    w = world().open(ANN).vetted()
    return lambda: w.pool.vote_to_replace(ANN, STRANGER, CANDIDATE)


@refusal("no capital at stake")
def entrant_votes(world):
    w = world().open(ANN).vetted()
    w.join(BOB, tokens=10**9)
    return lambda: w.pool.vote_to_replace(BOB, SEATS[0], CANDIDATE)


@refusal("already voted")
def voting_twice(world):
    w = world().open(ANN, BOB, CAT).vetted()
    w.pool.vote_to_replace(ANN, SEATS[0], CANDIDATE)
    return lambda: w.pool.vote_to_replace(ANN, SEATS[0], CANDIDATE)


@refusal("too many votes this year")
def voting_for_every_candidate(world):
    w = world().open(ANN, BOB, CAT).vetted()
    for n in range(32):
        w.pool.vote_to_replace(ANN, SEATS[0], address(f"candidate {n}"))
    return lambda: w.pool.vote_to_replace(ANN, SEATS[0], CANDIDATE)


@refusal("not your account")
def stranger_claims_a_pension(world):
    w = world().open(ANN)
    return lambda: w.claim(ANN, STRANGER)


@refusal("death not final")
def heir_claims_too_soon(world):
    w = world().open(ANN)
    w.report(ANN)
    w.evm.wait(w.terms.refutation - 1)
    return lambda: w.claim(ANN, heir(ANN))


@refusal("not the heir")
def key_of_the_dead_claims(world):
    w = world().open(ANN)
    w.report(ANN)
    w.wait_out_refutation()
    return lambda: w.claim(ANN)


@refusal("nothing is due")
def claiming_twice(world):
    w = world().open(ANN)
    w.claim(ANN)
    return lambda: w.claim(ANN)


@refusal("money would be lost")
def claiming_into_the_pool(world):
    w = world().open(ANN)
    return lambda: w.pool.claim(ANN, ANN, w.pool.address, False)


@refusal("share transfer failed")
def vault_returns_false(world):
    w = world().open(ANN)
    w.evm.set_code(w.vault.address, ANSWERS_ZERO)
    return lambda: w.claim(ANN, in_kind=True)


def with_late_report(world):
    """Ann died in the first year, and it is reported in the second, which Cat joined."""
    w = world().open(ANN, BOB)
    w.join(CAT, 97)
    w.turn_year()
    w.report(ANN, FIRST)
    return w


def with_late_estate(world):
    w = with_late_report(world)
    w.wait_out_refutation()
    w.pool.release_estate(STRANGER, ANN)
    return w


@refusal("not known to be dead")
def releasing_a_refutable_estate(world):
    w = with_late_report(world)
    return lambda: w.pool.release_estate(STRANGER, ANN)


@refusal("no estate to release")
def releasing_twice(world):
    w = with_late_estate(world)
    return lambda: w.pool.release_estate(STRANGER, ANN)


@refusal("no late estate to claim")
def claiming_a_late_estate_twice(world):
    w = with_late_estate(world)
    w.pool.claim_late_estates(BOB, BOB, FIRST, BOB, False)
    return lambda: w.pool.claim_late_estates(BOB, BOB, FIRST, BOB, False)


@refusal("accounts are open")
def sweeping_a_running_pool(world):
    w = world().open(ANN, BOB)
    w.claim(ANN)
    return lambda: w.pool.sweep(ANN, ANN, False)


def emptied(world):
    w = world().open(ANN)
    w.wind_up()
    w.claim(ANN)
    w.token.transfer(MARKET, w.pool.address, 5)
    return w


@refusal("not the last claimant")
def stranger_sweeps(world):
    w = emptied(world)
    return lambda: w.pool.sweep(STRANGER, STRANGER, False)


@refusal("token transfer failed")
def token_returns_false_on_a_sweep(world):
    w = emptied(world)
    w.token.set_habits(MARKET, Habit.FAILS_TRANSFER)
    return lambda: w.pool.sweep(ANN, ANN, True)
