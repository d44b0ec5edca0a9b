"""Sorts a period's deaths and surrenders into the ways out, and afterwards gives each of those members their due."""

from typing import NamedTuple

import numpy as np

from ledger.model.records import ONE, Basis, Endings, Sharing
from simulator.settlement.arithmetic import EXACT, Column, used
from simulator.settlement.holdings import NOBODY, Bookings, Holdings
from simulator.settlement.shares import Amounts, Numbers, counts, split, sums


class Leavers(NamedTuple):
    """Members by number. The first two speak of the life that the account's q is for, which may be a widow's."""

    died: Numbers
    outlived: Numbers
    spouse_died: Numbers
    ended: Numbers
    to_spouse: Numbers
    to_member: Numbers
    surrendered: Numbers


def sort_out(
    holdings: Holdings,
    accounts: Numbers,
    basis: Basis[Column],
    died: Numbers,
    spouse_died: Numbers,
    surrendered: Numbers,
) -> Leavers:
    """Whoever has the last age leaves in any case. A surrender lapses if the member has died in the same period."""

    def at_last_age(q: Amounts) -> Numbers:
        closing = accounts[q == ONE]
        return np.flatnonzero(holdings.present & np.isin(holdings.account, closing)) if len(closing) else NOBODY

    widowed = holdings.widowed[spouse_died]
    died, spouse_died = np.sort(np.concatenate([died, spouse_died[widowed]])), np.sort(spouse_died[~widowed])
    outlived = np.setdiff1d(at_last_age(basis.q), died, assume_unique=True)
    gone, spouse_gone = np.sort(np.concatenate([died, outlived])), np.union1d(spouse_died, at_last_age(basis.spouse_q))
    in_couple = (basis.spouse_share > 0)[np.searchsorted(accounts, holdings.account[gone])]
    alone = in_couple & ~np.isin(gone, spouse_gone)
    to_member, surrendered = (
        np.setdiff1d(spouse_gone, gone, assume_unique=True),
        np.setdiff1d(surrendered, gone) if len(surrendered) else NOBODY,
    )
    return Leavers(died, outlived, spouse_died, gone[~alone], gone[alone], to_member, surrendered)


def count(holdings: Holdings, accounts: Numbers, leavers: Leavers) -> Endings[Column]:
    """Each account's totals, which is all that the books and the contract are told."""

    def number(members: Numbers) -> Amounts:
        return counts(np.searchsorted(accounts, holdings.account[members]), len(accounts))

    def units(members: Numbers) -> Amounts:
        return sums(np.searchsorted(accounts, holdings.account[members]), holdings.units[members], len(accounts))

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
    holdings: Holdings, accounts: Numbers, leavers: Leavers, endings: Endings[Column], sharing: Sharing[Column]
) -> list[Bookings]:
    """Split what heirs and leavers get, and what couples keep. No other member's holding is touched."""

    def shares(totals: Column, members: Numbers) -> Amounts:
        if not used(totals):
            return np.zeros(len(members), object)
        return split(totals, np.searchsorted(accounts, holdings.account[members]), holdings.units[members])

    to_heirs = sharing.bequests + sharing.death_benefits
    heirs = shares(to_heirs, leavers.ended) if used(to_heirs) else None
    changes = []
    for kind, members in (("death", leavers.died), ("exit", leavers.outlived)):
        changes.append(entries := holdings.book(kind, members))
        goes_on = np.isin(members, leavers.to_spouse)
        entries.units[goes_on] = 0
        if heirs is not None:
            entries.amounts[~goes_on] = heirs[np.searchsorted(leavers.ended, members[~goes_on])]
    changes.append(holdings.book("spouse_death", leavers.spouse_died, np.zeros(len(leavers.spouse_died), object)))
    changes += [holdings.book("to_spouse", leavers.to_spouse), holdings.book("to_member", leavers.to_member)]

    leaving = np.isin(leavers.to_member, leavers.surrendered)
    leavers_keep = EXACT.quotient(sharing.member_kept * endings.surrendered_member_units, endings.member_units)
    for members, kept in (
        (leavers.to_spouse, sharing.spouse_kept),
        (leavers.to_member[leaving], leavers_keep),
        (leavers.to_member[~leaving], sharing.member_kept - leavers_keep),
    ):
        holdings.units[members] = shares(kept, members)
    changes.append(holdings.book("kept", np.concatenate([leavers.to_spouse, leavers.to_member])))
    paid = shares(sharing.surrendered, leavers.surrendered)
    changes.append(holdings.book("surrender", leavers.surrendered, amounts=paid))
    holdings.present[leavers.ended] = holdings.present[leavers.surrendered] = False
    holdings.widowed[leavers.to_spouse] = True
    return changes
