"""A Greek as a limit of central differences, with the bias of the bump in its error."""

import math
from dataclasses import replace

from lvq_resources.classical.kinks import smoothness
from lvq_resources.classical.result import Goal, Price
from lvq_resources.classical.solvers import solve
from lvq_resources.model.problem import Problem

_MOST_HALVINGS = 7
_SOLVER_SHARE = 1 / 4
"""Of a Greek's error, what the prices in one difference may take."""


def solved_greek(problem: Problem, goal: Goal, seconds: float) -> Price | None:
    """By Richardson's extrapolation of differences of solved prices, as their bump is halved.

    The error is the change in the extrapolated value, with what the prices' errors add.
    """
    greek, bump, base = problem.greek, smoothness(problem).scale / 2, replace(problem, greek=None)
    assert greek is not None
    # A solver of contracts with dates reads every bump of the spot from one solve.
    each = seconds / (4 if not problem.path_terms else 2 if greek.name == "vega" else 1)
    coarse = solve(base, greek.scenarios(problem, bump), Goal(0.0, 1e-4), each)
    if coarse is None:
        return None
    part = Goal(_SOLVER_SHARE * goal.error_at(coarse.price), 0.0)
    differences: list[Price] = []
    best, previous, change = None, math.nan, 0.0
    for halvings in range(_MOST_HALVINGS):
        if (fine := solve(base, greek.scenarios(problem, bump / 2**halvings), part, each)) is None:
            return best
        differences.append(fine)
        if len(differences) == 1:
            continue
        coarse = differences[-2]
        value = fine.price + (fine.price - coarse.price) / 3
        if len(differences) == 2:
            previous, change = value, abs(value - fine.price)
            continue
        floor, change, previous = change / 16, abs(value - previous), value
        noise = (4 * fine.error + coarse.error) / 3
        found = Price(value, max(change, floor) + noise, fine.method)
        best = found if best is None or found.error < best.error else best
        if goal.met_by(found) or noise > max(change, floor):
            break
    return best
