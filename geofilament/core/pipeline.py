"""The run from end to end: survey, frame, scales, bins, path density, lines, layers."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from .compute.background import Stage, in_background
from .compute.engine import Engine, LocalEngine
from .errors import LimitError
from .finishing import finish
from .maps.given import GivenLines
from .maps.measuring import on_map
from .maps.network import as_drawn
from .maps.offsets import WIDEST, measure_offsets
from .options import Options
from .output import summary
from .output.doubts import doubt
from .output.findings import Findings
from .points import outliers
from .points.crs_info import CrsInfo, Geodesy
from .points.sample import Sample
from .points.scan import Window, check, scan_points
from .points.source import PointSource
from .progress import Callback, Progress
from .projection.select import Projection, outlying_data, select_projection, with_fringe
from .projection.working_crs import widest_bandwidth
from .result import PATHS, Run, staged
from .ridges import network
from .structures import backends
from .structures.graph import Graph
from .tables.kinds import KINDS
from .tiling import limits, rasterize, resolution
from .tiling.binning import BinnedTiles, bin_source
from .tiling.lines import find_network, thin_level_set
from .tiling.min_length import drop_short
from .tiling.mosaic import Grid, Mosaic, make_grid
from .tiling.plan import Plan
from .tiling.resolution import Scales
from .tiling.tiles import make_tiling

READING = "Reading the points"
CHOOSING = "Choosing the scales"
BINNING = "Binning the points"
DRAWING = "Drawing the path density"
FINDING = "Finding the lines"
REFINING = "Refining the lines"
JOINING = "Joining the given lines"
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
    given: GivenLines | None = None,
    search: bool = True,
    progress: Callback | None = None,
    engine: Engine | None = None,
) -> Run:
    """Compute the path density and, if `lines`, the filaments.

    Those are added to any `given` lines. Without `search` they are the given lines alone.
    `progress(fraction, stage)` is called several times a second on this thread; if it returns
    False, Cancelled is raised. Warnings are not issued but collected in the result.
    """
    engine, options = engine or LocalEngine(), options.for_columns(source.columns)
    info = None if source.crs is None else geodesy.describe(source.crs)
    options.check_distances(metres=info is not None)  # before a long read, not after it
    options.check_map(given is not None)
    given = given and given.in_crs(source.crs, geodesy)
    size = max(PATHS, resolution.SAMPLE_SIZE)

    with staged(progress, _shares(options, lines, search)) as stages:
        # With room for the strays, so that the rest is the sample that it would be without them.
        scan = scan_points(source, info, math.ceil(size / (1 - outliers.MAX_SHARE)), engine, stages)
        check(scan, info)

        stages.begin(CHOOSING)
        usable, outlying = scan.counts["usable"], np.zeros((0, 2))
        fit = partial(select_projection, scan.sample, size, source.crs, info, geodesy, options)
        projection = fit(outlying)
        loops = backends.select(options.kernels, usable, options.threads or engine.threads)
        offsets, on_lines, asked = None, outlying, options
        if given is not None:
            frame, xy = projection.frame, scan.sample.head(resolution.SAMPLE_SIZE).xy
            spaces = frame.to_space(xy), frame.to_space(projection.body.xy)
            drawn = as_drawn(frame, given)[0]
            offsets_of = partial(
                measure_offsets, drawn, *spaces, given.name, options, info is not None
            )
            offsets = offsets_of()
            on_lines = xy[offsets.on_lines]
            if not search and options.bandwidth is None:
                asked = options.replace(bandwidth=min(offsets.bandwidth, widest_bandwidth(frame)))
        chosen, doubts = _choose_scales(source, info, asked, projection, engine, stages)
        if offsets is not None and search and offsets.scatter > WIDEST * chosen.bandwidth:
            offsets = offsets_of(chosen.bandwidth)

        stages.begin(BINNING)
        for _ in range(MAX_BINNINGS):
            if len(outlying):
                projection = fit(outlying)
            plan = _make_plan(
                info, options, chosen, projection, np.vstack([outlying, on_lines]), loops
            )
            binned = bin_source(source, plan, usable, engine, stages)
            # A sample can miss a far town. What was left out shows whether it did.
            left_out = binned.strays.sample
            missed = outlying_data(left_out, plan.frame, info, options, chosen.bandwidth)
            if len(missed) == 0:
                break
            outlying = np.concatenate([outlying, missed])
        sample, projection = _kept(scan.sample, projection, plan)
        grid = make_grid(plan, binned.box)
        if problem := limits.too_wide(grid.shape, plan.scales):
            if not lines or options.extent is not None or options.cell_size is not None:
                raise LimitError(problem)  # the raster is what was asked for
            doubts.append(problem)

        stages.begin(DRAWING)
        found, layers = None, None
        if lines:
            surface, found = _draw_and_find(binned, grid, source, search, given is not None, stages)
            if given is not None and offsets is not None:
                stages.begin(JOINING)
                found = on_map(given, offsets, found, binned, stages.tick)
                if step := KINDS[options.kind].measure:
                    found = step(found, source, binned, stages)
            stages.begin(FINISHING)
            found, layers = finish(found, search, source, binned, surface, stages)
            doubts += found.warnings
        else:
            surface = rasterize.path_density(binned, grid, stages)
        if options.extent is not None and not any(surface.cropped({}).blocks()):
            doubts.append(
                f"No path reaches `extent` {options.extent}, so the raster is all 0. It is xmin, "
                "ymin, xmax, ymax in the points' own CRS."
            )

    facts = {
        **summary.summarise(scan, projection, binned),
        **summary.count_features(layers, binned.points),
    }
    facts.update(found.facts if found else {}, kind=options.kind, input=source.origin)
    facts.update(remarks=[*found.remarks, *source.hints] if found else [])
    if (
        layers
        and KINDS[options.kind].starts_from_ridges
        and options.method == "network"
        and not given
    ):
        doubts.append(doubt(layers.filaments, plan.scales, facts) or "")
    message = (
        summary.why_empty(facts, binned, found.too_short)
        if found and not facts["n_filaments"]
        else None
    )
    warnings = [*source.notes, *projection.warnings, *summary.input_warnings(scan, binned), *doubts]
    facts.update(message=message, warnings=list(dict.fromkeys(filter(None, [*warnings, message]))))
    return Run(facts, stages.seconds, source.crs, layers, source, sample, binned, surface, found)


def _shares(options: Options, lines: bool, search: bool) -> dict[str, float]:
    """Roughly each stage's share of the time."""
    shares = {
        READING: 0.4,
        CHOOSING: 0.8 if options.bandwidth is None else 0.2,
        BINNING: 0.4,
        DRAWING: 2,
    }
    kind = KINDS[options.kind]
    more = {
        FINDING: 6 + 4 * options.bootstrap if search and kind.starts_from_ridges else 0.1,
        REFINING: kind.share if search and kind.search else 0,
        JOINING: 0.1 if search else 4,
        FINISHING: 0.3,
    }
    return {**shares, **more} if lines else shares


