"""Refuses the facts of an opening that only the books can judge: by who is there, and by how an account is paid."""

import numpy as np

from ledger.model.periods import cohort_of
from ledger.model.records import Balance, Basis, Moves, Payout
from simulator.scenario.destinations import Roster
from simulator.scenario.facts import KINDS, NOBODY_ELSE, Amount, Effect, Event, Facts, events_where
from simulator.settlement.arithmetic import Column
from simulator.settlement.holdings import Flags, Holdings
from simulator.settlement.shares import Numbers

_MONEY_BACK = "its guarantee belongs to the whole cohort, and the other members' part of it would change"


def check_members(holdings: Holdings, facts: Facts, entrants: Numbers) -> None:
    """Refuse a fact for someone who is not in the pool at this opening, and a reinstatement of someone who is."""
    facts = facts.of_kind(*events_where(lambda kind: kind.effect is not Effect.NOTED))
    reinstates = facts.event == Event.REINSTATEMENT
    newcomers = np.concatenate([entrants, facts.member[reinstates]])

    def are_there(members: Numbers) -> Flags:
        return np.asarray(holdings.present[members] | np.isin(members, newcomers))

    lives_on = holdings.present[facts.member] & ~holdings.widowed[facts.member]
    facts.refuse(reinstates & lives_on, "is in the pool, so there is nothing to undo. Remove the row.")
    facts.refuse(
        ~are_there(facts.member),
        lambda row: f"has died or left by this opening. {KINDS[Event(facts.event[row])].if_gone}",
    )
    to = facts.column("to")
    facts.refuse(
        (to != NOBODY_ELSE) & ~are_there(to),
        "is to pass capital to someone who is not in the pool at this opening. If they have died or left, "
        "book a withdrawal, and pay it to them or their heirs. If they are new, let them enter at this opening.",
    )


def check_origins(holdings: Holdings, accounts: Numbers, last: Balance[Column], roster: Roster, facts: Facts) -> None:
    """Refuse to take capital from an account whose pension does not allow it. `last` has the closing balances."""
    facts = facts.only((_takes_capital(facts) | (facts.event == Event.AMENDMENT)) & holdings.present[facts.member])
    payout = last.payout[holdings.rows_in(accounts, facts.member)]
    places = cohort_of(holdings.account[facts.member]).tolist()
    has_money_back = np.array([roster.cohorts[place].money_back for place in places], bool)
    facts.refuse(
        payout == Payout.FUND,
        lambda row: (
            f"draws a pension from the corridor's fund, and so has no own capital for this {_noun(facts, row)}. "
            "Remove the row. It can be booked only up to the opening of the first pension."
        ),
    )
    facts.refuse(
        has_money_back & (payout == Payout.ANNUITY),
        lambda row: (
            f"draws a pension with money back, which allows no {_noun(facts, row)}: {_MONEY_BACK}. "
            "Remove the row. It can be booked only up to the opening of the first pension."
        ),
    )


def check_destinations(
    holdings: Holdings, accounts: Numbers, before: Balance[Column], basis: Basis[Column], facts: Facts
) -> None:
    """Refuse money for an account in which it would change the guarantee or the fixed dividend of the others."""
    brings_money = events_where(lambda kind: kind.amount in (Amount.POSITIVE, Amount.SIGNED) or kind.has_recipient)
    facts = facts.only(
        np.isin(facts.event, brings_money) & ((facts.column("amount") > 0) | (facts.column("share") > 0))
    )
    if not len(facts.member):
        return
    has_recipient = facts.column("to") != NOBODY_ELSE
    account = holdings.destination[np.where(has_recipient, facts.column("to"), facts.member)]
    rows = np.searchsorted(accounts, account)
    stays_in_account = has_recipient & (account == holdings.destination[facts.member])
    remedy = "Remove the row, and let the money enter under a name of its own, in a members file."
    facts.refuse(
        (basis.money_back[rows] != 0) & (before.payout[rows] == Payout.ANNUITY),
        lambda row: f"has a {_noun(facts, row)} into a pension with money back: {_MONEY_BACK}. {remedy}",
    )
    facts.refuse(
        (basis.payout[rows] == Payout.DIVIDEND) & (before.units[rows] > 0) & ~stays_in_account,
        lambda row: (
            f"has a {_noun(facts, row)} into a cohort that draws a fixed dividend. "
            f"Its members share that dividend, so theirs would change. {remedy}"
        ),
    )


def check_held_pensions(
    holdings: Holdings, accounts: Numbers, before: Balance[Column], moves: Moves[Column], stayers: Flags, facts: Facts
) -> None:
    """Refuse to sell so many units, at the opening at which they were bought, that others lose their held pension.

    The contract knows only totals. Where as many units go as an account had, it takes all members to be new, and fixes
    the pension anew. `stayers` marks the members who were in their account before this opening.
    """
    sales = facts.only(_takes_capital(facts))
    is_fixed_anew = (before.payout == Payout.ANNUITY) & (before.pension > 0) & (moves.units_out >= before.units)
    sells_new_units = ~stayers[sales.member] | (sales.column("amount") < 0)
    sales = sales.only(sells_new_units & is_fixed_anew[holdings.rows_in(accounts, sales.member)])
    if not len(sales.member):
        return
    others = np.setdiff1d(np.flatnonzero(stayers & (holdings.units > 0)), sales.member)
    sales.refuse(
        np.isin(holdings.account[sales.member], holdings.account[others]),
        lambda row: (
            f"has a {_noun(sales, row)} of capital that reaches their cohort only at this opening. As much would leave "
            "that cohort as it had, and its other members' pensions would be fixed anew in mid-year. "
            "Date the row after this opening, so that it takes effect at the next."
        ),
    )


def _takes_capital(facts: Facts) -> Flags:
    """Mark the withdrawals, the splits and the negative contributions."""
    return np.isin(facts.event, (Event.WITHDRAWAL, Event.SPLIT)) | (facts.column("amount") < 0)


def _noun(facts: Facts, row: int) -> str:
    noun = KINDS[Event(facts.event[row])].noun
    return f"negative {noun}" if facts.column("amount")[row] < 0 else noun
