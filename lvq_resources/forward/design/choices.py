"""What a design starts from."""

from typing import NamedTuple

from lvq_resources.forward.errors.shares import Shares
from lvq_resources.forward.grid.discretisation import Grid
from lvq_resources.model.problem import Problem
from lvq_resources.spec.method import Method


class Choices(NamedTuple):
    """What a search decides, and what the user may fix.

    Attributes:
        method: With every choice set.
        eps: In currency.
        n_w: The size of the warped register, or None to derive it. Likewise `n_y`.
        spare: What an optimised budget keeps from sampling, as room for the check's own error.
    """

    method: Method
    grid: Grid
    shares: Shares
    eps: float
    n_w: int | None = None
    n_y: int | None = None
    spare: float = 0.0


def has_free_step(method: Method, problem: Problem) -> bool:
    """Whether the search widens one asset's domain to get a step between those of n and n + 1.

    That costs little where the payoff is a damped table, whose norm does not grow with the domain.
    """
    is_damped = bool(method.damping) and method.payoff_state == "table"
    is_free = problem.d == 1 and problem.assets[0].domain is None
    return is_damped and is_free and method.budget == "optimised"
