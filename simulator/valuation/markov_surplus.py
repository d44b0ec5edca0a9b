"""The surplus of a Markov model by source, and that of the slices which premium dynamics adds.

A contract holds some multiple of the model's benefits and some multiple of its premiums. A free policy scales both,
and an accepted increase adds to each. The surplus is linear in them, so it is enough to follow two *weights* for
each state: the expectations of these multiples over the contracts in the state, discounted at the actual interest.
"""

import numpy as np

from simulator.inputs.files import shown
from simulator.mortality.health_course import Array
from simulator.valuation.curves import TICK, Curve, edges_of, integrals
from simulator.valuation.markov import Policy
from simulator.valuation.solver import Solution, forward


class Experience:
    """A policy that keeps its prudent reserves while the actual `interest` and the actual `rates` come true."""

    def __init__(self, *, policy: Policy, start: int, interest: Curve, rates: list[Curve], with_dynamics: bool) -> None:
        self._policy = policy
        self._term = policy.term
        self._start = start
        self._interest = interest
        self._rates = rates
        self._years = policy.term.anniversaries()
        self._edges = edges_of(self._term.horizon, [interest, *rates], [*policy.edges, *self._years])

        # Transitions between the same two states are one source. The first column is that of the interest.
        pairs = list(dict.fromkeys((move.source, move.target) for move in policy.moves))
        self._columns = [1 + pairs.index((move.source, move.target)) for move in policy.moves]
        self.sources = ["interest", *(f"{policy.states[i]} to {policy.states[j]}" for i, j in pairs)]

        times = np.union1d(self._edges, np.arange(0, self._term.horizon, 1 / 16))
        self._samples = (times[:-1] + times[1:]) / 2
        self._benefits, self._premiums = policy.values(self._samples)
        for index, move in enumerate(policy.moves):
            if move.scale is None:
                self._check_own_factor(index, with_dynamics)

        one_contract = np.tile(np.eye(len(policy.states))[start], 2)
        self._weights = self._solve_weights(one_contract, {})

    def surplus(self) -> Array:
        """Return the contract's discounted surplus, with a row for each year and a column for each source."""
        return self._earned_by(self._weights)

    def surplus_of_rises(self, rises: Array) -> Array:
        """Return the same for the slices alone, if a premium of 1 rises by so much at each anniversary."""
        no_contract = np.zeros(2 * len(self._policy.states))
        return self._earned_by(self._solve_weights(no_contract, self._slices(rises)))

    def initial_benefits(self) -> float:
        """Return the prudent value of all benefits at the start, with those that are due at once."""
        benefits, _ = self._policy.values_before(0.0)
        return float(benefits[self._start])

    def _solve_weights(self, first: Array, slices: dict[float, Array]) -> Solution:
        """Solve Kolmogorov's forward equations for the weights of the benefits, followed by those of the premiums."""
        return forward(self._kolmogorov, first, self._edges, slices, slack=1e-13)

    def _earned_by(self, weights: Solution) -> Array:
        """Return the discounted surplus that these weights earn, by year and source."""
        policy = self._policy

        def earned(times: Array) -> Array:
            of_benefits, of_premiums = np.split(weights.over(times), 2, axis=1)
            benefits, premiums = policy.values(times)
            held = of_benefits * benefits - of_premiums * premiums
            rows = np.zeros((len(times), len(self.sources)))
            rows[:, 0] = (self._interest.at(times) - self._term.interest.at(times)) * held.sum(axis=1)
            for move, actual, column in zip(policy.moves, self._rates, self._columns, strict=True):
                if move.scale is None:
                    continue  # the own factor makes the sum at risk zero
                source = move.source
                target = move.target
                after = of_benefits[:, source] * benefits[:, target] - of_premiums[:, source] * premiums[:, target]
                paid = of_benefits[:, source] * move.payment.at(times) + move.surrender * held[:, source]
                at_risk = paid + move.scale.at(times) * after - held[:, source]
                rows[:, column] += (move.rate.at(times) - actual.at(times)) * at_risk
            return rows

        return integrals(earned, self._edges, self._years, float(np.abs(self._benefits).max()))

    def _slices(self, rises: Array) -> dict[float, Array]:
        """Return what the expected rise adds to the weights at each anniversary, priced by equivalence then."""
        size = len(self._policy.states)
        slices = {}
        for time, rise in zip(self._years[1:-1].tolist(), rises, strict=True):
            benefits, premiums = (values[self._start] for values in self._policy.values_before(time))
            bought = rise * self._weights.at(time)[size + self._start]
            if not (bought and premiums):
                continue
            if min(benefits, premiums) <= 0:
                raise self._term.fault(
                    f"at time {time:g} a premium is still due, but the later benefits or premiums are worth nothing, "
                    "so an increase has no price. End the premiums with the benefits, or remove [dynamics].",
                    "dynamics",
                )
            slices[time] = np.kron([bought * premiums / benefits, bought], np.eye(size)[self._start])
        if not slices:
            self._term.note("no premium rises at any anniversary, so the option has no value.", "dynamics")
        return slices

    def _kolmogorov(self, time: float) -> tuple[Array, Array]:
        """Return A and b of the weights' equations w' = A·w + b."""
        size = len(self._policy.states)
        matrix = -self._interest.at(time) * np.eye(2 * size)
        for move, actual in zip(self._policy.moves, self._rates, strict=True):
            rate = actual.at(time)
            source = move.source
            target = move.target
            for offset in (0, size):  # the benefits' weights, and then the premiums'
                matrix[offset + source, offset + source] -= rate
                if move.scale:
                    matrix[offset + target, offset + source] += rate * move.scale.at(time)
            if move.scale is None and rate:
                benefits, premiums = (values[0] for values in self._policy.values(np.array([time])))
                reserve = benefits[target] - premiums[target]
                if reserve:
                    carried = np.array([benefits[source] - move.payment.at(time), -premiums[source]])
                    matrix[target::size, source::size] += rate * carried / reserve
        return matrix, np.zeros(2 * size)

    def _check_own_factor(self, index: int, with_dynamics: bool) -> None:
        """Refuse an own factor that has no value. It divides by the reserve of the state that is entered."""
        move = self._policy.moves[index]
        keys = ("transitions", index, "scale")
        name = shown(self._policy.states[move.target])
        used = self._rates[index].at(self._samples) > 0
        reserves = self._benefits - self._premiums
        carried = reserves[:, move.source] - move.payment.at(self._samples)
        entered = reserves[:, move.target]

        crosses_zero = np.append(False, used[:-1] & (entered[:-1] * entered[1:] < 0))
        is_zero = (entered == 0) & (carried != 0)
        undefined = used & (crosses_zero | is_zero)
        if undefined.any():
            time = self._samples[undefined.argmax()]
            fault = (
                f"the reserve of {name} is zero near time {time:.1f}, so no factor keeps the contract's reserve there."
            )
            raise self._term.fault(f"{fault} Give that state benefits and no premiums, or state the scale.", *keys)
        if with_dynamics and self._premiums[used, move.target].any():
            fault = (
                f"premiums are still paid in or after {name}, so each slice of [dynamics] would need its own factor."
            )
            raise self._term.fault(f"{fault} State the scale as a number or a schedule.", *keys)
        if (carried * entered < -TICK * entered**2)[used].any():
            self._term.note("this factor is negative where the reserve is. It is not floored at zero.", *keys)
