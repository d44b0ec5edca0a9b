"""How a cohort that starts all healthy falls ill, has its records deleted, and dies.

The pool's classes and the reserves under deletion are both expectations over the `Census` made here.
Time counts from the cohort's start. Weights are logarithms, so that a class keeps its make-up however unlikely it is.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator import portable
from simulator.mortality.health import Health

Array = NDArray[np.float64]
Rate = Callable[[Array], Array]

_HALF_POINTS = np.array([0.18343464249564978, 0.525532409916329, 0.7966664774136267, 0.9602898564975362])
_HALF_WEIGHTS = np.array([0.36268378337836166, 0.3137066458778869, 0.22238103445337443, 0.10122853629037706])
"""The right half of Gauss' rule of eight points. It is written out, as machines differ in what `leggauss` gives."""
_POINTS = (np.append(-_HALF_POINTS[::-1], _HALF_POINTS) + 1) / 2
_WEIGHTS = np.append(_HALF_WEIGHTS[::-1], _HALF_WEIGHTS) / 2
_DECAY = 6.0
"""Eight Gauss points integrate e^(−x) over this length to eleven digits."""
_NEARLY_NEVER = 1e-280
"""Stands in for a rate or probability of zero, which gives an empty class its limit."""


@dataclass(frozen=True)
class Census:
    """The living at some times (rows), the ill among them by the time of their event (columns)."""

    onsets: Array
    falling: Array
    """For each onset, the log-probability of falling ill there, death aside."""
    excess: Array
    """The hazard that illness has added so far."""
    healthy: Array
    recorded: Array
    deleted: Array
    """These three are log-probabilities of being alive and healthy, ill on record, and ill with no record."""

    def standard(self) -> tuple[Array, Array]:
        """Return the log-probability of being alive with no record, and the share of the deleted among such lives."""
        deleted, _ = shares(self.deleted)
        total = portable.logaddexp(self.healthy, deleted)
        return total, probability(deleted - total)


def shares(log_weights: Array) -> tuple[Array, Array]:
    """Return each row's log-total, and its weights scaled to sum to one."""
    top = log_weights.max(axis=1)
    weights = portable.exp(log_weights - top[:, None])
    total = weights.sum(axis=1)
    return top + portable.log(total), weights / total[:, None]


def probability(logarithm: Array) -> Array:
    """Undo the logarithm. What only stood in for zero is zero."""
    return np.where(logarithm > -500, portable.exp(logarithm), 0.0)


def steps(edges: Array, values: Array) -> Rate:
    """Return the function that is `values[k]` from `edges[k]` on."""
    return lambda times: values[np.searchsorted(edges[1 : len(values)], times, side="right")]


