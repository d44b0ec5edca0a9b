"""Which names a student may take, and how a name is set into a sentence."""

import re
import unicodedata
from collections.abc import Iterable

from simulator.errors import InputError

LONGEST_NAME = 20
_JOINERS = re.compile("[\u200c\u200d]")  # invisible, but Persian and Indian names need them
_BLANK_LETTERS = "\u115f\u1160"
_RESERVED = re.compile("pool|vault|token|thefounder|astranger|attestor.*|.+family")


def checked_name(given: object, taken: Iterable[str]) -> str:
    """Return the name as it will be shown, if it can be read and is not that of another player or of a role."""
    name = " ".join(unicodedata.normalize("NFC", given).split()) if isinstance(given, str) else ""
    letters = _letters(name)
    is_visible = _JOINERS.sub("", name).isprintable() and any(letter.isalnum() for letter in letters)
    if len(name) > LONGEST_NAME or not is_visible:
        raise InputError(f"Give a name of 1 to {LONGEST_NAME} visible characters, with a letter or a digit.")
    if is_taken(name, taken):
        raise InputError(f"The name {name} is taken. Choose another.")
    return name


def is_taken(name: str, taken: Iterable[str]) -> bool:
    """Return whether a name differs from one in use only by case, spaces or punctuation."""
    return _letters(name) in map(_letters, taken) or _RESERVED.fullmatch(_letters(name)) is not None


def in_sentence(name: str) -> str:
    """Return the name, isolated if it reads from right to left, since it would then turn the words beside it round."""
    reads_leftwards = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in name)
    return f"\u2068{name}\u2069" if reads_leftwards else name


def _letters(name: str) -> str:
    """Return a name's letters, marks and digits in one form and case, by which two names are compared."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in plain if unicodedata.category(c)[0] in "LMN" and c not in _BLANK_LETTERS)
