"""What a history does to the members. Who is where is the same on all paths, so one run finds it out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator.drivers.engine import SimulatedPeriod, simulate
from simulator.drivers.studies.members import Fates
from simulator.scenario import Event, Facts, Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement.holdings import NOBODY
from simulator.settlement.shares import Numbers

_SMALL_SHARE = ONE // 10**6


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
    # Whether capital covers an amount differs from path to path, so here each takes a small share in its place.
    takes_amount = np.isin(history.event, (Event.WITHDRAWAL, Event.SPLIT)) & (history.column("amount") > 0)
    modest = replace(
        history,
        amount=np.where(takes_amount, 0, history.column("amount")),
        share=np.where(takes_amount, _SMALL_SHARE, history.column("share")),
    )
    scenes = {}
    for step in simulate(replace(scenario, history=modest)):
        scenes[step.events.period] = _scene(step)
    return Script(scenes=scenes, roster=step.pool.roster)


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
