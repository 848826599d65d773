"""Lines along the two banks of one river, which the general search ties to each other."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from ..structures.graph import Graph
from .routes import reaches, without

# Lines are the banks of one channel if they keep side by side for this many times their distance,
PARALLEL = 5.0
# and if that is under this many metres. Two rivers do not keep so close.
BANKS = 250.0
# A line leaves another at about a right angle if the cosine is under this.
ACROSS = 0.6


def part_banks(graph: Graph) -> Graph:
    """The graph less the ties from bank to bank, so that each bank is one unbranched line."""
    graph = without(graph, _rungs(graph))
    while turns := _turns(graph):  # a ring has two
        graph = without(graph, turns)
    return graph.compact()


def _rungs(graph: Graph) -> list[np.ndarray]:
    """Short runs that cross from the side of one line to that of another. Water makes no H."""
    arms = defaultdict(list)
    for run in reaches(graph):
        arms[run[0]].append(run)
        arms[run[-1]].append(run[::-1])

    def ends_across(run: np.ndarray) -> bool:
        step = graph.xy[run[-1]] - graph.xy[run[0]]
        others = [arm for arm in arms[run[0]] if arm[1] != run[1]]
        away = [graph.xy[arm[: 2 * len(run)][-1]] - graph.xy[run[0]] for arm in others]
        size = np.linalg.norm(step)
        across = [abs(way @ step) < ACROSS * size * np.linalg.norm(way) for way in away]
        return bool(size <= BANKS and len(others) == 2 and all(across))

    return [run for run in reaches(graph) if ends_across(run) and ends_across(run[::-1])]


def _turns(graph: Graph) -> list[np.ndarray]:
    """The far end of each run that goes up one bank and comes back down the other."""
    cuts = []
    for run in reaches(graph):
        xy = graph.xy[run]
        between_ends = np.linalg.norm(xy[0] - xy[-1])
        if len(run) > 3 and between_ends <= 2 * BANKS:
            away = np.linalg.norm(xy - (xy[0] + xy[-1]) / 2, axis=1)
            turn = int(np.clip(away.argmax(), 1, len(run) - 2))
            apart = np.median(cKDTree(xy[turn:]).query(xy[:turn])[0])
            if apart <= BANKS and away[turn] >= max(PARALLEL * apart, 2 * between_ends):
                # The tie itself goes too, or it would be a hook on one bank.
                near = np.flatnonzero(away >= away[turn] - apart / 2)
                cuts.append(run[near[0] : max(near[-1], turn + 1) + 1])
    return cuts
