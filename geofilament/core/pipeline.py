"""The run from end to end: survey, frame, scales, bins, path density, lines, layers."""

from __future__ import annotations

import math
from contextlib import nullcontext
from functools import partial

import numpy as np

from . import bandwidth, features, kernels, limits, network, scales, strays, summary, surfaces
from .aside import Stage, aside
from .engine import Engine, LocalEngine
from .errors import LimitError
from .features import Features
from .finding import drop_short, find_network, thin_level_set
from .frames import widest_bandwidth
from .geodesy import CrsInfo, Geodesy
from .ground import Ground, bin_source
from .mosaic import Grid, Mosaic, make_grid
from .options import DISTANCES, Options
from .plan import Plan
from .progress import Callback, Progress
from .projection import Layout, lay_out, outlying_data, with_fringe
from .run import PATHS, Run, staged
from .sample import Sample
from .scales import Scales
from .source import PointSource
from .stitch import Mesh
from .survey import Window, check, take_survey
from .tiles import make_tiling

READING = "Reading the points"
CHOOSING = "Choosing the scales"
BINNING = "Binning the points"
DRAWING = "Drawing the path density"
FINDING = "Finding the lines"
FINISHING = "Measuring the lines"

# Each binning after the first takes back far points that the one before left out, and multiplies
# the radius within which points are kept. A second is rare.
MAX_BINNINGS = 4


def run(
    source: PointSource,
    geodesy: Geodesy,
    options: Options,
    *,
    lines: bool = True,
    progress: Callback | None = None,
    engine: Engine | None = None,
) -> Run:
    """Compute the path density and, if `lines`, the filaments.

    `progress(fraction, stage)` is called several times a second on this thread; if it returns
    False, Cancelled is raised. Warnings are not issued but collected in the result.
    """
    engine = engine or LocalEngine()
    info = None if source.crs is None else geodesy.describe(source.crs)
    for name in DISTANCES:  # before a long read, not after it
        options.distance(name, metres=info is not None)
    size = PATHS if options.bandwidth is not None else max(PATHS, bandwidth.SAMPLE_SIZE)

    with staged(progress, _shares(options, lines)) as stages:
        # With room for the strays, so that the rest is the sample that it would be without them.
        survey = take_survey(source, info, math.ceil(size / (1 - strays.MAX_SHARE)), engine, stages)
        check(survey, info)

        stages.begin(CHOOSING)
        usable, outlying = survey.counts["usable"], np.zeros((0, 2))
        fit = partial(lay_out, survey.sample, size, source.crs, info, geodesy, options)
        layout = fit(outlying)
        loops = kernels.select(options.kernels, usable, options.threads or engine.threads)
        chosen, doubts = _choose_scales(source, info, options, layout, loops, engine, stages)

        stages.begin(BINNING)
        for _ in range(MAX_BINNINGS):
            if len(outlying):
                layout = fit(outlying)
            plan = _make_plan(info, options, chosen, layout, outlying, loops)
            ground = bin_source(source, plan, usable, engine, stages)
            # A sample can miss a far town. What was left out shows whether it did.
            left_out = ground.strays.sample
            missed = outlying_data(left_out, plan.frame, info, options, chosen.bandwidth)
            if len(missed) == 0:
                break
            outlying = np.concatenate([outlying, missed])
        sample, layout = _kept(survey.sample, layout, plan)
        grid = make_grid(plan, ground.box)
        if problem := limits.too_wide(grid.shape, plan.scales):
            if not lines or options.extent is not None or options.cell_size is not None:
                raise LimitError(problem)  # the raster is what was asked for
            doubts.append(problem)

        stages.begin(DRAWING)
        if lines:
            surface, mesh, clusters = _draw_and_find(ground, grid, stages)
            stages.begin(FINISHING)
            found, too_short = _measure(plan, mesh, clusters, surface)
        else:
            surface, found, too_short = surfaces.path_density(ground, grid, stages), None, False
        if options.extent is not None and not any(surface.cropped({}).blocks()):
            doubts.append(
                f"No path reaches `extent` {options.extent}, so the raster is all 0. It is xmin, "
                "ymin, xmax, ymax in the points' own CRS."
            )

    facts = {**summary.summarise(survey, layout, ground), **summary.count_features(found)}
    message = summary.why_empty(facts, ground, too_short) if facts["n_filaments"] == 0 else None
    warnings = [*source.notes, *layout.warnings, *summary.input_warnings(survey, ground), *doubts]
    facts.update(message=message, warnings=list(dict.fromkeys(filter(None, [*warnings, message]))))
    return Run(facts, stages.seconds, source.crs, found, source, sample, ground, surface)


