"""Switch off each stage of the search in turn, and print what changes.

    python -m benchmarks.ablation [search] [roads] [rivers] [faults] [--only STAGE ...]

Each row has the change in the mean scores, so a stage that earns its place shows a fall, or more
false lines. The real sets are read from GEOFILAMENT_REAL_DATA, and are left out without it.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from geofilament.core.tiling.mosaic import Mosaic

from . import accuracy, cases, report, shapes


def unchanged(first, *_, **__):
    return first


def nowhere(*arguments, **_):
    """A mask of False, as long as the last argument."""
    return np.zeros(len(arguments[-1]), dtype=bool)


def no_raster(binned, grid, _):
    """The lines do not depend on the path density, so it is not drawn."""
    return Mosaic(grid, binned.plan.frame.crs, {})


# Each stage is off while the name, under geofilament.core, has the value beside it.
STAGES = {
    "search": {
        "rows bound the bandwidth": ("ridges.alignment.Alignment.bandwidth", lambda _: None),
        "finer for sharp lines": ("ridges.bandwidth.SHARP", 1e-9),
        "finer for faint lines": ("ridges.bandwidth.DISCOUNT", 0),
        "finer for crowded lines": ("ridges.bandwidth.CROWDED_SHARE", 0),
        "wider for spilling clumps": ("ridges.bandwidth.SPILLING", math.inf),
        "round heaps": ("ridges.heaps.share_in_heaps", lambda *_: 0),
        "discount": ("ridges.pattern.DISCOUNT", 0),
        "edge of the survey": ("ridges.border.INNER", 1e30),
        "steep edges": ("ridges.border.TAIL", 1e30),
        "strays are no faint lines": ("ridges.alignment.Alignment.shows_faint_lines", unchanged),
        "cost of turning": ("ridges.evidence.TURN_COST", 0),
        "crest must carry on": ("ridges.evidence.LEEWAY", 1e9),
        "lenient first round": ("ridges.search.LENIENT", 1),
        "rungs": ("ridges.prune._without_rungs", unchanged),
        "ends": ("ridges.ends.place", unchanged),
        "overlaps": ("ridges.ends.without_overlaps", unchanged),
        "forks": ("ridges.junctions.merge_forks", unchanged),
        "fit": ("ridges.fit.fit", unchanged),
        "last bridges": ("ridges.gaps.bridge", unchanged),
        "bridges to junctions": ("ridges.gaps.TO_JUNCTION", 1),
        "longer bridges for sparse lines": ("ridges.gaps.CHANCE_GAP", 0),
        "wide lines": ("ridges.network._with_wide_lines", unchanged),
    },
    "roads": {
        "added streets": ("tracks.mending.add_ways", unchanged),
        "own fixes": ("tracks.adding.with_own_fixes", lambda _, z, *__: ~nowhere(z)),
        "lines of the points alone": ("tracks.refine.restore", unchanged),
        "scatter": ("tracks.scatter.FLANK_SHARE", 1e9),
        "cold starts": ("tracks.refine.without_cold_starts", unchanged),
        "pruning": ("tracks.mending.prune", unchanged),
        "fit": ("tracks.mending.fit", unchanged),
    },
    "rivers": {
        "ends": ("rivers.refine.trim_ends", unchanged),
        "one line a channel": ("rivers.refine.single_channels", unchanged),
        "banks": ("rivers.channels.part_banks", unchanged),
        "lakes": ("rivers.refine.cross_lakes", unchanged),
        "joining": ("rivers.joining.Joining.join", lambda _, graph: graph),
        "centring": ("rivers.refine.centre", unchanged),
    },
    "faults": {
        "swarms count as two": ("faults.fault_map.without_swarms", unchanged),
        "elongation": ("faults.fault_map.ELONGATION", 0),
        "one sure strand": ("faults.fault_map.SURE", 1e-9),
    },
}
SEEDS = (1, 2, 3)


def groups_of(part: str) -> dict[str, list[tuple[str, int]]]:
    """Names and seeds of the cases, by the column that they are averaged in."""
    real = [name for name in cases.DENSE if cases.REAL[name]] if cases.real_folder() else []
    empty = [(name, seed) for name in accuracy.WITHOUT_LINES for seed in SEEDS]
    if part != "search":
        own = {"Real": [(name, 1) for name in real if name[:5] == part[:5]]}
        return {**own, "False lines": empty} if part == "faults" else own
    return {
        "Real": [(name, 1) for name in real],
        "Sparse": [(name, 1) for name in cases.SPARSE if real],
        "Scenes": [(name, seed) for name in accuracy.SCENES for seed in SEEDS],
        "Shapes": [(name, 1) for name in shapes.WITH_LINES],
        "False lines": empty,
    }


@mock.patch("geofilament.core.tiling.rasterize.path_density", no_raster)
def _scores(part: str, stages: list[str | None], name: str, seed: int) -> list[tuple[float, float]]:
    """For each stage, F1 and the second figure; with no true lines, those found and their km."""
    warnings.simplefilter("ignore")
    case, rows = cases.load(name, seed), []
    options = {} if part == "search" else {"kind": part, **case.columns.get(part, {})}

    @cache
    def scored(lines: tuple) -> tuple[float, float]:
        return accuracy.mean_scores([case.score(np.array(lines))], accuracy.second_figure(name))

    for stage in stages:
        target, value = STAGES[part].get(stage, (None, None))
        with mock.patch(f"geofilament.core.{target}", value) if target else nullcontext():
            lines = case.extract(threads=1, **options).filaments
        found = len(lines) > 0, lines["length_m"].sum() / 1000
        rows.append(scored(tuple(lines.geometry)) if len(case.truth) else found)
    return rows


def ablate(part: str, args: argparse.Namespace) -> list[dict[str, object]]:
    stages = [None, *(stage for stage in STAGES[part] if not args.only or stage in args.only)]
    rows: list[dict[str, object]] = [{"Switched off": stage or "nothing"} for stage in stages]
    with ProcessPoolExecutor(args.processes, multiprocessing.get_context("spawn")) as pool:
        for column, runs in groups_of(part).items():
            jobs = [pool.submit(_scores, part, stages, *run) for run in runs]
            means = np.mean([job.result() for job in jobs], axis=0) if jobs else []
            for row, mean, stage in zip(rows, means, stages):
                form = "{:+.3f} / {:+.3f}" if stage else "{:.3f} / {:.3f}"
                row[column] = form.format(*(mean - means[0] * bool(stage)))
    return rows


def main(argv: list[str] | None = None) -> None:
    parser = report.parser(__doc__, STAGES, Path("out/ablation"))
    parser.add_argument("--only", nargs="+", metavar="STAGE")
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args(argv)
    for part in args.parts or STAGES:
        title = f"{part.capitalize()} (F1 / routes or bearing; false lines: share of runs / km)"
        report.publish(report.table(title, ablate(part, args)), args.out / f"{part}.md")


if __name__ == "__main__":
    main()
