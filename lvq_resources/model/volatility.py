"""Local volatility σ(s, t)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Volatility(ABC):
    """A hashable σ(s, t), defined for every s > 0 and 0 ≤ t ≤ maturity."""

    @abstractmethod
    def __call__(self, s: ArrayLike, t: ArrayLike) -> NDArray[np.float64]:
        """σ at the broadcast of `s` and `t`. Raises InputError unless finite and positive."""

    @property
    @abstractmethod
    def depends_on_price(self) -> bool: ...

    @property
    @abstractmethod
    def depends_on_time(self) -> bool: ...

    @property
    def market_misfit(self) -> float | None:
        """RMS distance, in volatility, from the file that σ was fitted to; None if not fitted."""
        return None

    @abstractmethod
    def describe(self) -> str:
        """One line for a reader."""


@dataclass(frozen=True)
class ConstantVolatility(Volatility):
    """The Black-Scholes model."""

    value: float

    def __call__(self, s: ArrayLike, t: ArrayLike) -> NDArray[np.float64]:
        return np.full(np.broadcast_shapes(np.shape(s), np.shape(t)), self.value)

    @property
    def depends_on_price(self) -> bool:
        return False

    @property
    def depends_on_time(self) -> bool:
        return False

    def describe(self) -> str:
        return f"{self.value:g}"
