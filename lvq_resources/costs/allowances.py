"""How long the check may take for plans that are made many at a time, or only in passing."""

from lvq_resources.algorithm.plan import CHECK_SECONDS, GRID_SECONDS
from lvq_resources.spec.method import Method

_LEAST_SAMPLED_SECONDS = 1.0
"""A sampled check seldom decides in less, so it is not started."""
_LEAST_SOLVED_SECONDS = 0.005


def is_sampled(method: Method) -> bool:
    """Whether the check draws paths. A short check of a grid is not run, and so cannot waver."""
    return method.name == "paths"


def for_a_row(method: Method, rows: int) -> float:
    """The default for each of so many rows of a table, which share one allowance."""
    if not is_sampled(method):
        return max(GRID_SECONDS / max(rows, 1), _LEAST_SOLVED_SECONDS)
    seconds = CHECK_SECONDS / max(rows, 1)
    return seconds if seconds >= _LEAST_SAMPLED_SECONDS else 0.0


def for_a_trend(method: Method, solving: float, allowance: float | None) -> float:
    """For a point of a curve, or a hint: no sampling, and a grid only if it takes `solving`."""
    return 0.0 if is_sampled(method) else min(solving, for_an_aside(allowance))


def for_an_aside(allowance: float | None) -> float:
    """For a plan that is shown beside the one that was asked for with `allowance`."""
    return GRID_SECONDS if allowance is None else min(allowance, GRID_SECONDS)
