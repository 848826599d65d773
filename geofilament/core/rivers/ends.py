"""Free ends, which stop where the records do."""

from __future__ import annotations

import numpy as np

from ..structures.graph import Graph
from .records import IN_GAP, Records
from .routes import reaches, without

# Bandwidths from all others at which a last record is more likely a stray than the river's end.
ALONE = 6.0


def trim_ends(graph: Graph, records: Records) -> Graph:
    """The graph less what runs on past the last record, or only to a lone one."""
    support = records.support(graph, IN_GAP)
    degree, gone = graph.degrees(), []
    for run in reaches(graph, np.zeros(0, dtype=np.int64)):
        for way in run, run[::-1]:
            if degree[way[0]] == 1:
                last, before = np.minimum(
                    np.searchsorted(np.cumsum(support[way]), (0.5, 1.5)), len(way) - 1
                )
                apart = np.linalg.norm(graph.xy[way[last]] - graph.xy[way[before]])
                alone = apart > ALONE * graph.values["scale"][way[before]]
                gone.append(way[: (before if alone else last) + 1])
    return without(graph, gone).compact()
