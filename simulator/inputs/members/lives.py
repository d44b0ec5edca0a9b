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
        """The life in one row."""
        best, *others = (int(codes[row]) for codes in self.tables)
        return NamedLife(
            int(self.age[row]), *(self.names[best if code == ABSENT else code] for code in (best, *others))
        )


def _ages(columns: Columns, prefix: str, rows: Mask, entry_year: Numbers) -> Numbers:
    """The age at entry: from `age`, else from `birth_date`, else from `birth_year`."""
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
    age = np.where(stated != ABSENT, stated, entry_year - born)
    birth = "the spouse's birth" if prefix else "the birth"
    columns.require(rows, *keys)
    columns.refuse(
        known & ((entry_year < born) | (entry_year - born > limits.MAX_AGE)),
        lambda row: (
            f"{birth} gives age {entry_year[row] - born[row]} on 1 January {entry_year[row]}. "
            "Correct the birth or the year of entry."
        ),
    )
    columns.refuse(
        columns.sound & known & (np.abs(entry_year - born - age) > 1),
        lambda row: (
            f"{prefix}age {age[row]} does not fit {birth}, which gives {entry_year[row] - born[row]} on 1 January "
            f"{entry_year[row]}. Correct one, or remove its column."
        ),
    )
    if np.any(dated & (stated == ABSENT)):
        columns.notes.append("an age from a birth date is the age last birthday on 1 January of the year of entry.")
    return np.where(rows, age, ABSENT)


def first_january(days: NDArray[np.datetime64]) -> Numbers:
    """The year of the first 1 January that is not before each day."""
    return calendar_year(days - np.timedelta64(1, "D")) + 1


def calendar_year(days: NDArray[np.datetime64]) -> Numbers:
    """The year of each day."""
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def read_sexes(columns: Columns, prefix: str) -> Numbers:
    """The position in `SEXES` of each member's or spouse's sex, or `ABSENT`."""
    meanings = {word: number for number, words in enumerate(SEXES.values()) for word in words}
    if prefix and (codes_of_sex := (columns.options.codes or {}).get("sex")):
        columns.decode("spouse_sex", codes_of_sex)
    sexes = columns.choice(f"{prefix}sex", meanings | ({"opposite": _OPPOSITE} if prefix else {}))
    if (opposite := sexes == _OPPOSITE).any():
        own = columns.choice("sex", meanings)
        sexes[opposite] = 1 - own[opposite]
        columns.refuse(opposite & ~np.isin(own, (0, 1)), lambda _: "the member's sex has no opposite. Give spouse_sex.")
    return sexes


def _tables(reading: Reading, columns: Columns, prefix: str, rows: Mask) -> tuple[list[str], Numbers]:
    """The names of the best-estimate tables, and each row's. A row without one has that of its sex."""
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
    """The lives of the marked rows, from the columns whose names start with `prefix`."""
    age = _ages(columns, prefix, rows, entry_year)
    names, best = _tables(reading, columns, prefix, rows)
    tables = [best]
    for key in ("pricing_table", "actual_table"):
        more, codes = columns.labels(prefix + key)
        tables.append(np.where(codes == ABSENT, ABSENT, codes + len(names)))
        names += more
        if prefix and (for_all := (columns.options.defaults or {}).get(key)) and prefix + key not in columns:
            tables[-1][:] = len(names)  # a table for all members, such as a unisex one, is their spouses' too
            names.append(str(for_all))
    return LifeColumns(names, age, tuple(np.where(rows, codes, ABSENT) for codes in tables))
