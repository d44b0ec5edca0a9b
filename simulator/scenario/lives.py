"""The lives in a members file: the age and the three tables of each member, and of each spouse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.files import ABSENT, Columns
from simulator.scenario import limits
from simulator.scenario.cohorts import Life
from simulator.scenario.reading import Fault, Reading
from simulator.scenario.sexes import SEXES, table_of

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]
AGE_KEYS = ("age", "birth_year", "birth_date")


@dataclass(frozen=True)
class Lives:
    """One life for each row, as columns. A table is a position in `names`, or `ABSENT`."""

    names: list[str]
    age: Numbers
    tables: tuple[Numbers, ...]
    """The best estimate, the pricing table and the actual table."""

    def life(self, row: int) -> Life:
        """The life in one row."""
        best, *others = (int(codes[row]) for codes in self.tables)
        return Life(int(self.age[row]), *(self.names[best if code == ABSENT else code] for code in (best, *others)))


def _require(columns: Columns, rows: Mask, keys: list[str]) -> None:
    present = " or ".join(key for key in keys if key in columns) or " or ".join(keys)
    columns.refuse(rows & ~columns.filled(*keys), lambda _: f"{present} is empty. Fill it in.")


def _ages(columns: Columns, prefix: str, rows: Mask, entry_year: Numbers) -> Numbers:
    """The age at entry: from `age`, else from `birth_date`, else from `birth_year`."""
    stated = columns.whole(f"{prefix}age", 0, limits.MAX_AGE)
    birth_year = columns.whole(f"{prefix}birth_year", limits.FIRST_YEAR - limits.MAX_AGE, limits.LAST_YEAR)
    days = columns.dates(f"{prefix}birth_date")
    dated = ~np.isnat(days)
    # Whoever was born after 1 January has not yet had this year's birthday at the opening.
    born = np.where(dated, first_january(days), birth_year)
    known = dated | (birth_year != ABSENT)
    age = np.where(stated != ABSENT, stated, entry_year - born)
    birth = "the spouse's birth" if prefix else "the birth"
    _require(columns, rows, [prefix + key for key in AGE_KEYS])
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
    return (days - np.timedelta64(1, "D")).astype("datetime64[Y]").astype(np.int64) + 1971


def _tables(reading: Reading, columns: Columns, prefix: str, rows: Mask) -> tuple[list[str], Numbers]:
    """The names of the best-estimate tables, and each row's. A row without one has that of its sex."""
    spellings, codes = columns.labels(f"{prefix}table")
    names = list(map(reading.table_name, spellings))
    _require(columns, rows, [f"{prefix}table", f"{prefix}sex"])
    if np.all(codes[rows] != ABSENT):
        return names, codes
    meanings = {word: number for number, words in enumerate(SEXES.values()) for word in words}
    sexes = columns.choice(f"{prefix}sex", meanings)
    for number, sex in enumerate(SEXES):
        chosen = rows & (codes == ABSENT) & (sexes == number)
        if chosen.any():
            try:
                names.append(table_of(reading, sex))
                codes[chosen] = len(names) - 1
            except Fault as fault:
                columns.refuse_once(chosen, str(fault))
    return names, codes


def read_lives(reading: Reading, columns: Columns, prefix: str, rows: Mask, entry_year: Numbers) -> Lives:
    """The lives of the marked rows, from the columns whose names start with `prefix`."""
    age = _ages(columns, prefix, rows, entry_year)
    names, best = _tables(reading, columns, prefix, rows)
    tables = [best]
    for key in ("pricing_table", "actual_table"):
        more, codes = columns.labels(prefix + key)
        tables.append(np.where(codes == ABSENT, ABSENT, codes + len(names)))
        names += more
    return Lives(names, age, tuple(np.where(rows, codes, ABSENT) for codes in tables))
