"""From a request to a plan: search, check, and refine what the check blames."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from lvq_resources.algorithm import plan as interface
from lvq_resources.algorithm.check import checked_counterpart, parity_gap
from lvq_resources.classical.price import planning_price, resolution
from lvq_resources.model.counterpart import Parity, book_counterpart, counterpart
from lvq_resources.model.payoff import Book
from lvq_resources.model.problem import Problem
from lvq_resources.paths.check.blame import findings_after
from lvq_resources.paths.check.checker import Checker
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.design.design import Design
from lvq_resources.paths.design.request import Choices, Request
from lvq_resources.paths.design.search import cheapest_design
from lvq_resources.paths.plan import PathsPlan
from lvq_resources.spec.method import Method
from lvq_resources.support.errors import InputError
from lvq_resources.support.progress import Progress

DEFAULTS = {"uncompute": "measured", "estimation": "kaiser", "contract": "cheaper"}
_ATTEMPTS = 6
_QUIETER_COINS, _QUIETER = 3, 2.5
"""So many more coins keep a circuit near enough to the reference to cut the noise by about this."""
_SMALLEST_RELATIVE_EPS = 1e-7
"""As a share of the payments' standard deviation. The tables of σ are no more accurate."""


def _request(
    problem: Problem, parity: Parity, priced: Problem, eps: float, method: Method
) -> Request:
    """For the contract `priced`, whose price follows from that of `problem`."""
    known = planning_price(problem)
    return Request(
        priced, method, eps, replace(known, price=(known.price - parity.offset) * parity.sign)
    )


def _spread(request: Request) -> float:
    """√((price − floor)·(cap − price)), which the runs go as."""
    floor, cap, _ = request.payments.bounds(Choices().cap_share * request.eps)
    price = request.classical.price
    return math.sqrt(max(price - floor + request.eps, 0) * max(cap - price + request.eps, 0))


def _contract(problem: Problem, eps: float, method: Method) -> tuple[Request, Parity]:
    """The option itself, or its counterpart if that is asked for or takes fewer runs."""
    itself = _request(problem, Parity(), problem, eps, method.with_(contract="own"))
    if isinstance(problem.payoff, Book) and method.contract == "cheaper":
        books = filter(None, (book_counterpart(problem, side) for side in ("call", "put")))
        options = [(itself, Parity())] + [
            (_request(problem, parity, book, eps, method.with_(contract="counterpart")), parity)
            for book, parity in books
            if not parity_gap(problem, book, parity, eps)
        ]
        return min(options, key=lambda option: _spread(option[0]))
    found = counterpart(problem)
    # Two digitals are each other's complement, and take the same runs.
    if method.contract == "own" or (
        method.contract == "cheaper" and (not found or found[1].sign < 0)
    ):
        return itself, Parity()
    try:
        priced, parity = checked_counterpart(problem, eps)
    except InputError:
        if method.contract == "cheaper":
            return itself, Parity()
        raise
    other = _request(problem, parity, priced, eps, method.with_(contract="counterpart"))
    is_better = method.contract == "counterpart" or _spread(other) < _spread(itself)
    return (other, parity) if is_better else (itself, Parity())


@dataclass(frozen=True)
class _Asked:
    problem: Problem
    eps: float
    method: Method
    seconds: float
    progress: Progress = field(compare=False)


@lru_cache(maxsize=64)
def _plan(asked: _Asked) -> PathsPlan:
    problem, eps = asked.problem, asked.eps
    request, parity = _contract(problem, eps, asked.method)
    if eps < (least := resolution(problem)) or eps < (
        least := max(_SMALLEST_RELATIVE_EPS * replace(request, eps=1e9).payments.deviation, least)
    ):
        raise InputError(
            f"eps: {eps:.3g} is below what the tables of a path can resolve for this option. "
            f"Use {least * 1.1:.2g} or more."
        )
    checker, tried = Checker(problem, eps, asked.seconds, asked.progress), list[PathsPlan]()
    next_request: Request | None = request
    while next_request and len(tried) < _ATTEMPTS:
        design = cheapest_design(next_request, asked.method.max_qubits)
        tried.append(plan := PathsPlan.of(design, problem, parity).checked_by(checker))
        if plan.gap is None or plan.accuracy == "shown" or checker.is_spent:
            break
        next_request = _next_request(design, plan.gap, checker)
    # Once a price has shown the models wrong, they cannot vouch for a larger circuit.
    checked = [plan.with_most_room() for plan in tried if plan.check] or tried
    shown = [plan for plan in checked if plan.accuracy == "shown"]
    return min(shown, key=lambda plan: plan.design.ands, default=checked[-1])


def _next_request(design: Design, gap: Gap, checker: Checker) -> Request | None:
    """That for a design with less bias, or with less noise in its check. None if neither helps."""
    request, eps = design.request, design.request.eps
    if gap.doubt(eps) > min(sum(design.biases.values()), eps / 5) or gap.error < eps / 4:
        return replace(request, findings=(*request.findings, *findings_after(design, gap)))
    error = gap.error / _QUIETER * (gap.seconds / checker.seconds_left) ** 0.5
    if gap.is_paired and not request.least_coins and error < eps / 2:
        return replace(request, least_coins=design.choices.coins + _QUIETER_COINS)
    return None


def plan_paths(request: interface.Request) -> PathsPlan:
    """The plan of the method `paths`."""
    choices: dict[str, Any] = DEFAULTS | request.method.choices()
    method = request.method.with_(**choices)
    asked = _Asked(request.problem, request.eps, method, request.grid_seconds, request.progress)
    plan = _plan(asked)
    if plan.meets_eps or not (method.steps or method.coins):
        return plan.explained(plan)
    free = method.with_(steps=None, coins=None, max_qubits=None)
    return plan.explained(_plan(replace(asked, method=free, seconds=0.0)))
