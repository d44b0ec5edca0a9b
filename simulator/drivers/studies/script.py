"""What a history does to the members. Who is where is the same on all paths, so one run finds it out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator.drivers.engine import SimulatedPeriod, simulate
from simulator.drivers.studies.members import Fates
from simulator.events.world import during
from simulator.scenario import Event, Facts, Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement.holdings import NOBODY
from simulator.settlement.shares import Numbers

_SMALL_SHARE = ONE // 10**6
_SMALL_AMOUNT = 1


class Scene(NamedTuple):
    """What happens to the members in one period."""

    placed: Numbers = NOBODY
    """Those who enter, come back or change account at the opening."""
    accounts: Numbers = NOBODY
    """Where each of these then is."""
    entrants: Numbers = NOBODY
    accepted: Numbers = NOBODY
    """Those whose premium rises."""
    fates: Fates = Fates()


class Script(NamedTuple):
    """A history's course. A period without a scene has nobody in the pool."""

    scenes: dict[Period, Scene]
    roster: Roster
    """With the cohorts that only the history's members move to."""


def rehearse(scenario: Scenario, history: Facts) -> Script:
    """Run the scenario once, and note what happens to whom. This also refuses the facts that no path could book."""
    takes_back = history.column("amount") < 0
    taken_back = np.zeros(len(scenario.members), object)
    scenes = {}
    for step in simulate(replace(scenario, history=_modest(history))):
        period = step.events.period
        scenes[period] = _scene(step)
        due = history.only(takes_back & during(period, history.time))
        np.add.at(taken_back, due.member, -due.column("amount") - _SMALL_AMOUNT)
        due.refuse(
            taken_back[due.member] > step.pool.holdings.contributed[due.member],
            "has negative contributions of more than was paid for them. Correct the amount.",
        )
    return Script(scenes=scenes, roster=step.pool.roster)


def _modest(history: Facts) -> Facts:
    """Return the history with very little in place of each amount that leaves, which only some paths may cover."""
    amounts = history.column("amount")
    takes_amount = np.isin(history.event, (Event.WITHDRAWAL, Event.SPLIT)) & (amounts > 0)
    return replace(
        history,
        amount=np.where(takes_amount, 0, np.maximum(amounts, -_SMALL_AMOUNT)),
        share=np.where(takes_amount, _SMALL_SHARE, history.column("share")),
    )


def _scene(step: SimulatedPeriod) -> Scene:
    """Read a period's scene from its bookings."""
    bookings = step.settlement.bookings

    def members(*kinds: str) -> Numbers:
        return np.concatenate([NOBODY, *(booked.members for booked in bookings if booked.kind in kinds)])

    placings = [booked for booked in bookings if booked.kind in ("arrive", "entry", "reinstatement")]
    placed, first = np.unique(np.concatenate([booked.members for booked in placings]), return_index=True)
    fates = Fates(
        ended=np.setdiff1d(members("death", "exit"), members("to_spouse")),
        to_spouse=members("to_spouse"),
        to_member=members("to_member"),
        surrendered=members("surrender"),
    )
    return Scene(
        placed=placed,
        accounts=np.concatenate([booked.accounts for booked in placings])[first],
        entrants=members("entry"),
        accepted=step.events.members(Event.ACCEPT),
        fates=fates,
    )
