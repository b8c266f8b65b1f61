"""What to tell a user whose plan does not meet ε, with only such remedies as would work."""

import math
from collections.abc import Mapping, Sequence

from lvq_resources.algorithm.plan import CHECK_SECONDS
from lvq_resources.classical.sampling import METHOD
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.design.design import MOST_ROOM
from lvq_resources.support.limits import MAX_CHECK_SECONDS

_SPARE = 2.0
"""A remedy asks for so many times what was measured, since the next plan is another circuit."""


def _rounded_up(amount: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(amount))
    return math.ceil(amount / unit - 1e-9) * unit


def _seen(gap: Gap) -> str:
    return f"a price that is {gap.size:.2g} from the classical one, give or take {gap.error:.2g}"


def undecided(gap: Gap, eps: float) -> str:
    """Noise falls as the root of the work."""
    room = MOST_ROOM * eps - max(gap.doubt(eps), eps / 3)
    seconds = _SPARE * gap.seconds * (gap.error / room) ** 2 if room > 0 else math.inf
    remedy = f"--eps {_rounded_up(_SPARE * max(gap.most, eps)):g}"
    if (gap.noise or gap.classical.method == METHOD) and seconds <= MAX_CHECK_SECONDS / 2:
        remedy = (
            f"--check {_rounded_up(max(seconds, CHECK_SECONDS, 4 * gap.seconds)):g}, or {remedy}"
        )
    return (
        f"The check could not tell whether the plan is within eps = {eps:.3g}: the gates give "
        f"{_seen(gap)}. Use {remedy}."
    )


def missed(errors: Mapping[str, float], gap: Gap | None, eps: float, given: Sequence[str]) -> str:
    """`given` names the sizes that the user fixed, if the planner meets ε without them."""
    biases = {source: error for source, error in errors.items() if source != "sampling"}
    source, enough = max(biases, key=biases.__getitem__), max(sum(biases.values()), eps)
    remedy = f"Use --eps {_rounded_up(_SPARE * max(enough, gap.most if gap else 0)):g}."
    if given:
        remedy = f"Leave out {' and '.join(f'--{name}' for name in given)}."
    if gap and "check" in biases:
        return f"The gates give {_seen(gap)}, which is too far for eps = {eps:.3g}. {remedy}"
    return (
        f"The {source.replace('_', ' ')} error is {biases[source]:.3g}, too much for "
        f"eps = {eps:.3g}. {remedy}"
    )
