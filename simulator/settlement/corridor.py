"""The corridor of the reine Beitragszusage (PFAV §§ 35–38): one fund for all pensioners, and a reserve for savers."""

from ledger.model.periods import Period
from ledger.model.records import ONE, Adjustment, Balance, Basis, Outcome, Payout, Reserves, Terms
from simulator.settlement.arithmetic import Arithmetic, Column

CEILING = ONE * 125 // 100


def first_pension(calc: Arithmetic, capital: Column, basis: Basis[Column]) -> Column:
    """The pension that capital buys. The margin is capped, rounding up, where its own ratio would pass 125 %."""
    lowest = calc.quotient(capital * calc.one**2, basis.annuity * calc.factor(CEILING), round_up=True)
    return calc.most(calc.over(capital, basis.first_annuity), lowest)


def open_fund(
    calc: Arithmetic,
    terms: Terms,
    adjusting: bool,
    before: Balance[Column],
    basis: Basis[Column],
    alive: Column,
    capital: Column,
    pension: Column,
    reserves: Reserves[Column],
) -> tuple[Column, Column, Reserves[Column], Adjustment[Column]]:
    """Turn capital that is new to the fund into pensions, adjust them all, and divide the fund by their value."""
    in_fund = basis.payout == Payout.FUND
    new_capital = capital - calc.choose(before.payout == Payout.FUND, before.capital, 0)
    pension = calc.choose(in_fund, pension + first_pension(calc, new_capital, basis), 0)
    values = pension * basis.annuity
    totals = calc.total(capital, in_fund), calc.total(values), calc.total(capital, basis.payout != Payout.FUND)
    adjustment = _adjust(calc, terms, adjusting, reserves, *totals)
    # The smallest weight for each account with members leaves no money ownerless where all pensions are zero.
    weights = calc.choose(in_fund, values + calc.least(alive, 1) * calc.factor(1), 0)
    capital = calc.choose(in_fund, calc.share_out(adjustment.fund, weights, capital), capital)
    reserves = reserves._replace(
        savers_reserve=reserves.savers_reserve - adjustment.reserve_released,
        safety_reserve=reserves.safety_reserve - adjustment.safety_released,
    )
    return capital, calc.scale(pension, adjustment.factor), reserves, adjustment


def _adjust(
    calc: Arithmetic,
    terms: Terms,
    adjusting: bool,
    reserves: Reserves[Column],
    fund: Column,
    liabilities: Column,
    savers_capital: Column,
) -> Adjustment[Column]:
    """The funding ratio, and the factor on all pensions that brings it back into the corridor.

    The savers' reserve joins the fund once no saver is left. The safety reserve pays in ahead of a cut, after the
    ratio has been taken.
    """
    acting, floor = adjusting & (liabilities > 0), calc.one - calc.slack
    released = calc.choose(acting & (savers_capital == 0), reserves.savers_reserve, 0)
    funding_ratio = calc.quotient((fund + released) * calc.one**2, liabilities)
    missing = calc.quotient(liabilities, calc.one, round_up=True) - fund - released
    safety = calc.choose(acting & (funding_ratio < floor), calc.least(reserves.safety_reserve, missing), 0)
    fund = fund + released + safety
    ratio = calc.quotient(fund * calc.one**2, liabilities)
    factor = calc.choose(acting & (ratio < floor), calc.over(ratio, calc.factor(terms.cut_to)), calc.one)
    too_high = acting & (funding_ratio > calc.factor(CEILING) + calc.slack)
    factor = calc.choose(too_high, calc.over(funding_ratio, calc.factor(terms.raise_to)), factor)
    return Adjustment(fund, liabilities, funding_ratio, factor, savers_capital, released, safety)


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
    """Each account's growth factor, and the reserves, which take what the assets earned beyond it.

    Savers get the credit that is asked for, as far as their assets cover it.
    """
    (earned,), savers_capital = outcome.growth, adjustment.savers_capital
    covered = calc.quotient(earned * (savers_capital + reserves.savers_reserve), savers_capital)
    credited = calc.choose(savers_capital == 0, earned, calc.least(outcome.credit, covered))
    safety_reserve, left = calc.scale(reserves.safety_reserve, earned), earned
    net = calc.scale(earned, calc.one - calc.factor(terms.asset_cost))
    year_growth = net if period.begins_year else calc.scale(reserves.year_growth, net)
    if terms.safety_ceiling and period.ends_year:  # PFAV § 35 (4)
        threshold = calc.factor(terms.safety_threshold)
        above = earned - calc.quotient(earned * threshold, calc.most(year_growth, threshold))
        room = calc.most(calc.scale(adjustment.fund, calc.factor(terms.safety_ceiling)) - safety_reserve, 0)
        left = earned - calc.least(above, calc.over(room, adjustment.fund))

    factor = calc.choose(in_fund, left, credited)
    grown, savers = calc.scale(invested, factor), ~in_fund
    savers_assets = calc.scale(reserves.savers_reserve + calc.total(invested, savers), earned)
    fed = calc.total(calc.scale(invested, earned) - grown, in_fund)
    return factor, Reserves(credited, savers_assets - calc.total(grown, savers), safety_reserve + fed, fed, year_growth)


def share(calc: Arithmetic, in_fund: Column, weights: Column, estate: Column) -> Column:
    """Savers share their estates among themselves, and so do the pensioners."""
    savers = ~in_fund
    of_savers = calc.shared(calc.choose(savers, estate, 0), calc.choose(savers, weights, 0))
    of_fund = calc.shared(calc.choose(in_fund, estate, 0), calc.choose(in_fund, weights, 0))
    return calc.choose(in_fund, of_fund, of_savers)
