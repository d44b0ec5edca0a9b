"""The corridor of the reine Beitragszusage (PFAV §§ 35–38): one fund for all pensioners, and a reserve for savers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ledger.model.periods import Period
from ledger.model.records import ONE, Adjustment, Basis, Endings, Moves, Outcome, Payout, Reserves, Terms
from simulator.scenario import Scenario
from simulator.settlement.arithmetic import Arithmetic, Column, used
from simulator.settlement.payouts.way import Funded, Numbers, Priced, Quote, Remaining, Survivors, WayToPay
from simulator.settlement.rules import Stake
from simulator.settlement.state import OpenState, State

CEILING = ONE * 125 // 100
"""The highest funding ratio that the law allows."""


class Corridor(WayToPay):
    """Pensioners hold a pension, and no capital. All pensions move together when the fund leaves the corridor."""

    values_on_best_estimate = True
    has_one_portfolio = True

    def in_words(self, pool_keys: Mapping[str, Any]) -> str:
        """Say when pensions are adjusted."""
        return "Pensioners hold a pension, not capital. It is adjusted only when their common fund leaves the corridor."

    def payout(self, period: Period, entry_year: Numbers, last_year: Numbers) -> Numbers:
        """Return `FUND` for every account."""
        return np.full(entry_year.shape, Payout.FUND)

    def price(self, quote: Quote, basis: Basis[Column]) -> Basis[Column]:
        """Add the factor for first pensions. It has the interest margin, and is never below the best estimate's."""
        prudent = quote.annuity_at(first_pension_interest(quote.scenario))
        return basis._replace(first_annuity=np.maximum(prudent, basis.annuity))

    def first_instalment(self, calc: Arithmetic, capital: Column, basis: Basis[Column]) -> Column:
        """Return the pension that capital buys on joining the fund."""
        return first_pension(calc, capital, basis)

    def fix_pensions(
        self, calc: Arithmetic, terms: Terms, state: State, moves: Moves[Column], basis: Basis[Column], funded: Funded
    ) -> Priced:
        """Turn capital that is new to the fund into pensions, adjust them all, and divide the fund by their value."""
        before = state.balances
        in_fund = basis.payout == Payout.FUND
        adjusting = terms.adjusts(state.period)
        safety_reserve = state.reserves.safety_reserve + calc.total(funded.to_safety_reserve)
        reserves = state.reserves._replace(safety_reserve=safety_reserve)

        new_capital = funded.capital - calc.choose(before.payout == Payout.FUND, before.capital, 0)
        pension = calc.choose(in_fund, funded.pension + first_pension(calc, new_capital, basis), 0)
        values = pension * basis.annuity
        adjustment = _adjust(
            calc,
            terms,
            adjusting=adjusting,
            reserves=reserves,
            fund=calc.total(funded.capital, in_fund),
            liabilities=calc.total(values),
            savers_capital=calc.total(funded.capital, basis.payout != Payout.FUND),
        )

        # The smallest weight for each account with members leaves no money ownerless where all pensions are zero.
        smallest_weight = calc.least(funded.alive, 1) * calc.factor(1)
        weights = calc.choose(in_fund, values + smallest_weight, 0)
        part_of_fund = calc.share_out(adjustment.fund, weights, funded.capital)
        return Priced(
            capital=calc.choose(in_fund, part_of_fund, funded.capital),
            pension=calc.scale(pension, adjustment.factor),
            repriced=adjusting & in_fund,
            reserves=reserves._replace(
                savers_reserve=reserves.savers_reserve - adjustment.reserve_released,
                safety_reserve=reserves.safety_reserve - adjustment.safety_released,
            ),
            adjustment=adjustment,
        )

    def grow(
        self, calc: Arithmetic, terms: Terms, opened: OpenState, invested: Column, outcome: Outcome[Column]
    ) -> tuple[Column, Reserves[Column]]:
        """Credit savers and pensioners, and let the reserves take the rest of what the assets earned."""
        if opened.adjustment is None:
            raise ValueError("the period was not opened under the corridor")
        in_fund = opened.basis.payout == Payout.FUND
        return grow(calc, terms, opened.period, in_fund, invested, outcome, opened.adjustment, opened.reserves)

    def share_estates(
        self, calc: Arithmetic, basis: Basis[Column], stake: Stake, claims: Column
    ) -> tuple[Column, Column]:
        """Let savers share their estates by the rule. Those of pensioners stay in the fund, and go by what is kept."""
        in_fund = basis.payout == Payout.FUND
        weights = calc.choose(in_fund, stake.kept, claims)

        def shared_among(group: Column) -> Column:
            return calc.shared(calc.choose(group, stake.estate, 0), calc.choose(group, weights, 0))

        return weights, calc.choose(in_fund, shared_among(in_fund), shared_among(~in_fund))

    def units_of_survivors(
        self, calc: Arithmetic, basis: Basis[Column], endings: Endings[Column], by_capital: Survivors
    ) -> Survivors:
        """Leave a spouse their share of the units and a member all, since in the fund units stand for the pension."""
        if not used(basis.spouse_share):
            return by_capital
        in_fund = basis.payout == Payout.FUND
        spouses_pension = calc.scale(endings.spouse_units, basis.spouse_share)
        return Survivors(
            spouse_units=calc.choose(in_fund, spouses_pension, by_capital.spouse_units),
            member_units=calc.choose(in_fund, endings.member_units, by_capital.member_units),
        )

    def closing_pension(self, calc: Arithmetic, terms: Terms, opened: OpenState, remaining: Remaining) -> Column:
        """Let the pension go with the units that held it. At a year's end it takes its planned step."""
        pension = remaining.part_of(calc, opened.opening.pension, opened.opening.units)
        if opened.period.ends_year:
            return calc.scale(pension, calc.factor(terms.escalation))
        return pension


