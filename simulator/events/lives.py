"""The process that draws deaths.

Each life has an exponential threshold, and dies when its cumulative hazard passes it. That is exact, gives the same
deaths for any length of period, and lets another process change the hazard at any time. A period's deaths are emitted
at its end, with their exact times.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from ledger.model.periods import Period
from simulator import portable
from simulator.events.streams import stream
from simulator.events.world import Numbers, Phase, Times, World
from simulator.mortality import Health
from simulator.mortality.health_basis import healthy_forces
from simulator.scenario import Cohort, Event, Scenario
from simulator.scenario.destinations import spouse_alone
from simulator.scenario.futures import mortality_factors
from simulator.scenario.rates import cohort_forces, cohort_rates

_NEWTON_STEPS = 60


class _Living(NamedTuple):
    """The lives that are in the pool, as columns."""

    members: Numbers
    cohorts: NDArray[np.int32]
    hazard_left: Times
    """What remains of each one's threshold."""

    def only(self, rows: NDArray[np.bool_]) -> "_Living":
        return _Living(members=self.members[rows], cohorts=self.cohorts[rows], hazard_left=self.hazard_left[rows])


def mortality(world: World, event: Event, onset: Times | None) -> ProcessGenerator:
    """Emit the deaths of members or of spouses, by the actual table, whose force is constant within a year of age.

    `onset` has the time at which each member falls ill, if the scenario has health events.
    """
    scenario = world.scenario
    cohorts = lives_of(scenario, event)
    is_alive = world.spouse_lives if event == Event.SPOUSE_DEATH else world.member_lives
    forces = actual_forces(scenario, cohorts)
    birth_years = np.array([cohort.birth_year for cohort in cohorts])
    thresholds = death_thresholds(scenario, event)
    living = _Living(members=np.empty(0, np.int64), cohorts=np.empty(0, np.int32), hazard_left=np.empty(0))
    for period in world.periods():
        yield world.turn(period, Phase.MORTALITY)
        entrants = world.events.members(Event.ENTRY)
        if len(entrants):
            living = _Living(
                members=np.concatenate([living.members, entrants]),
                cohorts=np.concatenate([living.cohorts, scenario.members.cohort[entrants]]),
                hazard_left=np.concatenate([living.hazard_left, thresholds[entrants]]),
            )
        dead = []
        times = []
        staying = is_alive[living.members]
        yearly_force = forces[period.year - scenario.start_year] * (world.level or 1)
        for start, end, force in _stretches(world, period, yearly_force, ages=period.year - birth_years):
            living = living.only(staying)
            ill_from = None if onset is None else onset[living.members]
            dying, when, left = live(scenario.health, start, end, force[living.cohorts], living.hazard_left, ill_from)
            living = living._replace(hazard_left=left)
            dead.append(living.members[dying])
            times.append(when)
            staying = ~dying
        world.emit(event, np.concatenate(dead), np.concatenate(times))
        is_alive[world.events.members(event)] = False


def kinds_of_death(scenario: Scenario) -> list[Event]:
    """Return the deaths of members and, if there are any, those of spouses."""
    has_couples = any(cohort.spouse for cohort in scenario.cohorts)
    return [Event.DEATH, Event.SPOUSE_DEATH] if has_couples else [Event.DEATH]


def lives_of(scenario: Scenario, event: Event) -> list[Cohort]:
    """Return for each cohort the lives that this kind of death ends."""
    if event != Event.SPOUSE_DEATH:
        return list(scenario.cohorts)
    return [spouse_alone(cohort, cohort.spouse) if cohort.spouse else cohort for cohort in scenario.cohorts]


def death_thresholds(scenario: Scenario, event: Event) -> Times:
    """Draw the cumulative hazard at which each member, or each member's spouse, dies."""
    draws = stream(scenario.seed, "spouse mortality" if event == Event.SPOUSE_DEATH else "mortality")
    return draws.standard_exponential(len(scenario.members))


