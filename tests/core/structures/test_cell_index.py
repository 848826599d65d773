import numpy as np
import pytest

from geofilament.core.structures.cell_index import group, pack, unpack


def test_keys_sort_by_row_then_column_and_come_apart_again():
    col = np.array([2**31 - 1, -(2**31), -1, 0, 5, -3])
    row = np.array([-(2**30), 0, 0, 0, 0, 2**30])
    keys = pack(col, row)
    assert (np.diff(keys) > 0).all()
    assert np.array_equal(unpack(keys), (col, row))


@pytest.mark.parametrize("reach", [3, 10**9], ids=["by table", "by sorting"])
def test_entries_are_grouped_by_cell(reach):
    col, row = np.tile(np.random.default_rng(0).integers(-reach, reach, (2, 100)), 2)
    keys, which = group(col, row)
    assert keys.tolist() == sorted(set(pack(col, row).tolist()))
    assert np.array_equal(keys[which], pack(col, row))


def test_no_entries_have_no_groups():
    assert [len(part) for part in group(np.arange(0), np.arange(0))] == [0, 0]
