"""What each member holds on each path. Premiums are summed by account, so a saver costs no work until they move."""

from typing import Literal, NamedTuple

import numpy as np

from ledger.model.periods import HealthClass, account_number
from simulator.drivers.studies.draws import Floats
from simulator.events.world import Flags
from simulator.scenario import MONEY, Members
from simulator.settlement.arithmetic import FLOATING, Column
from simulator.settlement.shares import Numbers
from simulator.settlement.sparse import RARE, Sparse, in_cells

ROUNDING = 1e-9


class Holders(NamedTuple):
    """Some holders, where they are now. A *holder* is a member on a path, and columns are by open account and path."""

    holders: Numbers
    rows: Numbers
    paths: Numbers
    cells: Numbers
    """Their places in arrays that have a row for every account, open or not."""
    shape: tuple[int, int]

    def own(self, column: Column) -> Floats:
        """Return for each holder the figure of their account on their path."""
        figures: Floats = in_cells(column, self._open_cells(), self.shape)
        return figures

    def total(self, values: Column, of: Column = None) -> Column:
        """Sum the holders' values by account and path. A sum that is all `of` a column but for rounding is that."""
        if not len(self.holders):
            return 0
        cells = self._open_cells()
        size = self.shape[0] * self.shape[1]
        values = values if np.ndim(values) else np.full(len(cells), values)
        if len(cells) < size * RARE:
            few = Sparse.summed(cells, values, self.shape)
            return few if of is None else few.with_values(_rounded_to(few.own(of), few.values))
        sums = np.bincount(cells, values, size).astype(np.float64, copy=False)
        if of is not None:
            sums[cells] = _rounded_to(self.own(of), sums[cells])
        return sums.reshape(self.shape)

    def _open_cells(self) -> Numbers:
        return self.rows * self.shape[1] + self.paths


def _rounded_to(whole: Floats, parts: Floats) -> Floats:
    """Return the parts, or the whole where they differ from it by rounding alone."""
    return np.where((parts >= whole * (1 - ROUNDING)) | (whole == 0), whole, parts)


Occasion = Literal["opening", "ending", "surrender", "settlement"]


class HoldingChange(NamedTuple):
    """Holdings that came into their accounts or, with all figures negative, went out of them."""

    occasion: Occasion
    group: Holders
    members: float
    offset: Floats
    premium: Floats
    """A holder's units are the offset, plus the premium times the account's `bought`."""


