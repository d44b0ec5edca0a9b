"""Puts the words of blank-separated text over the columns they belong to. Splitting kept only their order."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from simulator.inputs.files import Cell, Sheet, looks_numeric
from simulator.inputs.tables.axes import AGES, Grid, is_numbering
from simulator.inputs.tables.words import (
    is_age_symbol,
    measure_of,
    names_age,
    names_dimension,
    periods_of,
    sex_of,
    text_of,
)

_LEADER = re.compile(r"[.…]+")
_CAPTION = re.compile(r"tab\w* \d", re.IGNORECASE)
_JOINING = frozenset(("of", "for", "by", "der", "für", "nach"))  # such a word heads no column
_WORD = re.compile(r"\S+(?: [(\[][^()\[\]]*[)\]])*")  # "Age (years)" is one header


def aligned(sheet: Sheet) -> Sheet:
    """The sheet with each title in one cell, and each header over its column."""
    if sheet.separator != " ":
        return sheet
    rows = _without_leaders(sheet.rows)
    body = [row for row in rows if len(row) > 1 and looks_numeric(row[-1])]
    if not body:
        return sheet
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    sample = next(row for row in reversed(body) if len(row) == width)
    placed = [row if _is_figures(row) else _placed(row, sample) for row in rows]
    filled = [index for index, row in enumerate(placed) if row]
    for index, following in itertools.pairwise(filled):
        if not looks_numeric(placed[following][-1]) and not _is_figures(rows[index]) and _is_sentence(placed[index]):
            placed[index] = [" ".join(map(text_of, rows[index]))]
    return replace(sheet, rows=placed)


def _is_sentence(row: Sequence[Cell]) -> bool:
    """Whether a line above the headers is a title, which by chance has as many words as the table has columns."""
    first, *others = words = list(map(text_of, row))
    if not names_dimension(first) or any(names_age(word) or is_age_symbol(word) for word in words):
        return False
    return not any(all(map(meaning, others)) for meaning in (sex_of, measure_of, periods_of))


def _without_leaders(rows: Grid) -> Grid:
    """Drop the dots that lead from every age to its figures. After some ages only, they are missing values."""
    led = list(rows)
    for index, row in enumerate(rows):
        if len(row) > 1 and AGES.read(row[0]) and not is_numbering(row):
            if looks_numeric(row[1]):
                return rows
            led[index] = [row[0], *itertools.dropwhile(lambda cell: _LEADER.fullmatch(text_of(cell)), row[1:])]
    return led


def _is_figures(row: Sequence[Cell]) -> bool:
    return len(row) < 2 or any(map(AGES.read, row[:1])) or all(map(looks_numeric, row[-2:]))


def _placed(row: list[Cell], sample: Sequence[Cell]) -> list[Cell]:
    """A row of words, laid over a row of figures."""
    line, width = " ".join(map(text_of, row)), len(sample)
    words = _WORD.findall(line) if len(row) != width else list(map(text_of, row))
    if _CAPTION.match(line):
        return [line]
    if len(words) == width:
        return [line] if _JOINING.intersection(words) else list(words)
    over_ages = names_age(words[0]) or is_age_symbol(words[0])
    sexes = [word for word in words if sex_of(word)]
    if len(sexes) > 1 and all(names_age(word) or word.lower() == "exact" for word in words if word not in sexes):
        step = width // len(sexes)
        if width % len(sexes) == 0 and len(set(sample[::step])) == 1:  # each sex has its own column of ages
            return [cell for sex in sexes for cell in (None, sex, *[None] * (step - 2))]
        return [None, *sexes]
    size, rest = divmod(len(words) - 1, width - 1)
    if over_ages and size and not rest:  # headers of several words each, as "Male qx Female qx"
        headers = [" ".join(words[start : start + size]) for start in range(1, len(words), size)]
        if all(sex_of(header) or measure_of(header) for header in headers):
            return [words[0], *headers]
    if len(words) == width - 1:
        # The first column has no header: it holds the ages, or numbers the rows as R does.
        is_shifted = AGES.read(sample[1]) if over_ages else all(measure_of(word) or sex_of(word) for word in words)
        if is_shifted:
            return [None, *words]
    return list(words) if over_ages and len(words) < width and all(map(measure_of, words[1:])) else [line]
