"""What the ledger contract refuses, and how much it holds."""

import re
from pathlib import Path

import pytest
from simulator.settlement.books import Books

from ledger.build import shipped_builds
from ledger.chains.chain import MAX_GAS, Reverted, Sender
from ledger.chains.embedded import Embedded
from ledger.chains.keys import development_account
from ledger.contract import PAGE, Ledger
from ledger.records import ONE, Basis, Deaths, Outcome, Payout, Rule, Terms
from simulator.runs.recorder import operator as operator_of

BUILD = shipped_builds("Ledger")[0]
PLAIN = Terms(start_year=2025)
CORRIDOR = PLAIN._replace(rule=Rule.CORRIDOR, cut_to=ONE, raise_to=ONE * 11 // 10)
FLAT = Outcome((ONE, *[0] * 11))
ROOT = bytes(32)
A = Basis(0, entrants=4, paid_in=400, new_units=400, payout=Payout.ANNUITY, q=ONE // 10, annuity=4 * ONE)
B = A._replace(cohort=2)
RETIRING = A._replace(payout=Payout.RETIRING, first_annuity=4 * ONE)


def opening(*bases, year=2025, last=True):
    return ("open_year", year, bases, last)


def report(*deaths, year=2025, outcome=FLAT):
    return ("report", year, outcome, ROOT, [Deaths(*dead) for dead in deaths])


YEAR = [opening(A, B), report((0, 1, 100), (2, 0, 0))]
PAGED = [opening(A, B), report((0, 1, 100)), report((2, 0, 0))]
PENSIONERS = [opening(RETIRING), report((0, 0, 0))]
REFUSALS = [
    ("the year is settled", PLAIN, [*YEAR, YEAR[1]]),
    ("the year is settled", PLAIN, [*YEAR, YEAR[0]]),
    ("out of order", PLAIN, [opening(A, year=2026)]),
    ("out of order", PLAIN, [report((0, 0, 0))]),
    ("out of order", PLAIN, [opening(A), opening(A)]),
    ("out of order", PLAIN, [opening(A), ("share", 2025, [0])]),
    ("out of order", PLAIN, [*PAGED, report((2, 1, 100))]),
    ("out of order", PLAIN, [*PAGED, opening(A)]),
    ("out of order", PLAIN, [opening(A), ("close", 2025)]),
    ("closed", PLAIN, [("close", 2025), opening(A)]),
    ("the year is half open", PLAIN, [opening(A, last=False), ("close", 2025)]),
    ("more deaths than members", PLAIN, [opening(A), report((0, 5, 400))]),
    ("units without members", PLAIN, [opening(A), report((0, 4, 399))]),
    ("units without members", PLAIN, [opening(A._replace(q=ONE)), report((0, 1, 100))]),
    ("not the units of the dead", PLAIN, [opening(A), report((0, 1, 401))]),
    ("not the units of the dead", PLAIN, [opening(A), report((0, 0, 1))]),
    ("cohorts out of order", PLAIN, [opening(B, A)]),
    ("cohorts out of order", PLAIN, [opening(A, last=False), opening(A)]),
    ("cohorts out of order", PLAIN, [opening(A, B), report((0, 1, 100)), report((0, 1, 100))]),
    ("cohorts out of order", PLAIN, [*PAGED, ("share", 2025, [2, 0])]),
    ("cohort not open", PLAIN, [opening(A), report((2, 0, 0))]),
    ("cohort not open", PLAIN, [*PAGED, ("share", 2025, [0, 1])]),
    ("the outcome has changed", PLAIN, [*PAGED[:2], report((2, 0, 0), outcome=Outcome((2 * ONE, *[0] * 11)))]),
    ("a cohort is missing", PLAIN, [*YEAR, opening(A, year=2026)]),
    ("moves do not balance", PLAIN, [opening(A._replace(moved_capital=1))]),
    ("moves do not balance", PLAIN, [opening(A._replace(moved_members=1))]),
    ("moves do not balance", PLAIN, [opening(A._replace(moved_pension=1))]),
    ("more leaves than is there", PLAIN, [opening(A._replace(moved_capital=-1), B._replace(moved_capital=1))]),
    ("money without members", PLAIN, [opening(A._replace(entrants=0))]),
    ("impossible basis", PLAIN, [opening(A._replace(q=ONE + 1))]),
    ("impossible basis", PLAIN, [opening(A._replace(annuity=ONE - 1))]),
    ("not this pool's payout", PLAIN, [opening(RETIRING)]),
    ("not this pool's payout", CORRIDOR, [opening(A)]),
    ("too large", PLAIN, [opening(A._replace(paid_in=2**88))]),
    ("too large", PLAIN, [opening(A._replace(new_units=2**128))]),
    ("too large", PLAIN, [opening(A._replace(entrants=2**32))]),
    ("weights must sum to 1", PLAIN._replace(funds=2), [opening(A._replace(portfolio=999_999))]),
    ("weights must sum to 1", PLAIN._replace(funds=2), [opening(A)]),
    ("negative margin", CORRIDOR, [opening(RETIRING._replace(first_annuity=3 * ONE))]),
    ("retired already", CORRIDOR, [*PENSIONERS, opening(RETIRING, year=2026)]),
    ("a pensioner cannot save", CORRIDOR, [*PENSIONERS, opening(Basis(0), year=2026)]),
]
BAD_TERMS = [
    ("unknown rule", PLAIN._replace(rule=5)),
    ("too many funds, or none", PLAIN._replace(funds=0)),
    ("too many funds, or none", PLAIN._replace(funds=13)),
    ("unlawful corridor", CORRIDOR._replace(raise_to=ONE * 109 // 100)),
    ("unlawful corridor", CORRIDOR._replace(raise_to=ONE * 126 // 100)),
    ("unlawful corridor", CORRIDOR._replace(cut_to=ONE - 1)),
    ("unlawful corridor", CORRIDOR._replace(cut_to=ONE * 126 // 100)),
]


@pytest.fixture(scope="module")
def operator():
    return Sender(Embedded(), development_account())


@pytest.mark.parametrize(("reason", "terms", "calls"), REFUSALS)
def test_refusal(operator, reason, terms, calls):
    address = operator.send(None, BUILD.deployment(terms)).contract
    for call in calls[:-1]:
        operator.send(address, BUILD.calldata(*call))
    with pytest.raises(Reverted) as refusal:
        operator.send(address, BUILD.calldata(*calls[-1]))
    assert refusal.value.reason == f"ledger: {reason}"


@pytest.mark.parametrize(("reason", "terms"), BAD_TERMS)
def test_bad_terms(operator, reason, terms):
    with pytest.raises(Reverted):
        operator.send(None, BUILD.deployment(terms))


def test_every_guard_has_a_test():
    folder = Path(__file__).parents[2] / "contracts" / "released" / "1"
    sources = [folder / "Ledger.vy", *(folder / "books").glob("*.vy")]
    guards = {reason for path in sources for reason in re.findall(r'"ledger: (.*)"', path.read_text())}
    assert guards == {case[0] for case in REFUSALS + BAD_TERMS} | {"only the operator"}


def test_a_stranger_is_refused_at_every_stage(operator):
    address = operator.send(None, BUILD.deployment(PLAIN)).contract
    stranger = Sender(operator.chain, development_account(2))
    for call in [*PAGED, ("share", 2025, [0, 2]), ("close", 2026)]:
        with pytest.raises(Reverted, match="only the operator"):
            stranger.send(address, BUILD.calldata(*call))
        operator.send(address, BUILD.calldata(*call))


def test_the_contract_works_out_the_inheritance_itself(operator):
    address = operator.send(None, BUILD.deployment(PLAIN)).contract
    operator.send(address, BUILD.calldata(*opening(A, B._replace(q=ONE // 5))))
    receipt = operator.send(address, BUILD.calldata(*report((0, 1, 100), (2, 0, 0))))
    shared = [fields["record"][:4] for name, fields in BUILD.events(receipt.logs) if name == "Shared"]
    assert shared == [(0, 25, 0, 250), (2, 50, 0, 350)]  # an estate of 75, shared 1 : 2


def settle_many(terms, basis, cohorts, page=PAGE, rpc=None):
    """The head, and the gas of each transaction, of a year in which every cohort is new and loses a member."""
    sender, gas = operator_of(rpc, None), []
    submit = sender.chain.submit
    sender.chain.submit = lambda raw: gas.append(submit(raw)) or gas[-1]
    books, ledger = Books(terms), Ledger(sender, terms, page=page)
    books.open([basis._replace(cohort=number, q=ONE // (2 + number)) for number in range(cohorts)])
    ledger.record(books.settle([ONE * 21 // 20] * terms.funds, [Deaths(n, 1, 10**22) for n in range(cohorts)]), ROOT)
    return ledger.close(), [receipt.gas for receipt in gas]


LARGE = A._replace(paid_in=4 * 10**16, premiums=10**15, new_units=4 * 10**22)


def test_two_thousand_cohorts_stay_under_the_gas_cap(fastest_chain):
    _, gas = settle_many(PLAIN, LARGE, 2000, rpc=fastest_chain)
    assert len(gas) == 2 + 3 * 16
    assert max(gas) <= MAX_GAS


@pytest.mark.parametrize(
    ("terms", "basis"),
    [
        (PLAIN._replace(funds=12, dividend=ONE // 9), LARGE._replace(portfolio=10**6 << 220, payout=Payout.DIVIDEND)),
        (CORRIDOR._replace(safety_share=ONE // 9), LARGE._replace(payout=Payout.RETIRING, first_annuity=5 * ONE)),
    ],
)
def test_the_dearest_full_pages_stay_under_the_gas_cap(terms, basis):
    assert max(settle_many(terms, basis, PAGE)[1]) <= MAX_GAS


def test_the_head_does_not_depend_on_the_paging():
    assert settle_many(PLAIN, LARGE, 5)[0] == settle_many(PLAIN, LARGE, 5, page=2)[0]


def test_blocks_repeat_on_the_embedded_chain():
    chains = [Embedded(), Embedded()]
    for chain in chains:
        Ledger(Sender(chain, development_account()), PLAIN).close()
    assert len({chain.web3.eth.get_block("latest")["hash"] for chain in chains}) == 1
    assert chains[0].time() == 1_700_000_002
