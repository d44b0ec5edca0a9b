"""A period of a pool: state and inputs in, state and records out, with no clock, chance or I/O.

This is the specification of contracts/Ledger.vy, which must agree with it to the unit. Runs and operated pools call it
with whole numbers, and studies with arrays of paths. Every column has a row for each account that is open.
"""

from typing import NamedTuple

from ledger.model.periods import Period
from ledger.model.records import (
    Adjustment,
    Balance,
    Basis,
    Endings,
    Moves,
    Opening,
    Outcome,
    Payout,
    Reserves,
    Rule,
    Sharing,
    Terms,
    release_share,
)
from simulator.settlement import corridor
from simulator.settlement.arithmetic import Arithmetic, Column, used
from simulator.settlement.portfolios import growth_factor
from simulator.settlement.rules import Stake, sharing_rule


class State(NamedTuple):
    """A pool between two periods."""

    period: Period
    """The one to open next."""
    balances: Balance[Column]
    reserves: Reserves[Column]


class OpenState(NamedTuple):
    """A pool in a period whose basis is fixed, and whose returns and deaths are not yet known."""

    period: Period
    basis: Basis[Column]
    opening: Opening[Column]
    reserves: Reserves[Column]
    adjustment: Adjustment[Column] | None


def open_period(calc: Arithmetic, terms: Terms, state: State, moves: Moves[Column], basis: Basis[Column]) -> OpenState:
    """Let members move and pay in, fix the pensions, and pay them."""
    before, reserves, adjustment = state.balances, state.reserves, None
    safety = calc.scale(moves.premiums, calc.factor(terms.safety_share))
    premium_costs = calc.scale(moves.premiums, calc.factor(terms.contribution_cost))
    new_money = moves.paid_in + moves.premiums - safety - premium_costs
    alive = before.alive + (moves.entrants + moves.moved_members)
    capital = before.capital + (moves.moved_capital + new_money)
    units = before.units + (moves.units_in - moves.units_out)
    pension = before.pension + (moves.moved_pension + calc.scale(new_money, calc.factor(terms.dividend)))

    fixed: Column = terms.adjusts(state.period)
    if terms.rule == Rule.CORRIDOR:
        reserves = reserves._replace(safety_reserve=reserves.safety_reserve + calc.total(safety))
        fund = corridor.open_fund(calc, terms, fixed, before, basis, alive, capital, pension, reserves)
        capital, pension, reserves, adjustment = fund
        fixed = fixed & (basis.payout == Payout.FUND)
    else:
        held = 0
        if not fixed:  # An instalment is held for each unit, unless every unit has left or it has grown too large.
            held = calc.choose(moves.units_out == before.units, 0, calc.part(before.pension, units, before.units))
            fixed = (held == 0) | (2 * held > capital)
        on_annuity = basis.payout == Payout.ANNUITY
        pension = calc.choose(on_annuity, calc.choose(fixed, calc.over(capital, basis.annuity), held), pension)
        fixed = fixed & on_annuity

    guarantee = 0
    if used(basis.money_back):
        guarantee = basis.money_back * calc.choose(before.payout == Payout.ANNUITY, before.guarantee, capital)

    pension_cost = calc.factor(terms.pension_cost)
    pensions = calc.least(pension, calc.over(capital, calc.one + pension_cost))
    pensions = calc.choose(basis.payout == Payout.SAVING, 0, pensions)
    costs = calc.scale(pensions, pension_cost)
    if terms.asset_cost:
        costs = costs + calc.scale(capital - pensions - costs, calc.factor(terms.asset_cost))
    paid = moves.premiums - safety, premium_costs, pensions, costs
    opening = Opening(alive, capital, units, pension, guarantee, fixed, *paid)
    return OpenState(state.period, basis, opening, reserves, adjustment)


