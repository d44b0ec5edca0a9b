"""The books of the period that is open, as far as an audit can know them.

The contract has been told the moves and the basis, and works out the pensions only when it settles. Until then they are
taken as the register states them, under the opening's root. The simulator's check `opening` works them out.
"""

from collections.abc import Mapping, Sequence

from ledger.figures import Directory
from ledger.formats.codec.figures import account_figures
from ledger.formats.codec.logs import RecordedOpening
from ledger.model.entries import AccountFigures
from ledger.model.records import ONE, Balance, Books, Moves, Opened, Opening, Payout, Rule, Terms
from ledger.register.opening import opening_books
from ledger.register.reader import read_figures


def open_books(
    opening: RecordedOpening, last_balances: Mapping[int, Balance[int]], stored_figures: object, directory: Directory
) -> tuple[Books, Sequence[AccountFigures]]:
    """Return the books of an opening, and the figures that its root must commit to."""
    stated = _by_account(read_figures(stored_figures) or [])
    openings = [
        _opening(opening.terms, row, last_balances.get(row.account) or Balance(), stated.get(row.account))
        for row in opening.accounts
    ]
    books = opening_books(opening.period, opening.terms, opening.accounts, openings, adjustment=None)
    in_fund = {row.account for row in opening.accounts if row.basis.payout == Payout.FUND}
    figures = []
    for ours in account_figures(books, directory, {}):
        if ours.account in in_fund and ours.account in stated:  # Its worth depends on the fund's adjustment.
            theirs = stated[ours.account]
            figures.append(ours.at_opening()._replace(worth=theirs.worth, slack=theirs.slack))
        else:
            figures.append(ours.at_opening())
    return books, figures


def _by_account(figures: Sequence[AccountFigures]) -> dict[int, AccountFigures]:
    """Return those figures that have numbers where the audit takes them as stated."""
    return {
        each.account: each
        for each in figures
        if all(type(n) is int for n in (each.account, each.capital, each.pensions, each.slack))
        and all(n is None or type(n) is int for n in (each.costs, each.worth))
    }


def _opening(terms: Terms, row: Opened, before: Balance[int], stated: AccountFigures | None) -> Opening[int]:
    """Return an account after the opening. The corridor moves capital between accounts, so there it is as stated."""
    moves = row.moves
    capital = before.capital + _money_added(terms, moves)
    if stated and terms.rule == Rule.CORRIDOR:
        capital = stated.capital
    return Opening(
        alive=before.alive + moves.entrants + moves.moved_members,
        capital=capital,
        units=before.units + moves.units_in - moves.units_out,
        pension=0,
        guarantee=0,
        repriced=0,
        contributions=0,
        premium_costs=_premium_costs(terms, moves.premiums) - _premium_costs(terms, moves.premiums_back),
        pensions=stated.pensions if stated else 0,
        costs=(stated.costs or 0) if stated else 0,
    )


def _premium_costs(terms: Terms, premiums: int) -> int:
    return premiums * terms.contribution_cost // ONE


def _money_added(terms: Terms, moves: Moves[int]) -> int:
    """Return what an opening adds to an account's capital, which may be less than nothing."""

    def net(premiums: int) -> int:
        return premiums - premiums * terms.safety_share // ONE - _premium_costs(terms, premiums)

    return moves.paid_in + moves.moved_capital - moves.paid_out + net(moves.premiums) - net(moves.premiums_back)
