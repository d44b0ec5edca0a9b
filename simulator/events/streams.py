"""Random numbers. Each kind of draw has its own stream, so that changing one thing leaves the other draws alone.

An audit draws them again, perhaps years later. NumPy promises that a seed keeps its raw bits, and that `RandomState`
keeps what it makes of them, but it may change `Generator` in any version (NEP 19). So every draw here rests on those
two promises. The numbers are those that `Generator` gave up to NumPy 2.4, by which stored runs were made.
"""

import zlib
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from simulator import portable
from simulator.events.ziggurat import EXPONENTIAL, NORMAL, Ziggurat
from simulator.portable import Floats

Numbers = NDArray[np.int64]
Shape = int | tuple[int, ...]
_SAMPLE = 30_000
"""Enough draws to reach the rare branches of each method several times."""


def stream(seed: int, name: str, *keys: int) -> "Stream":
    """Return the stream of this name and these keys. Under `portable.native` it may use NumPy's faster methods."""
    bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *keys)))
    return Stream(bits, by_numpy=portable.is_native() and numpy_draws_alike())


class Stream:
    """Draws from one sequence of random words. The methods are named as those of `Generator`."""

    def __init__(self, bits: np.random.PCG64, *, by_numpy: bool = False) -> None:
        self.bits = bits
        self._numpy = np.random.Generator(bits) if by_numpy else None

    def random(self, size: Shape = ()) -> Floats:
        """Return uniform draws from 0 to below 1."""
        return (self.bits.random_raw(size) >> 11) / (1 << 53)

    def standard_normal(self, size: Shape = ()) -> Floats:
        """Return normal draws with mean 0 and variance 1."""
        return self._numpy.standard_normal(size) if self._numpy else self._by_layers(NORMAL, size)

    def standard_exponential(self, size: Shape = ()) -> Floats:
        """Return exponential draws with mean 1."""
        return self._numpy.standard_exponential(size) if self._numpy else self._by_layers(EXPONENTIAL, size)

    def integers(self, bound: int, size: Shape = ()) -> Numbers:
        """Return whole numbers from 0 to below the bound, each as likely as the others."""
        if self._numpy:
            return self._numpy.integers(bound, size=size)
        draws = [self._below(bound) for _ in range(np.prod(size, dtype=int))]
        return np.array(draws, np.int64).reshape(size)

    def permutation(self, count: int) -> Numbers:
        """Return the numbers from 0 to below `count`, in random order."""
        return np.asarray(self._frozen.permutation(count), np.int64)

    def binomial(self, trials: Numbers, chances: Floats) -> Numbers:
        """Return the successes in each number of trials. No number and no chance may be 0."""
        return np.asarray(self._frozen.binomial(trials.astype(np.long, copy=False), chances), np.int64)

    @cached_property
    def _frozen(self) -> np.random.RandomState:
        """NumPy's old methods on the same bits, which it has promised never to change."""
        return np.random.RandomState(self.bits)

    def _by_layers(self, law: Ziggurat, size: Shape) -> Floats:
        return law.draw(self.bits, int(np.prod(size))).reshape(size)

    def _below(self, bound: int) -> int:
        """Return the high part of a word times the bound, unless that would favour some numbers (Lemire, 2019)."""
        if bound == 1:
            return 0
        words = 1 << 32 if bound <= 1 << 32 else 1 << 64
        while True:
            word = self._frozen.randint(words, dtype=np.uint64)
            draw, rest = divmod(int(word) * bound, words)
            if rest >= words % bound:
                return draw


@cache
def numpy_draws_alike() -> bool:
    """Say whether the installed `Generator` still gives our numbers, so that a study's path is that of `run --path`."""

    def is_alike(draw: Callable[[Stream], Floats | Numbers]) -> bool:
        ours = draw(Stream(np.random.PCG64(1), by_numpy=False))
        numpys = draw(Stream(np.random.PCG64(1), by_numpy=True))
        return np.allclose(ours, numpys, rtol=1e-12, atol=0)

    return (
        is_alike(lambda draws: draws.standard_normal(_SAMPLE))
        and is_alike(lambda draws: draws.standard_exponential(_SAMPLE))
        and is_alike(lambda draws: draws.integers(3 << 30, 30))
        and is_alike(lambda draws: draws.integers(3 << 61, 30))
    )
