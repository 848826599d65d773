"""A result's layers as GeoDataFrames, kept in step when the filaments are replaced."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from operator import is_not
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas
import shapely
from geopandas import GeoDataFrame

from .. import __version__
from ..core.along.edits import relink
from ..core.along.network import Places, check_matrix
from ..core.errors import GeofilamentWarning, InputError
from ..core.maps.given import kept_columns
from ..core.output.csv_text import write_distances
from ..core.output.schema import Layer, make_layer
from ..core.progress import Callback, no_tick
from ..core.report import page
from ..core.result import Run, check_room, staged
from ..core.units import plural
from ..io import open_points
from ..io.writing.frames import numbers, to_frame, to_layer
from .snap import snap
from .trips import trips_frame

# A vertex that has moved by under this share of its coordinates was only reprojected.
_UNMOVED = 1e-9


class Given(NamedTuple):
    """What a run was made from."""

    points: Any
    reading: Mapping[str, Any]
    """The options with which `open_points` reads them."""
    columns: pandas.DataFrame | None = None
    """Those of the given lines."""
    command: str = ""
    """What repeats the run."""


class LayerSet:
    """A run's filaments, nodes, bands and planes."""

    def __init__(self, run: Run, given: Given) -> None:
        self.run, self.given = run, given
        self._frames = {name: to_frame(layer, run.crs) for name, layer in run.layers.items()}
        if given.columns is not None:
            self._frames["filaments"] = _with_columns(self._frames["filaments"], given.columns)
        # What each of the run's filaments refers to, by its id.
        links = pandas.DataFrame(self._frames.get("filaments"))
        names = ["id", "from_node", "to_node", "plane", "geometry"]
        self._links = links.reindex(columns=names).set_index("id")
        # Rows that went with the filaments that were dropped, and come back with them.
        self._unused: dict[str, GeoDataFrame] = {}
        self._followed, self._relinked = self._links["geometry"].to_numpy().copy(), False

    @property
    def frames(self) -> Mapping[str, GeoDataFrame]:
        """The layers by kind, in the order in which they are written."""
        filaments = self._frames.get("filaments")
        if filaments is not None and "id" in filaments:
            shapes = filaments.geometry.to_numpy()
            if len(shapes) != len(self._followed) or any(map(is_not, shapes, self._followed)):
                self._follow(filaments)  # rows were dropped or edited in place
        return self._frames

    def in_run_crs(self, kind: str) -> GeoDataFrame:
        """A layer, which its user may have reprojected. It is empty if the run has none."""
        frame = self.frames.get(kind)
        if frame is None:
            return GeoDataFrame(geometry=[])
        return frame if frame.crs is None or self.run.crs is None else frame.to_crs(self.run.crs)

    def replace(self, kind: str, frame: Any) -> None:
        """Take the user's filaments or nodes."""
        if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name not in frame:
            raise InputError(
                f"`{kind}` must be a GeoDataFrame with a geometry, such as some rows of "
                f"result.{kind}, not a {type(frame).__name__}."
            )
        if "id" not in frame:
            raise InputError(f"`{kind}` need the column 'id', which ties the layers together.")
        if (frame.crs is None) != (self.run.crs is None):
            raise InputError(
                f"The points have {'no' if self.run.crs is None else 'a'} CRS, and these {kind} "
                "differ in that. Give `crs` to `extract`, and keep the layer's own."
            )
        if kind == "filaments":
            frame = frame.copy() if self._is_reshaped(frame) else frame  # its fields will change
            self._follow(frame)
        self._frames[kind] = frame

    def snap(self, points: Any, reading: Mapping[str, Any]) -> GeoDataFrame:
        """Points, by default the run's own, tied to the filaments as they are now."""
        if points is None:
            check_room(self.run.summary["n_rows"], "snapped points")
            points, reading = self.given.points, {**self.given.reading, **reading}
        snapped = snap(self.run.snapper(*self._for_core()), self.run, points, reading)
        if "planes" in self.frames and "plane" in snapped:
            kept = snapped["plane"].isin(self.frames["planes"]["id"])
            snapped["plane"] = snapped["plane"].where(kept)
        return self._as_filaments_are(snapped)

    def trips(self, steps: bool, progress: Callback | None = None) -> GeoDataFrame:
        """The routes of the run's tracks on the filaments as they are now."""
        points, reading = self.given[:2]
        check_room(self.run.summary["n_rows"], "trips")
        points = points.compute() if hasattr(points, "npartitions") else points
        source = open_points(points, **reading)
        found = self.run.trips(steps, progress, source, self._for_core())
        return self._as_filaments_are(trips_frame(found, source, points, reading))

    def distances(self, a: Any, b: Any) -> pandas.DataFrame:
        """Between snapped rows or other points. `a` is by default the run's own, and `b` is `a`."""
        network = self.run.network(self._for_core()[0])
        if a is None and b is None:  # before they are read
            check_matrix(*[self.run.summary["n_rows"]] * 2)

        def placed(rows: Any) -> tuple[Places, pandas.Index]:
            if not (isinstance(rows, pandas.DataFrame) and {"filament", "along_m"} <= {*rows}):
                rows = self.snap(rows, {})
            return network.places(numbers(rows, "filament"), numbers(rows, "along_m")), rows.index

        start, index = placed(a)
        end, columns = (start, index) if b is None else placed(b)
        return pandas.DataFrame(network.distances(start, end, no_tick), index, columns, copy=False)

    def extra(
        self, kind: str, progress: Callback | None = None, quantile: float | None = None
    ) -> GeoDataFrame:
        """One of the layers that are made only on request."""
        run = self.run
        if kind == "snapped":
            with staged(progress, {"Snapping the points": 1}):
                return self.snap(None, {})
        if kind in ("trips", "steps"):
            return self.trips(kind == "steps", progress)
        made = (
            run.paths(progress=progress) if kind == "paths" else run.level_set(quantile, progress)
        )
        return to_frame(made, run.crs)

    def report_writer(
        self, spell: Callable[[str], str] = str, progress: Callback | None = None
    ) -> Callable[[Path], None]:
        """What writes the report on the filaments as they are now."""
        lines = self.frames.get("filaments")
        edited = lines is not None and (self._relinked or len(lines) != len(self._links))
        origin = page.Origin(__version__, self.given.command, spell)
        return page.writer(self.run, origin, self._for_core() if edited else None, progress)

    def distances_writer(self) -> Callable[[Path], None]:
        """What writes the distances between the run's points, whose rows are numbered from 1."""
        table = self.distances(None, None).to_numpy()
        return partial(write_distances, table, range(1, len(table) + 1))

    def _as_filaments_are(self, frame: GeoDataFrame) -> GeoDataFrame:
        crs = self.frames["filaments"].crs
        return frame if crs is None or crs == frame.crs else frame.to_crs(crs)

    def _for_core(self) -> tuple[Layer, Layer]:
        """The filaments and nodes as they are now. Rows with no geometry are left out."""
        lines, nodes = self.in_run_crs("filaments"), self.in_run_crs("nodes")
        lines = lines[shapely.length(lines.geometry.to_numpy()) > 0]
        if not (lines.geom_type == "LineString").all():
            raise InputError(
                "`along_m` needs one LineString a filament. Part the others with "
                "`filaments.explode()`, and give each its own id."
            )
        ids = numbers(lines, "id")
        if "id" in lines and (np.isnan(ids).any() or lines["id"].duplicated().any()):
            raise InputError(
                "Each filament needs a number of its own as 'id', for rows to refer to."
            )
        lost = [name for name in ("from_node", "to_node") if name not in lines]
        lines = lines.assign(**{name: numbers(self._links.reindex(ids), name) for name in lost})
        return to_layer("filaments", lines), to_layer("nodes", nodes[nodes.geom_type == "Point"])

    def _relink(self, filaments: GeoDataFrame) -> None:
        """Make the nodes anew, and the filaments' fields that depend on their shapes."""
        run, drawn = self.run, shapely.length(filaments.geometry.to_numpy()) > 0
        lines = filaments[drawn].to_crs(run.crs) if run.crs else filaments[drawn]
        edited, old = run.network(to_layer("filaments", lines)), run.layers["nodes"]
        fields, xy, own = relink(edited, run.network(), old, run.bandwidth, run.crs is not None)
        for name, values in fields.items():
            column = pandas.Series(values, np.flatnonzero(drawn)).reindex(range(len(drawn)))
            filaments[name] = column.to_numpy()
        nodes, clusters = (
            to_frame(make_layer("nodes", xy, (), own), run.crs),
            to_frame(old, run.crs),
        )
        nodes = pandas.concat([nodes, clusters[clusters["kind"] == "cluster"]]).sort_values("id")
        self._frames["nodes"], self._unused["nodes"] = nodes.reset_index(drop=True), nodes[:0]
        if "outlet_m" in own:
            lost = np.isin(fields["to_node"], own["id"][np.isnan(own["outlet_m"])])
            never = self._links.index[np.isnan(old.fields["outlet_m"])[self._links["to_node"] - 1]]
            if count := int(np.count_nonzero(lost & ~lines["id"].isin(never))):
                message = (
                    f"No outlet_m for {plural(count, 'edited line')}, from which no way leads to "
                    "an outlet. If a line ends on the side of another, `measure` joins the two."
                )
                warnings.warn(message, GeofilamentWarning, stacklevel=5)

    def _is_reshaped(self, filaments: GeoDataFrame) -> bool:
        """Whether all are single lines, and some not those that the run gave their ids."""
        both = self.run.crs and filaments.crs  # older pandas drops the CRS when a row is added
        now = (filaments.to_crs(self.run.crs) if both else filaments).geometry.to_numpy()
        before = self._links["geometry"].reindex(numbers(filaments, "id")).to_numpy()
        drawn = shapely.length(now) > 0
        now, before = now[drawn], np.where(pandas.isna(before), None, before)[drawn]
        if not len(now) or (shapely.get_type_id(now) != shapely.GeometryType.LINESTRING).any():
            return False
        near = _UNMOVED * max(np.abs(shapely.total_bounds(now)).max(), 100)
        return self._relinked or not shapely.equals_exact(now, before, near).all()

    def _follow(self, filaments: GeoDataFrame) -> None:
        """Leave in the other layers what belongs to these filaments, in their CRS."""
        self._followed = filaments.geometry.to_numpy().copy()
        if reshaped := self._is_reshaped(filaments):
            self._relinked = True
            self._relink(filaments)
        ids, first = numbers(filaments, "id"), self._links

        def field(name: str) -> np.ndarray:
            return numbers(filaments if name in filaments else first.reindex(ids), name)

        ends = np.concatenate([field("from_node"), field("to_node")])
        used = np.concatenate([numbers(first, "from_node"), numbers(first, "to_node")])
        self._drop("nodes", np.setdiff1d(used[: 0 if reshaped else None], ends))
        self._drop("uncertainty", np.setdiff1d(first.index, ids))
        self._drop("planes", np.setdiff1d(numbers(first, "plane"), field("plane")))
        for kind, frame in self._frames.items():
            if kind != "filaments" and frame.crs and filaments.crs and frame.crs != filaments.crs:
                self._frames[kind] = frame.to_crs(filaments.crs)

        nodes = self._frames["nodes"]
        degree = pandas.Series(ends).value_counts().reindex(numbers(nodes, "id"), fill_value=0)
        if "degree" in nodes and "kind" in nodes:
            changed = (numbers(nodes, "degree") != degree) & (degree > 0)
            changed = changed.to_numpy() & nodes["kind"].isin(["end", "junction"]).to_numpy()
            nodes["kind"] = nodes["kind"].mask(changed, np.where(degree == 1, "end", "junction"))
        if "degree" in nodes:
            nodes["degree"] = degree.to_numpy()

    def _drop(self, kind: str, ids: np.ndarray) -> None:
        if kind not in self._frames:
            return
        rows = self._frames[kind]
        if len(unused := self._unused.get(kind, rows[:0])):
            unused = unused[~unused["id"].isin(rows["id"])]
            unused = unused if rows.crs is None else unused.to_crs(rows.crs)
            rows = pandas.concat([rows, unused]).sort_values("id", kind="stable")
        gone = np.isin(numbers(rows, "id"), ids)
        self._frames[kind], self._unused[kind] = rows[~gone].copy(), rows[gone]


def _with_columns(filaments: GeoDataFrame, columns: pandas.DataFrame) -> GeoDataFrame:
    """With the columns of the given line that each comes from. They are null for a new line."""
    kept = kept_columns(list(map(str, columns.columns)), filaments.columns)
    own = columns.iloc[:, list(kept)].set_axis(list(kept.values()), axis=1)
    rows = np.nan_to_num(numbers(filaments, "source_row")).astype(np.int64) - 1
    if (rows < 0).any():  # or whole numbers would turn into fractions
        own = own.apply(
            lambda column: column.convert_dtypes() if column.dtype.kind in "iub" else column
        )
    parts = [filaments.drop(columns="geometry"), own.reindex(rows).reset_index(drop=True)]
    return GeoDataFrame(pandas.concat(parts, axis=1), geometry=filaments.geometry)
