"""What step counts say about a hidden class, and the moments of a bonus that is projected on those still known.

Counts are in standard deviations. The sum of some packets holds all that they say, however many classes there are.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.mortality.health_course import Array

# The trapezoid rule beats Gauss-Hermite here: the posterior has poles near the real line when classes lie far apart.
_POINTS = np.linspace(-7.5, 7.5, 101)
_WEIGHTS = np.exp(-(_POINTS**2) / 2) / np.exp(-(_POINTS**2) / 2).sum()
_SCRAMBLES = 8
_PATHS = 2048


class Windows(NamedTuple):
    """Numbers of packets at each yearly credit: those deleted, those of earlier years, and all so far."""

    deleted: Array
    earlier: Array
    arrived: Array


class Packets:
    """Classes with their shares and mean counts. `assets` has a row for each year from 0, and a column a class.

    Each scheme gives every class's mean bonus, and a row of estimates of its mean square gap: one if that is exact.
    """

    def __init__(self, shares: Array, means: Array) -> None:
        self._log_shares = np.log(shares)
        self._means = means - shares @ means

    def terminal(self, windows: Windows, assets: Array) -> tuple[Array, Array]:
        """Return the means and the mean square gaps of one bonus at the horizon, both by quadrature."""
        count = windows.arrived[-1]
        deleted = windows.deleted[-1]
        means = []
        squares = []
        for mean in self._means:
            known = _sums(mean, count - deleted)
            paid = self._expected(assets[-1], known, count - deleted)
            in_full = self._expected(assets[-1], known[:, None] + _sums(mean, deleted), count)
            means.append(_WEIGHTS @ paid)
            squares.append([_WEIGHTS @ (paid[:, None] - in_full) ** 2 @ _WEIGHTS if deleted else 0.0])
        return np.array(means), np.array(squares)

    def direct(self, windows: Windows, assets: Array) -> tuple[Array, Array]:
        """Return the means and the mean square gaps of yearly credits.

        The means come by quadrature. The gap ties all years together, so it is sampled, on seeded Sobol points.
        """
        from scipy.interpolate import CubicSpline

        if not windows.deleted.any():
            return self.terminal(windows, assets)  # with all data the credits add up to the terminal bonus
        counts = np.unique(np.concatenate([[0], *windows]))
        noise = _walks(counts)
        means = np.zeros(len(self._means))
        squares = []
        for kind, mean in enumerate(self._means):
            walk = dict(zip(counts, noise + mean * counts[:, None], strict=True))
            gap = -self._expected(assets[-1], walk[counts[-1]], counts[-1])
            for year, (deleted, earlier, arrived) in enumerate(zip(*windows, strict=True)):
                overlap = max(earlier - deleted, 0)
                known = arrived - deleted
                old = _sums(mean, overlap)
                # Last year's surplus rested on deleted packets too: average over them, for each possible class.
                lost = [old[:, None] + _sums(other, earlier - overlap) for other in self._means]
                before = np.array([self._expected(assets[year], sums, earlier) @ _WEIGHTS for sums in lost])
                posterior = self._posterior(old[:, None] + _sums(mean, known - overlap), known) @ _WEIGHTS
                credits = assets[year + 1][:, None] - before
                means[kind] += (posterior * credits).sum(axis=0) @ _WEIGHTS
                drawn = credits[:, :1]
                if overlap:
                    drawn = CubicSpline(old, credits, axis=1)(walk[earlier] - walk[deleted])
                gap += (self._posterior(walk[arrived] - walk[deleted], known) * drawn).sum(axis=0)
            squares.append((gap**2).reshape(_SCRAMBLES, -1).mean(axis=1))
        return means, np.array(squares)

    def _posterior(self, sums: Array, count: float) -> Array:
        """Return P(class | `count` packets have this sum), with the classes on a new first axis."""
        shape = (-1, *[1] * sums.ndim)
        logs = (self._log_shares - count * self._means**2 / 2).reshape(shape) + self._means.reshape(shape) * sums
        weights = np.exp(logs - logs.max(axis=0))
        posterior: Array = weights / weights.sum(axis=0)
        return posterior

    def _expected(self, values: Array, sums: Array, count: float) -> Array:
        """Return the mean of the classes' values, given that `count` packets have this sum."""
        return np.tensordot(values, self._posterior(sums, count), 1)


def _sums(mean: float, count: float) -> Array:
    """Return the quadrature points of the sum of `count` packets."""
    return mean * count + math.sqrt(count) * _POINTS


def _walks(counts: Array) -> Array:
    """Return paths (columns) of the sum of standard normal packets at each count (rows). The first count is 0."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    # Principal components put most of the variance into Sobol's first and best coordinates.
    variances, directions = np.linalg.eigh(np.minimum.outer(counts[1:], counts[1:]))
    directions *= np.sign(directions[np.abs(directions).round(9).argmax(axis=0), range(len(variances))])
    uniform = np.vstack([qmc.Sobol(len(variances), seed=seed).random(_PATHS) for seed in range(_SCRAMBLES)])
    paths = (directions * np.sqrt(variances))[:, ::-1] @ ndtri(uniform.clip(1e-10)).T
    return np.pad(paths, ((1, 0), (0, 0)))