def first_pension_interest(scenario: Scenario) -> float:
    """Return the yearly interest at which first pensions are priced: the pool's, less the margin."""
    margin = scenario.corridor.interest_margin if scenario.corridor else 0
    return scenario.interest - margin


def first_pension(calc: Arithmetic, capital: Column, basis: Basis[Column]) -> Column:
    """Return the pension that capital buys. The margin is capped, rounding up, where its own ratio would pass 125 %."""
    at_ceiling = calc.quotient(capital * calc.one**2, basis.annuity * calc.factor(CEILING), round_up=True)
    with_margin = calc.over(capital, basis.first_annuity)
    return calc.most(with_margin, at_ceiling)


def _adjust(
    calc: Arithmetic,
    terms: Terms,
    *,
    adjusting: bool,
    reserves: Reserves[Column],
    fund: Column,
    liabilities: Column,
    savers_capital: Column,
) -> Adjustment[Column]:
    """Return the funding ratio, and the factor on all pensions that brings it back into the corridor.

    The savers' reserve joins the fund once no saver is left. The safety reserve pays in ahead of a cut, after the
    ratio has been taken.
    """
    acting = adjusting & (liabilities > 0)
    floor = calc.one - calc.slack
    ceiling = calc.factor(CEILING) + calc.slack

    reserve_released = calc.choose(acting & (savers_capital == 0), reserves.savers_reserve, 0)
    funding_ratio = calc.quotient((fund + reserve_released) * calc.one**2, liabilities)

    missing = calc.quotient(liabilities, calc.one, round_up=True) - fund - reserve_released
    needs_help = acting & (funding_ratio < floor)
    safety_released = calc.choose(needs_help, calc.least(reserves.safety_reserve, missing), 0)
    fund = fund + reserve_released + safety_released
    ratio_after_help = calc.quotient(fund * calc.one**2, liabilities)

    too_low = acting & (ratio_after_help < floor)
    too_high = acting & (funding_ratio > ceiling)
    factor = calc.choose(too_low, calc.over(ratio_after_help, calc.factor(terms.cut_to)), calc.one)
    factor = calc.choose(too_high, calc.over(funding_ratio, calc.factor(terms.raise_to)), factor)
    return Adjustment(
        fund=fund,
        liabilities=liabilities,
        funding_ratio=funding_ratio,
        factor=factor,
        savers_capital=savers_capital,
        reserve_released=reserve_released,
        safety_released=safety_released,
    )


def grow(
    calc: Arithmetic,
    terms: Terms,
    period: Period,
    in_fund: Column,
    invested: Column,
    outcome: Outcome[Column],
    adjustment: Adjustment[Column],
    reserves: Reserves[Column],
) -> tuple[Column, Reserves[Column]]:
    """Return each account's growth factor, and the reserves, which take what the assets earned beyond it.

    Savers get the credit that is asked for, as far as their assets cover it.
    """
    (earned,) = outcome.growth
    savers_capital = adjustment.savers_capital
    covered = calc.quotient(earned * (savers_capital + reserves.savers_reserve), savers_capital)
    credited = calc.choose(savers_capital == 0, earned, calc.least(outcome.credit, covered))

    safety_reserve = calc.scale(reserves.safety_reserve, earned)
    after_costs = calc.scale(earned, calc.one - calc.factor(terms.asset_cost))
    year_growth = after_costs if terms.starts_year(period) else calc.scale(reserves.year_growth, after_costs)
    fund_growth = earned
    if terms.safety_ceiling and period.ends_year:
        fund_growth = earned - _given_to_safety(calc, terms, earned, year_growth, adjustment.fund, safety_reserve)

    factor = calc.choose(in_fund, fund_growth, credited)
    grown = calc.scale(invested, factor)
    savers = ~in_fund
    savers_assets = calc.scale(reserves.savers_reserve + calc.total(invested, savers), earned)
    safety_fed = calc.total(calc.scale(invested, earned) - grown, in_fund)
    return factor, Reserves(
        credited=credited,
        savers_reserve=savers_assets - calc.total(grown, savers),
        safety_reserve=safety_reserve + safety_fed,
        safety_fed=safety_fed,
        year_growth=year_growth,
    )


def _given_to_safety(
    calc: Arithmetic, terms: Terms, earned: Column, year_growth: Column, fund: Column, safety_reserve: Column
) -> Column:
    """Return the part of the fund's growth factor that feeds the safety reserve at a year's end (PFAV § 35 (4))."""
    threshold = calc.factor(terms.safety_threshold)
    above_threshold = earned - calc.quotient(earned * threshold, calc.most(year_growth, threshold))
    full_reserve = calc.scale(fund, calc.factor(terms.safety_ceiling))
    room = calc.most(full_reserve - safety_reserve, 0)
    return calc.least(above_threshold, calc.over(room, fund))
