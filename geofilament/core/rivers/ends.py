"""Free ends, which stop where the records do."""

from __future__ import annotations

import numpy as np

from ..structures.graph import Graph
from .records import IN_GAP, Records
from .routes import reaches, without

# Bandwidths from all others at which a last record is more likely a stray than the river's end.
ALONE = 6.0
# A hook is an end that turns off a well-recorded line to a few strays. It has at most so many
# records, and the same length of line before it has so many times more.
HOOK_RECORDS, HOOK_CONTRAST = 3, 5.0
# Its least length in bandwidths, beyond the scatter of the line's own records; and its least turn
# in degrees, since a few records straight ahead may well be the river.
HOOK_LENGTH, HOOK_TURN = 4.0, 45.0


def trim_ends(graph: Graph, records: Records) -> Graph:
    """The graph less what runs on past the last record, or only to a lone one or a hook."""
    support = records.support(graph, IN_GAP)
    degree, gone = graph.degrees(), []
    for run in reaches(graph):
        for way in run, run[::-1]:
            if degree[way[0]] == 1:
                last, before = np.minimum(
                    np.searchsorted(np.cumsum(support[way]), (0.5, 1.5)), len(way) - 1
                )
                apart = np.linalg.norm(graph.xy[way[last]] - graph.xy[way[before]])
                alone = apart > ALONE * graph.values["scale"][way[before]]
                end = before if alone else last
                end += _hook(graph, way[end:], support)
                gone.append(way[: end + 1])
    return without(graph, gone).compact()


def _hook(graph: Graph, way: np.ndarray, support: np.ndarray) -> int:
    """How many vertices at the start of a way are a hook."""
    xy, count = graph.xy[way], np.cumsum(support[way])
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(xy, axis=0), axis=1)))
    bend = min(int(np.searchsorted(count, HOOK_RECORDS + 0.5)), len(way) - 1)
    back = min(int(np.searchsorted(along, 2 * along[bend])), len(way) - 1)
    tail, course = xy[0] - xy[bend], xy[bend] - xy[back]
    straight = np.linalg.norm(tail) * np.linalg.norm(course)
    hooked = (
        along[bend] > HOOK_LENGTH * graph.values["scale"][way[bend]]
        and count[back] - count[bend] >= HOOK_CONTRAST * HOOK_RECORDS
        and tail @ course < np.cos(np.radians(HOOK_TURN)) * straight
    )
    return bend if hooked else 0
