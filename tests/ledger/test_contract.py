"""What the ledger contract refuses. Each of its guards fires here."""

import re
from functools import cache
from pathlib import Path

import pytest

from ledger.chains.build import named_build
from ledger.chains.chain import Reverted, Sender
from ledger.chains.embedded import Embedded
from ledger.chains.keys import development_account
from ledger.formats.codec import packing
from ledger.formats.codec.head import succession_seal
from ledger.formats.codec.packing import Totals
from ledger.formats.descriptions import FORMAT_2, FORMAT_3
from ledger.model.records import FIXED_TERMS, ONE, Balance, Basis, Endings, Moves, Payout, Rule, Settled, Terms

LEDGER = named_build(FORMAT_3.build)
PLAIN = Terms(start_year=2025)
CORRIDOR = PLAIN._replace(rule=Rule.CORRIDOR, cut_to=ONE, raise_to=ONE * 11 // 10)
TWO_FUNDS = PLAIN._replace(funds=2)
ROOT = bytes(32)
OTHER = development_account(2).address

ENTERING = {
    "entrants": 4,
    "paid_in": 400,
    "units_in": 400,
    "payout": Payout.ANNUITY,
    "q": ONE // 10,
    "annuity": 4 * ONE,
}
COUPLE = {"spouse_q": ONE // 10, "spouse_share": ONE // 2, "spouse_keeps": ONE // 2, "member_keeps": ONE // 2}
IN_FUND = {"payout": Payout.FUND, "first_annuity": 4 * ONE}
DEATH = {"deaths": 1, "ended": 1, "ended_units": 100}
HELD = Balance(alive=4, capital=400, units=400, pension=100, payout=Payout.FUND)
NEW = Balance()


def account(number=0, before=NEW, **fields):
    """Four members who bring 100 each and are paid a quarter of it, unless the fields say otherwise."""
    fields = ENTERING | fields
    moves, basis, endings = (kind(**{f: fields.get(f, 0) for f in kind._fields}) for kind in (Moves, Basis, Endings))
    row = Settled(number, moves, basis, None, endings, None, None)
    return packing.on_page(row, FORMAT_3), FORMAT_3.balance_words.pack(before)


def opening(*accounts, period=2025, last=True):
    page = [word for words, _ in accounts for word in words if packing.is_of_opening(word, FORMAT_3)]
    return "open_period", period, last, ROOT, page


def settlement(*accounts, period=2025, last=True, growth=ONE, credit=0, root=ROOT, **totals):
    page, balances = [word for words, _ in accounts for word in words], [balance for _, balance in accounts]
    return "settle_period", period, last, ([growth] * 12, credit, 0, 0), root, Totals(**totals), page, balances


def hand_over(to, period=2025):
    return "hand_over", period, to


def closing(*balances, period=2025, last=True):
    return "close", period, last, ROOT, balances


A, B = account(0, **DEATH), account(2)
TOTALS = {"estates": 75, "weights": 2 * 300 * ONE // 10}
PERIOD = [opening(A, B), settlement(A, B, **TOTALS)]
HALF = [opening(A, B), settlement(A, last=False, **TOTALS)]


def moving(**moves):
    moved = account(**moves)
    return [opening(moved), settlement(moved)]


WRONG_STEPS = [
    ("the period is settled", [*PERIOD, PERIOD[0]]),
    ("the period is settled", [*PERIOD, PERIOD[1]]),
    ("out of order", [opening(A, period=2026)]),
    ("out of order", [settlement()]),
    ("out of order", [opening(A, last=False), settlement(A)]),
    ("out of order", [opening(A, last=False), closing()]),
    ("out of order", [opening(A), opening(B)]),
    ("out of order", [opening(A), ("amend", PLAIN)]),
    ("out of order", [*HALF, closing()]),
    ("out of order", [closing(last=False), opening(A)]),
    ("out of order", [hand_over(OTHER)]),
    ("out of order", [*HALF, hand_over(OTHER)]),
    ("not a new key", [opening(A), hand_over(development_account().address)]),
    ("not a new key", [opening(A), hand_over("0x" + "00" * 20)]),
    ("only the operator", [opening(A, B), hand_over(OTHER), PERIOD[1]]),
    ("only the operator", [opening(A), hand_over(OTHER), closing()]),
    ("only the operator", [opening(A), hand_over(OTHER), hand_over(development_account().address)]),
    ("not what was opened", [opening(B), settlement(account(2, paid_out=1), weights=30 * ONE)]),
    ("closed", [closing(), opening(A)]),
    ("closed", [opening(A), closing(), settlement(A)]),
    ("not closed yet", [("account", 0)]),
    ("the outcome has changed", [*HALF, settlement(B, growth=2 * ONE, **TOTALS)]),
    ("the outcome has changed", [*HALF, settlement(B, root=bytes(31) + b"1", **TOTALS)]),
    ("the outcome has changed", [*HALF, settlement(B, **TOTALS | {"estates": 76})]),
    ("accounts out of order", [*HALF, settlement(A, **TOTALS)]),
    ("not what was opened", [opening(A, B), settlement(A, account(2, q=ONE // 5), **TOTALS)]),
    ("not what was opened", [opening(A, B), settlement(A, **TOTALS)]),
    ("not the last balances", [opening(B), settlement(account(2, Balance(capital=1)))]),
    ("not the last balances", [opening(B), settlement(account(2, Balance(guarantee=1)))]),
    ("not the last balances", [*PERIOD, opening(period=2026), settlement(period=2026)]),
    ("not the last balances", [*PERIOD, closing(period=2026)]),
    ("the totals are wrong", [opening(A, B), settlement(A, B, **TOTALS | {"estates": 76})]),
    ("the totals are wrong", [opening(A, B), settlement(A, B, estates=75)]),
    ("moves do not balance", moving(moved_members=1)),
    ("moves do not balance", moving(moved_capital=1)),
    ("moves do not balance", moving(moved_pension=1)),
    *(("a fixed term", [("amend", PLAIN._replace(**{name: getattr(PLAIN, name) + 1}))]) for name in FIXED_TERMS),
    ("a share above 100 %", [("amend", PLAIN._replace(asset_cost=ONE + 1))]),
]

WRONG_PAGES = [
    ("accounts out of order", PLAIN, settlement(B, A)),
    ("unknown kind of word", PLAIN, settlement(([11 << 252, *B[0]], B[1]))),
    ("the page ends inside an account", PLAIN, settlement((B[0][:-1], B[1]))),
    ("more than the safety reserve holds", CORRIDOR, settlement(safety=-1)),
    ("too large", PLAIN, settlement(growth=2**80)),
    ("too large", PLAIN, settlement(credit=2**80)),
    ("too large", PLAIN, settlement(estates=2**84)),
    ("too large", PLAIN, settlement(weights=2**172)),
    ("too large", PLAIN, settlement(account(paid_in=2**83), growth=4 * ONE)),
    ("too large", PLAIN, settlement(account(paid_in=2**83), estates=2**84 - 1, weights=3 * 2**81 * ONE // 10)),
    ("too large", CORRIDOR._replace(escalation=2**84 * ONE), settlement(account(**IN_FUND))),
    ("too large", CORRIDOR, settlement(account(**IN_FUND), fund=2**84, liabilities=400 * ONE)),
]

WRONG_ACCOUNTS = {
    "impossible basis": [
        {"q": ONE + 1},
        {"annuity": ONE - 1},
        {"annuity": ONE, "terms": PLAIN._replace(pension_cost=1)},
        {"bequest": ONE + 1},
        *(COUPLE | {name: ONE + 1} for name in COUPLE),
    ],
    "too large": [
        {"before": Balance(capital=2**84 - 1)},
        {"before": Balance(units=2**124 - 1)},
        {"before": Balance(alive=2**28 - 1)},
        {"moved_pension": 2**84},
    ],
    "not this pool's payout": [{"payout": 0}, IN_FUND, {"terms": CORRIDOR}],
    "more leaves than is there": [
        {"units_out": 401},
        {"paid_out": 401},
        {"paid_out": 400, "premiums_back": 1},
        {"moved_members": -5},
        {"moved_capital": -1},
        {"moved_pension": -1},
        DEATH | {"ended_units": 401},
        DEATH | {"surrenders": 1, "surrendered_units": 301},
        {"surrenders": 1, "surrendered_member_units": 1},
    ],
    "money without members": [
        {"entrants": 0, "paid_in": 0},
        {"entrants": 0, "units_in": 0},
        {"entrants": 0, "paid_in": 0, "units_in": 0, "moved_pension": 1, "payout": Payout.DIVIDEND},
    ],
    "a single life has no spouse": [
        *({name: 1} for name in ("spouse_q", "spouse_keeps", "member_keeps")),
        *({name: 1} for name in ("spouse_deaths", "spouse_units", "member_units")),
    ],
    "benefits exclude each other": [
        {"bequest": 1, "money_back": 1},
        COUPLE | {"bequest": 1},
        COUPLE | {"money_back": 1},
    ],
    "more deaths than members": [{"deaths": 5}, DEATH | {"surrenders": 4}, COUPLE | {"spouse_deaths": 5}],
    "not the number of the dead": [
        {"deaths": 1},
        DEATH | {"deaths": 0},
        {"q": ONE},
        COUPLE | DEATH,
        COUPLE | DEATH | {"deaths": 0, "spouse_deaths": 1},
        COUPLE | {"spouse_units": 1},
        COUPLE | {"member_units": 1},
    ],
    "units without members": [
        {"ended_units": 1},
        {"surrendered_units": 1},
        {"deaths": 4, "ended": 4, "ended_units": 399},
        {"surrenders": 4, "surrendered_units": 399},
    ],
    "units outlive the last age": [{"q": ONE, "ended": 4, "ended_units": 399}, COUPLE | {"spouse_q": ONE}],
    "weights must sum to 1": [{"terms": TWO_FUNDS}, {"terms": TWO_FUNDS, "portfolio": 999_999 + (1 << 40)}],
    "the corridor pays no heirs": [IN_FUND | {"terms": CORRIDOR, name: 1} for name in ("bequest", "money_back")],
    "negative margin": [IN_FUND | {"terms": CORRIDOR, "first_annuity": 4 * ONE - 1}],
    "a pensioner cannot save": [
        {"terms": CORRIDOR, "payout": Payout.SAVING, "before": HELD._replace(pension=0)},
        {"terms": CORRIDOR, "payout": Payout.SAVING, "moved_pension": 1},
    ],
    "capital cannot leave the fund": [
        IN_FUND | {"terms": CORRIDOR, "before": HELD, "paid_in": 0} | leaving
        for leaving in ({"moved_capital": -1}, {"paid_out": 1}, {"premiums_back": 1})
    ],
    "capital cannot leave a guarantee": [
        {"money_back": 1, "before": HELD._replace(payout=Payout.ANNUITY), name: 1}
        for name in ("paid_out", "premiums_back")
    ],
}
WRONG_PAGES += [
    (reason, fields.get("terms", PLAIN), settlement(account(**fields)))
    for reason, cases in WRONG_ACCOUNTS.items()
    for fields in cases
]

WRONG_TERMS = [
    ("unknown rule", PLAIN._replace(rule=len(Rule))),
    ("too many funds, or none", PLAIN._replace(funds=0)),
    ("too many funds, or none", PLAIN._replace(funds=13)),
    ("unknown period", PLAIN._replace(periods_per_year=3)),
    ("the year has no such period", PLAIN._replace(periods_per_year=4, periods_skipped=4)),
    ("a share above 100 %", CORRIDOR._replace(contribution_cost=ONE, safety_share=1)),
    *(("a share above 100 %", PLAIN._replace(**{n: ONE + 1})) for n in ("pension_cost", "surrender_cost", "dividend")),
    ("only the corridor has a safety reserve", PLAIN._replace(safety_share=1)),
    ("unlawful corridor", CORRIDOR._replace(raise_to=ONE * 109 // 100)),
    ("unlawful corridor", CORRIDOR._replace(raise_to=ONE * 126 // 100)),
    ("unlawful corridor", CORRIDOR._replace(cut_to=ONE - 1)),
    ("unlawful corridor", CORRIDOR._replace(cut_to=ONE * 126 // 100)),
    ("unlawful corridor", CORRIDOR._replace(funds=2)),
    ("unlawful corridor", CORRIDOR._replace(dividend=1)),
]

WRONG_SUCCESSIONS = [
    ("only the operator", {"sender": OTHER}),
    ("the predecessor is not open", {"is_open": False}),
    ("not the predecessor's terms", {"terms": PLAIN._replace(asset_cost=1)}),
    ("not the predecessor's terms", {"terms": PLAIN._replace(periods_per_year=2, periods_skipped=1)}),
]


@cache
def operator():
    return Sender(Embedded(), development_account())


@cache
def ledger_after(terms, *calls):
    """The address of a ledger that has taken these calls. Tests only ask it what it would do, so they share it."""
    address = operator().send(None, LEDGER.deployment(*FORMAT_3.creation(terms))).contract
    for call in calls:
        operator().send(address, call)
    return address


def refusal(terms, calls, sender=None):
    *taken, refused = (LEDGER.calldata(*call) for call in calls)
    address = ledger_after(terms, *taken)
    with pytest.raises(Reverted) as error:
        operator().chain.call(address, refused, sender or operator().address)
    return error.value.reason.removeprefix("ledger: ")


@pytest.mark.parametrize(("reason", "calls"), WRONG_STEPS)
def test_a_step_that_does_not_follow_from_the_last_is_refused(reason, calls):
    assert refusal(PLAIN, calls) == reason


@pytest.mark.parametrize(("reason", "terms", "call"), WRONG_PAGES)
def test_an_impossible_page_is_refused(reason, terms, call):
    assert refusal(terms, [opening(), call]) == reason


@pytest.mark.parametrize(("reason", "terms"), WRONG_TERMS)
def test_impossible_terms_are_refused(reason, terms):
    expect_no_creation(reason, FORMAT_3.creation(terms))


def expect_no_creation(reason, arguments, sender=None):
    chain = operator().chain
    with pytest.raises(Reverted, match=f"ledger: {reason}"):
        chain.estimate(sender or development_account().address, None, LEDGER.deployment(*arguments))


def predecessor(is_open=True):
    build = named_build(FORMAT_2.build)
    address = operator().send(None, build.deployment(*FORMAT_2.creation(PLAIN))).contract
    if is_open:
        operator().send(address, build.calldata("open_period", 2025, True, []))
    return address


@pytest.mark.parametrize(("reason", "case"), WRONG_SUCCESSIONS)
def test_a_successor_is_refused_unless_it_takes_over_what_is_there(reason, case):
    arguments = FORMAT_3.creation(case.get("terms", PLAIN), predecessor(case.get("is_open", True)))
    expect_no_creation(reason, arguments, case.get("sender"))


def test_only_the_successor_that_the_close_names_can_open():
    old = predecessor()
    chosen, rival = (operator().send(None, LEDGER.deployment(*FORMAT_3.creation(PLAIN, old))).contract for _ in "ab")
    with pytest.raises(Reverted, match="the predecessor has not given way"):
        operator().send(chosen, LEDGER.calldata(*opening(A)))
    with pytest.raises(Reverted, match="out of order"):
        operator().send(chosen, LEDGER.calldata("amend", PLAIN))

    operator().send(old, LEDGER.calldata("close", 2025, True, succession_seal(chosen), []))
    operator().send(chosen, LEDGER.calldata(*opening(A)))
    with pytest.raises(Reverted, match="the predecessor has not given way"):
        operator().send(rival, LEDGER.calldata(*opening(A)))
    with pytest.raises(Reverted, match="closed"):
        operator().send(old, named_build(FORMAT_2.build).calldata("open_period", 2025, True, []))


@pytest.mark.parametrize("calls", [[("amend", PLAIN)], PERIOD[:1], PERIOD, [*HALF, settlement(B)], [closing()]])
def test_a_stranger_is_refused_at_every_step(calls):
    assert refusal(PLAIN, calls, development_account(2).address) == "only the operator"


def test_every_guard_has_a_test():
    folder = Path(__file__).parents[2] / "contracts"
    sources = [folder / "Ledger.vy", *folder.glob("books/*.vy"), *folder.glob("rules/*.vy")]
    guards = {reason for path in sources for reason in re.findall(r'"ledger: (.*)"', path.read_text())}
    tested = {case[0] for case in WRONG_STEPS + WRONG_PAGES + WRONG_TERMS + WRONG_SUCCESSIONS}
    assert guards == tested | {"the predecessor has not given way"}


def test_the_contract_works_out_the_inheritance_itself():
    """Each account has 300 after its pensions. A death leaves 75, which a q of 0.1 and one of 0.2 share as 1 to 2."""
    accounts = A, account(2, q=ONE // 5)
    address = ledger_after(PLAIN, LEDGER.calldata(*opening(*accounts)))
    receipt = operator().send(address, LEDGER.calldata(*settlement(*accounts, estates=75, weights=90 * ONE)))
    results = dict(LEDGER.events(receipt.logs))["Computed"]["results"]
    figures = [FORMAT_3.result_words.unpack(words) for words, _ in results]
    assert [(f["pensions"], f["estate"], f["inheritance"]) for f in figures] == [(100, 75, 25), (100, 0, 50)]
    assert [FORMAT_3.balance_words.unpack(words)["capital"] for _, words in results] == [250, 350]
