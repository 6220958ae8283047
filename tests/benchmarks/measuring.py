"""Timing, and a figure beside its target."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    # What the value was compared with or worked out from, in the same run.
    baseline: str
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_met(self):
        return self.least <= self.value <= self.most

    def __str__(self):
        target = f"at most {self.most:g}" if self.most < math.inf else f"at least {self.least:g}"
        outcome = "met" if self.is_met else "MISSED"
        return f"{self.what}: {self.value:.3g} {self.unit} ({self.baseline}); target {target}: {outcome}"


def timed(work, repeats=3):
    """The least processor time in seconds, and the result. Other programs disturb it less than the clock."""
    least = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        least = min(least, time.process_time() - start)
    return least, result


def speed_up(what, seconds, rival, rival_seconds, least):
    baseline = f"{seconds:.3g} s against {rival_seconds:.3g} s for {rival}"
    return Figure(what, rival_seconds / seconds, "times as fast", baseline, least=least)
