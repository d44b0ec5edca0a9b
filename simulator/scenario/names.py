"""Members' names, which cost nothing until they are asked for."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import overload

import numpy as np
from numpy.typing import NDArray

from simulator.scenario.limits import MAX_NAME

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_LOOK_ALIKES = str.maketrans(
    "\u0430\u0432\u0435\u043a\u043c\u043d\u043e\u0440\u0441\u0442\u0443\u0445\u0455\u0456\u0458"  # Cyrillic
    "\u03b1\u03b2\u03b5\u03b6\u03b7\u03b9\u03ba\u03bc\u03bd\u03bf\u03c1\u03c4\u03c5\u03c7"  # Greek
    "\u2010\u2012\u2013\u2014\u2212\u2018\u2019",  # dashes and apostrophes
    "abekmhopctyxsij" + "abezhikmnoptyx" + "-----''",
)
"""Small letters that look like Latin ones, or whose capitals do."""
_LEADING_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")
NEAR_NAMES = "look-alike characters, letter case, spaces or leading zeros"
"""What `bare_name` takes away, for messages."""


def bare_name(name: str) -> str:
    """Return a name without what the eye or a spreadsheet loses. Two with one bare name may be one person's."""
    text = name.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).casefold().translate(_LOOK_ALIKES)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return _LEADING_ZEROS.sub("", "".join(text.split()))


def name_fault(name: str) -> str | None:
    """Return why the text cannot name a member, a cohort or a fund, if it cannot."""
    if _CONTROL.search(name):
        return "has a line break or another character that does not print. Remove it."
    if not 1 <= len(name) <= MAX_NAME:
        return f"has {len(name)} characters. A name has 1 to {MAX_NAME}."
    return None


class Names(Sequence[str]):
    """The `listed` names, followed by name-1, name-2, ... for each (name, count) in `numbered`."""

    def __init__(self, listed: Sequence[str] = (), numbered: Sequence[tuple[str, int]] = ()) -> None:
        self._listed = listed
        self._stems = [stem for stem, _ in numbered]
        self._starts = list(accumulate((count for _, count in numbered), initial=len(listed)))
        """The number of each numbered block's first member, and at the end the number of all members."""

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        yield from self._listed
        for stem, start, end in zip(self._stems, self._starts, self._starts[1:], strict=False):
            yield from (f"{stem}-{place}" for place in range(1, end - start + 1))

    @overload
    def __getitem__(self, number: int) -> str: ...
    @overload
    def __getitem__(self, number: slice) -> list[str]: ...
    def __getitem__(self, number: int | slice) -> str | list[str]:
        if isinstance(number, slice):
            return self.take(np.arange(*number.indices(len(self))))
        number = range(len(self))[number]
        block = bisect_right(self._starts, number) - 1
        if block < 0:
            return self._listed[number]
        return f"{self._stems[block]}-{number - self._starts[block] + 1}"

    def take(self, numbers: NDArray[np.integer]) -> list[str]:
        """Return the names of many members at once."""
        texts, which, places = self.parts(numbers)
        return [f"{texts[k]}{place or ''}" for k, place in zip(which.tolist(), places.tolist(), strict=True)]

    def parts(self, numbers: NDArray[np.integer]) -> tuple[list[str], NDArray[np.int64], NDArray[np.int64]]:
        """Return some texts and, for each member, which of them starts their name and the number that ends it, or 0."""
        numbers = np.asarray(numbers, np.int64)
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < len(self):
            raise IndexError("no member has that number")
        starts = np.array(self._starts)
        blocks = np.searchsorted(starts, numbers, "right") - 1
        listed = blocks < 0
        texts = [f"{stem}-" for stem in self._stems] + [self._listed[k] for k in numbers[listed].tolist()]
        which = np.where(listed, len(self._stems) + np.cumsum(listed) - 1, blocks)
        return texts, which, np.where(listed, 0, numbers - starts[blocks] + 1)

    def numbers(self, names: Sequence[str], *, any_case: bool = False) -> NDArray[np.int64]:
        """Return each name's member number; −1 where nobody has the name or, with `any_case`, where several do."""
        listed = _positions(self._listed, any_case)
        blocks = _positions(self._stems, any_case)
        starts = self._starts

        def number(name: str) -> int:
            stem, _, digits = name.rpartition("-")
            block = blocks.get(stem, -1)
            if block < 0 or not _is_counting_number(digits):
                return listed.get(name, -1)
            found = starts[block] + int(digits) - 1
            if found >= starts[block + 1]:
                return listed.get(name, -1)
            is_ambiguous = name in listed
            return -1 if is_ambiguous else found

        wanted = map(str.casefold, names) if any_case else names
        return np.fromiter(map(number, wanted), np.int64, len(names))


def _is_counting_number(digits: str) -> bool:
    """Return whether the text is a number as it ends a numbered name: 1, 2, ... with no leading zero."""
    return digits.isascii() and digits.isdigit() and digits[0] != "0" and len(digits) <= 9


def _positions(names: Sequence[str], any_case: bool) -> dict[str, int]:
    """Return each name's position. With `any_case` names are in small letters, and one that stands twice has −1."""
    if not any_case:
        return dict(zip(names, range(len(names)), strict=True))
    positions: dict[str, int] = {}
    for position, name in enumerate(map(str.casefold, names)):
        positions[name] = -1 if name in positions else position
    return positions
