"""Equations 8 and 9 of the paper, written out slowly and obviously."""

import numpy as np
from scipy.spatial.distance import cdist


def ascent_paths(xy, weight, bandwidth):
    """The mean-shift iterates of every point, up to its mode."""
    paths = [[point] for point in xy]
    going, at = np.arange(len(xy)), xy
    while len(going):
        kernel = weight * np.exp(-cdist(at, xy, "sqeuclidean") / (2 * bandwidth**2))
        after = kernel @ xy / kernel.sum(axis=1, keepdims=True)
        for i, point in zip(going, after):
            paths[i].append(point)
        moving = np.linalg.norm(after - at, axis=1) > 1e-5 * bandwidth
        going, at = going[moving], after[moving]
    return [np.array(path) for path in paths]


def path_density(xy, weight, bandwidth, path_bandwidth, x, y, trim=0):
    """The estimate at every pair of `y` (rows) and `x` (columns)."""
    weight = np.ones(len(xy)) if weight is None else weight
    density = np.zeros((len(y), len(x)))
    for w, path in zip(weight, ascent_paths(xy, weight, bandwidth)):
        path = np.vstack([path[min(trim, len(path) - 1) :], path[-1]]) @ [1, 1j]
        reach = 5 * path_bandwidth
        cols = np.flatnonzero((x > path.real.min() - reach) & (x < path.real.max() + reach))
        rows = np.flatnonzero((y > path.imag.min() - reach) & (y < path.imag.max() + reach))
        offset = (x[cols] + 1j * y[rows, None])[..., None] - path[:-1]
        span = np.diff(path)
        share = np.clip((offset * span.conj()).real / np.maximum(np.abs(span) ** 2, 1e-300), 0, 1)
        u = np.abs(offset - share * span).min(axis=-1) / path_bandwidth
        density[np.ix_(rows, cols)] += w * np.sqrt(2 / np.pi) * np.exp(-(u**2) / 2) / path_bandwidth
    return density / weight.sum()
