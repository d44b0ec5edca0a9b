"""Makes cohorts, and the members of the [[cohorts]] blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.inputs.keys import CohortKeys, LifeKeys, ScenarioKeys
from simulator.inputs.market.funds import investment
from simulator.inputs.reading import Fault, Reading
from simulator.mortality import Table
from simulator.scenario.limits import MAX_COHORTS, MAX_MEMBERS, MAX_YEARS
from simulator.scenario.model import MONEY, Cohort, Spouse

TABLE_KEYS = ("table", "pricing_table", "actual_table")


@dataclass(frozen=True)
class NamedLife:
    """A member's or a spouse's age at entry, and the names of their three tables."""

    age: int
    table: str
    pricing_table: str
    actual_table: str

    @classmethod
    def of(cls, keys: LifeKeys) -> "NamedLife":
        """Return the life that a block's keys describe."""
        return cls(
            age=keys.age,
            table=keys.table,
            pricing_table=keys.pricing_table or keys.table,
            actual_table=keys.actual_table or keys.table,
        )


@dataclass(frozen=True)
class CohortKind:
    """The keys that decide a member's cohort, with their defaults filled in."""

    life: NamedLife
    entry_year: int
    retirement_age: int
    """Never below the age at entry: someone who retired earlier retires on entry."""
    portfolio: str | Mapping[str, float] | None
    death_benefit: float | Literal["money-back"] = 0.0
    spouse: NamedLife | None = None
    spouse_share: float = 0.0
    retirement_period: int = 1
    """The period of the year in which a saver has the retirement age on 1 January."""

    @property
    def saves(self) -> bool:
        """Whether the first pension comes after the entry."""
        return self.retirement_age > self.life.age or self.retirement_period > 1


@dataclass(frozen=True)
class Block:
    """Equal members who enter together and make up one cohort."""

    cohort: Cohort
    members: int
    capital: int
    premium: int


@dataclass(frozen=True)
class LifeTables:
    """A life's three tables, and the last age that all of them cover."""

    best_estimate: Table
    pricing: Table
    actual: Table
    last_age: int


def retired_fault(age: int) -> str:
    """Return the fault of a member who pays a premium and draws a pension at the same time."""
    return f"there is a premium, but at age {age} the pension has begun. Give a later retirement_age, or no premium."


def _tables(reading: Reading, life: NamedLife, entry_year: int) -> LifeTables:
    """Return a life's tables. Raise `Fault` where one does not cover its age."""
    names = [life.table, life.pricing_table, life.actual_table]
    tables = [reading.table(key, table_name) for key, table_name in zip(TABLE_KEYS, names, strict=True)]
    return covering_tables(tables, names, life.age, entry_year)


def covering_tables(tables: Sequence[Table], names: Sequence[str], age: int, entry_year: int) -> LifeTables:
    """Return the tables of `TABLE_KEYS` for a life of this age at entry. Raise `Fault` where one does not cover it."""
    for key, table_name, table in zip(TABLE_KEYS, names, tables, strict=True):
        try:
            youngest = table.youngest(entry_year - age)
        except InputError as error:
            raise Fault(key, str(error)) from None
        remedy = f"Correct it, or use another table than {shown(table_name)}."
        if age < youngest:
            raise Fault("age", f"age {age} is below the table's first age, {youngest}. {remedy}")
        if age > table.last_age:
            raise Fault("age", f"age {age} is past the table's last age, {table.last_age}. {remedy}")
    best_estimate, pricing, actual = tables
    last_age = min(table.last_age for table in tables)
    return LifeTables(best_estimate=best_estimate, pricing=pricing, actual=actual, last_age=last_age)


def _spouse(reading: Reading, kind: CohortKind) -> Spouse | None:
    """Return the spouse of members of this kind, or None for single lives."""
    life = kind.spouse
    if life is None:
        return None
    try:
        tables = _tables(reading, life, kind.entry_year)
    except Fault as fault:
        raise Fault("spouse", f"for the spouse, {fault}") from None
    for key in ("pricing_table", "actual_table"):
        members_table = getattr(kind.life, key)
        spouse_has_none = getattr(life, key) == life.table
        if spouse_has_none and members_table not in (kind.life.table, life.table):
            reading.warnings.append(
                f"some members have their own {key} and their spouses have none, so these keep their best estimate. "
                f"Give the spouse a {key} too (spouse_{key} in a members file)."
            )
    return Spouse(
        birth_year=kind.entry_year - life.age,
        last_age=tables.last_age,
        best_estimate=tables.best_estimate,
        pricing=tables.pricing,
        actual=tables.actual,
        share=kind.spouse_share,
        table_name=reading.table_name(life.table),
    )


def check_options(keys: ScenarioKeys, *, benefit: bool, money_back: bool, spouse: bool) -> None:
    """Refuse a death benefit or a spouse that has no price together with the rest of the scenario."""
    net_interest = (1 + keys.pool.interest) * (1 - keys.costs.assets) - 1
    if benefit and spouse:
        fault = "a death benefit and a spouse's pension both claim the capital that a death leaves. Choose one."
    elif benefit and keys.pool.rule == "corridor":
        fault = (
            "the corridor's pensioners own no capital that heirs could get. Remove death_benefit, or change the rule."
        )
    elif (benefit or spouse) and keys.pool.dividend is not None:
        fault = "a fixed dividend has no annuity factor to price a death benefit or a spouse. Remove it, or the payout."
    elif money_back and keys.health is not None:
        fault = "money back is priced for one class of lives, and [health] has two. Give a share, or remove [health]."
    elif money_back and (keys.pool.spread or 1) > 1:
        fault = "money back is priced for a pension that runs as planned. Give a share, or remove [pool] spread."
    elif money_back and net_interest <= 0:
        fault = (
            f"money back has no price unless the interest after costs is positive, and it is {net_interest:.2%}. "
            "Raise [pool] interest, or lower [costs] assets."
        )
    else:
        return
    raise Fault("death_benefit" if benefit else "spouse", fault)


