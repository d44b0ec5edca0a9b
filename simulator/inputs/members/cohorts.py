"""Makes cohorts, and the members of the [[cohorts]] blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.inputs.keys import CohortKeys, LifeKeys, ScenarioKeys
from simulator.inputs.market.funds import portfolio
from simulator.inputs.reading import Fault, Reading
from simulator.mortality import Table
from simulator.scenario.limits import MAX_COHORTS, MAX_MEMBERS, MAX_YEARS
from simulator.scenario.model import MONEY, Cohort, Spouse


@dataclass(frozen=True)
class NamedLife:
    """A member's or a spouse's age at entry, and the names of their three tables."""

    age: int
    table: str
    pricing_table: str
    actual_table: str

    @classmethod
    def of(cls, keys: LifeKeys) -> "NamedLife":
        """The life that a block's keys describe."""
        return cls(keys.age, keys.table, keys.pricing_table or keys.table, keys.actual_table or keys.table)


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


@dataclass(frozen=True)
class Block:
    """Equal members who enter together and make up one cohort."""

    cohort: Cohort
    members: int
    capital: int
    premium: int


def retired_fault(age: int) -> str:
    return f"there is a premium, but at age {age} the pension has begun. Give a later retirement_age, or no premium."


def _tables(reading: Reading, life: NamedLife, entry_year: int) -> tuple[int, Table, Table, Table]:
    """A life's last age and three tables. Raises `Fault` where a table does not cover its age."""
    names = {"table": life.table, "pricing_table": life.pricing_table, "actual_table": life.actual_table}
    tables = [reading.table(key, table_name) for key, table_name in names.items()]
    for (key, table_name), table in zip(names.items(), tables, strict=True):
        try:
            youngest = table.youngest(entry_year - life.age)
        except InputError as error:
            raise Fault(key, str(error)) from None
        remedy = f"Correct it, or use another table than {shown(table_name)}."
        if life.age < youngest:
            raise Fault("age", f"age {life.age} is below the table's first age, {youngest}. {remedy}")
        if life.age > table.last_age:
            raise Fault("age", f"age {life.age} is past the table's last age, {table.last_age}. {remedy}")
    best_estimate, pricing, actual = tables
    return min(table.last_age for table in tables), best_estimate, pricing, actual


def _spouse(reading: Reading, kind: CohortKind) -> Spouse | None:
    if (life := kind.spouse) is None:
        return None
    try:
        tables = _tables(reading, life, kind.entry_year)
    except Fault as fault:
        raise Fault("spouse", f"for the spouse, {fault}") from None
    for key in ("pricing_table", "actual_table"):
        if getattr(kind.life, key) != kind.life.table and getattr(life, key) == life.table != getattr(kind.life, key):
            reading.warnings.append(
                f"some members have their own {key} and their spouses have none, so these keep their best estimate. "
                f"Give the spouse a {key} too (spouse_{key} in a members file)."
            )
    return Spouse(kind.entry_year - life.age, *tables, kind.spouse_share, reading.table_name(life.table))


def _check_options(keys: ScenarioKeys, kind: CohortKind) -> None:
    """Refuse a death benefit or a spouse that has no price together with the rest of the scenario."""
    benefit, spouse, money_back = bool(kind.death_benefit), kind.spouse is not None, kind.death_benefit == "money-back"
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
    elif money_back and net_interest <= 0:
        fault = (
            f"money back has no price unless the interest after costs is positive, and it is {net_interest:.2%}. "
            "Raise [pool] interest, or lower [costs] assets."
        )
    else:
        return
    raise Fault("death_benefit" if benefit else "spouse", fault)


def make_cohort(reading: Reading, name: str, kind: CohortKind) -> Cohort:
    """The cohort of members of one kind. Raises `Fault` where the keys do not fit each other or the tables."""
    start = reading.keys.start_year
    if not start <= kind.entry_year < start + MAX_YEARS:
        remedy = "Give the age and capital at the start, and no entry_year" if kind.entry_year < start else "Lower it"
        raise Fault(
            "entry_year", f"entry in {kind.entry_year} is outside {start} to {start + MAX_YEARS - 1}. {remedy}."
        )
    _check_options(reading.keys, kind)
    last_age, best_estimate, pricing, actual = _tables(reading, kind.life, kind.entry_year)
    if kind.retirement_age > last_age:
        fault = f"retirement_age {kind.retirement_age} is past the table's last age, {last_age}."
        raise Fault("retirement_age", f"{fault} Correct it, or use a longer table.")
    return Cohort(
        name=name,
        birth_year=kind.entry_year - kind.life.age,
        entry_year=kind.entry_year,
        retirement_age=kind.retirement_age,
        last_age=last_age,
        best_estimate=best_estimate,
        pricing=pricing,
        actual=actual,
        portfolio=portfolio(reading, kind.portfolio),
        death_benefit=0.0 if kind.death_benefit == "money-back" else kind.death_benefit,
        money_back=kind.death_benefit == "money-back",
        spouse=_spouse(reading, kind),
    )


def last_years(cohort: Cohort) -> tuple[int, int]:
    """The years in which a cohort's members and their spouses have their last age; 0 for no spouse."""
    spouse = cohort.spouse
    return cohort.birth_year + cohort.last_age, spouse.birth_year + spouse.last_age if spouse else 0


def _millionths(amount: float) -> int:
    return round(Decimal(repr(amount)) * MONEY)


def _blocks(reading: Reading, keys: CohortKeys) -> list[Block]:
    first_year = keys.entry_year or reading.keys.start_year
    retirement_age = max(keys.age, keys.retirement_age or 0)
    if keys.premium and retirement_age == keys.age:
        raise Fault("premium", retired_fault(keys.age))
    spouse, share = (NamedLife.of(keys.spouse), keys.spouse.share) if keys.spouse and keys.spouse.share else (None, 0.0)
    blocks = []
    for year in range(first_year, first_year + (keys.repeat or 1)):
        kind = CohortKind(
            NamedLife.of(keys), year, retirement_age, keys.portfolio, keys.death_benefit or 0.0, spouse, share
        )
        cohort = make_cohort(reading, f"{keys.name}-{year}" if keys.repeat else keys.name, kind)
        blocks.append(Block(cohort, keys.members, _millionths(keys.capital), _millionths(keys.premium)))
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
    """One block for each [[cohorts]] and each year in which it is repeated."""
    cohorts = reading.keys.cohorts
    members = sum(keys.members * (keys.repeat or 1) for keys in cohorts)
    check_size(reading, members, sum(keys.repeat or 1 for keys in cohorts), "cohorts")
    blocks: dict[str, Block] = {}
    for index, keys in enumerate(cohorts):
        try:
            for block in _blocks(reading, keys):
                if blocks.setdefault(block.cohort.name, block) is not block:
                    raise Fault("name", f"an earlier cohort is named {shown(block.cohort.name)} too. Rename one.")
        except Fault as fault:
            reading.refuse("cohorts", index, fault.key, fault=str(fault))
    return list(blocks.values())
