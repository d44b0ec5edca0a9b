"""A scenario after it has been read and checked: all that the engine needs, and no file left to open."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from ledger.model.records import Rule
from simulator import portable
from simulator.mortality import Health, Table
from simulator.scenario.acceptance import Acceptance
from simulator.scenario.carried import CarriedBooks
from simulator.scenario.facts import Facts
from simulator.scenario.futures import GivenPaths, Stress
from simulator.scenario.glide_paths import GlidePath
from simulator.scenario.names import Names

if TYPE_CHECKING:
    RuleName: TypeAlias = str
else:  # The ledger's list of rules is the only one.
    RuleName = Literal[tuple(rule.label for rule in Rule)]
MONEY = 10**6
"""Money is counted in millionths of the currency."""
WHOLE_PORTFOLIO = 10**6
"""A portfolio's weights are millionths, and sum to this."""


@dataclass(frozen=True)
class Spouse:
    """The second life of each couple in a cohort."""

    birth_year: int
    last_age: int
    """The lowest last age of the three tables."""
    best_estimate: Table
    pricing: Table
    actual: Table
    share: float
    """The part of the pension that the spouse draws after the member's death."""
    table_name: str = ""
    """What the scenario calls the best-estimate table. It names the cohort of the widowed."""


@dataclass(frozen=True)
class Cohort:
    """Members who share age, tables, retirement age and portfolio. The books split it by health class."""

    name: str
    birth_year: int
    """The cohort's age at the opening of a year is that year less this."""
    entry_year: int
    """The year in which its first member enters."""
    retirement_age: int
    last_age: int
    """The lowest last age of its three tables."""
    best_estimate: Table
    pricing: Table
    actual: Table
    portfolio: tuple[int, ...] = (WHOLE_PORTFOLIO,)
    """A weight for each of the market's funds. On a glide path these are its last, so ask `portfolio_in`."""
    death_benefit: float = 0.0
    """The share of a dead member's capital that goes to their heirs."""
    money_back: bool = False
    """Whether the heirs get the capital at the first pension, less the pensions paid since."""
    spouse: Spouse | None = None
    retirement_period: int = 1
    """The period of that year at whose opening it retires."""
    left_alone: bool = False
    """Whether its members are what is left of couples, in a pool with [health]."""
    glide_path: GlidePath | None = None

    def portfolio_in(self, year: int) -> tuple[int, ...]:
        """Return its weights in a year. A glide path goes by the member's age on 1 January."""
        return self.glide_path.at(year - self.birth_year) if self.glide_path else self.portfolio

    @property
    def has_classes(self) -> bool:
        """Whether [health] applies to it. A couple lives by its tables, and so does whoever is left of one."""
        return self.spouse is None and not self.left_alone

    def first_pension(self, per_year: int) -> Period:
        """Return the period from which it is no longer saving."""
        retirement = Period(self.retirement_year, self.retirement_period, per_year)
        entry = Period(self.entry_year, 1, per_year)
        return max(retirement, entry)

    @property
    def retirement_year(self) -> int:
        """The year at whose opening it has its retirement age."""
        return self.birth_year + self.retirement_age

    @property
    def last_year(self) -> int:
        """The year at whose opening it has its last age, and which no member outlasts."""
        return self.birth_year + self.last_age


@dataclass(frozen=True, eq=False)
class Members:
    """Everyone who ever enters, as columns. A member's number is their position here."""

    names: Names
    cohort: NDArray[np.int32]
    entry_year: NDArray[np.int32]
    capital: NDArray[np.int64]
    premium: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.cohort)


@dataclass(frozen=True)
class Fund:
    """One of the market's funds, with the law of its yearly return."""

    name: str
    expected_return: float
    volatility: float = 0.0
    returns: tuple[float, ...] | None = None
    """A return for each year from the start, in place of the draw."""
    period_returns: tuple[float, ...] | None = None
    """A return for each period from the start, where a file has months. `returns` then holds their yearly products."""


@dataclass(frozen=True)
class PastYears:
    """Consecutive years of a file, from which returns and inflation are drawn together, in blocks."""

    returns: tuple[tuple[float, ...], ...]
    """For each year, each fund's return."""
    inflation: tuple[float, ...] | None
    block: int
    """The number of consecutive years in a block."""


@dataclass(frozen=True)
class Market:
    """The funds that portfolios are made of. A scenario that names none has one, `market`."""

    funds: tuple[Fund, ...]
    correlation: tuple[tuple[float, ...], ...] = ((1.0,),)
    """Between the funds' log-returns."""
    inflation: tuple[float, ...] | None = None
    """The rise of prices in each year from the start."""
    past: PastYears | None = None
    """Where set, the draws come from these years, and not from a lognormal law."""
    given: GivenPaths | None = None
    """The paths that a study takes. The funds and `inflation` list one of them, which is all that a run stores."""

    def on_path(self, path: int) -> "Market":
        """Return the market with this one of its given paths listed. Paths count from 0."""
        if self.given is None:
            return self
        columns = [tuple(column) for column in self.given.rates[:, path % len(self.given)].T.tolist()]
        funds = tuple(replace(fund, returns=returns) for fund, returns in zip(self.funds, columns, strict=False))
        return replace(self, funds=funds, inflation=columns[-1] if self.given.has_inflation else self.inflation)


