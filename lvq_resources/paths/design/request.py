"""What a design is asked for, and the sizes that the search chooses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lvq_resources.classical.kinks import deviation, smoothness
from lvq_resources.classical.price import Price
from lvq_resources.classical.rare import rarities
from lvq_resources.model.problem import Problem
from lvq_resources.paths.compiler.unroll import Unrolled, unroll
from lvq_resources.paths.measurement.bias import Measured, bump_bias
from lvq_resources.paths.measurement.payments import Bounds, Payments, payments_of, widening_for
from lvq_resources.paths.measurement.sampling import Widening
from lvq_resources.paths.scheme.increments import SIXTH_MOMENT_COINS, Law
from lvq_resources.paths.scheme.schedule import Schedule, make_schedule
from lvq_resources.spec.method import Method

LEAST_STEPS = 4
"""With fewer, a circuit would hardly be following a path."""
_USUAL_STEPS = 12
"""Of the paths that the cap and the bump are chosen on."""
_FIRST_BUMP, _LARGEST_BUMP = 0.4, 0.6
"""As a share of the standard deviation of the log-price, or of σ for vega."""
_SPREADS, _SHORT_OF_A_KINK = 2.0, 0.85
"""That deviation is at most so many of any corner's. A bump may go this far towards a kink."""
_SURPLUS, _LARGEST_MARGIN = 1.3, 10.0
"""A model that was low is raised by a little more than that. One that is further out than the
second has the wrong form, and scaling it would mislead."""
_BUMP_SHARES = {"delta": 0.12, "gamma": 0.25, "vega": 0.12}
"""Of ε. A second difference gains most from a wide bump."""


def _two_digits(bump: float) -> float:
    return float(f"{bump:.2g}")


class Choices(NamedTuple):
    """Attributes:
    steps: The least number of steps, which the contract's dates can raise.
    first_steps: The least before the first date.
    coins: For each draw.
    moments: Those of the increments' `Law`, if the coins allow.
    level_bits: The size of a variance's register.
    product_bits: A lookup may hold about 2^product_bits qubits, to be erased by measurement.
    table_share: The share of ε that the tables aim for. Likewise the next two.
    """

    steps: int = LEAST_STEPS
    first_steps: int = 1
    coins: int = 4
    moments: int = 2
    level_bits: int = 5
    product_bits: int = 4
    table_share: float = 0.08
    rounding_share: float = 0.08
    cap_share: float = 0.04

    @property
    def law(self) -> Law:
        return Law(self.coins, self.moments if self.coins >= SIXTH_MOMENT_COINS else 2)


class Finding(NamedTuple):
    """An error that was measured on one design, and was larger than its model.

    Attributes:
        margin: The factor on that model from then on.
    """

    source: str
    error: float
    margin: float
    choices: Choices

    @classmethod
    def of(cls, source: str, error: float, ratio: float, choices: Choices) -> "Finding":
        """`ratio` is that of the error to its model."""
        return cls(source, error, min(_SURPLUS * max(ratio, 1.0), _LARGEST_MARGIN), choices)


