"""All that an operated pool carries from one command to the next, and that as plain data.

It says nothing of the past that an erasure would have to reach. Whoever has left is only a name, and of a health
record there is only the period in which it expires.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ledger.formats.two.changes import Mark, Trail
from ledger.formats.two.records import Balance, Basis, Moves, Opened, Reserves, Terms
from ledger.periods import Period, account_number, cohort_of
from simulator.scenario import Members, Scenario
from simulator.scenario.names import Names
from simulator.scenario.stored import NO_MEMBERS, restored, stored
from simulator.settlement import Changes, OpenPeriod, Pool
from simulator.settlement.holdings import Flags, Holdings
from simulator.settlement.pool import columns_of
from simulator.settlement.shares import Numbers
from simulator.settlement.transition import State

NO_EXPIRY = 2**31
"""The period in which a record expires that is kept until its member asks."""


@dataclass
class Particulars:
    """What is known of each member beside their holding. Periods go by their serial numbers, and 0 is none."""

    entry: Numbers
    retirement: Numbers
    """An early retirement that has been announced."""
    expiry: Numbers
    """Of the member's health record."""
    refusals: Numbers
    """Of the premium's increase, in a row."""
    declined: Flags
    """Whether the member has declined the next increase."""
    carried: Numbers
    """The millionths that are owed to the member, and make no whole cent yet."""

    @classmethod
    def of(cls, entry: Numbers) -> Self:
        """Those of members who enter in these periods."""
        retirement, expiry, refusals, carried = np.zeros((4, len(entry)), np.int64)
        return cls(entry.astype(np.int64), retirement, expiry, refusals, np.zeros(len(entry), bool), carried)


@dataclass
class OpenPool:
    """A pool as it stands while a period is open."""

    pool: Pool
    kept: dict[str, Any]
    """The tables by name, and what was read from their files."""
    labels: dict[int, str]
    """For each cohort that entrants can join, what a members file calls it."""
    names: list[str] = field(default_factory=list)
    particulars: Particulars = field(default_factory=lambda: Particulars.of(np.zeros(0, np.int64)))
    trail: Trail = field(default_factory=Trail)
    left_over: int = 0
    """The fractions of a cent that members who have left could not be paid."""
    to_strike: list[str] = field(default_factory=list)
    """Those who were erased as they left. Their last payment goes from its list at the next settlement."""
    opened: OpenPeriod = field(init=False)

    @classmethod
    def of(cls, scenario: Scenario, terms: Terms, kept: dict[str, Any], labels: Sequence[str]) -> Self:
        """A pool before its first opening."""
        standing = cls(Pool(replace(scenario, members=NO_MEMBERS), terms), kept, dict(enumerate(labels)))
        standing.enrol(scenario.members)
        return standing

    @property
    def period(self) -> Period:
        """The one that is open or, just after a settlement, about to open."""
        return self.pool.state.period

    @property
    def members(self) -> Names:
        """The names, for looking many up at once."""
        return Names(self.names)

    @property
    def waiting(self) -> Flags:
        """Who is enrolled, and enters after the open period."""
        return self.particulars.entry > self.period.serial

    def enrol(self, members: Members) -> None:
        """Add members who enter in January of their year, or at the coming opening if that is later."""
        entry = np.maximum(members.entry_year.astype(np.int64) * self.period.per_year, self.period.serial)
        new = Particulars.of(entry)
        self.names += members.names
        self.pool.holdings.extend(Holdings.of(members))
        self.particulars = Particulars(*map(np.append, vars(self.particulars).values(), vars(new).values()))

    def forget(self, erased: Numbers) -> None:
        """Drop what could tell the class of those who have left, and what the erased once paid in."""
        holdings, particulars = self.pool.holdings, self.particulars
        gone = ~holdings.present & ~self.waiting
        self.left_over += int(particulars.carried[gone].sum())
        holdings.account[gone] = holdings.destination[gone] = account_number(cohort_of(holdings.account[gone]))
        for column in (holdings.units, holdings.brought_in, holdings.premium, particulars.carried):
            column[gone] = 0
        holdings.brought_in[erased] = particulars.expiry[erased] = 0

    def basis(self) -> dict[str, Any]:
        """The settings, the tables and every cohort so far, as plain data."""
        return stored(replace(self.pool.scenario, cohorts=tuple(self.pool.roster.cohorts)), self.kept)

    def saved(self) -> dict[str, Any]:
        """Plain JSON data, from which `OpenPool.restored` makes the same again."""
        pool, opened = self.pool, self.opened
        # Nobody will ever read whose leave from the impaired class a forgotten entry is, so it is not kept either.
        forgotten = [changes._replace(members=0 * changes.members) for changes in opened.forgotten]
        return {
            "period": self.period.serial,
            "terms": list(pool.terms),
            "basis": self.basis(),
            "labels": list(self.labels.items()),
            "names": self.names,
            "holdings": {name: column.tolist() for name, column in vars(pool.holdings).items()},
            "particulars": {name: column.tolist() for name, column in vars(self.particulars).items()},
            "accounts": pool.accounts.tolist(),
            "balances": [list(map(int, row)) for row in zip(*pool.state.balances, strict=True)],
            "reserves": list(map(int, pool.state.reserves)),
            "opened": opened.rows(),
            "changes": [_listed(changes) for changes in opened.changes],
            "forgotten": [_listed(changes) for changes in forgotten],
            "marks": list(self.trail.marks.items()),
            "prices": self.trail.prices,
            "left_over": self.left_over,
            "to_strike": self.to_strike,
        }

    @classmethod
    def restored(cls, data: Mapping[str, Any]) -> Self:
        """The pool that `saved` describes."""
        (scenario, kept), terms = restored(data["basis"]), Terms(*data["terms"])
        pool = Pool(replace(scenario, cohorts=()), terms)
        pool.rebase(scenario, terms)
        pool.holdings, pool.accounts = _like(pool.holdings, data["holdings"]), np.array(data["accounts"], np.int64)
        period = Period.from_serial(data["period"], terms.periods_per_year)
        pool.state = State(period, columns_of(Balance, data["balances"]), Reserves(*data["reserves"]))
        standing = cls(pool, kept, dict(data["labels"]), data["names"])
        standing.left_over, standing.to_strike = data["left_over"], data["to_strike"]
        standing.particulars = _like(standing.particulars, data["particulars"])
        standing.trail = Trail({account: Mark(*mark) for account, mark in data["marks"]}, data["prices"])
        rows = [Opened(account, Moves(*moves), Basis(*basis)) for account, moves, basis in data["opened"]]
        standing.opened = pool.reopen(rows, *([_changes(*each) for each in data[k]] for k in ("changes", "forgotten")))
        return standing


def _like(empty: Any, columns: Mapping[str, list[int]]) -> Any:
    """A record of these columns, in the types of an empty one."""
    return type(empty)(*(np.array(columns[f.name], getattr(empty, f.name).dtype) for f in fields(empty)))


def _listed(changes: Changes) -> list[Any]:
    return [changes.kind, *(column.tolist() for column in changes[1:])]


def _changes(kind: str, members: list[int], accounts: list[int], units: list[int], amounts: list[int]) -> Changes:
    numbers = np.array(members, np.int64), np.array(accounts, np.int64)
    return Changes(kind, *numbers, np.array(units, object), np.array(amounts, object))
