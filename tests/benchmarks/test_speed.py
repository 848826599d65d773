"""The benchmark must never show a time for a run that failed or was cut short."""

import sys

import pytest

pytest.importorskip("psutil")

from benchmarks.speed import timing
from benchmarks.speed.__main__ import _ratio
from benchmarks.speed.contenders import MISSING
from benchmarks.speed.inputs import Roads
from benchmarks.speed.timing import OVER_LIMIT, Timing


def test_a_failure_is_shown_with_its_message():
    failed = timing.run([sys.executable, "-c", "raise SystemExit('no luck')"])
    assert (failed.seconds, failed.note) == (None, "failed (1): no luck")


def test_a_run_past_the_limit_is_stopped():
    stopped = timing.run([sys.executable, "-c", "import time; time.sleep(600)"], limit=0.1)
    assert stopped.timed_out
    assert stopped.seconds is None


@pytest.mark.parametrize(
    ("peer", "ours", "ratio"),
    [
        (Timing(50.0), Timing(0.2), "250.00"),
        (Timing(note=OVER_LIMIT), Timing(0.2), "over 300"),
        (Timing(50.0), Timing(note=OVER_LIMIT), OVER_LIMIT),
        (MISSING, Timing(0.2), "not installed"),
    ],
)
def test_a_ratio_claims_no_more_than_was_measured(peer, ours, ratio):
    assert _ratio("", peer, ours)["Ratio"] == ratio


def test_the_true_lines_are_the_same_at_any_size():
    roads = Roads(20_000, copies=2)
    assert list(roads.truth()) == list(roads.scene().truth)
