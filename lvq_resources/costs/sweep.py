"""Many estimates at once: over sizes, over the method's choices, and over fits."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from lvq_resources.costs.allowances import for_a_row, for_an_aside, is_sampled
from lvq_resources.costs.estimate import Estimate, estimate
from lvq_resources.model.fit import coarser_fits
from lvq_resources.model.problem import Problem
from lvq_resources.plan.planner import resolve_method
from lvq_resources.spec.method import Method
from lvq_resources.spec.sizes import check_rows, check_sizes
from lvq_resources.spec.tolerance import Tolerance, parse_eps
from lvq_resources.support.errors import InputError
from lvq_resources.support.progress import Progress, silent

_STEPS = (
    "readout",
    "grid",
    "payoff_state",
    "smoothing",
    "stencil",
    "budget",
    "initial",
    "profile",
    "diagonal",
    "position",
    "prepare",
    "uncompute",
    "gqsp",
    "time",
    "damping",
    "centring",
    "estimation",
    "trees",
)


def sweep(
    problem: Problem,
    *,
    n: Sequence[int | None] = (None,),
    eps: Sequence[float | str | Tolerance] = ("0.1%",),
    d: Sequence[int | None] = (None,),
    n_w: int | None = None,
    n_y: int | None = None,
    method: Method | str | None = None,
    grid_seconds: float | None = None,
    progress: Progress = silent,
) -> list[Estimate]:
    """An estimate for each combination, by d, then eps, then n.

    An n of None is derived from eps. A d repeats the first asset; None keeps the problem's own.
    `grid_seconds` is the allowance of each row's check. By default the rows share one, so those
    of a long table are "modelled".
    """
    parts = sweep_parts(
        problem, n=n, eps=eps, d=d, n_w=n_w, n_y=n_y, method=method, grid_seconds=grid_seconds
    )
    rows: list[Estimate] = []
    for part in parts:
        for row in part:
            rows.append(row(progress=progress))
            progress("Estimating", len(rows), len(parts) * len(n))
    return rows


def sweep_parts(
    problem: Problem,
    *,
    n: Sequence[int | None],
    eps: Sequence[float | str | Tolerance],
    d: Sequence[int | None],
    method: Method | str | None = None,
    grid_seconds: float | None = None,
    sweeps: int = 1,
    **common: Any,
) -> list[list[Callable[..., Estimate]]]:
    """The rows of `sweep`, not yet worked out, in groups that share one search.

    Each takes `progress`. Sampled checks share their allowance among so many `sweeps` like this.
    """
    count = len(n) * len(eps) * len(d)
    check_rows(count)
    tolerances = [parse_eps(value) for value in eps]
    for name, values in (("n", n), ("d", d)):
        for size in values:
            check_sizes(**{name: size})
    if grid_seconds is None:
        chosen = resolve_method(problem, method)
        grid_seconds = for_a_row(chosen, count * sweeps if is_sampled(chosen) else count)
    common |= {"method": method, "grid_seconds": grid_seconds}
    return [
        [partial(estimate, option, eps=tolerance, n=size, **common) for size in n]
        for option in [problem if size is None else problem.with_assets(size) for size in d]
        for tolerance in tolerances
    ]


class Saving(NamedTuple):
    """One step from the paper's method to the tuned one.

    Attributes:
        choice: The key that changes, or "paper" and "tuned" at the ends.
        estimate: With this change and all before it.
        without: The tuned method with this choice alone held at the paper's value.
    """

    choice: str
    value: object
    estimate: Estimate
    without: Estimate | None


def savings(
    problem: Problem,
    *,
    eps: float | str | Tolerance = "0.1%",
    method: Method | None = None,
    grid_seconds: float | None = None,
) -> list[Saving]:
    """What each choice of the tuned method saves. Choices set in `method` hold throughout.

    `grid_seconds` is for the first step and the last. Those between get a few seconds at most.
    """
    end = partial(estimate, problem, eps=eps, grid_seconds=grid_seconds)
    between = partial(end, grid_seconds=for_an_aside(grid_seconds))
    given = resolve_method(problem, method).renamed("paper")
    tuned, current = end(method=given.with_(name="tuned")), given.with_paper_choices()
    steps = [Saving("paper", None, end(method=given), None)]
    for key in _STEPS:
        value, plain = getattr(tuned.plan.method, key), getattr(current, key)
        if value == plain or key not in tuned.plan.effective_choices():
            continue
        current = current.with_(**{key: value})
        try:
            step = between(method=current)
            without = between(method=given.with_(name="tuned", **{key: plain}))
        except InputError:
            continue
        steps.append(Saving(key, value, step, without))
    if given.contract is None:
        cheaper = between(method=given.with_(name="tuned", contract="cheaper"))
        if cheaper.plan.method.contract != "own":
            steps.append(Saving("contract", "cheaper", cheaper, None))
    return [*steps, Saving("tuned", None, tuned, None)]


def fit_tradeoff(
    problem: Problem,
    *,
    eps: float | str | Tolerance = "0.1%",
    method: Method | str | None = None,
    grid_seconds: float | None = None,
) -> list[Estimate]:
    """The cost under fits of rising quality, the problem's own last. Empty if nothing is fitted.

    `grid_seconds` is for the last. The others get a few seconds at most.
    """
    if all(asset.volatility.market_misfit is None for asset in problem.assets):
        return []
    *coarser, own = coarser_fits(problem)
    cost = partial(estimate, eps=eps, method=method)
    rows = [cost(fit, grid_seconds=for_an_aside(grid_seconds)) for fit in coarser]
    return [*rows, cost(own, grid_seconds=grid_seconds)]
