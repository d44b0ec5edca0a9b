"""A period of a pool: state and inputs in, state and records out, with no clock, chance or I/O.

This is the specification of contracts/Ledger.vy, which must agree with it to the unit. Read `open_period` and
`settle_period` first; their steps follow in order. The steps in which pools differ are asked of the way to pay
pensions (`payouts/`) and of the sharing rule (`rules/`).

Runs and operated pools call it with whole numbers, and studies with arrays of paths. Every column has a row for each
account that is open. Brackets in a sum are meant: they fix the rounding of floating point, and save work on arrays.
"""

from typing import NamedTuple

from ledger.model.records import Balance, Basis, Endings, Moves, Opening, Outcome, Payout, Sharing, Terms, release_share
from simulator.settlement.arithmetic import Arithmetic, Column, used
from simulator.settlement.payouts import payout_in
from simulator.settlement.payouts.way import Funded, Remaining, Survivors, WayToPay
from simulator.settlement.rules import SharingRule, Stake, sharing_rule
from simulator.settlement.state import OpenState, State

__all__ = ["OpenState", "State", "open_period", "settle_period"]


def open_period(calc: Arithmetic, terms: Terms, state: State, moves: Moves[Column], basis: Basis[Column]) -> OpenState:
    """Let members move, pay in and take out, fix the pensions, and pay them."""
    way = payout_in(terms)

    funded = _take_in(calc, terms, way, state.balances, moves)
    funded = _give_out(calc, terms, way, funded, moves)
    priced = way.fix_pensions(calc, terms, state, moves, basis, funded)
    guarantee = _opening_guarantee(calc, state.balances, basis, priced.capital)
    pensions = _pensions_paid(calc, terms, basis, priced.capital, priced.pension)
    costs = _running_costs(calc, terms, priced.capital, pensions)

    opening = Opening(
        alive=funded.alive,
        capital=priced.capital,
        units=funded.units,
        pension=priced.pension,
        guarantee=guarantee,
        repriced=priced.repriced,
        contributions=moves.premiums - moves.premiums_back - funded.to_safety_reserve,
        premium_costs=funded.premium_costs,
        pensions=pensions,
        costs=costs,
    )
    return OpenState(
        period=state.period,
        basis=basis,
        opening=opening,
        reserves=priced.reserves,
        adjustment=priced.adjustment,
    )


def settle_period(
    calc: Arithmetic, terms: Terms, opened: OpenState, outcome: Outcome[Column], endings: Endings[Column]
) -> tuple[State, Sharing[Column]]:
    """Grow the capital, split that of the dead, share what they released, and pay heirs and leavers."""
    way = payout_in(terms)
    rule = sharing_rule(terms.rule)
    basis = opened.basis
    opening = opened.opening

    invested = opening.capital - opening.pensions - opening.costs
    growth_factor, reserves = way.grow(calc, terms, opened, invested, outcome)
    grown = calc.scale(invested, growth_factor)

    split = _split_capital(calc, opened, endings, grown)
    claims = rule.weight(calc, split.stake)
    weight, inheritance = way.share_estates(calc, basis, split.stake, claims)

    survivors = _units_of_survivors(calc, rule, basis, split, inheritance)
    survivors = way.units_of_survivors(calc, basis, endings, survivors)
    kept_units = _kept_units(opening, endings, survivors)

    capital = split.stake.kept + inheritance
    death_benefits = _death_benefits(calc, rule, opening, endings, inheritance)
    death_benefits = calc.choose(kept_units == 0, capital, death_benefits)  # With no unit left, heirs take it all.
    surrenders = _pay_leavers(calc, terms, endings, survivors, capital - death_benefits, kept_units)

    remaining = surrenders.remaining
    closing = Balance(
        alive=opening.alive - (endings.ended + endings.surrenders),
        capital=remaining.capital,
        units=remaining.units,
        pension=way.closing_pension(calc, terms, opened, remaining),
        guarantee=_closing_guarantee(calc, opened, split.guarantee, remaining),
        payout=basis.payout,
    )
    sharing = Sharing(
        growth_factor=growth_factor,
        grown=grown,
        bequests=split.bequests,
        estate=split.stake.estate,
        inheritance=inheritance,
        death_benefits=death_benefits,
        spouse_kept=survivors.spouse_units,
        member_kept=survivors.member_units,
        surrendered=surrenders.paid,
        surrender_costs=surrenders.costs,
        weight=weight,
    )
    return State(period=opened.period.after(), balances=closing, reserves=reserves), sharing


