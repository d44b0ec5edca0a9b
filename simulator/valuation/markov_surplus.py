"""The surplus of a Markov model by source, and that of the slices which premium dynamics adds.

A contract holds some multiple of the model's benefits and some multiple of its premiums. A free policy scales both,
and an accepted increase adds to each. The surplus is linear in them, so it is enough to follow two *weights* for
each state: the expectations of these multiples over the contracts in the state, discounted at the actual interest.
"""

import numpy as np

from simulator.inputs.files import PER_CENT_FROM, per_cent_doubt, shown
from simulator.inputs.keys import DynamicsKeys
from simulator.mortality.health_course import Array
from simulator.scenario.acceptance import Acceptance
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import TICK, Curve, constant, edges_of, integrals
from simulator.valuation.markov import Policy
from simulator.valuation.premiums import expected_premiums
from simulator.valuation.settings import MarkovModel, Transition
from simulator.valuation.solver import Solution, forward


def markov_surplus(
    model: MarkovModel, assumptions: Assumptions, years: Array
) -> tuple[list[str], dict[str, Array], float]:
    """The sources' names, columns with a row for each year and a column for each source, and the initial reserve."""
    if model.start is None:
        raise assumptions.fault("the surplus needs start, the state at time 0. Add it at the top.")
    if model.dynamics and not model.premiums:
        remedy = "Write the premium under [[premiums]], not as a negative payment, or remove [dynamics]."
        raise assumptions.fault(f"the model has no premium that could rise. {remedy}", "dynamics")
    if model.observed:
        assumptions.notes.append("[observed] changes no payment and so no total; the sources are those of all states")
    course = ActualCourse(model, assumptions, years)
    weights = course.weights({})
    columns = {"value": course.surplus(weights)}
    if model.dynamics:
        option = course.surplus(course.weights(course.slices(model.dynamics, weights), of_contract=False))
        columns |= {"with_dynamics": columns["value"] + option, "option": option}
    benefits, _ = course.policy.values_before(0.0)
    return course.sources, columns, 0.0 if model.premiums else float(benefits[course.start])


