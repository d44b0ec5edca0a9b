"""Linear differential equations y' = A(t)·y + b(t), solved piece by piece so that no step crosses a jump."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.health_course import Array
from simulator.valuation.curves import TICK

System = Callable[[float], tuple[Array, Array]]
"""A and b at a time."""
_Piece = Callable[[Array | float], Array]
_TOLERANCE = 1e-11
_STIFF = 200
"""Past this product of rate and length, an explicit method takes its steps for stability, not for accuracy."""


@dataclass(frozen=True)
class Solution:
    """The solution at any time. At an edge it has the value that follows."""

    edges: Array
    pieces: list[_Piece]
    last: Array

    def at(self, time: float) -> Array:
        """Return the solution at one time."""
        if time >= self.edges[-1]:
            return self.last
        piece = self.pieces[self.edges.searchsorted(time, "right") - 1]
        return piece(time)

    def over(self, times: Array) -> Array:
        """Return a row for each time."""
        rows = np.tile(self.last, (len(times), 1))
        places = self.edges.searchsorted(times, "right") - 1
        for place in np.unique(places[places < len(self.pieces)]):
            in_piece = places == place
            rows[in_piece] = self.pieces[place](times[in_piece]).T
        return rows


def backward(system: System, size: int, edges: Array, lumps: Mapping[float, Array] | None = None) -> Solution:
    """Solve from zero at the last edge. Just before an edge the solution is higher by that edge's lump."""
    value = np.zeros(size)
    pieces = []
    for end, start in pairwise(edges[::-1].tolist()):
        value = value + (lumps or {}).get(end, 0.0)
        _, payments = system((start + end) / 2)
        money = max(np.abs(value).max(), np.abs(payments).max(), 1.0)
        piece, value = _solve(system, end, start, value, np.full(size, money * 1e-13))
        pieces.append(piece)
    return Solution(edges=edges, pieces=pieces[::-1], last=np.zeros(size))


def forward(
    system: System, value: Array, edges: Array, lumps: Mapping[float, Array] | None = None, slack: float | None = None
) -> Solution:
    """Solve from `value` at time 0. At an edge the solution rises by that edge's lump.

    `slack` is the absolute error allowed. Without it, components keep their leading digits however small they become.
    """
    if slack is None:
        # Nothing can leave zero with a small relative error, so it gets a year in which an absolute one will do.
        edges = np.union1d(edges, np.round(edges + 1, 8).clip(0, edges[-1]))
    pieces = []
    for start, end in pairwise(edges.tolist()):
        value = value + (lumps or {}).get(start, 0.0)
        allowed = np.where(np.abs(value) > 1e-200, slack or 1e-220, slack or 1e-18)
        piece, value = _solve(system, start, end, value, allowed)
        pieces.append(piece)
    return Solution(edges=edges, pieces=pieces, last=value)


@portable.native()
def _solve(system: System, origin: float, goal: float, value: Array, slack: Array) -> tuple[_Piece, Array]:
    """Solve from one edge to the next, in either direction. Return the piece, and its value at the goal."""
    from scipy.integrate import solve_ivp

    length = abs(goal - origin)
    margin = min(TICK, length / 2)
    low = min(origin, goal) + margin
    high = max(origin, goal) - margin

    def inside(elapsed: float) -> tuple[Array, Array]:
        """Return A and b, never from the other side of an edge."""
        return system(min(max(origin + elapsed, low), high))

    def slope(elapsed: float, y: Array) -> Array:
        """Return y' after so much time."""
        matrix, constant = inside(elapsed)
        return matrix @ y + constant

    span = (0.0, goal - origin)
    fastest_rate = max(np.abs(inside(elapsed)[0]).sum(axis=1).max() for elapsed in span)
    if fastest_rate * length > _STIFF:
        done = solve_ivp(
            slope, span, value, "LSODA", dense_output=True, rtol=_TOLERANCE, atol=slack, jac=lambda t, _: inside(t)[0]
        )
    else:
        done = solve_ivp(
            slope, span, value, "DOP853", dense_output=True, rtol=_TOLERANCE, atol=slack, first_step=min(length, 1)
        )
    dense = done.sol
    if dense is None or not done.success or not np.isfinite(done.y).all():
        raise InputError(f"the equations cannot be solved between times {low:g} and {high:g}. Check the rates there.")
    return lambda times: dense(times - origin), done.y[:, -1]
