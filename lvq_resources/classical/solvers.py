"""Grids and formulas, each for the payoffs that it is known to price."""

import math
from functools import lru_cache

from lvq_resources.classical.result import Goal, Price, Scenarios
from lvq_resources.model.problem import Payoff, Problem

_STRONGEST_GRID_CORRELATION = 0.97
"""Two assets that move almost as one leave a ridge that a grid does not resolve."""
_FINE_GRID_SECONDS = 1.0
"""About the work of the fourth grid on two assets."""


def is_european(problem: Problem) -> bool:
    """Whether it is a call, put or digital on the last prices, or a book of those."""
    return all(
        isinstance(payoff, Payoff) and payoff.average is None and payoff.barrier is None
        for payoff, _ in problem.legs
    )


def is_on_one_grid(problem: Problem) -> bool:
    """Whether the one-asset grid prices it, which converges in a fraction of a second."""
    return problem.d == 1 and not problem.has_variance and is_european(problem)


def solve(problem: Problem, scenarios: Scenarios, goal: Goal, seconds: float) -> Price | None:
    """A sum over bumped copies of `problem`, or None if no solver can give it in that time."""
    # Each solver is imported on use: scipy.interpolate alone takes longer than most prices.
    if not is_european(problem):
        from lvq_resources.classical.barrier_grid import has_barrier_alone, price_barrier

        if all(has_barrier_alone(one) for _, one in scenarios):
            return price_barrier(problem, scenarios, goal, seconds)
        if problem.d > 1 or problem.has_variance:
            return None
        from lvq_resources.classical.contract_grid import price_contract

        return price_contract(problem, scenarios, goal, seconds)
    share = Goal(goal.absolute / sum(abs(weight) for weight, _ in scenarios), goal.relative)
    value = error = 0.0
    for weight, one in scenarios:
        if (found := _european(one, share, seconds >= _FINE_GRID_SECONDS * len(scenarios))) is None:
            return None
        value, error = math.fsum([value, weight * found.price]), error + abs(weight) * found.error
    return Price(value, error, found.method)  # type: ignore[union-attr]


@lru_cache(maxsize=256)
def _european(problem: Problem, goal: Goal, is_fine: bool) -> Price | None:
    if problem.has_variance:
        from lvq_resources.classical.heston import has_formula, price_heston

        is_known = isinstance(problem.payoff, Payoff) and has_formula(problem)
        return price_heston(problem) if is_known else None
    if problem.d == 1:
        from lvq_resources.classical.one_asset import price_one_asset

        return price_one_asset(problem, goal)
    if problem.d == 2 and abs(problem.correlation[0][1]) <= _STRONGEST_GRID_CORRELATION:
        from lvq_resources.classical.two_assets import price_two_assets

        return price_two_assets(problem, goal, 3 + is_fine)
    return None
