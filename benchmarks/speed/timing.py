"""Run one contender in a process of its own, under a time limit."""

from __future__ import annotations

import contextlib
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import psutil

LIMIT = 60.0  # Seconds.
POLL = 0.02  # Seconds between looks at a process.


@dataclass
class Timing:
    """`seconds` is None if there is no time to give, and `note` then says why.

    `peak` is the process's resident memory in bytes, and `added` what the job added to it.
    """

    seconds: float | None = None
    note: str = ""
    peak: int | None = None
    added: int | None = None
    f1: float | None = None
    stages: dict[str, float] = field(default_factory=dict)

    @property
    def timed_out(self) -> bool:
        return self.note == OVER_LIMIT


OVER_LIMIT = f"over {LIMIT:.0f} s"


def run(command: Sequence[object], env: Mapping[str, str] | None = None, limit=LIMIT) -> Timing:
    """Time a command from start to exit."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, command)), env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        try:
            while process.poll() is None:
                if time.perf_counter() - start > limit:
                    return Timing(note=OVER_LIMIT)
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(POLL)
        finally:
            if process.poll() is None:
                for member in [*process.children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            last = log.read().strip().splitlines()[-1:]
            return Timing(note=f"failed ({process.returncode}): {''.join(last)}")
    return Timing(seconds, peak=peak)
