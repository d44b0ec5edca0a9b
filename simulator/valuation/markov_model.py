"""Reads a Markov model's keys into a `Policy`, and into the actual experience that its surplus comes from."""

from collections.abc import Iterator, Sequence

import numpy as np

from simulator.inputs.acceptance import read_acceptance
from simulator.inputs.files import PER_CENT_FROM, Key, nearest, per_cent_doubt
from simulator.inputs.keys import DynamicsKeys
from simulator.mortality.health_course import Array
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import Curve, constant, ticks
from simulator.valuation.markov import Move, Policy, Stream, state_number
from simulator.valuation.markov_surplus import Experience
from simulator.valuation.premiums import expected_premiums
from simulator.valuation.settings import MarkovModel, PaymentKeys, Transition


def read_policy(model: MarkovModel, assumptions: Assumptions) -> Policy:
    """Return the model's policy on the prudent basis."""
    states = list(dict.fromkeys(name for move in model.transitions for name in (move.source, move.target)))
    start = None if model.start is None else state_number(assumptions, states, model.start, "start")
    moves = [_move(assumptions, states, transition, index) for index, transition in enumerate(model.transitions)]
    policy = Policy(
        term=assumptions,
        states=states,
        start=start,
        moves=moves,
        benefits=_stream(assumptions, states, model.payments, "payments"),
        premiums=_stream(assumptions, states, model.premiums, "premiums") if model.premiums else None,
    )
    assumptions.notes += _doubtful_states(model, states)
    return policy


def read_experience(model: MarkovModel, assumptions: Assumptions) -> Experience:
    """Return the policy with the interest and the rates that come true. Refuse a model that has no surplus."""
    if model.start is None:
        raise assumptions.fault("the surplus needs start, the state at time 0. Add it at the top.")
    if model.dynamics and not model.premiums:
        remedy = "Write the premium under [[premiums]], not as a negative payment, or remove [dynamics]."
        raise assumptions.fault(f"the model has no premium that could rise. {remedy}", "dynamics")
    if model.observed:
        assumptions.notes.append("[observed] changes no payment and so no total; the sources are those of all states")
    policy = read_policy(model, assumptions)
    return Experience(
        policy=policy,
        start=policy.state(model.start, "start"),
        interest=assumptions.actual_interest(model),
        rates=[_actual_rate(assumptions, transition, index) for index, transition in enumerate(model.transitions)],
        with_dynamics=model.dynamics is not None,
    )


def read_rises(dynamics: DynamicsKeys, assumptions: Assumptions) -> Array:
    """Return the expected rise of a premium of 1 at each anniversary before the horizon."""
    if dynamics.rate >= PER_CENT_FROM["rate"]:
        assumptions.note(per_cent_doubt(dynamics.rate), "dynamics", "rate")
    years = len(assumptions.anniversaries()) - 1
    return np.diff(expected_premiums(dynamics.rate, read_acceptance(dynamics.accept), years))


def _doubtful_states(model: MarkovModel, states: Sequence[str]) -> Iterator[str]:
    """Yield notes on states that look like typos: naming a state makes it, so no check of keys can refuse one."""
    entered = {move.target for move in model.transitions}
    left = {move.source for move in model.transitions}
    for state in states:
        if state not in entered and model.start not in (None, state):
            yield f"no transition leads to `{state}`, and it is not the start; check its spelling"
        elif state not in left and (alike := nearest(state, sorted(left), 0.85)):
            yield f"no transition leaves `{state}`; check that it is not meant as `{alike}`"


def _move(assumptions: Assumptions, states: list[str], transition: Transition, index: int) -> Move:
    keys = ("transitions", index)
    scale = transition.scale
    return Move(
        source=states.index(transition.source),
        target=states.index(transition.target),
        rate=assumptions.rate(transition.rate, *keys, "rate", window=transition) * constant(transition.factor),
        payment=assumptions.amount(transition.payment, *keys, "payment"),
        scale=None if scale == "own" else assumptions.amount(scale, *keys, "scale", within=(-100, 100)),
        surrender=transition.surrender,
    )


def _actual_rate(assumptions: Assumptions, transition: Transition, index: int) -> Curve:
    """Return the rate that comes true. Where it or its factor is not given, the prudent one stands in."""
    keys = ("transitions", index)
    factor = transition.factor if transition.actual_factor is None else transition.actual_factor
    if transition.actual is None:
        return assumptions.rate(transition.rate, *keys, "rate", window=transition) * constant(factor)
    if transition.actual_factor is None and factor != 1:
        doubt = "this multiplies the actual rate too. If it should not, add actual_factor = 1."
        assumptions.note(doubt, *keys, "factor")
    return assumptions.rate(transition.actual, *keys, "actual", window=transition) * constant(factor)


def _stream(assumptions: Assumptions, states: list[str], payments: Sequence[PaymentKeys], key: str) -> Stream:
    """Return the stream of the payments that stand under `key`."""
    stream = Stream(len(states))
    for index, payment in enumerate(payments):
        state = state_number(assumptions, states, payment.state, key, index, "state")
        if payment.rate is not None:
            rate = assumptions.amount(payment.rate, key, index, "rate")
            span = assumptions.span(payment, key, index)
            stream.rates.append((state, assumptions.during(rate, span)))
        if payment.amount is not None:
            amount = assumptions.amount(payment.amount, key, index, "amount")
            for time in _due_times(assumptions, payment, key, index).tolist():
                stream.lumps[time][state] += amount.at(time)
    return stream


def _due_times(assumptions: Assumptions, payment: PaymentKeys, *keys: Key) -> Array:
    """Return the times at which a lump sum is due."""
    horizon = assumptions.horizon
    if payment.per_year:
        opens, closes = assumptions.span(payment, *keys)
        times = ticks(opens + np.arange(horizon * payment.per_year + 1) / payment.per_year)
        return times[times < min(closes, horizon)]
    times = ticks(np.ravel(() if payment.at is None else payment.at))
    if not len(times) or times.min() < 0 or times.max() > horizon:
        raise assumptions.fault(f"give times from 0 to the horizon, {horizon:g}, and not ages.", *keys, "at")
    return times
