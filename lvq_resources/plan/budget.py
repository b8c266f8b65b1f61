"""How ε is shared among the sources of error."""

from dataclasses import dataclass

from lvq_resources.spec.method import CHOICES, Method

SOURCES = (
    "domain",
    "grid",
    "volatility_fit",
    "clock",
    "schrodingerisation",
    "state_preparation",
    "evolution",
    "synthesis",
    "sampling",
)


@dataclass(frozen=True)
class Shares:
    """Fractions of ε. The defaults are the fixed budget.

    There, sampling has one half, and the grid what the others leave of the other half. In an
    optimised budget, sampling has whatever all the others leave.

    Attributes:
        fine: For each of the four precisions whose cost is logarithmic: the payoff state, the
            series, the rotations, and the weights of alias sampling.
    """

    domain: float = 0.05
    volatility_fit: float = 0.04
    clock: float = 0.06
    schrodingerisation: float = 0.06
    fine: float = 0.01


def paper_choices(method: Method) -> Method:
    """`method`, with the paper's value for every choice that is not set."""
    unset = {
        key: choice.values[0] for key, choice in CHOICES.items() if getattr(method, key) is None
    }
    return method.with_(**unset)
