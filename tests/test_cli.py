import contextlib
import json
import os
import shlex
import signal
import struct
import subprocess
import sys

import geopandas
import pyogrio
import pytest
import rasterio

import geofilament
from benchmarks.score import score_files
from geofilament._cli import main

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.fixture
def run(street, tmp_path, monkeypatch, capfd, repository):
    """Runs a command line in a folder with in.gpkg. Returns the status, output and errors."""
    street.to_file(tmp_path / "in.gpkg", layer="fixes", VERSION="1.2")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(repository))
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())


def test_it_says_what_it_chose_and_wrote(run):
    status, out, err = run("extract in.gpkg -o out.gpkg --density d.tif")
    assert (status, err) == (0, "")
    lines = geopandas.read_file("out.gpkg", layer="filaments")
    assert lines.length.sum() == pytest.approx(1000, rel=0.1)
    assert "(automatic)" in out
    assert f"Wrote out.gpkg: filaments ({len(lines)}), nodes" in out
    assert "Wrote d.tif" in out


def test_json_is_all_that_is_printed_and_lists_every_output(run):
    status, out, _ = run(
        "extract in.gpkg -o out.fgb --density d.tif --kernel-density k.tif --plot p.png --json "
        "--paths --level-set 0.8 --bootstrap 3 --seed 5 --bandwidth 0.015km --weight speed"
    )
    summary = json.loads(out)
    assert (status, summary["bandwidth"], summary["seed"], summary["weighted"]) == (0, 15, 5, True)
    assert {output["path"] for output in summary["outputs"]} | {"in.gpkg"} == set(os.listdir())
    for output in summary["outputs"][:5]:
        assert len(geopandas.read_file(output["path"])) == output["features"] > 0
    assert set(geopandas.read_file("out_level_set.fgb")["quantile"]) == {0.8}
    with rasterio.open("d.tif") as paths, rasterio.open("k.tif") as kernel:
        assert (paths.units, kernel.units) == (("1/metre",), ("1/metre^2",))


def test_density_writes_only_the_raster(run, street):
    line = "density in.gpkg -o d.tif --bandwidth 15 --extent 500000 4999900 500500 5000100 -q"
    assert run(line) == (0, "", "")
    box = (500_000, 4_999_900, 500_500, 5_000_100)
    expected = geofilament.path_density(street, bandwidth=15, extent=box).to_array()
    with rasterio.open("d.tif") as image:
        assert (image.read(1) == expected).all()
    assert sorted(os.listdir()) == ["d.qml", "d.tif", "in.gpkg"]


def test_warnings_name_flags_and_survive_quiet(run):
    status, out, err = run("extract in.gpkg -o out.gpkg --bandwidth 15 --min-length 5km --quiet")
    assert (status, out) == (0, "")
    assert err.startswith("geofilament: warning: No filaments found")
    assert "--min-length" in err


def test_the_input_geopackage_can_take_the_results_again_and_again(run, street):
    line = "extract in.gpkg -o in.gpkg --bandwidth 15"
    assert run(line)[0] == 0
    assert "already has the layers 'filaments', 'nodes'. Use --overwrite" in run(line)[2]
    assert run(f"{line} --overwrite")[0] == run(f"{line} --output-layer again")[0] == 0
    assert "--output-layer" in run(f"{line} --output-layer fixes --overwrite")[2]
    assert geopandas.read_file("in.gpkg", layer="fixes").geometry.equals(street.geometry)
    assert {"filaments", "again", "again_nodes"} < set(pyogrio.list_layers("in.gpkg")[:, 0])


def test_results_in_the_input_folder_are_not_read_as_points(run):
    line = "extract . -o out.gpkg --bandwidth 15 --overwrite --json"
    first, second = (json.loads(run(line)[1]) for _ in range(2))
    assert first["n_rows"] == second["n_rows"] == 800
    assert second["warnings"] == ["Results of earlier runs were left out: 'out.gpkg'."]
    assert "results of an earlier run" in run("density out.gpkg -o d.tif")[2]
    assert run("density out.gpkg -o d.tif --layer nodes --bandwidth 15")[0] == 0


