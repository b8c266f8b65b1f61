"""The fastest quantum plan against the fastest classical method, at one ε."""

from typing import Any, NamedTuple

import mpmath

from lvq_resources.costs.comparison import Comparison
from lvq_resources.costs.timing import ClassicalTime


class Race(NamedTuple):
    """Plans that miss ε take no part.

    Attributes:
        method: The fastest of them, which takes `seconds`.
        cheapest: The one with the fewest T gates.
        t_rate: The T gates a second at which `cheapest` would tie with `rival`.
        hardware_t_rate: Those that it gets from the comparison's hardware.
    """

    method: str
    seconds: Any
    rival: ClassicalTime
    cheapest: str
    t_rate: Any
    hardware_t_rate: Any

    @property
    def slowdown(self) -> Any:
        return self.seconds / self.rival.seconds


def fastest_classical(comparison: Comparison) -> ClassicalTime:
    """Among those that meet ε, or among all if none does."""
    return min(comparison.classical_times, key=lambda time: (not time.meets_eps, time.seconds))


def race(comparison: Comparison, rival: ClassicalTime | None = None) -> Race | None:
    """Against `rival`, by default the fastest classical method. None if every plan misses ε."""
    rows = {name: row for name, row in comparison.estimates.items() if row.plan.fits_eps}
    if not rows:
        return None
    rival, physical = rival or fastest_classical(comparison), comparison.physical
    fastest = min(rows, key=lambda name: physical[name].seconds)
    cheapest = min(rows, key=lambda name: rows[name].total.t)
    gates = mpmath.mpf(rows[cheapest].total.t)
    rates = gates / rival.seconds, gates / physical[cheapest].seconds
    return Race(fastest, physical[fastest].seconds, rival, cheapest, *rates)
