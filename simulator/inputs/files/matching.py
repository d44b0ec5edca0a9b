"""Matches a name with the headings, labels and sheets of a file. Every reader does so through this module.

Two texts match if they are the same in some *form*, such as without case or without units. Forms are tried from the
strictest to the loosest, and the first that finds anything decides. So "Age" is taken before "Age (years)".
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from simulator.errors import InputError
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.problems import shown, suggest
from simulator.inputs.files.sheet import Cell, Sheet, cell_text
from simulator.inputs.files.units import without_units

T = TypeVar("T")
Form = Callable[[str], str]
"""Takes from a text the differences that do not count."""

LONGEST_HEADING = 200
_NO_DECIMALS = re.compile(r"(-?[0-9]+)[.,]0{1,2}")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_PLAIN_LETTERS = _UMLAUTS | str.maketrans({"æ": "ae", "ø": "o", "–": "-", "—": "-", "−": "-", "’": "'"})


def as_written(text: str) -> str:
    """Return the text unchanged. This is the strictest form."""
    return text


def comparable(value: Cell | int) -> str:
    """Return a cell or a user's value without case, runs of blanks and decimals of zero."""
    text = str(value) if isinstance(value, int) else cell_text(value)
    text = " ".join(text.casefold().split())
    whole_number = _NO_DECIMALS.fullmatch(text)
    return whole_number[1] if whole_number else text


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Return the text in small letters and without accents, with plain hyphens and single blanks."""
    decomposed = _decomposed(text[:1000], _PLAIN_LETTERS)
    without_accents = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return " ".join(without_accents.split())


def fold(text: str) -> str:
    """Return the text without case, accents, blanks and punctuation, so that "Birth Date" is "birth_date"."""
    return "".join(filter(str.isalnum, _decomposed(text, _UMLAUTS)))


def fold_without_units(text: str) -> str:
    """Return the folded text without the units at its end, so that "Capital (€)" is "capital"."""
    return fold(without_units(text))


def _decomposed(text: str, replacements: Mapping[int, str]) -> str:
    """Return the text in small letters, with some letters replaced and the other accents parted from theirs."""
    composed = unicodedata.normalize("NFC", text.casefold())
    return unicodedata.normalize("NFKD", composed.translate(replacements))


def has_words(text: str, words: str) -> bool:
    """Return whether the words stand in the text. "Smoker" does not stand in "non-smoker"."""
    pattern = rf"(?<!\w)(?<!\bnon[- ])(?<!\bnicht[- ]){re.escape(plain(words))}(?!\w)"
    return bool(re.search(pattern, plain(text)))


def find_named(
    wanted: str,
    candidates: Sequence[T],
    names_of: Callable[[T], Iterable[str]],
    forms: Iterable[Form],
    *,
    blank_matches: bool = False,
) -> list[T]:
    """Return the candidates that have the wanted name, in the first of the forms in which any has it.

    A form that leaves nothing of the wanted name is passed over, unless `blank_matches` is set.
    """
    for form in forms:
        name = form(wanted)
        if not name and not blank_matches:
            continue
        found = [candidate for candidate in candidates if name in map(form, names_of(candidate))]
        if found:
            return found
    return []


def look_up(heading: str, known: Mapping[str, T], forms: Iterable[Form]) -> T | None:
    """Return what a heading means, in the first of the forms in which it is known."""
    for form in forms:
        name = form(heading)
        if name in known:
            return known[name]
    return None


def find_columns(headings: Sequence[Cell], wanted: str | int) -> list[int]:
    """Return the positions, from 0, of the columns with this heading, or of the column with this number from 1."""
    if isinstance(wanted, int):
        return [wanted - 1]
    names = [[cell_text(cell)[:LONGEST_HEADING]] for cell in headings]
    return find_named(wanted, range(len(names)), names.__getitem__, (comparable, fold, fold_without_units))


def one_column(sheet: Sheet, row: int, wanted: str | int) -> int:
    """Return the position of the column that the user names. Refuse a heading that is missing or stands twice."""
    headings = sheet.rows[row]
    found = find_columns(headings, wanted)
    if not found:
        remedy = suggest(str(wanted), [cell_text(cell)[:60] for cell in headings if cell])
        raise InputError(f"{sheet.place(row)}: there is no column {shown(wanted)}. {remedy}")
    if len(found) > 1:
        numbers = " and ".join(str(position + 1) for position in found[:10])
        raise InputError(
            f"{sheet.place(row)}: the columns {numbers} are headed {shown(wanted)}. Name one by its number."
        )
    position = found[0]
    if position >= len(headings) and position >= max(map(len, sheet.rows)):
        raise InputError(
            f'{sheet.title} has no column number {wanted}. Count from 1, or write "{wanted}" for a heading.'
        )
    return position


def one_column_in_any_row(sheet: Sheet, wanted: str | int) -> int:
    """Return the position of the column that the user names, in a sheet whose header is not known.

    If no row has the heading, the refusal names the row with the most words.
    """
    indices = range(len(sheet.rows))
    for index in indices:
        if find_columns(sheet.rows[index], wanted):
            return one_column(sheet, index, wanted)

    def count_words(index: int) -> int:
        return sum(not looks_numeric(cell) for cell in sheet.rows[index] if cell)

    return one_column(sheet, max(indices[:100], key=count_words), wanted)


def row_with_headings(sheet: Sheet, headings: Sequence[str]) -> int:
    """Return the first row that has all these headings, or else the first that has most of them."""
    best_row = 0
    most_found = -1
    for index, row in enumerate(sheet.rows):
        if not any(isinstance(cell, str) for cell in row):
            continue
        found = sum(bool(find_columns(row, heading)) for heading in headings)
        if found == len(headings):
            return index
        if found > most_found:
            best_row = index
            most_found = found
    return best_row


def chosen_sheets(sheets: Sequence[Sheet], wanted: str | int | None) -> Sequence[Sheet]:
    """Return the sheet with this name, or else with this number from 1. Where none is wanted, return all."""
    if wanted is None:
        return sheets
    file = sheets[0].file
    if not sheets[0].name:
        raise InputError(f"{file} is a text file and has no sheets. Remove the option `sheet`.")
    name = str(wanted)
    named = find_named(name, sheets, lambda sheet: [sheet.name], (as_written, comparable, fold), blank_matches=True)
    if named:
        return named
    if name.isdecimal() and 1 <= int(name[:9]) <= len(sheets):
        return [sheets[int(name) - 1]]
    raise InputError(f"{file} has no sheet {wanted!r}. {suggest(name, (sheet.name for sheet in sheets))}")
