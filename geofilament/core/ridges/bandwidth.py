"""The automatic bandwidth: that at which lines would earn most, and leave fewest points over.

Evidence is summed over length counted in bandwidths. So it grows as the bandwidth shrinks, until
that reaches the lines' own scatter or the gaps between their points, whatever the map's size.
Counts cannot see a line whose points lie far apart, so the rows of `alignment` bound the choice.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Tick, no_tick
from . import probes
from .alignment import Alignment
from .counts import BLUR
from .evidence import SPARSE
from .pattern import DISCOUNT
from .prune import END_COST

# Evidence counts with this power of the share of the points round it that lie on lines too, so
# that heaps within a line, which are sharp but explain little, do not set the bandwidth.
SHARE_POWER = 4

# The peak is the mean of the trials, weighted by this power of their evidence, ...
PEAK_POWER = 6
# ... among those that no dip below this share of the highest parts from it.
DIP = 0.55

# The bandwidth lies a little below the peak. Faint lines need it lower still, to part, ...
BELOW_PEAK = 0.8
# ... and crowded ones by this share as much.
CROWDED_SHARE = 0.3

# Clumps that spill over their flanks are parts of a wider line. The bandwidth rises with the
# square of the clumping times the flanks' share, in this unit, up to a little above the peak.
SPILLING = 0.045

# The share of its crest that a normal scatter leaves on the flanks, at the peak. Less shows that
# the scatter is finer, and that only the gaps between the points keep the peak wide.
SHARP = 0.032

# The bandwidth exceeds that of the rows by at most this factor, and not at all in a sparse layer.
OVER_ROWS = 4.0


@dataclass(frozen=True)
class Choice:
    """`found`: some bandwidth showed lines. `sparse`: more points might allow a smaller one."""

    bandwidth: float
    candidates: list[dict[str, float]]
    found: bool
    sparse: bool
    widest: bool = False
    """Whether the evidence was still rising at the widest bandwidth compared."""

    @property
    def earned(self) -> float:
        """The evidence at the best bandwidth."""
        return max(candidate["evidence"] for candidate in self.candidates)


def choose(
    xy: np.ndarray, weight: np.ndarray | None, rows: Alignment, tick: Tick = no_tick
) -> Choice:
    """The bandwidth of distinct positions (n, 2) on a plane, in no order."""
    tried, seen = _trials(xy, weight, tick)
    places = xy[: probes.PROBES]
    around = cKDTree(places).query(places, [*range(1, math.isqrt(len(places)) + 1)])[1]
    on_line = np.array([trial.evidence > probes.CHANCE for trial in seen])
    # The bandwidths of line that each probe stands for; one costs 1 among background.
    length = np.array([len(xy) / len(places) / trial.crest for trial in seen])
    gain = np.array([np.maximum(trial.evidence - 1, 0) for trial in seen]) * length
    earned = (gain * on_line[:, around].mean(axis=2) ** SHARE_POWER).sum(axis=1)
    table = zip(tried.tolist(), earned.tolist(), (tried * (on_line * length).sum(axis=1)).tolist())
    candidates = [dict(zip(("bandwidth", "evidence", "length"), row)) for row in table][::-1]
    best = int(earned.argmax())
    sparse = bool(np.median(seen[best].crest) < 2 * SPARSE)
    most = _most(rows)
    if earned[best] < 2 * END_COST:
        return Choice(most or tried[0] / BLUR, candidates, most is not None, sparse)

    hill = np.cumsum(earned < DIP * earned[best])
    share = (earned / earned[best]) ** PEAK_POWER * (hill == hill[best])
    share /= share.sum()
    flanks = share @ [trial.flanks[on_line[best]].mean() for trial in seen]
    clumping = share @ [trial.clumping for trial in seen]
    # As the pattern will be measured: half an octave below each trial, and two octaves up.
    finest = tried[best] * BELOW_PEAK * (1 - DISCOUNT)
    below = [probes.pattern(seen[: i + 2][::-2][:3], rows, finest) for i in range(len(seen))]
    finer = share @ [max(pattern.sparseness, CROWDED_SHARE * pattern.crowding) for pattern in below]
    factor = BELOW_PEAK * (1 - DISCOUNT * finer) * min(flanks / SHARP, 1) ** 2
    factor = min(factor + (flanks * clumping / SPILLING) ** 2, 1 / BELOW_PEAK)
    # Where the usual line is fainter than this, chance alone leaves gaps too long to bridge.
    crest = np.minimum.accumulate([np.median(trial.crest) for trial in seen])
    least = np.interp(SPARSE / 2, crest[::-1], tried[::-1])
    chosen = float(max(math.exp(share @ np.log(tried)) * factor, least))
    return Choice(min(chosen, most or math.inf), candidates, True, sparse, best == 0 and not most)


def _most(rows: Alignment) -> float | None:
    """The widest bandwidth that the rows allow, or None if there are none."""
    if (bandwidth := rows.bandwidth()) is None:
        return None
    return float(bandwidth * OVER_ROWS ** (1 - rows.of_layer(bandwidth)))


def _trials(
    xy: np.ndarray, weight: np.ndarray | None, tick: Tick
) -> tuple[np.ndarray, list[probes.Probes]]:
    """Half an octave apart, from where a probe sees the whole layer to where most see nothing."""
    radius = float(np.quantile(np.hypot(*(xy - np.median(xy, axis=0)).T), 0.9))
    tried = radius / (BLUR + 1) / np.sqrt(2) ** np.arange(np.finfo(float).nmant)
    seen = []
    for bandwidth in tried:
        tick()
        seen.append(probes.look(xy, weight, bandwidth))
        if np.median(seen[-1].neighbours) < SPARSE:
            break
    return tried[: len(seen)], seen
