"""A glide path: a portfolio that changes with age."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise


@dataclass(frozen=True)
class GlidePath:
    """Portfolios at some ages. Between them the weights are linear in the age, and outside they stay the same."""

    name: str
    ages: tuple[int, ...]
    """In ascending order."""
    portfolios: tuple[tuple[int, ...], ...]
    """For each of the ages, a weight for each of the market's funds."""

    def at(self, age: int) -> tuple[int, ...]:
        """Return the weights at an age. Rounding their running total down keeps their sum whole."""
        following = bisect_right(self.ages, age)
        if following == 0:
            return self.portfolios[0]
        if following == len(self.ages):
            return self.portfolios[-1]
        years_gone = age - self.ages[following - 1]
        years_left = self.ages[following] - age
        pairs = zip(self.portfolios[following - 1], self.portfolios[following], strict=True)
        totals = accumulate((earlier * years_left + later * years_gone for earlier, later in pairs), initial=0)
        rounded = [total // (years_gone + years_left) for total in totals]
        return tuple(high - low for low, high in pairwise(rounded))

    def at_its_end(self) -> "GlidePath":
        """Return the path of the same name that has the last portfolio at every age."""
        return replace(self, ages=(0,), portfolios=self.portfolios[-1:])
