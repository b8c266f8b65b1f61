"""A Greek from bumped paths on common random numbers."""

import numpy as np

from lvq_resources.classical.kinks import smoothness
from lvq_resources.classical.pilot import Target
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import Estimate
from lvq_resources.model.problem import Problem

FIRST_BUMP = 0.3
"""As a share of the scale that the price is smooth on, which three bumps stay within."""
_FOURTH_ORDER, _SIXTH_ORDER = np.array([4, -1, 0]) / 3, np.array([15, -6, 1]) / 10
"""Weights of the central differences at one, two and three bumps."""
_MARGIN = 2.0


def extrapolated_difference(problem: Problem, bump: float) -> Target:
    """The Greek to fourth order in the bump, and twice what the sixth order would add."""
    assert problem.greek is not None
    rows = np.array([_FOURTH_ORDER, _MARGIN * (_SIXTH_ORDER - _FOURTH_ORDER)])
    columns: dict[Problem, np.ndarray] = {}
    for multiple, shares in enumerate(rows.T, 1):
        for weight, one in problem.greek.scenarios(problem, multiple * bump):
            columns[one] = columns.get(one, 0.0) + weight * shares
    return Target(list(columns), np.array(list(columns.values())).T)


def widest_bump(problem: Problem) -> float:
    """A narrow bump has more noise. Three of this one stay short of any kink, and of zero."""
    assert problem.greek is not None
    scale, _, kink = smoothness(problem)
    if problem.greek.name == "vega":
        return FIRST_BUMP * scale
    return FIRST_BUMP * min(2 * scale, kink, 1.0)


def narrowing(found: Estimate, goal: Goal, noise_left: float) -> float:
    """The factor on the bump after which a smaller one changes nothing, or 1 if that is so now.

    `noise_left` is the share of the noise that all the work will leave.
    """
    wanted = max(found.noise * noise_left, goal.error_at(found.value)) / 2
    if not found.is_bump_bias_seen or found.bump_bias <= wanted:
        return 1.0
    return float(np.clip(0.9 * (wanted / found.bump_bias) ** 0.25, 0.25, 0.75))
