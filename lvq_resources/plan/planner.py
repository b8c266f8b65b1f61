"""From a problem and ε to a plan."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral

from lvq_resources.algorithm.plan import CHECK_SECONDS, Plan, Request
from lvq_resources.classical.price import planning_price
from lvq_resources.classical.relative import share_of
from lvq_resources.forward.search.planner import plan_forward
from lvq_resources.model.applicable import check_method
from lvq_resources.model.problem import Problem
from lvq_resources.paths.planner import plan_paths
from lvq_resources.spec.method import Method
from lvq_resources.spec.sizes import check_sizes
from lvq_resources.spec.tolerance import Tolerance, parse_eps
from lvq_resources.support.progress import Progress, silent

ALGORITHMS: dict[str, Callable[[Request], Plan]] = {
    "paper": plan_forward,
    "tuned": plan_forward,
    "paths": plan_paths,
}
"""The planner behind each method's name."""


def resolve_method(problem: Problem, method: Method | str | None) -> Method:
    """A name replaces that of the spec's `[method]` table, and keeps the choices that it has."""
    if isinstance(method, Method):
        return method
    return problem.method if method is None else problem.method.renamed(method)


def in_currency(problem: Problem, tolerance: Tolerance) -> float:
    """ε in currency. A share is taken of the size of the classical price."""
    if not tolerance.relative:
        return tolerance.absolute(0.0)
    return share_of(problem, tolerance, planning_price(problem))


def make_plan(
    problem: Problem,
    *,
    eps: float | str | Tolerance = "0.1%",
    n: int | None = None,
    n_w: int | None = None,
    n_y: int | None = None,
    method: Method | str | None = None,
    grid_seconds: float | None = None,
    progress: Progress = silent,
) -> Plan:
    """Choose every size and precision for pricing `problem` within `eps`, at 95% confidence.

    Args:
        problem: The option and its model.
        eps: In currency, or as a share of the price such as "0.1%".
        n: Qubits for each asset. Like the next two, it is for the forward equation alone, and is
            derived from `eps` unless given.
        n_w: Qubits of the warped register.
        n_y: Qubits of the clock.
        method: "paper", "tuned", "paths" or a `Method`. The default is the problem's own.
        grid_seconds: About how long the plan's check may take, as `--check`. By default it stops
            as soon as it can tell, or after 30 s, and a grid is solved only if that is predicted to
            take 4 s or less. 0 turns it off.
        progress: Told how far that check has come.
    """
    check_sizes(n=n, n_w=n_w, n_y=n_y)
    n, n_w, n_y = (int(size) if isinstance(size, Integral) else None for size in (n, n_w, n_y))
    tolerance, method = parse_eps(eps), resolve_method(problem, method)
    check_method(problem, method, n=n, n_w=n_w, n_y=n_y)
    amount = in_currency(problem, tolerance)
    allowance = None if grid_seconds is None else float(grid_seconds)
    seconds = CHECK_SECONDS if allowance is None else allowance
    request = Request(problem, amount, method, n, n_w, n_y, seconds, progress, allowance)
    plan = ALGORITHMS[method.name](request)
    asked = {"eps": amount, "n_w": n_w, "n_y": n_y, "method": method}
    return replace(plan, request=asked, allowance=allowance)
