"""How long each classical method takes to reach ε: by running it, wherever that is quick."""

import itertools
import time
from dataclasses import replace
from typing import Any, NamedTuple

import mpmath

from lvq_resources.classical.baselines.costs import run_baseline
from lvq_resources.classical.price import Price, unheld_price
from lvq_resources.model.problem import Problem
from lvq_resources.support.errors import TooLargeError

MEASURED, EXTRAPOLATED, GIVEN = "measured", "extrapolated", "given"
LONGEST_RUN = 0.5
"""A baseline is run if its operations, at its measured speed, take under this many seconds."""


_NUDGES = itertools.count(1)


class ClassicalTime(NamedTuple):
    """One classical way to the price.

    Attributes:
        basis: "measured" here, "extrapolated" from a short run, or "given" by the user.
        operations: Counted, for a baseline.
    """

    name: str
    seconds: Any
    basis: str
    meets_eps: bool
    operations: int | None = None

    def __str__(self) -> str:
        return f"{self.name}, {'as given' if self.basis == GIVEN else self.basis}"


def timed_price(problem: Problem, eps: float) -> tuple[Price, float]:
    """A price to `eps`, and the seconds that the faster of two runs took.

    Each run moves a spot in its last digits, so that no cache can answer in the pricer's place.
    """
    first, *others = problem.assets
    times = []
    for _ in range(2):
        spot = first.spot * (1 + 1e-15 * next(_NUDGES))
        fresh = replace(problem, assets=(replace(first, spot=spot), *others), is_scenario=True)
        start = time.perf_counter()
        found = unheld_price(fresh, eps)
        times.append(time.perf_counter() - start)
    return found, min(times)


def measured(
    predicted: ClassicalTime, baseline: str, problem: Problem, truth: Price, **sizes: Any
) -> ClassicalTime:
    """`predicted`, or the faster of two real runs. `sizes` are those of `run_baseline`.

    A count of operations leaves out the cost of setting up, which is most of a short run. A run
    that is further than ε from `truth` does not meet ε, whatever was planned.
    """
    if predicted.seconds > LONGEST_RUN:
        return predicted
    try:
        runs = [run_baseline(baseline, problem, **sizes) for _ in range(2)]
    except TooLargeError:
        return predicted
    is_near = abs(runs[0].price - truth.price) <= sizes["eps"] + truth.error
    return predicted._replace(
        seconds=mpmath.mpf(min(run.seconds for run in runs)),
        basis=MEASURED,
        meets_eps=predicted.meets_eps and bool(is_near),
    )
