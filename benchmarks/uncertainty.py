"""Measure the bootstrap on the synthetic scenes, and draw its bands.

    python -m benchmarks.uncertainty [band] [stability] [--only river] [--seeds 3] [--resamples 30]

Tables go to standard output and, with the pictures, to out/uncertainty/.
"""

from __future__ import annotations

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from . import cases, report, scenes
from .accuracy import SCENES
from .cases import Case

# Default settings give few false lines, so stability is also measured at this sensitivity.
EAGER = 2.0


def coverage(result, case: Case) -> tuple[float, float]:
    """The share inside the band of all the true length, and of the true length that was found."""
    truth, inside = shapely.union_all(case.truth), result.uncertainty.union_all()
    found = truth.intersection(result.filaments.buffer(case.tolerance).union_all())
    return tuple(
        part.intersection(inside).length / part.length if part.length else 0.0
        for part in (truth, found)
    )


def is_true(result, case: Case) -> np.ndarray:
    """Which filaments lie within the tolerance of a true line for at least half their length."""
    lines = result.filaments.geometry.to_numpy()
    corridor = shapely.union_all(case.truth).buffer(case.tolerance)
    return shapely.length(shapely.intersection(lines, corridor)) >= shapely.length(lines) / 2


def band(args: argparse.Namespace, name: str) -> dict[str, str]:
    figures = []
    for seed in range(args.first_seed, args.first_seed + args.seeds):
        case, seconds = cases.load(name, seed), []
        for resamples in (0, 0, args.resamples):  # The first run only warms up.
            start = time.process_time()
            result = case.extract(bootstrap=resamples, threads=1)
            seconds.append(time.process_time() - start)
        lines = result.filaments
        error = np.average(lines["error_m"], weights=lines["length_m"]) if len(lines) else np.nan
        cost = (seconds[2] - seconds[1]) / args.resamples / seconds[1]
        figures.append((*coverage(result, case), error, cost))
        if seed == args.first_seed:
            rings = shapely.get_rings(shapely.get_parts(result.uncertainty.geometry.to_numpy()))
            report.draw(case, {f"{name}: outline of the band": rings}, args.out / f"{name}.png")
    covered, of_found, error, cost = np.array(figures).T
    return {
        "True length in the band": f"{covered.mean():.0%}",
        "Worst seed": f"{covered.min():.0%}",
        "Of the length found": f"{of_found.mean():.0%}",
        "Half-width, m": f"{error.mean():.1f}",
        "Half-width ÷ scatter": f"{error.mean() / scenes.make(name, 1).sigma:.2f}",
        "One resample ÷ one run": f"{np.median(cost):.2f}",
    }


def stability(args: argparse.Namespace, name: str) -> dict[str, str]:
    row = {}
    for sensitivity in (1.0, EAGER):
        found = []
        for seed in range(args.first_seed, args.first_seed + args.seeds):
            case = cases.load(name, seed)
            result = case.extract(bootstrap=args.resamples, sensitivity=sensitivity, threads=1)
            found.append(result.filaments[["stability"]].assign(true=is_true(result, case)))
        lines = pd.concat(found)
        for kind, wanted in [("True", True), ("False", False)]:
            values = lines["stability"][lines["true"] == wanted]
            text = f"{values.mean():.2f} ({len(values)})" if len(values) else "none"
            row[f"{kind}, sensitivity {sensitivity:g}"] = text
    return row


PARTS = {
    "band": ("The 90 % band", band, SCENES),
    "stability": ("Mean stability (number of lines)", stability, list(scenes.SCENES)),
}


def main() -> None:
    parser = report.parser(__doc__, PARTS, Path("out/uncertainty"))
    parser.add_argument("--only", nargs="+", choices=scenes.SCENES, default=scenes.SCENES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--resamples", type=int, default=30)
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    for part in args.parts or PARTS:
        title, measure, names = PARTS[part]
        names = [name for name in names if name in args.only]
        if names:
            rows = report.rows(partial(measure, args), names, args.processes)
            report.publish(report.table(title, rows), args.out / f"{part}.md")


if __name__ == "__main__":
    main()
