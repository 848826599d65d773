"""A normal scatter about a fault over an even background, fitted by expectation-maximisation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# These keep a fault with no scatter, or with no background, from dividing by zero.
LEAST_SCATTER, MOST_SHARE = 0.05, 0.99


class Mixture(NamedTuple):
    """Distances are across the fault, in scales. The defaults are where a fit starts."""

    window: float
    """The width within which events were taken."""
    scatter: float = 1.0
    share: float = 0.7

    def membership(self, across: np.ndarray) -> np.ndarray:
        """The chance that an event at each of these distances belongs to the fault."""
        on = self.share * np.exp(-0.5 * (across / self.scatter) ** 2) / self.scatter
        return np.asarray(on / (on + (1 - self.share) * np.sqrt(2 * np.pi) / self.window))

    def refitted(self, across: np.ndarray, member: np.ndarray, total: float) -> Mixture:
        """To events of which the weights `member`, out of `total`, belong to the fault."""
        own = max(float(member.sum()), np.finfo(float).eps)
        scatter = max(float(np.sqrt(member @ across**2 / own)), LEAST_SCATTER)
        return Mixture(self.window, scatter, min(own / max(total, own), MOST_SHARE))
