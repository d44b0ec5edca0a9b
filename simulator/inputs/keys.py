"""The keys of a scenario file, each with its range and default."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from ledger.model.periods import Period
from simulator.inputs.acceptance import AcceptKey
from simulator.inputs.document import TABULAR
from simulator.inputs.files import FileOptions, Settings, looks_numeric, shown, tidy
from simulator.inputs.market.stress_keys import StressBlocks
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import Health
from simulator.scenario import limits
from simulator.scenario.model import Corridor, Insurer, RuleName
from simulator.scenario.names import name_fault
from simulator.settlement.payouts import PayoutName, check_payout_keys


def _name(value: Any) -> Any:
    """Return a name as tidy text, and refuse one that cannot be used. A whole number is a name too."""
    name = str(value) if type(value) is int else value
    if not isinstance(name, str):
        return name
    name = tidy(name).strip()
    if fault := name_fault(name):
        raise ValueError(f"{shown(name)} {fault}")
    return name


def _whole_portfolio(weights: dict[str, float]) -> dict[str, float]:
    """Return the weights, and refuse them unless they add up to 1."""
    if not math.isclose(sum(weights.values()), 1, abs_tol=2e-4):  # thirds may be written 0.3333
        raise ValueError(f"the weights add up to {sum(weights.values()):g}. Make them add up to 1")
    return weights


def _by_age(portfolios: dict[str, Any]) -> dict[str, Any]:
    """Return the portfolios of a glide path in the order of their ages, and refuse a key that is no age."""
    ages = [str(age) for age in range(limits.MAX_AGE + 1)]
    for key in portfolios:
        if key not in ages:
            raise ValueError(f"{shown(key)} is no age. Write each line as in 45 = {{ stocks = 0.8, bonds = 0.2 }}")
    return {age: portfolios[age] for age in ages if age in portfolios}


def _shape(value: Any) -> str:
    """Return which branch of a union a value is meant for, so that only that branch complains."""
    return "<list>" if isinstance(value, list | tuple) else "<other>"


def _is_table(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<other>"


def _is_words(value: Any) -> bool:
    return isinstance(value, str) and not looks_numeric(value)


def _shape_of_inflation(value: Any) -> str:
    if isinstance(value, Mapping | FileOptions) or (isinstance(value, str) and value.lower().endswith(TABULAR)):
        return "<table>"
    return "<text>" if _is_words(value) else _shape(value)


_Small = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
Name = Annotated[str, BeforeValidator(_name)]
Number = Annotated[float, Field(strict=True)]
Share = Annotated[Number, Field(ge=0, le=1)]
Charge = Annotated[Number, Field(ge=0, le=0.5)]
Rate = Annotated[Number, Field(ge=-0.5, le=1)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_AMOUNT)]
Age = Annotated[int, Field(strict=True, ge=0, le=limits.MAX_AGE)]
Year = Annotated[int, Field(strict=True, ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
Years = Annotated[int, Field(strict=True, ge=1, le=limits.MAX_YEARS)]
Weights = Annotated[dict[str, Share], AfterValidator(_whole_portfolio)]
Coefficient = Annotated[Number, Field(ge=-1, le=1)]
Returns = Annotated[
    Annotated[tuple[Annotated[Number, Field(gt=-1, le=limits.MAX_RETURN)], ...], Tag("<list>")]
    | Annotated[FileOptions, Tag("<other>")],
    Discriminator(_shape),
]
Correlation = Annotated[
    Annotated[tuple[tuple[Coefficient, ...], ...], Tag("<list>")] | Annotated[Coefficient, Tag("<other>")],
    Discriminator(_shape),
]
Inflation = Annotated[
    Annotated[tuple[Rate, ...], Tag("<list>")]
    | Annotated[FileOptions, Tag("<table>")]
    | Annotated[str, Tag("<text>")]
    | Annotated[Rate, Tag("<other>")],
    Discriminator(_shape_of_inflation),
]
DeathBenefit = Annotated[
    Annotated[Annotated[Literal["money-back"], _Small], Tag("<text>")] | Annotated[Share, Tag("<other>")],
    Discriminator(lambda value: "<text>" if _is_words(value) else "<other>"),
]
Portfolio = Annotated[Annotated[Weights, Tag("<table>")] | Annotated[Name, Tag("<other>")], Discriminator(_is_table)]
Repeat = Annotated[
    Annotated[Annotated[Literal["always"], _Small], Tag("<text>")] | Annotated[Years, Tag("<other>")],
    Discriminator(lambda value: "<text>" if _is_words(value) else "<other>"),
]
GlidePathKeys = Annotated[dict[Name, Weights], Field(min_length=1), AfterValidator(_by_age)]


class SexKeys(Settings):
    """The table for each sex of a members file."""

    male: Name | None = None
    female: Name | None = None
    diverse: Name | None = None


class PoolKeys(Settings):
    """[pool]: how gains are shared and pensions are paid, and the files of members and of their history."""

    rule: Annotated[RuleName, _Small] = "super-collective"
    interest: Rate = 0.0
    escalation: Rate = 0.0
    payout: Annotated[PayoutName, _Small] = "annuity"
    dividend: Annotated[Number, Field(gt=0, le=1)] | None = None
    members: FileOptions | None = None
    sexes: SexKeys | None = None
    history: FileOptions | None = None
    periods_per_year: int = Field(default=1, strict=True)
    adjust: Annotated[Literal["yearly", "each-period"], _Small] = "yearly"
    surrender_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    # These are None by default, so that the settings of a scenario without them keep their hash.
    premiums: Annotated[Literal["scheduled", "received"], _Small] | None = None
    retire: Annotated[Literal["january", "birthday"], _Small] | None = None
    amendments: FileOptions | None = None
    spread: Annotated[int, Field(strict=True, ge=1, le=30)] | None = None
    salary_growth: Annotated[Number, Field(ge=-0.25, le=0.25)] | None = None

    @field_validator("periods_per_year")
    @classmethod
    def _divides_the_year(cls, periods: int) -> int:
        if periods not in (1, 2, 4, 12):
            raise ValueError(f"a year has 1, 2, 4 or 12 periods, not {periods}. Choose 12 for monthly pensions")
        return periods

    @field_validator("members", mode="before")
    @classmethod
    def _is_a_file(cls, members: Any) -> Any:
        if isinstance(members, int):
            raise ValueError("under [pool] this names a members file. Give their number under [[cohorts]]")
        return members

    @model_validator(mode="after")
    def _check_payout(self) -> Self:
        check_payout_keys(dict(self))
        return self


class FundKeys(Settings):
    """One fund: the law of its returns, or the returns themselves."""

    expected_return: Rate | None = None
    volatility: Share = 0.0
    returns: Returns | None = None

    @field_validator("returns", mode="before")
    @classmethod
    def _are_several(cls, returns: Any) -> Any:
        if isinstance(returns, int | float):
            raise ValueError("this is a list with a return for each year, or a file. One rate is expected_return")
        return returns

    def stated(self) -> list[str]:
        """Return the keys of a fund that differ from their defaults."""
        return [key for key, field in FundKeys.model_fields.items() if getattr(self, key) != field.default]


class ResampleKeys(FileOptions):
    """A file of past years, and how many years in a row are drawn from it at a time."""

    block: Years = 5


class MarketKeys(FundKeys):
    """[market]: the keys of a single fund, or several funds with their correlation; and inflation."""

    funds: Annotated[dict[Name, FundKeys], Field(min_length=1, max_length=limits.MAX_FUNDS)] | None = None
    correlation: Correlation | None = None
    inflation: Inflation | None = None
    resample: ResampleKeys | None = None
    paths: FileOptions | None = None
    backtest: FileOptions | None = None

    def files_of_all_funds(self) -> list[str]:
        """Return the keys that are set, of those whose file gives the returns of all funds."""
        return [key for key in ("resample", "paths", "backtest") if getattr(self, key)]

    @model_validator(mode="after")
    def _check_funds(self) -> Self:
        own = self.stated()
        laws = own + [key for fund in (self.funds or {}).values() for key in fund.stated()]
        if self.correlation is not None:
            laws.append("correlation")
        files = self.files_of_all_funds()
        if files and (others := files[1:] + laws):
            does = "draws the returns from past years" if self.resample else "takes all returns from its file"
            raise ValueError(f"{files[0]} {does}. Remove it, or {others[0]}")
        if self.funds and own:
            raise ValueError(f"with [market.funds], each fund has its own {own[0]}. Move the key into the funds")
        if self.correlation is not None and not self.funds:
            raise ValueError("correlation is that between funds. Add [market.funds], or remove it")
        return self


class LifeKeys(Settings):
    """A life's age at entry and its three tables."""

    age: Age
    table: Name
    pricing_table: Name | None = None
    actual_table: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_no_sex(cls, block: Any) -> Any:
        if isinstance(block, Mapping) and "sex" in block:
            raise ValueError('only a members file has sex. Name the table in its place, as in table = "de-female"')
        return block