def make_cohort(reading: Reading, name: str, kind: CohortKind) -> Cohort:
    """Return the cohort of members of one kind. Raise `Fault` where the keys do not fit each other or the tables."""
    start = reading.keys.start_year
    if not start <= kind.entry_year < start + MAX_YEARS:
        remedy = "Give the age and capital at the start, and no entry_year" if kind.entry_year < start else "Lower it"
        raise Fault(
            "entry_year", f"entry in {kind.entry_year} is outside {start} to {start + MAX_YEARS - 1}. {remedy}."
        )
    money_back = kind.death_benefit == "money-back"
    check_options(reading.keys, benefit=bool(kind.death_benefit), money_back=money_back, spouse=kind.spouse is not None)
    tables = _tables(reading, kind.life, kind.entry_year)
    if kind.retirement_age > tables.last_age:
        fault = f"retirement_age {kind.retirement_age} is past the table's last age, {tables.last_age}."
        raise Fault("retirement_age", f"{fault} Correct it, or use a longer table.")
    invested = investment(reading, kind.portfolio)
    draws_from_start = not kind.saves and kind.entry_year == start
    return Cohort(
        name=name,
        birth_year=kind.entry_year - kind.life.age,
        entry_year=kind.entry_year,
        retirement_age=kind.retirement_age,
        retirement_period=reading.keys.first_period.number if draws_from_start else kind.retirement_period,
        last_age=tables.last_age,
        best_estimate=tables.best_estimate,
        pricing=tables.pricing,
        actual=tables.actual,
        portfolio=invested.portfolio,
        glide_path=invested.glide_path,
        death_benefit=0.0 if kind.death_benefit == "money-back" else kind.death_benefit,
        money_back=money_back,
        spouse=_spouse(reading, kind),
    )


def last_years(cohort: Cohort) -> tuple[int, int]:
    """Return the years in which a cohort's members and their spouses have their last age; 0 for no spouse."""
    spouse = cohort.spouse
    spouses_last_year = spouse.birth_year + spouse.last_age if spouse else 0
    return cohort.birth_year + cohort.last_age, spouses_last_year


def _millionths(amount: float) -> int:
    """Return an amount in millionths, from its decimal digits and not from its binary value."""
    return round(Decimal(repr(amount)) * MONEY)


def _entries(scenario: ScenarioKeys, block: CohortKeys) -> int:
    """Return in how many years a block enters. One that always repeats does so once while `years` is not known."""
    if block.repeat != "always":
        return block.repeat or 1
    end_year = scenario.start_year + (scenario.years or 1)
    return max(end_year - (block.entry_year or scenario.start_year), 1)


def _blocks(reading: Reading, keys: CohortKeys) -> list[Block]:
    """Return the block of one [[cohorts]], or with `repeat` one for each year of entry."""
    first_year = keys.entry_year or reading.keys.start_year
    retirement_age = max(keys.age, keys.retirement_age or 0)
    if keys.premium and retirement_age == keys.age:
        raise Fault("premium", retired_fault(keys.age))
    if reading.keys.pool.retire == "birthday" and retirement_age > keys.age:
        remedy = "List these savers in a members file with their birth_date, or remove retire."
        raise Fault("retirement_age", f'retire = "birthday" needs a birth date, and a block has none. {remedy}')
    spouse = keys.spouse if keys.spouse and keys.spouse.share else None
    blocks = []
    for year in range(first_year, first_year + _entries(reading.keys, keys)):
        kind = CohortKind(
            life=NamedLife.of(keys),
            entry_year=year,
            retirement_age=retirement_age,
            portfolio=keys.portfolio,
            death_benefit=keys.death_benefit or 0.0,
            spouse=NamedLife.of(spouse) if spouse else None,
            spouse_share=spouse.share if spouse else 0.0,
        )
        name = f"{keys.name}-{year}" if keys.repeat else keys.name
        block = Block(
            cohort=make_cohort(reading, name, kind),
            members=keys.members,
            capital=_millionths(keys.capital),
            premium=_millionths(keys.premium),
        )
        blocks.append(block)
    return blocks


def check_size(reading: Reading, members: int, cohorts: int, *keys: str) -> None:
    """Refuse a pool that is too large, before any of it is built."""
    if members > MAX_MEMBERS:
        reading.refuse(*keys, fault=f"{members:,} members are more than the limit of {MAX_MEMBERS:,}. Take fewer.")
    elif cohorts > MAX_COHORTS:
        remedy = "Let more members share a cohort's name, tables, retirement age, portfolio and spouse."
        reading.refuse(*keys, fault=f"{cohorts:,} cohorts are more than the limit of {MAX_COHORTS:,}. {remedy}")
    else:
        return
    reading.problems.check()


def build_blocks(reading: Reading) -> list[Block]:
    """Return one block for each [[cohorts]] and each year in which it is repeated."""
    cohorts = reading.keys.cohorts
    members = sum(keys.members * _entries(reading.keys, keys) for keys in cohorts)
    check_size(reading, members, sum(_entries(reading.keys, keys) for keys in cohorts), "cohorts")
    blocks: dict[str, Block] = {}
    for index, keys in enumerate(cohorts):
        try:
            for block in _blocks(reading, keys):
                name = block.cohort.name
                if name in blocks:
                    raise Fault("name", f"an earlier cohort is named {shown(name)} too. Rename one.")
                blocks[name] = block
        except Fault as fault:
            reading.refuse("cohorts", index, fault.key, fault=str(fault))
    return list(blocks.values())
