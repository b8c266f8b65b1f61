"""An option to price."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from lvq_resources.model.volatility import Volatility
from lvq_resources.spec.method import Method


@dataclass(frozen=True, kw_only=True)
class Asset:
    """One underlying. `domain` is the price range of its grid; None leaves it to the planner."""

    spot: float
    volatility: Volatility
    dividend: float = 0.0
    domain: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Payoff:
    """A call, put or digital on one number made from the assets' prices.

    That number is Σ wᵢsᵢ (`basket`), Π sᵢ^wᵢ (`geometric`), max wᵢsᵢ or min wᵢsᵢ. A digital call
    pays where it is at or above the strike, a digital put where it is below.
    """

    type: str
    strike: float
    on: str = "basket"
    weights: tuple[float, ...] = (1.0,)
    cash: float = 1.0

    @property
    def is_digital(self) -> bool:
        return self.type.startswith("digital")

    @property
    def is_call(self) -> bool:
        return self.type.endswith("call")

    def underlying(self, prices: NDArray[np.float64]) -> NDArray[np.float64]:
        """The number compared with the strike. The last axis of `prices` is the asset."""
        weights = np.array(self.weights)
        if self.on == "basket":
            return prices @ weights
        if self.on == "geometric":
            return np.exp(np.log(prices) @ weights)
        return (np.max if self.on == "max" else np.min)(prices * weights, axis=-1)

    def of_underlying(self, underlying: NDArray[np.float64]) -> NDArray[np.float64]:
        """The amount paid, given the underlying."""
        if self.is_digital:
            return self.cash * ((underlying >= self.strike) == self.is_call)
        return np.maximum((underlying - self.strike) * (1 if self.is_call else -1), 0.0)

    def __call__(self, prices: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.of_underlying(self.underlying(prices))


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A European option under local volatility, and the method that its spec asks for.

    `notes` say how anything ambiguous in the input was read.
    """

    rate: float
    maturity: float
    assets: tuple[Asset, ...]
    payoff: Payoff
    correlation: tuple[tuple[float, ...], ...] = ((1.0,),)
    method: Method = field(default=Method(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def d(self) -> int:
        return len(self.assets)

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.maturity)

    @property
    def depends_on_time(self) -> bool:
        return any(asset.volatility.depends_on_time for asset in self.assets)

    def with_assets(self, d: int) -> "Problem":
        """The same option on `d` copies of the first asset, equally weighted."""
        if d == self.d == 1:
            return self
        rho = self.correlation[0][1] if self.d > 1 else 0.0
        weight = 1.0 if self.payoff.on in ("max", "min") else 1 / d
        return replace(
            self,
            assets=self.assets[:1] * d,
            payoff=replace(self.payoff, weights=(weight,) * d),
            correlation=tuple(tuple(1.0 if i == j else rho for j in range(d)) for i in range(d)),
        )
