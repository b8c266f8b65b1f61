"""Lamperti's coordinate y = ∫dx/σ, in which the noise of a log-price x is additive.

Each step has a coordinate of its own, for σ's mean square over that step, scaled so that y is near
x around the forward. A step is Strang's splitting: half the drift, the noise, and the other half.
The halves are found from the condition that the price be a martingale, so they take no derivative
of σ. The second half of one step, the change of coordinate and the first half of the next are one
function of y.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.model.problem import Asset
from lvq_resources.model.quadrature import quadrature_cuts, root_mean_square
from lvq_resources.paths.program.tables import Array
from lvq_resources.spec.curve import Curve

_POINTS, _PRICE_POINTS = 769, 1025
_REACH, _MOST_REACH, _FARTHEST = 8.0, 30.0, 50.0
"""The grid of y in standard deviations of the whole path, and the grid of x."""
_RATIOS = 1e-3, 20.0
"""σ is held within these multiples of its value around the forward."""
_KERNEL = 5.5
_LEAST_SIGMA = 1e-6


@dataclass(frozen=True, eq=False)
class Sampled:
    """A smooth function, from its values at even steps of `spacing` around 0."""

    spacing: float
    values: Array

    @property
    def points(self) -> Array:
        return self.spacing * (np.arange(len(self.values)) - (len(self.values) - 1) / 2)

    def _parabolas(self, cells: Any) -> tuple[Array, Array, Array]:
        """Each cell's first value, rise and second difference. A sharp bend is taken as a kink."""
        rises = np.diff(self.values)
        bends = np.gradient(rises).clip(-np.abs(rises) / 2, np.abs(rises) / 2)
        return self.values.take(cells), rises.take(cells), bends.take(cells)

    def __call__(self, y: Any) -> Any:
        """Past the ends it is held constant."""
        last = len(self.values) - 1
        places = np.clip(y / self.spacing + last / 2, 0, last)
        cells = np.minimum(np.asarray(places).astype(np.intp), last - 1)
        (value, rise, bend), part = self._parabolas(cells), places - cells
        return value + part * (rise + (part - 1) * bend / 2)

    def inverse(self, targets: Any) -> Any:
        """Where a rising function has these values."""
        last = len(self.values) - 1
        cells = (np.searchsorted(self.values, targets) - 1).clip(0, last - 1)
        value, rise, bend = self._parabolas(cells)
        rise = np.maximum(rise, 1e-300)
        part = np.clip(targets - value, 0, rise) / rise
        return self.spacing * (cells + part + part * (1 - part) * bend / rise / 2 - last / 2)

    def log_mean_exp(self, variance: float) -> "Sampled":
        """ln E[exp f(y + noise)], for a normal noise."""
        cells = math.sqrt(variance) / self.spacing
        if cells < 0.8:
            kernel = np.array([cells**2 / 2, 1 - cells**2, cells**2 / 2])
        else:
            reach = math.ceil(_KERNEL * cells)
            kernel = np.exp(-((np.arange(-reach, reach + 1) / cells) ** 2) / 2)
        beyond = self.spacing * np.arange(1, len(kernel) // 2 + 1)
        padded = np.r_[self.values[0] - beyond[::-1], self.values, self.values[-1] + beyond]
        means = np.convolve(np.exp(padded), kernel / kernel.sum(), "valid")
        return Sampled(self.spacing, np.maximum.accumulate(np.log(means)))


class Coordinate(NamedTuple):
    """For each step.

    Attributes:
        sigmas: The noise of y is this times that of the asset's Brownian motion, and √v.
        variances: The mean variance of that noise.
        drifts: What is added to y before the noise. Like the next two, it is empty if σ is free of
            the price, and the first is a function of y = 0.
        log_returns: ln(price/forward) at the end, given y after the noise.
        convexities: The drift of y for each unit of variance, beyond the −½ of a log-price.
    """

    sigmas: Array
    variances: Array
    drifts: tuple[Sampled, ...] = ()
    log_returns: tuple[Sampled, ...] = ()
    convexities: tuple[Sampled, ...] = ()


@lru_cache(maxsize=512)
def make_coordinate(asset: Asset, drift: Curve, times: tuple[float, ...]) -> Coordinate:
    """`drift` is the rate less the dividend, and `times` are the edges of the steps."""
    steps, variance = list(pairwise(times)), asset.variance
    clock = np.diff([t * variance.average(t) if variance and t else t for t in times])
    cuts = quadrature_cuts(asset, times[-1])

    def sigma_over(start: float, end: float, x: Array) -> Array:
        def sigma_at(t: Array) -> Array:
            return asset.volatility.clamped(asset.spot * np.exp(x + drift.integral(0.0, t)), t)

        return root_mean_square(sigma_at, np.array([start, end]), cuts)[0]

    around = np.linspace(-1, 1, 5 if asset.volatility.depends_on_price else 1)
    sigmas, so_far = np.zeros(len(steps)), 0.0
    for k, (start, end) in enumerate(steps):
        near = sigma_over(start, end, around * math.sqrt(so_far))
        sigmas[k] = max(float(np.mean(near)), _LEAST_SIGMA)
        so_far += sigmas[k] ** 2 * clock[k]
    variances = sigmas**2 * clock
    if not asset.volatility.depends_on_price:
        return Coordinate(sigmas, variances)
    drifts, log_returns, convexities = (list[Sampled]() for _ in range(3))
    for k, (start, end) in enumerate(steps):
        deviation = math.sqrt(variances[: k + 1].sum()) * (2 if variance else 1)
        # The grid of x is even in u = arsinh(x/deviation).
        du = 2 * math.asinh(_FARTHEST / deviation) / (_PRICE_POINTS - 1)
        u = du * (np.arange(_PRICE_POINTS) - (_PRICE_POINTS - 1) / 2)
        x = deviation * np.sinh(u)
        ratios = sigma_over(start, end, (x[1:] + x[:-1]) / 2) / sigmas[k]
        y = np.r_[0, np.cumsum(np.diff(x) / ratios.clip(*_RATIOS))]
        y_of_u = Sampled(du, y - y[_PRICE_POINTS // 2])
        likely = np.abs(y_of_u(np.arcsinh([-5.0, 5.0]))).max()
        reach = np.clip(likely, _REACH * deviation, _MOST_REACH * deviation) + deviation**2
        grid = Sampled(2 * reach / (_POINTS - 1), np.zeros(_POINTS))
        beyond = grid.points - grid.points.clip(y_of_u.values[0], y_of_u.values[-1])
        x_of_y = Sampled(grid.spacing, deviation * np.sinh(y_of_u.inverse(grid.points)) + beyond)
        after = x_of_y(x_of_y.log_mean_exp(variances[k] / 2).inverse(x_of_y.values))
        before = Sampled(grid.spacing, after).log_mean_exp(variances[k])
        last = log_returns[-1] if log_returns else grid
        drifts.append(Sampled(last.spacing, before.inverse(last.values) - last.points))
        log_returns.append(Sampled(grid.spacing, after))
        slope = np.gradient(x_of_y.values, grid.spacing).clip(*_RATIOS)
        convexity = (1 - slope - np.gradient(np.log(slope), grid.spacing)) / 2
        convexities.append(Sampled(grid.spacing, convexity.clip(-3 / deviation, 3 / deviation)))
    return Coordinate(sigmas, variances, tuple(drifts), tuple(log_returns), tuple(convexities))
