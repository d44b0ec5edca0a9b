"""What the mathematics of every contract needs: its term, its interest, and a way to report on its figures."""

import math
from collections.abc import Callable

from simulator.errors import InputError
from simulator.mortality.health_course import Array
from simulator.valuation.curves import Curve, constant, edges_of, ticks


class Term:
    """A life's age at time 0, the horizon and the prudent force of interest, with the notes so far.

    `place` turns the keys that lead to a figure, such as `"transitions", 0, "scale"`, into its place for a message.
    """

    def __init__(self, age: float, horizon: float, place: Callable[..., str]) -> None:
        self.age = age
        self.horizon = float(ticks(horizon))
        self.interest: Curve = constant(0.0)
        self.notes: list[str] = []
        self._place = place

    def anniversaries(self) -> Array:
        """Return the times that bound the contract years, from 0 to the horizon."""
        return edges_of(self.horizon, [], range(math.ceil(self.horizon)))

    def fault(self, text: str, *keys: str | int) -> InputError:
        """Return the error for a fault in the figure that the keys lead to."""
        return InputError(f"{self._place(*keys)}: {text}")

    def note(self, text: str, *keys: str | int) -> None:
        """Keep a doubt about the figure that the keys lead to."""
        self.notes.append(f"{self._place(*keys)}: {text}")
