"""On Windows, numpy 1 counts in 32 bits, though it indexes in 64. Here it is made to do so."""

import numpy as np
import pytest

from geofilament.core.structures.arrays import edge_key, key_pair, pair_key
from geofilament.core.structures.graph import tidy
from tests.core.runs import CORNER, run, scatter
from tests.core.tracks.driven import columns, extract, matched, passes, roads_of

MAKERS = ("arange", "array", "asarray", "append", "concatenate", "cumsum", "full", "repeat", "sum")


def is_wide(value):
    if isinstance(value, (list, tuple)):
        return any(map(is_wide, value[:9]))
    if isinstance(value, int):
        return abs(value) >= 2**31
    if isinstance(value, (np.ndarray, np.generic)):
        return value.dtype == np.int64
    return value is np.int64 or isinstance(value, np.dtype)


def count_in_32_bits(monkeypatch):
    def narrowed(make):
        def made(*args, **kwargs):
            result = make(*args, **kwargs)
            given = [*args[: 1 if make.__name__ == "repeat" else None], *kwargs.values()]
            narrow = getattr(result, "dtype", None) == np.int64 and not is_wide(given)
            return result.astype(np.int32) if narrow else result

        return made

    for name in MAKERS:
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    assert (np.arange(70_000) * 70_000).min() < 0


def test_keys_hold_the_largest_indices():
    pairs = np.array([[2**31 - 1, 2**31 - 2], [0, 2**31 - 1], [70_000, 0]], dtype=np.int32)
    assert key_pair(pair_key(*pairs.T)).tolist() == pairs.tolist()
    assert edge_key(pairs).tolist() == edge_key(pairs[:, ::-1]).tolist()
    assert tidy(pairs).tolist() == [[0, 70_000], [0, 2**31 - 1], [2**31 - 2, 2**31 - 1]]


def test_routes_among_more_nodes_than_the_root_of_the_largest_integer(monkeypatch):
    grid = 3 * (np.arange(230)[:, None] + 1j * np.arange(230))
    roads = roads_of(*grid, *grid.T)
    steps = [[corner + 1.5, corner + 6 + 4.5j] for corner in grid[1:-5:32, 1:-5:32].ravel()]
    count_in_32_bits(monkeypatch)
    assert matched(roads, steps)[2].route[::2] == pytest.approx(9)


@pytest.mark.parametrize("kind", ["any", "rivers", "faults", "tracks"])
def test_whole_runs_give_the_same_lines(kind, monkeypatch):
    def filaments():
        if kind == "tracks":
            return extract(*columns(passes(9, 0, 50, 100) + passes(9, 0, 50, 50 + 50j))).filaments
        return run(scatter() + CORNER, kind=kind, kernels="numpy").filaments

    expected = filaments()
    count_in_32_bits(monkeypatch)
    found = filaments()
    assert len(found) == len(expected) > 0
    np.testing.assert_allclose(found.coords, expected.coords, rtol=0, atol=0.01)
    np.testing.assert_array_equal(found.fields.get("n_tracks"), expected.fields.get("n_tracks"))
