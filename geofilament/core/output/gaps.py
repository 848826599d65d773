"""The fields that say where a filament has no points."""

from __future__ import annotations

import re

import numpy as np

from ..structures.arrays import firsts, rank_in_run
from ..structures.graph import Chains

# A stretch with no points is a guess if it is longer than this many of its line's bandwidths,
# which is where the blurs of the points at its two ends part.
GUESS = 6.0

# Stretches listed for one filament, the longest first. So many fit a Shapefile's text field.
MOST_LISTED = 16


def gap_fields(
    runs: Chains, after: np.ndarray, gap: np.ndarray, scale: np.ndarray
) -> dict[str, np.ndarray]:
    """`gap_m` and `guessed` for each run.

    The arrays give for each entry the length of the segment `after` it, that of the `gap` that it
    lies in (NaN where that has no meaning), and its bandwidth.
    """
    length, along = runs.total(after), np.cumsum(after) - after
    along -= along[runs.first][runs.owner]
    guess = gap > GUESS * scale
    same = guess & np.roll(guess, -1) & (after > 0)
    first, last = np.flatnonzero(guess & ~np.roll(same, 1)), np.flatnonzero(guess & ~same)
    start, stop = along[first] - after[first - 1] / 2, along[last] + after[last] / 2
    owner = runs.owner[first]

    longest = np.maximum.reduceat(gap, runs.first) if len(runs) else length
    return {"gap_m": np.minimum(longest, length), "guessed": as_text(owner, start, stop, length)}


def as_text(
    line: np.ndarray, start: np.ndarray, stop: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """The field `guessed` of lines of each `length`, from stretches in their order along them."""
    order = np.lexsort((start - stop, line))
    kept = np.sort(order[rank_in_run(firsts(line[order])) < MOST_LISTED])
    shares = (np.column_stack([start, stop])[kept] / length[line[kept], None]).round(4)
    listed: dict[int, list[str]] = {}
    for own, (a, b) in zip(line[kept].tolist(), shares.tolist()):
        listed.setdefault(own, []).append(f"{a:g}-{b:g}")
    guessed = np.full(len(length), None, dtype=object)
    guessed[list(listed)] = [",".join(texts) for texts in listed.values()]
    return guessed


def stretches(guessed: object) -> np.ndarray:
    """(k, 2): the shares of the length between which a value of the field `guessed` lies."""
    pairs = re.findall(r"(\d+\.?\d*)-(\d+\.?\d*)", guessed) if isinstance(guessed, str) else []
    return np.array(pairs, dtype=np.float64).reshape(-1, 2)


def guessed_shares(guessed: np.ndarray) -> np.ndarray:
    """The share of each line that is guessed, from that field."""
    return np.array([np.diff(stretches(text)).sum() if text else 0.0 for text in guessed])
