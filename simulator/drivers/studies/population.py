"""What the engine asks of the members of a batch of paths, however they are drawn."""

from abc import ABC, abstractmethod

from ledger.model.periods import Period
from ledger.model.records import Balance, Basis, Endings, Moves, Sharing
from simulator.drivers.studies.draws import Floats
from simulator.settlement.arithmetic import Column
from simulator.settlement.cover import Covers
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import OpenState


class Population(ABC):
    """The members of a batch. Each period calls `moves`, `endings` and `settled`.

    Columns are by open account and path.
    """

    voided: Column = False
    """Marks the accounts whose units the latest opening has cancelled, since they were worth nothing."""

    @abstractmethod
    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Return what members do at the opening. The accounts are in ascending order, and change only with the year."""

    @abstractmethod
    def endings(self, opened: OpenState) -> Endings[Column]:
        """Return how the period ends for them. Where all units of an account are meant, the figure is exactly that."""

    def covers_at(self, january: Period, covers: Covers, accounts: Numbers, before: Balance[Column]) -> Covers:
        """Return the covers with those of the accounts that amended members are about to found. Ask before `moves`."""
        return covers

    def settled(self, endings: Endings[Column], sharing: Sharing[Column]) -> None:  # noqa: B027
        """Take note of what those who are left of couples have kept."""

    def shortfalls(self) -> dict[int, Floats]:
        """Return the rows of the history that have asked for more than a member's capital on some path.

        Each has by path what was granted: the share of the capital or, for a contribution that is taken back, the
        amount. It is NaN on the paths on which the capital was enough.
        """
        return {}
