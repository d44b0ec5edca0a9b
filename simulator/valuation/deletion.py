"""An annuity whose health records are deleted: the semi-Markov reserves and the extended Thiele equation."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from simulator.mortality import Health
from simulator.mortality.health_course import Array, HealthCourse, probability, shares, steps
from simulator.valuation.curves import Curve, edges_of, fit
from simulator.valuation.solver import Solution, backward
from simulator.valuation.term import Term

STATES = ("healthy", "deleted", "impaired", "standard")
_BATCH = 26
_MOST_GROWTH = 100
"""Backwards, the extended equation magnifies an error by as much as the standard class grows forwards."""


class ModelLives:
    """How lives fall ill (`onset`), ask for their record's deletion (`requests`) and die while healthy (`force`)."""

    def __init__(self, *, term: Term, health: Health, onset: Curve, requests: Curve, force: Curve) -> None:
        self.health = health
        self.onset = onset
        self.requests = requests
        self.force = force
        self._horizon = term.horizon
        if health.calibrate:
            birthdays = edges_of(term.horizon, [], np.arange(1, term.horizon + 1) - term.age % 1)
            factors = self._population_on(birthdays).calibration(birthdays)
            self.force *= Curve(steps(birthdays, factors), tuple(birthdays))
        self.population = self._population_on(np.empty(0))
        self.curves = [self.onset, self.requests, self.force]

    def _population_on(self, times: Array) -> HealthCourse:
        """Return how the lives spread over the states of health, with an edge at each of these times too."""
        edges = edges_of(self._horizon, [self.force, self.onset, self.requests], times)
        return HealthCourse(self.health, self.force.at, edges, self.onset.at, self.requests.at)


@dataclass(frozen=True)
class Observed:
    """What is expected of each class of some lives, with an entry for each time. The reserves are the prudent ones.

    The standard class holds the healthy, and the ill whose record is deleted. The impaired class holds the other ill.
    """

    healthy: Array
    """The reserve of a healthy life."""
    just_ill: Array
    """The reserve of a life that has just fallen ill."""
    impaired: Array
    """The mean reserve of the ill who have a record."""
    deleted: Array
    """The mean reserve of the ill whose record is deleted."""
    standard: Array
    """The mean reserve of the standard class."""
    log_standard: Array
    """The logarithm of the probability of the standard class."""
    log_impaired: Array
    deleted_share: Array
    """The share of the standard class that is ill."""
    impaired_rate: Array
    """The force of mortality of the ill who have a record."""
    deleted_rate: Array
    """The force of mortality of the ill whose record is deleted."""
    death_rate: Array
    """The force of mortality of the standard class."""
    onset_rate: Array
    """The rate at which the standard class falls ill."""
    backward_rate: Array
    """The rate at which deletions bring lives into the standard class, for each life in that class."""
    arriving: Array
    """The reserves that these lives bring, at the same rate."""
    impaired_surplus: Array
    """The surplus that an impaired life earns where its mortality is not the prudent one."""

    @classmethod
    def joined(cls, batches: list["Observed"]) -> "Observed":
        """Return the batches one after the other."""
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(batch, name) for batch in batches]) for name in names})


