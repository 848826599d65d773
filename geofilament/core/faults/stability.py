"""How far each line can be trusted: the whole search again, on resamples of the events."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from ..structures.graph import Graph
from .contrast import PARALLEL

# The share of resampled positions that the band holds.
CONFIDENCE = 0.9
# In scales of the line. One that lies farther off is another line.
SAME_PLACE = 2.0
# The nearest vertices that are tried as a match: enough to reach every arm of a crossing.
CANDIDATES = 8


def assess(lines: Graph, others: Iterable[Graph]) -> Graph:
    """With the vertex values "stability" and "error", from the lines of some resamples."""
    reach = SAME_PLACE * lines.values["scale"]
    tried, found, squares = np.zeros((3, len(lines.xy)))
    for other in others:
        offset = offsets(lines, other)
        tried += 1
        found += offset <= reach
        squares += np.where(offset <= reach, offset, 0) ** 2
    times = np.maximum(found, 1)
    error = stdtrit(times, (1 + CONFIDENCE) / 2) * np.sqrt(squares / times)
    error = np.where(found > 0, np.minimum(error, reach), reach)
    return replace(
        lines, values={**lines.values, "stability": found / np.maximum(tried, 1), "error": error}
    )


def offsets(lines: Graph, other: Graph) -> np.ndarray:
    """From each vertex to the nearest line of `other` that runs its way, or inf."""
    if not len(other.edges):
        return np.full(len(lines.xy), np.inf)
    ranks = np.arange(min(CANDIDATES, len(other.xy))) + 1
    near = cKDTree(other.xy).query(lines.xy, ranks.tolist())[1]
    offset, theirs = lines.xy[:, None] - other.xy[near], _directions(other)[near]
    # Each vertex stands for its line as far as the next one, which is a scale away.
    half = other.values["scale"][near] / 2
    along = np.clip((offset * theirs).sum(axis=2), -half, half)
    distance = np.linalg.norm(offset - along[..., None] * theirs, axis=2)
    parallel = np.abs((_directions(lines)[:, None] * theirs).sum(axis=2)) > PARALLEL
    return np.asarray(np.where(parallel, distance, np.inf).min(axis=1))


def _directions(lines: Graph) -> np.ndarray:
    step = lines.xy[lines.edges[:, 1]] - lines.xy[lines.edges[:, 0]]
    directions = np.zeros_like(lines.xy)
    directions[lines.edges] = (step / np.linalg.norm(step, axis=1)[:, None])[:, None]
    return directions