class SpouseKeys(LifeKeys):
    """The spouse of a cohort's members, and the share of the pension that passes to them."""

    share: Share


class CohortKeys(LifeKeys):
    """One block of [[cohorts]]: equal members who enter together."""

    name: Name
    members: int = Field(strict=True, ge=1, le=limits.MAX_MEMBERS)
    capital: Amount
    premium: Amount = 0.0
    retirement_age: Age | None = None
    entry_year: Year | None = None
    repeat: Repeat | None = None
    portfolio: Portfolio | None = None
    death_benefit: DeathBenefit | None = None
    spouse: SpouseKeys | None = None


class CostKeys(Settings):
    """[costs]: each charge, as a share of the amount that it is taken from."""

    contributions: Charge = 0.0
    assets: Charge = 0.0
    pensions: Charge = 0.0
    surrender: Charge = 0.0


class LongevityKeys(Settings):
    """[longevity]: yearly steps in the mortality of all lives, which are either drawn or listed."""

    volatility: Annotated[Number, Field(ge=0, le=0.25)] = 0.0
    shocks: tuple[Annotated[Number, Field(ge=-1, le=1)], ...] | None = None
    update: bool = Field(default=True, strict=True)

    @model_validator(mode="after")
    def _drawn_or_listed(self) -> Self:
        if self.volatility and self.shocks is not None:
            raise ValueError("the steps are either drawn or listed. Remove volatility, or shocks")
        return self


