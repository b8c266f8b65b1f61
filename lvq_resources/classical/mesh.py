"""Nodes, time steps and extrapolation, shared by the finite-difference pricers.

They work in y = s / forward(t). It has no drift, so the backward equation is ∂u/∂τ = ½σ²y²·∂²u/∂y²,
and three-point differences in y are exact for a payoff that is linear in the price.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lvq_resources.classical.clock import Clock, divided
from lvq_resources.classical.result import Goal, Price
from lvq_resources.model.piecewise import PiecewisePayoff
from lvq_resources.model.problem import Asset
from lvq_resources.model.quadrature import root_mean_square
from lvq_resources.model.reach import reach
from lvq_resources.spec.curve import Curve

Array = NDArray[np.float64]

_STRETCH = 3.0
_WIDEST_UNIT = 0.7
STENCIL = np.arange(8)
_BARYCENTRIC = np.array([(-1.0) ** k * math.comb(7, k) for k in range(8)])


@dataclass(frozen=True)
class Axis:
    """One asset's coordinate ξ: standard deviations of log y near the forward, sparser far out."""

    asset: Asset
    drift: Curve
    unit: float
    low: float
    high: float

    @classmethod
    def of(cls, asset: Asset, clock: Clock, deviations: float) -> "Axis":
        problem = clock.problem
        drift = problem.rate_curve.minus(asset.dividend_curve)
        low, high, deviation = reach(
            asset.volatility,
            spot=asset.spot,
            drift=drift,
            maturity=problem.maturity,
            deviations=deviations,
            cuts=clock.cuts,
        )
        return cls(asset, drift, min(deviation, _WIDEST_UNIT), low, high)

    def position(self, log_y: float) -> float:
        return _STRETCH * math.asinh(log_y / (_STRETCH * self.unit))

    def y(self, position: Array) -> Array:
        return np.exp(_STRETCH * self.unit * np.sinh(position / _STRETCH))

    def nodes(self, step: float, anchor: float = 0.0, margin: int = 1) -> Array:
        """Positions `step` apart, one at `anchor`, and at least `margin` on each side of 0."""
        first = min(self.position(self.low), -margin * step)
        last = max(self.position(self.high), margin * step)
        indices = np.arange(math.floor((first - anchor) / step), (last - anchor) / step + 1)
        return anchor + step * indices

    def forward(self, t: float) -> float:
        return self.asset.spot * self.drift.growth(0.0, t)

    def sigma(self, y: Array, t: Array) -> Array:
        """σ, with a row for each of a column of times."""
        return self.asset.volatility.clamped(y * (self.asset.spot * self.drift.growth(0.0, t)), t)

    def step_sigmas(self, y: Array, edges: Array, cuts: tuple[float, ...]) -> Array:
        """σ's root mean square, with a row for each step between descending `edges`.

        Without cuts it is σ in the middle. The log-forward is then its mean over the step, so that
        a pillar inside the step costs no order.
        """
        if cuts:
            return root_mean_square(lambda t: self.sigma(y, t), edges[::-1], cuts)[::-1]
        starts, ends = edges[1:, None], edges[:-1, None]
        forwards = self.asset.spot * np.exp(self.drift.mean_integral(starts, ends))
        return self.asset.volatility.clamped(y * forwards, (starts + ends) / 2)


def diffusion_weights(y: Array) -> tuple[Array, Array]:
    """The weights of each node's lower and upper neighbour in ½y²·∂²/∂y²; zero on the edges."""
    gaps = y[1:] - y[:-1]
    scale = y[1:-1] ** 2 / (y[2:] - y[:-2])
    lower, upper = np.zeros((2, len(y)))
    lower[1:-1], upper[1:-1] = scale / gaps[:-1], scale / gaps[1:]
    return lower, upper


def time_steps(clock: Clock, fewest: int, refinement: int) -> Array:
    """The edges of steps from maturity back to 0.

    They are short at both ends: at maturity to damp the payoff's kink, and at 0 for a steep σ.
    Where σ has sharp times, steps end on them, and their lengths are measured in variance.
    """
    maturity, count = clock.problem.maturity, fewest * refinement
    if not clock.sharp:
        return maturity / 2 * (1 + np.cos(np.arange(count + 1) * (np.pi / count)))
    times, angles = np.array([0.0, *clock.sharp, maturity]), np.arccos(1 - 2 * clock.elapsed)
    shares = np.maximum(np.diff(angles) / np.pi, np.diff(times) / maturity)
    counts = refinement * np.maximum(np.rint(fewest * shares), 1).astype(int)
    return np.interp(-np.cos(divided(angles, counts)), -np.cos(angles), times)[::-1]


def interpolated(values: Array, index: float) -> float:
    """The polynomial through the eight nodes around a fractional index."""
    if abs(index - round(index)) < 1e-12:
        return float(values[round(index)])
    start = math.floor(index) - 3
    weights = _BARYCENTRIC / (index - start - STENCIL)
    return float(weights @ values[start : start + len(STENCIL)] / weights.sum())


def least_price(payoff: PiecewisePayoff) -> float:
    """0 if no leg is short, and otherwise −∞."""
    return -math.inf if any(ladder.amounts.min() < 0 for ladder in payoff.ladders) else 0.0


def extrapolate(
    solve: Callable[[int], float], goal: Goal, levels: int, method: str, least: float = 0.0
) -> Price:
    """Richardson's extrapolation of second-order prices `solve(1)`, `solve(2)`, `solve(4)`, ...

    The error is the change in the extrapolated price, some 15 times its true error. In case two
    levels agree by chance, it is never under a sixteenth of the change before. The price is
    raised to `least`, which for a book that can lose money is −∞.
    """
    coarse, fine = solve(1), solve(2)
    best = fine + (fine - coarse) / 3
    change = abs(best - fine)
    for level in range(2, levels):
        coarse, fine = fine, solve(2**level)
        previous, best = best, fine + (fine - coarse) / 3
        floor, change = change / 16, abs(best - previous)
        result = Price(max(best, least), max(change, floor), method)
        if goal.met_by(replace(result, price=abs(result.price))):
            break
    return result
