"""Stretches of members for whom one figure serves."""

import numpy as np

from simulator.settlement.shares import equal_neighbours


def test_a_stretch_ends_where_the_row_or_the_value_changes():
    rows = np.array([0, 0, 0, 1, 1, 0])
    units = np.array([2**70, 2**70, 2**70 + 1, 2**70 + 1, 2**70 + 1, 2**70], object)
    firsts, lengths = equal_neighbours(rows, units)
    assert firsts.tolist() == [0, 2, 3, 5]
    assert lengths.tolist() == [2, 1, 2, 1]


def test_no_members_have_no_stretch():
    firsts, lengths = equal_neighbours(np.empty(0, np.int64), np.empty(0, object))
    assert (firsts.tolist(), lengths.tolist()) == ([], [])
