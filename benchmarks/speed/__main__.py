"""Time geofilament beside its peers on the same points. Run it on a quiet machine.

    python -m benchmarks.speed                             everything
    python -m benchmarks.speed ratios --no-slow-peers      one part, without QGIS, R and sconce
    python -m benchmarks.speed --points 20000              a trial at a fiftieth of the size

Tables go to standard output and to out/speed/. docs/speed.md says what each figure includes.
"""

from __future__ import annotations

import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import psutil

from .. import report
from .contenders import Contenders
from .inputs import POINTS_AT_SCALE_1, Roads
from .timing import LIMIT, Timing

MIB, GIB = 2**20, 2**30
RIDGE_FINDERS = {"sconce": "sconce-scms", "kdr": "ks::kdr"}
SLOW_PEERS = ("heatmap_and_grass", "plugin", *RIDGE_FINDERS)


class Bench:
    """Runs each measurement once, however many tables show it. `n` is the central size."""

    def __init__(self, contenders: Contenders, n: int, slow_peers: bool) -> None:
        self.n = n
        self._contenders, self._slow_peers = contenders, slow_peers
        self._done: dict[str, Timing] = {}

    def __call__(self, name: str, *arguments, **options) -> Timing:
        if name in SLOW_PEERS and not self._slow_peers:
            return Timing(note="not run")
        key = f"{name} {arguments} {options}"
        if key not in self._done:
            self._done[key] = getattr(self._contenders, name)(*arguments, **options)
            print(f"  {key}: {_time(self._done[key])}", file=sys.stderr, flush=True)
        return self._done[key]


def _time(timing: Timing) -> str:
    return timing.note if timing.seconds is None else f"{timing.seconds:.3g} s"


def _figures(timing: Timing) -> dict[str, str]:
    return {
        "Time": _time(timing),
        "Peak, MiB": "" if timing.peak is None else f"{timing.peak / MIB:,.0f}",
        "Added, MiB": "" if timing.added is None else f"{timing.added / MIB:,.0f}",
        "F1": "" if timing.f1 is None else f"{timing.f1:.3f}",
    }