class DeletedRecords:
    """The reserves of the healthy and of the ill with all information, and of the standard class without it.

    An ill life's future depends on its past through its excess mortality alone. Its reserve is therefore kept as a
    Chebyshev series in a position from 0 (faded away) to 1 (just fallen ill), which serves every time of onset.
    """

    def __init__(self, *, term: Term, pension: Curve, death_benefit: Curve, prudent: ModelLives) -> None:
        self.term = term
        self.death_benefit = death_benefit
        self.prudent = prudent
        self._pension = pension
        self._health = prudent.health
        self._onset = prudent.onset
        self._force = prudent.force
        self.edges = edges_of(term.horizon, [term.interest, pension, death_benefit, *prudent.curves])

        self._stretch = max(math.log1p(self._health.excess), 0.5)
        points = chebyshev.chebpts2(14 + math.ceil(6 * self._stretch))
        self._to_series = np.linalg.inv(chebyshev.chebvander(points, len(points) - 1))
        logs = self._stretch * (points + 1) / 2
        self._factors = 1 + self._health.excess * np.expm1(logs) / math.expm1(self._stretch)
        slopes = 2 * chebyshev.chebval(points, chebyshev.chebder(self._to_series)).T
        self._fading = np.pad(-self._health.fade * np.expm1(-logs)[:, None] / self._stretch * slopes, (0, 1))
        self._informed = backward(self._semi_markov, len(points) + 1, self.edges)

    def columns(self, times: Array, onset: float | None) -> dict[str, Array]:
        """Return figures with a row for each time and a column for each of `STATES`.

        `impaired` is the mean over the records, or with `onset` the life that fell ill then.
        """
        seen = self.observe(times, self.prudent)
        standard = self._standard.over(times)[:, 0] if self._standard else seen.standard
        impaired = seen.impaired
        impaired_rate = seen.impaired_rate
        if onset is not None:
            durations = np.maximum(times - onset, 0)
            impaired = self._ill(self._informed.over(times), durations[:, None])[:, 0]
            impaired_rate = self._force.at(times) * self._health.factor(durations)
        none = np.zeros(len(times))
        in_standard = probability(seen.log_standard)
        in_healthy = in_standard * (1 - seen.deleted_share)
        in_deleted = in_standard * seen.deleted_share
        columns = {
            "reserve": (seen.healthy, seen.deleted, impaired, standard),
            "probability": (in_healthy, in_deleted, probability(seen.log_impaired), in_standard),
            "death_rate": (self._force.at(times), seen.deleted_rate, impaired_rate, seen.death_rate),
            "onset_rate": (self._onset.at(times), none, none, seen.onset_rate),
            "backward_rate": (none, none, none, seen.backward_rate),
            "deletion_term": (none, none, none, seen.backward_rate * standard - seen.arriving),
            "cross_subsidy": (seen.healthy - seen.standard, seen.deleted - seen.standard, none, none),
        }
        return {name: np.stack(values, axis=1) for name, values in columns.items()}

    def _semi_markov(self, time: float) -> tuple[Array, Array]:
        """Return Thiele's equations of the ill at each position, and last of the healthy."""
        forces = self._force.at(time) * np.append(self._factors, 1)
        matrix = self._fading + np.diag(self.term.interest.at(time) + forces)
        onset = self._onset.at(time)
        matrix[-1, -2:] += -onset, onset
        return matrix, -self._pension.at(time) - self.death_benefit.at(time) * forces

    def _ill(self, informed: Array, durations: Array) -> Array:
        """Return the reserves of the ill, for a row of durations at each time."""
        positions = np.log1p(math.expm1(self._stretch) * np.exp(-self._health.fade * durations)) / self._stretch
        series = self._to_series @ informed[:, :-1].T
        return np.asarray(chebyshev.chebval(2 * positions - 1, series[..., None], tensor=False))

    def observe(self, times: Array, lives: ModelLives) -> Observed:
        """Return expectations given each class of these lives, whose reserves are the prudent ones.

        A census grows with the square of its times, so they go in batches.
        """
        batches = [self._observe_batch(times[first : first + _BATCH], lives) for first in range(0, len(times), _BATCH)]
        return Observed.joined(batches)

    def _observe_batch(self, times: Array, lives: ModelLives) -> Observed:
        population = lives.population
        informed = self._informed.over(times)
        force = lives.force.at(times)

        # The ill, by the time at which they fell ill.
        census = population.census(times)
        durations = np.maximum(times[:, None] - census.onsets, 0)
        reserves = self._ill(informed, durations)
        factors = lives.health.factor(durations)
        log_standard, share = census.standard()
        log_impaired, recorded = shares(census.recorded)
        forgotten = shares(census.deleted)[1]

        healthy = informed[:, -1]
        deleted = np.vecdot(forgotten, reserves)
        impaired = np.vecdot(recorded, reserves)
        deleted_rate = force * np.vecdot(forgotten, factors)

        # A record goes on request, or when it expires.
        requested = lives.requests.at(times) * probability(np.minimum(log_impaired - log_standard, 600))
        expired = probability(np.minimum(population.expiring(times) - log_standard, 600))
        at_expiry = self._ill(informed, np.minimum(times, population.kept_for)[:, None])[:, 0]

        spared = self._force.at(times)[:, None] * self._health.factor(durations) - force[:, None] * factors
        at_risk = self.death_benefit.at(times)[:, None] - reserves
        return Observed(
            healthy=healthy,
            just_ill=informed[:, -2],
            impaired=impaired,
            deleted=deleted,
            standard=healthy + share * (deleted - healthy),
            log_standard=log_standard,
            log_impaired=log_impaired,
            deleted_share=share,
            impaired_rate=force * np.vecdot(recorded, factors),
            deleted_rate=deleted_rate,
            death_rate=force + share * (deleted_rate - force),
            onset_rate=lives.onset.at(times) * (1 - share),
            backward_rate=requested + expired,
            arriving=requested * impaired + expired * at_expiry,
            impaired_surplus=np.vecdot(recorded, spared * at_risk),
        )

    def _extended(self, times: Array) -> Array:
        """Return the extended Thiele equation V' = a·V + b, as the parts of a and then the parts of b."""
        seen = self.observe(times, self.prudent)
        parts_of_a = [self.term.interest.at(times), seen.onset_rate + seen.death_rate, -seen.backward_rate]
        parts_of_b = [
            -self._pension.at(times),
            -seen.onset_rate * seen.just_ill - seen.death_rate * self.death_benefit.at(times),
            seen.arriving,
        ]
        return np.stack(parts_of_a + parts_of_b, axis=1)

    @cached_property
    def _standard(self) -> Solution | None:
        """Return the solution of the extended equation, or None where that is unstable."""
        expiries = self.edges + self.prudent.population.kept_for
        edges = edges_of(self.term.horizon, [], [*self.edges, *expiries])
        log_sizes = self.observe(np.union1d(edges, np.linspace(0, edges[-1], 100)), self.prudent).log_standard
        log_growth = (log_sizes - np.minimum.accumulate(log_sizes)).max()
        if log_growth > math.log(_MOST_GROWTH):
            self.term.notes.append(
                "the standard class nearly empties and then refills, which makes the extended equation unstable; "
                "its reserve is given as the mean over the healthy and the deleted, which solves that equation"
            )
            return None
        parts = fit(self._extended, edges)

        def system(time: float) -> tuple[Array, Array]:
            a, b = parts(time).reshape(2, 1, 3).sum(axis=2)
            return a[None], b

        return backward(system, 1, edges)
