"""Progress reports, cancelling, and the time that each stage takes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Optional

from .errors import Cancelled

Callback = Callable[[float, str], Optional[bool]]
Tick = Callable[[], None]

# Seconds between reports inside a stage: smooth to the eye, and too rare to slow the work.
REPORT_INTERVAL = 0.05
# Seconds after which a job of unknown length is shown as half done.
HALF_WAY = 1.0


class Progress:
    """Turns stages and their jobs into one fraction that never falls.

    `shares` gives each stage's part of the bar, in the order in which they run.
    """

    def __init__(self, callback: Callback | None, shares: Mapping[str, float]) -> None:
        self.seconds: dict[str, float] = {}
        self._callback = callback
        self._spans, start, total = {}, 0.0, sum(shares.values())
        for name, share in shares.items():
            self._spans[name] = (start / total, share / total)
            start += share
        self._stage = ""
        self._shown = 0.0
        self._done, self._jobs = 0, 1
        self._stage_began = self._job_began = self._reported = time.perf_counter()

    def begin(self, stage: str) -> None:
        """End the current stage and start the next."""
        self._close_stage()
        self._stage, self._done, self._jobs = stage, 0, 1
        self._report(self._spans[stage][0])

    def advance(self, done: int, jobs: int) -> None:
        """Say that `done` of the stage's `jobs` are finished."""
        if (done, jobs) != (self._done, self._jobs):
            self._done, self._jobs, self._job_began = done, max(jobs, 1), time.perf_counter()
        self.tick()

    @contextmanager
    def step(self, share: float) -> Iterator[None]:
        """Give the jobs of a block this share of what is left of the stage."""
        start, span = self._spans[self._stage]
        self._spans[self._stage], self._done, self._jobs = (start, span * share), 0, 1
        self._job_began = time.perf_counter()
        yield
        self._spans[self._stage] = start + span * share, span * (1 - share)
        self._done, self._jobs, self._job_began = 0, 1, time.perf_counter()

    def tick(self) -> None:
        """Report if it is time to. Raises Cancelled if the callback says so."""
        now = time.perf_counter()
        if now - self._reported >= REPORT_INTERVAL:
            waited = now - self._job_began
            within = min((self._done + waited / (waited + HALF_WAY)) / self._jobs, 1.0)
            start, share = self._spans[self._stage]
            self._report(min(start + share * within, 1.0))

    def finish(self) -> None:
        """End the last stage."""
        self._close_stage()
        self._report(1.0)

    def _close_stage(self) -> None:
        now = time.perf_counter()
        if self._stage:
            spent = now - self._stage_began
            self.seconds[self._stage] = self.seconds.get(self._stage, 0.0) + spent
        self._stage_began = self._job_began = now

    def _report(self, fraction: float) -> None:
        self._shown = max(self._shown, fraction)
        self._reported = time.perf_counter()
        if self._callback is not None:
            answer = self._callback(self._shown, self._stage)
            # A numpy comparison gives its own kind of False.
            if answer is False or (getattr(answer, "dtype", None) == "bool" and not answer):
                raise Cancelled("The run was cancelled.")


def no_tick() -> None:
    """The tick of a job that runs elsewhere, where nobody listens."""
