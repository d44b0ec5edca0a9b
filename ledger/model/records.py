"""What the ledger contract is told, and what it works out.

Money is in millionths. Shares, probabilities and factors are fixed point, with `ONE` as 1, and are those of one period.
A generic record holds whole numbers for one account, or columns for many: the settlement works on columns.

The order of the fields is the contract's. A later format appends fields that default to zero, and the description of
each format says how many of them it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, NamedTuple, TypeVar

from ledger.model.periods import Period

ONE = 10**12
MAX_FUNDS = 12
T = TypeVar("T")
_ZERO: Any = 0
"""The default of a field, which serves for one account and for a column."""


class Rule(IntEnum):
    """How the estates of the dead are shared, by the number that the contract knows."""

    HOMOGENEOUS = 0
    SUPER_COLLECTIVE = 1
    OVERLAY = 2
    NOMINAL_GAIN = 3
    CORRIDOR = 4

    @property
    def label(self) -> str:
        """Its name in a scenario."""
        return self.name.lower().replace("_", "-")

    @classmethod
    def named(cls, label: str) -> "Rule":
        """Return the rule that has this name in a scenario."""
        return cls[label.upper().replace("-", "_")]


class Payout(IntEnum):
    """How an account is paid in a period."""

    SAVING = 1
    ANNUITY = 2
    DIVIDEND = 3
    FUND = 4
    """The corridor's pensioners, who share one fund. Their units stand for pension, and not for capital."""


class Terms(NamedTuple):
    """What the pool has agreed on. Between periods the operator may amend all but `FIXED_TERMS`.

    The first fifteen fields are format 1's.
    """

    manifest: int = 0
    """A hash of the scenario, the cohorts and the inputs."""
    start_year: int = 0
    rule: int = Rule.SUPER_COLLECTIVE
    funds: int = 1
    contribution_cost: int = 0
    asset_cost: int = 0
    pension_cost: int = 0
    dividend: int = 0
    escalation: int = ONE
    """The planned step of pensions each January. Outside the corridor it works through the annuity factor."""
    cut_to: int = 0
    raise_to: int = 0
    safety_share: int = 0
    drift: int = 0
    reserve_speed: int = 0
    reserve_target: int = 0
    periods_per_year: int = 1
    adjusts_each_period: int = 0
    surrender_cost: int = 0
    interest: int = ONE
    """One plus the interest that pensions are priced at. It only serves to explain why a pension changed."""
    safety_threshold: int = 0
    """One plus the yearly net return above which the fund feeds the safety reserve."""
    safety_ceiling: int = 0
    """The share of the fund up to which it does. With 0 it never does."""
    periods_skipped: int = 0
    """The periods of `start_year` that lie before the first opening. It came with format 3."""

    @property
    def first_period(self) -> Period:
        """The period of the pool's first opening."""
        return Period(self.start_year, 1 + self.periods_skipped, self.periods_per_year)

    def starts_year(self, period: Period) -> bool:
        """Return whether this is the pool's first period in its year."""
        return period.begins_year or period == self.first_period

    def adjusts(self, period: Period) -> bool:
        """Return whether all pensions are repriced at this opening."""
        return bool(self.adjusts_each_period) or self.starts_year(period)


FIXED_TERMS = ("start_year", "rule", "funds", "dividend", "periods_per_year", "adjusts_each_period", "periods_skipped")
"""The terms that no amendment may change."""


class Balance(NamedTuple, Generic[T]):
    """What an account carries from one period to the next. All is zero for a new account."""

    alive: T = _ZERO
    """The holdings. A couple is one."""
    capital: T = _ZERO
    units: T = _ZERO
    pension: T = _ZERO
    """The instalment that the account holds, or its fixed dividend."""
    guarantee: T = _ZERO
    """What money back still promises to heirs."""
    payout: T = _ZERO
    """That of the period just settled."""


class Moves(NamedTuple, Generic[T]):
    """What members do at an opening. The three `moved` figures are net, and sum to zero over all accounts."""

    entrants: T = _ZERO
    paid_in: T = _ZERO
    premiums: T = _ZERO
    moved_members: T = _ZERO
    moved_capital: T = _ZERO
    moved_pension: T = _ZERO
    units_in: T = _ZERO
    units_out: T = _ZERO
    paid_out: T = _ZERO
    """Capital that leaves the pool. This and the next came with format 3."""
    premiums_back: T = _ZERO
    """Premiums that are taken back, gross. Their costs and their safety share are undone."""


class Basis(NamedTuple, Generic[T]):
    """How an account is paid and what is expected of it, as set before any death is known."""

    payout: T = _ZERO
    q: T = _ZERO
    annuity: T = _ZERO
    """Counted in instalments, so it is the yearly factor times the periods of a year. Costs are in it."""
    first_annuity: T = _ZERO
    """The factor for first pensions: in the corridor with the interest margin, and else without spreading."""
    prior_annuity: T = _ZERO
    """What `annuity` would be on the last period's tables and interest, where these have changed."""
    portfolio: T = _ZERO
    """Each fund's weight in millionths, 20 bits a fund. It is 0 where the ledger has one fund."""
    bequest: T = _ZERO
    """The share of a dead member's capital that goes to heirs."""
    money_back: T = _ZERO
    """1 where the first pension starts a guarantee."""
    spouse_q: T = _ZERO
    spouse_share: T = _ZERO
    """The share of the pension that a spouse draws. It is 0 exactly for single lives."""
    spouse_keeps: T = _ZERO
    member_keeps: T = _ZERO
    """These two are the shares of a couple's capital that stay with whoever is left alone."""