@dataclass(frozen=True)
class Request:
    """Attributes:
    problem: The contract that the circuit prices, which can be the spec's counterpart.
    classical: Its classical price, which sizes the amplitude estimation.
    findings: Where earlier designs for it have shown the models to be low.
    least_coins: For each draw, where fewer have left a check too noisy to tell.
    """

    problem: Problem
    method: Method
    eps: float
    classical: Price
    findings: tuple[Finding, ...] = ()
    least_coins: int = 0

    def margin(self, source: str) -> float:
        return math.prod(found.margin for found in self.findings if found.source == source)

    def corrected(self, source: str, model: float, choices: Choices) -> float:
        """A model of the scheme's error, or what a finding leaves at these choices if that is more.

        So a model that misses an error altogether cannot hide it from the search.
        """
        left = (
            found.error * self._fall(source, found.choices, choices)
            for found in self.findings
            if found.source == source
        )
        return float(max([self.margin(source) * model, *left]))

    def _fall(self, source: str, before: Choices, after: Choices) -> float:
        """The share of an error that is left, by its usual orders. It errs on the hopeful side."""
        steps = self.schedule(before).steps / self.schedule(after).steps
        coins, levels = before.coins - after.coins, before.level_bits - after.level_bits
        if source == "time_steps":
            return steps**order if (order := self.unrolled(after).order) else 0.0
        if source == "increments":
            return steps**0.5 * 2.0**coins
        return 2.0 ** (levels + coins / 2) if source == "variance" else 0.0

    @cached_property
    def bump_scale(self) -> float:
        """The bump that would change the model by about as much as the model itself."""
        problem, greek = self.problem, self.problem.greek
        if greek is None:
            return 0.0
        if greek.name == "vega":
            widest = greek.largest_bump(problem)
        else:
            widest = min(deviation(problem, greek.asset), 0.5)
        return min(widest, _SPREADS * smoothness(problem).spread)

    @property
    def _widest_bump(self) -> float:
        if self.problem.greek is None:
            return 0.0
        return min(
            _LARGEST_BUMP * self.bump_scale, _SHORT_OF_A_KINK * smoothness(self.problem).kink
        )

    @property
    def _first_bump(self) -> float:
        return min(_FIRST_BUMP * self.bump_scale, self._widest_bump)

    def _usual(self, bump: float) -> Unrolled:
        return unroll(self.problem, make_schedule(self.problem, _USUAL_STEPS), bump)

    @cached_property
    def widening(self) -> Widening:
        return widening_for(self._usual(self._first_bump))

    @cached_property
    def _bump(self) -> tuple[float, float]:
        """The bump and its bias, which goes as the bump squared once halving it changes little."""
        if self.problem.greek is None:
            return 0.0, 0.0
        schedule, first = self._usual(self._first_bump).schedule, self._first_bump
        allowed = _BUMP_SHARES[self.problem.greek.name] * self.eps / self.margin("bump")

        def factors(bump: float) -> Measured:
            found = bump_bias(self.problem, schedule, bump, self.widening)
            return Measured(found.low / bump**2, found.high / bump**2)

        # Noise grows as a bump shrinks, so it alone must not shrink one below the usual need.
        usual = (abs(self.classical.price) + self.eps) / self.bump_scale**2
        low, high = factors(first)
        factor = max(high if low else min(high, usual), 1e-300)
        if (first / 3) ** 2 * factor > allowed:
            low, high = factors(first / 3)
            factor = max(min(factor, high), low)
        bump = _two_digits(min(math.sqrt(allowed / factor), self._widest_bump))
        while bump < first / 4 and (low := factors(bump).low) * bump**2 > allowed:
            bump, factor = _two_digits(bump / 2), low
        return bump, factor * bump**2

    @property
    def bump(self) -> float:
        """That of a Greek, or 0."""
        return self._bump[0]

    @property
    def bump_error(self) -> float:
        return self._bump[1]

    @property
    def gross_weight(self) -> float:
        """The most that the circuit pays for each unit that the contract does."""
        if (greek := self.problem.greek) is None:
            return 1.0
        return sum(max(weight, 0) for weight, _ in greek.scenarios(self.problem, self.bump))

    @cached_property
    def payments(self) -> Payments:
        return payments_of(self._usual(self.bump))

    def bounds(self, unrolled: Unrolled, allowed: float) -> Bounds:
        """A barrier that is shifted changes the most that a path can pay, so it needs a sample."""
        is_shifted = self._usual(self.bump).thinning_order not in (None, 2)
        payments = payments_of(unrolled, 1e6) if is_shifted else self.payments
        return payments.bounds(allowed, rarities(self.problem).unreached, self.gross_weight)

    def schedule(self, choices: Choices) -> Schedule:
        return make_schedule(self.problem, choices.steps, choices.first_steps)

    def unrolled(self, choices: Choices) -> Unrolled:
        return unroll(self.problem, self.schedule(choices), self.bump)
