"""How far a line's crest stands above both its flanks, in standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .net import Net
from .surface import Surface

FLANK = 3.0
NEAR = 2.2
FAR = (5.0, 7.0, 9.0)
REACH = 4
FLOOR = 0.02
DISPERSION = 0.25
CONTRAST_CAP = 20.0
AHEAD = 3.0
TURN = 0.6
SLACK = 1.0
GAIN = 1.4
SMOOTH = 1


@dataclass(frozen=True)
class Profile:
    """Per entry: observations per bandwidth on the crest and beside it, and the evidence."""

    crest: np.ndarray
    ground: np.ndarray
    evidence: np.ndarray


def measure(net: Net, surface: Surface) -> Profile:
    z, tangent = net.points, net.tangent
    weight = surface.point_weight(z)
    crest = surface.at(z)
    distances = np.array([NEAR, FLANK, *FAR])[:, None, None] * np.array([[1j], [-1j]])
    beside = net.running_mean(surface.at(z + distances * tangent), REACH)
    flank = beside[:2].min(axis=0).max(axis=0)
    surround = np.sort(beside[1:].reshape(2 * len(FAR) + 2, -1), axis=0)[len(FAR) + 1]
    ground = np.maximum(flank, surround) / weight
    crest = crest / weight
    # A line carries on both ways; the side of a round cluster does so only inwards.
    turns = AHEAD * np.exp(1j * TURN * np.array([-1, 0, 1]))[:, None, None] * np.array([[1], [-1]])
    ahead = surface.at(z + turns * tangent).max(axis=0).min(axis=0) / weight
    sustained = np.minimum(crest, (np.sqrt(ahead) + SLACK) ** 2)
    return Profile(crest, ground, significance(net.running_mean(sustained, SMOOTH), ground))


def significance(crest: np.ndarray, ground: np.ndarray) -> np.ndarray:
    crest, ground = crest + FLOOR, ground + FLOOR
    ground = np.maximum(ground, crest / CONTRAST_CAP) if False else ground
    contrast = np.log(np.maximum(crest / ground, 1 + 1e-4))
    counting = 2 * GAIN * ground * (np.exp(contrast) * (contrast - 1) + 1)
    clumping = (np.minimum(contrast, np.log(CONTRAST_CAP)) / DISPERSION) ** 2
    return np.sqrt(counting * clumping / (counting + clumping))
