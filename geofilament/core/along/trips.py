"""Each track's route on the network, whole or as the moves from one record to the next."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import OptionError
from ..output.schema import Layer, make_layer
from ..output.snapping import Snapper, located, numbers
from ..points.source import PointSource
from ..progress import Tick
from ..structures.arrays import as_complex, firsts
from ..structures.graph import Chains
from ..tracks.clock import to_seconds
from ..tracks.matching import FORBIDDEN, WRONG_WAY
from ..tracks.placing import place_fixes
from .network import Legs, Network, Places

# A vehicle did not take a route longer than this many times its step, plus so many `reach`.
DETOUR, DETOUR_REACHES = 3.0, 10.0


class Trips(NamedTuple):
    layer: Layer
    rows: np.ndarray
    """(n, 2): the rows of the input at which each starts and ends."""
    times: np.ndarray
    """(n, 2): their times as read, which are seconds since 1970 if the source is `dated`."""
    track: np.ndarray
    """The number of its track, from 1 in the order of the input."""


def check_tracks(source: PointSource) -> None:
    if source.columns.keys().isdisjoint({"track", "time"}):
        raise OptionError("Trips need `track` and `time`. Name those fields.")


def trips(
    network: Network,
    snapper: Snapper,
    source: PointSource,
    reach: float | None,
    steps: bool,
    tick: Tick,
) -> Trips:
    """With a `reach`, the points are vehicles' fixes, up to that far from their roads.

    Other records go to their nearest line, and follow each other however long the time between.
    """
    check_tracks(source)
    xy, track, time = _records(source)
    lines, penalty = network.filaments, np.ones((len(network.filaments), 2))
    if not len(lines):
        rows = np.zeros(0, dtype=np.int64)
        return _assemble(
            network,
            Legs(rows, rows, time[:0], time[:0]),
            rows,
            rows,
            (track, time),
            time,
            None,
            steps,
        )
    if reach is None:
        snapped = snapper.snap(xy)
        places = network.places(numbers(snapped, "filament"), numbers(snapped, "along_m"))
        timed = np.isfinite(time) | ("time" not in source.columns)
        rows = np.flatnonzero((places.line >= 0) & np.isfinite(track) & timed)
        rows = rows[np.lexsort((np.nan_to_num(time[rows]), track[rows]))]
        places, trip, most = places.take(rows), track[rows], np.full(len(rows), np.inf)
        seconds = to_seconds(time, True)[0] if source.dated else np.full(len(xy), np.nan)
        outlet = snapped.fields.get("outlet_m")
    else:
        known, space = located(network.frame, xy)
        oneway = np.nan_to_num(numbers(lines, "oneway"))
        penalty[:, 1] += oneway * FORBIDDEN * WRONG_WAY
        z, runs = _as_runs(network)
        fixes = as_complex(space), track[known], time[known]
        placed = place_fixes(z, runs, oneway, fixes, source, reach, tick)
        rows, trip, outlet = known[placed.row], placed.trip, None
        places = Places(placed.line, placed.share * network.length[placed.line])
        chord = np.abs(np.diff(fixes[0][placed.row], append=0))
        most, seconds = DETOUR * chord + DETOUR_REACHES * reach, np.full(len(xy), np.nan)
        seconds[rows] = placed.seconds
    # Trips come in the order of the input, whatever numbers stand for their tracks.
    began = np.flatnonzero(firsts(track[rows]))
    least = np.minimum.reduceat(rows, began) if len(rows) else rows
    order = np.argsort(np.repeat(least, np.diff(began, append=len(rows))), kind="stable")
    rows, places, trip, most = rows[order], places.take(order), trip[order], most[order]
    move = np.flatnonzero(trip[1:] == trip[:-1])
    legs = network.ways(places.take(move), places.take(move + 1), penalty, most[move], tick)
    return _assemble(network, legs, move, rows, (track, time), seconds, outlet, steps)


def _records(source: PointSource) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coordinates, track and time of every row."""
    batches = [batch for part in source.parts for batch in part()]
    xy = np.concatenate([batch.xy for batch in batches])
    track, time = (
        np.concatenate([batch.values.get(name, np.full(len(batch.xy), none)) for batch in batches])
        for name, none in (("track", 0.0), ("time", np.nan))
    )
    return xy, track, time


def _as_runs(network: Network) -> tuple[np.ndarray, Chains]:
    """The vertices in space, and the lines through them. Lines share the vertices at nodes."""
    runs, at_node = network.lines.runs, np.zeros(network.ends.max() + 1, dtype=np.int64)
    at_node[network.ends] = network.tips
    vertices = runs.vertices.copy()
    vertices[network.tips] = at_node[network.ends]
    return as_complex(network.lines.space), Chains(vertices, runs.offsets)


def _assemble(
    network: Network,
    legs: Legs,
    move: np.ndarray,
    rows: np.ndarray,
    read: tuple[np.ndarray, np.ndarray],
    seconds: np.ndarray,
    outlet: np.ndarray | None,
    steps: bool,
) -> Trips:
    """Way i leads from `rows[move[i]]` to the next row. A move with no way ends its trip."""
    begins = firsts(legs.way)
    made = move[legs.way[begins]]
    opens = np.ones(len(made), dtype=bool) if steps else np.diff(made, prepend=-2) > 1
    number = np.cumsum(opens) - 1
    legs, count = legs._replace(way=number[np.cumsum(begins) - 1]), int(opens.sum())
    ends = rows[np.column_stack([made[opens], made[np.roll(opens, -1)] + 1])]
    fields = {
        "id": np.arange(count) + 1,
        "length_m": np.bincount(legs.way, np.abs(legs.stop - legs.start), count),
        "duration_s": np.diff(seconds[ends], axis=1).ravel(),
        "n_records": np.bincount(number, minlength=count) + 1,
    }
    if outlet is not None:
        fields["upstream_m"] = np.diff(outlet[ends], axis=1).ravel()
    xy, offsets = network.drawn(legs, count) if count else (np.zeros((0, 2)), np.zeros(1))
    layer = make_layer("steps" if steps else "trips", xy, (offsets,), fields)
    return Trips(layer, ends, read[1][ends], np.cumsum(firsts(read[0][ends[:, 0]])))
