"""The bias of finite steps and of a Greek's bump, from pairs of runs on the same paths.

Each is measured where it is large enough to see, and extrapolated by its order. It is taken at the
worst of three drifts of the paths, which is like taking three strikes, so that an error which
happens to vanish for this contract does not count.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.refinement import SampledValue
from lvq_resources.classical.result import Goal
from lvq_resources.model.problem import Problem
from lvq_resources.paths.compiler.unroll import Unrolled, unroll
from lvq_resources.paths.measurement.coupling import Coupling
from lvq_resources.paths.measurement.payments import importance
from lvq_resources.paths.measurement.sampling import Sampler, Widening, paths_for
from lvq_resources.paths.scheme.schedule import Schedule, make_schedule

_REPLICATES, _FINER = 16, 3
_TILTS = np.array([[0.0], [-0.4], [0.4]])
_WORK, _MOST_MEASURED, _MOST_AHEAD = 1.2e7, 400, 40
"""The most operations for one measurement, and the most steps at which one is made."""
_REFERENCE_SECONDS = 0.1
_ENOUGH = 0.12
"""A bias under this share of ε need not be known any better."""


class Measured(NamedTuple):
    """The size of a difference: what it surely reaches, and its estimate plus a standard error."""

    low: float
    high: float


class Difference:
    """The mean of one run's payments less another's, on paths that are added as they are needed."""

    def __init__(self, first: Unrolled, second: Unrolled, widening: Widening) -> None:
        self._runs, size = (first, second), first.size + second.size
        self._times = np.unique(np.r_[first.noise.times, second.noise.times].round(13))
        self._sampler = Sampler(self._times, first.noise.sources, widening, _REPLICATES, 2)
        self._least = paths_for(_WORK / 8, size, 1024, 2**13)
        self._most = paths_for(_WORK, size, 4096 if size < 4000 else 1024, 2**17)
        self._sums, self._sizes = np.zeros((len(_TILTS), _REPLICATES)), np.zeros(len(_TILTS))
        self._rounds: list[Measured] = []

    def _double(self) -> None:
        sampler = self._sampler
        for motion, weights, along in sampler.batches(sampler.points or self._least // _REPLICATES):
            a, b = (run.paid(run.noise.normals(self._times, motion)) for run in self._runs)
            tilted = weights * np.exp(_TILTS * along - _TILTS**2 / 2)
            self._sums += (tilted * (a - b)).reshape(len(_TILTS), _REPLICATES, -1).sum(axis=-1)
            self._sizes += tilted @ importance(b, weights)
        # A drift that makes a rare payment likelier would overstate its error.
        likelier = np.maximum(self._sizes / (self._sizes[0] or 1), 1)
        means = self._sums / sampler.points / likelier[:, None]
        found, noise = np.abs(means.mean(axis=1)), means.std(axis=1, ddof=1) / _REPLICATES**0.5
        low, high = (found - 2.5 * noise).max().clip(0), (found + noise).max()
        self._rounds.append(Measured(float(low), float(high)))

    def measured(self, enough: float) -> Measured:
        """It takes more paths while noise hides the difference, unless that is under `enough`."""
        for number in count():
            if number == len(self._rounds):
                self._double()
            low, high = self._rounds[number]
            if high <= enough or low > 0.6 * high or self._least << number >= self._most:
                break
        return Measured(low, high)


@lru_cache(maxsize=24)
def _change(
    problem: Problem, schedule: Schedule, is_thinning: bool, bump: float, widening: Widening
) -> Difference:
    """That from finer steps on the same dates, or from more dates on those finer steps."""
    other = schedule.refined(_FINER, 1) if is_thinning else schedule
    runs = (unroll(problem, each, bump) for each in (schedule.refined(_FINER, _FINER), other))
    return Difference(next(runs), next(runs), widening)


def _extrapolated(
    measure: Callable[[int], tuple[int, Measured]], first: int, steps: int, order: float
) -> float:
    """The bias at `steps`, from a ladder of measurements that starts at `first` steps.

    It is the least that any coarser rung allows, but no less than the nearest rungs show.
    """
    high, low, rung = math.inf, 0.0, first
    while rung <= (_MOST_MEASURED if rung <= steps else _MOST_AHEAD) or high == math.inf:
        rung, found = measure(rung)
        factor = (rung / steps) ** order / (1 - _FINER**-order)
        if rung > steps and high < math.inf:
            return max(high, low, found.low * factor)
        high, low, rung = min(high, found.high * factor), found.low * factor, _FINER * rung
    return max(high, low)


def step_error(
    unrolled: Unrolled, least_steps: int, bump: float, widening: Widening, eps: float
) -> float:
    """The bias of the steppers plus that of thinning, so that neither hides the other."""
    problem, steps = unrolled.problem, unrolled.schedule.steps
    stepping = min((s.order for s in unrolled.steppers if s.order and s.is_measured), default=None)

    def measure(is_thinning: bool, rung: int) -> tuple[int, Measured]:
        schedule = make_schedule(problem, rung)
        if is_thinning and not schedule.thinned:
            return schedule.steps + steps, Measured(0.0, math.inf)
        enough = _ENOUGH * 2.0 ** math.floor(math.log2(eps))
        return schedule.steps, _change(problem, schedule, is_thinning, bump, widening).measured(
            enough
        )

    orders = (False, stepping), (True, unrolled.thinning_order)
    return sum(
        _extrapolated(partial(measure, is_thinning), least_steps, steps, order)
        for is_thinning, order in orders
        if order
    )


@lru_cache(maxsize=64)
def bump_bias(problem: Problem, schedule: Schedule, bump: float, widening: Widening) -> Measured:
    """That of a central difference, from its change when the bump is halved."""
    runs = unroll(problem, schedule, bump), unroll(problem, schedule, bump / 2)
    return Measured(*(bound * 4 / 3 for bound in Difference(*runs, widening).measured(0.0)))


@lru_cache(maxsize=64)
def against_reference(unrolled: Unrolled) -> Measured:
    """The bias of all its shortcuts together, on paths that it shares with the plain reference."""
    sampled = SampledValue(unrolled.problem, _REFERENCE_SECONDS, rival=Coupling(unrolled))
    found = sampled.refine(Goal(0.0, 0.25), _REFERENCE_SECONDS).price
    return Measured(max(abs(found.price) - found.error, 0.0), abs(found.price) + found.error)