class HealthCourse:
    """The health model on a force of mortality of the healthy that is smooth between `edges`, from 0 to the end.

    `onset` and `requests` replace the constant rates of `health` by functions of time.
    """

    def __init__(
        self, health: Health, force: Rate, edges: Array, onset: Rate | None = None, requests: Rate | None = None
    ) -> None:
        self.health = health
        self.force = force
        self.onset = onset or (lambda times: np.full(times.shape, health.onset))
        self.requests = requests or (lambda times: np.full(times.shape, health.deletion_rate))
        self.kept_for = health.delete_after or np.inf
        self._edges = self._refined(edges)
        self.hazard = self._cumulative(force)
        self.onset_hazard = self._cumulative(self.onset)
        self._request_hazard = self._cumulative(self.requests)
        self._faded_ahead = self._ahead(force, health.fade)

    def census(self, times: Array) -> Census:
        """Return who is alive at each of these times, and in what state."""
        onsets, weights = self._quadrature(times)
        now = times[:, None]
        # The first column, an event at time 0, counts only where there is nobody else: at time 0.
        falling = np.append(-1e300, portable.log(weights)) + self._log_onset_density(onsets)
        excess = self._excess(onsets, now)
        hazard = self.hazard(times)
        ill = np.where(onsets <= now, falling - excess - hazard[:, None], -np.inf)
        on_record = np.where(now - onsets <= self.kept_for, self._log_unrequested(onsets, now), -np.inf)
        erased = portable.log(np.maximum(-portable.expm1(on_record), _NEARLY_NEVER))
        return Census(
            onsets=onsets,
            falling=falling,
            excess=excess,
            healthy=-hazard - self.onset_hazard(times),
            recorded=ill + on_record,
            deleted=ill + erased,
        )

    def expiring(self, times: Array) -> Array:
        """Return the log of the flow of records that reach `delete_after` at these times."""
        onsets = np.maximum(times - self.kept_for, 0)
        alive = self._log_onset_density(onsets) - self._excess(onsets, times) - self.hazard(times)
        return np.where(times >= self.kept_for, alive + self._log_unrequested(onsets, times), -np.inf)

    def calibration(self, times: Array) -> Array:
        """Return a factor on the force between each two `times`, so that the whole cohort survives as by the force.

        The times start at 0 and are among the edges.
        """
        census = self.census(times)
        hazards = np.diff(self.hazard(times))
        staying = -self.onset_hazard(times[1:])
        added = np.diff(census.excess, axis=0)
        begun = np.searchsorted(census.onsets, times)
        ill = census.falling.copy()
        factors = np.ones(len(hazards))
        factor = 1.0
        for k in np.flatnonzero(hazards > 0):
            # Those yet to fall ill in this step are alive at its start, so they are in the sum from the start.
            weights = np.append(ill[: begun[k + 1]], staying[k])
            weights = portable.exp(weights - weights.max())
            loads = np.append(added[k, : begun[k + 1]], 0.0)
            factor = _matching_factor(weights / weights.sum(), loads, hazards[k], factor)
            factors[k] = factor
            ill -= factor * added[k]
        return factors

    def _refined(self, edges: Array) -> Array:
        """Return the edges with so many more between them that Gauss' rule is accurate on each panel."""
        lengths = np.diff(edges)
        inside = edges[:-1, None] + lengths[:, None] * _POINTS
        fastest_rate = (self.onset(inside) + self.requests(inside)).max(axis=1)
        panels_per_year = np.maximum(fastest_rate / _DECAY, max(1, self.health.fade))
        panels = np.ceil(lengths * panels_per_year).astype(int)
        return portable.interp(np.arange(panels.sum() + 1), np.append(0, panels.cumsum()), edges)

    def _log_onset_density(self, onsets: Array) -> Array:
        """Return the log of the density of falling ill at these times, death aside."""
        return portable.log(np.maximum(self.onset(onsets), _NEARLY_NEVER)) - self.onset_hazard(onsets)

    def _log_unrequested(self, onsets: Array, times: Array) -> Array:
        """Return the log-probability that no deletion was asked for between the onset and the time."""
        return np.minimum(self._request_hazard(onsets) - self._request_hazard(times), 0)

    def _excess(self, onsets: Array, times: Array) -> Array:
        """Return excess · ∫ force(s)·e^(−fade·(s − onset)) ds from the onset to the time, and 0 before the onset."""
        durations = np.maximum(times - onsets, 0)
        faded = self._faded_ahead(onsets) - portable.exp(-self.health.fade * durations) * self._faded_ahead(times)
        return np.where(durations > 0, self.health.excess * faded, 0.0)

    def _quadrature(self, times: Array) -> tuple[Array, Array]:
        """Return Gauss points over the time of the event, after a first point at 0, on panels with no jump inside."""
        cuts = np.concatenate([self._edges, times, np.maximum(times - self.kept_for, 0)])
        edges = np.unique(cuts[cuts <= times.max()])
        lengths = np.diff(edges)
        # Where the ill die fast, most of the living ones fell ill just now, so panels shrink towards their right end.
        steepness = self.health.excess * self.force(edges[:-1] + lengths * _POINTS[-1])
        offsets = (_DECAY / np.maximum(steepness, 1))[:, None] * (1 << np.arange(30))
        edges = np.union1d(edges, (edges[1:, None] - offsets)[offsets < lengths[:, None]])
        lengths = np.diff(edges)[:, None]
        return np.append(0.0, edges[:-1, None] + lengths * _POINTS), (lengths * _WEIGHTS).ravel()

    def _panel(self, times: Array) -> NDArray[np.intp]:
        """Return the number of the panel in which each time lies."""
        return np.searchsorted(self._edges[1:-1], times, side="right")

    def _cumulative(self, rate: Rate) -> Rate:
        """Return t ↦ ∫ rate from 0 to t."""
        at_edges = np.append(0.0, _integral(rate, self._edges[:-1], self._edges[1:]).cumsum())

        def cumulative(times: Array) -> Array:
            panel = self._panel(times)
            return np.asarray(at_edges[panel] + _integral(rate, self._edges[panel], times))

        return cumulative

    def _ahead(self, rate: Rate, fade: float) -> Rate:
        """Return t ↦ ∫ rate(s)·e^(−fade·(s − t)) ds from t to the end. Unlike that from 0, it cannot overflow."""
        at_edges = np.append(_integral(rate, self._edges[:-1], self._edges[1:], fade), 0.0)
        decays = portable.exp(-fade * np.diff(self._edges))
        for k in reversed(range(len(decays))):
            at_edges[k] += decays[k] * at_edges[k + 1]

        def ahead(times: Array) -> Array:
            following = self._panel(times) + 1
            ends = self._edges[following]
            later: Array = portable.exp(-fade * (ends - times)) * at_edges[following]
            return _integral(rate, times, ends, fade) + later

        return ahead


def _integral(rate: Rate, starts: Array, ends: Array, fade: float = 0.0) -> Array:
    """Return ∫ rate(s)·e^(−fade·(s − start)) ds from each start to its end, by Gauss' rule."""
    offsets = (ends - starts)[..., None] * _POINTS
    values = rate(starts[..., None] + offsets)
    if fade:
        values = values * portable.exp(-fade * offsets)
    return (ends - starts) * portable.matmul(values, _WEIGHTS)


def _matching_factor(weights: Array, loads: Array, hazard: float, factor: float) -> float:
    """Solve Σ weights·e^(−factor·(hazard + loads)) = e^(−hazard). Its log is convex, so Newton's method is safe."""
    for _ in range(100):
        surviving = weights * portable.exp(-factor * loads)
        total = surviving.sum()
        step = (portable.log(total) + (1 - factor) * hazard) / (hazard + portable.matmul(surviving, loads) / total)
        factor = min(max(factor + step, 0.0), 1.0)
        if abs(step) <= 1e-7 * factor:
            break
    return factor
