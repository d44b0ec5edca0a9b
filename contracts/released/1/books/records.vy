# pragma version ==0.4.3
"""
@title What the ledger is told, and what it records
@notice ledger/records.py has the same fields in the same order. Money is in millionths, and shares and factors
        are fixed point with 12 decimals.
"""

MAX_FUNDS: constant(uint256) = 12


# Fixed when the ledger is created.
struct Terms:
    manifest: uint256  # the hash of the scenario and of the cohorts' names
    start_year: uint256
    rule: uint256
    funds: uint256
    contribution_cost: uint256
    asset_cost: uint256
    pension_cost: uint256
    dividend: uint256
    escalation: uint256  # the corridor's yearly factor on pensions
    cut_to: uint256
    raise_to: uint256
    safety_share: uint256
    drift: int256  # this and the next two let an audit recompute the savers' crediting factor
    reserve_speed: uint256
    reserve_target: uint256


# A cohort's net moves and best estimates at an opening.
struct Basis:
    cohort: uint256
    entrants: uint256
    paid_in: uint256
    premiums: uint256
    moved_members: int256
    moved_capital: int256
    moved_pension: int256
    new_units: int256
    payout: uint256
    q: uint256
    annuity: uint256
    first_annuity: uint256  # the corridor's factor for first pensions, with the interest margin
    portfolio: uint256  # each fund's weight in millionths, 20 bits a fund


# What the market did in a year.
struct Outcome:
    growth: uint256[MAX_FUNDS]  # 1 + return
    credit: uint256  # what the corridor's savers are to be credited


struct Deaths:
    cohort: uint256
    count: uint256
    units: uint256


struct Opening:
    basis: Basis
    alive: uint256
    contributions: uint256
    costs: uint256
    pension: uint256


struct Adjustment:
    fund: uint256
    liabilities: uint256  # the sum of pension times annuity factor, with the factor's 12 decimals
    funding_ratio: uint256
    factor: uint256
    savers_capital: uint256
    reserve_released: uint256
    safety_released: uint256


struct Estate:
    deaths: Deaths
    units: uint256
    capital: uint256  # after premiums and their costs
    pensions: uint256
    costs: uint256
    growth_factor: uint256
    grown: uint256
    estate: uint256


struct Reserves:
    credited: uint256
    savers_reserve: uint256
    safety_reserve: uint256


struct Inheritance:
    cohort: uint256
    inheritance: uint256
    death_benefits: uint256
    capital: uint256
    pension: uint256


event Created:
    terms: Terms

event Opened:
    year: indexed(uint256)
    record: Opening

event Adjusted:
    year: indexed(uint256)
    record: Adjustment

event Returned:
    year: indexed(uint256)
    record: Outcome

event Reported:
    year: indexed(uint256)
    record: Estate

event Reserved:
    year: indexed(uint256)
    record: Reserves

event Shared:
    year: indexed(uint256)
    record: Inheritance

event Settled:
    year: indexed(uint256)
    root: bytes32
    head: bytes32

event Closed:
    head: bytes32