class DynamicsKeys(Settings):
    """[dynamics]: the yearly rise of premiums, and how likely a member is to accept it."""

    rate: Share
    accept: AcceptKey


def _as_fraction(ratio: float) -> str:
    """Return a hint for a ratio that looks like per cent, and otherwise no text."""
    return f" If it is in per cent, write {ratio / 100:g}" if ratio >= 100 else ""


class CorridorKeys(Settings):
    """[corridor]: where a cut or a rise takes the funding ratio, and the buffers, within the limits of the law."""

    interest_margin: Annotated[Number, Field(le=0.25)] = Corridor.interest_margin
    cut_to: Number = Corridor.cut_to
    raise_to: Number = Corridor.raise_to
    reserve_target: Share = Corridor.reserve_target
    reserve_speed: Share = Corridor.reserve_speed
    safety_share: Charge = Corridor.safety_share
    safety_threshold: Share | None = None
    safety_ceiling: Share = Corridor.safety_ceiling

    @model_validator(mode="after")
    def _threshold_has_a_ceiling(self) -> Self:
        if (self.safety_threshold is None) != (self.safety_ceiling == 0):
            raise ValueError("safety_threshold and a safety_ceiling above 0 go together. Give both, or neither")
        return self

    @field_validator("interest_margin")
    @classmethod
    def _prudent(cls, margin: float) -> float:
        if margin < 0:
            raise ValueError(
                f"{margin:g} would price the first pension above the pool's interest, and PFAV § 37 allows only "
                "a more prudent rate. Choose 0 or more"
            )
        return margin

    @field_validator("cut_to")
    @classmethod
    def _inside(cls, ratio: float) -> float:
        if not 1 <= ratio <= 1.25:
            raise ValueError(
                f"{ratio:g} is outside the corridor: by PFAV § 38 (1) with § 36 (2), a cut must end at a funding "
                f"ratio of 100 % to 125 %. Choose from 1.00 to 1.25.{_as_fraction(ratio)}"
            )
        return ratio

    @field_validator("raise_to")
    @classmethod
    def _above_the_floor(cls, ratio: float) -> float:
        if ratio < 1.1:
            law = "PFAV § 38 (2) allows no rise that takes the funding ratio below 110 %"
        elif ratio > 1.25:
            law = "by PFAV § 38 (1) with § 36 (2), a rise must bring the funding ratio down to 125 % at most"
        else:
            return ratio
        raise ValueError(f"{ratio:g} is not allowed: {law}. Choose from 1.10 to 1.25.{_as_fraction(ratio)}")


class HealthKeys(Health, Settings):
    """[health]: the keys of the health model, read like those of any other section."""


class AnnuityKeys(Settings):
    """[annuity]: the interest, table and load of the insurer that `compare` sets beside the pool."""

    interest: Rate | None = None
    table: Name | None = None
    load: Charge = Insurer.load


class TablesKeys(Settings):
    """[tables] alone, for a command that needs nothing else of a scenario."""

    tables: dict[str, TableSettings] = Field(default_factory=dict)


class ScenarioKeys(TablesKeys):
    """A whole scenario file."""

    seed: int = Field(default=1, strict=True, ge=0, le=limits.MAX_SEED)
    start_year: Year = 2025
    start_period: Annotated[int, Field(strict=True, ge=1, le=12)] | None = None
    years: Years | None = None
    pool: PoolKeys = Field(default_factory=PoolKeys)
    market: MarketKeys = Field(default_factory=MarketKeys)
    portfolios: dict[Name, Weights] = Field(default_factory=dict)
    cohorts: tuple[CohortKeys, ...] = Field(default=(), max_length=limits.MAX_COHORTS)
    costs: CostKeys = Field(default_factory=CostKeys)
    dynamics: DynamicsKeys | None = None
    health: HealthKeys | None = None
    corridor: CorridorKeys | None = None
    longevity: LongevityKeys | None = None
    annuity: AnnuityKeys | None = None
    stress: StressBlocks = None
    glide_paths: dict[Name, GlidePathKeys] | None = None

    @property
    def first_period(self) -> Period:
        """The period at whose opening the pool starts."""
        return Period(self.start_year, self.start_period or 1, self.pool.periods_per_year)

    @field_validator("cohorts", mode="before")
    @classmethod
    def _are_blocks(cls, cohorts: Any) -> Any:
        if isinstance(cohorts, Mapping):
            raise ValueError("cohorts are a list of blocks. Start each with [[cohorts]], in two brackets")
        return cohorts