def _sizes(bench: Bench) -> list[int]:
    return [bench.n // 100, bench.n // 10, bench.n, bench.n * 10]


def peers(bench: Bench) -> list[dict]:
    rows = []
    for title, name, options in [
        ("geofilament", "ours", {}),
        ("geofilament, automatic bandwidth", "ours", {"bandwidth": None}),
        ("geofilament, numpy kernels", "ours", {"kernels": "numpy"}),
        ("KDEpy + skeleton", "kdepy", {}),
        ("QGIS Heatmap + GRASS", "heatmap_and_grass", {}),
    ]:
        for n in _sizes(bench):
            timing = bench(name, Roads(n), **options)
            rows.append({"Contender": title, "Points": f"{n:,}", **_figures(timing)})
            if timing.seconds is None:
                break
            # QGIS takes linear time, so ten times the points would pass the limit.
            if name in SLOW_PEERS and timing.seconds > LIMIT / 5:
                rows.append({"Contender": title, "Points": "more", "Time": "not run"})
                break
    # The ridge finders take quadratic time. From a tenth of the starts they finish, with gaps.
    few = Roads(bench.n // 100)
    for name, title in RIDGE_FINDERS.items():
        for starts in (few.n, few.n // 10):
            figures = _figures(bench(name, few, starts))
            rows.append(
                {"Contender": f"{title}, {starts:,} starts", "Points": f"{few.n:,}", **figures}
            )
    return rows


def stages(bench: Bench) -> list[dict]:
    runs = [(n, "numba", {}) for n in _sizes(bench)] + [
        (bench.n, "automatic bandwidth", {"bandwidth": None}),
        (bench.n, "numpy kernels", {"kernels": "numpy"}),
        (bench.n, "one thread", {"threads": 1}),
    ]
    rows = []
    for n, title, options in runs:
        timing = bench("ours", Roads(n), **options)
        spent = {stage: f"{seconds:.3f}" for stage, seconds in timing.stages.items()}
        rows.append({"Points": f"{n:,}", "Run": title, "Total": _time(timing), **spent})
    return rows


def _ratio(title: str, top: Timing, bottom: Timing) -> dict:
    if top.timed_out and bottom.seconds:
        ratio = f"over {LIMIT / bottom.seconds:.0f}"
    elif top.seconds is None or bottom.seconds is None:
        ratio = top.note or bottom.note
    else:
        ratio = f"{top.seconds / bottom.seconds:.2f}"
    return {"Measure": title, "Ratio": ratio, "Times": f"{_time(top)} ÷ {_time(bottom)}"}


def _stage_alone(timing: Timing, stage: str) -> Timing:
    if timing.seconds is None and not timing.stages:
        return timing
    return Timing(timing.stages[stage])


def ratios(bench: Bench) -> list[dict]:
    roads = Roads(bench.n)
    given, plain = bench("ours", roads), bench("ours", roads, bandwidth=None)
    kdepy, recipe = bench("kdepy", roads), bench("heatmap_and_grass", roads)
    one = bench("ours", roads, bandwidth=None, threads=1)
    return [
        _ratio("No options ÷ KDEpy + skeleton", plain, kdepy),
        _ratio("Bandwidth given ÷ KDEpy + skeleton", given, kdepy),
        _ratio("QGIS Heatmap + GRASS ÷ no options", recipe, plain),
        _ratio(
            "Plugin, no options ÷ QGIS Heatmap alone",
            bench("plugin", roads, None),
            _stage_alone(recipe, "Heatmap"),
        ),
        _ratio("numpy ÷ numba kernels", bench("ours", roads, kernels="numpy"), given),
        _ratio("One thread ÷ two, no options", one, plain),
        _ratio("10× the points", bench("ours", Roads(10 * bench.n)), given),
        _ratio("10× the area", bench("ours", Roads(bench.n, copies=10)), given),
    ]


def real(bench: Bench) -> list[dict]:
    options = {"kinds": True, "kernels": "numpy"}
    now, then = (bench("real_sets", released=old, **options) for old in (False, True))
    return [_ratio("All real sets with their kinds, numpy kernels ÷ the same in 0.2.0", now, then)]


def kinds(bench: Bench) -> list[dict]:
    rows = []
    for title, name, options in [
        ("Porto, no options", "roads_porto", {}),
        ("Porto, with tracks", "roads_porto", {"kinds": True}),
        ("Porto, `measure` with tracks", "roads_porto", {"kinds": True, "measure": True}),
        ("Austin, no options", "roads_austin", {}),
        ("Austin, with tracks", "roads_austin", {"kinds": True}),
        ("Ridgecrest, no options", "faults_ridgecrest", {}),
        ("Ridgecrest, with depths", "faults_ridgecrest", {"kinds": True}),
    ]:
        one, two = (bench("real_sets", name, threads=n, **options) for n in (1, 2))
        gain = _ratio("", one, two)["Ratio"]
        peak = _figures(two)["Peak, MiB"]
        rows.append({"Run": title, "Time": _time(two), "Peak, MiB": peak, "One thread ÷ two": gain})
    return rows


def start_up(bench: Bench) -> list[dict]:
    title = "Whole command on a sample ÷ importing geopandas and rasterio and reading it"
    return [_ratio(title, bench("on_sample", True), bench("on_sample", False))]


def commands(bench: Bench) -> list[dict]:
    roads = Roads(bench.n)
    bench("ours", roads)  # Fills numba's cache.
    runs = {
        "`import geofilament`": bench("python", "-c", "import geofilament"),
        "`geofilament --help`": bench("python", "-m", "geofilament", "--help"),
        "Sample layer, first use": bench("demo"),
        f"{roads.n:,} points, GeoPackage, first use": bench("command", roads, ".gpkg", False),
        f"{roads.n:,} points, GeoPackage": bench("command", roads, ".gpkg"),
        f"{roads.n:,} points, GeoPackage, `--snapped`": bench("snapped", roads),
        f"{roads.n:,} points, CSV": bench("command", roads, ".csv"),
        f"{roads.n:,} points, plugin": bench("plugin", roads),
        f"{roads.n:,} points, plugin, automatic bandwidth": bench("plugin", roads, None),
    }
    rows = [{"Run": title, **_figures(timing)} for title, timing in runs.items()]
    return [{key: row[key] for key in row if key != "Added, MiB"} for row in rows]


def apart(bench: Bench) -> list[dict]:
    n, diagonal = min(bench.n, POINTS_AT_SCALE_1), (430e3 / 2**0.5,) * 2
    return [
        {"Run": title, **_figures(bench("ours", Roads(n, copies, diagonal), bandwidth=None))}
        for title, copies in [(f"One scene of {n:,} points", 1), ("Two, 430 km apart", 2)]
    ]


PARTS = {
    "ratios": ("Ratios", ratios),
    "real": ("Beside version 0.2.0", real),
    "kinds": ("Tracks, depths and given lines", kinds),
    "peers": ("Beside the peers", peers),
    "stages": ("Seconds by stage", stages),
    "commands": ("Whole commands", commands),
    "start": ("Start-up", start_up),
    "apart": ("Empty ground", apart),
}


def machine() -> str:
    cpuinfo, processor = Path("/proc/cpuinfo"), platform.processor()
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / GIB:.0f} GiB; "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}.\n"
    )


def main() -> None:
    parser = report.parser(__doc__, PARTS, Path("out/speed"))
    parser.add_argument("--points", type=int, default=1_000_000, help="the central size")
    parser.add_argument("--no-slow-peers", dest="slow_peers", action="store_false")
    args = parser.parse_args()
    report.publish(machine(), args.out / "machine.md")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Contenders(Path(folder)), args.points, args.slow_peers)
        for part in args.parts or PARTS:
            title, measure = PARTS[part]
            report.publish(report.table(title, measure(bench)), args.out / f"{part}.md")


if __name__ == "__main__":
    main()
