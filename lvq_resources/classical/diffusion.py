"""Steps of one asset's backward equation on fixed prices, for values that may have jumps."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from lvq_resources.classical.clock import Clock
from lvq_resources.classical.mesh import Array, diffusion_weights
from lvq_resources.model.reach import Reach, reach

_WIDEST = 12.0
"""In log-price. Where σ explodes the reach has no end."""
_STAGE = 1 - math.sqrt(0.5)
"""Each of a step's two implicit stages takes this share of it, which makes the step L-stable and
of second order (Alexander, 1977). Crank-Nicolson would ring at a jump."""
_SAME_LENGTH = 1e-11
"""Steps between even dates differ by this share or less, from the rounding of the dates."""


@lru_cache(maxsize=32)
def log_range(clock: Clock, deviations: float) -> Reach:
    """The range of ln(s/spot) within so many standard deviations of its mean, at any time."""
    (asset,), maturity = clock.problem.assets, clock.problem.maturity
    drift = clock.problem.drift_curve(0)
    low, high, deviation = reach(
        asset.volatility,
        spot=asset.spot,
        drift=drift,
        maturity=maturity,
        deviations=deviations,
        cuts=clock.cuts,
    )
    skew, (least, most) = deviation**2 / 2, drift.integral_range(maturity)
    far = max(_WIDEST, deviations * deviation + skew)
    return Reach(max(low - skew, -far) + least, min(high + skew, far) + most, deviation)


class Diffusion:
    """∂u/∂τ = ½σ²s²·∂²u/∂s² + drift·s·∂u/∂s. The edges keep their values, as do nodes not `moving`.

    A step uses the last one's factors if it is as long, with the same drift and array of σ².
    """

    def __init__(self, prices: Array, moving: np.ndarray | bool = True) -> None:
        slope = np.zeros(len(prices))
        slope[1:-1] = prices[1:-1] / (prices[2:] - prices[:-2])
        self._diffusion = np.array(diffusion_weights(prices)) * moving
        self._advection = np.array([-slope, slope]) * moving
        self._last: tuple[Array | None, float, float] = (None, 0.0, 0.0)

    def step(self, values: Array, variance: Array, drift: float, length: float) -> Array:
        """The values a step earlier. They have a row for each node, and any number of columns."""
        last_variance, last_drift, last_length = self._last
        is_as_long = abs(length - last_length) <= _SAME_LENGTH * length
        if not (is_as_long and variance is last_variance and drift == last_drift):
            weights = self._diffusion * variance + self._advection * drift
            lower, upper = weights * (-length * _STAGE)
            self._factors = dgttrf(lower[1:], 1 - lower - upper, upper[:-1])[:5]
            self._last = variance, drift, length
        once = dgttrs(*self._factors, values)[0]
        twice = dgttrs(*self._factors, once)[0]
        return twice + math.sqrt(2) * (twice - once)