def _choose_scales(
    source: PointSource,
    info: CrsInfo | None,
    options: Options,
    projection: Projection,
    engine: Engine,
    stages: Progress,
) -> tuple[Scales, list[str]]:
    """The scales, and warnings about them. Raises if they do not go together."""

    def resample(window: Window) -> Sample:
        return scan_points(source, info, resolution.SAMPLE_SIZE, engine, stages, window).sample

    frame, body = projection.frame, projection.body
    chosen = resolution.settle(options, frame, body, info is not None, resample, stages.tick)
    return chosen, limits.check_scales(chosen, widest_bandwidth(frame))


def _make_plan(
    info: CrsInfo | None,
    options: Options,
    chosen: Scales,
    projection: Projection,
    outlying: np.ndarray,
    loops: backends.Backend,
) -> Plan:
    """Raises if the plan cannot succeed. The `outlying` positions are kept, as the body is."""
    frame, body = projection.frame, projection.body
    settings = network.Settings(
        chosen.bandwidth,
        sensitivity=options.sensitivity,
        pattern=chosen.pattern,
        rounded=chosen.rounding > 0,
    )
    space, first = frame.to_space(np.concatenate([body.xy, outlying])), body.head(PATHS)
    tiling = make_tiling(frame, space[: len(body)], body.rate, chosen.bandwidth, settings.halo)
    kept = outliers.kept_area(space, chosen.bandwidth)
    plan = Plan(
        options, info, chosen, settings, tiling, kept, resolution.typical_weight(first), loops
    )
    limits.check_sample(plan, space[: len(first)], first.rate)
    return plan


def _kept(sample: Sample, projection: Projection, plan: Plan) -> tuple[Sample, Projection]:
    """The sample of the points that were binned, and the layout with their distortion."""
    if len(sample) == len(projection.body):
        return sample, projection
    kept = plan.kept.holds(plan.frame.to_space(sample.xy))
    fringe = sample.xy[kept & ~np.isin(sample.key, projection.body.key)]
    return sample.take(kept), with_fringe(projection, fringe)


def _draw_and_find(
    binned: BinnedTiles,
    grid: Grid,
    source: PointSource,
    search: bool,
    for_map: bool,
    stages: Progress,
) -> tuple[Mosaic, Findings]:
    """The path density, and the lines of the run's kind."""
    plan = binned.plan
    if not search:
        return rasterize.path_density(binned, grid, stages), Findings(Graph.empty(), Graph.empty())
    surface, general = _draw_and_follow(binned, grid, stages)
    if refine := KINDS[plan.options.kind].search:
        stages.begin(REFINING)
        found = refine(replace(general, lines_only=for_map), source, binned, stages)
    else:
        found = replace(general, lines=drop_short(plan, general.lines))
    dropped = plan.options.min_length and len(general.lines.edges) and not len(found.lines.edges)
    return surface, replace(found, too_short=found.too_short or bool(dropped))


def _draw_and_follow(binned: BinnedTiles, grid: Grid, stages: Progress) -> tuple[Mosaic, Findings]:
    """The path density, and the lines of the general search."""
    plan = binned.plan
    if not KINDS[plan.options.kind].starts_from_ridges:
        return rasterize.path_density(binned, grid, stages), Findings(Graph.empty(), Graph.empty())
    if plan.options.method == "level-set":
        surface = rasterize.path_density(binned, grid, stages)
        stages.begin(FINDING)
        return surface, Findings(*thin_level_set(binned, surface, stages.tick), unmeasured=("gap",))
    # The search needs no raster and keeps one core busy, so the two go on side by side.
    search: Stage[tuple[Graph, Graph]] = partial(find_network, binned)
    beside = plan.backend.threads > 1 and binned.has_large_tile and binned.shared_out()[1] == 1
    if beside:
        others = replace(plan.backend, threads=plan.backend.threads - 1)
        binned = replace(binned, plan=replace(plan, backend=others))
    with in_background(search) if beside else nullcontext(search) as find:
        surface = rasterize.path_density(binned, grid, stages)
        stages.begin(FINDING)
        return surface, Findings(*find(stages))
