"""How wide a Greek's bump can be before it feels a corner of the contract.

A corner is where a comparison flips or an extreme changes hands. One whose place is random is
smoothed by its own spread. One that every path meets alike, as on today's date, is a kink in the
price, which no bump may cross.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.probes import Reader, look, probing_paths, random_moves
from lvq_resources.contract.branches import corners, roots_of
from lvq_resources.contract.interpreter import Values
from lvq_resources.model.problem import Problem
from lvq_resources.model.quadrature import quadrature_cuts, root_mean_square
from lvq_resources.support.errors import InputError

_PATHS = 256
_NUDGE = 1e-6
"""The bump that corners' speeds are measured over, as a share of the largest."""
_ROUNDING = 1e-11
"""Two values that differ by less than this share of their sizes are equal."""
_LEAST_SCALE = 1e-7
_NARROWEST_PEAK = 0.1
"""In standard deviations. A narrower one holds too little to be worth the noise of its bump."""
_STRAIGHT = 1e-2
"""Payments are straight if their second difference is under this share of the first."""


class Smoothness(NamedTuple):
    """Bumps, in the units of `Greek.scenarios`.

    Attributes:
        scale: One within which the price is smooth.
        spread: The least that moves a random corner by its standard deviation, or infinity.
        kink: The distance to the nearest kink, or infinity.
    """

    scale: float
    spread: float
    kink: float


class _Corners(Reader):
    """Observes three bumped problems in turn on each date: up, as it is, and down."""

    def __init__(self, problem: Problem, nudge: float) -> None:
        events = enumerate(problem.contract.events)
        super().__init__({k: [x for pair in corners(roots_of(e)) for x in pair] for k, e in events})
        self._nudge, self._waiting = nudge, dict[int, list[list[Values]]]()
        self.spread = self.kink = math.inf
        self.ties: list[int] = []

    def record(self, event: int, values: list[Values]) -> None:
        self._waiting.setdefault(event, []).append(values)
        if len(self._waiting[event]) == 3:
            up, middle, down = self._waiting.pop(event)
            for k in range(0, len(middle), 2):
                high, gap, low = (np.atleast_1d(row[k] - row[k + 1]) for row in (up, middle, down))
                self._measure(event, gap, abs(high - low) / 2, abs(middle[k]) + abs(middle[k + 1]))

    def _measure(self, event: int, gap: Values, moved: Values, size: Values) -> None:
        if not (is_moved := moved > _ROUNDING * size).any():
            return
        gap, speed = gap[is_moved], float(np.median(moved[is_moved])) / self._nudge
        mean, deviation = abs(float(gap.mean())) / speed, float(gap.std()) / speed
        if deviation > _LEAST_SCALE or not is_moved.all():
            if len(gap) >= _PATHS // 8:
                self.spread = min(self.spread, math.hypot(deviation, mean / 2))
        elif mean > self._nudge:
            self.kink = min(self.kink, mean)
        else:
            self.ties.append(event)


def deviation(problem: Problem, k: int) -> float:
    """About that of asset `k`'s last log-price."""
    asset, maturity = problem.assets[k], problem.maturity
    sigma = root_mean_square(
        lambda t: asset.volatility.clamped(asset.spot, t),
        np.array([0, maturity]),
        quadrature_cuts(asset, maturity),
    )
    clock = maturity * (asset.variance.average(maturity) if asset.variance else 1)
    return sigma.item() * math.sqrt(clock)


def _finest(problem: Problem, k: int) -> float:
    """The width of the narrowest feature in the density of that log-price.

    A variance that lingers near zero leaves a peak. Its width is the rate at which Heston's
    characteristic function decays, as e^(−width·frequency).
    """
    whole, model, maturity = deviation(problem, k), problem.assets[k].variance, problem.maturity
    if not (model and model.volatility):
        return whole
    supply = (model.initial + model.reversion * model.mean * maturity) / model.volatility
    peak = (
        math.sqrt(1 - model.correlation**2) * supply / math.sqrt(model.average(maturity) * maturity)
    )
    return whole * min(max(peak, _NARROWEST_PEAK), 1.0)


@lru_cache(maxsize=64)
def smoothness(problem: Problem) -> Smoothness:
    """For the problem's Greek. It is refused if the spot is on a kink, where it has no value."""
    greek = problem.greek
    assert greek is not None
    largest = greek.largest_bump(problem)
    widest = largest / 2 if greek.name == "vega" else -math.expm1(-_finest(problem, greek.asset))
    (_, up), *_, (_, down) = greek.scenarios(problem, _NUDGE * largest)
    paths = probing_paths([up, problem, down])
    found = _Corners(problem, _NUDGE * largest)
    paid = look(paths, random_moves(paths, _PATHS), _PATHS, [found] * 3).paid
    bend, rise = abs(paid[0] - 2 * paid[1] + paid[2]), abs(paid[0] - paid[2])
    if found.ties and (bend > _STRAIGHT * rise + _ROUNDING * abs(paid).max()).sum() > 2:
        raise InputError(
            f"greek: the price has no {problem.value_name} here, since today's spot is exactly "
            f"where {problem.contract.events[found.ties[0]].name} bends or jumps. Move the spot or "
            "that level a little, or leave today out of that event's dates."
        )
    scale = max(min(widest, found.spread, found.kink), _LEAST_SCALE)
    return Smoothness(scale, found.spread, found.kink)
