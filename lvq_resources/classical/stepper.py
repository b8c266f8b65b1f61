"""One step of every asset, in x = ln(price/forward), for a batch of paths.

Under a local volatility the step is x + a + b·ΔW + c·ΔW², the weak Taylor step of second order
(Kloeden and Platen, 1992), with differences in place of σ's derivatives. Its a keeps each forward
exact. A variance takes Andersen's quadratic-exponential step ("Efficient simulation of the Heston
stochastic volatility model", 2008). Arrays are (asset, path).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lvq_resources.model.contract import Variance
from lvq_resources.model.problem import Problem
from lvq_resources.model.quadrature import quadrature_cuts, root_mean_square
from lvq_resources.spec.curve import Array

FARTHEST = 200.0
"""σ and the contract see an x within this of 0."""
_SWITCH = 1.5
"""Andersen's ratio of variance to squared mean, past which the step has a mass at zero."""
_LEAST_VOLATILITY_OF_VARIANCE = 1e-6
_AT_ONCE = 64
"""Steps whose tables are worked out together, which bounds the memory."""
_FINE_CELLS, _COARSE_CELLS = 1024, 256
"""In one step's table of coefficients."""
_MOST_FINE_TABLES, _MOST_TABLES = 2**9, 2**14
"""With more tables than the first they are coarse. With more than the second, paths read σ."""
_MOST_CURVATURE = 0.2
"""A bound on c times the step's length. From ½, the price would have no mean."""


class Position(NamedTuple):
    """Where paths are.

    Attributes:
        deviations: The standard deviations of the last step's moves in x.
        skews: The slope of ln σ against x over that step, or None if it is not known.
    """

    x: Array
    variances: list[Array]
    deviations: Array
    skews: Array | None = None


def next_variance(model: Variance, v: Array, z: Array, length: float) -> tuple[Array, Array]:
    """v after one step, and its distance from its mean."""
    a, b, c, d = model.moments(length)
    mean = b * v + (a + 1e-100)
    ratio = (d * v + c) / (mean * mean)
    kept = np.sqrt(1 - 0.5 * np.minimum(ratio, _SWITCH))
    root = np.sqrt(kept) + np.sqrt(0.5 * ratio / (1 + kept)) * z
    after = mean * root * root
    if (low := np.flatnonzero(ratio > _SWITCH)).size:
        moving = 2 / (ratio[low] + 1)
        tail = np.log(moving / (ndtr(-z[low]) + 1e-300))
        after[low] = np.maximum(tail, 0.0) * mean[low] / moving
    return after, after - mean


