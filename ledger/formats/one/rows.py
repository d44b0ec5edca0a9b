"""A member's years, from their entries and their cohorts' records. Each amount is rounded down."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ledger.errors import CheckError
from ledger.figures import money
from ledger.formats.one.document import ProvedEntry, Row
from ledger.formats.one.records import CLASSES, Estate, Inheritance
from ledger.formats.one.register import DIRECTION
from ledger.manifest import CohortName

Records = Mapping[tuple[int, int], tuple[Estate, Inheritance]]
"""By year and cohort."""
_MONEY = ["paid_in", "pension", "inheritance", "death_benefit", "capital"]
_LEAVING = ("death", "exit")
_ORDER = ("void", "leave", "arrive", "entry", "premium", "death", "exit", "fresh")
"""That of a year. No root commits to the order in which a file lists its entries."""


def holdings(entries: Sequence[ProvedEntry], last_year: int) -> Iterator[tuple[int, int, int, list[ProvedEntry]]]:
    """Each year of the member's, with their cohort and units after its opening, and its entries.

    Raises `CheckError` where an entry does not follow from those before it.
    """
    by_year = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: _ORDER.index(entry.kind)):
        by_year[entry.year].append(entry)
    cohort = units = 0
    for year in range(min(by_year), last_year + 1):
        for entry in by_year[year]:
            if not _fits(entry, cohort, units):
                raise CheckError(f"the {entry.kind} entry of {year} does not fit the holding")
            if entry.kind not in _LEAVING:
                cohort = entry.cohort
                units += (DIRECTION[entry.kind] or 1) * int(entry.units)
        yield year, cohort, units, by_year[year]
        if any(entry.kind in _LEAVING for entry in by_year[year]):
            return


def _fits(entry: ProvedEntry, cohort: int, units: int) -> bool:
    if entry.kind in ("entry", "arrive", "fresh"):
        return units == 0
    return entry.cohort == cohort and (entry.kind == "premium" or int(entry.units) == units)


def is_fresh(entries: Sequence[ProvedEntry]) -> bool:
    """Whether the account starts again at the end of this year, so that the year's figures are not to be shown."""
    return any(entry.kind == "fresh" for entry in entries)


def member_rows(
    entries: Sequence[ProvedEntry], records: Records, cohorts: Sequence[CohortName], last_year: int
) -> list[Row]:
    """Return a member's years, from their entries and the records of their cohorts."""
    rows = []
    for year, cohort, units, own in holdings(entries, last_year):
        figures: dict[str, str | None]
        if is_fresh(own):
            figures = dict.fromkeys(_MONEY) | {"capital": money(int(own[-1].amount))}
        else:
            figures = dict(zip(_MONEY, map(money, _amounts(units, own, *records[year, cohort])), strict=True))
        named = {"cohort": cohorts[cohort // 2].name, "health_class": CLASSES[cohort % 2]}
        events = " ".join(entry.kind for entry in own if entry.kind not in ("leave", "premium")).replace(
            "arrive", "move"
        )
        rows.append(Row.model_validate({"year": year, **named, "events": events, **figures}))
    return rows


def _amounts(units: int, entries: Sequence[ProvedEntry], estate: Estate, shared: Inheritance) -> tuple[int, ...]:
    def part(amount: int, all_units: int) -> int:
        """Return the member's part of an amount, rounded down."""
        return amount * units // all_units if all_units else 0

    paid_in = sum(int(entry.amount) for entry in entries if entry.kind in ("entry", "premium"))
    pension = part(estate.pensions, estate.units)
    if any(entry.kind in _LEAVING for entry in entries):
        benefit = part(shared.death_benefits, estate.deaths.units)
        return paid_in, pension, benefit, benefit, 0
    surviving = estate.units - estate.deaths.units
    inheritance = part(shared.inheritance - shared.death_benefits, surviving)
    return paid_in, pension, inheritance, 0, part(shared.capital, surviving)
