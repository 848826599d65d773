"""The objective: what a stretch of line earns in evidence, and what it costs.

Distances are in bandwidths, and levels in observations per bandwidth of length.
"""

from __future__ import annotations

import math

import numpy as np

from .background import ALONE, WINDOW, Background
from .border import Border
from .counts import BLUR, KernelCounts
from .net import AVERAGED, TURN_LIMIT, Net
from .pattern import DISPERSION, Pattern

# A level this faint is no background to speak of. No ground is taken to be emptier, or a lone
# point would be infinite evidence.
FAINT = 0.01

# Standard errors that a bandwidth of line costs on bare ground. Among background it costs 1, ...
BARE = 0.2
# ... and this much more for each radian that it turns, since chance lines wander.
TURN_COST = 3.0
# Half of that extra is paid at any background. But faint lines pass for background, so a layer
# that has them is allowed this level more: a point in 11 by 11 bandwidths.
HALF_BARE = 0.02

# In a layer of round heaps a bandwidth of line earns at most this, so that it takes far more than a
# few heaps in a row to pay for its ends.
HEAPED_GAIN = 0.3

# The share of a line's own level that its scatter leaves on its flanks.
SPILL = 0.1

# What a dense line loses where another hides its flank, as at a junction, and nothing can be seen.
HIDDEN_COST = 0.15

# A crest counts for at most this many times the level ahead of it, ...
LEEWAY = 1.5
# ... plus this level, below which a line of independent points has gaps by chance.
SPARSE = 3.0


def gain(
    net: Net,
    counts: KernelCounts,
    background: Background,
    border: Border,
    pattern: Pattern,
    strictness: float,
) -> np.ndarray:
    """For each entry, the evidence of a bandwidth of line less `strictness` times its cost."""
    z, tangent, sides = net.points, net.tangent, np.array([[1j], [-1j]])
    weight = counts.point_weight(z)
    crest = counts.at(z) / weight
    # Crowded lines often meet, and a long mean would spread each over the other's flanks.
    averaged = round(AVERAGED * (1 - pattern.crowding / 2))
    flanks = net.running_mean(border.levels(z + BLUR * sides * tangent), averaged) / weight
    # At the edge of the data one side is empty, which must not pass for bare ground.
    far = background.at(z + WINDOW * sides * tangent).max(axis=0)
    far = np.maximum(far * (1 - pattern.in_rows), ALONE * pattern.crowding)
    # A dense background has no lone points to be measured by, but it reaches beyond the spill.
    beyond = counts.at(z + 2 * BLUR * sides * tangent).min(axis=0) / weight
    noise = np.maximum(far, np.clip(beyond, flanks.min(axis=0) - SPILL * crest, flanks.min(axis=0)))
    half = FAINT / 2 + HALF_BARE * pattern.sparseness
    busy = np.maximum(noise / (noise + half), pattern.crowding)

    # A line carries on both ways; the side of a round cluster does so only inwards.
    allowance = SPARSE * pattern.independence
    high = np.flatnonzero(crest > allowance)
    ways = BLUR * np.exp(1j * TURN_LIMIT * np.array([-1, 0, 1]))[:, None, None] * sides * 1j
    ways = np.concatenate([ways, ways / 2], axis=1)  # or it would see over a dip to the next one
    ahead = counts.at(z[high] + ways * tangent[high]).max(axis=0).min(axis=0) / weight[high]
    sustained = crest.copy()
    sustained[high] = np.minimum(crest[high], ahead * LEEWAY + allowance)
    ground = np.maximum(flanks.max(axis=0), far)
    evidence = significance(net.running_mean(sustained, 1), ground, pattern.dispersion)

    entry = np.arange(len(z))
    turn = np.abs(np.angle(tangent[net.shifted(entry, 1)] * tangent[net.shifted(entry, -1)].conj()))
    cost = strictness * (BARE + (1 - BARE + TURN_COST * turn) * busy)
    hidden = np.minimum(significance(crest, noise, pattern.dispersion) - cost, -HIDDEN_COST)
    return np.clip(evidence - cost, hidden, HEAPED_GAIN if pattern.heaped else np.inf)


def significance(
    crest: np.ndarray, ground: np.ndarray, dispersion: float = DISPERSION
) -> np.ndarray:
    """The excess of one level over another, in standard errors of counting and of clumping."""
    ground = np.maximum(ground, 0).astype(np.float32) + np.float32(FAINT)
    ratio = np.maximum((crest.astype(np.float32) + np.float32(FAINT)) / ground, 1 + FAINT)
    contrast = np.log(ratio)
    # Poisson's likelihood ratio. A smoothed level is worth ∫K / ∫K² = √2 counts.
    counting = 2 * math.sqrt(2) * ground * (ratio * (contrast - 1) + 1)
    clumping = contrast**2 / dispersion
    return np.sqrt(counting * clumping / (counting + clumping))
