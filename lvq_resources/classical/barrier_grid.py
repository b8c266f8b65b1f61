"""One asset with a continuous barrier: finite differences on even log-prices that meet it.

An asset with a variance takes `VarianceGrid` instead, and its barrier may have dates.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import accumulate, pairwise, takewhile

import numpy as np
from scipy import interpolate

from lvq_resources.classical.clock import Clock
from lvq_resources.classical.diffusion import Diffusion, log_range
from lvq_resources.classical.mesh import Array, extrapolate
from lvq_resources.classical.result import Goal, Price, Scenarios
from lvq_resources.classical.variance_grid import REFINEMENTS, VarianceGrid, extrapolate_slowly
from lvq_resources.model.contract import Barrier
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.model.volatility import Volatility

_DEVIATIONS = 6.5
_NODES_PER_DEVIATION, _MOST_NODES = 6, 600
"""On the coarsest grid: in one standard deviation, and in all."""
_FEWEST_TIME_STEPS = 8
_FEWEST_LEVELS, _MOST_LEVELS = 3, 6
_SECONDS_A_STEP, _SECONDS_A_NODE = 4e-5, 6e-8
"""The work of one step of one solve on a usual core. A σ that changes with time triples it."""
_GAUSS_POINTS = 4


def has_barrier_alone(problem: Problem) -> bool:
    """Whether it is an option on one asset's last price, with a barrier that these grids take."""
    payoff = problem.payoff
    if not isinstance(payoff, Payoff) or payoff.barrier is None or payoff.average:
        return False
    is_met = (problem.assets[0].spot >= payoff.barrier.level) == payoff.barrier.is_up
    is_taken = not is_met if payoff.barrier.is_continuous else problem.has_variance
    return payoff.weights == (1.0,) and is_taken


def barrier_of(problem: Problem) -> Barrier:
    assert problem.payoff.barrier is not None
    return problem.payoff.barrier


def price_barrier(
    problem: Problem, scenarios: Scenarios, goal: Goal, seconds: float
) -> Price | None:
    """A sum of bumped prices, all on the grids of `problem`, or None if those take too long."""

    def solve(refinement: int) -> float:
        total = 0.0
        for weight, one in scenarios:
            (asset,) = one.assets
            values = _solve(problem, asset.volatility, refinement)
            total += weight * float(values(math.log(asset.spot / barrier_of(problem).level)))
        return total

    solves = len({one.assets[0].volatility for _, one in scenarios})
    if problem.has_variance:
        barrier, dates = barrier_of(problem), _dates(problem)
        work = (VarianceGrid(problem, barrier, k).seconds(dates) for k in REFINEMENTS)
    else:
        work = (_seconds(problem, 2**level) for level in range(_MOST_LEVELS))
    levels = len(list(takewhile(lambda total: solves * total <= seconds, accumulate(work))))
    if levels < _FEWEST_LEVELS:
        return None
    if problem.has_variance:
        return extrapolate_slowly(solve, goal, levels)
    return extrapolate(solve, goal, levels, "finite differences", -math.inf)


def _seconds(problem: Problem, refinement: int) -> float:
    """The work of one solve."""
    steps = sum(_step_counts(Clock.of(problem), _dates(problem))) * refinement
    a_step = _SECONDS_A_STEP + _SECONDS_A_NODE * len(_nodes(problem, refinement))
    return steps * a_step * (3 if problem.depends_on_time else 1)


def _dates(problem: Problem) -> list[float]:
    """The ends of the periods, among which are the barrier's dates."""
    return Clock.of(problem).ends([*barrier_of(problem).times(problem.maturity), problem.maturity])


def _step_counts(clock: Clock, dates: Sequence[float]) -> list[int]:
    """Between each two dates, on the coarsest grid."""
    return [2 * math.ceil(_FEWEST_TIME_STEPS * share) for share in clock.shares(dates).tolist()]


def _nodes(problem: Problem, refinement: int) -> Array:
    """ln(s/barrier) at each node. The barrier is on one."""
    low, high, deviation = log_range(Clock.of(problem), _DEVIATIONS)
    start = math.log(problem.assets[0].spot / barrier_of(problem).level)
    step = max(deviation / _NODES_PER_DEVIATION, (high - low) / _MOST_NODES) / refinement
    first, last = math.floor((start + low) / step), math.ceil((start + high) / step)
    return step * np.arange(first, last + 1, dtype=np.float64)


def _smoothed_payoff(problem: Problem, prices: Array, step: float) -> Array:
    """The payoff's mean under each node's hat function, by Gauss points on its smooth pieces.

    A mean over the cell would leave a digital an error of order step² that depends on where the
    strike falls between two nodes, and Richardson's extrapolation could not remove it.
    """
    payoff, (places, weights) = problem.payoff, np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    strike = np.clip(np.log(max(payoff.strike, 1e-300) / prices) / step, -1, 1)
    ends = np.sort(np.broadcast_arrays(-1.0, 0.0, 1.0, strike), axis=0)[:, :, None]
    half = np.diff(ends, axis=0) / 2
    offsets = ends[:-1] + half * (1 + places)
    paid = payoff.of_underlying(prices[:, None] * np.exp(step * offsets))
    return (half * weights * (1 - np.abs(offsets)) * paid).sum(axis=(0, 2))


@lru_cache(maxsize=32)
def _solve(problem: Problem, volatility: Volatility, refinement: int) -> interpolate.BSpline:
    """Today's value against ln(s/barrier). A knock-in is the plain option less the knock-out."""
    barrier = barrier_of(problem)
    if problem.has_variance:
        grid = VarianceGrid(problem, barrier, refinement)
        x, backwards = grid.x, partial(grid.backwards, volatility)
    else:
        x = _nodes(problem, refinement)
        backwards = partial(_backwards, problem, volatility, x, refinement)
    values = backwards(_dates(problem), x < -1e-12 if barrier.is_up else x > 1e-12)
    if not barrier.knocks_out:
        values = (
            backwards(Clock.of(problem).ends([problem.maturity]), np.ones(len(x), bool)) - values
        )
    inside = (x <= 1e-12 if barrier.is_up else x >= -1e-12) | (not barrier.is_continuous)
    return interpolate.make_interp_spline(x[inside], problem.discount * values[inside], k=5)


def _backwards(
    problem: Problem,
    volatility: Volatility,
    x: Array,
    refinement: int,
    dates: Sequence[float],
    is_clear: np.ndarray,
) -> Array:
    """The mean payoff from each node, of an option that is knocked out where it is not clear."""
    prices, clock = barrier_of(problem).level * np.exp(x), Clock.of(problem)
    values = _smoothed_payoff(problem, prices, x[1] - x[0]) * is_clear
    diffusion = Diffusion(prices, is_clear)
    periods = zip(pairwise(dates), _step_counts(clock, dates), strict=True)
    for (start, end), count in reversed(list(periods)):
        drift = problem.drift_curve(0).mean(start, end)
        # Steps are short after each jump.
        edges = end - (end - start) * np.linspace(0, 1, count * refinement + 1) ** 2
        variances = clock.mean_squares(volatility, prices, edges[::-1])
        for (later, earlier), variance in zip(pairwise(edges), variances, strict=True):
            values = diffusion.step(values, variance, drift, later - earlier)
    return values
