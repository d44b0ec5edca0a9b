# pragma version ==0.4.3
"""
@title What the ledger is told, and what it works out
@notice ledger/model/records.py explains the records of the same names. Money is in millionths. Shares and
        factors are fixed point with 12 decimals, and are those of one period.
@dev Money has 84 bits, units 124, factors 80 and shares 40, so no sum or product of two figures can overflow. The
     lines that run for every account therefore use the unchecked operations, which take a third of the time.
"""

MAX_FUNDS: constant(uint256) = 12

# How an account is paid.
SAVING: constant(uint256) = 1
ANNUITY: constant(uint256) = 2
DIVIDEND: constant(uint256) = 3
FUND: constant(uint256) = 4


struct Terms:
    manifest: uint256
    start_year: uint256
    rule: uint256
    funds: uint256
    contribution_cost: uint256
    asset_cost: uint256
    pension_cost: uint256
    dividend: uint256
    escalation: uint256
    cut_to: uint256
    raise_to: uint256
    safety_share: uint256
    drift: int256
    reserve_speed: uint256
    reserve_target: uint256
    periods_per_year: uint256
    adjusts_each_period: uint256
    surrender_cost: uint256
    interest: uint256
    safety_threshold: uint256
    safety_ceiling: uint256
    periods_skipped: uint256


struct Balance:
    alive: uint256
    capital: uint256
    units: uint256
    pension: uint256
    guarantee: uint256
    payout: uint256


struct Moves:
    entrants: uint256
    paid_in: uint256
    premiums: uint256
    moved_members: int256
    moved_capital: int256
    moved_pension: int256
    units_in: uint256
    units_out: uint256
    paid_out: uint256
    premiums_back: uint256


# The basis's prior annuity factor is left out, as it is only recorded.
struct Basis:
    payout: uint256
    q: uint256
    annuity: uint256
    first_annuity: uint256
    portfolio: uint256
    bequest: uint256
    money_back: uint256
    spouse_q: uint256
    spouse_share: uint256
    spouse_keeps: uint256
    member_keeps: uint256


struct Opening:
    alive: uint256
    capital: uint256
    units: uint256
    pension: uint256
    guarantee: uint256
    fixed: uint256  # 1 or 0
    contributions: uint256  # this and the next are net of premiums taken back, in two's complement
    premium_costs: uint256
    pensions: uint256
    costs: uint256
    brought: uint256  # in the corridor's fund, the capital before the fund is divided anew
    liability: uint256  # and the pension before it is adjusted, times the annuity factor


struct Endings:
    deaths: uint256
    spouse_deaths: uint256
    ended: uint256
    ended_units: uint256
    spouse_units: uint256
    member_units: uint256
    surrenders: uint256
    surrendered_units: uint256
    surrendered_member_units: uint256


struct Sharing:
    growth_factor: uint256
    grown: uint256
    bequests: uint256
    estate: uint256
    inheritance: uint256
    death_benefits: uint256
    spouse_kept: uint256
    member_kept: uint256
    surrendered: uint256
    surrender_costs: uint256
    weight: uint256
    someone_goes: bool  # without it, the estate and all figures about heirs, spouses and leavers are zero
    closing: Balance


struct Outcome:
    growth: uint256[MAX_FUNDS]
    credit: uint256
    prices: uint256
    level: uint256


struct Adjustment:
    fund: uint256
    liabilities: uint256
    funding_ratio: uint256
    factor: uint256
    savers_capital: uint256
    reserve_released: uint256
    safety_released: uint256


struct Reserves:
    credited: uint256
    savers_reserve: uint256
    safety_reserve: uint256
    safety_fed: uint256
    year_growth: uint256


# The sums over all accounts on which each account's figures depend. All but the first two are the corridor's.
struct Totals:
    estates: uint256
    weights: uint256
    fund_estates: uint256
    fund_weights: uint256
    fund: uint256  # the pensioners' capital, before any reserve pays in
    liabilities: uint256
    fund_accounts: uint256  # the pensioners' accounts that have members
    savers_capital: uint256
    safety: int256  # the safety reserve's share of the premiums, less that of those taken back


# What has been added up over the accounts that are done.
struct Sums:
    totals: Totals
    inherited: uint256  # outside the corridor's fund
    moved_members: int256
    moved_capital: int256
    moved_pension: int256
    savers_invested: uint256
    savers_grown: uint256
    safety_fed: uint256


# What an account needs to know of its period. The last four are the corridor's.
struct Period:
    terms: Terms
    growth: uint256[MAX_FUNDS]
    totals: Totals
    sums: Sums
    lowest_annuity: uint256  # that of a last instalment: 1 and the cost of paying it
    adjusts: bool  # whether all pensions are fixed anew
    holds: bool  # whether the next period goes on from this one's pensions
    grows_alike: bool  # whether all accounts grow by the one fund's return
    starts_year: bool  # whether it is the pool's first period in its year
    ends_year: bool
    is_corridor: bool
    fund: uint256  # the pensioners' capital, after the reserves have paid in
    factor: uint256  # on their pensions
    fund_growth: uint256
    credited: uint256


# All that the ledger is told about one account in a period.
struct Account:
    number: uint256
    before: Balance
    basis: Basis
    moves: Moves
    endings: Endings
    has_benefit: bool  # these five are false where their figures are all zero, which saves most of the work
    has_moves: bool
    has_transfers: bool
    has_money_out: bool
    has_endings: bool
