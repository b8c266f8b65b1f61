"""How far a design's own price is from the classical one."""

from typing import NamedTuple

from lvq_resources.classical.price import Price


class Gap(NamedTuple):
    """A design's own price and the classical one, both for the contract that the circuit prices.

    Attributes:
        half_width: That of the price's 95% interval. It is 0 if the price is exact.
        noise: A bound on its error that fails far more rarely.
        is_paired: Whether the gap itself was sampled, on paths that the circuit shared with the
            plain reference. `noise` then bounds the gap's whole error.
        seconds: The allowance that measuring it used.
    """

    price: float
    half_width: float
    noise: float
    classical: Price
    is_paired: bool = False
    seconds: float = 0.0

    @property
    def size(self) -> float:
        return abs(self.price - self.classical.price)

    @property
    def error(self) -> float:
        return self.noise + self.classical.error * (not self.is_paired)

    @property
    def most(self) -> float:
        return self.size + self.error

    @property
    def least(self) -> float:
        return self.size - self.error

    def doubt(self, eps: float) -> float:
        """A lower bound that is enough to give up a design, though not to refute it.

        Noise that is far over ε would often pass it by chance, and then it is `least`.
        """
        return max(self.size - self.error / 2 if self.error < eps else self.least, 0.0)
