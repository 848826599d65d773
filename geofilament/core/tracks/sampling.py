"""A sample of the tracks that holds all of a quiet street's passes and few of a busy one's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Engine, Merges, Output
from ..progress import Progress, Tick
from ..structures.arrays import firsts, ranges, rank_in_run, rows_by_label, scramble
from ..structures.cell_index import group, unpack
from ..structures.graph import Graph
from .cutting import Tracks
from .regions import Regions, ties

# Units. Fixes are counted in squares of this side, by one of this many headings.
SQUARE, HEADINGS = 6.0, 8
# Radians. Those that turn by more are counted apart, or the few at a busy crossing would be missed.
TURN = 0.7
# Left, straight on and right.
TURNS = 3
# About so many fixes of each square and heading are kept: enough to place a road within a metre.
KEPT = 40.0
# Steps that are kept or left out together.
PIECE = 24


class Crowding(NamedTuple):
    """The number of fixes for each key: a square and a heading."""

    keys: np.ndarray
    fixes: np.ndarray

    @classmethod
    def of(cls, tracks: Tracks) -> Crowding:
        keys, which = _keys(tracks)
        return cls(keys, np.bincount(which))


def sample_tracks(
    groups: list[Any], lines: Graph, engine: Engine, progress: Progress
) -> tuple[dict[int, Any], Regions]:
    """A sample of the groups of `Tracks` that the engine holds, as a handle for each region.

    Neither a step nor one of the `lines` leaves its region.
    """
    merges: Merges = {"crowding": merge_crowding, "ties": np.vstack}
    counted = engine.gather(_count, [(tracks,) for tracks in groups], merges, progress)
    keys, fixes = engine.fetch(counted["crowding"][0])
    tied = np.vstack([engine.fetch(counted["ties"][0]), ties(*lines.z[lines.edges].T)])
    column, row = unpack(keys)
    middles = SQUARE * (column // (TURNS * HEADINGS) + 1j * row + 0.5 + 0.5j)
    regions = Regions.of(tied, middles, np.minimum(fixes, KEPT))
    draws = [(tracks, counted["crowding"][0], regions) for tracks in groups]
    samples = engine.gather(_draw_by_region, draws, {"sample": merge_samples}, progress)
    return samples["sample"], regions


def _draw_by_region(
    tracks: Tracks, crowding: Crowding, regions: Regions, tick: Tick
) -> Iterator[Output]:
    for kind, _, sample in draw_sample(tracks, crowding, tick):
        region = regions.at(sample.z)
        for number, rows in enumerate(rows_by_label(region, region.max() + 1)):
            if len(rows):
                yield kind, number, sample.take(rows)


def _count(tracks: Tracks, tick: Tick) -> Iterator[Output]:
    yield "crowding", 0, Crowding.of(tracks)
    steps = np.flatnonzero(tracks.joined)
    yield "ties", 0, ties(tracks.z[steps], tracks.z[steps + 1])


def merge_crowding(parts: list[Crowding]) -> Crowding:
    keys, fixes = map(np.concatenate, zip(*parts))
    keys, same = np.unique(keys, return_inverse=True)
    return Crowding(keys, np.bincount(same, fixes))


def draw_sample(tracks: Tracks, crowding: Crowding, tick: Tick) -> Iterator[Output]:
    """The task that samples one group of tracks. Weights make up for what is left out."""
    keys, which = _keys(tracks)
    wanted = (KEPT / crowding.fixes[np.searchsorted(crowding.keys, keys)])[which]
    starts = firsts(tracks.track)
    begins = rank_in_run(starts) % PIECE == 0
    piece, first = np.cumsum(begins) - 1, np.flatnonzero(begins)
    size = np.bincount(piece)
    chance = np.minimum(np.bincount(piece, wanted) / size, 1)
    # By place, so that the same fixes give the same sample whatever their ids and order.
    kept = scramble(tracks.z[first].real.round(3) + tracks.z[first].imag.round(3)) < chance
    # A piece ends on the first fix of the next, which it shares if that one is kept too.
    goes_on = ~np.append(starts[first[1:]], True)
    joins = goes_on & np.append(kept[1:], False)
    owner, rank = ranges((size + (goes_on & ~joins)) * kept)
    rows, track = first[owner] + rank, np.cumsum(np.append(True, ~joins[:-1]))[owner]
    tick()
    if len(rows):
        drawn = Tracks(tracks.z[rows], track, tracks.seconds[rows], 1 / chance[owner])
        yield "sample", 0, merge_samples([drawn])


def merge_samples(parts: list[Tracks]) -> Tracks:
    """In the order of their first places, so that ties fall alike whatever the ids and groups."""
    z, _, seconds, weight = map(np.concatenate, zip(*parts))
    starts = np.concatenate([firsts(part.track) for part in parts])
    first = np.flatnonzero(starts)
    order = np.argsort(z[first].round(3), kind="stable")
    track, rank = ranges(np.diff(first, append=len(z))[order])
    rows = first[order][track] + rank
    return Tracks(z[rows], track, seconds[rows], weight[rows])


def _keys(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    step = np.append(np.diff(tracks.z), 0)
    step = np.where(np.append(tracks.joined, False), step, np.roll(step, 1))
    heading = np.rint(np.angle(step) * (HEADINGS / 2 / np.pi)).astype(np.int64) % HEADINGS
    turn = np.angle(step * np.conj(np.roll(step, 1))) * np.append(False, tracks.joined)
    heading = TURNS * heading + np.digitize(turn, (-TURN, TURN))
    col, row = (np.floor(axis / SQUARE).astype(np.int64) for axis in (tracks.z.real, tracks.z.imag))
    return group(col * TURNS * HEADINGS + heading, row)