def _scale_down(amount: int, share: int) -> int:
    """Return an amount times a fixed-point share, rounded down."""
    return amount * share // ONE


def release_share(basis: Basis[Any], one: Any = ONE, scale: Callable[[Any, Any], Any] = _scale_down) -> Any:
    """Return the share of an account's capital that is expected not to be kept. For a single life it is q.

    `one` and `scale` are those of the caller's arithmetic, where that is not fixed point.
    """
    both_die = scale(basis.q, basis.spouse_q)
    released_by_member = scale(basis.q - both_die, one - basis.spouse_keeps)
    released_by_spouse = scale(basis.spouse_q - both_die, one - basis.member_keeps)
    return both_die + released_by_member + released_by_spouse


class Opening(NamedTuple, Generic[T]):
    """An account once its members have moved and paid in, and what it pays out."""

    alive: T
    capital: T
    """After premiums and their costs, and before pensions."""
    units: T
    pension: T
    guarantee: T
    """Before this period's pensions are taken off."""
    repriced: T
    """1 where the pension was priced anew, or the corridor's could be adjusted."""
    contributions: T
    """The premiums, less the safety reserve's share."""
    premium_costs: T
    """These two are net of premiums that were taken back, and so may be negative."""
    pensions: T
    costs: T
    """Of pensions and assets."""


class Endings(NamedTuple, Generic[T]):
    """How the period ended for an account's members. Units are those held at the opening."""

    deaths: T = _ZERO
    """Of the life that `q` is for. Whoever outlives the last age leaves like the dead, but is not counted here."""
    spouse_deaths: T = _ZERO
    ended: T = _ZERO
    """The holdings of which nobody is left."""
    ended_units: T = _ZERO
    spouse_units: T = _ZERO
    """Of the couples of which only the spouse is left."""
    member_units: T = _ZERO
    """Of the couples of which only the member is left."""
    surrenders: T = _ZERO
    surrendered_units: T = _ZERO
    """Of those who surrender and have lost nobody."""
    surrendered_member_units: T = _ZERO
    """Of those who surrender and have just lost their spouse. They are part of `member_units`."""


class Sharing(NamedTuple, Generic[T]):
    """What became of an account's capital in the period."""

    growth_factor: T
    grown: T
    bequests: T
    """What heirs take from the capital of the dead."""
    estate: T
    """What is released to the pool."""
    inheritance: T
    death_benefits: T
    """The part of the inheritance that goes to heirs."""
    spouse_kept: T
    member_kept: T
    """These two are what remains of `spouse_units` and of `member_units`."""
    surrendered: T
    """What leavers are paid, after its cost."""
    surrender_costs: T
    weight: T = _ZERO
    """The account's claim on the estates: the rule's weight, or in the corridor's fund what is kept."""


class Outcome(NamedTuple, Generic[T]):
    """What the world did in a period. The contract only records `prices` and `level`."""

    growth: tuple[T, ...]
    """One plus the return of each of the ledger's funds."""
    credit: T = _ZERO
    """What the corridor's savers are to be credited."""
    prices: T = _ZERO
    """The price level at the period's end, which is 1 at the first opening; 0 where it is not followed."""
    level: T = _ZERO
    """The year's factor on all forces of mortality; 0 where there is no such trend."""


class Adjustment(NamedTuple, Generic[T]):
    """The corridor's fund at an opening."""

    fund: T
    liabilities: T
    """The sum of pension times annuity factor, with the factor's twelve decimals."""
    funding_ratio: T
    factor: T
    savers_capital: T
    reserve_released: T
    safety_released: T


class Reserves(NamedTuple, Generic[T]):
    """The corridor's reserves at the end of a period."""

    credited: T = _ZERO
    savers_reserve: T = _ZERO
    safety_reserve: T = _ZERO
    safety_fed: T = _ZERO
    """What the fund's income gave to the safety reserve in the period."""
    year_growth: T = _ZERO
    """One plus the fund's net return since January."""


class Opened(NamedTuple):
    """What the contract is told about one account at an opening."""

    account: int
    moves: Moves[int]
    basis: Basis[int]


class Settled(NamedTuple):
    """Everything about one account in one period. An account that its last member has just left has a row too."""

    account: int
    moves: Moves[int]
    basis: Basis[int]
    opening: Opening[int]
    endings: Endings[int]
    sharing: Sharing[int]
    closing: Balance[int]

    @property
    def to_safety_reserve(self) -> int:
        """The safety reserve's share of the premiums, less its share of those that were taken back."""
        return self.moves.premiums - self.moves.premiums_back - self.opening.contributions

    @property
    def for_heirs(self) -> int:
        """What heirs would have taken of the account's capital, had all its members died."""
        grown = self.sharing.grown
        guarantee = max(self.opening.guarantee - self.opening.pensions, 0)
        return grown * self.basis.bequest // ONE + min(grown, guarantee)


@dataclass(frozen=True)
class Books:
    """Everything about one period. The settlement and the contract each make one, and the two must be equal."""

    period: Period
    terms: Terms
    outcome: Outcome[int]
    accounts: tuple[Settled, ...]
    """In ascending order."""
    adjustment: Adjustment[int] | None = None
    reserves: Reserves[int] | None = None
