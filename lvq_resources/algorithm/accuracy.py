"""What a plan may claim about ε, and the words for it."""

from typing import Literal

Accuracy = Literal["shown", "missed", "undecided", "modelled"]

MEETS_EPS: tuple[Accuracy, ...] = ("shown", "modelled")
"""The outcomes for which `meets_eps` is true."""

_CLAIMS: dict[Accuracy, str] = {
    "shown": "{} is met",
    "missed": "{} is missed",
    "undecided": "{} is undecided: the check could not tell",
    "modelled": "{} is only modelled: the error models meet it, and no check ran",
}


def claim(accuracy: Accuracy, eps: str = "ε") -> str:
    """The clause that every output states an outcome with. `eps` is its subject."""
    return _CLAIMS[accuracy].format(eps)
