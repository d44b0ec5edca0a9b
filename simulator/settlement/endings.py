"""Sorts a period's deaths and surrenders into the ways out, and afterwards gives each of those members their due."""

from typing import NamedTuple

import numpy as np

from ledger.model.records import ONE, Basis, Endings, Opening, Sharing
from simulator.scenario.facts import Event, Facts
from simulator.settlement.arithmetic import EXACT, Column, used
from simulator.settlement.holdings import NOBODY, Bookings, Holdings
from simulator.settlement.shares import Amounts, Numbers, counts, equal_neighbours, split, sums


class Leavers(NamedTuple):
    """Members by number. The first two fields speak of the life that the account's q is for, which may be a widow's."""

    died: Numbers
    outlived: Numbers
    """Those who had the table's last age, and did not die."""
    spouse_died: Numbers
    ended: Numbers
    """Those whose holding ends, since nobody is left of them."""
    to_spouse: Numbers
    """The couples of whom only the spouse is left."""
    to_member: Numbers
    """The couples of whom only the member is left."""
    surrendered: Numbers


def sort_out(
    holdings: Holdings,
    accounts: Numbers,
    basis: Basis[Column],
    died: Numbers,
    spouse_died: Numbers,
    surrendered: Numbers,
) -> Leavers:
    """Return who leaves in which way.

    Whoever has the last age leaves in any case. A surrender lapses if the member has died in the same period.
    """

    def at_last_age(q: Amounts) -> Numbers:
        closing = accounts[q == ONE]
        return holdings.members_of(closing) if len(closing) else NOBODY

    # A widowed spouse holds on under the member's name, so their death is the one that ends the holding.
    was_widowed = holdings.widowed[spouse_died]
    died = np.sort(np.concatenate([died, spouse_died[was_widowed]]))
    spouse_died = np.sort(spouse_died[~was_widowed])
    outlived = np.setdiff1d(at_last_age(basis.q), died, assume_unique=True)

    gone = np.sort(np.concatenate([died, outlived]))
    spouse_gone = np.union1d(spouse_died, at_last_age(basis.spouse_q))
    in_couple = (basis.spouse_share > 0)[holdings.rows_in(accounts, gone)]
    leaves_spouse = in_couple & ~np.isin(gone, spouse_gone)
    return Leavers(
        died=died,
        outlived=outlived,
        spouse_died=spouse_died,
        ended=gone[~leaves_spouse],
        to_spouse=gone[leaves_spouse],
        to_member=np.setdiff1d(spouse_gone, gone, assume_unique=True),
        surrendered=np.setdiff1d(surrendered, gone) if len(surrendered) else NOBODY,
    )


def count(holdings: Holdings, accounts: Numbers, leavers: Leavers) -> Endings[Column]:
    """Return each account's totals, which is all that the books and the contract are told."""

    def number(members: Numbers) -> Amounts:
        return counts(holdings.rows_in(accounts, members), len(accounts))

    def units(members: Numbers) -> Amounts:
        return sums(holdings.rows_in(accounts, members), holdings.units[members], len(accounts))

    bereaved = np.isin(leavers.surrendered, leavers.to_member)
    return Endings(
        deaths=number(leavers.died),
        spouse_deaths=number(leavers.spouse_died),
        ended=number(leavers.ended),
        ended_units=units(leavers.ended),
        spouse_units=units(leavers.to_spouse),
        member_units=units(leavers.to_member),
        surrenders=number(leavers.surrendered),
        surrendered_units=units(leavers.surrendered[~bereaved]),
        surrendered_member_units=units(leavers.surrendered[bereaved]),
    )


def pay_out(
    holdings: Holdings,
    accounts: Numbers,
    leavers: Leavers,
    opening: Opening[Column],
    endings: Endings[Column],
    sharing: Sharing[Column],
) -> list[Bookings]:
    """Split what heirs and leavers get, and what couples keep. No other member's holding is touched."""
    _note_losses(holdings, accounts, leavers, opening, sharing)
    deaths = _book_deaths(holdings, accounts, leavers, sharing)
    survivors = _book_survivors(holdings, accounts, leavers, endings, sharing)
    paid = _shares(holdings, accounts, sharing.surrendered, leavers.surrendered)
    surrenders = holdings.book("surrender", leavers.surrendered, amounts=paid)
    holdings.present[leavers.ended] = False
    holdings.present[leavers.surrendered] = False
    holdings.widowed[leavers.to_spouse] = True
    return [*deaths, *survivors, surrenders]


