"""The members of a scenario without a history. Each path has deaths, surrenders and illnesses of its own."""

from functools import partial

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import Balance, Basis, Endings, Moves, Terms
from simulator.drivers.studies.destinations import Destinations
from simulator.drivers.studies.event_schedule import EventSchedule
from simulator.drivers.studies.members import Fates, IndividualMembers
from simulator.events.membership import offer
from simulator.events.world import Flags
from simulator.scenario import Dynamics, Event, Scenario
from simulator.settlement.arithmetic import Column, used
from simulator.settlement.holdings import NOBODY
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState


class DrawnMembers(IndividualMembers):
    """Members whose events an `EventSchedule` has drawn."""

    def __init__(
        self,
        scenario: Scenario,
        cohorts: Destinations,
        terms: Terms,
        batch: range,
        schedule: EventSchedule | None = None,
    ) -> None:
        super().__init__(scenario, len(cohorts.in_couple), terms, len(batch))
        self.schedule = schedule or EventSchedule(scenario, batch)
        self._widowed = np.zeros(len(self._destination), bool)
        self._cohorts = cohorts
        self._moving = NOBODY
        self._savers = np.flatnonzero(scenario.members.premium > 0)
        self._refusals = np.zeros((len(self._savers), len(batch)), np.int64)

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Move holders to their destinations, let entrants in, and take the premiums."""
        scenario = self._scenario
        self.holdings.turn_to(accounts)
        if scenario.dynamics and period.begins_year:
            self._raise_premiums(scenario.dynamics, period)
        moves, rate = self._move(self._moving, before, basis)
        if self._terms.starts_year(period):
            moves = self._let_in(np.flatnonzero(scenario.members.entry_year == period.year), moves, rate)
        return self._take_premiums(period, basis, moves, rate)

    def endings(self, opened: OpenState) -> Endings[Column]:
        """Take out the holders who die or surrender, and plan the moves of the next opening."""
        endings = super().endings(opened)
        self._plan_moves(opened.period)
        return endings

    def _fates_in(self, opened: OpenState) -> Fates:
        died = self._present(Event.DEATH, opened.period)
        spouse_died = self._present(Event.SPOUSE_DEATH, opened.period)
        dead_widows = spouse_died[self._widowed[spouse_died]]
        surrendered = self._leavers(opened.period, died, dead_widows)
        if not (used(opened.basis.spouse_share) or len(spouse_died)):
            return Fates(ended=died, surrendered=surrendered)
        lost_spouse = spouse_died[self._couples(spouse_died)]
        leaves_spouse = self._couples(died) & ~_among(died, lost_spouse)
        return Fates(
            ended=np.concatenate([died[~leaves_spouse], dead_widows]),
            to_spouse=died[leaves_spouse],
            to_member=lost_spouse[~_among(lost_spouse, died)],
            surrendered=surrendered,
        )

    def _leavers(self, period: Period, died: Numbers, dead_widows: Numbers) -> Numbers:
        """Return the holders who surrender. A death goes first, and a surrender counts only for a saver."""
        leavers = self._present(Event.SURRENDER, period)
        leavers = leavers[~_among(leavers, died) & ~_among(leavers, dead_widows)]
        return leavers[period.serial < self._cohorts.first_pension[cohort_of(self.holdings.account[leavers])]]

    def _present(self, event: Event, period: Period) -> Numbers:
        """Return in order the holders who have this event in this period, and are still in the pool."""
        due = self.schedule.due(event, period)
        return due[self.holdings.present[due]]

    def _couples(self, holders: Numbers) -> Flags:
        """Say for each holder whether they are in an account of couples."""
        return self._cohorts.in_couple[cohort_of(self.holdings.account[holders])]

    def _raise_premiums(self, option: Dynamics, period: Period) -> None:
        """Offer the savers this year's increase, and raise the premiums of those who accept."""
        holders = self._on_all_paths(self._savers).reshape(-1, self._paths)
        before_pension = period.serial < self._cohorts.first_pension[self._bound_for(holders)]
        saving = self.holdings.present[holders] & before_pension
        contract_year = period.year - self._scenario.members.entry_year[self._savers, None] + np.int64(1)
        decide = partial(self.schedule.decisions, period.year, self._savers)
        accepted, _ = offer(option, saving, contract_year, self._refusals, decide)
        self.holdings.raise_premiums(self.holdings.group(holders[accepted]), 1 + option.rate)

    def _bound_for(self, holders: Numbers) -> Numbers:
        """Return the cohort of each holder's destination."""
        return cohort_of(self._destination[holders])

    def _redirect(self, holders: Numbers, places: Numbers) -> None:
        """Give holders a destination in these cohorts, in the same class of health."""
        self._destination[holders] = account_number(places, class_of(self._destination[holders]))

    def _plan_moves(self, period: Period) -> None:
        """Set the destinations that follow from a period's deaths in couples, health records and deletions."""
        fates = self._fates
        cohorts = self._cohorts
        following = period.after()
        self._widowed[fates.to_spouse] = True
        for bereaved, alone in ((fates.to_spouse, cohorts.spouse_alone), (fates.to_member, cohorts.member_alone)):
            self._redirect(bereaved, alone.of(self._bound_for(bereaved), following))
        recorded = self._present(Event.HEALTH, period)
        deleted = self._present(Event.DELETION, period)
        for holders, health_class in ((recorded, HealthClass.IMPAIRED), (deleted, HealthClass.STANDARD)):
            self._destination[holders] = account_number(
                cohort_of(self._destination[holders].astype(np.int64)), health_class
            )
        self._moving = np.concatenate([fates.to_spouse, fates.to_member, recorded, deleted])


def _among(holders: Numbers, others: Numbers) -> Flags:
    """Mark the holders who are among the others, which are in order. It is much faster than `np.isin`."""
    return others.searchsorted(holders, "left") < others.searchsorted(holders, "right")
