"""Simulated prices and densities on finer and finer grids."""

from functools import lru_cache
from typing import NamedTuple

from lvq_resources.algorithm.plan import Plan
from lvq_resources.costs.allowances import for_an_aside
from lvq_resources.costs.comparison import LOOSEST_EPS, Comparison
from lvq_resources.plan.planner import make_plan
from lvq_resources.simulation.run import Simulation, simulate
from lvq_resources.support import limits
from lvq_resources.support.errors import InputError

SECONDS = 3.0
"""The longest simulation that a plot or a check starts, by the simulator's own prediction."""

_EPS_FACTORS = (1, 3, 10, 30, 100, 300, 1000)
_FINER_THAN_PLANNED = 2


class Convergence(NamedTuple):
    """One method's operator-level simulations at one ε, by rising n.

    Attributes:
        planned: The run at the n that the planner chose for `eps`, if that could be simulated.
    """

    eps: float
    runs: tuple[Simulation, ...]
    planned: Simulation | None


def _is_quick(plan: Plan) -> bool:
    cost = plan.simulation_cost("operators")
    return cost.gives_density and cost.seconds <= SECONDS


@lru_cache(maxsize=8)
def convergence(comparison: Comparison, name: str) -> Convergence:
    """At the comparison's ε if its plan is quick to simulate, else at the first looser that is."""
    problem, method = comparison.problem, comparison.methods[name]
    loosest = max(LOOSEST_EPS * abs(comparison.reference.price), comparison.eps)
    chosen, seconds = comparison.derived[name].plan, for_an_aside(comparison.allowance)
    for eps in (comparison.eps * factor for factor in _EPS_FACTORS):
        if eps > loosest or _is_quick(chosen):
            break
        try:
            chosen = make_plan(problem, eps=eps, method=method, grid_seconds=seconds)
        except InputError:
            break
    runs = []
    for n in range(limits.MIN_N, min(chosen.n + _FINER_THAN_PLANNED, limits.MAX_N) + 1):
        try:
            plan = make_plan(problem, eps=chosen.eps, n=n, method=method, grid_seconds=seconds)
        except InputError:
            continue
        if not _is_quick(plan):
            if n >= chosen.n or not _is_quick(chosen):
                break
            continue
        comparison.progress(f"Simulating the {name} method", n, chosen.n + _FINER_THAN_PLANNED)
        runs.append(simulate(plan, level="operators"))
    planned = next((run for run in runs if run.plan.n == chosen.n), None)
    return Convergence(chosen.eps, tuple(runs), planned)
