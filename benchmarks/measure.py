"""Timing commands and functions."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
LVQ = str(Path(sys.executable).with_name("lvq"))


class Ratio(NamedTuple):
    """`ours` over `theirs`, which should be at most `target`, or at least if `at_least`."""

    work: str
    against: str
    ours: float
    theirs: float
    unit: str
    target: float | None
    at_least: bool = False

    @property
    def value(self) -> float:
        return self.ours / self.theirs

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.value >= self.target if self.at_least else self.value <= self.target


def command(*arguments: object, repeats: int = 3, code: int = 0) -> tuple[float, float]:
    """The least wall time in seconds, and the peak memory in MB, of a fresh process."""
    results = []
    for _ in range(repeats):
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(list(map(str, arguments)), cwd=ROOT, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != code:
            raise RuntimeError(f"{arguments} exited with {process.returncode}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        results.append((time.perf_counter() - start, megabytes))
    return min(results)


def call(work: Callable[[], object], repeats: int = 1) -> float:
    """The least time of a call, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
