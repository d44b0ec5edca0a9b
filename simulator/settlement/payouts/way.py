"""What a way to pay pensions decides, and what it may know."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from ledger.model.records import Adjustment, Basis, Endings, Moves, Outcome, Reserves, Terms
from simulator.scenario import Scenario
from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.benefits.lives import Floats
from simulator.settlement.portfolios import growth_factor
from simulator.settlement.rules import Stake
from simulator.settlement.state import OpenState, State

Numbers = NDArray[np.int64]


class Quote(NamedTuple):
    """What is known when the accounts are priced at an opening. Figures are by account and path.

    Factors count instalments, and allow for escalation, costs and benefits. The audit must be able to derive
    everything here from the scenario and the ledger's past, so nothing here tells of a single life.
    """

    scenario: Scenario
    period: Period
    annuity: Floats
    """The factor that pays a level pension, or one that rises as planned."""
    annuity_at: Callable[[float], Floats]
    """Returns the factor on the pricing table at another yearly interest, without money back."""
    yearly_parts: Callable[..., Floats]
    """Returns the part of the factor that falls in each calendar year from this one on, with the year as first axis.

    It knows neither health classes nor money back. In a pool without them the parts add up to `annuity`.
    An argument limits the number of years.
    """
    cover: Floats | None = None
    """The capital over the last instalment, as in `settlement.cover`. It is given in January, if the way needs it."""


class Funded(NamedTuple):
    """The accounts once members have moved, paid in and taken out, and before pensions are fixed."""

    alive: Column
    capital: Column
    units: Column
    pension: Column
    premium_costs: Column
    to_safety_reserve: Column


class Priced(NamedTuple):
    """The accounts once their pensions are fixed."""

    capital: Column
    pension: Column
    repriced: Column
    """Whether the pension was fixed anew."""
    reserves: Reserves[Column]
    adjustment: Adjustment[Column] | None = None


class Survivors(NamedTuple):
    """The units that stay with whoever is left of a couple."""

    spouse_units: Column
    member_units: Column


class Remaining(NamedTuple):
    """What stays in the accounts once heirs and leavers are paid."""

    capital: Column
    units: Column
    kept_units: Column
    """The units after the deaths, and before the surrenders."""
    surrendered_units: Column | None
    """None where nobody surrenders."""

    def part_of(self, calc: Arithmetic, amount: Column, opening_units: Column) -> Column:
        """Return an amount that all the opening's units held, less the part of those that have gone."""
        return amount - calc.part(amount, opening_units - self.units, opening_units)


class WayToPay(ABC):
    """A way to pay pensions. One object serves all pools, so it keeps no state."""

    # What a scenario may say.

    own_keys: tuple[str, ...] = ()
    """The keys under [pool] that go with this way alone. Each is a field of `PoolKeys` whose default is None."""

    def check_keys(self, pool_keys: Mapping[str, Any]) -> None:  # noqa: B027
        """Raise ValueError, with the remedy, where the keys under [pool] do not suit this way."""

    @abstractmethod
    def in_words(self, pool_keys: Mapping[str, Any]) -> str:
        """Tell the reader of a run's page how pensions are set."""

    # What the contract is told. A new way may decide these freely.

    values_on_best_estimate = False
    """Whether `Basis.annuity` is on the best estimate. Otherwise it is on the pricing table."""
    has_one_portfolio = False
    """Whether the ledger has a single fund, whatever the market has."""
    needs_cover = False
    """Whether it prices by `Quote.cover`."""

    @abstractmethod
    def payout(self, period: Period, entry_year: Numbers, last_year: Numbers) -> Numbers:
        """Return the `Payout` of each account, given that it has reached its first pension."""

    @abstractmethod
    def price(self, quote: Quote, basis: Basis[Column]) -> Basis[Column]:
        """Return the basis to tell the contract, given that of a plain annuity."""

    def first_instalment(self, calc: Arithmetic, capital: Column, basis: Basis[Column]) -> Column:
        """Return the instalment that capital buys at its first pension."""
        return calc.over(capital, basis.annuity)

    # What the contract does, in the transition's order. A change to any of these needs the same in Ledger.vy.

    def pension_of_new_money(self, calc: Arithmetic, terms: Terms, new_money: Column) -> Column:
        """Return the pension that money earns by being paid in."""
        return calc.nothing

    def pension_of_money_out(self, calc: Arithmetic, funded: Funded, money_out: Column) -> Column:
        """Return the pension that ends because money is taken out. One that units hold goes with these instead."""
        return calc.nothing

    @abstractmethod
    def fix_pensions(
        self, calc: Arithmetic, terms: Terms, state: State, moves: Moves[Column], basis: Basis[Column], funded: Funded
    ) -> Priced:
        """Return each account's instalment for this period."""

    def grow(
        self, calc: Arithmetic, terms: Terms, opened: OpenState, invested: Column, outcome: Outcome[Column]
    ) -> tuple[Column, Reserves[Column]]:
        """Return each account's growth factor, and the reserves at the period's end."""
        return growth_factor(calc, opened.basis.portfolio, outcome.growth), opened.reserves

    def share_estates(
        self, calc: Arithmetic, basis: Basis[Column], stake: Stake, claims: Column
    ) -> tuple[Column, Column]:
        """Return each account's weight and its inheritance, given the claims that the sharing rule grants."""
        return claims, calc.shared(stake.estate, claims)

    def units_of_survivors(
        self, calc: Arithmetic, basis: Basis[Column], endings: Endings[Column], by_capital: Survivors
    ) -> Survivors:
        """Return the units of whoever is left of a couple, given those that stand for the capital they keep."""
        return by_capital

    @abstractmethod
    def closing_pension(self, calc: Arithmetic, terms: Terms, opened: OpenState, remaining: Remaining) -> Column:
        """Return the pension that each account carries to the next opening."""