def dated(bookings: Bookings, facts: Facts) -> Bookings:
    """Give the bookings of deaths and surrenders their dates. A widowed spouse's death is booked as the member's."""
    if facts.date is None or bookings.kind not in ("death", "spouse_death", "surrender"):
        return bookings
    own = facts.of_kind(Event[bookings.kind.upper()])
    if bookings.kind == "death":
        of_spouses = facts.of_kind(Event.SPOUSE_DEATH)
        own = Facts.joined([own, of_spouses.only(~np.isin(of_spouses.member, own.member))])
    dates = dict(zip(own.member.tolist(), own.column("date").tolist(), strict=True))
    return bookings._replace(dates=np.array([dates.get(member, 0) for member in bookings.members.tolist()], np.int64))


def _note_losses(
    holdings: Holdings, accounts: Numbers, leavers: Leavers, opening: Opening[Column], sharing: Sharing[Column]
) -> None:
    """Note the capital that each death or surrender takes from its member, in case it was reported in error."""
    dead = np.concatenate([leavers.ended, leavers.to_spouse])
    rows = holdings.rows_in(accounts, dead)
    units = holdings.units[dead]
    firsts, lengths = equal_neighbours(rows, units)
    held = EXACT.quotient(sharing.grown[rows[firsts]] * units[firsts], opening.units[rows[firsts]])
    holdings.last_capital[dead] = np.repeat(held, lengths)
    kept_by_spouses = EXACT.quotient(sharing.grown * sharing.spouse_kept, opening.units)
    holdings.last_capital[leavers.to_spouse] -= _shares(holdings, accounts, kept_by_spouses, leavers.to_spouse)
    taken = sharing.surrendered + sharing.surrender_costs
    holdings.last_capital[leavers.surrendered] = _shares(holdings, accounts, taken, leavers.surrendered)


def _book_deaths(holdings: Holdings, accounts: Numbers, leavers: Leavers, sharing: Sharing[Column]) -> list[Bookings]:
    """Book each life that has ended. If the holding ends with it, the booking has its units and what the heirs get."""
    to_heirs = sharing.bequests + sharing.death_benefits
    inheritances = _shares(holdings, accounts, to_heirs, leavers.ended) if used(to_heirs) else None
    deaths = holdings.book("death", leavers.died)
    exits = holdings.book("exit", leavers.outlived)
    for bookings in (deaths, exits):
        goes_on = np.isin(bookings.members, leavers.to_spouse)
        bookings.units[goes_on] = 0
        if inheritances is not None:
            places = np.searchsorted(leavers.ended, bookings.members[~goes_on])
            bookings.amounts[~goes_on] = inheritances[places]
    no_units = np.zeros(len(leavers.spouse_died), object)
    return [deaths, exits, holdings.book("spouse_death", leavers.spouse_died, no_units)]


def _book_survivors(
    holdings: Holdings, accounts: Numbers, leavers: Leavers, endings: Endings[Column], sharing: Sharing[Column]
) -> list[Bookings]:
    """Book the units that bereaved couples had, cut them to those that the survivor keeps, and book these."""
    to_spouse = holdings.book("to_spouse", leavers.to_spouse)
    to_member = holdings.book("to_member", leavers.to_member)

    # A member who is bereaved and surrenders in one period is paid from their own part of what is kept.
    also_surrenders = np.isin(leavers.to_member, leavers.surrendered)
    kept_by_leavers = EXACT.quotient(sharing.member_kept * endings.surrendered_member_units, endings.member_units)
    for members, kept in (
        (leavers.to_spouse, sharing.spouse_kept),
        (leavers.to_member[also_surrenders], kept_by_leavers),
        (leavers.to_member[~also_surrenders], sharing.member_kept - kept_by_leavers),
    ):
        holdings.units[members] = _shares(holdings, accounts, kept, members)
    survivors = np.concatenate([leavers.to_spouse, leavers.to_member])
    return [to_spouse, to_member, holdings.book("kept", survivors)]


def _shares(holdings: Holdings, accounts: Numbers, totals: Column, members: Numbers) -> Amounts:
    """Return each account's total, split among these members by their units."""
    if not used(totals):
        return np.zeros(len(members), object)
    return split(totals, holdings.rows_in(accounts, members), holdings.units[members])
