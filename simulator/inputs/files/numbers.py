"""Numbers as people write them: 1234.5, 1.234,50 €, 1'234.50, (12), 5 %."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from simulator.inputs.files.problems import shown

Mark = Literal[".", ","]

CURRENCY = r"US\$|[€$£¥₹]|EURO?|USD|GBP|CHF|S?Fr\.|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|kr\.?|zł"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−–])?\s*(?:(?P<before>{CURRENCY})\s*)?(?P<inner>[-−–])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]{0,60}[0-9])?)(?:[.,](?:--?|–)?)?(?P<power>e[-+]?[0-9]{1,3})?(?P<minus>-)?"
    rf"\s*(?P<after>{CURRENCY}|%|‰)?(?(open)\))",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[0-9]{1,30}(?:([.,])(?:[0-9]{1,2}|[0-9]{4,30}))?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:([.,'’\s])(?:[0-9]{2}\1)*[0-9]{3})(?:\1[0-9]{3})*")  # 12,34,567 is Indian
_NO_CENTS = re.compile(r"[0-9]([.,])[-–]")  # 1.000,- is a round thousand
_ZERO = re.compile(rf"(?:{CURRENCY})\s*[-–]|[-–]\s*(?:{CURRENCY})")  # as Excel's accounting format shows it
_ONES = bytes.maketrans(b"23456789", b"11111111")
_SHIFT = {"%": -2, "‰": -3}


class CellError(ValueError):
    """A cell cannot be read. The message gives cause and remedy, and the caller adds the place."""


class AmbiguousCell(CellError):
    """A cell has two readings, and one option decides it for the whole file."""


def _proven_mark(cell: str) -> str | None:
    """Return the decimal mark that a cell proves, if it proves one."""
    if plain := _PLAIN.fullmatch(cell):
        return plain[1]
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    if dashed := _NO_CENTS.search(cell):
        return dashed[1]
    digits = match["digits"]
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER.fullmatch(digits) and not match["power"]):
        return None
    last_mark = marks[-1]
    if marks.count(last_mark) == 1:
        return last_mark
    if _GROUPED.fullmatch(digits):  # the mark parts thousands, so the other is the decimal one
        return "," if last_mark == "." else "."
    return None


def shapes(joined: bytes) -> list[bytes]:
    """Return each of the cells between zero bytes, with 1 for every digit but 0. Cells of one shape are read alike."""
    return joined.translate(_ONES).split(b"\0")


def decimal_mark(cells: Iterable[object]) -> Mark | None:
    """Return the decimal mark that most of the cells prove, or None if none does. "1.000" proves nothing."""
    joined = "\0".join([cell for cell in cells if isinstance(cell, str)]).encode(errors="replace")
    votes: Counter[str | None] = Counter()
    for shape, count in Counter(shapes(joined)).items():
        votes[_proven_mark(shape.decode())] += count
    if not votes["."] and not votes[","]:
        return None
    return "." if votes["."] >= votes[","] else ","


def looks_numeric(cell: object) -> bool:
    """Return whether the cell is a number under some decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    match = _NUMBER.fullmatch(cell)
    return match is not None and any(_plain_digits(match["digits"], mark) for mark in ".,")


def currency(cell: object) -> str | None:
    """Return the currency that a number carries, if any."""
    match = _NUMBER.fullmatch(cell) if isinstance(cell, str) else None
    sign = match and (match["before"] or match["after"])
    if not sign or sign in _SHIFT:
        return None
    same = {"€": "EUR", "EURO": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "FR.": "CHF", "SFR.": "CHF"}
    return same.get(sign.upper(), sign.upper())


def _plain_digits(digits: str, mark: str) -> str | None:
    """Return the digits as Python writes them, or None if they are no number under this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdigit() else None


def parse_exact(cell: object, decimal: Mark | None) -> Decimal | None:
    """Return what `parse_number` does, but with every digit kept."""
    if isinstance(cell, float):
        return Decimal(repr(cell)) if math.isfinite(cell) else None
    if not isinstance(cell, str):
        return None
    plain = _PLAIN.fullmatch(cell)
    if plain and plain[1] in (None, decimal):
        return Decimal(cell.replace(",", "."))
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return Decimal(0) if _ZERO.fullmatch(cell) else None
    mark = decimal or _proven_mark(cell)
    if mark is None and _EITHER.fullmatch(match["digits"]):
        raise AmbiguousCell(
            f"{shown(cell)} may have a decimal mark or a thousands separator, and nothing in the file decides. "
            'Give the file the option decimal = "." or decimal = ",".'
        )
    digits = _plain_digits(match["digits"], mark or ".")
    signs = [sign for sign in match.group("open", "sign", "inner", "minus") if sign]
    if digits is None and looks_numeric(cell):
        raise CellError(f"{shown(cell)} does not fit the decimal mark {mark!r}. Write all numbers in the same way.")
    if digits is None or len(signs) > 1:
        return None
    power = int((match["power"] or "e0")[1:]) + _SHIFT.get(match["after"], 0)
    minus = "" if signs in ([], ["+"]) else "-"
    return Decimal(f"{minus}{digits}e{power}")


def parse_number(cell: object, decimal: Mark | None) -> float | None:
    """Return the cell's value, or None if it is no number. "5 %" is 0.05, and a currency is dropped.

    `decimal` comes from the user or from `decimal_mark`. Raises `CellError` where the cell contradicts it,
    or needs one and there is none.
    """
    value = parse_exact(cell, decimal)
    return None if value is None else float(value)
