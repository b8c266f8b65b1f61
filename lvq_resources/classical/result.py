"""A classical price, and how closely one is wanted."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Price:
    """A price in currency, an estimated bound on its error, and the method that gave it."""

    price: float
    error: float
    method: str


class Goal(NamedTuple):
    """An error is small enough once it is under `absolute`, or under `relative` times the price."""

    absolute: float
    relative: float

    def met_by(self, result: Price) -> bool:
        return result.error <= max(self.absolute, self.relative * result.price)