class PathHoldings:
    """Each holder's account, units and premium.

    Arrays by holder are flat: the paths of the first member, then those of the second.
    """

    def __init__(self, members: Members, cohorts: int, paths: int, per_year: int) -> None:
        self._paths = paths
        self.account: Numbers = account_number(members.cohort.astype(np.int64)).repeat(paths)
        self.present = np.zeros(len(self.account), bool)
        self.premium: Floats = (members.premium / MONEY / per_year).repeat(paths)
        """For one period, at the salaries of the first year."""
        # A holder's units are their `_offset`, plus their premium times the units that a premium of 1 has bought.
        self._offset = np.zeros(len(self.account))
        by_account_and_path = (cohorts * len(HealthClass), paths)
        self._bought = np.zeros(by_account_and_path)
        self._premiums = np.zeros(by_account_and_path)
        self._payers = np.zeros(by_account_and_path)
        self._rows = np.zeros(len(self._bought), np.int64)
        self._accounts: Numbers = np.empty(0, np.int64)
        self.changes: list[HoldingChange] | None = None
        """Where this is a list, every change of a holding after its entry is appended to it."""

    def turn_to(self, accounts: Numbers) -> None:
        """From now on, columns have a row for each of these accounts."""
        self._accounts = accounts
        self._rows[accounts] = np.arange(len(accounts))

    def group(self, holders: Numbers) -> Holders:
        """Return these holders with the rows and paths at which they are now."""
        accounts = self.account[holders]
        paths = holders - holders // self._paths * self._paths  # faster than NumPy's remainder
        shape = len(self._accounts), self._paths
        return Holders(
            holders=holders, rows=self._rows[accounts], paths=paths, cells=accounts * self._paths + paths, shape=shape
        )

    def units(self, group: Holders) -> Floats:
        """Return the units that these holders have now."""
        return self._offset[group.holders] + self.premium[group.holders] * self._bought.ravel()[group.cells]

    def bought(self) -> Floats:
        """Return by open account and path the units that a premium of 1 in every period has bought so far."""
        bought: Floats = self._bought[self._accounts]
        return bought

    def take_out(self, group: Holders, occasion: Occasion = "opening") -> Floats:
        """Remove holders from their accounts, and give their units."""
        self._count(group, -1.0, occasion)
        return self.units(group)

    def put_in(self, group: Holders, units: Floats, occasion: Occasion = "opening") -> None:
        """Add holders to their accounts, with these units."""
        self._offset[group.holders] = units - self.premium[group.holders] * self._bought.ravel()[group.cells]
        self._count(group, 1.0, occasion)

    def add_units(self, group: Holders, units: Floats) -> None:
        """Give holders more units, or take some away. A holder may stand several times."""
        np.add.at(self._offset, group.holders, units)
        if self.changes is not None:
            self.changes.append(HoldingChange("opening", group, 0.0, units, np.zeros(len(units))))

    def enter(self, members: Numbers, accounts: Numbers, capital: Floats, rate: Column) -> tuple[Column, Column]:
        """Let members in on all paths, at `rate` units for 1 of capital. Return their number and capital by account."""
        by_member = (-1, self._paths)  # Reshaping gives a view, so these write to the flat arrays.
        self.account.reshape(by_member)[members] = accounts[:, None]
        self.present.reshape(by_member)[members] = True
        premiums = self.premium.reshape(by_member)[members, 0]
        rows = self._rows[accounts]
        open_accounts = len(self._accounts)
        units = capital[:, None] * np.broadcast_to(rate, (open_accounts, self._paths))[rows]
        self._offset.reshape(by_member)[members] = units - premiums[:, None] * self._bought[accounts]

        all_accounts = len(self._bought)
        self._premiums += np.bincount(accounts, premiums, all_accounts)[:, None]
        self._payers += np.bincount(accounts, premiums > 0, all_accounts)[:, None]
        entrants = np.bincount(rows, np.ones(len(rows)), open_accounts)
        paid_in = np.bincount(rows, capital, open_accounts)
        return entrants[:, None], paid_in[:, None]

    def raise_premiums(self, group: Holders, factor: float) -> None:
        """Multiply these holders' premiums by a factor. The units that they have now stay the same."""
        rise = self.premium[group.holders] * (factor - 1)
        self.premium[group.holders] += rise
        offset = -rise * self._bought.ravel()[group.cells]
        self._offset[group.holders] += offset
        if self.changes is not None:
            self.changes.append(HoldingChange("opening", group, 0.0, offset, rise))
        np.add.at(self._premiums.ravel(), group.cells, rise)

    def pay_premiums(self, saving: Flags, rate: Column, net_share: float, salary_level: float) -> Floats:
        """Let those in saving accounts pay, at so many units for a capital of 1. Gives the premiums by account."""
        rows = np.flatnonzero(saving)
        premiums = np.zeros((len(self._accounts), self._paths))
        accounts = self._accounts[rows]
        self._bought[accounts] += FLOATING.scale(np.broadcast_to(rate, premiums.shape)[rows], net_share * salary_level)
        premiums[rows] = FLOATING.scale(self._premiums[accounts], salary_level)
        return premiums

    def void(self, worthless: Flags) -> None:
        """Cancel the units of these accounts."""
        everyone = self.group(np.flatnonzero(self.present))
        group = self.group(everyone.holders[everyone.own(worthless) > 0])
        self.put_in(group, 0 * self.take_out(group))

    def _count(self, group: Holders, sign: float, occasion: Occasion) -> None:
        """Count holders into their accounts' premiums and payers or, with a sign of -1, out of them."""
        self.present[group.holders] = sign > 0
        premiums = self.premium[group.holders]
        if self.changes is not None:
            self.changes.append(
                HoldingChange(occasion, group, sign, sign * self._offset[group.holders], sign * premiums)
            )
        paying = np.flatnonzero(premiums > 0)
        cells = group.cells[paying]
        np.add.at(self._premiums.ravel(), cells, sign * premiums[paying])
        np.add.at(self._payers.ravel(), cells, sign)
        # Rounding must not leave a trace of a premium where nobody pays one.
        self._premiums.put(cells[self._payers.take(cells) == 0], 0.0)
