"""The process that draws deaths.

Each life has an exponential threshold, and dies when its cumulative hazard passes it. That is exact, gives the same
deaths for any length of period, and lets another process change the hazard at any time. A period's deaths are emitted
at its end, with their exact times.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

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
from simulator.scenario.rates import cohort_forces, cohort_rates

_NEWTON_STEPS = 60


def mortality(world: World, event: Event, onset: Times | None) -> ProcessGenerator:
    """The deaths of members or of spouses, by the actual table, whose force is constant within a year of age."""
    scenario, kinds = world.scenario, lives_of(world.scenario, event)
    lives = world.spouse_lives if event == Event.SPOUSE_DEATH else world.member_lives
    forces, birth_years = actual_forces(scenario, kinds), np.array([cohort.birth_year for cohort in kinds])
    thresholds = death_thresholds(scenario, event)
    living, cohorts, left = np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0)
    for period in world.periods():
        yield world.turn(period, Phase.MORTALITY)
        if len(entrants := world.events.members(Event.ENTRY)):
            living = np.concatenate([living, entrants])
            cohorts = np.concatenate([cohorts, scenario.members.cohort[entrants]])
            left = np.concatenate([left, thresholds[entrants]])
        dead, times, staying = [], [], lives[living]
        yearly = forces[period.year - scenario.start_year] * (world.level or 1)
        for start, end, force in _stretches(world, period, yearly, period.year - birth_years):
            living, cohorts, left = living[staying], cohorts[staying], left[staying]
            ill_from = None if onset is None else onset[living]
            dying, when, left = live(scenario.health, start, end, force[cohorts], left, ill_from)
            dead.append(living[dying])
            times.append(when)
            staying = ~dying
        world.emit(event, np.concatenate(dead), np.concatenate(times))
        lives[world.events.members(event)] = False


def kinds_of_death(scenario: Scenario) -> list[Event]:
    """The deaths of members and, if there are any, those of spouses."""
    return [Event.DEATH, Event.SPOUSE_DEATH] if any(cohort.spouse for cohort in scenario.cohorts) else [Event.DEATH]


def lives_of(scenario: Scenario, event: Event) -> list[Cohort]:
    """For each cohort, the lives that this kind of death ends."""
    return [spouse_alone(c, c.spouse) if event == Event.SPOUSE_DEATH and c.spouse else c for c in scenario.cohorts]


def death_thresholds(scenario: Scenario, event: Event) -> Times:
    draws = stream(scenario.seed, "spouse mortality" if event == Event.SPOUSE_DEATH else "mortality")
    return draws.standard_exponential(len(scenario.members))


def actual_forces(scenario: Scenario, cohorts: Sequence[Cohort]) -> NDArray[np.float64]:
    """The force of mortality of the healthy, by year and cohort: infinite at a cohort's last age."""
    forces = np.zeros((scenario.years, len(cohorts)))
    for place, cohort in enumerate(cohorts):
        table, health = cohort.actual, scenario.health if scenario.cohorts[place].has_classes else None
        yearly = cohort_forces(cohort, table) if health is None else healthy_forces(health, cohort_rates(cohort, table))
        column = forces[cohort.entry_year - scenario.start_year :, place]
        column[: len(yearly)] = yearly[: len(column)]
    return forces


def _stretches(world: World, period: Period, force: Times, ages: Numbers) -> Iterator[tuple[float, float, Times]]:
    """The parts of a period between the starts and ends of shocks, with each cohort's force in them."""
    first, last = period.start, period.end
    shocks = [shock for shock in world.shocks if shock.start < last and shock.end > first]
    edges = {first, last, *(time for shock in shocks for time in shock[:2] if first < time < last)}
    for start, end in pairwise(sorted(edges)):
        scaled = force.copy()
        for shock in shocks:
            if shock.start <= start < shock.end:
                scaled[(ages >= shock.from_age) & np.isfinite(force)] *= shock.factor
        yield start, end, scaled


def live(
    health: Health | None, start: float, end: float, force: Times, left: Times, onset: Times | None
) -> tuple[NDArray[np.bool_], Times, Times]:
    """Who dies in a stretch and when, and what is left of everyone's threshold."""
    hazard = force * (end - start)
    ill: Numbers = np.empty(0, np.int64)
    if health is not None and onset is not None:
        ill = np.flatnonzero((onset < end) & np.isfinite(force))
        since = np.maximum(onset[ill], start)
        hazard[ill] = force[ill] * (since - start + health.factor_integral(since - onset[ill], end - onset[ill]))
    dying = hazard > left
    threshold, rate = left[dying], force[dying]
    when = np.minimum(start + threshold / rate, np.nextafter(end, 0))
    if health is not None and onset is not None and len(ill):
        late = np.isfinite(rate) & (onset[dying] < when)
        when[late] = np.minimum(
            _sooner(health, start, start + threshold[late] / rate[late], onset[dying][late]), when[late]
        )
    # At the last age, where the force is infinite, the threshold spreads the deaths evenly over the year.
    last = np.isinf(rate)
    when[last] = np.minimum(start - portable.expm1(-threshold[last]), np.nextafter(start + 1, 0))
    return dying, when, left - hazard


def _sooner(health: Health, start: float, if_healthy: Times, onset: Times) -> Times:
    """When the ill use up the hazard that would have lasted a healthy life until `if_healthy`.

    The cumulative hazard is concave after the onset, so Newton's method rises to the root from the left.
    """
    since = np.maximum(onset, start)
    first, needed = since - onset, if_healthy - since
    duration = first
    for _ in range(_NEWTON_STEPS):
        step = (needed - health.factor_integral(first, duration)) / health.factor(duration)
        duration = duration + step
        if not (step > 1e-12).any():
            break
    return onset + duration