def test_the_prj_file_of_a_table_is_not_lost_to_a_shapefile(run, street, tmp_path):
    street.get_coordinates().to_csv("table.csv", index=False)
    (tmp_path / "table.prj").write_text(street.crs.to_wkt())
    status, _, err = run("extract table.csv -o table.shp --bandwidth 15 --overwrite")
    assert (status, "table.prj' is the input" in err) == (1, True)


@pytest.mark.parametrize(
    ("line", "status", "says"),
    [
        ("", 2, "geofilament --help"),
        ("in.gpkg -o out.gpkg", 2, "extract"),
        ("in.gpkg -o z.gpkg", 2, "geofilament extract in.gpkg -o z.gpkg"),
        ("-o z.gpkg in.gpkg", 2, "geofilament extract -o z.gpkg in.gpkg"),
        ("extrcat in.gpkg -o z.gpkg", 2, "but 'extract' is"),
        ("extract in.gpkg -o a.TIF", 1, "--density 'a.TIF'"),
        ("extract in.gpkg -o a.png", 1, "--plot 'a.png'"),
        ("extract in.gpkg -o out.gpkg --bandwidth auto", 2, "Leave it out to have it chosen"),
        ("extract in.gpkg -o out.gpkg --cell-size auto", 2, "Leave it out to have it chosen"),
        ("extract in.gpkg", 2, "--output"),
        ("extract in.gpkg -o out.gpkg --bandwith 5", 2, "but --bandwidth is"),
        ("extract in.gpkg -o out.gpkg --bandwidth 2 km", 2, "2km"),
        ("density in.gpkg -o d.tif --sensitivity 2", 2, "of 'geofilament density'. See"),
        ("extract in.gpkg -o out.gpkg --bandwidth 0", 2, "--bandwidth"),
        ("extract in.gpkg -o out.gpkg --bandwidth nan", 2, "--bandwidth"),
        ("extract in.gpkg -o out.gpkg --path-bandwidth 3parsecs", 2, "--path-bandwidth"),
        ("extract in.gpkg -o out.gpkg --trim 1.5", 2, "--trim"),
        ("extract in.gpkg -o out.gpkg --method magic", 2, "level-set"),
        ("extract in.gpkg -o out.gpkg --level-set 90", 2, "--level-set"),
        ("extract in.gpkg -o out.gpkg --bootstrap -1", 2, "--bootstrap"),
        ("extract in.gpkg -o out.gpkg --extent 1 2 3", 2, "--extent"),
        ("extract in.gpkg -o out.gpkg --crs EPSG:0", 2, "--crs"),
        ("extract in.gpkg -o out.gpkg --working-crs EPSG:4326", 2, "--working-crs"),
        ("extract in.gpkg -o out.gpkg --weight nope", 1, "speed"),
        ("extract in.gpkg -o out.gpkg --layer nope", 1, "fixes"),
        ("extract in.gpkg -o out.gpkg --bandwidth 15 --cell-size 1mm", 1, "--cell-size"),
        ("extract nope.gpkg -o out.gpkg", 1, "nope.gpkg"),
        ("extract in.gpkg -o ''", 1, ".gpkg"),
        ("extract in.gpkg -o 'two\nlines'", 1, ".gpkg"),
        (f"extract in.gpkg -o {'x' * 300}.gpkg", 1, "too long"),
        ("extract in.gpkg -o no/out.gpkg", 1, "no folder"),
        ("extract in.gpkg -o in.gpkg/out.gpkg", 1, "no folder"),
        ("extract in.gpkg -o out.gpkg --density d.png", 1, ".tif"),
        ("extract in.gpkg -o out.gpkg --plot p.doc", 1, ".png"),
        ("extract in.gpkg -o out.gpkg --density d.tif --kernel-density ./d.tif", 1, "Two outputs"),
        ("extract in.gpkg -o out.shp --output-layer roads", 1, "--output-layer"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(run, line, status, says):
    found, out, err = run(line)
    assert (found, out, len(err.splitlines())) == (status, "", 1)
    assert err.startswith("geofilament: error: ")
    assert says in err
    assert "`" not in err
    assert os.listdir() == ["in.gpkg"]


def test_outputs_are_checked_before_the_points_are_read(run, tmp_path):
    (tmp_path / "broken.gpkg").write_text("no points")
    (tmp_path / "folder.tif").mkdir()
    (tmp_path / "d.tif").write_text("mine")
    assert "'d.tif' exists" in run("extract broken.gpkg -o out.gpkg --density d.tif")[2]
    assert "is a folder" in run("density broken.gpkg -o folder.tif --overwrite")[2]


def test_a_plot_without_matplotlib_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "geofilament._plots", raising=False)
    monkeypatch.delitem(vars(geofilament), "_plots", raising=False)
    status, _, err = run("extract in.gpkg -o out.gpkg --plot p.png")
    assert (status, "pip install matplotlib" in err) == (2, True)


def test_help_and_version(run):
    status, out, _ = run("extract --help")
    assert (status, "examples:" in out) == (0, True)
    assert run("--version")[1] == f"geofilament {geofilament.__version__}\n"


def test_a_scheduler_gives_the_local_result(run):
    from distributed import Client, LocalCluster

    line = "extract in.gpkg --bandwidth 15 --paths --json"
    local = json.loads(run(f"{line} -o a.gpkg")[1])
    small = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "scheduler_port": 0}
    private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(**small, **private) as cluster, Client(cluster, set_as_default=False) as it:
        spread = json.loads(run(f"{line} -o b.gpkg --scheduler {cluster.scheduler_address}")[1])
        assert sum(it.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert spread["length_m"] == pytest.approx(local["length_m"])


@posix_only
def test_a_terminal_gets_a_progress_bar_beside_the_json(run):
    import fcntl
    import pty
    import termios

    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [sys.executable, "-m", "geofilament", "extract", "in.gpkg", "-o", "o.gpkg", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as stream:
            while more := stream.read(4096):
                shown += more
        assert json.load(process.stdout)["n_points"] == 800
    assert b"Finding the lines" in shown
    assert b"% |" in shown


# The real command, which stops on entering one function to let the test send its signal there.
PAUSED = """
import importlib, sys
from geofilament._cli import main
module, function, skip, *arguments = sys.argv[1:]
module, calls = importlib.import_module("geofilament." + module), []
original = getattr(module, function)
def pause(*values, **options):
    calls.append(1)
    if len(calls) > int(skip):
        print("paused", flush=True)
        sys.stdin.read()
    return original(*values, **options)
setattr(module, function, pause)
sys.exit(main(arguments))
"""
COMPUTING = "core.pipeline run 0"
SECOND_OUTPUT = "io.writing.geotiff _mark_overviews 0"
HALF_MERGED = "io.writing.geopackage _copy_layer 1"


@posix_only
@pytest.mark.parametrize(
    ("where", "name"),
    [
        (COMPUTING, "SIGINT"),
        (SECOND_OUTPUT, "SIGINT"),
        (SECOND_OUTPUT, "SIGTERM"),
        (SECOND_OUTPUT, "SIGKILL"),
        (HALF_MERGED, "SIGKILL"),
    ],
)
def test_a_signal_leaves_earlier_results_whole(run, tmp_path, contents, gdal, where, name):
    number = getattr(signal, name)
    line = "extract in.gpkg -o in.gpkg --layer fixes --overwrite"
    line += " --density d.tif" * (where != HALF_MERGED)
    assert run(f"{line} --bandwidth 15")[0] == 0
    before = contents(tmp_path)

    command = [sys.executable, "-c", PAUSED, *f"{where} {line} --bandwidth 20".split()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)

    def as_in_a_terminal():  # a shell starts its background jobs deaf to Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, **pipes, text=True, preexec_fn=as_in_a_terminal) as process:
        assert process.stdout.readline() == "paused\n"
        process.send_signal(number)
        status, err = process.wait(60), process.stderr.read()

    after = contents(tmp_path)
    assert {file: after[file] for file in before} == before
    if name == "SIGKILL":
        assert status == -number
        assert all(file.startswith((".geofilament-", "in.gpkg-")) for file in after.keys() - before)
        assert "Bandwidth 15 m" in gdal("ogrinfo", "-ro", "-so", "in.gpkg", "filaments")
        assert run(f"{line} --bandwidth 20")[0] == 0
    else:
        assert (status, len(err.splitlines())) == (128 + number, 1)
        assert after == before


def test_chicago_roads(real_data, run):
    folder = real_data / "roads_chicago"
    points = shlex.quote(str(folder / "points.gpkg"))
    _, out, _ = run(f"extract {points} -o out.gpkg --density out.tif --bandwidth 12 --json")
    assert json.loads(out)["kernels"] == "numba"
    assert score_files("out.gpkg", str(folder / "truth.gpkg"), 15, "filaments")["f1"] >= 0.85


@pytest.mark.parametrize(
    ("held", "output"),
    [
        ("a.shp", "sd/res.shp"),
        ("a.shp", "sd/res.gpkg"),
        ("a.geojson", "sd/below/res.geojson"),
        ("a.gpkg", "sd/res.fgb"),
    ],
)
def test_an_output_may_not_spoil_the_input_folder(run, street, tmp_path, contents, held, output):
    (tmp_path / "sd" / "below").mkdir(parents=True)
    street.to_file(f"sd/{held}")
    before = contents(tmp_path)
    status, _, err = run(f"extract sd -o {output} --bandwidth 15")
    assert (status, "Write it outside that folder" in err) == (1, True)
    with pytest.raises(geofilament.OutputError, match="read as input next time"):
        geofilament.extract("sd", bandwidth=15).to_file(output)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("pattern", "output"),
    [("*.shp", "res.shp"), ("*_nodes.shp", "res.shp"), ("**/*.shp", "below/res.shp")],
)
def test_an_output_may_not_match_the_input_pattern(run, street, tmp_path, pattern, output):
    (tmp_path / "below").mkdir()
    street.to_file("a_nodes.shp")
    status, _, err = run(f"extract '{pattern}' -o {output} --bandwidth 15")
    assert (status, "matches the input pattern" in err) == (1, True)
    with pytest.raises(geofilament.OutputError, match="read as input next time"):
        geofilament.extract(pattern, bandwidth=15).to_file(output)
    assert list(tmp_path.rglob("res*")) == []
    assert run(f"extract '{pattern}' -o res.fgb --bandwidth 15 -q") == (0, "", "")


def test_a_raster_gets_a_style_but_the_users_own_stays(run, street, tmp_path):
    line, style = "density in.gpkg -o d.tif --overwrite --bandwidth", tmp_path / "d.qml"
    assert "Wrote d.qml: style" in run(f"{line} 15")[1]
    first = style.read_text()
    geofilament.path_density(street, bandwidth=30).to_file("d.tif", overwrite=True)
    assert "singlebandpseudocolor" in style.read_text() != first
    style.write_text("<qgis>mine</qgis>")
    assert "d.qml" not in run(f"{line} 15")[1]
    assert style.read_text() == "<qgis>mine</qgis>"


def test_outputs_that_the_input_folder_passes_over_are_allowed(run, street, tmp_path):
    (tmp_path / "sd" / "_out").mkdir(parents=True)
    street.to_file("sd/a.shp")
    line = "extract sd -o sd/_out/res.shp --density sd/d.tif --bandwidth 15 --overwrite -q"
    assert run(line) == (0, "", "")
    status, _, warning = run(line)
    assert status == 0
    assert "_out' was left out" in warning
