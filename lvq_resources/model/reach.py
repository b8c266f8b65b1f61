"""How far an asset's price can move before maturity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvq_resources.model.quadrature import period_means
from lvq_resources.model.volatility import Volatility
from lvq_resources.spec.curve import Curve, as_curve

_FARTHEST = 40.0
_TIMES = (np.arange(6) + 0.5) / 6
_PROBES = np.sinh(np.linspace(0, 6, 49)) / 2


class Reach(NamedTuple):
    """A range of log(s / forward), and the standard deviation of log-price at the forward."""

    low: float
    high: float
    deviation: float


def reach(
    volatility: Volatility,
    *,
    spot: float,
    drift: float | Curve,
    maturity: float,
    deviations: float,
    cuts: tuple[float, ...] = (),
) -> Reach:
    """The range within `deviations` standard deviations of the forward, spot·e^(∫drift).

    Distance is ∫ dx / (σ√T), so the range is long where σ is high and ends where σ falls to zero.
    σ is read at six times, which can miss a spike, unless its `quadrature_cuts` are given.
    """
    times, weights = maturity * _TIMES[:, None], None
    if cuts:
        points, rows = period_means(np.array([0.0, maturity]), cuts)
        times, weights = points[:, None], rows[0] * maturity
    forwards = spot * as_curve(drift).growth(0.0, times)

    def spread(x: NDArray[np.float64]) -> NDArray[np.float64]:
        sigma = volatility.clamped(forwards * np.exp(x), times)
        if weights is not None:
            return np.sqrt(weights @ (sigma * sigma)) + 1e-12
        return np.sqrt((sigma * sigma).sum(axis=0) * (maturity / len(times))) + 1e-12

    deviation = float(spread(np.zeros(1))[0])
    if not volatility.depends_on_price:
        width = min(deviations * deviation, _FARTHEST)
        return Reach(-width, width, deviation)
    x = _PROBES * min(deviation, _FARTHEST / _PROBES[-1] * 8)
    x = x[: np.searchsorted(x, _FARTHEST) + 1]
    slowness = 1 / spread(np.concatenate([-x[1:], x[1:]])).reshape(2, -1)
    before = np.concatenate([np.full((2, 1), 1 / deviation), slowness[:, :-1]], axis=1)
    distance = np.cumsum((before + slowness) * ((x[1:] - x[:-1]) / 2), axis=1)
    low, high = (float(np.interp(deviations, side, x[1:])) for side in distance)
    return Reach(-low, high, deviation)
