"""The gap between a solved grid's price and the classical one, refined until it can tell."""

from typing import NamedTuple

from lvq_resources.algorithm.check import refined_price
from lvq_resources.algorithm.plan import GRID_SECONDS
from lvq_resources.classical.price import Price
from lvq_resources.model.problem import Problem

_SHARES = (1 / 16, 1 / 64, 1 / 256)
"""The shares of ε that the classical price is refined to, in turn."""


class GridGap(NamedTuple):
    """A grid's price beside the classical one.

    Attributes:
        solver_error: How far `price` can be from the exact solution of its grid.
        room: What the other errors leave of ε for the gap.
    """

    price: float
    solver_error: float
    classical: Price
    room: float

    @property
    def size(self) -> float:
        return abs(self.price - self.classical.price)

    @property
    def error(self) -> float:
        return self.classical.error + self.solver_error

    @property
    def needs_better_price(self) -> bool:
        """Whether the gap cannot be told from the room, but might be with a better price."""
        margin = abs(self.size - self.room)
        return margin <= self.error and self.solver_error < margin + self.classical.error

    def why_undecided(self, eps: float) -> str:
        """The warning for a gap that cannot be told from the room."""
        remedy = "Raise --eps: it is too fine for the grid's solver to check."
        if self.needs_better_price and self.classical.error > _SHARES[-1] * eps:
            remedy = "Allow a longer --check, or raise --eps."
        elif self.solver_error < self.room / 2:
            remedy = "The two are too close to tell apart, so raise --eps."
        return (
            f"The check could not tell whether the plan is within eps = {eps:.3g}. The grid price "
            f"is {self.size:.2g} ± {self.error:.2g} from the classical one, and may be "
            f"{self.room:.2g} from it. {remedy}"
        )

    def refined(self, problem: Problem, eps: float, seconds: float) -> "GridGap":
        """With the classical price refined for about `seconds` at most, and no more than needed.

        The shares are fixed, so that plans of one problem and ε reuse each other's prices.
        """
        gap, first = self, min(seconds, GRID_SECONDS)
        if gap.needs_better_price:
            gap = gap._replace(classical=refined_price(problem, gap.classical, eps, first))
        rest = max(seconds - first, first)
        for share in _SHARES if seconds else ():
            # No classical method's error falls faster than the inverse of its work.
            is_hopeless = gap.classical.error * first / rest > max(gap.room, gap.size)
            if is_hopeless or not gap.needs_better_price:
                break
            gap = gap._replace(classical=refined_price(problem, gap.classical, eps, rest, share))
            if gap.classical.error > share * eps:
                break
        return gap
