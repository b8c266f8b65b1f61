"""A relative ε, as an amount."""

import math

from lvq_resources.classical.price import Price, price, price_within, resolution
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.spec.tolerance import Tolerance
from lvq_resources.support.errors import InputError

_WORTHLESS = 10.0
"""A price under this many times the least error of any pricer is too small to take a share of."""
_NEAR_ZERO, _GREEK_NEAR_ZERO = 1e6, 1e4
"""The same for a value that can have either sign: about 1e-5 of the amounts that cancel in it.
A Greek's least error is for a narrow bump, and so is a larger share of its usual size."""
_LEAST_RATIO = 5.0
"""A value must be this many times its error, or a share of it would be mostly noise."""
_KNOWN_SHARE, _REFINING_SECONDS = 0.03, 2.0
"""A value that is not known to this share is first refined, for so long at most."""


def has_either_sign(problem: Problem) -> bool:
    return problem.greek is not None or not isinstance(problem.payoff, Payoff)


def share_of(problem: Problem, tolerance: Tolerance, known: Price) -> float:
    """`tolerance` as an amount, given the problem's value. A share is of that value's size."""
    if tolerance.relative and known.error > _KNOWN_SHARE * abs(known.price) > resolution(problem):
        refined = price_within(problem, _KNOWN_SHARE * abs(known.price), _REFINING_SECONDS)
        known = min(known, refined, key=lambda found: found.error)
    if not tolerance.relative or not has_either_sign(problem):
        is_worthless = known.price <= _WORTHLESS * resolution(problem)
        return tolerance.absolute(0.0 if is_worthless else known.price)
    least = (_GREEK_NEAR_ZERO if problem.greek else _NEAR_ZERO) * resolution(problem)
    if least < abs(known.price) + known.error and abs(known.price) < _LEAST_RATIO * known.error:
        known = price(problem)
    if abs(known.price) < max(least, _LEAST_RATIO * known.error):
        enough = 10.0 ** math.ceil(math.log10(max(least, known.error)))
        raise InputError(
            f"eps: {tolerance} is a share of the {problem.value_name}, which is near zero "
            f"({known.price:.2g} ± {known.error:.1g}). Give an absolute eps, such as "
            f"--eps {enough:g}."
        )
    return tolerance.absolute(abs(known.price))
