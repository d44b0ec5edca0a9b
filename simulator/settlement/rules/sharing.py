"""What a sharing rule decides, and what it may know."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.odds import Gains, Odds


class Stake(NamedTuple):
    """What each account had at stake in a period, and what came of it."""

    release: Column
    """The share of the capital that was expected not to be kept. For a single life it is q."""
    grown: Column
    """The capital, after pensions and growth, of all who were there at the opening."""
    for_heirs: Column
    """The part of it that heirs would take if all died."""
    kept: Column
    """The capital that stays with the living."""
    estate: Column
    """The capital that the dead release to the pool."""

    @property
    def risk(self) -> Column:
        """The estate that was expected."""
        return self.release * (self.grown - self.for_heirs)


class SharingRule(ABC):
    """A way to share what the dead release."""

    sentence: str
    """What a run's page says of the rule."""
    the_dead_inherit = False
    """Whether all who were there at the opening inherit, by capital. Otherwise only what is kept inherits."""

    @abstractmethod
    def weight(self, calc: Arithmetic, stake: Stake) -> Column:
        """Return each account's claim on the period's estates."""

    @abstractmethod
    def expected_gain(self, odds: Odds) -> Gains:
        """Return what each kind of member can expect from these weights. `Odds` has the usual ways of sharing."""
