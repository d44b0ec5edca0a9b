"""Reserves when only a merger of a Markov chain's states is observed, and the error of calling that Markov."""

from collections.abc import Mapping, Sequence

import numpy as np

from simulator.inputs.files import shown
from simulator.mortality.health_course import Array
from simulator.valuation.markov import Policy
from simulator.valuation.solver import backward

_EMPTY = 1e-190
"""A state with no more than this probability counts as empty."""
_SOON = 1e-7
"""So long after an edge, an empty state has its first entrants."""


class Merger:
    """A policy seen through its observed states: the merged ones first, then each of the others alone."""

    def __init__(self, policy: Policy, observed: Mapping[str, Sequence[str]]) -> None:
        self._policy = policy
        self.names = list(observed)
        groups = _groups(policy, observed)
        self._members = np.array([np.isin(range(len(policy.states)), group) for group in groups], dtype=float)
        """A row for each observed state, with 1 for each of the policy's states that it holds."""
        self._probabilities = policy.probabilities()
        self._landmarks = np.union1d(policy.edges, policy.edges[:-1] + _SOON)
        self._at_landmarks = self._probabilities.over(self._landmarks).clip(0)
        lumps = {time: self._mix(time) @ lump for time, lump in policy.lumps.items()}
        self._shortcut = backward(self._as_if_markov, len(groups), policy.edges, lumps)

    def columns(self, time: float, others: Mapping[str, Array]) -> dict[str, Array]:
        """Return figures for the policy's states and then the merged ones, which get the mean of the `others`."""
        merged = len(self.names)
        members = self._members
        mix = self._mix(time)
        columns = {name: np.append(values, mix[:merged] @ values) for name, values in others.items()}

        shortcut = self._shortcut.at(time)
        columns["markov_reserve"] = np.append(shortcut @ members, shortcut[:merged])
        columns["markov_error"] = columns["markov_reserve"] - columns["reserve"]

        chances = self._probabilities.at(time).clip(0)
        from_outside = 1 - members.T @ members
        entering = chances @ (self._policy.generator(time) * from_outside)
        together = (members[:merged] @ chances) @ members[:merged]
        rates = np.divide(entering, together, out=np.zeros(len(chances)), where=together > _EMPTY)
        terms = rates * ((mix @ others["reserve"]) @ members - others["reserve"])
        for name, values in {"probability": chances, "backward_rate": rates, "merging_term": terms}.items():
            columns[name] = np.append(values, members[:merged] @ values)
        return columns

    def empty(self, time: float) -> list[str]:
        """Return the merged states of probability zero."""
        totals = self._members @ self._probabilities.at(time)
        return [name for name, total in zip(self.names, totals, strict=False) if total <= _EMPTY]

    def _mix(self, time: float) -> Array:
        """Return P(state | observed state). An empty one mixes as its next entrants do, or its last, or evenly."""
        weights = self._members * self._probabilities.at(time).clip(0)
        for group in np.flatnonzero(weights.sum(axis=1) <= _EMPTY):
            filled = np.flatnonzero(self._at_landmarks @ self._members[group] > _EMPTY)
            weights[group] = self._members[group]
            if len(filled):
                following = min(int(self._landmarks[filled].searchsorted(time)), len(filled) - 1)
                weights[group] *= self._at_landmarks[filled[following]]
        mix: Array = weights / weights.sum(axis=1, keepdims=True)
        return mix

    def _as_if_markov(self, time: float) -> tuple[Array, Array]:
        """Return Thiele's equations on the rates and payments seen in the observed states, with no backward term."""
        policy = self._policy
        mix = self._mix(time)
        rates = mix @ policy.generator(time) @ self._members.T
        return policy.term.interest.at(time) * np.eye(len(mix)) - rates, -mix @ policy.outgo(time)


def _groups(policy: Policy, observed: Mapping[str, Sequence[str]]) -> list[list[int]]:
    """Return the numbers of the policy's states in each observed state. Refuse mergers that overlap."""
    groups = [[policy.state(name, "observed", key) for name in names] for key, names in observed.items()]
    merged: list[int] = []
    for name, group in zip(observed, groups, strict=True):
        merged += group
        if name in policy.states:
            raise policy.term.fault(f"{shown(name)} is already a state. Choose a new name.", "observed", name)
        if len(set(merged)) < len(merged):
            raise policy.term.fault("a state is listed twice. Put each into one merger only.", "observed", name)
    alone = [[state] for state in range(len(policy.states)) if state not in merged]
    return groups + alone
