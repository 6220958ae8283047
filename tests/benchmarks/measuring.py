"""Timing, and a figure beside its target."""

import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path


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
        digits = ",.0f" if self.value >= 1000 else ".3g"
        measured = f"{self.what}: {self.value:{digits}} {self.unit} ({self.baseline})"
        if self.least == -math.inf and self.most == math.inf:
            return measured
        target = f"at most {self.most:g}" if self.most < math.inf else f"at least {self.least:g}"
        outcome = "met" if self.is_met else "MISSED"
        return f"{measured}; target {target}: {outcome}"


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


def times(what, seconds, rival, rival_seconds, most):
    baseline = f"{seconds:.3g} s against {rival_seconds:.3g} s for {rival}"
    return Figure(what, seconds / rival_seconds, "times as long", baseline, most=most)


def in_fresh_process(figures):
    """The list of what a generator function yields in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_listed, figures).result()


def _listed(figures):
    return list(figures())


def peak_mb():
    """Of this process. Linux's ``ru_maxrss`` would begin at the peak of the process that started it."""
    if sys.platform == "linux":
        with Path("/proc/self/status").open() as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
