"""Score geofilament, given no options, against known lines, and draw each case.

    python -m benchmarks.accuracy                                everything
    python -m benchmarks.accuracy real shapes --baselines        some parts, geofilament alone
    python -m benchmarks.accuracy --only river ring --seeds 3    some cases

Tables go to standard output and, with the pictures, to out/accuracy/. The real sets are read from
the folder that GEOFILAMENT_REAL_DATA names, and are left out without it.

For each case, a baseline gets the setting that scores the best mean F1 against the truth.
"""

from __future__ import annotations

import argparse
import hashlib
import itertools
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from . import cases, heatmap, report, scenes, score, shapes
from .cases import Case

SCENES = ["pentagon", "pentagon_noisy", "roads", "river", "faults", "web"]
WITHOUT_LINES = ["noise", *shapes.WITHOUT_LINES, "clusters", "swarms"]

# Bandwidths, in tolerances, by shares of the points that the threshold leaves out.
HEAT_MAP_SETTINGS = list(itertools.product([0.5, 0.8, 1.2], [0.003, 0.02, 0.06, 0.12, 0.25, 0.45]))
LEVEL_SET_QUANTILES = [0.5, 0.7, 0.9]
BASELINES = ["heat-map", "level-set"]

# Times the usual number of points, and the seeds that are run so.
DENSE_SCALE, DENSE_SEEDS = 30, 3


def lines_of(result) -> np.ndarray:
    return result.filaments.geometry.to_numpy()


def mean_scores(scores: Sequence[dict[str, float]], second: str = "routes") -> tuple[float, float]:
    """Mean F1, and the mean of a second figure."""
    return tuple(float(np.mean([s[key] for s in scores])) for key in ("f1", second))


def second_figure(name: str) -> str:
    """Real faults need not connect, but must run the right way."""
    return "bearing" if name.startswith("faults_") else "routes"


def steadiness(case: Case, lines: np.ndarray, bandwidth: float) -> float:
    """F1, within 1.5 bandwidths, between the lines and those of nine tenths of the points."""
    most = np.random.default_rng(0).random(len(case.xy)) < 0.9
    again = lines_of(replace(case, xy=case.xy[most]).extract(threads=1))
    return score.score(again, lines, 1.5 * bandwidth, None, case.lonlat, quick=True)["f1"]


def _pair(figures: Sequence[float], digits: int = 2) -> str:
    return " / ".join(f"{figure:.{digits}f}" for figure in figures)


def _best(find: Callable, settings: Sequence, runs: list[Case]) -> tuple[object, list[dict]]:
    """Return the setting with the best mean F1, and its scores."""

    def mean_f1(setting: object) -> float:
        return np.mean([case.score(find(case, setting), quick=True)["f1"] for case in runs])

    best = max(settings, key=mean_f1)
    return best, [case.score(find(case, best)) for case in runs]


def _heat_map(case: Case, setting: Sequence[float]) -> np.ndarray:
    tolerance = np.degrees(case.tolerance / score.EARTH_RADIUS) if case.lonlat else case.tolerance
    return heatmap.lines(case.xy, setting[0] * tolerance, setting[1])


def _best_heat_map(runs: list[Case], folder: Path) -> tuple[object, list[dict]]:
    """As `_best`, but kept on disk until the points or the code that it depends on change."""
    digest = hashlib.sha256(repr(HEAT_MAP_SETTINGS).encode())
    for module in (heatmap, score, cases):
        digest.update(Path(module.__file__).read_bytes())
    for case in runs:
        digest.update(case.xy.tobytes() + b"".join(shapely.to_wkb(case.truth)))
    path = folder / f"{digest.hexdigest()[:16]}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(_best(_heat_map, HEAT_MAP_SETTINGS, runs)))
    return tuple(json.loads(path.read_text()))


def _seeds(args: argparse.Namespace, count: int) -> range:
    return range(args.first_seed, args.first_seed + count)


def _extract(args: argparse.Namespace, case: Case, **options):
    return case.extract(threads=1 if args.processes > 1 else None, **options)


