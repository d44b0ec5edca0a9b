"""Thiele's equations for a Markov chain with sojourn, transition, lump-sum and scaled payments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simulator.inputs.files import Key, nearest, shown, suggest
from simulator.mortality.health_course import Array
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import Curve, constant, edges_of, ticks
from simulator.valuation.settings import MarkovModel, PaymentKeys, Transition
from simulator.valuation.solver import Solution, backward, forward


@dataclass(frozen=True)
class Move:
    source: int
    target: int
    rate: Curve
    payment: Curve
    scale: Curve | None
    """None where it is the factor that leaves the reserve as it is."""
    surrender: float


class Stream:
    """Payments for being in a state: continuous ones and lump sums."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rates: list[tuple[int, Curve]] = []
        self.lumps: dict[float, Array] = defaultdict(lambda: np.zeros(size))

    def rate(self, time: float) -> Array:
        rates = np.zeros(self.size)
        for state, curve in self.rates:
            rates[state] += curve.at(time)
        return rates

    def lump(self, time: float) -> Array:
        return self.lumps.get(time, np.zeros(self.size))


def _doubtful_states(model: MarkovModel, states: Sequence[str]) -> Iterator[str]:
    """Notes on states that look like typos: naming a state makes it, so no check of keys can refuse one."""
    entered, left = {move.target for move in model.transitions}, {move.source for move in model.transitions}
    for state in states:
        if state not in entered and model.start not in (None, state):
            yield f"no transition leads to `{state}`, and it is not the start; check its spelling"
        elif state not in left and (alike := nearest(state, sorted(left), 0.85)):
            yield f"no transition leaves `{state}`; check that it is not meant as `{alike}`"


