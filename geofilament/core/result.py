"""A finished run, and what can still be made from its bins and its raster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .along.network import Network
from .along.trips import Trips, trips
from .compute.memory import available_bytes, format_bytes
from .errors import LimitError, OptionError
from .level_set import cells as levelset
from .level_set import contours
from .maps.offsets import ON_LINE
from .options import Options, check, check_whole
from .output import polygons
from .output.ascent_paths import paths_layer
from .output.features import NetworkLayers
from .output.findings import Findings
from .output.schema import Layer, make_layer
from .output.snapping import Groups, Snapper
from .output.summary import raster_tags
from .output.tally import Tally, count_along
from .points.sample import Sample
from .points.scan import scan_points
from .points.source import PointSource
from .progress import Callback, Progress
from .projection.working_crs import Frame, Globe
from .ridges.measures import BAND
from .structures.raster import Raster
from .tables.kinds import KINDS
from .tiling import rasterize
from .tiling.binning import BinnedTiles
from .tiling.limits import too_wide
from .tiling.mosaic import Mosaic

# Paths in the layer unless more are asked for. More only blacken a map.
PATHS = 20_000
# A path takes a few kilobytes while it is traced; a million take a few GiB.
MAX_PATHS = 1_000_000
# Bytes that a row takes while it is snapped or matched, before any of its own columns.
ROW_BYTES = 400
# Cells by which the outline of a level set may move when it is put into the input CRS.
_OUTLINE_TOLERANCE = 0.01


def check_room(rows: int, what: str) -> None:
    """Raise if a layer cannot be made of so many rows. A run streams them, but a layer cannot."""
    if rows * ROW_BYTES > (room := available_bytes()):
        raise LimitError(
            f"A layer of {what} from {rows:,} rows needs over {format_bytes(rows * ROW_BYTES)} of "
            f"memory, and {format_bytes(room)} is left. Take a part of the rows at a time: "
            "`Result.snap` and `measure` put any points on the same lines."
        )


@contextmanager
def staged(callback: Callback | None, shares: dict[str, float]) -> Iterator[Progress]:
    """Progress through some stages, with lack of memory turned into advice."""
    progress = Progress(callback, shares)
    try:
        progress.begin(next(iter(shares)))
        yield progress
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "can't start new thread" not in str(error):
            raise
        raise LimitError(
            "Memory ran out. Give a larger `bandwidth` or `cell_size`, or fewer `threads`; a run "
            "on the defaults needs 1 to 2 GiB beyond the points."
        ) from error
    progress.finish()


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Layers are in the input CRS and rasters in the working CRS.

    `seconds` is the time that each stage took. The layers are None if no lines were asked for.
    """

    summary: dict[str, Any]
    seconds: dict[str, float]
    crs: str | None
    _features: NetworkLayers | None
    _source: PointSource
    _sample: Sample
    _binned: BinnedTiles
    _surface: Mosaic
    _found: Findings | None
    _made: dict[str, Raster] = field(default_factory=dict)

    @property
    def bandwidth(self) -> float:
        return self._binned.plan.scales.bandwidth

    @property
    def path_bandwidth(self) -> float:
        return self._binned.plan.scales.path_bandwidth

    @property
    def cell_size(self) -> float:
        return self._binned.plan.scales.cell_size

    @property
    def frame(self) -> Frame:
        return self._binned.plan.frame

    @property
    def options(self) -> Options:
        return self._binned.plan.options

    @property
    def working_crs(self) -> str | None:
        return self._binned.plan.frame.crs

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def message(self) -> str | None:
        """Why there are no filaments, if there are none. It is also the last warning."""
        message: str | None = self.summary["message"]
        return message

    @property
    def filaments(self) -> Layer | None:
        return None if self._features is None else self._features.filaments

    @property
    def nodes(self) -> Layer | None:
        return None if self._features is None else self._features.nodes

    @property
    def uncertainty(self) -> Layer | None:
        """Overlapping convex pieces of each filament's band, after a bootstrap."""
        return None if self._features is None else self._features.uncertainty

    @property
    def layers(self) -> dict[str, Layer]:
        """All the layers that the run has, with those of its kind, by name."""
        found = [*(self._features or ()), *(self._found.layers if self._found else ())]
        return {layer.name: layer for layer in found if layer is not None}

    @property
    def groups(self) -> Groups | None:
        """What ties points to lines by more than their distance, such as fault planes."""
        return None if self._found is None else self._found.groups

    def snapper(self, filaments: Layer | None = None, nodes: Layer | None = None) -> Snapper:
        """What ties points to the run's filaments, or to an edited set of them."""
        if self._features is None or self._found is None:
            raise OptionError("A run for the path density alone has no lines to snap to.")
        lines = self._features.filaments if filaments is None else filaments
        frame = self._binned.plan.frame
        nodes = self._features.nodes if nodes is None else nodes
        return Snapper(frame, lines, nodes, self.groups, self.bandwidth, self._found.reach)

    def network(self, filaments: Layer | None = None) -> Network:
        """The run's filaments, or an edited set of them, to travel on."""
        return Network(
            self._binned.plan.frame, self.layers["filaments"] if filaments is None else filaments
        )

    def tally(self, edited: tuple[Layer, Layer] | None, progress: Callback | None) -> Tally:
        """The points along the run's lines, or along `edited` filaments with their nodes."""
        with staged(progress, {"Counting the points": 1}) as stages:
            points, snapper = self._binned.projected(self._source), self.snapper(*edited or ())
            return count_along(points, snapper, self.bandwidth, stages)

    def trips(
        self,
        steps: bool,
        progress: Callback | None = None,
        source: PointSource | None = None,
        edited: tuple[Layer, Layer] | None = None,
    ) -> Trips:
        """The routes of the run's tracks on its lines, or on `edited` filaments with their nodes.

        `source` has the same rows on this machine, if the run's are on a cluster.
        """
        check_room(self.summary["n_rows"], "trips")
        lines, nodes = edited or (self.layers["filaments"], self.layers["nodes"])
        reach = None
        if KINDS[self.summary["kind"]].vehicles and self._found:
            if isinstance(self._binned.plan.frame, Globe):
                raise LimitError("Trips on roads need one map projection. Run each region apart.")
            width = float(np.median(np.append(self.layers["filaments"].fields["width_m"], 0)))
            reach = self._found.reach or ON_LINE / BAND * width or self.bandwidth
        with staged(progress, {"Following the tracks": 1}) as stages:
            network, snapper = self.network(lines), self.snapper(lines, nodes)
            return trips(network, snapper, source or self._source, reach, steps, stages.tick)

    @property
    def sample(self) -> np.ndarray:
        """Up to PATHS of the points, without the strays, in the input CRS."""
        return self._sample.head(PATHS).in_row_order().xy

    @property
    def density(self) -> Raster:
        """The path density. Raises LimitError if the points lie too far apart for one raster."""
        self._check_width()
        return self._surface.cropped(raster_tags(self.summary, "path density", 1))

    def density_at(self, xy: np.ndarray) -> np.ndarray:
        """The path density at places in the working CRS."""
        return self._surface.values_at(xy)

    def kernel_density(self, progress: Callback | None = None) -> Raster:
        """The plain kernel density on the same grid, for comparison."""
        self._check_width()
        if "kernel" not in self._made:
            with staged(progress, {"Drawing the kernel density": 1}) as stages:
                surface = rasterize.kernel_density(self._binned, self._surface.grid, stages)
            self._made["kernel"] = surface.cropped(raster_tags(self.summary, "kernel density", 2))
        return self._made["kernel"]

    def paths(
        self, trim: int | None = None, limit: int = PATHS, progress: Callback | None = None
    ) -> Layer:
        """The ascent paths of the distinct positions, or of a sample of `limit` of them.

        They come in the order of the input. A path that crosses the antimeridian is two features
        with one id, and one that does not move is left out. `trim` defaults to the run's.
        """
        binned = self._binned
        trim = binned.plan.options.trim if trim is None else check("trim", trim)
        limit = check_whole(limit, "limit", 1, MAX_PATHS)
        with staged(progress, {"Sampling the points": 1, "Tracing the paths": 4}) as stages:
            sample = self._sample
            if limit > len(sample) and sample.rate < 1:
                sample = scan_points(
                    self._source, binned.plan.info, limit, binned.engine, stages
                ).sample
            stages.begin("Tracing the paths")
            return paths_layer(binned, sample.head(limit).in_row_order(), trim, stages)

    def level_set(self, quantile: float | None = None, progress: Callback | None = None) -> Layer:
        """Polygons round the cells whose path density exceeds a quantile of those above 0."""
        plan, raster = self._binned.plan, self._surface.whole()
        quantile = plan.options.quantile if quantile is None else check("quantile", quantile)
        frame = plan.frame
        with staged(progress, {"Outlining the level set": 1}) as stages:
            level = levelset.level(raster, quantile, stages.tick, isinstance(frame, Globe))
            xy, *found = contours.polygons(raster, level, stages.tick)
            offsets = found[0], found[1]
            # A world raster already ends at the antimeridian.
            on_world_grid = isinstance(frame, Globe) and frame.source.is_lonlat
            if not (frame.as_is or (on_world_grid and raster.bounds[0] == -180)):
                space, tolerance = frame.grid_to_space(xy), _OUTLINE_TOLERANCE * self.cell_size
                xy, offsets, _ = polygons.to_input(frame, space, offsets, tolerance)
        ones = np.ones(len(offsets[1]) - 1)
        fields = {"id": np.cumsum(ones), "quantile": quantile * ones, "level": level * ones}
        return make_layer("level_set", xy, offsets, fields)

    def _check_width(self) -> None:
        if problem := too_wide(self._surface.grid.shape, self._binned.plan.scales):
            raise LimitError(problem)
