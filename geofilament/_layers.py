"""A result's layers as GeoDataFrames, kept in step when the filaments are replaced."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from geopandas import GeoDataFrame

from .core.errors import InputError
from .core.result import Run
from .io.writing.frames import numbers, to_frame


class LayerSet:
    """A run's filaments, nodes, bands and planes."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._frames = {name: to_frame(layer, run.crs) for name, layer in run.layers.items()}
        # What each of the run's filaments refers to, by its id.
        links = pandas.DataFrame(self._frames.get("filaments"))
        self._links = links.reindex(columns=["id", "from_node", "to_node", "plane"]).set_index("id")
        # Rows that went with the filaments that were dropped, and come back with them.
        self._unused: dict[str, GeoDataFrame] = {}
        self._followed = len(links)

    @property
    def frames(self) -> Mapping[str, GeoDataFrame]:
        """The layers by kind, in the order in which they are written."""
        filaments = self._frames.get("filaments")
        if filaments is not None and len(filaments) != self._followed and "id" in filaments:
            self._follow(filaments)  # rows were dropped in place
        return self._frames

    def in_run_crs(self, kind: str) -> GeoDataFrame:
        """A layer, which its user may have reprojected. It is empty if the run has none."""
        frame = self.frames.get(kind)
        if frame is None:
            return GeoDataFrame(geometry=[])
        return frame if frame.crs is None or self._run.crs is None else frame.to_crs(self._run.crs)

    def replace(self, kind: str, frame: Any) -> None:
        """Take the user's filaments or nodes."""
        if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name not in frame:
            raise InputError(
                f"`{kind}` must be a GeoDataFrame with a geometry, such as some rows of "
                f"result.{kind}, not a {type(frame).__name__}."
            )
        if "id" not in frame:
            raise InputError(f"`{kind}` need the column 'id', which ties the layers together.")
        if (frame.crs is None) != (self._run.crs is None):
            raise InputError(
                f"The points have {'no' if self._run.crs is None else 'a'} CRS, and these {kind} "
                "differ in that. Give `crs` to `extract`, and keep the layer's own."
            )
        if kind == "filaments":
            self._follow(frame)
        self._frames[kind] = frame

    def snap(self, points: Any, reading: Mapping[str, Any], own: bool = True) -> GeoDataFrame:
        """The run's `own` points, or others, tied to the filaments as they are now.

        `reading` is for `open_points`.
        """
        from ._snap import check_room, snap

        if own:
            check_room(self._run.summary["n_rows"])
        snapped = snap(self._run, points, dict(reading), self.in_run_crs("filaments"))
        if "planes" in self.frames and "plane" in snapped:
            kept = snapped["plane"].isin(self.frames["planes"]["id"])
            snapped["plane"] = snapped["plane"].where(kept)
        crs = self.frames["filaments"].crs
        return snapped if crs is None or crs == snapped.crs else snapped.to_crs(crs)

    def _follow(self, filaments: GeoDataFrame) -> None:
        """Leave in the other layers what belongs to these filaments, in their CRS."""
        self._followed = len(filaments)
        ids, first = numbers(filaments, "id"), self._links

        def field(name: str) -> np.ndarray:
            return numbers(filaments if name in filaments else first.reindex(ids), name)

        ends = np.concatenate([field("from_node"), field("to_node")])
        used = np.concatenate([numbers(first, "from_node"), numbers(first, "to_node")])
        self._drop("nodes", np.setdiff1d(used, ends))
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