# The steps of an opening.


def _take_in(calc: Arithmetic, terms: Terms, way: WayToPay, before: Balance[Column], moves: Moves[Column]) -> Funded:
    """Add entrants, movers and premiums to each account. Premiums first give up their costs and the safety share."""
    to_safety_reserve, premium_costs = _deductions(calc, terms, moves.premiums)
    new_money = moves.paid_in + moves.premiums - to_safety_reserve - premium_costs
    return Funded(
        alive=before.alive + (moves.entrants + moves.moved_members),
        capital=before.capital + (moves.moved_capital + new_money),
        units=before.units + (moves.units_in - moves.units_out),
        pension=before.pension + (moves.moved_pension + way.pension_of_new_money(calc, terms, new_money)),
        premium_costs=premium_costs,
        to_safety_reserve=to_safety_reserve,
    )


def _give_out(calc: Arithmetic, terms: Terms, way: WayToPay, funded: Funded, moves: Moves[Column]) -> Funded:
    """Take lump sums and returned premiums from each account. Such premiums get their deductions back."""
    if not (used(moves.paid_out) or used(moves.premiums_back)):
        return funded
    from_safety_reserve, costs_back = _deductions(calc, terms, moves.premiums_back)
    money_out = moves.paid_out + moves.premiums_back - from_safety_reserve - costs_back
    return funded._replace(
        capital=funded.capital - money_out,
        pension=funded.pension - way.pension_of_money_out(calc, funded, money_out),
        premium_costs=funded.premium_costs - costs_back,
        to_safety_reserve=funded.to_safety_reserve - from_safety_reserve,
    )


def _deductions(calc: Arithmetic, terms: Terms, premiums: Column) -> tuple[Column, Column]:
    """Return the safety reserve's share of some premiums, and their costs."""
    safety_share = calc.scale(premiums, calc.factor(terms.safety_share))
    costs = calc.scale(premiums, calc.factor(terms.contribution_cost))
    return safety_share, costs


def _opening_guarantee(calc: Arithmetic, before: Balance[Column], basis: Basis[Column], capital: Column) -> Column:
    """Return what money back promises to heirs. At the first pension it is the whole capital."""
    if not used(basis.money_back):
        return 0
    was_drawing = before.payout == Payout.ANNUITY
    promised = calc.choose(was_drawing, before.guarantee, capital)
    return calc.choose(basis.money_back != 0, promised, 0)


def _pensions_paid(calc: Arithmetic, terms: Terms, basis: Basis[Column], capital: Column, pension: Column) -> Column:
    """Return what each account pays now: its pension, as far as the capital covers that and its cost."""
    affordable = calc.over(capital, calc.one + calc.factor(terms.pension_cost))
    return calc.choose(basis.payout == Payout.SAVING, 0, calc.least(pension, affordable))


def _running_costs(calc: Arithmetic, terms: Terms, capital: Column, pensions: Column) -> Column:
    """Return the cost of paying the pensions, plus that of the assets which are left."""
    pension_costs = calc.scale(pensions, calc.factor(terms.pension_cost))
    if not terms.asset_cost:
        return pension_costs
    assets = capital - pensions - pension_costs
    return pension_costs + calc.scale(assets, calc.factor(terms.asset_cost))


# The steps of a settlement.


class _Split(NamedTuple):
    """How deaths divide an account's capital: into what is kept, what heirs take at once, and what is released."""

    stake: Stake
    bequests: Column
    guarantee: Column
    """What money back still promises, after this period's pensions."""
    survivors: Survivors
    """The units that stay with whoever is left of a couple."""
    spouse_lost: Column
    member_lost: Column
    """These two are the units that such couples release."""


class _Surrenders(NamedTuple):
    """What leavers get, and what they leave behind."""

    paid: Column
    costs: Column
    remaining: Remaining