@dataclass(frozen=True)
class Longevity:
    """The random level of mortality: a walk with normal yearly steps, or with those listed."""

    volatility: float = 0.0
    shocks: tuple[float, ...] | None = None
    """A step for each year from the start."""
    update: bool = True
    """Whether each year's basis follows the level that was reached the year before."""


@dataclass(frozen=True)
class Costs:
    """Yearly shares of premiums, of what is invested and of pensions, and the share of what a leaver takes."""

    contributions: float = 0.0
    assets: float = 0.0
    pensions: float = 0.0
    surrender: float = 0.0


@dataclass(frozen=True)
class Corridor:
    """The settings of the reine Beitragszusage."""

    interest_margin: float = 0.0
    cut_to: float = 1.0
    raise_to: float = 1.1
    reserve_target: float = 0.0
    reserve_speed: float = 0.2
    safety_share: float = 0.0
    safety_threshold: float | None = None
    """The yearly net return above which the pensioners' fund feeds the safety reserve (PFAV § 35 (4))."""
    safety_ceiling: float = 0.0
    """That feeding stops once the safety reserve is this share of the pensioners' fund."""


@dataclass(frozen=True)
class Dynamics:
    """The yearly offer to raise a premium by `rate`, and the chance that a saver accepts it."""

    rate: float
    accept: Acceptance


@dataclass(frozen=True)
class PayoutChoice:
    """A way to pay pensions, by its name in a scenario file."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The values of its own keys under [pool]."""


@dataclass(frozen=True)
class Insurer:
    """The basis of the annuity that `compare` sets beside a pool. It changes nothing in the pool itself."""

    interest: float | None = None
    """None where the user has given no rate. The pool's then stands in, and decides no verdict."""
    table: Table | None = None
    """For every life. None means each life's own pricing table."""
    load: float = 0.05
    """The share that is added to the price."""


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A pool, its members and its surroundings."""

    name: str
    seed: int
    start_year: int
    years: int
    """The most years to run. A run ends sooner once nobody is left and nobody is still to enter."""
    rule: RuleName
    interest: float
    cohorts: tuple[Cohort, ...]
    members: Members
    market: Market
    escalation: float = 0.0
    dividend: float | None = None
    """Set where the payout is `fixed-dividend`."""
    costs: Costs = Costs()
    corridor: Corridor | None = None
    """Set exactly where the rule is `corridor`."""
    dynamics: Dynamics | None = None
    health: Health | None = None
    history: Facts | None = None
    periods_per_year: int = 1
    adjust: Literal["yearly", "each-period"] = "yearly"
    surrender_rate: float = 0.0
    longevity: Longevity | None = None
    personal: bool = False
    """Whether a members or history file was read, so that the run may be about real people."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The file's keys with their defaults filled in, fit for JSON. It names files without their folders."""
    inputs: tuple[Path, ...] = ()
    """Every file that was read, the scenario's own first."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What was read in a way that may change money, so that the user should check it."""
    document: Any = None
    """The keys that it was loaded from, so that it can be loaded again with changes. Only `inputs` looks inside."""
    annuity: Insurer = Insurer()
    payout: PayoutChoice | None = None
    """Set where pensions are paid in another way than the annuity, and neither `dividend` nor `corridor` says how."""
    start_period: int = 1
    """The period of `start_year` at whose opening the pool starts. That year counts as one of `years`."""
    premiums: Literal["scheduled", "received"] = "scheduled"
    """With "received", only contributions are credited, and the members' premiums serve projections alone."""
    retire: Literal["january", "birthday"] = "january"
    """How a members file's `retirement_age` was read. The cohorts already have the result."""
    stress: tuple[Stress, ...] = ()
    salary_growth: float = 0.0
    """The yearly rise of all premiums. Those of `members` are at the level of `start_year`."""
    carried: CarriedBooks | None = None
    """Set where a study goes on from an operated pool."""

    @property
    def spread(self) -> int:
        """The most years over which a gain or a loss is passed on to pensions."""
        return int(self.payout.settings.get("spread", 1)) if self.payout else 1

    def salary_level(self, year: int) -> float:
        """Return the salaries of a year over those of `start_year`."""
        return float(portable.power(1 + self.salary_growth, year - self.start_year)) if self.salary_growth else 1.0

    @property
    def first_period(self) -> Period:
        """The period at whose opening the pool starts."""
        return Period(self.start_year, self.start_period, self.periods_per_year)

    def entry_period(self, entry_year: int) -> Period:
        """Return the period at whose opening the entrants of a year enter."""
        return max(Period(entry_year, 1, self.periods_per_year), self.first_period)

    def periods_before_entry(self, cohort: Cohort) -> int:
        """Return how many periods of its first year have passed when a cohort enters."""
        return self.entry_period(cohort.entry_year).number - 1

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} of {len(self.members):,} members, {self.rule} rule, seed {self.seed}>"
