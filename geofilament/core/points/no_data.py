"""Values that stand for "unknown" in a column of depths or elevations."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# With fewer distinct values than this, none can be told from the others.
FEWEST_VALUES = 6
# A value is a spike if it is this many times as frequent as the values beside it, and by this many
# standard errors more.
SPIKE, SPIKE_ERRORS = 2.0, 4.0
# The values to each side that it is compared with.
BESIDE = 4
# A value is far off if the nearest other is farther than this share of the interquartile range,
# and than this many of the usual steps from one value to the next.
FAR_SHARE, FAR_STEPS = 0.5, 10.0
# Rows that make a value a repeated one. Two may be one record entered twice.
REPEATS = 3


def spikes(values: np.ndarray) -> np.ndarray:
    """The values that are far more frequent than those beside them, as 10 km is in many lists.

    Where all values are rounded, all are frequent, and only the true spikes stand out.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < FEWEST_VALUES:
        return distinct[:0]
    window = sliding_window_view(np.pad(counts, BESIDE, "reflect"), 2 * BESIDE + 1)
    # The next values follow a peak best; the median sees past a second spike next door.
    median = np.median(np.delete(window, BESIDE, axis=1), axis=1)
    next_door = np.maximum(window[:, BESIDE - 1], window[:, BESIDE + 1])
    most = SPIKE * np.clip(next_door, median, 3 * median)
    return np.asarray(distinct[counts > most + SPIKE_ERRORS * np.sqrt(most + 1)])


def codes(values: np.ndarray) -> np.ndarray:
    """The repeated values that lie far off all others, and the spikes at either end."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < FEWEST_VALUES:
        return distinct[:0]
    steps = np.diff(distinct)
    nearest = np.minimum(np.append(np.inf, steps), np.append(steps, np.inf))
    lowest, lower, upper, highest = np.quantile(distinct, [0.02, 0.25, 0.75, 0.98])
    far = nearest > max(FAR_SHARE * (upper - lower), FAR_STEPS * np.median(steps))
    at_end = np.isin(distinct, spikes(values)) & ((distinct < lowest) | (distinct > highest))
    return np.asarray(distinct[(far & (counts >= REPEATS)) | at_end])
