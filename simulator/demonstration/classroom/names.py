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
    """The name as it will be shown, if it can be read and is not that of another player or of a role."""
    name = " ".join(unicodedata.normalize("NFC", given).split()) if isinstance(given, str) else ""
    letters = _letters(name)
    if len(name) > LONGEST_NAME or not _JOINERS.sub("", name).isprintable() or not any(map(str.isalnum, letters)):
        raise InputError(f"Give a name of 1 to {LONGEST_NAME} visible characters, with a letter or a digit.")
    if is_taken(name, taken):
        raise InputError(f"The name {name} is taken. Choose another.")
    return name


def is_taken(name: str, taken: Iterable[str]) -> bool:
    """Whether a name differs from one in use only by case, spaces or punctuation."""
    return _letters(name) in map(_letters, taken) or _RESERVED.fullmatch(_letters(name)) is not None


def in_sentence(name: str) -> str:
    """The name, isolated if it reads from right to left, since it would then turn the words beside it round."""
    return f"\u2068{name}\u2069" if {"R", "AL"} & set(map(unicodedata.bidirectional, name)) else name


def _letters(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in plain if unicodedata.category(c)[0] in "LMN" and c not in _BLANK_LETTERS)
