"""When one design counts as better than another."""

from collections.abc import Collection, Mapping
from itertools import takewhile
from typing import NamedTuple

CLEAR_ERRORS = 3
"""A difference is clear if it is more than so many standard errors. A paper makes many comparisons, so two are few."""
MATERIAL = 0.002
"""It must also be more than this share of the figure, or of 1 where the figure is itself a share."""
_CLOSE = 0.05
"""A design that is further behind than this share of the best figure is not named beside the best."""


def clearly_above(difference: float, error: float, size: float = 1) -> bool:
    """Tell whether a difference is positive beyond doubt. A missing figure decides nothing."""
    return bool(difference > CLEAR_ERRORS * error and difference > MATERIAL * abs(size))


class Lead(NamedTuple):
    """Who is best by one measure."""

    named: list[str]
    """The design with the best figure, and the next ones as long as they are close and not clearly beaten."""
    rivals: list[str]
    """The other designs that are not clearly beaten. If there are any, the lead is not certain."""

    @property
    def sole(self) -> str | None:
        """The design that clearly beats all others, if one does."""
        return self.named[0] if len(self.named) == 1 and not self.rivals else None


def lead(merits: Mapping[str, float], unbeaten: Collection[str]) -> Lead:
    """Return who leads, among figures of which the highest is best.

    Each gap has an error of its own, so a design can be unbeaten though it is far behind one that is beaten.
    """
    ranked = sorted(merits, key=lambda design: -merits[design])
    top = merits[ranked[0]]
    least = top - max(_CLOSE * abs(top), MATERIAL)
    named = list(takewhile(lambda design: design in unbeaten and merits[design] >= least, ranked))
    rivals = [design for design in ranked[len(named) :] if design in unbeaten]
    return Lead(named=named, rivals=rivals)
