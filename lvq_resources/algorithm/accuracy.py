"""What a plan may claim about ε, and the words for it."""

from typing import Literal

Accuracy = Literal["shown", "missed", "undecided", "modelled"]

MEETS_EPS: tuple[Accuracy, ...] = ("shown", "modelled")
"""The outcomes for which `meets_eps` is true."""

_WORDS: dict[Accuracy, tuple[str, str]] = {
    "shown": ("met", ""),
    "missed": ("NOT met", ""),
    "undecided": ("undecided", ": the check ran, and could not tell"),
    "modelled": ("modelled", ": the error models meet it, and no check ran"),
}


def status(accuracy: Accuracy) -> str:
    """What completes "ε is" in a cell or a title."""
    return _WORDS[accuracy][0]


def claim(accuracy: Accuracy, subject: str = "ε") -> str:
    """The clause that every output states an outcome with."""
    return f"{subject} is {''.join(_WORDS[accuracy])}"
