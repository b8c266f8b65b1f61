"""Two assets: the modified Craig-Sneyd ADI scheme on a smoothed payoff."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs
from scipy.special import ndtr

from lvq_resources.classical.clock import Clock
from lvq_resources.classical.mesh import (
    Array,
    Axis,
    diffusion_weights,
    extrapolate,
    least_price,
    time_steps,
)
from lvq_resources.classical.result import Goal, Price
from lvq_resources.model.ladder import Ladder
from lvq_resources.model.piecewise import piecewise_payoff
from lvq_resources.model.problem import Problem

_DEVIATIONS = 6.5
_COARSEST_STEP = 0.4
_FEWEST_TIME_STEPS = 8
_THETA = 1 / 3
# Errors from the two axes and the cross term can cancel on one grid and not on the next.
_MARGIN = 2.0
_SAMPLES_PER_CELL = 4
# A Gaussian this many cells wide lets through 3e-6 of what the grid would alias.
_BLUR = 0.8


def price_two_assets(problem: Problem, goal: Goal, levels: int = 4) -> Price:
    """Refine the grid until `goal` is met or `levels` grids are solved."""
    clock = Clock.of(problem)
    axes = [Axis.of(asset, clock, _DEVIATIONS) for asset in problem.assets]
    goal = Goal(goal.absolute / _MARGIN, goal.relative / _MARGIN)
    solve, least = partial(_solve, problem, clock, axes), least_price(piecewise_payoff(problem))
    result = extrapolate(solve, goal, levels, "ADI finite differences", least)
    return replace(result, error=_MARGIN * result.error)


class _Direction:
    """One asset's part of the generator over one time step. It acts along the last axis."""

    def __init__(self, y: Array, variance: Array) -> None:
        self.lower, self.upper = (variance * weights for weights in diffusion_weights(y))
        self.slope = y[1:-1] / (y[2:] - y[:-2])
        lower, upper = -_THETA * self.lower, -_THETA * self.upper
        self._factors = dgttrf(lower[1:], 1 - lower - upper, upper[:-1])[:5]

    def apply(self, u: Array) -> Array:
        change, jumps = np.zeros_like(u), u[:, 1:] - u[:, :-1]
        change[:, 1:-1] = self.upper[1:-1] * jumps[:, 1:] - self.lower[1:-1] * jumps[:, :-1]
        return change

    def solve(self, u: Array) -> Array:
        return dgttrs(*self._factors, u.T)[0].T


def _solve(problem: Problem, clock: Clock, axes: list[Axis], refinement: int) -> float:
    step = _COARSEST_STEP / refinement
    nodes = [axis.nodes(step) for axis in axes]
    ys = [axis.y(positions) for axis, positions in zip(axes, nodes, strict=True)]
    value = _smoothed_payoff(problem, axes, nodes, step)
    edges = time_steps(clock, _FEWEST_TIME_STEPS, refinement)
    sigmas = [
        axis.step_sigmas(y, edges, clock.inner_cuts) for axis, y in zip(axes, ys, strict=True)
    ]
    for end, start, *pair in zip(edges[:-1], edges[1:], *sigmas, strict=True):
        length = end - start
        first, second = (_Direction(y, s**2 * length) for y, s in zip(ys, pair, strict=True))
        if clock.inner_cuts:
            # The mean of σ₁σ₂ is less than the product of their root mean squares.
            times, weights = clock.mean(start, end)
            one, other = (axis.sigma(y, times) for axis, y in zip(axes, ys, strict=True))
            product = one.T * weights @ other
        else:
            product = np.outer(*pair)
        covariance = problem.correlation[0][1] * length * product[1:-1, 1:-1]
        value = _advance(value, first, second, covariance)
    return problem.discount * float(value[np.argmin(abs(nodes[0])), np.argmin(abs(nodes[1]))])


def _advance(value: Array, first: _Direction, second: _Direction, covariance: Array) -> Array:
    coupling = covariance * np.outer(first.slope, second.slope)

    def explicit(u: Array) -> tuple[Array, Array]:
        cross, rise = np.zeros_like(u), u[2:] - u[:-2]
        cross[1:-1, 1:-1] = coupling * (rise[:, 2:] - rise[:, :-2])
        return cross + first.apply(u.T).T + second.apply(u), cross

    def implicit(u: Array) -> Array:
        return second.solve(first.solve(u.T).T)

    change, _ = explicit(value)
    correction, cross = explicit(implicit(change))
    return value + implicit(change + _THETA * cross + (0.5 - _THETA) * correction)


def _smoothed_payoff(problem: Problem, axes: list[Axis], nodes: list[Array], step: float) -> Array:
    """The payoff under a fourth-order kernel, so the error does not depend on where kinks fall."""
    kernels, prices = [], []
    for axis, positions in zip(axes, nodes, strict=True):
        offsets = np.arange(-4, len(positions) + 3, 1 / _SAMPLES_PER_CELL)
        z = (offsets - np.arange(len(positions))[:, None]) / _BLUR
        kernel = (3 - z**2) * np.exp(-(np.minimum(abs(z), 8) ** 2) / 2) * (abs(z) < 8)
        kernels.append(kernel / kernel.sum(axis=1, keepdims=True))
        prices.append(axis.y(positions[0] + step * offsets) * axis.forward(problem.maturity))
    points = np.stack(np.meshgrid(*prices, indexing="ij"), axis=-1)
    samples = np.zeros(points.shape[:-1])
    for ladder in piecewise_payoff(problem).ladders:
        samples += _samples(ladder, ladder.underlying(points))
    return kernels[0] @ samples @ kernels[1].T


def _samples(ladder: Ladder, underlying: Array) -> Array:
    """A jump needs blurring even on the finer samples."""
    samples = ladder.only(~ladder.is_digital).of_underlying(underlying)
    if ladder.gross_cash:
        width = _BLUR * np.hypot(*np.gradient(underlying)) + 1e-100
        for k in np.flatnonzero(ladder.is_digital):
            above = ndtr((underlying - ladder.strikes[k]) / width)
            samples = samples + ladder.amounts[k] * (above if ladder.is_call[k] else 1 - above)
    return samples
