"""Writes figures and names as they stand in an English sentence."""

import math
from collections.abc import Sequence

MAGNITUDES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
DASH = "–"
NO_BREAK = "\u00a0"


def minus(figure: str) -> str:
    """Replace a figure's hyphen with a minus sign."""
    return figure.replace("-", "−")


def amount(value: float, sign: str = "") -> str:
    """Write money to three digits or more: 138.6 million, 5,526, 7.25. With the sign "+", gains have one too."""
    if not math.isfinite(value):
        return DASH
    size = abs(value)
    for magnitude, word in MAGNITUDES:
        if size >= magnitude:
            places = 1 if size >= 10 * magnitude else 2
            return minus(f"{value / magnitude:{sign},.{places}f}{NO_BREAK}{word}")
    if size < 5e-7:
        return "0"
    places_for_three_digits = 2 - math.floor(math.log10(size))
    places = 0 if size >= 100 else max(2, min(6, places_for_three_digits))
    return minus(f"{value:{sign},.{places}f}")


def percent(fraction: float, places: int | None = 1, sign: str = "") -> str:
    """Write a fraction in per cent. With None for the places, a setting keeps the digits that it was given with."""
    if not math.isfinite(fraction):
        return DASH
    per_cent = 100 * fraction
    if places is None:
        return minus(f"{per_cent:g}{NO_BREAK}%")
    if round(per_cent, places) == 0:
        sign = ""
    return minus(f"{per_cent:{sign}z,.{places}f}{NO_BREAK}%")


def share(fraction: float, unit: str = "%") -> str:
    """Write a fraction in per cent, with as many places as it takes not to round to none or to all."""
    per_cent = 100 * fraction
    for places in range(1, 7):
        if 0 < round(per_cent, places) < 100:
            return f"{per_cent:.{places}f}{unit}"
    return f"{per_cent:.0f}{unit}"


def chance(fraction: float) -> str:
    """Write a `share` for a page, where a space stands before the unit."""
    return share(fraction, f"{NO_BREAK}%")


def mean_count(value: float) -> str:
    """Write an expected number of people."""
    if value >= 1000:
        return f"{value:,.0f}"
    return f"{value:,.1f}" if value >= 1 else f"{value:,.2f}"


def counted(number: float, one: str, many: str = "") -> str:
    """Write a number with its noun, as in "3 paths". Give `many` where the plural is not made with an s."""
    plural = many or f"{one}s"
    return f"{number:,.0f} {one if number == 1 else plural}"


def listed(items: Sequence[str]) -> str:
    """Join some items, as in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def period(first: object, last: object) -> str:
    """Write a span of years, or of a pool's periods."""
    return f"in {first}" if first == last else f"from {first} to {last}"


def sentence(text: str) -> str:
    """Give a text a capital first letter, and leave the others as they are."""
    return text[:1].upper() + text[1:]


def shortened(name: str, most: int = 48) -> str:
    """Cut the middle out of a long name. Long names often differ only at their end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def quoted(name: str) -> str:
    """Quote a user's name, isolated so that one written from right to left leaves the figures in order."""
    name = shortened(name)
    return f"“{name}”" if name.isascii() else f"“\u2068{name}\u2069”"
