"""What is measured of a layer as a whole: its background, its clumping and its faint lines."""

from __future__ import annotations

from dataclasses import dataclass

# The variance of a log level along a line whose points do not clump, however many they are, ...
DISPERSION = 0.03
# ... and the share of the clumping that adds to it, since a level is a mean over several clumps.
CLUMP_SHARE = 0.4

# The clumping at which points are half independent. Sampling noise alone gives up to half of it.
CLUMPED = 0.07

# Where the flanks hold this share of the crests, a layer begins to count as full of background.
# At twice the share it does so wholly.
CROWDED = 0.18

# The share of every cost that is let off where sparse points lie in rows, as their lines must be
# faint; and among a background that clumps, as the dispersion has already discounted the evidence.
DISCOUNT = 0.3

# With this share of its points in round heaps, a layer is taken to hold little else.
HEAPED = 0.75


@dataclass(frozen=True)
class Pattern:
    """How far the points can be trusted, at one bandwidth.

    `background` is the mean level beside a point's line, as a share of that on it. `clumping` is
    the variance of the counts along that line beyond Poisson's, relative to their mean squared.
    `faint_lines` says, from 0 to 1, how surely the points with few neighbours lie in rows.
    `in_heaps` is the share of the points in round heaps that lie at random, and
    `lone_on_lines` that of the lone points that are no background.
    """

    background: float = 0.0
    clumping: float = 0.0
    faint_lines: float = 0.0
    in_heaps: float = 0.0
    lone_on_lines: float = 0.0

    @property
    def heaped(self) -> bool:
        return self.in_heaps > HEAPED

    @property
    def dispersion(self) -> float:
        return DISPERSION + CLUMP_SHARE * self.clumping

    @property
    def independence(self) -> float:
        """1 for points that fall one by one, and near 0 where a few together are one event."""
        return 1 / (1 + (self.clumping / CLUMPED) ** 2)

    @property
    def crowding(self) -> float:
        """0 for a layer whose lines stand clear, up to 1."""
        crowding = min(max(self.background / CROWDED - 1, 0), 1)
        return 1.0 if self.heaped else crowding * (1 - self.faint_lines)

    @property
    def price(self) -> float:
        """The factor on all costs."""
        clumped = (1 - self.independence) * self.crowding
        return 1.0 if self.heaped else 1 - DISCOUNT * max(self.faint_lines, clumped)
