"""Splits text into cells, at whichever separator the text itself uses."""

import csv
import io
import itertools
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence

from simulator.errors import InputError
from simulator.inputs.files.numbers import looks_numeric
from simulator.inputs.files.sheet import MAX_CELLS, Cell, Sheet
from simulator.inputs.files.text import decode

MAX_LINES = 20 * 10**6
_SAMPLE_CHARACTERS = 30_000
_DECLARED = re.compile(r'"?sep=([^\n"])"?[^\w\n]*\n', re.IGNORECASE)  # Excel's own hint
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_END = "\0end"


def _split_at_blanks(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def _fit(lines: list[str], separator: str) -> int:
    """Return how much of a table the separator makes: the rows of equal width, and the numbers set free."""
    rows: Iterable[list[str]]
    if separator == " ":
        rows = map(_split_at_blanks, lines)
    else:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines)
    split = [row for row in rows if len(row) > 1]
    widths = Counter(map(len, split))
    return max(widths.values(), default=0) + sum(looks_numeric(cell.strip()) for row in split for cell in row)


def _separator(text: str) -> str:
    """Return the separator that makes most of a table of the text. " " stands for any run of blanks."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n")[:200] if line.strip()]
    fits: dict[str, float] = {separator: _fit(lines, separator) for separator in "\t;|,"}
    # Blanks and commas also stand inside cells, so they lose a close contest.
    fits[","] *= 0.95
    if _may_be_blank_separated(lines):
        fits[" "] = 0.7 * _fit(lines, " ")
    return max(fits, key=fits.__getitem__)


def _may_be_blank_separated(lines: list[str]) -> bool:
    has_even_commas = len({line.count(",") for line in lines}) == 1 and "," in lines[0]
    if has_even_commas and " " not in lines[0].strip():
        return False  # the blanks are those of names and dates
    with_other_separator = sum(any(separator in line.strip() for separator in "\t;|") for line in lines)
    return with_other_separator < len(lines) / 2


def read_delimited(data: bytes, name: str, encoding: str | None, max_lines: int) -> Sheet:
    """Return the one sheet of a text file."""
    line_breaks = _count_line_breaks(data)
    if line_breaks > max_lines:
        fault = f"{name} has {line_breaks:,} lines below its first, which is over the limit of {max_lines:,}."
        raise InputError(f"{fault} Split the file, or shorten it.")
    text, assumed = decode(data, name, encoding)
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() - 1 :]  # its line break stays, so that lines keep their numbers
    separator = declared[1] if declared else _separator(text)
    if separator != " " and line_breaks + 1 + text.count(separator) > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells. Remove the unused columns.")
    source = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")  # StringIO takes 4 bytes a letter
    del text

    rows: list[list[Cell]]
    lines: Sequence[int]
    if separator == " ":
        rows = [[cell or None for cell in _split_at_blanks(line)] for line in source]
        lines = range(1, len(rows) + 1)
    else:
        rows, lines = _read_csv(source, separator, name)
    return Sheet(file=name, name="", rows=rows, lines=lines, separator=separator, assumed_encoding=assumed)


def _count_line_breaks(data: bytes) -> int:
    """Return the number of line breaks, without those at the end, which start no line."""
    tail = data[-8:]
    end = len(data) - len(tail) + len(tail.rstrip(b"\r\n\0"))
    return max(data.count(b"\n", 0, end), data.count(b"\r", 0, end))


def _read_csv(source: Iterable[str], separator: str, name: str) -> tuple[list[list[Cell]], Sequence[int]]:
    """Return the rows, and the line on which each starts. Refuse a quotation mark that is never closed."""
    # Such a mark swallows the end marker, and so shows itself.
    reader = csv.reader(itertools.chain(source, [_END]), delimiter=separator, skipinitialspace=True)
    rows: list[list[Cell]] = []
    lines = array("i", [1])
    try:
        for row in reader:
            rows.append([cell.strip() or None for cell in row])
            lines.append(reader.line_num + 1)
    except csv.Error:
        rows.append([])
    if rows.pop() != [_END]:
        raise InputError(
            f"{name} line {lines[len(rows)]}: a cell starts here and does not end. "
            "Close its quotation mark, or remove it."
        )
    return rows, lines
