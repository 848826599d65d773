"""Nothing is lost: each test does the harm, then compares every byte in the folder."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import geopandas
import numpy as np
import pytest
import rasterio

from geofilament.core.errors import OutputError
from geofilament.io.writing import geopackage
from geofilament.io.writing.staging import write_all
from geofilament.io.writing.targets import Inputs, Target

NONE = Inputs()


def text_job(path, text="new"):
    return Target(path), lambda staged: staged.write_text(text)


@contextmanager
def disk_with_room_for(size):
    """Writes beyond `size` bytes of any file fail in the kernel, as they do on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's own complaints
@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb", ".parquet", ".tif"])
def test_a_disk_that_fills_at_any_point(
    tmp_path, vector_jobs, raster_job, raster_of, contents, suffix
):
    def jobs(folder, size):
        folder.mkdir(exist_ok=True)
        if suffix == ".tif":
            array = np.random.default_rng(1).random((size, size))
            return [raster_job(folder / "out.tif", raster_of(array))]
        return vector_jobs(folder / f"out{suffix}", count=size)

    write_all(jobs(tmp_path / "roomy", 300), False, NONE)
    needed = max(map(len, contents(tmp_path / "roomy").values()))
    write_all(jobs(tmp_path / "full", 2), False, NONE)
    before, larger = contents(tmp_path / "full"), jobs(tmp_path / "full", 300)
    for room in [*np.linspace(0, needed - 100, 9, dtype=int), needed - 5]:
        with pytest.raises(OutputError, match="Cannot write"), disk_with_room_for(room):
            write_all(larger, True, NONE)
        assert contents(tmp_path / "full") == before


def test_a_disk_that_fills_while_a_geopackage_grows(tmp_path, vector_jobs, contents):
    path = tmp_path / "out.gpkg"
    write_all([*vector_jobs(path, count=3000), text_job(tmp_path / "a", "old")], False, NONE)
    before = contents(tmp_path)
    jobs = [*vector_jobs(path, count=300, name="more"), text_job(tmp_path / "a")]
    with pytest.raises(OutputError, match=r"out.gpkg"), disk_with_room_for(path.stat().st_size):
        write_all(jobs, True, NONE)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError, ZeroDivisionError])
def test_a_failure_in_the_second_output(tmp_path, vector_jobs, contents, suffix, failure):
    def fail(staged):
        staged.write_text("half")
        raise failure

    write_all(vector_jobs(tmp_path / f"out{suffix}"), False, NONE)
    before = contents(tmp_path)
    jobs = [*vector_jobs(tmp_path / f"out{suffix}", count=9), (Target(tmp_path / "b"), fail)]
    with pytest.raises(OutputError if failure is OSError else failure):
        write_all(jobs, True, NONE)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("has_links", [True, False])
def test_any_rename_that_fails_takes_back_the_others(
    tmp_path, vector_jobs, contents, monkeypatch, has_links
):
    """On Windows a file that another program has open cannot be replaced."""
    write_all([*vector_jobs(tmp_path / "out.shp"), text_job(tmp_path / "a", "old")], False, NONE)
    before = contents(tmp_path)
    jobs = [text_job(tmp_path / "a"), text_job(tmp_path / "b")]
    jobs += vector_jobs(tmp_path / "out.shp", count=9, kinds=["filaments"])
    replace, calls = os.replace, []

    def refuse(*_):
        raise PermissionError(13, "In use")

    def replace_but_one(*paths):
        calls.append(paths)
        (refuse if len(calls) == failing else replace)(*paths)

    monkeypatch.setattr(os, "replace", replace_but_one)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    for failing in range(1, 13):  # noqa: B007  (two files, and five parts out and five in)
        calls.clear()
        with pytest.raises(OutputError, match="In use"):
            write_all(jobs, True, NONE)
        assert contents(tmp_path) == before


def test_ctrl_c_while_names_change_waits_for_all(tmp_path, vector_jobs, monkeypatch):
    merge = geopackage.merge

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        merge(*arguments)

    write_all(vector_jobs(tmp_path / "out.gpkg"), False, NONE)
    monkeypatch.setattr(geopackage, "merge", interrupted)
    jobs = [*vector_jobs(tmp_path / "out.gpkg", count=9), text_job(tmp_path / "a")]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_all(jobs, True, NONE)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert sorted(os.listdir(tmp_path)) == ["a", "out.gpkg"]
    assert len(geopandas.read_file(tmp_path / "out.gpkg", layer="nodes")) == 9


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    def write(staged):
        staged.write_text("ours")
        (tmp_path / "a").write_text("theirs")

    with pytest.raises(OutputError, match="exists"):
        write_all([(Target(tmp_path / "a"), write)], False, NONE)
    assert (tmp_path / "a").read_text() == "theirs"


def test_a_table_that_shares_a_shapefiles_name_is_kept(tmp_path, write_vectors):
    (tmp_path / "out.dbf").write_text("addresses")
    with pytest.raises(OutputError, match=r"out.dbf' exists"):
        write_vectors(tmp_path / "out.shp")


def test_the_input_is_kept_under_any_name(tmp_path):
    (tmp_path / "points").write_text("points")
    (tmp_path / "link").symlink_to(tmp_path / "points")
    with pytest.raises(OutputError, match="is the input"):
        write_all([text_job(tmp_path / "link")], True, Inputs((tmp_path / "points",)))


def test_a_link_and_the_mode_of_its_file_stay(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "a").chmod(0o640)
    (tmp_path / "link").symlink_to(tmp_path / "a")
    write_all([text_job(tmp_path / "link")], True, NONE)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "a").read_text() == "new"
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o640


def test_writing_works_off_the_main_thread(tmp_path, raster_job, raster_of):
    job = raster_job(tmp_path / "d.tif", raster_of(np.ones((2, 3))))
    with ThreadPoolExecutor() as pool:
        pool.submit(write_all, [job], False, NONE).result()
    with rasterio.open(tmp_path / "d.tif") as image:
        assert image.read(1).sum() == 6


def test_drafts_are_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file keeps the access list that it inherited from that folder."""
    (tmp_path / "usual").mkdir()
    modes = []

    def write(staged):
        staged.write_text("new")
        modes.append(staged.parent.stat().st_mode)

    write_all([(Target(tmp_path / "a"), write)], False, NONE)
    assert modes == [(tmp_path / "usual").stat().st_mode]
