"""What the ledger contract is told, and what it records: the structs of its released source, books/records.vy.

Money is in millionths. Shares, probabilities and factors are fixed point, with `ONE` as 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

ONE = 10**12
MAX_FUNDS = 12
CLASSES = ("standard", "impaired")
"""The ledger numbers a cohort's classes 2k and 2k + 1, k being its place in the run's list of cohorts."""


class Rule(IntEnum):
    """How the estates of the dead are shared."""

    HOMOGENEOUS = 0
    SUPER_COLLECTIVE = 1
    OVERLAY = 2
    NOMINAL_GAIN = 3
    CORRIDOR = 4


class Payout(IntEnum):
    """How a cohort is paid in a year."""

    SAVING = 1
    ANNUITY = 2
    DIVIDEND = 3
    RETIRING = 4
    """The corridor's pensioners in the year in which their capital buys their pension."""
    DRAWING = 5
    """The corridor's pensioners afterwards, whose units stand for pension and not for capital."""


class Terms(NamedTuple):
    """What the contract was created with."""

    manifest: int = 0
    start_year: int = 0
    rule: int = Rule.SUPER_COLLECTIVE
    funds: int = 1
    contribution_cost: int = 0
    asset_cost: int = 0
    pension_cost: int = 0
    dividend: int = 0
    escalation: int = ONE
    cut_to: int = 0
    raise_to: int = 0
    safety_share: int = 0
    drift: int = 0
    reserve_speed: int = 0
    reserve_target: int = 0


class Basis(NamedTuple):
    """What the contract is told about a cohort at an opening."""

    cohort: int
    entrants: int = 0
    paid_in: int = 0
    premiums: int = 0
    moved_members: int = 0
    moved_capital: int = 0
    moved_pension: int = 0
    new_units: int = 0
    payout: int = Payout.SAVING
    q: int = 0
    annuity: int = ONE
    first_annuity: int = 0
    portfolio: int = 0


class Outcome(NamedTuple):
    """What the markets did in a year."""

    growth: tuple[int, ...]
    """One plus each fund's return, filled up with zeros to `MAX_FUNDS`."""
    credit: int = 0


class Deaths(NamedTuple):
    """How many of a cohort's members died, and the units that they held."""

    cohort: int
    number: int
    units: int


class Opening(NamedTuple):
    """A cohort once its members have moved and paid in."""

    basis: Basis
    alive: int
    contributions: int
    costs: int
    pension: int


class Adjustment(NamedTuple):
    """The corridor's fund at an opening."""

    fund: int
    liabilities: int
    funding_ratio: int
    factor: int
    savers_capital: int
    reserve_released: int
    safety_released: int


class Estate(NamedTuple):
    """What became of a cohort's capital in a year, and what its dead released."""

    deaths: Deaths
    units: int
    capital: int
    pensions: int
    costs: int
    growth_factor: int
    grown: int
    estate: int


class Reserves(NamedTuple):
    """The corridor's reserves at the end of a year."""

    credited: int = 0
    savers_reserve: int = 0
    safety_reserve: int = 0


class Inheritance(NamedTuple):
    """What a cohort inherited, and what it carries into the next year."""

    cohort: int
    inheritance: int
    death_benefits: int
    capital: int
    pension: int


Record = Opening | Adjustment | Outcome | Estate | Reserves | Inheritance


@dataclass(frozen=True)
class Year:
    """Everything recorded about one year."""

    year: int
    openings: tuple[Opening, ...]
    outcome: Outcome
    estates: tuple[Estate, ...]
    inheritances: tuple[Inheritance, ...]
    adjustment: Adjustment | None = None
    reserves: Reserves | None = None

    def records(self) -> list[Record]:
        """In the order in which the contract logs and hashes them."""
        ordered = [*self.openings, self.adjustment, self.outcome, *self.estates, self.reserves, *self.inheritances]
        return [record for record in ordered if record is not None]

    def cohorts(self) -> Iterator[tuple[Opening, Estate, Inheritance]]:
        """The three records of each cohort that has members."""
        return zip((o for o in self.openings if o.alive), self.estates, self.inheritances, strict=True)


def flat(record: tuple[Any, ...]) -> list[int]:
    """A record's numbers, in the order of its ABI encoding."""
    return [int(n) for field in record for n in (field if isinstance(field, tuple) else (field,))]


def read_record(kind: str, numbers: list[int]) -> Record:
    """The record that an event of this name holds. Raises TypeError or KeyError where there is no such record."""
    match kind:
        case "Opened":
            return Opening(Basis(*numbers[: len(Basis._fields)]), *numbers[len(Basis._fields) :])
        case "Reported":
            return Estate(Deaths(*numbers[:3]), *numbers[3:])
        case "Returned":
            return Outcome(tuple(numbers[:MAX_FUNDS]), *numbers[MAX_FUNDS:])
    plain: dict[str, type[Adjustment | Reserves | Inheritance]]
    plain = {"Adjusted": Adjustment, "Reserved": Reserves, "Shared": Inheritance}
    return plain[kind](*numbers)
