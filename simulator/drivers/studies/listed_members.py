"""The members of a scenario with a history. The same happens to them on every path, but with other amounts."""

from typing import Literal, NamedTuple

import numpy as np

from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE, Balance, Basis, Endings, Moves, Sharing, Terms
from simulator.drivers.studies.draws import Floats
from simulator.drivers.studies.members import Fates, IndividualMembers, added
from simulator.drivers.studies.path_holdings import ROUNDING, Holders
from simulator.drivers.studies.script import Scene, Script
from simulator.events.world import Flags, during
from simulator.scenario import MONEY, Event, Facts, Scenario
from simulator.scenario.facts import Effect, events_where
from simulator.settlement.arithmetic import FLOATING, Column
from simulator.settlement.cover import Covers, Movers
from simulator.settlement.shares import Numbers
from simulator.settlement.sparse import in_full
from simulator.settlement.transition import OpenState


class Payment(NamedTuple):
    """Money of some holders at an opening, beside their entry and their premiums."""

    kind: Literal["deposit", "contribution", "withdrawal", "split"]
    group: Holders
    amounts: Floats
    """A contribution is gross, and negative if it is taken back."""
    recipients: Holders | None = None


class ListedMembers(IndividualMembers):
    """Members who follow a script, and whose history moves money in and out.

    Facts go by their rows in the history. Arrays of their amounts are by row and path, or flat in that order.
    """

    def __init__(self, scenario: Scenario, history: Facts, script: Script, terms: Terms, paths: int) -> None:
        super().__init__(scenario, len(script.roster.cohorts), terms, paths)
        self.credits_premiums &= scenario.premiums == "scheduled"
        self._history = history
        self._amounts = history.column("amount") / MONEY
        self._shares = history.column("share") / ONE
        self._recipients = history.column("to")
        self._scenes = script.scenes
        self._reinstated = np.unique(history.members(Event.REINSTATEMENT))
        self._lost = np.zeros((len(self._reinstated), paths))
        """The capital that a death or a surrender last took from each of these."""
        self._opening_units: Column = 0
        self.payments: list[Payment] = []
        """Those of the latest opening."""
        self._shortfalls: dict[int, Floats] = {}

    def shortfalls(self) -> dict[int, Floats]:
        """Return the rows that have found too little capital so far."""
        return self._shortfalls

    def covers_at(self, january: Period, covers: Covers, accounts: Numbers, before: Balance[Column]) -> Covers:
        """Add the accounts that the script's movers found."""
        holdings = self.holdings
        scene = self._scenes.get(january, Scene())
        is_mover = holdings.present[scene.placed * self._paths]
        members = scene.placed[is_mover]
        if not len(members):
            return covers
        holdings.turn_to(accounts)
        group = self._group(members)
        capital = FLOATING.quotient(holdings.units(group) * group.own(before.capital), group.own(before.units))
        movers = Movers(
            origins=holdings.account[members * self._paths],
            destinations=scene.accounts[is_mover],
            capital=capital.reshape(len(members), self._paths),
        )
        return covers.with_founders(movers, inhabited=accounts[before.alive[:, 0] > 0])

    def moves(self, period: Period, accounts: Numbers, before: Balance[Column], basis: Basis[Column]) -> Moves[Column]:
        """Move members, let withdrawals and splits leave, and take in entrants and money."""
        holdings = self.holdings
        history = self._history
        scene = self._scenes.get(period, Scene())
        due = np.flatnonzero(during(period, history.time))

        def rows_of(*events: Event) -> Numbers:
            return due[np.isin(history.event[due], events)]

        holdings.turn_to(accounts)
        self.payments = []
        if self._scenario.dynamics:
            holdings.raise_premiums(self._group(scene.accepted), 1 + self._scenario.dynamics.rate)
        takings = rows_of(Event.WITHDRAWAL, Event.SPLIT)
        takers = self._group(history.member[takings])
        dividends = FLOATING.quotient(takers.own(before.pension), takers.own(before.capital))

        placed = self._on_all_paths(scene.placed)
        self._destination[placed] = scene.accounts.repeat(self._paths)
        moves, rate = self._move(placed, before, basis)
        taken = self._within_capital(takings, rate)
        moves = self._admit(scene, moves, rate)
        moves = self._take(takings, taken, dividends, moves, rate)
        deposits = rows_of(Event.REINSTATEMENT, *events_where(lambda kind: kind.effect is Effect.BUYS_UNITS))
        moves = self._deposit(history.member[deposits], self._deposited(deposits), moves, rate)
        moves = self._take_premiums(period, basis, moves, rate)
        moves = self._contribute(rows_of(Event.CONTRIBUTION), moves, rate)
        return _without_rounding(moves, before) if self.payments else moves

    def _admit(self, scene: Scene, moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Let in the entrants, and those who come back. The money of the latter follows as a deposit."""
        holdings = self.holdings
        members = self._scenario.members
        is_at_home = cohort_of(self._destination[scene.entrants * self._paths]) == members.cohort[scene.entrants]
        moves = self._let_in(scene.entrants[is_at_home], moves, rate)

        others = self._on_all_paths(scene.placed[~holdings.present[scene.placed * self._paths]])
        holdings.account[others] = self._destination[others]
        group = holdings.group(others)
        holdings.put_in(group, np.zeros(len(others)))
        moves = added(moves, entrants=group.total(1.0))
        amended = scene.entrants[~is_at_home]
        return self._deposit(amended, (members.capital[amended] / MONEY).repeat(self._paths), moves, rate)

    def _within_capital(self, rows: Numbers, rate: Column) -> Floats:
        """Return what withdrawals and splits take. Where a member's capital is too small, they share all of it."""
        capital = self._capital(rows, rate)
        wanted = self._amounts[rows, None] + self._shares[rows, None] * capital
        taken, is_short = self._at_most(rows, wanted, capital)
        self._note_shortfalls(rows, is_short, granted=FLOATING.quotient(taken, capital))
        return taken

    def _take(
        self, rows: Numbers, taken: Floats, dividends: Floats, moves: Moves[Column], rate: Column
    ) -> Moves[Column]:
        """Book withdrawals and splits. `dividends` has each taker's fixed dividend for a capital of 1."""
        if not len(rows):
            return moves
        members = self._history.member[rows]
        is_split = self._history.event[rows] == Event.SPLIT

        withdrawing = self._group(members[~is_split])
        withdrawn = taken[~is_split].ravel()
        self.payments.append(Payment(kind="withdrawal", group=withdrawing, amounts=withdrawn))
        units_out = self._trade(withdrawing, withdrawn, rate, sign=-1)
        moves = added(moves, paid_out=withdrawing.total(withdrawn), units_out=units_out)

        givers = self._group(members[is_split])
        recipients = self._group(self._recipients[rows[is_split]])
        given = taken[is_split].ravel()
        self.payments.append(Payment(kind="split", group=givers, amounts=given, recipients=recipients))
        if self._terms.dividend:
            passed_on = given * dividends[is_split.repeat(self._paths)]
            moves = added(moves, moved_pension=recipients.total(passed_on) - givers.total(passed_on))
        return added(
            moves,
            moved_capital=recipients.total(given) - givers.total(given),
            units_out=self._trade(givers, given, rate, sign=-1),
            units_in=self._trade(recipients, given, rate),
        )

    def _deposited(self, rows: Numbers) -> Floats:
        """Return the amounts of deposits. A reinstatement without one brings back what the member lost on that path."""
        amounts: Floats = self._amounts[rows, None].repeat(self._paths, axis=1)
        reinstates = self._history.event[rows] == Event.REINSTATEMENT
        places = self._reinstated.searchsorted(self._history.member[rows[reinstates]])
        amounts[reinstates] = np.where(amounts[reinstates] == 0, self._lost[places], amounts[reinstates])
        self._lost[places] = 0
        return np.ravel(amounts)

    def _deposit(self, members: Numbers, amounts: Floats, moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Credit money as an entrant's capital is credited."""
        if not len(members):
            return moves
        group = self._group(members)
        self.payments.append(Payment(kind="deposit", group=group, amounts=amounts))
        return added(moves, paid_in=group.total(amounts), units_in=self._trade(group, amounts, rate))

    def _contribute(self, rows: Numbers, moves: Moves[Column], rate: Column) -> Moves[Column]:
        """Credit contributions as premiums are credited. Then take back the negative ones, as far as capital allows."""
        if not len(rows):
            return moves
        coming = rows[self._amounts[rows] > 0]
        payers = self._group(self._history.member[coming])
        paid = self._amounts[coming].repeat(self._paths)
        self.payments.append(Payment(kind="contribution", group=payers, amounts=paid))
        moves = added(moves, premiums=payers.total(paid), units_in=self._trade(payers, paid * self._net_share, rate))

        going = rows[self._amounts[rows] < 0]
        repaid = self._group(self._history.member[going])
        gross_capital = self._capital(going, rate) / self._net_share
        back, is_short = self._at_most(going, -self._amounts[going, None], gross_capital)
        self._note_shortfalls(going, is_short, granted=back)
        self.payments.append(Payment(kind="contribution", group=repaid, amounts=-back.ravel()))
        units_out = self._trade(repaid, back.ravel() * self._net_share, rate, sign=-1)
        return added(moves, premiums_back=repaid.total(back.ravel()), units_out=units_out)

    def _group(self, members: Numbers) -> Holders:
        return self.holdings.group(self._on_all_paths(members))

    def _capital(self, rows: Numbers, rate: Column) -> Floats:
        """Return what the member of each row holds now. What rounding has left of a holding counts as nothing."""
        group = self._group(self._history.member[rows])
        capital = self.holdings.units(group) * self.holdings.present[group.holders] / group.own(rate)
        return np.where(capital < 1 / MONEY, 0.0, capital).reshape(-1, self._paths)

    def _at_most(self, rows: Numbers, wanted: Floats, capital: Floats) -> tuple[Floats, Flags]:
        """Cut what each member's rows want, in proportion, to that member's capital. Also mark where that is a cut."""
        people, person = np.unique(self._history.member[rows], return_inverse=True)
        totals = np.zeros((len(people), self._paths))
        np.add.at(totals, person, wanted)
        in_all = totals[person]
        is_short = (in_all > capital * (1 + ROUNDING)) | (capital == 0)
        return wanted * np.minimum(FLOATING.quotient(capital, in_all), 1), is_short

    def _note_shortfalls(self, rows: Numbers, is_short: Flags, granted: Floats) -> None:
        for place in np.flatnonzero(is_short.any(axis=1)).tolist():
            self._shortfalls[int(rows[place])] = np.where(is_short[place], granted[place], np.nan)

    def _trade(self, group: Holders, capital: Floats, rate: Column, sign: int = 1) -> Column:
        """Let holders buy units for this capital or, with a sign of -1, sell them. Return the units by account."""
        units = capital * group.own(rate)
        self.holdings.add_units(group, sign * units)
        return group.total(units)

    def _fates_in(self, opened: OpenState) -> Fates:
        self._opening_units = opened.opening.units
        return Fates._make(map(self._on_all_paths, self._scenes.get(opened.period, Scene()).fates))

    def settled(self, endings: Endings[Column], sharing: Sharing[Column]) -> None:
        """Also note what those have lost who will be reinstated."""
        if len(self._reinstated):
            for_a_unit = FLOATING.quotient(in_full(sharing.grown), self._opening_units)
            spouse_keeps = FLOATING.quotient(sharing.spouse_kept, endings.spouse_units)
            leaving = endings.surrendered_units + endings.surrendered_member_units
            paid_for_a_unit = FLOATING.quotient(sharing.surrendered + sharing.surrender_costs, leaving)
            self._note_losses(self._fates.ended, for_a_unit)
            self._note_losses(self._fates.to_spouse, for_a_unit * (1 - spouse_keeps))
            self._note_losses(self._fates.surrendered, paid_for_a_unit)
        super().settled(endings, sharing)

    def _note_losses(self, holders: Numbers, for_a_unit: Column) -> None:
        members = np.intersect1d(holders[:: self._paths] // self._paths, self._reinstated)
        group = self._group(members)
        lost = self.holdings.units(group) * group.own(for_a_unit)
        self._lost[self._reinstated.searchsorted(members)] = lost.reshape(-1, self._paths)


def _without_rounding(moves: Moves[Column], before: Balance[Column]) -> Moves[Column]:
    """Return the moves, where all of an account's units or capital is meant, with exactly that figure."""

    def exact(column: Column, whole: Column) -> Column:
        if isinstance(column, int):
            return column
        return np.where(np.isclose(in_full(column), whole, rtol=ROUNDING, atol=0), whole, column)

    return moves._replace(
        units_out=exact(moves.units_out, before.units),
        paid_out=exact(moves.paid_out, before.capital),
        moved_capital=exact(moves.moved_capital, -before.capital),
    )
