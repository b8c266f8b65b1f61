"""K prices that differ only in strike: K quantum computations, or one classical forward solve."""

from typing import Any, NamedTuple

import mpmath

from lvq_resources.classical.baselines.costs import SAMPLERS
from lvq_resources.classical.baselines.tally import payoff_operations
from lvq_resources.costs.comparison import Comparison
from lvq_resources.model.description import strike_of

STRIKES = (1, 10, 100, 1000)


class ManyStrikes(NamedTuple):
    """The cost of `strikes` prices, each taken to be as dear as the contract's.

    Attributes:
        t: The T gates of each method that does not miss ε, and `seconds` its time.
        solver: The fastest baseline that solves the forward equation to ε.
        operations: Its one solve, and a sum over the grid for each strike.
    """

    strikes: int
    t: dict[str, int]
    seconds: dict[str, Any]
    solver: str
    operations: int
    solver_seconds: Any


def many_strikes(comparison: Comparison) -> list[ManyStrikes]:
    """A row for each of `STRIKES`. Empty if the contract has no strike or no forward solve."""
    solves = [
        time
        for name, time in comparison.baseline_times.items()
        if name not in SAMPLERS and time.meets_eps
    ]
    rows = {name: row for name, row in comparison.estimates.items() if row.plan.fits_eps}
    if not solves or not rows or strike_of(comparison.problem) is None:
        return []
    problem, solve = comparison.problem, min(solves, key=lambda time: time.seconds)
    nodes, first = 2 ** (comparison.grid.n * problem.d), solve.operations or 1
    # Each further strike evaluates its payoff on the grid, and takes one inner product.
    further = nodes * (payoff_operations(problem) + 2)
    return [
        ManyStrikes(
            strikes=count,
            t={name: count * row.total.t for name, row in rows.items()},
            seconds={name: count * comparison.physical[name].seconds for name in rows},
            solver=solve.name,
            operations=(operations := first + (count - 1) * further),
            solver_seconds=mpmath.mpf(solve.seconds) * operations / first,
        )
        for count in STRIKES
    ]
