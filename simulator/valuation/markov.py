"""Thiele's equations for a Markov chain with sojourn, transition, lump-sum and scaled payments."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simulator.inputs.files import Key, shown, suggest
from simulator.mortality.health_course import Array
from simulator.valuation.curves import Curve, edges_of
from simulator.valuation.solver import Solution, backward, forward
from simulator.valuation.term import Term


@dataclass(frozen=True)
class Move:
    """A transition between two states, which are given by their numbers."""

    source: int
    target: int
    rate: Curve
    payment: Curve
    scale: Curve | None
    """The factor on all later payments. None stands for the own factor, which leaves the reserve as it is."""
    surrender: float
    """The share of the reserve that is paid out."""


class Stream:
    """Payments for being in a state: continuous ones and lump sums."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rates: list[tuple[int, Curve]] = []
        self.lumps: dict[float, Array] = defaultdict(lambda: np.zeros(size))

    def rate(self, time: float) -> Array:
        """Return each state's continuous rate of payment at a time."""
        rates = np.zeros(self.size)
        for state, curve in self.rates:
            rates[state] += curve.at(time)
        return rates

    def lump(self, time: float) -> Array:
        """Return each state's lump sum at a time."""
        return self.lumps.get(time, np.zeros(self.size))


def state_number(term: Term, states: Sequence[str], name: str, *keys: Key) -> int:
    """Return a state's position, and refuse a name that no transition has. `keys` say where the name stands."""
    if name not in states:
        raise term.fault(f"no transition has the state {shown(name)}. {suggest(name, states)}", *keys)
    return states.index(name)


class Policy:
    """A Markov chain with its payments and reserves. Where it has premiums, their level comes from equivalence."""

    def __init__(
        self,
        *,
        term: Term,
        states: list[str],
        start: int | None,
        moves: list[Move],
        benefits: Stream,
        premiums: Stream | None,
    ) -> None:
        self.term = term
        self.states = states
        self.start = start
        self.moves = moves
        self._benefits = benefits
        self._premiums = premiums or Stream(len(states))

        curves = [term.interest]
        curves += [curve for _, curve in self._benefits.rates + self._premiums.rates]
        curves += [curve for move in moves for curve in (move.rate, move.payment, move.scale) if curve]
        self.edges = edges_of(term.horizon, curves, [*self._benefits.lumps, *self._premiums.lumps])

        self._benefit_value = self._value(benefits)
        self._premium_value = self._value(premiums) if premiums else None
        self.premium = self._equivalence(self._premium_value) if self._premium_value else 0.0
        self._check_own_factors()

    def state(self, name: str, *keys: Key) -> int:
        """Return a state's number. `keys` say where its name stands."""
        return state_number(self.term, self.states, name, *keys)

    @property
    def lumps(self) -> dict[float, Array]:
        """Return each state's lump sum, less premiums, at the times at which there are any."""
        times = {*self._benefits.lumps, *self._premiums.lumps}
        return {time: self._benefits.lump(time) - self.premium * self._premiums.lump(time) for time in times}

    def reserves(self, time: float) -> Array:
        """Return each state's value of what is due after this time."""
        value = self._benefit_value.at(time)
        return value - self.premium * self._premium_value.at(time) if self._premium_value else value

    def values(self, times: Array) -> tuple[Array, Array]:
        """Return the values of the later benefits and premiums, with a row for each time and a column a state."""
        benefits = self._benefit_value.over(times)
        if self._premium_value is None:
            return benefits, 0 * benefits
        return benefits, self.premium * self._premium_value.over(times)

    def values_before(self, time: float) -> tuple[Array, Array]:
        """Return the same two values for each state just before a time, so with the lump sums due then."""
        benefits, premiums = self.values(np.array([time]))
        return benefits[0] + self._benefits.lump(time), premiums[0] + self.premium * self._premiums.lump(time)

    def outgo(self, time: float) -> Array:
        """Return each state's expected rate of payment, less premiums, with what its transitions pay."""
        rates = self._benefits.rate(time) - self.premium * self._premiums.rate(time)
        for move in self.moves:
            surrendered = move.surrender * self.reserves(time)[move.source] if move.surrender else 0.0
            rates[move.source] += move.rate.at(time) * (move.payment.at(time) + surrendered)
        return rates

    def generator(self, time: float) -> Array:
        """Return the matrix of transition rates, whose rows sum to zero."""
        matrix = np.zeros((len(self.states), len(self.states)))
        for move in self.moves:
            rate = move.rate.at(time)
            matrix[move.source, move.target] += rate
            matrix[move.source, move.source] -= rate
        return matrix

    def probabilities(self) -> Solution:
        """Solve Kolmogorov's forward equations from the state at the start."""
        size = len(self.states)
        return forward(lambda time: (self.generator(time).T, np.zeros(size)), np.eye(size)[self.start], self.edges)

    def free_policy_factors(self, time: float) -> Array:
        """Return each state's factor for its transition with `scale = "own"`, and 1 if there is nothing to scale."""
        factors = np.ones(len(self.states))
        reserves = self.reserves(time)
        for move in self.moves:
            if move.scale is None and reserves[move.target]:
                factors[move.source] = (reserves[move.source] - move.payment.at(time)) / reserves[move.target]
        return factors

    def _thiele(self, stream: Stream, time: float) -> tuple[Array, Array]:
        """Return A and b of Thiele's equations V' = A·V + b for the value of one stream."""
        matrix = self.term.interest.at(time) * np.eye(stream.size)
        outgo = stream.rate(time)
        for move in self.moves:
            if move.scale is None:
                continue  # the own factor makes the sum at risk zero
            rate = move.rate.at(time)
            matrix[move.source, move.source] += rate * (1 - move.surrender)
            matrix[move.source, move.target] -= rate * move.scale.at(time)
            if stream is self._benefits:
                outgo[move.source] += rate * move.payment.at(time)
        return matrix, -outgo

    def _value(self, stream: Stream) -> Solution:
        """Return each state's value of the stream over time."""
        return backward(partial(self._thiele, stream), stream.size, self.edges, stream.lumps)

    def _equivalence(self, premium_value: Solution) -> float:
        """Return the level at which the premiums are worth as much as the benefits, at the start."""
        premiums = (premium_value.at(0) + self._premiums.lump(0))[self.start]
        if premiums <= 0:
            fault = "from the state at the start these have no positive value. Check their state and their sign."
            raise self.term.fault(fault, "premiums")
        benefits = (self._benefit_value.at(0) + self._benefits.lump(0))[self.start]
        return float(benefits / premiums)

    def _check_own_factors(self) -> None:
        """Refuse two own factors from one state, and one that would have to scale a reserve of zero."""
        own = {index: move for index, move in enumerate(self.moves) if move.scale is None}
        for index, move in own.items():
            keys = ("transitions", index, "scale")
            if sum(other.source == move.source for other in own.values()) > 1:
                raise self.term.fault('a state can have only one "own" factor. Remove one.', *keys)
            for time in (self.edges[:-1] + self.edges[1:]) / 2:
                reserves = self.reserves(time)
                carries_reserve = move.rate.at(time) and reserves[move.source] != move.payment.at(time)
                if carries_reserve and not reserves[move.target]:
                    target = shown(self.states[move.target])
                    raise self.term.fault(f"{target} has nothing to scale at time {time:g}. Give it benefits.", *keys)