def _split_capital(calc: Arithmetic, opened: OpenState, endings: Endings[Column], grown: Column) -> _Split:
    """Give heirs their part of the capital of the dead, and release the rest as the account's estate."""
    basis = opened.basis
    opening = opened.opening

    guarantee = 0
    if used(basis.money_back):
        guarantee = calc.most(opening.guarantee - opening.pensions, 0)
    for_heirs = calc.nothing
    bequests = calc.nothing
    if used(basis.bequest) or used(basis.money_back):
        for_heirs = calc.scale(grown, basis.bequest) + calc.least(grown, guarantee)
        bequests = calc.part(for_heirs, endings.ended_units, opening.units)

    survivors = Survivors(
        spouse_units=calc.scale(endings.spouse_units, basis.spouse_keeps),
        member_units=calc.scale(endings.member_units, basis.member_keeps),
    )
    spouse_lost = endings.spouse_units - survivors.spouse_units
    member_lost = endings.member_units - survivors.member_units
    released_units = endings.ended_units + (spouse_lost + member_lost)
    estate = calc.part(grown - for_heirs, released_units, opening.units)

    stake = Stake(
        release=release_share(basis, calc.one, calc.scale) if used(basis.spouse_share) else basis.q,
        grown=grown,
        for_heirs=for_heirs,
        kept=grown - bequests - estate,
        estate=estate,
    )
    return _Split(
        stake=stake,
        bequests=bequests,
        guarantee=guarantee,
        survivors=survivors,
        spouse_lost=spouse_lost,
        member_lost=member_lost,
    )


def _units_of_survivors(
    calc: Arithmetic, rule: SharingRule, basis: Basis[Column], split: _Split, inheritance: Column
) -> Survivors:
    """Return the units of whoever is left of a couple. Where the dead inherit, they also get the lost units' share."""
    survivors = split.survivors
    if not (rule.the_dead_inherit and used(basis.spouse_share)):
        return survivors
    with_inheritance = split.stake.grown + inheritance
    return Survivors(
        spouse_units=survivors.spouse_units + calc.quotient(split.spouse_lost * inheritance, with_inheritance),
        member_units=survivors.member_units + calc.quotient(split.member_lost * inheritance, with_inheritance),
    )


def _kept_units(opening: Opening[Column], endings: Endings[Column], survivors: Survivors) -> Column:
    """Return each account's units after the deaths, and before anybody surrenders."""
    untouched = opening.units - endings.ended_units - (endings.spouse_units + endings.member_units)
    return untouched + (survivors.spouse_units + survivors.member_units)


def _death_benefits(
    calc: Arithmetic, rule: SharingRule, opening: Opening[Column], endings: Endings[Column], inheritance: Column
) -> Column:
    """Return the part of the inheritance that goes to the heirs of this period's dead."""
    if not rule.the_dead_inherit:
        return calc.nothing
    return calc.part(inheritance, endings.ended_units, opening.units)


def _pay_leavers(
    calc: Arithmetic, terms: Terms, endings: Endings[Column], survivors: Survivors, capital: Column, kept_units: Column
) -> _Surrenders:
    """Pay those who surrender what their units are worth. They have taken part in the settlement until here."""
    if not used(endings.surrenders):
        remaining = Remaining(capital=capital, units=kept_units, kept_units=kept_units, surrendered_units=None)
        return _Surrenders(paid=0, costs=0, remaining=remaining)

    of_bereaved = calc.quotient(survivors.member_units * endings.surrendered_member_units, endings.member_units)
    surrendered_units = endings.surrendered_units + of_bereaved
    taken = calc.part(capital, surrendered_units, kept_units)
    costs = calc.scale(taken, calc.factor(terms.surrender_cost))
    remaining = Remaining(
        capital=capital - taken,
        units=kept_units - surrendered_units,
        kept_units=kept_units,
        surrendered_units=surrendered_units,
    )
    return _Surrenders(paid=taken - costs, costs=costs, remaining=remaining)


def _closing_guarantee(calc: Arithmetic, opened: OpenState, guarantee: Column, remaining: Remaining) -> Column:
    """Return the guarantee without the part of the units that have gone."""
    if not used(opened.basis.money_back):
        return guarantee
    return remaining.part_of(calc, guarantee, opened.opening.units)
