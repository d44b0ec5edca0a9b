"""A sparse column gives the numbers of the full array."""

import operator

import numpy as np
import pytest

from simulator.settlement.arithmetic import FLOATING, used
from simulator.settlement.sparse import Sparse

SHAPE = (3, 4)
FEW = Sparse.summed(np.array([7, 2, 7]), np.array([1.0, 5.0, 2.0]), SHAPE)
FULL = np.array([[0, 0, 5, 0], [0, 0, 0, 3], [0, 0, 0, 0]], float)
OTHERS = {
    "array": np.arange(12.0).reshape(SHAPE) - 2,
    "by account": np.array([[1.0], [0.0], [3.0]]),
    "by path": np.array([1.0, 2.0, 5.0, 4.0]),
    "number": 2.5,
    "zero": 0,
    "nothing": FLOATING.nothing,
    "sparse": Sparse(np.array([0, 7]), np.array([4.0, 6.0]), SHAPE),
    "itself": FEW,
}


@pytest.mark.parametrize("name", OTHERS)
def test_each_operation_gives_what_the_array_gives(name):
    other = OTHERS[name]
    in_full = np.broadcast_to(other, SHAPE).astype(float)
    operations = operator.add, operator.sub, operator.mul, operator.eq, operator.ge, operator.lt
    for operation in (*operations, FLOATING.quotient, FLOATING.least, FLOATING.scale):
        assert (np.asarray(operation(FEW, other)) == operation(FULL, in_full)).all(), operation
        assert (np.asarray(operation(other, FEW)) == operation(in_full, FULL)).all(), operation


def test_products_stay_sparse_and_totals_go_by_path():
    assert isinstance(FLOATING.part(OTHERS["array"], FEW, OTHERS["by path"]), Sparse)
    assert FLOATING.total(FEW).tolist() == [0, 0, 5, 3]
    assert used(FEW)
    assert not used(FEW - FEW)