class Stepper:
    """The steps between these times. Its factors are the assets, and then their variances.

    Over a step, σ at each x is its root mean square in time, by `model.quadrature`.

    Attributes:
        cells: The size of its tables.
        nanoseconds: The work of a step, for each asset and path. `calls` is that in calls to numpy.
    """

    def __init__(self, problem: Problem, edges: Array) -> None:
        self._problem, self._edges, self._lengths = problem, edges, np.diff(edges)
        self._varied = [(k, a.variance) for k, a in enumerate(problem.assets) if a.variance]
        self._is_local = problem.depends_on_price
        groups: dict[object, list[int]] = {}
        for k, asset in enumerate(problem.assets):
            groups.setdefault((asset.volatility, asset.spot, asset.dividend), []).append(k)
        self._groups = list(groups.values())
        self._group_of = np.empty(problem.d, int)
        for number, rows in enumerate(self._groups):
            self._group_of[rows] = number
        at_the_forward = np.zeros((len(self._lengths), 1))
        sigmas = [self._sigma(group, 0, at_the_forward) for group in range(len(groups))]
        self._sigmas = np.array(sigmas)[self._group_of].transpose(1, 0, 2)
        self.cells, self.nanoseconds, self.calls = 0, 2, 8
        if self._is_local:
            self._prepare()

    def _prepare(self) -> None:
        tables = len(self._lengths) * len(self._groups)
        self.nanoseconds, self.calls = 150, 150 * len(self._groups)
        if tables <= _MOST_TABLES:
            cells = _FINE_CELLS if tables <= _MOST_FINE_TABLES else _COARSE_CELLS
            self._tabulate(cells)
            self.cells, self.nanoseconds, self.calls = (
                cells * tables,
                18 if self._varied else 10,
                20,
            )

    def _sigma(self, group: int, first: int, x: Array) -> Array:
        """σ at these x, which have a row for each step from the `first` on."""
        k, edges = self._groups[group][0], self._edges[first : first + len(x) + 1]
        asset, growth = self._problem.assets[k], np.exp(x.clip(-FARTHEST, FARTHEST))

        def sigma_at(times: Array) -> Array:
            forwards = asset.spot * np.exp(self._problem.log_growth(k, 0.0, times))
            steps = np.searchsorted(edges[1:-1], times[:, 0])
            return asset.volatility.clamped(forwards * growth[steps], times)

        if not asset.volatility.depends_on_time:
            return sigma_at((edges[1:, None] + edges[:-1, None]) / 2)
        return root_mean_square(sigma_at, edges, quadrature_cuts(asset, self._problem.maturity))

    def _coefficients(self, group: int, first: int, x: Array) -> list[Array]:
        """a, b and c of those steps. Under a variance, σσ'/2 + σ²/2 and σ."""
        length, sigma = self._lengths[first : first + len(x), None], self._sigma(group, first, x)
        gap = np.clip(self._deviation(group, sigma, length) * 3**0.5, 1e-6, 1.0)
        up, down = self._sigma(group, first, x + gap), self._sigma(group, first, x - gap)
        c = sigma * (up - down) / (4 * gap)
        if self._varied:
            return [sigma * sigma / 2 + c, sigma]
        c = np.clip(c, -_MOST_CURVATURE / length, _MOST_CURVATURE / length)
        bend = sigma * (up + down - 2 * sigma) / (gap * gap)
        b, room = sigma * np.clip(1 + length * (bend / 4 - 1.5 * c), 0.5, 2), 1 - 2 * c * length
        return [(np.log(room) - b * b * length / room) / 2, b, c]

    def _deviation(self, group: int, sigma: Array, length: Array) -> Array:
        model = self._problem.assets[self._groups[group][0]].variance
        return sigma * np.sqrt(length * (model.average(self._problem.maturity) if model else 1.0))

    def _tabulate(self, cells: int) -> None:
        """Cells are even in x/(|x| + width), so they cover every x and are fine near 0."""
        self._half = half = cells // 2 - 1
        u = (np.arange(cells) - half).clip(0.25 - half, half - 0.25) / half
        tables, widths = [], []
        for group, (k, *_) in enumerate(self._groups):
            deviations = self._deviation(group, self._sigmas[:, k, 0], self._lengths)
            widths.append(np.clip(2 * np.sqrt(np.cumsum(deviations**2)), 1e-9, 4.0))
            x, starts = np.outer(widths[-1], u / (1 - abs(u))), range(0, len(deviations), _AT_ONCE)
            parts = [self._coefficients(group, j, x[j : j + _AT_ONCE]) for j in starts]
            tables.append(np.concatenate(parts, axis=1))
        self._tables = np.concatenate(tables, axis=2).transpose(1, 0, 2)
        self._widths = np.array(widths)[self._group_of].T[:, :, None]
        self._centres = (cells * self._group_of + half + 0.5)[:, None]

    def _at(self, step: int, x: Array, first: int = 0) -> list[Array]:
        """The coefficients at these x, from the `first` on."""
        if self.cells:
            cells = (x / (abs(x) + self._widths[step]) * self._half + self._centres).astype(np.intp)
            return [table.take(cells, mode="clip") for table in self._tables[step, first:]]
        rows = [self._coefficients(g, step, x[k, None]) for k, g in enumerate(self._group_of)]
        return [np.concatenate(column) for column in zip(*rows, strict=True)][first:]

    def start(self, paths: int) -> Position:
        variances = [np.full(paths, float(model.initial)) for _, model in self._varied]
        return Position(np.zeros((self._problem.d, 1)), variances, np.zeros((self._problem.d, 1)))

    def advance(self, step: int, at: Position, moves: Array, is_watched: bool) -> Position:
        """The position after a step with these moves of the factors, which it leaves as they are.

        The deviations are found only if the step `is_watched`.
        """
        variances, length = at.variances, float(self._lengths[step])
        clock: Array | float = length
        if self._varied:
            moves, clock, variances = self._with_variances(variances, moves, length)
        x, sigma, skews = self._moved(step, at.x, moves, clock, is_watched)
        deviations = sigma * np.sqrt(clock) if is_watched else at.deviations
        return Position(x, variances, deviations, skews)

    def _moved(
        self, step: int, x: Array, moves: Array, clock: Array | float, is_watched: bool
    ) -> tuple[Array, Array, Array | None]:
        """x after the step, the σ that moved it, and the `skews` of `Position`."""
        if not self._is_local:
            sigma = self._sigmas[step]
            return x + sigma * (moves - 0.5 * clock * sigma), sigma, None
        if self._varied:
            # σ is read halfway through the move, which makes it a Stratonovich step.
            drift, sigma = self._at(step, x)
            (sigma,) = self._at(step, x + 0.5 * sigma * moves, first=1)
            return x + sigma * moves - drift * clock, sigma, None
        a, b, c = self._at(step, x)
        slope = c * moves + b
        return x + a + slope * moves, slope, 2 * c / (b * b + 1e-100) if is_watched else None

    def _with_variances(
        self, variances: list[Array], moves: Array, length: float
    ) -> tuple[Array, Array, list[Array]]:
        """Each asset's ∫√v·dW and ∫v·dt over the step, and the variances after it."""
        d, found = self._problem.d, []
        noises, clocks = list(moves[:d]), [np.full(moves.shape[1], length)] * d
        for (k, model), v, move in zip(self._varied, variances, moves[d:], strict=True):
            after, innovation = next_variance(model, v, move / math.sqrt(length), length)
            mean, rho = 0.5 * (v + after), model.correlation
            if model.volatility > _LEAST_VOLATILITY_OF_VARIANCE:
                noises[k] = np.sqrt(mean) * (noises[k] - rho * move)
                noises[k] += (
                    rho * (1 + model.reversion * length / 2) / model.volatility * innovation
                )
            else:
                noises[k] = np.sqrt(mean) * noises[k]
            clocks[k] = mean * length
            found.append(after)
        if d == 1:
            return noises[0][None], clocks[0][None], found
        return np.stack(noises), np.stack(clocks), found


@lru_cache(maxsize=4)
def stepper_of(problem: Problem, edges: bytes) -> Stepper:
    """A pilot and two levels step through the same times, and share the tables."""
    return Stepper(problem, np.frombuffer(edges))


def loadings(problem: Problem, exposure: Array) -> Array:
    """From independent motions to the factors'.

    The assets' are principal components, turned so that the first moves `exposure` the most. That
    is the contract's sensitivity to each asset's motion.
    """
    d, varied = problem.d, [(k, a.variance) for k, a in enumerate(problem.assets) if a.variance]
    values, vectors = np.linalg.eigh(np.array(problem.correlation, dtype=float))
    factor = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    if (mirror := exposure @ factor).any() and d > 1:
        mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
        factor = factor - 2 * np.outer(factor @ mirror, mirror) / (mirror @ mirror)
    found = np.zeros((d + len(varied),) * 2)
    found[:d, :d] = factor
    for row, (k, model) in enumerate(varied, d):
        found[row] = model.correlation * found[k]
        found[row, row] = math.sqrt(1 - model.correlation**2)
    return found
