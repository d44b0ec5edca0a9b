"""Collects what is wrong with an input, so that the user learns all of it at once."""

import difflib
from collections.abc import Iterable
from numbers import Integral

from simulator.errors import InputError

MOST_SHOWN = 100
PER_CENT_FROM = {
    "assets": 0.1,
    "rate": 0.5,
    "dividend": 1.0,
    "interest": 0.2,
    "escalation": 0.2,
    "expected_return": 0.2,
    "inflation": 0.2,
    "surrender_rate": 0.2,
    "safety_threshold": 0.2,
}
"""A rate this high is allowed, but more likely a figure in per cent: German technical rates were 0.25, 0.9 and 1."""


class Problems:
    """Messages that each give place, cause and remedy."""

    def __init__(self) -> None:
        self._messages: list[tuple[int, str]] = []
        self._unlisted = 0

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, message: str, line: int = 0) -> None:
        """Record a problem. Problems are listed by `line`, and otherwise as they came."""
        self._messages.append((line, message))

    def count(self, more: int) -> None:
        """Record problems that are too many to spell out."""
        self._unlisted += more

    def error(self) -> InputError:
        """Return one error for all that was recorded."""
        by_line = sorted(self._messages, key=lambda pair: pair[0])
        messages = list(dict.fromkeys(message for _, message in by_line))
        total = len(messages) + self._unlisted
        if total > MOST_SHOWN:
            messages[MOST_SHOWN:] = [f"... and {total - MOST_SHOWN:,} more."]
        return InputError(messages[0] if total == 1 else "\n  ".join([f"{total:,} problems:", *messages]))

    def check(self) -> None:
        """Raise that error, if anything was recorded."""
        if self._messages:
            raise self.error()


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that `word` is most like, if any is close."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold()[:200], folded, 1, cutoff)
    return folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a sentence that names the nearest known word, or else lists them."""
    names = list(known)
    if not names:
        return "There are none."
    close = nearest(word, names, cutoff)
    if close is not None:
        return f"Did you mean {close!r}?"
    more = ", ..." if len(names) > 30 else ""
    return f"Choose from {', '.join(names[:30])}{more}."


def checked_whole(value: object, name: str, low: int, high: int) -> int:
    """Return an argument as a whole number. Refuse any other, and one outside `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        given = str(value) if isinstance(value, float) else shown(value)  # `shown` would make 10 of 10.0
        raise InputError(f"{name} is {given}. Give a whole number from {low} to {high:,}.")
    return int(value)


def per_cent_doubt(rate: float) -> str:
    """Return a note on a rate that is allowed, but so high that it was probably meant in per cent."""
    return f"{rate:g} is {rate:.0%}. If {rate:g}% is meant, write {rate / 100:g}."


def shown(value: object) -> str:
    """Return a user's value as a message quotes it: short, and with control characters spelt out."""
    if isinstance(value, str):
        text = repr(value)
    elif isinstance(value, float):
        text = f"{value:.15g}"
    else:
        text = str(value)
    return text if len(text) <= 60 else text[:57] + "..."
