"""Choosing the kernels, their threads, their shared arithmetic, and numba's cache."""

import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

from geofilament.core.errors import OptionError
from geofilament.core.structures.backends import NUMBA_FROM, Backend, formulas, select
from tests.core.estimates import NUMBA, NUMPY, field_of, line


def test_auto_takes_numba_for_large_jobs_only():
    assert select("auto", NUMBA_FROM - 1, 3) == Backend("numpy", 3)
    assert select("auto", NUMBA_FROM, 3) == select("numba", 1, 3) == Backend("numba", 3)
    assert select("numpy", 10**9).name == "numpy"


def test_without_numba_auto_falls_back_and_a_demand_for_it_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "geofilament.core.structures.backends.with_numba", None)
    assert select("auto", 10**9).name == "numpy"
    with pytest.raises(OptionError, match="Install numba"):
        select("numba", 1)


def test_threads_keep_the_order_of_the_items():
    second_done = threading.Event()

    def work(item):
        return second_done.wait(30) and item if item == 1 else second_done.set() or item

    assert list(Backend("numpy", 2).map(work, range(1, 20))) == list(range(1, 20))


def test_threads_stop_soon_after_a_failure():
    begun = []
    with pytest.raises(ZeroDivisionError):
        list(Backend("numpy", 2).map(lambda item: begun.append(item) or 1 / item, range(1000)))
    assert len(begun) < 10


def test_the_path_kernel_is_a_gaussian_up_to_its_reach():
    u = np.linspace(0, 40, 5000, dtype=np.float32)
    expected = np.exp(-u * u / 2) * (u < formulas.KERNEL_REACH)
    assert formulas.path_kernel(u * u) == pytest.approx(expected, abs=2e-4)


def test_the_spline_gives_a_cubic_back_blurred_by_a_third():
    t, cubic = np.linspace(0, 1, 5), np.polynomial.Polynomial([1, -2, 3, 0.5])
    blurred = cubic + cubic.deriv(2) / 6
    found = formulas.spline(*cubic(np.arange(-1, 3)), t)
    assert np.array(found) == pytest.approx(np.array([blurred.deriv(k)(t) for k in range(3)]))


@pytest.mark.parametrize(("along", "across"), [(0, -0.9), (-0.01, -0.5), (0.02, -0.3), (0, 0)])
def test_a_stride_ends_on_the_path_of_single_steps(along, across):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    slopes, step = turn @ np.diag([along, across]) @ turn.T, turn @ [0.05, 0.01]
    places = [np.zeros(2)]
    for _ in range(25):
        places.append(places[-1] + step + slopes @ places[-1])
    path = np.linspace(places[:-1], places[1:], 50).reshape(-1, 2)
    move = np.array(formulas.stride(*step, *slopes.ravel()[[0, 1, 3]], 0.9))
    assert 0.2 < np.linalg.norm(move) < 1.3
    assert np.linalg.norm(path - move, axis=1).min() < 0.005


@pytest.mark.parametrize("kernels", [NUMPY, NUMBA], ids=["numpy", "numba"])
@pytest.mark.parametrize("rounds", [1, 1000])
def test_a_forest_carries_all_the_weight_to_its_ends(kernels, rounds):
    xy = line(np.random.default_rng(0), 500, 1)
    field, weight, everywhere = field_of(xy), np.arange(1.0, 501), np.array([0, 0, 1e9, 1e9])
    z, mass, successor = kernels.loops.grow(
        field.table, field.potential, field.to_nodes(xy), weight, everywhere, 0.9, 0.5, 0.01, rounds
    )
    ends = successor == np.arange(len(z))
    assert (successor >= np.arange(len(z))).all()
    assert np.bincount(successor[~ends], mass[~ends])[500:] == pytest.approx(mass[500:])
    assert mass[ends].sum() == pytest.approx(weight.sum())
    assert (np.abs(field.step(z[ends])).max() < 0.01) == (rounds > 1)


@pytest.fixture
def install(repository, tmp_path):
    """Runs code beside a copy of the core in `tmp_path`, which is also the home folder."""
    leftovers = shutil.ignore_patterns("__pycache__")
    shutil.copytree(repository / "geofilament/core", tmp_path / "core", ignore=leftovers)
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment.update(HOME=str(tmp_path), XDG_CACHE_HOME=str(tmp_path / ".cache"))

    def run(code):
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return run


# Prints the hash of a point by each twin, then how often numba's cache held the loop.
HASH = """
import numpy as np
from core.structures.backends import with_numba, with_numpy
xy, sums, marks = np.full((1, 2), 0.3), np.zeros((1, 8)), np.zeros(1, np.uint64)
with_numba._sum(xy, np.zeros(0), 1.0, np.zeros(1, np.int64), sums, marks)
print(marks[0], with_numpy.accumulate(xy, None, 1.0)[2][0], len(with_numba._sum.stats.cache_hits))
"""


def test_the_cache_is_used_until_a_shared_constant_changes(install, tmp_path):
    first, expected, hits = install(HASH)
    assert (first, hits) == (expected, "0")
    assert install(HASH) == [first, first, "1"]
    source = tmp_path / "core/structures/backends/formulas.py"
    source.write_text(source.read_text("utf-8") + "MIX_B += 1 << 40\n", "utf-8")
    changed, expected, hits = install(HASH)
    assert (changed, hits) == (expected, "0")
    assert changed != first


@pytest.mark.skipif(sys.platform != "linux", reason="The home folder's cache is elsewhere.")
def test_numba_works_with_nowhere_to_write(install, tmp_path):
    # Files in the place of the cache folders stop even root, whom permissions do not.
    (tmp_path / "core/structures/backends/__pycache__").touch()
    (tmp_path / ".cache").touch()
    found, expected, _ = install(HASH)
    assert found == expected
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_numba_works_when_its_cache_does_not_fit(install, tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    found, expected, _ = install(full_disk + HASH)
    assert found == expected
    assert not list(tmp_path.rglob("*.nbc"))
