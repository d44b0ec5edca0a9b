"""Starts the paths of a study from the books of an operated pool."""

from dataclasses import replace

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, cohort_of
from ledger.model.records import ONE, Adjustment, Balance, Basis, Moves, Reserves, Terms
from simulator.drivers.studies.destinations import Destinations
from simulator.drivers.studies.drawn_members import DrawnMembers
from simulator.drivers.studies.event_schedule import EventSchedule
from simulator.scenario import MONEY, Scenario
from simulator.scenario.carried import CarriedBooks
from simulator.settlement.arithmetic import Column
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState

_KEPT = ("capital", "pension", "guarantee", "pensions", "costs")
"""The money of an opening that the books have fixed. Units are the study's own."""


class CarriedMembers(DrawnMembers):
    """Members who enter in the health class that they have, and go on with their contract where it stands."""

    def __init__(
        self,
        scenario: Scenario,
        books: CarriedBooks,
        cohorts: Destinations,
        terms: Terms,
        batch: range,
        schedule: EventSchedule | None = None,
    ) -> None:
        super().__init__(scenario, cohorts, terms, batch, schedule)
        impaired = self._on_all_paths(np.flatnonzero(books.impaired))
        self._destination[impaired] = account_number(cohort_of(self._destination[impaired]), HealthClass.IMPAIRED)
        self._refusals[:] = books.refusals[self._savers, None]
        self._after_entry = replace(scenario, members=replace(scenario.members, entry_year=books.member_since))

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Return the moves. Once the members are in, their contract years count from their true entry."""
        moves = super().moves(period, accounts, before, basis)
        self._scenario = self._after_entry
        return moves


def as_booked(opened: OpenState, accounts: Numbers, books: CarriedBooks, paths: int) -> OpenState:
    """Return the first opening with the pensions, guarantees and reserves of the books in place of new ones."""
    rows = accounts.searchsorted(list(books.openings))
    columns = {}
    for name in _KEPT:
        column = getattr(opened.opening, name) + np.zeros((len(accounts), paths))
        column[rows] = np.array([getattr(opening, name) / MONEY for opening in books.openings.values()])[:, None]
        columns[name] = column
    opened = opened._replace(opening=opened.opening._replace(**columns))
    if books.adjustment is None:
        return opened

    def on_all_paths(figure: int, unit: int = MONEY) -> Column:
        return np.full(paths, figure / unit)

    reserves = Reserves(
        credited=on_all_paths(books.reserves.credited, ONE),
        savers_reserve=on_all_paths(books.reserves.savers_reserve),
        safety_reserve=on_all_paths(books.reserves.safety_reserve),
        safety_fed=on_all_paths(books.reserves.safety_fed),
        year_growth=on_all_paths(books.reserves.year_growth, ONE),
    )
    adjustment = Adjustment(
        fund=on_all_paths(books.adjustment.fund),
        liabilities=on_all_paths(books.adjustment.liabilities, MONEY * ONE),
        funding_ratio=on_all_paths(books.adjustment.funding_ratio, ONE),
        factor=on_all_paths(books.adjustment.factor, ONE),
        savers_capital=on_all_paths(books.adjustment.savers_capital),
        reserve_released=on_all_paths(books.adjustment.reserve_released),
        safety_released=on_all_paths(books.adjustment.safety_released),
    )
    return opened._replace(reserves=reserves, adjustment=adjustment)
