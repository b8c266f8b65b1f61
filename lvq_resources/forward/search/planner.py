"""From a request to a plan: choose by the error models, check on the grid, and enlarge."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from lvq_resources.algorithm.check import checked_counterpart
from lvq_resources.algorithm.plan import CHECK_SECONDS, GRID_SECONDS, Request
from lvq_resources.forward.design.choices import Choices
from lvq_resources.forward.design.design import design
from lvq_resources.forward.errors.domain import domain_error
from lvq_resources.forward.errors.shares import SAMPLING_SHARE, Shares
from lvq_resources.forward.errors.truncation import truncation_error
from lvq_resources.forward.grid.distribution import Distribution, distribution_of
from lvq_resources.forward.grid.parity import paid_at_zero
from lvq_resources.forward.plan import ForwardPlan
from lvq_resources.forward.search import tuning
from lvq_resources.forward.search.grids import choose_grid, coarsest_grid
from lvq_resources.model.payoff import Book
from lvq_resources.model.piecewise import piecewise_payoff
from lvq_resources.model.problem import Problem
from lvq_resources.spec.method import Method
from lvq_resources.support import limits
from lvq_resources.support.attempts import attempt
from lvq_resources.support.errors import InputError

_SMALLEST_RELATIVE_EPS = 1e-11
"""As a share of the option's typical value. The classical solvers resolve no less."""
_MOST_UNDERLYINGS = 100
"""The error models are worked out for each underlying of a book, on every grid that is tried."""
_NEAR_ZERO = 0.1
"""As a share of the spot: put-call parity is weighed for a domain that goes below this."""
_LOSSY = 2
"""It is also weighed where the best edges lose this many times what they were allowed."""
_MORE_BITS = 3
"""How far n is raised for a plan that misses ε. Each bit cuts the grid error at least fourfold."""
_WIDER, _CLOSER = 16, 8
"""By these factors a larger plan may also cut the domain's share of ε, and the fit's."""
_SHARP = 0.125
"""A gap that is known to this share of ε steers the search, even where it cannot decide."""
_SPARE = 1.01
"""More runs make this many times the room that a gap lacks, so that rounding cannot undo it."""


def _merit(plan: ForwardPlan) -> tuple[int, Any]:
    """A sort key: plans that meet ε come first, by total T, and the others by their error."""
    return (0, plan.bloq.runs * plan.bloq.run_costs().t) if plan.fits_eps else (1, plan.error)


def _coarsened(plan: ForwardPlan) -> ForwardPlan:
    """A fixed budget's plan on the coarsest grid that the unused shares of ε leave room for."""
    while plan.fits_eps and plan.n > limits.MIN_N:
        grid = plan.design.grid.at(plan.n - 1)
        if not grid.pays or truncation_error(grid) > (1 - SAMPLING_SHARE) * plan.eps:
            break
        if not (other := ForwardPlan.of(design(plan.design.choices._replace(grid=grid)))).fits_eps:
            break
        plan = other
    return plan


def _modelled_plan(distribution: Distribution, eps: float, method: Method) -> ForwardPlan:
    """The plan that the error models call cheapest."""
    start = tuning.starting_method(method)
    if method.name == "paper" and start.budget == "fixed":
        choices = Choices(start, choose_grid(distribution, start, Shares(), eps), Shares(), eps)
    else:
        given = (method if method.name == "tuned" else start).choices()
        choices = tuning.search(distribution, start, given, eps).sizing.choices
    plan = ForwardPlan.of(design(choices))
    return _coarsened(plan) if start.budget == "fixed" else plan


def _distributions(problem: Problem, eps: float, method: Method) -> list[Distribution]:
    """The problem as it is, and with put-call parity too if its paths come near zero."""
    plain, start = distribution_of(problem), tuning.starting_method(method)
    if problem.d > 1 or (at_zero := paid_at_zero(plain.book)) == math.inf:
        return [plain]
    if start.readout == "amplitude" and at_zero == 0:
        return [plain]
    (asset,), allowed = problem.assets, Shares().domain * eps
    grid = coarsest_grid(plain, start, allowed).at(limits.MAX_N)
    is_near_zero = grid.domains[0][0] < _NEAR_ZERO * asset.spot
    # No edge is moved out for paths that end at zero, so they can also show as a loss alone.
    is_lossy = asset.domain is None and domain_error(grid) > _LOSSY * allowed
    return [plain, distribution_of(problem, True)] if is_near_zero or is_lossy else [plain]


@lru_cache(maxsize=4096)
def _cheapest_modelled_plan(problem: Problem, eps: float, method: Method) -> ForwardPlan:
    distributions = _distributions(problem, eps, method)
    plans = attempt(distributions, lambda distribution: _modelled_plan(distribution, eps, method))
    return min(plans.values(), key=_merit)


def _larger_plans(plan: ForwardPlan, seconds: float) -> Iterator[ForwardPlan]:
    """Plans with the same method that leave less error, about the cheapest first."""
    choices = plan.design.choices
    grid, shares = choices.grid, choices.shares
    if not plan.solved and (known := plan.grid_moments(seconds)):
        yield ForwardPlan.of(design(choices, known=known))
    wider = coarsest_grid(grid.distribution, plan.method, shares.domain * plan.eps / _WIDER)
    closer = replace(shares, volatility_fit=shares.volatility_fit / _CLOSER)
    for n in range(plan.n + 1, min(plan.n + _MORE_BITS, limits.MAX_N) + 1):
        for changes in ({"grid": grid.at(n)}, {"grid": wider.at(n), "shares": closer}):
            with suppress(InputError):
                yield ForwardPlan.of(design(choices._replace(**changes)))


