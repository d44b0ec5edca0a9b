"""Tells the validator of facts what an operated pool's books say of the members in a file."""

from functools import partial

import numpy as np

from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.facts.known import Known, Occurrence
from simulator.inputs.facts.placing import PlacedRows
from simulator.scenario.facts import KINDS, Event
from simulator.scenario.timing import NEVER, Numbers
from simulator.settlement.holdings import Flags


def known_from_pool(
    rows: PlacedRows, pool: OpenPool, now: Period, returning: Numbers, held_elsewhere: Numbers
) -> Known:
    """Return what the pool's books say of each row's member.

    Other files of the same settlement reinstate the `returning`, and put on hold those who are `held_elsewhere`.
    """
    scenario = pool.bookkeeper.scenario
    holdings = pool.bookkeeper.holdings
    cohorts = pool.bookkeeper.roster.cohorts
    opened = pool.current
    basis = opened.state.basis
    accounts = holdings.account[rows.member]
    places = cohort_of(accounts)
    widowed = holdings.widowed[rows.member]
    in_couple = np.isin(accounts, opened.accounts[basis.spouse_share > 0])
    is_closing = np.isin(accounts, opened.accounts[basis.q == ONE])
    is_back = np.isin(rows.member, returning)
    has_left = ~holdings.present[rows.member] & (pool.particulars.entry[rows.member] <= now.serial) & ~is_back
    widowed = widowed & ~is_back
    return Known(
        sections={kind.needs for kind in KINDS.values() if kind.needs and getattr(scenario, kind.needs) is not None},
        most_refusals=None if scenario.dynamics is None else scenario.dynamics.accept.most_refusals,
        entry=pool.particulars.entry[rows.member],
        first_pension=pool.first_pensions(accounts),
        pays_premium=holdings.has_premium[rows.member],
        has_classes=np.array([cohort.has_classes for cohort in cohorts], bool)[places],
        has_record=pool.particulars.expiry[rows.member] > 0,
        last_year=np.full(len(accounts), NEVER),
        # Of those who have left, the books no longer say whether they had a spouse. That they have left is the fault.
        spouses_last_year=np.where(in_couple | widowed | has_left, NEVER, 0),
        at_last_age=is_closing & ~widowed,
        spouse_at_last_age=is_closing & widowed,
        last_period=np.where(is_closing, now.serial, NEVER * rows.per_year),
        refusals=pool.particulars.refusals[rows.member],
        is_held=np.isin(rows.member, [*pool.holds.members, *held_elsewhere]),
        occurrence=partial(_occurrence, rows, pool, has_left, widowed),
    )


def _occurrence(rows: PlacedRows, pool: OpenPool, has_left: Flags, widowed: Flags, event: Event) -> Occurrence:
    """Return for whom an earlier settlement has booked this fact.

    The facts of one file are booked together, so their order among themselves is not held against them.
    """
    if event is Event.DEATH:
        has_had = widowed & ~has_left
    elif event is Event.SURRENDER:  # The books do not say in which way somebody has left.
        has_had = has_left & ~rows.where(lambda kind: kind.after_leaving)
    elif event is Event.HEALTH:
        in_this_file = np.isin(rows.member, rows.member[rows.are(Event.HEALTH)])
        has_had = in_this_file | (pool.particulars.expiry[rows.member] > 0)
    else:
        has_had = np.zeros(len(has_left), bool)
    source = "as an earlier settlement booked" if rows.now == pool.period else "by the end of the settled period"
    return Occurrence(time=np.where(has_had, -np.inf, np.inf), source=lambda _: source)
