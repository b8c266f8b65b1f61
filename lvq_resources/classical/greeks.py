"""A Greek from bumped paths on common random numbers."""

import numpy as np

from lvq_resources.classical.kinks import smoothness
from lvq_resources.classical.pilot import Target
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import Estimate
from lvq_resources.model.problem import Problem

FIRST_BUMP = 0.3
"""As a share of the scale that the price is smooth on."""
_MULTIPLES = 0.5, 1, 2
_FOURTH_ORDER, _HALVED = np.array([0, 4, -1]) / 3, np.array([4, -1, 0]) / 3
"""Richardson's weights of the central differences at those multiples of the bump."""
_MARGIN = 1.5
"""A bias of fourth order is 16/15 of its change on halving. This allows for one of order 1.6."""


def extrapolated_difference(problem: Problem, bump: float) -> Target:
    """The Greek to fourth order in the bump, and a bound on its bias from halving the bump."""
    assert problem.greek is not None
    rows = np.array([_FOURTH_ORDER, _MARGIN * (_HALVED - _FOURTH_ORDER)])
    columns: dict[Problem, np.ndarray] = {}
    for multiple, shares in zip(_MULTIPLES, rows.T, strict=True):
        for weight, one in problem.greek.scenarios(problem, multiple * bump):
            columns[one] = columns.get(one, 0.0) + weight * shares
    return Target(list(columns), np.array(list(columns.values())).T)


def widest_bump(problem: Problem) -> float:
    """A narrow bump has more noise. Twice this one stays short of any kink, and of zero."""
    assert problem.greek is not None
    scale, _, kink = smoothness(problem)
    if problem.greek.name == "vega":
        return FIRST_BUMP * scale
    return FIRST_BUMP * min(2 * scale, kink, 1.0)


def narrowing(found: Estimate, goal: Goal, noise_left: float) -> float:
    """The factor on the bump after which halving it changes nothing, or 1 if that is so now.

    `noise_left` is the share of the noise that all the work will leave.
    """
    wanted = max(found.noise * noise_left, goal.error_at(found.value)) / 2
    if not found.is_bump_bias_seen or found.bump_bias <= wanted:
        return 1.0
    return float(np.clip(0.9 * (wanted / found.bump_bias) ** 0.25, 0.25, 0.75))