def _will_do(plan: ForwardPlan) -> bool:
    """Whether the search may stop here. Noise is no reason to go on: a larger grid has as much."""
    gap = plan.gap
    return plan.fits_eps and not (gap and gap.error <= _SHARP * plan.eps and gap.size > gap.room)


@lru_cache(maxsize=4096)
def _free_plan(problem: Problem, eps: float, method: Method, seconds: float | None) -> ForwardPlan:
    """The plan with every size derived. It must meet ε by the models as well as by any check."""
    modelled = _cheapest_modelled_plan(problem, eps, method)
    first = modelled.checked(seconds)
    if modelled.fits_eps and _will_do(first):
        return first
    for other in _larger_plans(first, GRID_SECONDS if seconds is None else seconds):
        if not other.fits_eps:
            continue
        other = other.checked(seconds)
        # Once a grid price has shown the models wrong, they cannot vouch for a larger grid.
        if _will_do(other) and not (modelled.fits_eps and other.check is None):
            return other
    return first


def _with_room(plan: ForwardPlan, seconds: float | None) -> ForwardPlan:
    """The plan, with a few more runs if only a small error in its gap keeps it from being shown."""
    gap, old = plan.gap, plan.design
    if gap is None or plan.accuracy != "undecided" or gap.error > _SHARP * plan.eps:
        return plan
    unused = old.budget.sampling.allowed - plan.errors["sampling"]
    spare = _SPARE * (gap.size + gap.error - gap.room) + max(unused, 0.0)
    known = old.readout.moments if plan.solved else None
    choices = old.choices._replace(n_w=plan.n_w, n_y=plan.n_y, spare=spare)
    other = ForwardPlan.of(design(choices, known=known)).checked(seconds)
    return other if other.accuracy == "shown" else plan


def _refuse_book(problem: Problem) -> None:
    count = len(piecewise_payoff(problem).ladders)
    if count == 0:
        raise InputError(
            "payoff: the legs cancel, so the book is worth exactly 0 and has no payoff state. "
            "Check each quantity."
        )
    if count > _MOST_UNDERLYINGS:
        raise InputError(
            f"payoff: the legs have {count:,} different underlyings, by `on` and `weights`. The "
            f"forward equation takes at most {_MOST_UNDERLYINGS}. Use --method paths."
        )


def _refuse_impossible(request: Request) -> None:
    _refuse_book(request.problem)
    if request.n_y == 1 and request.method.clock_state == "gaussian":
        raise InputError("n_y: a Gaussian clock needs 2 qubits or more. Raise --n-y.")
    if request.n_y and request.method.time == "slices":
        raise InputError("n_y: time slices have no clock. Leave out --n-y, or use --time clock.")
    least = _SMALLEST_RELATIVE_EPS * distribution_of(request.problem).typical_value
    if request.eps < least:
        raise InputError(
            f"eps: {request.eps:.3g} is below what double precision resolves for this option. "
            f"Use {least * 1.01:.2g} or more."
        )


def _plan_of(request: Request) -> ForwardPlan:
    """The plan for the request's own contract. Given sizes keep the free plan's domain."""
    _refuse_impossible(request)
    method, allowance = request.method, request.allowance
    seconds = GRID_SECONDS if allowance is None else allowance
    if method.time is None and (request.n_y is not None or method.clock_state):
        method = method.with_(time="clock")
    free = _free_plan(request.problem, request.eps, method, seconds)
    if all(getattr(request, size) in (None, getattr(free, size)) for size in ("n", "n_w", "n_y")):
        free = _with_room(free, seconds)
        if allowance is None and free.gap is not None and free.gap.needs_better_price:
            request.progress("Refining the classical price", round(seconds), round(CHECK_SECONDS))
            free = _with_room(_free_plan(request.problem, request.eps, method, None), None)
        return free.explained(free)
    n = request.n or free.n
    choices = free.design.choices._replace(grid=free.design.grid.at(n))
    if method.name == "tuned" and n != free.n:
        choices = tuning.adapted(free.design, n, method.choices())
    choices = choices._replace(n_w=request.n_w, n_y=request.n_y)
    return _with_room(ForwardPlan.of(design(choices)).checked(allowance), allowance).explained(free)


def _by_parity(request: Request) -> ForwardPlan:
    """The plan that prices the counterpart."""
    other, parity = checked_counterpart(request.problem, request.eps)
    return _plan_of(request._replace(problem=other)).by_parity(request.problem, parity)


def plan_forward(request: Request) -> ForwardPlan:
    """The plan of the method `paper` or `tuned`."""

    def plan(contract: str) -> ForwardPlan:
        planner = _by_parity if contract == "counterpart" else _plan_of
        return planner(request._replace(method=request.method.with_(contract=contract)))

    is_book = isinstance(request.problem.payoff, Book)
    if is_book and request.method.contract == "counterpart":
        raise InputError("method.contract: a book has no counterpart. Use --contract own.")
    if is_book:
        found = plan("own")
    elif request.method.contract != "cheaper":
        found = plan(request.method.contract or "own")
    else:
        found = min(attempt(("own", "counterpart"), plan).values(), key=_merit)
    if request.allowance == 0 and found.accuracy == "undecided":
        # A grid that planning solved is checked at no cost, but that check was given no time.
        found = replace(found, check=None, gap=None, warnings=())
    # The design holds the problem with its curves made flat.
    return replace(found, problem=request.problem)
