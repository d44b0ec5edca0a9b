"""Packs named fields into 256-bit words, and unpacks them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple


class _Place(NamedTuple):
    """Where a field stands."""

    word: int
    shift: int
    mask: int
    lowest: int
    """The lowest value that fits."""


class Layout:
    """Some numbered words, each given as the widths of its fields from the lowest bit up.

    A negative width means that the field has a sign. On a page, a word's number is its kind.
    """

    def __init__(self, words: Mapping[int, Mapping[str, int]]) -> None:
        self.words = words
        self.numbers = tuple(words)
        self._places: dict[str, _Place] = {}
        for number, widths in words.items():
            shift = 0
            for name, width in widths.items():
                bits = abs(width)
                lowest = -(1 << (bits - 1)) if width < 0 else 0
                self._places[name] = _Place(word=number, shift=shift, mask=(1 << bits) - 1, lowest=lowest)
                shift += bits

    def with_words(self, words: Mapping[int, Mapping[str, int]]) -> "Layout":
        """Return this layout with further words, or with others in place of those that have the same numbers."""
        return Layout({**self.words, **words})

    def pack(self, *records: Any, **fields: int) -> list[int]:
        """Return the words for these records and fields, in the order of `numbers`.

        A field that has no place is passed over. Raises OverflowError for a value that does not fit.
        """
        words = dict.fromkeys(self.numbers, 0)
        self._fill(words, fields.items())
        for record in records:
            not_zero = compress(zip(record._fields, record, strict=True), record)
            self._fill(words, not_zero)
        return list(words.values())

    def _fill(self, words: dict[int, int], fields: Iterable[tuple[str, int]]) -> None:
        places = self._places
        for name, value in fields:
            if value and name in places:
                word, shift, mask, lowest = places[name]
                if not 0 <= value - lowest <= mask:
                    raise OverflowError(f"the ledger has no room for {name} = {value}")
                words[word] |= (value & mask) << shift

    def unpack(self, words: Sequence[int]) -> dict[str, int]:
        """Return the fields by name. Each word must stand in `words` at the place of its number."""
        fields = dict.fromkeys(self._places, 0)
        for name, (word, shift, mask, lowest) in self._places.items():
            if words[word]:
                above_lowest = ((words[word] >> shift) - lowest) & mask
                fields[name] = lowest + above_lowest
        return fields
