"""Figures and names as they stand in a sentence."""

import math
from collections.abc import Sequence

from simulator.output.results.cuts import share

MAGNITUDES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
DASH = "–"
_NO_BREAK = "\u00a0"


def minus(figure: str) -> str:
    return figure.replace("-", "−")


def amount(value: float, sign: str = "") -> str:
    """Money to three digits or more: 138.6 million, 5,526, 7.25. With the sign "+", gains have one too."""
    if not math.isfinite(value):
        return DASH
    for size, word in MAGNITUDES:
        if abs(value) >= size:
            return minus(f"{value / size:{sign},.{1 if abs(value) >= 10 * size else 2}f}{_NO_BREAK}{word}")
    if abs(value) < 5e-7:
        return "0"
    places = 0 if abs(value) >= 100 else max(2, min(6, 2 - math.floor(math.log10(abs(value)))))
    return minus(f"{value:{sign},.{places}f}")


def percent(fraction: float, places: int | None = 1, sign: str = "") -> str:
    """With None for the places, a setting keeps the digits that it was given with."""
    if not math.isfinite(fraction):
        return DASH
    if places is None:
        return minus(f"{100 * fraction:g}{_NO_BREAK}%")
    return minus(f"{100 * fraction:{sign if round(100 * fraction, places) else ''}z,.{places}f}{_NO_BREAK}%")


def chance(fraction: float) -> str:
    """A share in per cent that is never rounded to a certainty, or to nothing."""
    return share(fraction, f"{_NO_BREAK}%")


def mean_count(value: float) -> str:
    """An expected number of people."""
    return f"{value:,.{0 if value >= 1000 else 1 if value >= 1 else 2}f}"


def counted(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if number == 1 else many or one + 's'}"


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def period(first: object, last: object) -> str:
    """Of years, or of a pool's periods."""
    return f"in {first}" if first == last else f"from {first} to {last}"


def sentence(text: str) -> str:
    """With a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]


def shortened(name: str, most: int = 48) -> str:
    """Long names often differ only at their end, so the middle goes."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def quoted(name: str) -> str:
    """A user's name in a sentence, isolated so that one written from right to left leaves the figures in order."""
    name = shortened(name)
    return f"“{name}”" if name.isascii() else f"“\u2068{name}\u2069”"
