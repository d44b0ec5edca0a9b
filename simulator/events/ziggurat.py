"""Normal and exponential draws from random words, by the ziggurat method (Marsaglia and Tsang, 2000).

The area under a density is covered by 256 layers of equal size. A word chooses a layer and a point in it. Nearly every
point lies under the curve at a glance, and the rest take further words. The bits are used as NumPy 2 uses them, since
stored runs were drawn by it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator import portable
from simulator.portable import Floats

Words = NDArray[np.uint64]
_LAYERS = 256
_BATCH = 1 << 14


class _Layers(NamedTuple):
    """Layer 0 is the base with the tail. The others count from the top."""

    widths: Floats
    sure: Floats
    """The share of each layer's width that lies wholly under the curve."""
    heights: Floats
    """The density at 0, and then at each further layer's lower edge."""


class _Points(NamedTuple):
    """What each word says: a layer, a share of its width, and a sign."""

    layers: NDArray[np.intp]
    shares: Floats
    signs: Floats | float


class _Supply:
    """The words of a batch, and after them those of the generator."""

    def __init__(self, words: Words, bits: np.random.BitGenerator) -> None:
        self.place = 0
        self._words = words
        self._bits = bits

    def uniform(self) -> float:
        """Use the next word as a uniform draw."""
        word = self._words[self.place] if self.place < len(self._words) else self._bits.random_raw()
        self.place += 1
        return (int(word) >> 11) / (1 << 53)


class Ziggurat(ABC):
    """A law whose density is exp(−x^power / power) for x from 0, up to a factor."""

    power: int
    tail_start: Decimal
    layer_area: Decimal

    def draw(self, bits: np.random.BitGenerator, count: int) -> Floats:
        """Return so many draws. They take exactly the words that single draws would take, one after another."""
        parts = [np.empty(0)]
        while count:
            parts.append(self._batch(bits, min(count, _BATCH)))
            count -= len(parts[-1])
        return np.concatenate(parts)

    def _batch(self, bits: np.random.BitGenerator, size: int) -> Floats:
        """Return the draws that begin within the next `size` words."""
        words = bits.random_raw(size)
        layers, shares, signs = self._points(words)
        draws = shares * self._layers.widths[layers] * signs
        doubtful = np.flatnonzero(shares >= self._layers.sure[layers])
        if not len(doubtful):
            return draws
        densities = portable.exp(self._log_density(draws[doubtful]))
        heights = self._layers.heights.tolist()
        supply = _Supply(words, bits)
        accepted = np.ones(size, bool)
        for place, layer, density in zip(doubtful.tolist(), layers[doubtful].tolist(), densities.tolist(), strict=True):
            if place < supply.place:  # An earlier draw has used this word.
                continue
            supply.place = place + 1
            if layer == 0:
                draws[place] = self._tail(int(words[place]), supply.uniform)
            else:
                height = (heights[layer - 1] - heights[layer]) * supply.uniform() + heights[layer]
                accepted[place] = height < density
            accepted[place + 1 : supply.place] = False
        return draws[accepted]

    @cached_property
    def _layers(self) -> _Layers:
        """The layers, worked out in decimal arithmetic: it is alike on every machine, and has digits to spare."""
        with localcontext(Context(prec=28)):
            edges = [self.tail_start]
            heights = [(-(self.tail_start**self.power) / self.power).exp()]
            base = self.layer_area / heights[0]
            while len(edges) < _LAYERS - 1:
                heights.append(heights[-1] + self.layer_area / edges[-1])
                raised = -self.power * heights[-1].ln()
                edges.append(raised.sqrt() if self.power == 2 else raised)
            edges.reverse()
            sure = [self.tail_start / base, 0, *(inner / outer for inner, outer in pairwise(edges))]
        return _Layers(
            widths=np.array([base, *edges], np.float64),
            sure=np.array(sure, np.float64),
            heights=np.array([1, *reversed(heights)], np.float64),
        )

    def _log_density(self, x: Floats) -> Floats:
        return -x * x / 2 if self.power == 2 else -x

    @abstractmethod
    def _points(self, words: Words) -> _Points:
        """Read the words."""

    @abstractmethod
    def _tail(self, word: int, uniform: Callable[[], float]) -> float:
        """Return a draw from beyond `tail_start`."""


class _Normal(Ziggurat):
    """The standard normal law."""

    power = 2
    tail_start = Decimal("3.6541528853610087963519472518")
    layer_area = Decimal("0.004928673233974654931590913432")

    def _points(self, words: Words) -> _Points:
        signed = words.view(np.int64)
        shares = ((signed >> 9) & ((1 << 52) - 1)) / (1 << 52)
        return _Points(layers=signed & 0xFF, shares=shares, signs=1.0 - ((signed >> 7) & 2))

    def _tail(self, word: int, uniform: Callable[[], float]) -> float:
        start = float(self.tail_start)
        while True:
            beyond = _exponential(uniform()) / start
            if 2 * _exponential(uniform()) > beyond * beyond:
                return -(start + beyond) if (word >> 17) & 1 else start + beyond


class _Exponential(Ziggurat):
    """The exponential law with mean 1."""

    power = 1
    tail_start = Decimal("7.6971174701310497140446280481")
    layer_area = Decimal("0.003949659822581557219977571957")

    def _points(self, words: Words) -> _Points:
        shares = (words >> 11).view(np.int64) / (1 << 53)
        return _Points(layers=(words.view(np.int64) >> 3) & 0xFF, shares=shares, signs=1.0)

    def _tail(self, word: int, uniform: Callable[[], float]) -> float:
        return float(self.tail_start) + _exponential(uniform())


def _exponential(uniform: float) -> float:
    return -float(portable.log1p(-uniform))


NORMAL = _Normal()
EXPONENTIAL = _Exponential()
