"""Many open lines laid end to end in one array, so that each step is done for all at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..structures.arrays import ranges


class Courses(NamedTuple):
    """Lines of two stations or more."""

    xy: np.ndarray
    """(n, 2): the stations of the first line, then those of the second, and so on."""
    sizes: np.ndarray
    """The number of stations in each line."""

    @classmethod
    def of(cls, *lines: np.ndarray) -> Courses:
        return cls(np.concatenate(lines), np.array([len(line) for line in lines]))

    @property
    def first(self) -> np.ndarray:
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @property
    def last(self) -> np.ndarray:
        return np.asarray(np.cumsum(self.sizes) - 1)

    def normals(self) -> np.ndarray:
        """(n, 2): unit vectors to the right of the way."""
        ahead, behind = np.arange(len(self.xy)) + 1, np.arange(len(self.xy)) - 1
        ahead[self.last], behind[self.first] = self.last, self.first
        dx, dy = (self.xy[ahead] - self.xy[behind]).T
        return np.asarray(np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None])

    def spaced(self, spacing: float, more: int = 0) -> Courses:
        """With evenly spaced stations, and `more` of them straight on from each end."""
        along = np.append(0, np.cumsum(np.hypot(*np.diff(self.xy, axis=0).T)))
        start, length = along[self.first], along[self.last] - along[self.first]
        steps = np.maximum(np.rint(length / spacing), 2).astype(np.int64)
        line, rank = ranges(steps + 1 + 2 * more)
        rank -= more
        on_line = np.clip(rank, 0, steps[line])
        wanted = start[line] + on_line * (length / steps)[line]
        xy = np.column_stack([np.interp(wanted, along, axis) for axis in self.xy.T])
        # A station beyond an end now lies at that end. It repeats the last step to there.
        beyond = np.flatnonzero(rank != on_line)
        past = (rank - on_line)[beyond]
        last_but_one = beyond - past - np.sign(past)
        xy[beyond] += np.abs(past)[:, None] * (xy[beyond] - xy[last_but_one])
        return Courses(xy, steps + 1 + 2 * more)


def spaced(xy: np.ndarray, spacing: float, more: int = 0) -> np.ndarray:
    """`Courses.spaced` for one line."""
    return Courses.of(xy).spaced(spacing, more).xy


def normals_of(xy: np.ndarray) -> np.ndarray:
    """`Courses.normals` for one line."""
    return Courses.of(xy).normals()
