"""Letting a computed price overrule the models of an error budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lvq_resources.classical.price import Price, planning_price, price_within
from lvq_resources.model.counterpart import Parity, counterpart
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.support.errors import InputError

_REFERENCE_SHARE = 1 / 16
"""The share of ε that the classical price is refined to by default."""
_PARITY_ERRORS, _PARITY_SHARE = 3, 0.01
"""A call and its put may be off parity by so many times their own errors, and this share of ε."""


class PriceCheck(NamedTuple):
    """The classical solution of a plan's own discretised problem, beside the true price.

    Attributes:
        is_decisive: False if the two prices' own errors hide whether the gap meets ε.
        models_meet_eps: What the error models said before the check.
        grid_error: The half-width of the 95% interval of `grid_price`, if it was sampled.
        gap_error: The bound on the error of |grid_price − classical.price| that the verdict
            counted. On shared paths it can be far under the sum of the two prices' own errors.
    """

    grid_price: float
    classical: Price
    is_decisive: bool
    models_meet_eps: bool
    grid_error: float = 0.0
    gap_error: float = 0.0

    def plain(self) -> "PriceCheck":
        """With Python's own bools and floats in place of numpy's."""
        price, error = float(self.classical.price), float(self.classical.error)
        return PriceCheck(
            float(self.grid_price),
            replace(self.classical, price=price, error=error),
            bool(self.is_decisive),
            bool(self.models_meet_eps),
            float(self.grid_error),
            float(self.gap_error),
        )


class Overruled(NamedTuple):
    """An error budget after its check, and whether that check could tell."""

    errors: dict[str, float]
    is_decisive: bool


def refined_price(
    problem: Problem, known: Price, eps: float, seconds: float, share: float = _REFERENCE_SHARE
) -> Price:
    """`known`, or a better price if it is not yet within this share of ε."""
    if known.error <= share * eps:
        return known
    refined = price_within(problem, share * eps, seconds)
    return min(known, refined, key=lambda price: price.error)


def checked_counterpart(problem: Problem, eps: float) -> tuple[Problem, Parity]:
    """`counterpart`, refused if there is none or if the classical prices do not bear parity out.

    Only a σ that depends on the price can break parity, by letting prices grow without bound.
    """
    if (found := counterpart(problem)) is None:
        if not isinstance(problem.payoff, Payoff):
            raise InputError(
                "method.contract: parity turns one call into one put, and does not apply to a "
                f"{problem.payoff.describe()}. Use --contract own."
            )
        what = "an option with a barrier" if problem.payoff.barrier else "this underlying"
        raise InputError(
            f"method.contract: parity does not give the price of {what}, whose mean is not known. "
            "Use --contract own."
        )
    if not problem.payoff.is_digital and (gap := parity_gap(problem, *found, eps)):
        raise InputError(
            f"method.contract: under this volatility the call and the put are {gap:.2g} from "
            "parity, since prices can grow without bound. Use --contract own."
        )
    return found


def parity_gap(problem: Problem, other: Problem, parity: Parity, eps: float) -> float:
    """How far the classical prices are from parity, or 0 if they bear it out."""
    if not problem.depends_on_price:
        return 0.0
    first, second = planning_price(problem), planning_price(other)
    gap = abs(parity.price(second.price) - first.price)
    return gap * (gap > _PARITY_ERRORS * (first.error + second.error) + _PARITY_SHARE * eps)


def room_for(errors: Mapping[str, float], sources: Sequence[str], eps: float) -> float:
    """What the other errors leave of ε for these sources, in currency."""
    return eps - (sum(errors.values()) - sum(errors[source] for source in sources))


def overrule(
    errors: Mapping[str, float], sources: Sequence[str], eps: float, gap: float, gap_error: float
) -> Overruled:
    """The budget once `sources` are known to add up to `gap`, give or take `gap_error`.

    A gap wider than the models allow is charged to the source called "grid", or else to the first.
    A gap that meets ε where the models do not takes their place. Otherwise they stand, since they
    hold for nearby strikes too. Noise counts against either verdict, so a gap that it leaves
    undecided is charged only for what is certain.
    """
    found, room = dict(errors), room_for(errors, sources, eps)
    modelled = sum(errors[source] for source in sources)
    least, most = gap - gap_error, gap + gap_error
    is_decisive = not least <= room < most
    if least > modelled:
        charged = gap if is_decisive else least
        found["grid" if "grid" in sources else sources[0]] += charged - modelled
    elif modelled > room >= most:
        found |= {source: errors[source] * most / modelled for source in sources}
    return Overruled({key: float(error) for key, error in found.items()}, is_decisive)


def check_in_words(check: PriceCheck | None, fits_eps: bool, unchecked_reason: str) -> str:
    """What a plan's verdict on ε rests on: the field `check` of JSON output."""
    if check is None:
        return f"No price was checked: {unchecked_reason}."
    gap = abs(check.grid_price - check.classical.price)
    error = check.gap_error or check.grid_error
    whose = "gates'" if check.grid_error else "grid"
    seen = (
        f"The {whose} price is {gap:.2g}{f' ± {error:.2g}' * (error > 0)} from the classical price"
    )
    if not check.is_decisive:
        return f"{seen}, and the two are not known well enough to check ε."
    if check.models_meet_eps == fits_eps:
        return f"{seen}, which bears out the error models."
    caution = " They do not promise ε at this size, so a nearby strike may miss it."
    return f"{seen}, which overrules the error models." + caution * fits_eps
