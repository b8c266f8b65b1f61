"""A volatility moved in parallel, for a vega."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lvq_resources.model.volatility import ConstantVolatility, Volatility
from lvq_resources.support.limits import MIN_VOLATILITY


@dataclass(frozen=True)
class ShiftedVolatility(Volatility):
    """σ(s, t) + `shift`. A shift down stops short of zero."""

    base: Volatility
    shift: float

    def __call__(self, s: ArrayLike, t: ArrayLike) -> NDArray[np.float64]:
        sigma = self.base(s, t)
        return np.maximum(sigma + self.shift, np.minimum(sigma, MIN_VOLATILITY))

    def unchecked(self, s: ArrayLike, t: ArrayLike) -> NDArray[np.float64]:
        return self.base.unchecked(s, t) + self.shift

    @property
    def depends_on_price(self) -> bool:
        return self.base.depends_on_price

    @property
    def depends_on_time(self) -> bool:
        return self.base.depends_on_time

    @property
    def knots(self) -> tuple[float, ...]:
        return self.base.knots

    @property
    def market_misfit(self) -> float | None:
        return self.base.market_misfit

    def describe(self) -> str:
        return f"{self.base.describe()}, shifted by {self.shift:+g}"


def shifted(sigma: Volatility, shift: float) -> Volatility:
    if isinstance(sigma, ConstantVolatility):
        return ConstantVolatility(sigma.value + shift)
    return ShiftedVolatility(sigma, shift)
