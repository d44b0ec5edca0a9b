"""The annuity: a pension is the capital over the annuity factor, fixed anew each January or in each period."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import Basis, Moves, Payout, Terms
from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.benefits.lives import Floats
from simulator.settlement.payouts.way import Funded, Numbers, Priced, Quote, Remaining, WayToPay
from simulator.settlement.state import OpenState, State


class Annuity(WayToPay):
    """The usual way to pay. One that only tells the contract another factor inherits it, with `annuity_factor` anew."""

    def in_words(self, pool_keys: Mapping[str, Any]) -> str:
        """Say what moves the pension, and how often."""
        text = (
            "Nothing is guaranteed. A yearly pension is the capital divided by the annuity factor, which allows for "
            "interest and for inheritance. The pension rises when these turn out higher, and falls when lower."
        )
        per_year = pool_keys.get("periods_per_year", 1)
        if per_year == 1:
            return text
        when = "each January" if pool_keys["adjust"] == "yearly" else "for each of them"
        return (
            f"{text} It is paid in {per_year} instalments, and fixed {when}. "
            f"A year's pension is {per_year} times its first."
        )

    def annuity_factor(self, quote: Quote) -> Floats:
        """Return the capital that buys an instalment of 1, by account and path.

        A ledger's head binds it, so take powers and logarithms from `simulator.portable`.
        """
        return quote.annuity

    def payout(self, period: Period, entry_year: Numbers, last_year: Numbers) -> Numbers:
        """Return `ANNUITY` for every account."""
        return np.full(entry_year.shape, Payout.ANNUITY)

    def price(self, quote: Quote, basis: Basis[Column]) -> Basis[Column]:
        """Put `annuity_factor` into the basis. It covers one instalment at least, and at the last age all is paid."""
        factor = self.annuity_factor(quote)
        if factor is basis.annuity:
            return basis
        one_instalment = 1 + quote.scenario.costs.pensions
        is_last_instalment = basis.annuity <= one_instalment * (1 + 1e-9)
        return basis._replace(annuity=np.where(is_last_instalment, basis.annuity, np.maximum(factor, one_instalment)))

    def fix_pensions(
        self, calc: Arithmetic, terms: Terms, state: State, moves: Moves[Column], basis: Basis[Column], funded: Funded
    ) -> Priced:
        """Fix the instalments anew where the terms say so.

        In between, each unit holds its instalment, unless every unit has left or the instalment has grown too large.
        """
        before = state.balances
        held: Column = 0
        reprice: Column = True
        if not terms.adjusts(state.period):
            all_have_left = moves.units_out >= before.units
            held = calc.choose(all_have_left, 0, calc.part(before.pension, funded.units, before.units))
            no_instalment = held == 0
            exceeds_half_of_capital = 2 * held > funded.capital
            reprice = no_instalment | exceeds_half_of_capital

        instalment = calc.choose(reprice, calc.over(funded.capital, basis.annuity), held)
        on_annuity = basis.payout == Payout.ANNUITY
        return Priced(
            capital=funded.capital,
            pension=calc.choose(on_annuity, instalment, funded.pension),
            repriced=reprice & on_annuity,
            reserves=state.reserves,
        )

    def closing_pension(self, calc: Arithmetic, terms: Terms, opened: OpenState, remaining: Remaining) -> Column:
        """Let the instalment go with the units that held it. None is carried if the next opening fixes it anew."""
        opening = opened.opening
        if terms.adjusts(opened.period.after()):
            return 0 * opening.units
        return remaining.part_of(calc, opening.pension, opening.units)
