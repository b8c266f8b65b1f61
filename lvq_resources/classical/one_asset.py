"""One asset: Crank-Nicolson on a stretched log-price grid.

A book of European options takes one solve, as a single option does.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg.lapack import dgtsv

from lvq_resources.classical.clock import Clock
from lvq_resources.classical.mesh import (
    STENCIL,
    Array,
    Axis,
    diffusion_weights,
    extrapolate,
    interpolated,
    least_price,
    time_steps,
)
from lvq_resources.classical.result import Goal, Price
from lvq_resources.classical.smoothing import smoothed
from lvq_resources.model.piecewise import PiecewisePayoff, piecewise_payoff
from lvq_resources.model.problem import Problem

_DEVIATIONS = 7.5
_COARSEST_STEP = 0.6
_FEWEST_TIME_STEPS = 6
_LEVELS = 8
_EITHER_SIDE = np.array([-1e-7, 1e-7])
"""A node at a jump takes the mean of the payoff at these distances from it."""


def price_one_asset(problem: Problem, goal: Goal) -> Price:
    """Refine the grid until `goal` is met or the finest level is reached."""
    clock, payoff = Clock.of(problem), piecewise_payoff(problem)
    axis = Axis.of(problem.assets[0], clock, _DEVIATIONS)
    forward = axis.forward(problem.maturity)
    kinks = [axis.position(log_price - math.log(forward)) for log_price in _log_kinks(payoff)]
    solve = partial(_solve, problem, clock, axis, np.array(kinks))
    return extrapolate(solve, goal, _LEVELS, "finite differences", least_price(payoff))


def _log_kinks(payoff: PiecewisePayoff) -> list[float]:
    """The log-prices at which the payoff has a kink or a jump."""
    return [
        math.log(strike) / ladder.weights[0]
        for ladder in payoff.ladders
        for strike in ladder.pieces.breaks.tolist()
        if strike > 0
    ]


def _final_values(problem: Problem, axis: Axis, kinks: Array, nodes: Array, step: float) -> Array:
    """The payoff at the nodes. One kink is on a node, and several are smoothed."""
    payoff, forward = piecewise_payoff(problem), axis.forward(problem.maturity)

    def paid(positions: Array) -> Array:
        return payoff((axis.y(positions) * forward)[..., None])

    if len(kinks) > 1:
        numbers = (kinks - nodes[0]) / step
        return smoothed(lambda at: paid(nodes[0] + step * at), numbers, len(nodes), 4)
    values = paid(nodes)
    if len(kinks) and any(ladder.gross_cash for ladder in payoff.ladders):
        values[nodes == kinks[0]] = paid(kinks[0] + _EITHER_SIDE).mean()
    return values


def _solve(problem: Problem, clock: Clock, axis: Axis, kinks: Array, refinement: int) -> float:
    step = _COARSEST_STEP / refinement
    anchor = float(kinks[0]) if len(kinks) == 1 else 0.0
    nodes = axis.nodes(step, anchor, margin=len(STENCIL) // 2 + 1)
    y, value = axis.y(nodes), _final_values(problem, axis, kinks, nodes, step)

    edges = time_steps(clock, _FEWEST_TIME_STEPS, refinement)
    variance = axis.step_sigmas(y, edges, clock.inner_cuts) ** 2 * (
        (edges[1:] - edges[:-1])[:, None] / 2
    )
    lower, upper = (variance * weights for weights in diffusion_weights(y))
    # The unknown is value / (1 + y): bounded, so rounding in the far tail cannot swamp the price.
    size = 1 + y
    growth, value = size[1:] / size[:-1], value / size
    systems = zip(lower[:, 1:] / growth, 1 - lower - upper, upper[:, :-1] * growth, strict=True)
    # Two implicit half steps damp the kink (Rannacher); the rest are Crank-Nicolson.
    first = next(systems)
    value = dgtsv(*first, dgtsv(*first, value)[3])[3]
    for below, diagonal, above in systems:
        value = dgtsv(below, diagonal, above, value + value, 1, 1, 1, 1)[3] - value
    return problem.discount * interpolated(value * size, -nodes[0] / step)
