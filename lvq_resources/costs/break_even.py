"""The ε, and the rate of T gates, at which a quantum price is as quick as a classical one."""

import math
from typing import Any, NamedTuple

import mpmath
import numpy as np

from lvq_resources.costs.comparison import Comparison
from lvq_resources.costs.scaling import Curve

FINEST_SHARE = 1e-15
"""As a share of the price: no line is followed past this ε, which is a double's precision."""
_SMALLEST_SLOPE = 0.1
"""A gap that closes more slowly than this power of ε is within what logarithms explain."""


class BreakEven(NamedTuple):
    """Where one method draws level with one baseline.

    Attributes:
        eps: The ε under which the method is the faster, on the comparison's hardware. None if it
            never is. It is the comparison's own ε if the method is faster already.
        extrapolated: Whether `eps`, or its absence, rests on a line past the plans that were made.
        t_rate: The T gates a second at which the two are level at the comparison's own ε.
    """

    method: str
    baseline: str
    eps: float | None
    extrapolated: bool
    t_rate: Any


def level_at(gaps: Curve, finest: float) -> tuple[float | None, bool]:
    """`eps` and `extrapolated`, from log₁₀ of quantum over classical time at each ε."""
    tried = sorted(gaps, reverse=True)
    behind = [eps for eps in tried if gaps[eps] >= 0]
    if not behind:
        return (tried[0], False) if tried else (None, True)
    if (last := behind[-1]) != tried[-1]:
        ahead = tried[tried.index(last) + 1]
        return last * (ahead / last) ** (gaps[last] / (gaps[last] - gaps[ahead])), False
    if len(tried) < 2:
        return None, True
    slope = np.polyfit(np.log10(tried), [gaps[eps] for eps in tried], 1)[0]
    if slope < _SMALLEST_SLOPE or gaps[last] / slope > math.log10(last / finest):
        return None, True
    return float(last / 10 ** (gaps[last] / slope)), True


def break_evens(comparison: Comparison) -> list[BreakEven]:
    """For each method whose plan does not miss ε, and each baseline."""
    scaling, found = comparison.by_tighter_eps, []
    quantum, classical = comparison.curves(scaling, "time")
    finest = FINEST_SHARE * max(abs(comparison.reference.price), comparison.eps)
    for method, row in comparison.estimates.items():
        rows = scaling.estimates.get(method, {})
        times = {
            eps: time for eps, time in quantum.get(method, {}).items() if rows[eps].plan.fits_eps
        }
        for baseline, seconds in comparison.baseline_seconds.items() if row.plan.fits_eps else ():
            other = classical.get(baseline, {})
            gaps = {eps: time - other[eps] for eps, time in times.items() if eps in other}
            rate = mpmath.mpf(row.total.t) / seconds
            found.append(BreakEven(method, baseline, *level_at(gaps, finest), rate))
    return found


def against_all(found: list[BreakEven]) -> BreakEven | None:
    """The loosest ε under which some method beats every baseline, with the last that it passes."""
    lasts = []
    for method in dict.fromkeys(crossing.method for crossing in found):
        rivals = [crossing for crossing in found if crossing.method == method]
        if all(rival.eps is not None for rival in rivals):
            lasts.append(min(rivals, key=lambda rival: rival.eps or 0.0))
    return max(lasts, key=lambda crossing: crossing.eps or 0.0, default=None)
