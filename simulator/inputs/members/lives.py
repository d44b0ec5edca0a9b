"""The lives in a members file: the age and the three tables of each member, and of each spouse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns
from simulator.inputs.members.cohorts import NamedLife
from simulator.inputs.members.sexes import SEXES, table_of
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import limits

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]
_OPPOSITE = len(SEXES)
AGE_KEYS = ("age", "birth_year", "birth_date")


@dataclass(frozen=True)
class LifeColumns:
    """One life for each row, as columns. A table is a position in `names`, or `ABSENT`."""

    names: list[str]
    age: Numbers
    tables: tuple[Numbers, ...]
    """The best estimate, the pricing table and the actual table."""

    def life(self, row: int) -> NamedLife:
        """Return the life in one row."""
        best, pricing, actual = (int(codes[row]) for codes in self.tables)
        return NamedLife(
            age=int(self.age[row]),
            table=self.names[best],
            pricing_table=self.names[best if pricing == ABSENT else pricing],
            actual_table=self.names[best if actual == ABSENT else actual],
        )


def read_ages(columns: Columns, prefix: str, rows: Mask, entry_year: Numbers) -> Numbers:
    """Return the age at entry: from `age`, else from `birth_date`, else from `birth_year`."""
    keys = [prefix + key for key in AGE_KEYS]
    for key in (columns.options.defaults or {}).keys() & keys:
        columns.clear(key, columns.stated(*keys) & ~columns.stated(key))
    stated = columns.whole(f"{prefix}age", 0, limits.MAX_AGE)
    birth_year = columns.whole(f"{prefix}birth_year", limits.FIRST_YEAR - limits.MAX_AGE, limits.LAST_YEAR)
    days = columns.dates(f"{prefix}birth_date")
    dated = ~np.isnat(days)
    # Whoever was born after 1 January has not yet had this year's birthday at the opening.
    born = np.where(dated, first_january(days), birth_year)
    known = dated | (birth_year != ABSENT)
    age_by_birth = entry_year - born
    age = np.where(stated != ABSENT, stated, age_by_birth)
    birth = "the spouse's birth" if prefix else "the birth"
    columns.require(rows, *keys)
    columns.refuse(
        known & ((age_by_birth < 0) | (age_by_birth > limits.MAX_AGE)),
        lambda row: (
            f"{birth} gives age {age_by_birth[row]} on 1 January {entry_year[row]}. "
            "Correct the birth or the year of entry."
        ),
    )
    columns.refuse(
        columns.sound & known & (np.abs(age_by_birth - age) > 1),
        lambda row: (
            f"{prefix}age {age[row]} does not fit {birth}, which gives {age_by_birth[row]} on 1 January "
            f"{entry_year[row]}. Correct one, or remove its column."
        ),
    )
    if np.any(dated & (stated == ABSENT)):
        columns.notes.append("an age from a birth date is the age last birthday on 1 January of the year of entry.")
    return np.where(rows, age, ABSENT)


def first_january(days: NDArray[np.datetime64]) -> Numbers:
    """Return the year of the first 1 January that is not before each day."""
    return calendar_year(days - np.timedelta64(1, "D")) + 1


def calendar_year(days: NDArray[np.datetime64]) -> Numbers:
    """Return the year of each day."""
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def read_sexes(columns: Columns, prefix: str) -> Numbers:
    """Return the position in `SEXES` of each member's or spouse's sex, or `ABSENT`."""
    meanings = {word: number for number, words in enumerate(SEXES.values()) for word in words}
    if not prefix:
        return columns.choice("sex", meanings)
    if codes_of_sex := (columns.options.codes or {}).get("sex"):
        columns.decode("spouse_sex", codes_of_sex)
    sexes = columns.choice(f"{prefix}sex", meanings | {"opposite": _OPPOSITE})
    opposite = sexes == _OPPOSITE
    if opposite.any():
        own = columns.choice("sex", meanings)
        sexes[opposite] = 1 - own[opposite]
        columns.refuse(opposite & ~np.isin(own, (0, 1)), lambda _: "the member's sex has no opposite. Give spouse_sex.")
    return sexes


def read_tables(reading: Reading, columns: Columns, prefix: str, rows: Mask) -> tuple[list[str], Numbers]:
    """Return the names of the best-estimate tables, and each row's. A row without one has that of its sex."""
    if f"{prefix}table" in (columns.options.defaults or {}) and f"{prefix}sex" in columns:
        columns.notes.append(f"the default for {prefix}table outranks the column {prefix}sex.")
    spellings, codes = columns.labels(f"{prefix}table")
    names = list(map(reading.table_name, spellings))
    columns.require(rows, f"{prefix}table", f"{prefix}sex")
    if np.all(codes[rows] != ABSENT):
        return names, codes
    sexes = read_sexes(columns, prefix)
    for number, sex in enumerate(SEXES):
        chosen = rows & (codes == ABSENT) & (sexes == number)
        if chosen.any():
            try:
                names.append(table_of(reading, sex))
                codes[chosen] = len(names) - 1
            except Fault as fault:
                columns.refuse_once(chosen, str(fault))
    return names, codes


def read_lives(reading: Reading, columns: Columns, prefix: str, rows: Mask, entry_year: Numbers) -> LifeColumns:
    """Return the lives of the marked rows, from the columns whose names start with `prefix`."""
    age = read_ages(columns, prefix, rows, entry_year)
    names, best = read_tables(reading, columns, prefix, rows)
    tables = [best]
    for key in ("pricing_table", "actual_table"):
        more_names, codes = columns.labels(prefix + key)
        codes = np.where(codes == ABSENT, ABSENT, codes + len(names))
        names += more_names
        for_all = (columns.options.defaults or {}).get(key)
        if prefix and for_all and prefix + key not in columns:
            codes[:] = len(names)  # a table for all members, such as a unisex one, is their spouses' too
            names.append(str(for_all))
        tables.append(codes)
    return LifeColumns(names=names, age=age, tables=tuple(np.where(rows, codes, ABSENT) for codes in tables))
