"""An annuity whose health records are deleted: the semi-Markov reserves and the extended Thiele equation."""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from simulator.mortality.health_course import Array, HealthCourse, probability, shares, steps
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import Curve, constant, edges_of, fit
from simulator.valuation.settings import DeletionModel, actual_key
from simulator.valuation.solver import Solution, backward

STATES = ("healthy", "deleted", "impaired", "standard")
_BATCH = 26
_MOST_GROWTH = 100
"""Backwards, the extended equation magnifies an error by as much as the standard class grows forwards."""


class ModelLives:
    """How the model's lives fall ill, have their records deleted and die, on the prudent basis or the actual one."""

    def __init__(
        self, model: DeletionModel, assumptions: Assumptions, actual: bool = False, deleting: bool = True
    ) -> None:
        def rate(section: str, name: str, most: float) -> Curve:
            keys = getattr(model, section)
            key = actual_key(keys, name) if actual else name
            return assumptions.rate(getattr(keys, key), section, key, most=most)

        changes = {name: getattr(model.health, actual_key(model.health, name)) for name in ("excess", "fade") if actual}
        self.health = model.health.model_copy(update=changes | ({} if deleting else {"delete_after": None}))
        self.onset = rate("health", "onset", 10)
        self.requests = rate("health", "deletion_rate", 20) if deleting else constant(0.0)
        self.force = rate("annuity", "mortality", 1000)
        self._horizon = assumptions.horizon
        if self.health.calibrate:
            birthdays = edges_of(self._horizon, [], np.arange(1, self._horizon + 1) - assumptions.age % 1)
            factors = self._course_on(birthdays).calibration(birthdays)
            self.force *= Curve(steps(birthdays, factors), tuple(birthdays))
        self.course = self._course_on(np.empty(0))
        self.curves = [self.onset, self.requests, self.force]

    def _course_on(self, times: Array) -> HealthCourse:
        edges = edges_of(self._horizon, [self.force, self.onset, self.requests], times)
        return HealthCourse(self.health, self.force.at, edges, self.onset.at, self.requests.at)


