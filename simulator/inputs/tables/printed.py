"""Puts the words of blank-separated text over the columns they belong to. Splitting kept only their order."""

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import replace

from simulator.inputs.files import Cell, Sheet, looks_numeric
from simulator.inputs.tables.axes import AGES, Grid, is_numbering, padded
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
    """Return the sheet with each title in one cell, and each header over its column."""
    if sheet.separator != " ":
        return sheet
    rows = _without_leaders(sheet.rows)
    sample = _usual_row_of_figures(rows)
    if sample is None:
        return sheet
    placed = [row if _is_figures(row) else _placed(row, sample) for row in rows]
    filled = [index for index, row in enumerate(placed) if row]
    for index, following in itertools.pairwise(filled):
        is_above_words = not looks_numeric(placed[following][-1])
        if is_above_words and not _is_figures(rows[index]) and _is_sentence(placed[index]):
            placed[index] = [" ".join(map(text_of, rows[index]))]
    return replace(sheet, rows=placed)


def _usual_row_of_figures(rows: Grid) -> list[Cell] | None:
    """Return the last row that ends in a number and has the commonest length of such rows."""
    from_last = [row for row in reversed(rows) if len(row) > 1 and looks_numeric(row[-1])]
    if not from_last:
        return None
    width = statistics.mode(map(len, from_last))
    return next(row for row in from_last if len(row) == width)


def _is_sentence(row: Sequence[Cell]) -> bool:
    """Return whether a line above the headers is a title, which by chance has a word for each column."""
    words = list(map(text_of, row))
    if not names_dimension(words[0]) or any(map(_heads_ages, words)):
        return False
    return not any(all(map(meaning, words[1:])) for meaning in (sex_of, measure_of, periods_of))


def _heads_ages(word: str) -> bool:
    return names_age(word) or is_age_symbol(word)


def _heads_figures(text: str) -> bool:
    return bool(sex_of(text) or measure_of(text))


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
    """Return whether a row can stay as it is: it is short, starts with an age or ends in numbers."""
    return len(row) < 2 or any(map(AGES.read, row[:1])) or all(map(looks_numeric, row[-2:]))


def _placed(row: list[Cell], sample: Sequence[Cell]) -> list[Cell]:
    """Return a row of words laid over a row of figures. A title becomes one cell."""
    texts = list(map(text_of, row))
    line = " ".join(texts)
    width = len(sample)
    words = texts if len(row) == width else _WORD.findall(line)
    if _CAPTION.match(line):
        return [line]
    if len(words) == width:
        return [line] if _JOINING.intersection(words) else list(words)
    return (
        _as_sexes(words, sample)
        or _as_headers_of_several_words(words, width)
        or _as_headers_from_second_column(words, sample)
        or _as_first_headers(words, width)
        or [line]
    )


def _as_sexes(words: Sequence[str], sample: Sequence[Cell]) -> list[Cell] | None:
    """Place a line that names only the sexes, and perhaps the age."""
    sexes = [word for word in words if sex_of(word)]
    others = [word for word in words if word not in sexes]
    if len(sexes) < 2 or not all(names_age(word) or word.lower() == "exact" for word in others):
        return None
    panel_width, rest = divmod(len(sample), len(sexes))
    each_has_own_ages = rest == 0 and len(set(sample[::panel_width])) == 1
    if each_has_own_ages:
        return [cell for sex in sexes for cell in padded([None, sex], panel_width)]
    return [None, *sexes]


def _as_headers_of_several_words(words: Sequence[str], width: int) -> list[Cell] | None:
    """Place a line such as "Age Male qx Female qx"."""
    size, rest = divmod(len(words) - 1, width - 1)
    if not _heads_ages(words[0]) or size == 0 or rest > 0:
        return None
    headers = [" ".join(words[start : start + size]) for start in range(1, len(words), size)]
    return [words[0], *headers] if all(map(_heads_figures, headers)) else None


def _as_headers_from_second_column(words: Sequence[str], sample: Sequence[Cell]) -> list[Cell] | None:
    """Place a line without a header for the first column, which holds the ages or numbers the rows as R does."""
    if len(words) != len(sample) - 1:
        return None
    fits = AGES.read(sample[1]) is not None if _heads_ages(words[0]) else all(map(_heads_figures, words))
    return [None, *words] if fits else None


def _as_first_headers(words: Sequence[str], width: int) -> list[Cell] | None:
    """Place a line that heads the ages and only the first few columns of figures."""
    fits = _heads_ages(words[0]) and len(words) < width and all(map(measure_of, words[1:]))
    return list(words) if fits else None
