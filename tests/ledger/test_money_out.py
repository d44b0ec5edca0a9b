"""Money out and a start in mid-year, in one account: the books and the contract against figures worked out by hand."""

import pytest

from ledger.chains.chain import operator
from ledger.chains.embedded import Embedded
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.formats.codec import figures
from ledger.formats.descriptions import FORMAT_3
from ledger.model.pension_changes import with_pension_changes
from ledger.model.records import (
    ONE,
    Balance,
    Basis,
    Books,
    Endings,
    Moves,
    Opened,
    Outcome,
    Payout,
    Reserves,
    Rule,
    Settled,
    Terms,
)
from simulator.errors import InputError
from simulator.settlement.arithmetic import EXACT
from simulator.settlement.checks import check_conserved, check_opening_size
from simulator.settlement.pool import columns_of
from simulator.settlement.transition import State, open_period, settle_period

ROOT = bytes(32)
M = 10**6
QUARTERLY = Terms(start_year=2025, periods_per_year=4)
CORRIDOR = QUARTERLY._replace(rule=Rule.CORRIDOR, cut_to=ONE, raise_to=ONE * 11 // 10)
WITH_DEDUCTIONS = CORRIDOR._replace(contribution_cost=ONE // 25, safety_share=ONE // 20)
ENTRY = Moves(entrants=2, paid_in=1000 * M, units_in=1000 * M)
SAVER = Basis(payout=Payout.SAVING, annuity=ONE)
ANNUITY = Basis(payout=Payout.ANNUITY, annuity=10 * ONE)
FUND = Basis(payout=Payout.FUND, annuity=10 * ONE, first_annuity=10 * ONE)


def only_row(record):
    return type(record)._make(int(column[0] if hasattr(column, "__len__") else column) for column in record)


def lived(terms, *periods, growth=ONE):
    """The books of each period, given its moves and its basis. The contract must arrive at the same."""
    ledger = Ledger.create(Outbox(operator(Embedded())), terms, format=FORMAT_3)
    state = State(terms.first_period, columns_of(Balance, [Balance()]), Reserves())
    history = []
    for moves, basis in periods:
        opened = open_period(EXACT, terms, state, columns_of(Moves, [moves]), columns_of(Basis, [basis]))
        check_opening_size(opened)
        outcome = Outcome(growth=(growth,), credit=ONE if opened.adjustment else 0)
        after, sharing = settle_period(EXACT, terms, opened, outcome, columns_of(Endings, [Endings()]))
        row = Settled(0, moves, basis, only_row(opened.opening), Endings(), only_row(sharing), only_row(after.balances))
        books = Books(state.period, terms, outcome, (row,), opened.adjustment, opened.adjustment and after.reserves)
        check_conserved(state, opened, books)
        ledger.open(terms, [Opened(0, moves, basis)], ROOT)
        history.append(ledger.settle(books, ROOT).books)
        state = after
    return history


def pensions(history):
    return [books.accounts[0].opening.pensions / M for books in history]


def test_a_held_pension_follows_the_capital_and_own_money_is_no_change_of_pension():
    """After a pension of 100, 900 are left. A third is taken out, and later as much is paid in as is there."""
    history = lived(
        QUARTERLY._replace(periods_skipped=1),
        (ENTRY, ANNUITY),
        (Moves(paid_out=270 * M, units_out=300 * M), ANNUITY),
        (Moves(paid_in=560 * M, units_in=700 * M), ANNUITY),
        (Moves(paid_out=490 * M, units_out=700 * M), ANNUITY._replace(annuity=7 * ONE)),
    )
    assert [str(books.period) for books in history] == ["2025-02", "2025-03", "2025-04", "2026-01"]
    assert pensions(history) == [100, 70, 140, 70]
    changes = [changes[0] for _, changes, _ in with_pension_changes(history)]
    assert [change.pension_index for change in changes] == [ONE] * 4
    assert [change.change for change in changes] == [None, None, None, ONE]

    row = dict(zip(FORMAT_3.pool_columns, figures.pool_row(history[1], ONE, FORMAT_3), strict=True))
    shown = [float(row[column]) for column in ("capital", "withdrawals", "pensions", "closing_capital")]
    assert shown == [900, 270, 70, 560]


def test_an_emptied_account_is_priced_anew_though_a_newcomer_sells_units_at_once():
    """All 900 leave. Then 400 buy units at another price, and a quarter of these is sold again."""
    moves = Moves(paid_out=(900 + 100) * M, units_out=(1000 + 10) * M, paid_in=400 * M, units_in=40 * M)
    assert pensions(lived(QUARTERLY, (ENTRY, ANNUITY), (moves, ANNUITY))) == [100, 30]


def test_a_fixed_dividend_falls_in_proportion():
    dividend = ANNUITY._replace(payout=Payout.DIVIDEND)
    terms = QUARTERLY._replace(dividend=ONE // 10)
    history = lived(terms, (ENTRY, dividend), (Moves(paid_out=450 * M, units_out=500 * M), dividend))
    assert pensions(history) == [100, 50]


def test_a_contribution_that_is_taken_back_undoes_its_costs_and_its_safety_share():
    paid = ENTRY._replace(premiums=200 * M, units_in=1182 * M)
    _, books = lived(WITH_DEDUCTIONS, (paid, SAVER), (Moves(premiums_back=100 * M, units_out=91 * M), SAVER))
    opening = books.accounts[0].opening
    assert (opening.capital, opening.contributions, opening.premium_costs) == (1091 * M, -95 * M, -4 * M)
    assert books.reserves.safety_reserve == 5 * M


def test_a_safety_share_that_the_reserve_has_lost_cannot_be_taken_back():
    paid = ENTRY._replace(premiums=200 * M, units_in=1182 * M)
    back = Moves(premiums_back=200 * M, units_out=364 * M)
    with pytest.raises(InputError, match="safety reserve no longer holds"):
        lived(WITH_DEDUCTIONS, (paid, SAVER), (back, SAVER), growth=ONE // 2)


def test_taking_back_a_millionth_too_much_is_refused_before_the_contract_sees_it():
    with pytest.raises(InputError, match="Take back a cent less"):
        lived(QUARTERLY, (ENTRY, SAVER), (Moves(premiums_back=1000 * M + 1, units_out=1000 * M), SAVER))


def test_a_lump_sum_can_leave_capital_that_is_about_to_join_the_fund():
    history = lived(CORRIDOR, (ENTRY, SAVER), (Moves(paid_out=300 * M, units_out=300 * M), FUND))
    assert pensions(history) == [0, 70]


def test_a_corridor_that_starts_in_mid_year_counts_its_year_from_there():
    first, second = lived(CORRIDOR._replace(periods_skipped=2), (ENTRY, FUND), (Moves(), FUND), growth=ONE * 11 // 10)
    assert [books.accounts[0].opening.repriced for books in (first, second)] == [1, 0]
    assert second.reserves.year_growth == ONE * 121 // 100


def test_format_3_does_not_admit_an_index_that_is_blind_to_a_total_loss():
    history = lived(QUARTERLY, (ENTRY, ANNUITY), (Moves(units_out=1000 * M), ANNUITY), growth=0)
    _, cohorts = figures.tables(QUARTERLY, history, [{"name": "all", "birth_year": 1950}], FORMAT_3)
    assert [float(row[cohorts.columns.index("pension_index")]) for row in cohorts.rows] == [1, 0]
    assert not list(cohorts.earlier_rows)