def _shares(options: Options, lines: bool) -> dict[str, float]:
    """Roughly each stage's share of the time."""
    shares = {
        READING: 1,
        CHOOSING: 6 if options.bandwidth is None else 0.2,
        BINNING: 1.5,
        DRAWING: 3,
    }
    return {**shares, FINDING: 3 + options.bootstrap / 4, FINISHING: 0.3} if lines else shares


def _choose_scales(
    source: PointSource,
    info: CrsInfo | None,
    options: Options,
    layout: Layout,
    loops: kernels.Kernels,
    engine: Engine,
    stages: Progress,
) -> tuple[Scales, list[str]]:
    """The scales, and warnings about them. Raises if they do not go together."""

    def resample(window: Window) -> Sample:
        return take_survey(source, info, bandwidth.SAMPLE_SIZE, engine, stages, window).sample

    frame, body = layout.frame, layout.body
    chosen = scales.settle(options, frame, body, info is not None, resample, loops, stages.tick)
    return chosen, limits.check_scales(chosen, widest_bandwidth(frame))


def _make_plan(
    info: CrsInfo | None,
    options: Options,
    chosen: Scales,
    layout: Layout,
    outlying: np.ndarray,
    loops: kernels.Kernels,
) -> Plan:
    """Raises if the plan cannot succeed. The `outlying` positions are kept, as the body is."""
    frame, body = layout.frame, layout.body
    settings = network.Settings(
        chosen.bandwidth,
        sensitivity=options.sensitivity,
        wider=options.bandwidth is None,
        rounded=chosen.rounding > 0,
    )
    space, first = frame.to_space(np.concatenate([body.xy, outlying])), body.head(PATHS)
    tiling = make_tiling(frame, space[: len(first)], chosen.bandwidth, settings.halo)
    kept = strays.kept_ground(space, chosen.bandwidth)
    plan = Plan(options, info, chosen, settings, tiling, kept, scales.typical_weight(first), loops)
    limits.check_sample(plan, space[: len(first)], first.rate)
    return plan


def _kept(sample: Sample, layout: Layout, plan: Plan) -> tuple[Sample, Layout]:
    """The sample of the points that were binned, and the layout with their distortion."""
    if len(sample) == len(layout.body):
        return sample, layout
    kept = plan.kept.holds(plan.frame.to_space(sample.xy))
    fringe = sample.xy[kept & ~np.isin(sample.key, layout.body.key)]
    return sample.take(kept), with_fringe(layout, fringe)


def _draw_and_find(ground: Ground, grid: Grid, stages: Progress) -> tuple[Mosaic, Mesh, Mesh]:
    """The path density, the lines and the clusters."""
    plan = ground.plan
    if plan.options.method == "level-set":
        surface = surfaces.path_density(ground, grid, stages)
        stages.begin(FINDING)
        return surface, *thin_level_set(ground, surface, stages.tick)
    # The search needs no raster and keeps only one core busy, so the two go on side by side.
    search: Stage[tuple[Mesh, Mesh]] = partial(find_network, ground)
    with aside(search) if plan.kernels.threads > 1 else nullcontext(search) as find:
        surface = surfaces.path_density(ground, grid, stages)
        stages.begin(FINDING)
        return surface, *find(stages)


def _measure(plan: Plan, mesh: Mesh, clusters: Mesh, surface: Mosaic) -> tuple[Features, bool]:
    """The layers, and whether `min_length` removed every line."""
    had_lines = len(mesh.edges) > 0
    if min_length := plan.options.distance("min_length", metres=plan.scales.metres):
        mesh = drop_short(plan, mesh, min_length)
    found = features.build(plan.frame, mesh, clusters, surface)
    return found, had_lines and len(mesh.edges) == 0
