"""A plan that is shown, changed so that it ends in any of the four outcomes."""

from dataclasses import replace

OUTCOMES = [
    ("shown", True, True),
    ("missed", False, True),
    ("undecided", False, False),
    ("modelled", True, False),
]
"""Each `accuracy`, with its `meets_eps` and `checked`."""


def ending_as(plan, accuracy, **others):
    assert plan.accuracy == "shown"
    changes = {
        "shown": {},
        "missed": {"errors": {**plan.errors, "check": plan.eps}},
        "undecided": {"check": plan.check._replace(is_decisive=False)},
        "modelled": {"check": None, "allowance": 0.0},
    }
    return replace(plan, **changes[accuracy] | others)
