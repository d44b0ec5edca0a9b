"""The fixed dividend: a cohort draws a share of what it paid in, and its survivors divide that."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import Payout, Terms
from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.payouts.annuity import Annuity
from simulator.settlement.payouts.way import Funded, Numbers, Remaining
from simulator.settlement.state import OpenState


class FixedDividend(Annuity):
    """The classical tontine. At the last age it is an annuity, which pays out all that is left."""

    own_keys = ("dividend",)

    def check_keys(self, pool_keys: Mapping[str, Any]) -> None:
        """Refuse a dividend that has no share, or is meant to rise."""
        if pool_keys["dividend"] is None:
            raise ValueError('payout = "fixed-dividend" needs its yearly share. Add one, such as dividend = 0.07')
        if pool_keys["escalation"]:
            raise ValueError("a fixed dividend does not rise. Remove escalation, or the payout")

    def in_words(self, pool_keys: Mapping[str, Any]) -> str:
        """Say what a cohort is paid."""
        return (
            f"Each cohort is paid {pool_keys['dividend'] * 100:g}\N{NO-BREAK SPACE}% of its first capital a year while "
            "that lasts, and its survivors divide it: the fewer they are, the more each gets."
        )

    def payout(self, period: Period, entry_year: Numbers, last_year: Numbers) -> Numbers:
        """Pay nothing in the year of entry, the dividend afterwards, and an annuity in the last year."""
        before_last_year = np.where(entry_year == period.year, Payout.SAVING, Payout.DIVIDEND)
        return np.where(last_year == period.year, Payout.ANNUITY, before_last_year)

    def pension_of_new_money(self, calc: Arithmetic, terms: Terms, new_money: Column) -> Column:
        """Return the dividend on the new money."""
        return calc.scale(new_money, calc.factor(terms.dividend))

    def pension_of_money_out(self, calc: Arithmetic, funded: Funded, money_out: Column) -> Column:
        """Return the money's part of the dividend, so that the dividend of the other members stays."""
        return calc.quotient(funded.pension * money_out, funded.capital)

    def closing_pension(self, calc: Arithmetic, terms: Terms, opened: OpenState, remaining: Remaining) -> Column:
        """Pass the dividend of the dead to the survivors. That of leavers ends."""
        dividend = opened.opening.pension
        if remaining.surrendered_units is not None:
            dividend = dividend - calc.part(dividend, remaining.surrendered_units, remaining.kept_units)
        return calc.choose(remaining.units == 0, 0, dividend)
