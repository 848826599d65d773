"""One progress bar over the steps of a run, and the answer to Cancel."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from qgis.core import QgsProcessingFeedback

from .core.errors import Cancelled


@dataclass
class _Shown:
    """Not asked of the feedback: in a batch or a model, that still holds the previous run's."""

    percent: float = 0.0
    stage: str = ""


@dataclass(frozen=True)
class ProgressBar:
    """The stretch of the bar, in per cent, that belongs to one step."""

    feedback: QgsProcessingFeedback
    start: float = 0.0
    stop: float = 100.0
    shown: _Shown = field(default_factory=_Shown)

    def part(self, start: float, stop: float) -> ProgressBar:
        """The stretch between two fractions of this one."""
        return replace(self, start=self._at(start), stop=self._at(stop))

    def split(self, count: int) -> list[ProgressBar]:
        """Equal stretches, one for each of `count` steps."""
        return [self.part(index / count, (index + 1) / count) for index in range(count)]

    def __call__(self, fraction: float, stage: str = "") -> None:
        """Move the bar forward. Raises Cancelled if the user has asked for that."""
        if stage and stage != self.shown.stage:
            self.shown.stage = stage
            self.feedback.setProgressText(stage)
        if self._at(fraction) > self.shown.percent:
            self.shown.percent = self._at(fraction)
            self.feedback.setProgress(self.shown.percent)
        if self.feedback.isCanceled():
            raise Cancelled

    def _at(self, fraction: float) -> float:
        return self.start + min(fraction, 1.0) * (self.stop - self.start)
