"""One line for each channel: lines side by side in a wide river become one, and loops are opened.

A loop stays only round an island: both arms have records all the way, and there are few between.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree

from ..progress import Tick
from ..structures.graph import Graph, adjacency
from .banks import BANKS, PARALLEL, part_banks
from .records import BESIDE, ON_LINE, Records, clearance
from .routes import reaches, stretch_round, without

# Two lines are in one channel if the records between them are this share of those on the weaker.
# A line with a smaller share of the other's records does not draw that towards itself.
FILLED = 0.25
# Standard errors by which the records between them must outnumber those outside.
SURE = 3.0
# Records on its weaker arm without which an island cannot be told from chance.
ISLAND_RECORDS = 15
# Each round leaves the neighbours of a removed line to the next. Few take more than five.
MAX_ROUNDS = 30


def single_channels(graph: Graph, records: Records, metres: bool, tick: Tick) -> Graph:
    """The graph as a tree, but for islands. Lines that stand for a wider river get its "scale"."""
    for _ in range(MAX_ROUNDS):
        graph = part_banks(graph) if metres else graph
        scale, runs = graph.values["scale"].copy(), reaches(graph)
        clear, tree, degree = clearance(graph, records), cKDTree(graph.xy), graph.degrees()
        support = records.support(graph, ON_LINE)
        totals = np.array([support[run[1:-1]].sum() for run in runs])
        # A loop is opened in its longest gap, or else on its least used reach.
        gaps = np.array([max(clear[run].max(), 1) for run in runs])
        closing = _closing(graph, runs, np.lexsort((-totals / [len(r) for r in runs], gaps)))
        touched, gone = np.zeros(len(scale), dtype=bool), []
        for number in np.argsort(totals, kind="stable").tolist():
            run = runs[number]
            if touched[run].any() or not (closing[number] or (degree[run[[0, -1]]] == 1).any()):
                continue
            tick()
            twin = _doubled(graph, records, tree, run, degree, metres)
            if twin is not None:
                if touched[twin[1]].any():
                    continue
                if support[twin[0]].sum() >= FILLED * support[np.unique(twin[1])].sum():
                    _widen(scale, graph, tree, *twin)
                touched[twin[1]] = True
                gone.append(twin[0])
            elif closing[number] and (
                gaps[number] > 1 or totals[number] < ISLAND_RECORDS or run[0] == run[-1]
            ):
                at = (clear[run] if gaps[number] > 1 else -support[run]).argmax()
                gone.append(run[stretch_round(clear[run] > 1, int(at))])
            else:
                continue
            touched[run] = True
        if not gone:
            break
        graph = without(replace(graph, values={**graph.values, "scale": scale}), gone).compact()
    return graph


def _closing(graph: Graph, runs: list[np.ndarray], best_first: np.ndarray) -> np.ndarray:
    """Which runs would close a loop, if they were laid in that order."""
    cost = np.ones(len(graph.edges))
    edges = np.vstack([np.column_stack([run[:-1], run[1:]]) for run in runs])
    first = np.cumsum([0, *(len(run) - 1 for run in runs[:-1])])
    cost[first[best_first]] = np.arange(len(runs)) + 2
    kept = minimum_spanning_tree(adjacency(len(graph.xy), edges, cost)).data
    return np.asarray(~np.isin(cost[first], kept))


def _doubled(
    graph: Graph, records: Records, tree: cKDTree, run: np.ndarray, degree: np.ndarray, metres: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """The run, or a stretch from its free end, if that shares a channel with other lines; and for
    each vertex of it the nearest one on those."""
    xy, reach = graph.xy[run], BESIDE * float(np.median(graph.values["scale"][run]))
    near = np.unique(np.concatenate(tree.query_ball_point(xy[:: int(BESIDE) // 2], 1.5 * reach)))
    others = np.setdiff1d(near, run[degree[run] <= 2])
    if not len(others):
        return None
    apart, nearest = cKDTree(graph.xy[others]).query(xy)
    beside = others[nearest]
    if apart.max() <= reach and _same_channel(graph, records, run, beside, metres):
        return run, beside
    # A bank may run on into a tributary.
    for way in (slice(None), slice(None, None, -1)):
        if degree[run[way][0]] == 1 and apart[way][0] <= reach:
            so_far = np.cumsum(apart[way]) / np.arange(1, len(run) + 1)
            leaves = int((apart[way] > np.minimum(1.5 * so_far, reach)).argmax())
            part = run[way][:leaves], beside[way][:leaves]
            if leaves > BESIDE and _same_channel(graph, records, *part, metres):
                return part
    return None


def _same_channel(
    graph: Graph, records: Records, run: np.ndarray, beside: np.ndarray, metres: bool
) -> bool:
    xy, scale = graph.xy[run], graph.values["scale"]
    across = graph.xy[beside] - xy
    apart = np.linalg.norm(across, axis=1)
    if (apart <= ON_LINE * scale[beside]).all():
        return True
    if (apart > BESIDE * scale[beside]).any():
        return False
    # Only a line that runs along another can share its channel. A tributary leads away from it.
    far = np.flatnonzero(apart >= apart.max() / 2)
    alongside = np.linalg.norm(np.ptp(graph.xy[beside[far]], axis=0))
    # The ground between them must be off both lines, whose own records prove nothing.
    off = cKDTree(xy).query(xy[far] + across[far] / 2)[0] > apart[far] / 3
    if alongside < apart.max() or off.mean() < 2 / 3:
        return False
    far = far[off]
    if metres and apart.max() <= BANKS and alongside >= PARALLEL * apart.max():
        return True
    on, between, outside = (
        records.count_near(xy[far] + share * across[far], apart.max() / 8).sum()
        for share in (0, 0.5, -1)
    )
    chance = SURE * np.sqrt(between + outside)
    return bool(between - outside > max(FILLED * (on - outside), chance))


def _widen(
    scale: np.ndarray, graph: Graph, tree: cKDTree, run: np.ndarray, beside: np.ndarray
) -> None:
    """Let the lines beside a run that goes take in its records."""
    apart = np.linalg.norm(graph.xy[beside] - graph.xy[run], axis=1)
    for near, wanted in zip(tree.query_ball_point(graph.xy[beside], apart), apart / 2):
        scale[near] = np.maximum(scale[near], wanted)