def actual_forces(scenario: Scenario, cohorts: Sequence[Cohort]) -> NDArray[np.float64]:
    """Return the force of mortality of the healthy, by year and cohort. It is infinite at a cohort's last age."""
    forces = np.zeros((scenario.years, len(cohorts)))
    for place, cohort in enumerate(cohorts):
        if scenario.health is not None and scenario.cohorts[place].has_classes:
            late = scenario.periods_before_entry(cohort) / scenario.periods_per_year
            yearly = healthy_forces(scenario.health, cohort_rates(cohort, cohort.actual), late)
        else:
            yearly = cohort_forces(cohort, cohort.actual)
        yearly = yearly[max(scenario.start_year - cohort.entry_year, 0) :]  # An operated pool's cohort has a past.
        from_entry = forces[max(cohort.entry_year - scenario.start_year, 0) :, place]
        from_entry[: len(yearly)] = yearly[: len(from_entry)]
    return forces * mortality_factors(scenario.stress, scenario.start_year, scenario.years)[:, None]


def _stretches(world: World, period: Period, force: Times, ages: Numbers) -> Iterator[tuple[float, float, Times]]:
    """Yield the parts of a period between the starts and ends of shocks, with each cohort's force in them."""
    shocks = [shock for shock in world.shocks if shock.start < period.end and shock.end > period.start]
    edges = {period.start, period.end}
    for shock in shocks:
        edges.update(time for time in (shock.start, shock.end) if period.start < time < period.end)
    for start, end in pairwise(sorted(edges)):
        scaled = force.copy()
        for shock in shocks:
            if shock.start <= start < shock.end:
                scaled[(ages >= shock.from_age) & np.isfinite(force)] *= shock.factor
        yield start, end, scaled


def live(
    health: Health | None, start: float, end: float, force: Times, left: Times, onset: Times | None
) -> tuple[NDArray[np.bool_], Times, Times]:
    """Return who dies in a stretch of time, when each of them does, and what is `left` of everyone's threshold."""
    hazard = force * (end - start)
    ill: Numbers = np.empty(0, np.int64)
    if health is not None and onset is not None:
        ill = np.flatnonzero((onset < end) & np.isfinite(force))
        ill_since = np.maximum(onset[ill], start)
        time_healthy = ill_since - start
        weighted_time_ill = health.factor_integral(ill_since - onset[ill], end - onset[ill])
        hazard[ill] = force[ill] * (time_healthy + weighted_time_ill)

    dying = hazard > left
    threshold = left[dying]
    rate = force[dying]
    if_healthy = start + threshold / rate
    when = np.minimum(if_healthy, np.nextafter(end, 0))
    if health is not None and onset is not None and len(ill):
        dies_ill = np.isfinite(rate) & (onset[dying] < when)
        sooner = _sooner(health, start, if_healthy[dies_ill], onset[dying][dies_ill])
        when[dies_ill] = np.minimum(sooner, when[dies_ill])
    # At the last age, where the force is infinite, the threshold spreads the deaths evenly over the year.
    at_last_age = np.isinf(rate)
    year_ends = np.nextafter(np.floor(start) + 1, 0)
    rest_of_year = np.floor(start) + 1 - start
    spread = start - rest_of_year * portable.expm1(-threshold[at_last_age])
    when[at_last_age] = np.minimum(spread, year_ends)
    return dying, when, left - hazard


def _sooner(health: Health, start: float, if_healthy: Times, onset: Times) -> Times:
    """Return when the ill use up the hazard that would have lasted a healthy life until `if_healthy`.

    The cumulative hazard is concave after the onset, so Newton's method rises to the root from the left.
    """
    since = np.maximum(onset, start)
    duration_at_start = since - onset
    needed = if_healthy - since
    duration = duration_at_start
    for _ in range(_NEWTON_STEPS):
        step = (needed - health.factor_integral(duration_at_start, duration)) / health.factor(duration)
        duration = duration + step
        if not (step > 1e-12).any():
            break
    return onset + duration
