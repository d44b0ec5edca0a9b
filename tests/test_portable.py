"""The portable functions, against decimal arithmetic of 60 digits and against NumPy's."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from simulator import portable

DRAWS = np.random.default_rng(1)
SMALL = DRAWS.uniform(-1, 1, 300) * 10.0 ** DRAWS.integers(-20, 1, 300)
WIDE = np.concatenate([SMALL, DRAWS.uniform(-3, 3, 300), DRAWS.uniform(-700, 709, 100)])
EXACT = {
    "exp": (WIDE, Decimal.exp),
    "expm1": (WIDE, lambda x: x.exp() - 1),
    "log": (np.exp(WIDE), Decimal.ln),
    "log1p": (np.expm1(WIDE[WIDE > -30]), lambda x: (1 + x).ln()),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_function_is_right_to_two_units_in_the_last_place(name):
    points, exact = EXACT[name]
    with localcontext(prec=60):
        due = np.array([float(exact(Decimal(x))) for x in points])
    assert (np.abs(getattr(portable, name)(points) - due) <= 2 * np.spacing(np.abs(due))).all()


@pytest.mark.parametrize("name", EXACT)
def test_a_function_has_numpys_limits_and_shapes(name):
    ours, numpys = getattr(portable, name), getattr(np, name)
    points = np.tile([-np.inf, -1e300, -800, -2, -1, 0, 1e-300, 1, 709.7, 711, np.inf, np.nan], (1000, 1)).T
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ours(points), numpys(points), rtol=1e-15)
    assert isinstance(ours(2), float)
    assert ours([]).shape == (0,)


def test_powers():
    bases, exponents = np.array([[0], [1e-4], [0.97], [1], [1.025]]), np.array([0, 1, 1 / 12, 2.5, 40])
    np.testing.assert_allclose(portable.power(bases, exponents), bases**exponents, rtol=1e-13)
    assert portable.power(bases, [0, 1]).tolist() == [[1, base] for base in bases[:, 0]]


def test_products_and_lines_are_numpys():
    left, right = DRAWS.random((5, 4, 3)), DRAWS.random((3, 3))
    np.testing.assert_allclose(portable.matmul(left, right), left @ right, rtol=1e-15)
    np.testing.assert_allclose(portable.matmul(left, right[0]), left @ right[0], rtol=1e-15)
    np.testing.assert_allclose(portable.logaddexp(WIDE, -WIDE), np.logaddexp(WIDE, -WIDE), rtol=1e-15)
    for known in (([1, 4, 6, 9], [np.nan, 0.3, 0.1, 0.7]), ([1, 4, 6], [0.2, 0.3, np.nan]), ([3], [0.5])):
        np.testing.assert_allclose(portable.interp(range(11), *known), np.interp(range(11), *known), rtol=1e-15)


@pytest.mark.parametrize("matrix", [np.eye(2), np.ones((3, 3)), np.corrcoef(DRAWS.random((12, 30)))])
def test_eigenvectors_give_their_matrix_back(matrix):
    values, vectors = portable.eigh(matrix)
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-14)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(len(matrix)), atol=1e-14)


def test_numpys_functions_are_used_only_where_they_are_asked_for(monkeypatch):
    monkeypatch.setattr(np, "exp", lambda x: "NumPy's")
    with portable.native():
        assert portable.exp(0) == "NumPy's"
        with portable.native(False):
            assert portable.exp(0) == 1
    assert portable.exp(0) == 1