class Policy:
    """A Markov model with its reserves. Where it has premiums, their level comes from equivalence."""

    def __init__(self, model: MarkovModel, assumptions: Assumptions) -> None:
        self.assumptions = assumptions
        self.states = list(dict.fromkeys(name for move in model.transitions for name in (move.source, move.target)))
        self.start = None if model.start is None else self.state(model.start, "start")
        self.moves = [self._move(transition, "transitions", k) for k, transition in enumerate(model.transitions)]
        self._benefits = self._stream(model.payments, "payments")
        self._premiums = self._stream(model.premiums, "premiums")
        curves = [assumptions.interest, *(curve for _, curve in self._benefits.rates + self._premiums.rates)]
        curves += [curve for move in self.moves for curve in (move.rate, move.payment, move.scale) if curve]
        self.edges = edges_of(assumptions.horizon, curves, [*self._benefits.lumps, *self._premiums.lumps])
        self._benefit_value = self._value(self._benefits)
        self._premium_value = self._value(self._premiums) if model.premiums else None
        self.premium = self._equivalence(self._premium_value) if self._premium_value else 0.0
        self._check_own_factors()
        assumptions.notes += _doubtful_states(model, self.states)

    def state(self, name: str, *keys: Key) -> int:
        if name not in self.states:
            raise self.assumptions.fault(
                f"no transition has the state {shown(name)}. {suggest(name, self.states)}", *keys
            )
        return self.states.index(name)

    @property
    def lumps(self) -> dict[float, Array]:
        """Each state's lump sum, less premiums, at the times at which there are any."""
        times = {*self._benefits.lumps, *self._premiums.lumps}
        return {time: self._benefits.lump(time) - self.premium * self._premiums.lump(time) for time in times}

    def reserves(self, time: float) -> Array:
        """Each state's value of what is due after this time."""
        value = self._benefit_value.at(time)
        return value - self.premium * self._premium_value.at(time) if self._premium_value else value

    def values(self, times: Array) -> tuple[Array, Array]:
        """The values of the later benefits and of the later premiums, with a row a time and a column a state."""
        benefits = self._benefit_value.over(times)
        return benefits, self.premium * self._premium_value.over(times) if self._premium_value else 0 * benefits

    def values_before(self, time: float) -> tuple[Array, Array]:
        """The same two values for each state just before a time, so with the lump sums due then."""
        benefits, premiums = self.values(np.array([time]))
        return benefits[0] + self._benefits.lump(time), premiums[0] + self.premium * self._premiums.lump(time)

    def outgo(self, time: float) -> Array:
        """Each state's expected rate of payment, less premiums, with what its transitions pay."""
        rates = self._benefits.rate(time) - self.premium * self._premiums.rate(time)
        for move in self.moves:
            surrendered = move.surrender * self.reserves(time)[move.source] if move.surrender else 0.0
            rates[move.source] += move.rate.at(time) * (move.payment.at(time) + surrendered)
        return rates

    def generator(self, time: float) -> Array:
        """The matrix of transition rates, whose rows sum to zero."""
        matrix = np.zeros((len(self.states), len(self.states)))
        for move in self.moves:
            rate = move.rate.at(time)
            matrix[move.source, move.target] += rate
            matrix[move.source, move.source] -= rate
        return matrix

    def probabilities(self) -> Solution:
        """Kolmogorov's forward equations from the state at the start."""
        size = len(self.states)
        return forward(lambda time: (self.generator(time).T, np.zeros(size)), np.eye(size)[self.start], self.edges)

    def free_policy_factors(self, time: float) -> Array:
        """For each state the factor of its transition with `scale = "own"`, and 1 where there is nothing to scale."""
        factors, reserves = np.ones(len(self.states)), self.reserves(time)
        for move in self.moves:
            if move.scale is None and reserves[move.target]:
                factors[move.source] = (reserves[move.source] - move.payment.at(time)) / reserves[move.target]
        return factors

    def _thiele(self, stream: Stream, time: float) -> tuple[Array, Array]:
        matrix = self.assumptions.interest.at(time) * np.eye(stream.size)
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
        return backward(partial(self._thiele, stream), stream.size, self.edges, stream.lumps)

    def _equivalence(self, premium_value: Solution) -> float:
        premiums = (premium_value.at(0) + self._premiums.lump(0))[self.start]
        if premiums <= 0:
            fault = "from the state at the start these have no positive value. Check their state and their sign."
            raise self.assumptions.fault(fault, "premiums")
        return float((self._benefit_value.at(0) + self._benefits.lump(0))[self.start] / premiums)

    def _check_own_factors(self) -> None:
        own = {k: move for k, move in enumerate(self.moves) if move.scale is None}
        for k, move in own.items():
            if sum(other.source == move.source for other in own.values()) > 1:
                raise self.assumptions.fault(
                    'a state can have only one "own" factor. Remove one.', "transitions", k, "scale"
                )
            for time in (self.edges[:-1] + self.edges[1:]) / 2:
                reserves = self.reserves(time)
                if move.rate.at(time) and reserves[move.source] != move.payment.at(time) and not reserves[move.target]:
                    fault = (
                        f"{shown(self.states[move.target])} has nothing to scale at time {time:g}. Give it benefits."
                    )
                    raise self.assumptions.fault(fault, "transitions", k, "scale")

    def _move(self, transition: Transition, *keys: Key) -> Move:
        assumptions, scale = self.assumptions, transition.scale
        return Move(
            self.states.index(transition.source),
            self.states.index(transition.target),
            assumptions.rate(transition.rate, *keys, "rate", window=transition) * constant(transition.factor),
            assumptions.amount(transition.payment, *keys, "payment"),
            None if scale == "own" else assumptions.amount(scale, *keys, "scale", within=(-100, 100)),
            transition.surrender,
        )

    def _stream(self, payments: tuple[PaymentKeys, ...], key: str) -> Stream:
        assumptions, stream = self.assumptions, Stream(len(self.states))
        for k, payment in enumerate(payments):
            state = self.state(payment.state, key, k, "state")
            if payment.rate is not None:
                rate = assumptions.amount(payment.rate, key, k, "rate")
                stream.rates.append((state, assumptions.during(rate, assumptions.span(payment, key, k))))
            if payment.amount is not None:
                amount = assumptions.amount(payment.amount, key, k, "amount")
                for time in self._due(payment, key, k).tolist():
                    stream.lumps[time][state] += amount.at(time)
        return stream

    def _due(self, payment: PaymentKeys, *keys: Key) -> Array:
        horizon = self.assumptions.horizon
        if payment.per_year:
            opens, closes = self.assumptions.span(payment, *keys)
            times = ticks(opens + np.arange(horizon * payment.per_year + 1) / payment.per_year)
            return times[times < min(closes, horizon)]
        times = ticks(np.ravel(() if payment.at is None else payment.at))
        if not len(times) or times.min() < 0 or times.max() > horizon:
            raise self.assumptions.fault(f"give times from 0 to the horizon, {horizon:g}, and not ages.", *keys, "at")
        return times
