"""Short steps where paths meet a barrier that is watched all the time.

The shift of `thinning` holds only if a step's noise is small beside the distance that paths start
from, and large beside the step's drift. So steps must be even in the logarithm of the time near a
barrier by the spot, and short while a strong drift carries paths through one.
"""

from functools import lru_cache

import numpy as np

from lvq_resources.classical.timeline import timeline_of
from lvq_resources.model.problem import Problem
from lvq_resources.model.quadrature import quadrature_cuts, root_mean_square
from lvq_resources.paths.program.tables import Array

_SHARES = np.unique(np.r_[0, np.geomspace(1e-10, 1, 256), np.linspace(0, 1, 1025)])
"""Of the maturity."""
_REACH = 1.3
"""Steps crowd while the barrier is within about so many standard deviations of the forward."""
_WORTH_CROWDING = 1.0
"""The crowded steps, over the even ones. A barrier half a deviation from the spot asks for this."""


def _deviations(problem: Problem, times: Array) -> Array:
    """Of each log-price, at these times after the first."""
    found = []
    for asset in problem.assets:
        sigmas = root_mean_square(
            lambda t, asset=asset: asset.volatility.clamped(asset.spot, t),  # type: ignore[misc]
            times,
            quadrature_cuts(asset, problem.maturity),
        )
        clock = [t * asset.variance.average(t) if asset.variance and t else t for t in times]
        found.append(np.sqrt(np.cumsum(sigmas[:, 0] ** 2 * np.diff(clock))))
    return np.array(found)


@lru_cache(maxsize=32)
def crowded_clock(problem: Problem) -> tuple[Array, Array] | None:
    """Times, and a rising function of them in which steps are to be even. None if time will do."""
    events, crossings = problem.contract.events, timeline_of(problem).crossings
    watched = [crossing for k, crossing in crossings.items() if not events[k].times]
    if not watched:
        return None
    times = problem.maturity * _SHARES
    t, spots = times[1:], np.array([[asset.spot] for asset in problem.assets])
    logs = np.log(spots) + [problem.log_growth(k, 0.0, t) for k in range(problem.d)]
    market, density = {"time": t, "price": np.exp(logs), "log price": logs}, np.zeros(len(t))
    deviations = _deviations(problem, times)
    for z in (z for crossing in watched for z in crossing.scores(market, deviations)):
        drift = np.gradient(z * t**0.5, t)
        density = np.fmax(density, np.exp(-((z / _REACH) ** 2) / 2) * (0.5 / t + drift**2))
    crowded = np.r_[0, np.cumsum(density * np.diff(times))]
    return (times, _SHARES + crowded) if crowded[-1] > _WORTH_CROWDING else None
