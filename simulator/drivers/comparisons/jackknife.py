"""Means over paths, and the Monte Carlo errors of anything that is worked out from them.

The paths form twenty groups. A *sample* is all of them, or all without one group, and a figure is worked out from each.

A sample's mean is corrected by control variates. They are cross-fitted: each group is corrected with the slopes of a
regression on the sample's other groups. That mean is linear in the paths' values, so it comes down to one weight for
each sample and path, which depends on the controls alone and serves every figure.
"""

import numpy as np

from simulator.drivers.comparisons.controls import Controls
from simulator.drivers.studies.binomial import Counts
from simulator.drivers.studies.draws import BLOCK, Floats
from simulator.scenario.futures import GivenPaths

GROUPS = 20
_SCALE = 400
"""Sums are integers in units of two to the minus this. That has room for a utility at the highest risk aversion."""
_LEAST_WEIGHT = 0.05
"""A weight is near 1. It is kept positive, so that a mean always lies among the paths' values."""
_RIDGE = 1e-9
"""It keeps the regression solvable where a control is constant, or follows from others."""
_HAS_GROUP = 1 - np.eye(GROUPS + 1, GROUPS, k=-1)
"""By sample and group."""


class Samples:
    """Gives each path its weight in each sample."""

    def __init__(self, paths: int, given: GivenPaths | None = None, controls: Controls | None = None) -> None:
        self._controls = controls
        self._distinct = len(given) if given is not None and len(given) > 1 else paths
        """The number of paths whose returns differ. Those that share their returns are in one group."""
        is_backtest = given is not None and given.first_start is not None
        self._has_errors = self._distinct >= GROUPS and not is_backtest
        self._lines = _HAS_GROUP[:, :, None] if controls is None else _cross_fitted(self._products(paths))
        """By sample and group, the factors that turn a path's `_terms` into its weight."""

    def weights(self, batch: range) -> Floats:
        """Return the weights by sample and path. Where no error can be told, only the first sample has any."""
        groups = self._groups(batch)
        weights = np.einsum("spk,pk->sp", self._lines[:, groups], self._terms(batch))
        floored: Floats = np.maximum(weights, _LEAST_WEIGHT) * _HAS_GROUP[:, groups]
        if not self._has_errors:
            floored[1:] = 0
        return floored

    def _groups(self, batch: range) -> Counts:
        groups: Counts = np.array(batch) % self._distinct * GROUPS // self._distinct
        return groups

    def _terms(self, batch: range) -> Floats:
        """Return by path a 1, and then the controls."""
        ones = np.ones((len(batch), 1))
        return ones if self._controls is None else np.hstack([ones, self._controls.of(batch)])

    def _products(self, paths: int) -> Floats:
        """Return for each group the sums of the products of any two terms."""
        total: Floats = np.zeros(())
        for start in range(0, paths, BLOCK):
            batch = range(start, min(start + BLOCK, paths))
            terms = self._terms(batch)
            groups = self._groups(batch)
            by_group = (terms[groups == group] for group in range(GROUPS))
            total = total + np.array([np.einsum("pk,pl->kl", own, own) for own in by_group])
        return total


def _cross_fitted(products: Floats) -> Floats:
    """Return by sample and group the factors that turn a path's terms into its weight.

    A group's correction is the sum of its controls times the slopes that the other groups give. Those slopes are
    linear in the other groups' values, so the correction is taken off the weights of their paths.
    """
    terms = products.shape[-1]
    control_sums = products[:, 0].copy()
    control_sums[:, 0] = 0
    lines = np.zeros((GROUPS + 1, GROUPS, terms))
    for sample, has_group in enumerate(_HAS_GROUP):
        groups = np.flatnonzero(has_group)
        of_others = products[groups].sum(axis=0) - products[groups]
        ridge = _RIDGE * np.eye(terms) * (of_others + _RIDGE)
        corrections = np.linalg.solve(of_others + ridge, control_sums[groups, :, None])[..., 0]
        lines[sample, groups] = np.eye(terms)[0] - (corrections.sum(axis=0) - corrections)
    return lines


class SampleSums:
    """Weighted sums over the paths, for each sample. They are integers, so they merge to the same bits in any order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sums = np.zeros((GROUPS + 1, *shape), object)
        self._weights = np.zeros(GROUPS + 1, object)

    def add(self, values: Floats, weights: Floats) -> None:
        """Take values whose last axis is the path, with the weights of `Samples`."""
        whole = np.frompyfunc(int, 1, 1)
        self._sums += whole(np.ldexp(np.einsum("sp,...p->s...", weights, values), _SCALE))
        self._weights += whole(np.ldexp(weights.sum(axis=1), _SCALE))

    def merge(self, other: "SampleSums") -> None:
        """Take in another's paths."""
        self._sums += other._sums
        self._weights += other._weights

    def means(self) -> Floats:
        """Return each sample's means along the first axis. They are NaN for a sample without weights."""
        weights = self._weights.astype(float)
        means: Floats = (self._sums.astype(float).T / np.where(weights > 0, weights, np.nan)).T
        return means


def error(figures: Floats) -> Floats:
    """Return the standard error of the first of some figures, which were worked out from `SampleSums.means`."""
    deviations = figures[1:] - figures[0]
    errors: Floats = np.sqrt((GROUPS - 1) * deviations.var(axis=0))
    return errors


def with_errors(**estimates: Floats) -> dict[str, float]:
    """Return each estimate from its samples, and then their errors."""
    figures = {name: float(samples[0]) for name, samples in estimates.items()}
    return figures | {f"{name}_error": float(error(samples)) for name, samples in estimates.items()}
