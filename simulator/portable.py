"""Functions of floating point that give the same bits on every machine, for all that a ledger's head binds.

The last bit of `exp`, `log` and `**` depends on the processor and its libraries, and that of `@` on the order in which
they add. Rounding the results would only make a difference rarer. Sums, products, quotients and square roots are
rounded alike everywhere (IEEE 754), so these functions are made of nothing else. Each stands in for NumPy's of the same
name. `exp`, `log` and their kin are right to two units in the last place.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from itertools import combinations
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_LN2 = 0.6931471805599453
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
"""These two add up to ln 2. The first has so few bits that its product with any exponent is exact."""
_COTH_SERIES = (1 / 6, -1 / 360, 1 / 15120, -1 / 604800, 1 / 23950080, -691 / 653837184000)
"""r·coth(r/2) is 2 plus these times r², r⁴, ..."""
_ATANH_SERIES = tuple(2 / odd for odd in range(3, 23, 2))
"""2·atanh(s)/s is 2 plus these times s², s⁴, ..."""
_BLOCK = 1 << 13
"""So many numbers are worked on at a time, which keeps them in the processor's cache."""
_SWEEPS = 20

_is_native = ContextVar("is_native", default=False)


@contextmanager
def native(wanted: bool = True) -> Iterator[None]:
    """Use NumPy's faster functions meanwhile, for work that no head binds. Also serves as a decorator.

    Whatever keeps its results for later callers must work them out under `native(False)`, or keep them apart
    by `is_native`.
    """
    token = _is_native.set(wanted)
    try:
        yield
    finally:
        _is_native.reset(token)


def is_native() -> bool:
    """Return whether `native` is in force."""
    return _is_native.get()


def _elementwise(function: Callable[[Floats], Floats]) -> Callable[[ArrayLike], Floats]:
    """Let a function of a flat array take a number or any array, and give way to NumPy's under `native`."""

    @wraps(function)
    def of_any_shape(values: ArrayLike) -> Any:
        if is_native():
            return getattr(np, function.__name__)(values)
        given = np.asarray(values, np.float64)
        flat = given.ravel()
        results = np.empty(given.size)
        with np.errstate(all="ignore"):
            for start in range(0, given.size, _BLOCK):
                results[start : start + _BLOCK] = function(flat[start : start + _BLOCK])
        return results.reshape(given.shape)[()]

    return of_any_shape


@_elementwise
def exp(x: Floats) -> Floats:
    """Return e to the power x."""
    twos, rest = _split_exp(x)
    return np.ldexp(1 + rest, twos)


@_elementwise
def expm1(x: Floats) -> Floats:
    """Return e to the power x, less 1, with all its digits where x is small."""
    twos, rest = _split_exp(x)
    half = np.ldexp(0.5, twos)
    return 2 * (half * rest + (half - 0.5))


@_elementwise
def log(x: Floats) -> Floats:
    """Return the natural logarithm."""
    return _log(x, 0.0)


@_elementwise
def log1p(x: Floats) -> Floats:
    """Return the logarithm of 1 + x, with all its digits where x is small."""
    rounded = 1 + x
    return _log(rounded, (x - (rounded - 1)) / rounded)


def power(base: ArrayLike, exponent: ArrayLike) -> Floats:
    """Return a power of a base that is not negative. It is exact where the exponent is 0 or 1."""
    base = np.asarray(base, np.float64)
    exponent = np.asarray(exponent, np.float64)
    if is_native():
        powers: Floats = base**exponent
        return powers
    with np.errstate(invalid="ignore"):
        general = exp(exponent * log(base))
    return np.where(exponent == 0, 1.0, np.where(exponent == 1, base, general))[()]


def logaddexp(one: Floats, other: Floats) -> Floats:
    """Return the logarithm of the sum of two numbers that are given by their logarithms, of which one is finite."""
    return np.maximum(one, other) + log1p(exp(-np.abs(one - other)))


def matmul(left: ArrayLike, right: ArrayLike) -> Floats:
    """Return `left @ right`, where `right` is a vector or a small matrix."""
    left = np.asarray(left, np.float64)
    right = np.asarray(right, np.float64)
    if is_native():
        return cast(Floats, left @ right)
    if right.ndim == 1:
        return cast(Floats, (left * right).sum(axis=-1))
    return cast(Floats, (left[..., None] * right).sum(axis=-2))


def interp(x: ArrayLike, known_x: ArrayLike, known_y: ArrayLike) -> Floats:
    """Interpolate on straight lines, and level beyond the known points. NumPy's may fuse its product with its sum."""
    xs = np.asarray(known_x, np.float64)
    ys = np.asarray(known_y, np.float64)
    within = np.clip(x, xs[0], xs[-1])
    before = np.searchsorted(xs, within, side="right") - 1
    slopes = np.append(np.diff(ys) / np.diff(xs), 0.0)
    on_the_line = slopes[before] * (within - xs[before]) + ys[before]
    return np.where(within == xs[before], ys[before], on_the_line)


def eigh(matrix: Sequence[Sequence[float]]) -> tuple[Floats, Floats]:
    """Return a small symmetric matrix's eigenvalues, in no order, and its eigenvectors as columns.

    They are found by Jacobi's rotations.
    """
    rest = np.array(matrix, np.float64)
    vectors = np.eye(len(rest))
    for _ in range(_SWEEPS):
        for i, j in combinations(range(len(rest)), 2):
            if abs(rest[i, j]) < 1e-20:
                continue
            cotangent = (rest[j, j] - rest[i, i]) / (2 * rest[i, j])  # of twice the angle
            tangent = math.copysign(1, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent * cotangent))
            cosine = 1 / math.sqrt(1 + tangent * tangent)
            sine = tangent * cosine
            for rows in (rest, rest.T, vectors.T):
                rotated = cosine * rows[i] - sine * rows[j]
                rows[j] = sine * rows[i] + cosine * rows[j]
                rows[i] = rotated
            rest[i, j] = rest[j, i] = 0
    return rest.diagonal(), vectors


def _split_exp(x: Floats) -> tuple[NDArray[np.int32], Floats]:
    """Return the whole number k and the small rest with which e to the power x is 2^k·(1 + rest)."""
    x = np.minimum(np.maximum(x, -750.0), 710.0)  # Beyond these the result is 0, or infinite.
    twos = np.rint(x * (1 / _LN2))
    r = x - twos * _LN2_HIGH
    r -= twos * _LN2_LOW
    c = r - _series(r * r, _COTH_SERIES)
    return twos.astype(np.int32), r + r * c / (2 - c)


def _log(x: Floats, correction: Floats | float) -> Floats:
    """Return ln x plus a small correction. With x = 2^k·(1 + f) and s = f / (2 + f), it is k·ln 2 + 2·atanh(s)."""
    fraction, twos = np.frexp(x)
    twos -= fraction < math.sqrt(0.5)
    f = np.ldexp(x, -twos) - 1
    s = f / (2 + f)
    small = s * (f - _series(s * s, _ATANH_SERIES)) - (twos * _LN2_LOW + correction)
    result: Floats = twos * _LN2_HIGH + (f - small)
    is_usual = (x > 0) & (x < np.inf)
    if is_usual.all():
        return result
    return np.select([is_usual, x == 0, x == np.inf], [result, -np.inf, np.inf], np.nan)


def _series(z: Floats, coefficients: Sequence[float]) -> Floats:
    """Return the sum of the coefficients times z, z², ..., by Horner's rule."""
    total = coefficients[-1] * z
    for coefficient in coefficients[-2::-1]:
        total += coefficient
        total *= z
    return total