def settle_period(
    calc: Arithmetic, terms: Terms, opened: OpenState, outcome: Outcome[Column], endings: Endings[Column]
) -> tuple[State, Sharing[Column]]:
    """Grow the capital, split that of the dead, share what they released, and pay heirs and leavers."""
    period, basis, opening, reserves, adjustment = opened
    units, in_fund = opening.units, basis.payout == Payout.FUND
    invested = opening.capital - opening.pensions - opening.costs
    if adjustment is None:
        factor = growth_factor(calc, basis.portfolio, outcome.growth)
    else:
        factor, reserves = corridor.grow(calc, terms, period, in_fund, invested, outcome, adjustment, reserves)
    grown = calc.scale(invested, factor)

    # Each way out splits capital into what is kept, what heirs take at once, and what is released.
    guarantee = calc.most(opening.guarantee - opening.pensions, 0) if used(basis.money_back) else 0
    for_heirs = bequests = calc.nothing
    if used(basis.bequest) or used(basis.money_back):
        for_heirs = calc.scale(grown, basis.bequest) + calc.least(grown, guarantee)
        bequests = calc.part(for_heirs, endings.ended_units, units)
    spouse_kept = calc.scale(endings.spouse_units, basis.spouse_keeps)
    member_kept = calc.scale(endings.member_units, basis.member_keeps)
    spouse_lost, member_lost = endings.spouse_units - spouse_kept, endings.member_units - member_kept
    estate = calc.part(grown - for_heirs, endings.ended_units + (spouse_lost + member_lost), units)
    kept = grown - bequests - estate

    rule = sharing_rule(terms.rule)
    release = release_share(basis, calc.one, calc.scale) if used(basis.spouse_share) else basis.q
    weights = rule.weight(calc, Stake(release, grown, for_heirs, kept, estate))
    if adjustment is None:
        inheritance = calc.shared(estate, weights)
    else:
        weights = calc.choose(in_fund, kept, weights)  # The estates of the fund's pensioners stay in the fund.
        inheritance = corridor.share(calc, in_fund, weights, estate)

    death_benefits = calc.nothing
    if rule.the_dead_inherit:
        death_benefits = calc.part(inheritance, endings.ended_units, units)
        if used(basis.spouse_share):  # Whoever is left of a couple also gets the share of the units that were lost.
            spouse_kept = spouse_kept + calc.quotient(spouse_lost * inheritance, grown + inheritance)
            member_kept = member_kept + calc.quotient(member_lost * inheritance, grown + inheritance)
    if adjustment is not None and used(basis.spouse_share):  # In the fund, units stand for the pension.
        spouse_kept = calc.choose(in_fund, calc.scale(endings.spouse_units, basis.spouse_share), spouse_kept)
        member_kept = calc.choose(in_fund, endings.member_units, member_kept)
    kept_units = units - endings.ended_units - (endings.spouse_units + endings.member_units)
    kept_units = kept_units + (spouse_kept + member_kept)
    capital = kept + inheritance
    death_benefits = calc.choose(kept_units == 0, capital, death_benefits)
    capital = capital - death_benefits

    # Leavers take part in the settlement, and are then paid what their units are worth.
    units_left, dividend, surrendered, surrender_costs = kept_units, opening.pension, 0, 0
    if used(endings.surrenders):
        leaving = endings.surrendered_units
        leaving = leaving + calc.quotient(member_kept * endings.surrendered_member_units, endings.member_units)
        taken = calc.part(capital, leaving, kept_units)
        surrender_costs = calc.scale(taken, calc.factor(terms.surrender_cost))
        capital, units_left, surrendered = capital - taken, kept_units - leaving, taken - surrender_costs
        dividend = dividend - calc.part(dividend, leaving, kept_units)

    # A fixed dividend passes to the survivors. A pension and a guarantee go with the units that held them.
    if terms.dividend:
        pension = calc.choose(units_left == 0, 0, dividend)
    elif adjustment is None and terms.adjusts(period.after()):
        pension = 0 * units  # The next opening fixes it anew.
    else:
        pension = opening.pension - calc.part(opening.pension, units - units_left, units)
        if adjustment is not None and period.ends_year:
            pension = calc.scale(pension, calc.factor(terms.escalation))
    if used(basis.money_back):
        guarantee = guarantee - calc.part(guarantee, units - units_left, units)

    alive = opening.alive - (endings.ended + endings.surrenders)
    closing = Balance(alive, capital, units_left, pension, guarantee, basis.payout)
    shared = bequests, estate, inheritance, death_benefits, spouse_kept, member_kept, surrendered, surrender_costs
    return State(period.after(), closing, reserves), Sharing(factor, grown, *shared, weights)
