"""One progress bar over the steps of a run, and the answer to Cancel."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsProcessingFeedback

from .core.errors import Cancelled


@dataclass
class Progress:
    """The stretch of the bar, in per cent, that belongs to one step."""

    feedback: QgsProcessingFeedback
    start: float = 0.0
    stop: float = 100.0
    stage: str = ""

    def part(self, start: float, stop: float) -> Progress:
        """The stretch between two fractions of this one."""
        return Progress(self.feedback, self._at(start), self._at(stop))

    def split(self, count: int) -> list[Progress]:
        """Equal stretches, one for each of `count` steps."""
        return [self.part(index / count, (index + 1) / count) for index in range(count)]

    def __call__(self, fraction: float, stage: str = "") -> None:
        """Move the bar forward. Raises Cancelled if the user has asked for that."""
        if stage and stage != self.stage:
            self.stage = stage
            self.feedback.setProgressText(stage[:1].upper() + stage[1:])
        if self._at(fraction) > self.feedback.progress():
            self.feedback.setProgress(self._at(fraction))
        if self.feedback.isCanceled():
            raise Cancelled

    def _at(self, fraction: float) -> float:
        return self.start + min(fraction, 1.0) * (self.stop - self.start)