class ActualCourse:
    """A policy that keeps its prudent reserves while the actual interest and rates come true."""

    def __init__(self, model: MarkovModel, assumptions: Assumptions, years: Array) -> None:
        self.policy = policy = Policy(model, assumptions)
        self.start = policy.state(model.start or "", "start")
        self._assumptions, self._years = assumptions, years
        self._interest = assumptions.actual_interest(model)
        self._rates = [self._actual_rate(transition, k) for k, transition in enumerate(model.transitions)]
        self._edges = edges_of(assumptions.horizon, [self._interest, *self._rates], [*policy.edges, *years])
        self._own = [k for k, move in enumerate(policy.moves) if move.scale is None]
        pairs = list(dict.fromkeys((move.source, move.target) for move in policy.moves))
        self._columns = [1 + pairs.index((move.source, move.target)) for move in policy.moves]
        self.sources = ["interest", *(f"{policy.states[i]} to {policy.states[j]}" for i, j in pairs)]
        times = np.union1d(self._edges, np.arange(0, assumptions.horizon, 1 / 16))
        self._samples = (times[:-1] + times[1:]) / 2
        self._benefits, self._premiums = policy.values(self._samples)
        for k in self._own:
            self._check_own_factor(k, bool(model.dynamics))

    def weights(self, slices: dict[float, Array], of_contract: bool = True) -> Solution:
        """Kolmogorov's forward equations for the weights of the benefits, followed by those of the premiums."""
        first = np.tile(np.eye(len(self.policy.states))[self.start], 2) * of_contract
        return forward(self._kolmogorov, first, self._edges, slices, slack=1e-13)

    def surplus(self, weights: Solution) -> Array:
        """The discounted surplus that these weights earn, with a row for each year and a column for each source."""
        policy = self.policy

        def earned(times: Array) -> Array:
            of_benefits, of_premiums = np.split(weights.over(times), 2, axis=1)
            benefits, premiums = policy.values(times)
            held = of_benefits * benefits - of_premiums * premiums
            rows = np.zeros((len(times), len(self.sources)))
            rows[:, 0] = (self._interest.at(times) - self._assumptions.interest.at(times)) * held.sum(axis=1)
            for move, actual, column in zip(policy.moves, self._rates, self._columns, strict=True):
                if move.scale is None:
                    continue  # the own factor makes the sum at risk zero
                i, j = move.source, move.target
                after = of_benefits[:, i] * benefits[:, j] - of_premiums[:, i] * premiums[:, j]
                paid = of_benefits[:, i] * move.payment.at(times) + move.surrender * held[:, i]
                at_risk = paid + move.scale.at(times) * after - held[:, i]
                rows[:, column] += (move.rate.at(times) - actual.at(times)) * at_risk
            return rows

        return integrals(earned, self._edges, self._years, float(np.abs(self._benefits).max()))

    def slices(self, dynamics: DynamicsKeys, weights: Solution) -> dict[float, Array]:
        """What the expected increase adds to the weights at each anniversary, if it is priced by equivalence then."""
        if dynamics.rate >= PER_CENT_FROM["rate"]:
            self._assumptions.note(per_cent_doubt(dynamics.rate), "dynamics", "rate")
        rises = np.diff(expected_premiums(dynamics.rate, Acceptance.of(dynamics.accept), len(self._years) - 1))
        size, slices = len(self.policy.states), {}
        for time, rise in zip(self._years[1:-1].tolist(), rises, strict=True):
            benefits, premiums = (values[self.start] for values in self.policy.values_before(time))
            bought = rise * weights.at(time)[size + self.start]
            if not (bought and premiums):
                continue
            if min(benefits, premiums) <= 0:
                raise self._assumptions.fault(
                    f"at time {time:g} a premium is still due, but the later benefits or premiums are worth nothing, "
                    "so an increase has no price. End the premiums with the benefits, or remove [dynamics].",
                    "dynamics",
                )
            slices[time] = np.kron([bought * premiums / benefits, bought], np.eye(size)[self.start])
        if not slices:
            self._assumptions.note("no premium rises at any anniversary, so the option has no value.", "dynamics")
        return slices

    def _kolmogorov(self, time: float) -> tuple[Array, Array]:
        size = len(self.policy.states)
        matrix = -self._interest.at(time) * np.eye(2 * size)
        for move, actual in zip(self.policy.moves, self._rates, strict=True):
            rate, i, j = actual.at(time), move.source, move.target
            for offset in (0, size):
                matrix[offset + i, offset + i] -= rate
                if move.scale:
                    matrix[offset + j, offset + i] += rate * move.scale.at(time)
            if move.scale is None and rate:
                benefits, premiums = (values[0] for values in self.policy.values(np.array([time])))
                if reserve := benefits[j] - premiums[j]:
                    carried = np.array([benefits[i] - move.payment.at(time), -premiums[i]])
                    matrix[j::size, i::size] += rate * carried / reserve
        return matrix, np.zeros(2 * size)

    def _actual_rate(self, transition: Transition, k: int) -> Curve:
        keys = ("transitions", k)
        factor = transition.factor if transition.actual_factor is None else transition.actual_factor
        if transition.actual is None:
            return self._assumptions.rate(transition.rate, *keys, "rate", window=transition) * constant(factor)
        if transition.actual_factor is None and factor != 1:
            self._assumptions.note(
                "this multiplies the actual rate too. If it should not, add actual_factor = 1.", *keys, "factor"
            )
        return self._assumptions.rate(transition.actual, *keys, "actual", window=transition) * constant(factor)

    def _check_own_factor(self, k: int, with_dynamics: bool) -> None:
        """The factor divides by the reserve of the state that is entered, so that must keep clear of zero."""
        move, keys = self.policy.moves[k], ("transitions", k, "scale")
        name, used = shown(self.policy.states[move.target]), self._rates[k].at(self._samples) > 0
        reserves = self._benefits - self._premiums
        carried, entered = reserves[:, move.source] - move.payment.at(self._samples), reserves[:, move.target]
        crossing = np.append(False, used[:-1] & (entered[:-1] * entered[1:] < 0))
        for time in self._samples[used & (crossing | ((entered == 0) & (carried != 0)))][:1]:
            fault = (
                f"the reserve of {name} is zero near time {time:.1f}, so no factor keeps the contract's reserve there."
            )
            raise self._assumptions.fault(
                f"{fault} Give that state benefits and no premiums, or state the scale.", *keys
            )
        if with_dynamics and self._premiums[used, move.target].any():
            fault = (
                f"premiums are still paid in or after {name}, so each slice of [dynamics] would need its own factor."
            )
            raise self._assumptions.fault(f"{fault} State the scale as a number or a schedule.", *keys)
        if (carried * entered < -TICK * entered**2)[used].any():
            self._assumptions.note("this factor is negative where the reserve is. It is not floored at zero.", *keys)