def with_lines(args: argparse.Namespace, name: str) -> dict[str, object]:
    """One row of scores beside the baselines, and a picture of the first seed."""
    runs = [
        cases.load(name, seed) for seed in _seeds(args, 1 if cases.is_real(name) else args.seeds)
    ]
    bandwidths, found = [], []
    for case in runs:
        result = _extract(args, case)
        bandwidths.append(result.bandwidth)
        found.append(lines_of(result))
    panels = {f"{name}: geofilament, bandwidth {bandwidths[0]:,.1f}": found[0]}
    row: dict[str, object] = {
        "Bandwidth": f"{np.median(bandwidths):,.1f}",
        "Lines": f"{np.median([len(lines) for lines in found]):g}",
    }
    if runs[0].tolerance is not None:
        scores = [case.score(lines) for case, lines in zip(runs, found)]
        second = second_figure(name)
        row["geofilament"] = _pair(mean_scores(scores, second), 3)
        if len(runs) > 1:
            row["Lowest F1"] = f"{min(s['f1'] for s in scores):.3f}"
        if name in cases.REAL:
            row["Steadiness"] = f"{steadiness(runs[0], found[0], bandwidths[0]):.2f}"
        chosen = {id(case): bandwidth for case, bandwidth in zip(runs, bandwidths)}

        def level_set(case: Case, quantile: float) -> np.ndarray:
            options = {"quantile": quantile, "bandwidth": chosen[id(case)]}
            return lines_of(_extract(args, case, method="level-set", **options))

        for baseline in args.baselines:
            if baseline == "heat-map":
                title, find = "Heat map, best of 18", _heat_map
                setting, scores = _best_heat_map(runs, args.out / "cache")
            else:
                title, find = "Level set, best of 3", level_set
                setting, scores = _best(level_set, LEVEL_SET_QUANTILES, runs)
            row[title] = _pair(mean_scores(scores, second), 3)
            panels[f"{title}: {setting}"] = find(runs[0], setting)
    report.draw(runs[0], panels, args.out / f"{name}.png")
    return row


def without_lines(args: argparse.Namespace, name: str) -> dict[str, object]:
    """How many runs give no line, and a picture of the run that gives the most."""
    seeds = _seeds(args, args.seeds * (3 if name == "clusters" else 10))
    found, clusters = [], []
    for seed in seeds:
        result = _extract(args, cases.load(name, seed))
        found.append(lines_of(result))
        clusters.append((result.nodes["kind"] == "cluster").sum())
    counts = np.array([len(lines) for lines in found])
    worst = int(counts.argmax())
    panels = {f"{name}, seed {seeds[worst]}": found[worst]}
    report.draw(cases.load(name, seeds[worst]), panels, args.out / f"{name}.png")
    return {
        "Runs with no line": f"{(counts == 0).sum()} of {len(seeds)}",
        "Clusters reported, mean": f"{np.mean(clusters):.1f}",
    }


def dense(args: argparse.Namespace, name: str) -> dict[str, object]:
    """Scores with the usual points and with many more, on the same seeds and so the same lines."""
    row, figures = {}, []
    for scale in (1, DENSE_SCALE):
        runs = [
            cases.load(name, seed, scale) for seed in _seeds(args, min(args.seeds, DENSE_SEEDS))
        ]
        found = [lines_of(_extract(args, case)) for case in runs]
        if name in SCENES:
            figures.append(mean_scores([case.score(lines) for case, lines in zip(runs, found)]))
            row[f"Scale {scale}"] = _pair(figures[-1], 3)
        else:
            figures.append([sum(len(lines) == 0 for lines in found)])
            row[f"Scale {scale}"] = f"no line in {figures[-1][0]} of {len(runs)}"
    report.draw(runs[0], {f"{name}, scale {scale}": found[0]}, args.out / f"{name}_dense.png")
    row["Worse"] = "yes" if np.less(*np.round(figures[::-1], 3)).any() else ""
    return row


PARTS = {
    "scenes": ("Synthetic scenes (F1 / routes)", with_lines, SCENES),
    "real": ("Real sets (F1 / routes; for faults, F1 / bearing)", with_lines, cases.DENSE),
    "sparse": ("Sparse real sets (F1 / routes)", with_lines, cases.SPARSE),
    "shapes": ("Synthetic shapes (F1 / routes)", with_lines, list(shapes.WITH_LINES)),
    "empty": ("Synthetic scenes with no line", without_lines, WITHOUT_LINES),
    "dense": ("More points (F1 / routes)", dense, list(scenes.SCENES)),
}


def main(argv: Sequence[str] | None = None) -> None:
    parser = report.parser(__doc__, PARTS, Path("out/accuracy"))
    every_case = [*scenes.SCENES, *shapes.SHAPES, *cases.DENSE, *cases.SPARSE]
    parser.add_argument("--only", nargs="+", choices=every_case, default=every_case, metavar="CASE")
    parser.add_argument("--seeds", type=int, default=10, help="noise gets ten times as many")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--baselines", nargs="*", choices=BASELINES, default=BASELINES)
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args(argv)
    for part in args.parts or PARTS:
        title, measure, names = PARTS[part]
        names = [name for name in names if name in args.only]
        if part in ("real", "sparse") and names and cases.real_folder() is None:
            print(f"## {title}\n\nNot run: GEOFILAMENT_REAL_DATA is not set.\n")
        elif names:
            rows = report.rows(partial(measure, args), names, args.processes)
            report.publish(report.table(title, rows), args.out / f"{part}.md")


if __name__ == "__main__":
    main()
