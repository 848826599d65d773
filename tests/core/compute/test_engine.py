import errno
import pickle
import tempfile
from functools import partial

import numpy as np
import pytest

from geofilament.core.compute.engine import LocalEngine
from geofilament.core.compute.spill import SpillStore
from geofilament.core.errors import InputError, LimitError
from geofilament.core.points import source as sources
from geofilament.core.points.source import Batch, PointSource
from geofilament.core.progress import Progress
from tests.core.runs import CORNER, UTM, difference, run, run_source, scatter


def count_up(first, tick):
    for number in range(first, first + 50):
        yield "numbers", number % 3, np.full(100, number)


@pytest.mark.parametrize("budget", [0, 5000, 10**9])
def test_values_merge_in_the_order_of_the_jobs_whatever_is_spilled(budget):
    engine, progress = LocalEngine(SpillStore(budget)), Progress(None, {"all": 1})
    progress.begin("all")
    found = engine.gather(count_up, [(0,), (50,)], {"numbers": np.concatenate}, progress)
    assert list(found["numbers"]) == [0, 1, 2]
    for key, handle in found["numbers"].items():
        np.testing.assert_array_equal(engine.fetch(handle), np.arange(key, 100, 3).repeat(100))
    assert (engine.store.spilled_bytes > 0) == (budget < 10**9)


def test_streaming_through_a_temporary_file_gives_the_result_in_memory(monkeypatch):
    rng = np.random.default_rng(0)
    xy = scatter() + CORNER
    weight = rng.uniform(1, 2, len(xy))
    expected = run(xy, weight=weight)
    monkeypatch.setattr(sources, "BATCH_ROWS", 500)
    parts = [
        [Batch(xy[rows], weight[rows])] for rows in np.array_split(rng.permutation(len(xy)), 3)
    ]
    parts += [[], [Batch(xy[:0], weight[:0])]]
    engine = LocalEngine(SpillStore(20_000))
    found = run_source(PointSource(UTM, [partial(iter, part) for part in parts]), engine=engine)
    assert engine.store.spilled_bytes > 10**6
    for result in (found, pickle.loads(pickle.dumps(found))):
        assert difference(result.density.to_array(), expected.density.to_array()) < 1e-4
        np.testing.assert_allclose(result.filaments.coords, expected.filaments.coords, 0, 0.01)
        assert len(result.paths(limit=50)) == len(expected.paths(limit=50)) > 0


def test_a_source_that_changes_between_passes_is_refused():
    once = iter([Batch(scatter() + CORNER)])
    with pytest.raises(InputError, match="changed while it was being read"):
        run_source(PointSource(UTM, [lambda: once]))


def test_a_full_temporary_folder_is_explained(monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(LimitError, match="TMPDIR"):
        SpillStore(0).keep(np.ones(3))
