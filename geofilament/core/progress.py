"""Progress reports, cancelling, and the time that each stage takes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Optional

from .errors import Cancelled

Callback = Callable[[float, str], Optional[bool]]
Tick = Callable[[], None]

# Seconds between reports inside a stage: smooth to the eye, and too rare to slow the work.
REPORT_INTERVAL = 0.05
# A job is expected to take as long for its share of the bar as the work before it did. This many
# seconds for this share are counted in, since at first there is none.
PRIOR_SECONDS, PRIOR_SHARE = 0.1, 0.05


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
        self._sizes: Sequence[float] = ()
        self._began = self._stage_began = self._job_began = self._reported = time.perf_counter()

    def begin(self, stage: str) -> None:
        """End the current stage and start the next."""
        self._close_stage()
        self._stage, self._done, self._jobs, self._sizes = stage, 0, 1, ()
        self._report(self._spans[stage][0])

    def weigh(self, sizes: Sequence[float]) -> None:
        """Say how large each of the stage's next jobs is, if they are unequal."""
        self._sizes = [0.0, *accumulate(sizes)]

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
            start, share = self._spans[self._stage]
            marks = self._sizes if len(self._sizes) == self._jobs + 1 else range(self._jobs + 1)
            low, high = (
                start + share * marks[min(self._done + more, self._jobs)] / marks[-1]
                for more in (0, 1)
            )
            pace = (self._job_began - self._began + PRIOR_SECONDS) / (low + PRIOR_SHARE)
            gone = (now - self._job_began) / pace
            # The bar moves at that pace, and slows as it nears the job's end.
            self._report(min(low + (high - low) * math.tanh(gone / max(high - low, 1e-9)), 1.0))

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