class DeletedRecords:
    """The reserves of the healthy and of the ill with all information, and of the standard class without it.

    An ill life's future depends on its past through its excess mortality alone. Its reserve is therefore kept as a
    Chebyshev series in a position from 0 (faded away) to 1 (just fallen ill), which serves every time of onset.
    """

    def __init__(self, model: DeletionModel, assumptions: Assumptions) -> None:
        self._assumptions, self._health = assumptions, model.health
        self._pension = assumptions.amount(model.annuity.pension, "annuity", "pension")
        self.death_benefit = assumptions.amount(model.annuity.death_benefit, "annuity", "death_benefit")
        self.prudent = ModelLives(model, assumptions)
        self._onset, self._force = self.prudent.onset, self.prudent.force
        self.edges = edges_of(
            assumptions.horizon, [assumptions.interest, self._pension, self.death_benefit, *self.prudent.curves]
        )

        self._stretch = max(math.log1p(model.health.excess), 0.5)
        points = chebyshev.chebpts2(14 + math.ceil(6 * self._stretch))
        self._to_series = np.linalg.inv(chebyshev.chebvander(points, len(points) - 1))
        logs = self._stretch * (points + 1) / 2
        self._factors = 1 + model.health.excess * np.expm1(logs) / math.expm1(self._stretch)
        slopes = 2 * chebyshev.chebval(points, chebyshev.chebder(self._to_series)).T
        self._fading = np.pad(-model.health.fade * np.expm1(-logs)[:, None] / self._stretch * slopes, (0, 1))
        self._informed = backward(self._semi_markov, len(points) + 1, self.edges)

    def columns(self, times: Array, onset: float | None) -> dict[str, Array]:
        """Figures with a row for each time and a column for each of `STATES`.

        `impaired` is the mean over the records, or with `onset` the life that fell ill then.
        """
        seen = self.observe(times, self.prudent)
        standard = self._standard.over(times)[:, 0] if self._standard else seen["expected"]
        impaired, impaired_rate = seen["impaired"], seen["impaired_rate"]
        if onset is not None:
            durations = np.maximum(times - onset, 0)
            impaired = self._ill(self._informed.over(times), durations[:, None])[:, 0]
            impaired_rate = self._force.at(times) * self._health.factor(durations)
        none, share = np.zeros(len(times)), seen["deleted_share"]
        in_standard, in_impaired = probability(seen["log_standard"]), probability(seen["log_impaired"])
        columns = {
            "reserve": (seen["healthy"], seen["deleted"], impaired, standard),
            "probability": (in_standard * (1 - share), in_standard * share, in_impaired, in_standard),
            "death_rate": (self._force.at(times), seen["deleted_rate"], impaired_rate, seen["death_rate"]),
            "onset_rate": (self._onset.at(times), none, none, seen["onset_rate"]),
            "backward_rate": (none, none, none, seen["backward_rate"]),
            "deletion_term": (none, none, none, seen["backward_rate"] * standard - seen["arriving"]),
            "cross_subsidy": (seen["healthy"] - seen["expected"], seen["deleted"] - seen["expected"], none, none),
        }
        return {name: np.stack(values, axis=1) for name, values in columns.items()}

    def _semi_markov(self, time: float) -> tuple[Array, Array]:
        """Thiele's equations of the ill at each position, and last of the healthy."""
        forces = self._force.at(time) * np.append(self._factors, 1)
        matrix = self._fading + np.diag(self._assumptions.interest.at(time) + forces)
        onset = self._onset.at(time)
        matrix[-1, -2:] += -onset, onset
        return matrix, -self._pension.at(time) - self.death_benefit.at(time) * forces

    def _ill(self, informed: Array, durations: Array) -> Array:
        """The reserves of the ill, for a row of durations at each time."""
        positions = np.log1p(math.expm1(self._stretch) * np.exp(-self._health.fade * durations)) / self._stretch
        series = self._to_series @ informed[:, :-1].T
        return np.asarray(chebyshev.chebval(2 * positions - 1, series[..., None], tensor=False))

    def observe(self, times: Array, lives: ModelLives) -> dict[str, Array]:
        """Expectations given each class of these lives, whose reserves are the prudent ones.

        A census grows with the square of its times, so they go in batches.
        """
        batches = [self._observe_batch(times[k : k + _BATCH], lives) for k in range(0, len(times), _BATCH)]
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}

    def _observe_batch(self, times: Array, lives: ModelLives) -> dict[str, Array]:
        course, informed, force = lives.course, self._informed.over(times), lives.force.at(times)
        census = course.census(times)
        durations = np.maximum(times[:, None] - census.onsets, 0)
        reserves, factors = self._ill(informed, durations), lives.health.factor(durations)
        log_standard, share = census.standard()
        log_impaired, recorded = shares(census.recorded)
        forgotten = shares(census.deleted)[1]
        healthy, deleted = informed[:, -1], np.vecdot(forgotten, reserves)
        impaired = np.vecdot(recorded, reserves)
        deleted_rate = force * np.vecdot(forgotten, factors)
        requested = lives.requests.at(times) * probability(np.minimum(log_impaired - log_standard, 600))
        expired = probability(np.minimum(course.expiring(times) - log_standard, 600))
        at_expiry = self._ill(informed, np.minimum(times, course.kept_for)[:, None])[:, 0]
        spared = self._force.at(times)[:, None] * self._health.factor(durations) - force[:, None] * factors
        return {
            "impaired_surplus": np.vecdot(recorded, spared * (self.death_benefit.at(times)[:, None] - reserves)),
            "healthy": healthy,
            "just_ill": informed[:, -2],
            "impaired": impaired,
            "deleted": deleted,
            "expected": healthy + share * (deleted - healthy),
            "log_standard": log_standard,
            "log_impaired": log_impaired,
            "deleted_share": share,
            "impaired_rate": force * np.vecdot(recorded, factors),
            "deleted_rate": deleted_rate,
            "death_rate": force + share * (deleted_rate - force),
            "onset_rate": lives.onset.at(times) * (1 - share),
            "backward_rate": requested + expired,
            "arriving": requested * impaired + expired * at_expiry,
        }

    def _extended(self, times: Array) -> Array:
        """The extended Thiele equation V' = a·V + b, as the parts of a and then the parts of b."""
        seen = self.observe(times, self.prudent)
        return np.stack(
            [
                self._assumptions.interest.at(times),
                seen["onset_rate"] + seen["death_rate"],
                -seen["backward_rate"],
                -self._pension.at(times),
                -seen["onset_rate"] * seen["just_ill"] - seen["death_rate"] * self.death_benefit.at(times),
                seen["arriving"],
            ],
            axis=1,
        )

    @cached_property
    def _standard(self) -> Solution | None:
        """The solution of the extended equation, or None where that is unstable."""
        edges = edges_of(self._assumptions.horizon, [], [*self.edges, *(self.edges + self.prudent.course.kept_for)])
        sizes = self.observe(np.union1d(edges, np.linspace(0, edges[-1], 100)), self.prudent)["log_standard"]
        if (sizes - np.minimum.accumulate(sizes)).max() > math.log(_MOST_GROWTH):
            self._assumptions.notes.append(
                "the standard class nearly empties and then refills, which makes the extended equation unstable; "
                "its reserve is given as the mean over the healthy and the deleted, which solves that equation"
            )
            return None
        parts = fit(self._extended, edges)

        def system(time: float) -> tuple[Array, Array]:
            a, b = parts(time).reshape(2, 1, 3).sum(axis=2)
            return a[None], b

        return backward(system, 1, edges)
