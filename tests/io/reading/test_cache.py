import pickle

import numpy as np
import pytest

from geofilament.core.points.source import Batch
from geofilament.io import open_points
from geofilament.io.reading.cache import keep

A = "lon,lat\n1,2\n"


def test_a_small_file_is_read_once(write):
    path = write(A)
    [part] = open_points(path).parts
    assert next(iter(list(part()))).xy.tolist() == [[1, 2]]
    path.unlink()
    assert next(part()).xy.tolist() == [[1, 2]]


def test_workers_get_the_way_to_the_file_and_not_the_points(write, tmp_path, monkeypatch):
    write("lon,lat\n" + "1,2\n" * 5000)
    monkeypatch.chdir(tmp_path)
    [part] = open_points("points.csv").parts
    list(part())
    sent = pickle.dumps(part)
    monkeypatch.chdir(tmp_path.parent)
    assert len(sent) < 5000
    assert sum(len(batch.xy) for batch in pickle.loads(sent)()) == 5000


@pytest.mark.parametrize(("limit", "reads"), [(640, 3), (639, 7)])
def test_batches_are_kept_only_if_all_fit(limit, reads):
    calls = []

    def part():
        calls.append(1)
        yield from [Batch(np.zeros((10, 2)))] * 2

    parts = keep([part, part], limit)
    next(parts[0]())  # A pass that is given up must leave nothing behind.
    for _ in range(3):
        assert sum(len(batch.xy) for one in parts for batch in one()) == 40
    assert len(calls) == reads
