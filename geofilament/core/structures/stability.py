"""How far lines can be trusted, from the lines that were found in resamples of their points."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from .graph import Graph

# The share of resampled positions that the band holds.
CONFIDENCE = 0.9
# The nearest edges that are tried as a match: enough to reach every arm of a crossing.
CANDIDATES = 8


class Trust(NamedTuple):
    """Per vertex: the share of resamples that have the line there, and the band's half-width."""

    stability: np.ndarray
    error: np.ndarray


def compare(lines: Graph, others: Iterable[Graph], same_place: float, parallel: float) -> Trust:
    """The trust in `lines`, given the `others` that resamples gave.

    A line is the same within `same_place` times its "scale", and at a cosine of `parallel` or more.
    The half-width takes the offsets of the resamples that have the line as normal, of unknown
    variance. It is at most the distance at which a line still counts as the same.
    """
    if not len(lines.edges):
        return Trust(np.zeros(len(lines.xy)), same_place * lines.values["scale"])
    reach = same_place * lines.values["scale"][lines.edges].max(axis=1)
    tried, found, squares = np.zeros((3, len(reach)))
    for other in others:
        offset = offsets(lines, other, parallel)
        tried += 1
        found += offset <= reach
        squares += np.where(offset <= reach, offset, 0) ** 2
    times = np.maximum(found, 1)
    error = stdtrit(times, (1 + CONFIDENCE) / 2) * np.sqrt(squares / times)
    error = np.where(found > 0, np.minimum(error, reach), reach)
    ends, degree = lines.edges.ravel(), np.maximum(lines.degrees(), 1)
    totals = (np.bincount(ends, np.repeat(v, 2), len(degree)) for v in (found / tried, error))
    return Trust(*(total / degree for total in totals))


def offsets(lines: Graph, other: Graph, parallel: float) -> np.ndarray:
    """From the middle of each edge to the nearest edge of `other` that runs its way, or inf."""
    if not len(other.edges):
        return np.full(len(lines.edges), np.inf)
    (middle, way), (their_middle, their_way) = _middles(lines), _middles(other)
    ranks = np.arange(min(CANDIDATES, len(other.edges))) + 1
    near = cKDTree(their_middle).query(middle, ranks.tolist())[1]
    offset, theirs = middle[:, None] - their_middle[near], their_way[near]
    half = other.lengths()[near] / 2
    along = np.clip((offset * theirs).sum(axis=2), -half, half)
    distance = np.linalg.norm(offset - along[..., None] * theirs, axis=2)
    same_way = np.abs((way[:, None] * theirs).sum(axis=2)) >= parallel
    return np.asarray(np.where(same_way, distance, np.inf).min(axis=1))


def _middles(lines: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each edge, and the unit vector along it."""
    start, end = lines.xy[lines.edges.T]
    return (start + end) / 2, (end - start) / lines.lengths()[:, None]
