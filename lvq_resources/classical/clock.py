"""How σ changes with time, as a grid's steps need to know it.

Steps end on the sharp times, and a finer grid divides every period between them alike, so the error
keeps the expansion that Richardson's extrapolation needs. A step takes σ's root mean square. But
where steps end on every cut, as at a fit's knots, σ is so smooth within them that its value in the
middle keeps that expansion too, for a third of the work.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from lvq_resources.model.contract import SAME_DATE
from lvq_resources.model.problem import Problem
from lvq_resources.model.quadrature import (
    period_means,
    quadrature_cuts,
    root_mean_square,
    sharp_times,
)
from lvq_resources.model.volatility import Volatility

Array = NDArray[np.float64]

_VALUES_AT_ONCE = 2**15
"""Of σ, over steps and nodes. So many share the cost of a call, and stay in a core's cache."""
_LEAST_VARIANCE = 1e-12
"""A year's. It keeps the clock going where σ is zero."""


@dataclass(frozen=True)
class Clock:
    """The `quadrature_cuts` and the `sharp_times` of all the assets. Bumped copies share them."""

    problem: Problem
    cuts: tuple[float, ...]
    sharp: tuple[float, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Clock":
        assets, maturity = problem.assets, problem.maturity
        cuts = sorted({t for asset in assets for t in quadrature_cuts(asset, maturity)})
        sharp = {t for asset in assets for t in sharp_times(asset, maturity)} if cuts else ()
        return cls(problem, tuple(cuts), tuple(sorted(sharp)))

    @property
    def inner_cuts(self) -> tuple[float, ...]:
        """The cuts, if any can lie inside a step. Otherwise none, and σ is read in the middle."""
        return self.cuts if len(self.cuts) > len(self.sharp) else ()

    def ends(self, dates: Sequence[float]) -> list[float]:
        """Today and these dates, with the sharp times and the first asset's jumps of drift between.

        One of those that is a date but for rounding is left out, as its steps would have no length.
        """
        ends, maturity = sorted({0.0, *dates}), self.problem.maturity
        for t in (*self.problem.drift_curve(0).jumps(maturity), *self.sharp):
            k = bisect(ends, t)
            if k < len(ends) and min(t - ends[k - 1], ends[k] - t) > SAME_DATE * maturity:
                ends.insert(k, t)
        return ends

    def variances(self, dates: Sequence[float], k: int = 0) -> Array:
        """∫σ²dt along asset `k`'s forward, between each two dates."""
        asset, drift = self.problem.assets[k], self.problem.drift_curve(k)

        def sigma_at(t: Array) -> Array:
            return asset.volatility.clamped(asset.spot * drift.growth(0.0, t), t)

        sigma = root_mean_square(sigma_at, np.array(dates), self.cuts)[:, 0]
        return (sigma**2 + _LEAST_VARIANCE) * np.diff(dates)

    def variance_shares(self, dates: Sequence[float]) -> Array:
        """Each period's share of the variance, as a mean over the assets."""
        variances = np.array([self.variances(dates, k) for k in range(self.problem.d)])
        return (variances / variances.sum(axis=1, keepdims=True)).mean(axis=0)

    @cached_property
    def elapsed(self) -> Array:
        """The share of the variance up to today, each sharp time, and maturity."""
        sums = np.cumsum(self.variance_shares([0.0, *self.sharp, self.problem.maturity]))
        return np.append(0.0, sums / sums[-1])

    def shares(self, dates: Sequence[float]) -> Array:
        """Each period's share of the steps: that of the time, or of the variance if it is more."""
        shares = np.diff(dates) / self.problem.maturity
        return np.maximum(shares, self.variance_shares(dates)) if self.cuts else shares

    def mean(self, start: float, end: float) -> tuple[Array, Array]:
        """A column of times, and the weights on them for a mean over one step."""
        if not self.inner_cuts:
            return np.array([[(start + end) / 2]]), np.ones(1)
        times, rows = period_means(np.array([start, end]), self.cuts)
        return times[:, None], rows[0]

    def mean_squares(self, volatility: Volatility, prices: Array, edges: Array) -> Iterator[Array]:
        """σ² at these prices over each step, from the last back. It is one array if it is fixed."""
        if not volatility.depends_on_time:
            yield from [volatility.clamped(prices, 0.0) ** 2] * (len(edges) - 1)
            return
        prices = prices if volatility.depends_on_price else prices[:1]
        sigma_at, count = partial(volatility.clamped, prices), _VALUES_AT_ONCE // len(prices) + 1
        for last in range(len(edges) - 1, 0, -count):
            some = edges[max(last - count, 0) : last + 1]
            if self.inner_cuts:
                yield from root_mean_square(sigma_at, some, self.cuts)[::-1] ** 2
            else:
                yield from sigma_at((some[1:] + some[:-1])[::-1, None] / 2) ** 2


def divided(ends: Sequence[float] | Array, counts: Sequence[int] | NDArray[np.intp]) -> Array:
    """The edges of so many even steps between each two `ends`."""
    numbers = np.cumsum([0, *counts])
    return np.interp(np.arange(numbers[-1] + 1), numbers, ends)
