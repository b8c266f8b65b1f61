"""The independent normal numbers of a run, and each asset's share of them.

A source is one Brownian motion, and a draw is its increment over some time. Where a variance moves,
the sources that drive it are drawn once a step. The others are drawn for each half of the step, so
that a price sees the variance at both ends.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.classical.timeline import nearest
from lvq_resources.model.problem import Problem
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.scheme.schedule import Schedule

_NEGLIGIBLE = 1e-10
"""A loading, or a remaining variance, under this is rounding."""


def has_common_factor(problem: Problem) -> bool:
    """Whether four or more assets share one positive correlation, which one source can carry."""
    pairs = {rho for i, row in enumerate(problem.correlation) for rho in row[:i]}
    return problem.d > 3 and len(pairs) == 1 and min(pairs) > 0 and not problem.has_variance


def _cholesky(covariance: Array) -> Array:
    """The lower factor of a matrix that may be singular."""
    left, factor = covariance.copy(), np.zeros_like(covariance)
    for k in range(len(left)):
        if left[k, k] > _NEGLIGIBLE:
            factor[k:, k] = left[k:, k] / np.sqrt(left[k, k])
            left -= np.outer(factor[:, k], factor[:, k])
    return factor


@lru_cache(maxsize=64)
def loadings(problem: Problem) -> tuple[Array, Array]:
    """Each asset's part of each source: for its variance, and for the rest of its price's noise."""
    d = problem.d
    if has_common_factor(problem):
        pair = problem.correlation[0][1]
        prices = np.column_stack([np.full(d, pair**0.5), (1 - pair) ** 0.5 * np.eye(d)])
        found = np.vstack([0 * prices, prices])
    else:
        rho = np.array([a.variance.correlation if a.variance else 0.0 for a in problem.assets])
        rest, is_varied = np.sqrt(1 - rho**2), [a.variance is not None for a in problem.assets]
        mix = np.block([[np.diag(rho), np.diag(rest * is_varied)], [np.diag(rest), -np.diag(rho)]])
        independent = np.eye(2 * d)
        independent[:d, :d] = problem.correlation
        found = _cholesky(mix @ independent @ mix.T)
    found[np.abs(found) < _NEGLIGIBLE**0.5] = 0
    found = found[:, found.any(axis=0)]
    return found[:d], found[d:]


class Draw(NamedTuple):
    """The increment of a source from `start` to `end`, over its standard deviation."""

    source: int
    start: float
    end: float


class Share(NamedTuple):
    """A factor's part of a draw: `loading` times that increment."""

    draw: int
    loading: float
    start: float
    end: float

    @property
    def deviation(self) -> float:
        return self.loading * math.sqrt(self.end - self.start)


@dataclass(frozen=True, eq=False)
class Noise:
    """Every draw of a run.

    Attributes:
        early: For each step, the numbers of the draws that come before its variances move, or with
            them.
        late: Those that come after.
    """

    problem: Problem
    draws: tuple[Draw, ...]
    early: tuple[range, ...]
    late: tuple[range, ...]

    @property
    def sources(self) -> int:
        return loadings(self.problem)[0].shape[1]

    @cached_property
    def _rows(self) -> list[list[list[float]]]:
        return [part.tolist() for part in loadings(self.problem)]

    def shares(self, asset: int, draws: range, of_variance: bool = False) -> list[Share]:
        row = self._rows[not of_variance][asset]
        return [
            Share(number, row[source], start, end)
            for number, (source, start, end) in zip(
                draws, self.draws[draws.start : draws.stop], strict=True
            )
            if row[source]
        ]

    def mean_loadings(self, assets: list[int]) -> Array:
        """The sources' parts of the sum of these assets' Brownian motions, or else the first's."""
        variances, prices = loadings(self.problem)
        rho = np.array([[a.variance.correlation if a.variance else 0] for a in self.problem.assets])
        rows = (rho * variances + np.sqrt(1 - rho**2) * prices)[assets]
        return rows.sum(axis=0) if np.abs(rows.sum(axis=0)).max() > 0.1 else rows[0]

    @cached_property
    def times(self) -> Array:
        """Every time at which a draw starts or ends."""
        return np.unique([time for draw in self.draws for time in draw[1:]])

    def normals(self, times: Array, motion: Array) -> Array:
        """Each draw, from the sources' motion at `times`, which is (time, source, path)."""
        sources, starts, ends = (np.array(column) for column in zip(*self.draws, strict=True))
        first, last = nearest(times, starts), nearest(times, ends)
        found = motion[last, sources] - motion[first, sources]
        found /= np.sqrt(ends - starts)[:, None].astype(found.dtype)
        return found

    @cached_property
    def _spans(self) -> tuple[Any, Any, Any, Array]:
        sources, starts, ends = (np.array(column) for column in zip(*self.draws, strict=True))
        return sources, nearest(self.times, starts), nearest(self.times, ends), ends - starts

    def normals_of_moves(self, moves: Any) -> Array:
        """The same, from the sources' moves between its own `times`."""
        sources, first, last, lengths = self._spans
        found = moves[first, sources]
        for later in range(1, int((last - first).max())):
            rows = np.flatnonzero(last - first > later)
            found[rows] += moves[first[rows] + later, sources[rows]]
        found *= (lengths**-0.5)[:, None].astype(found.dtype)
        return found


@lru_cache(maxsize=128)
def make_noise(problem: Problem, schedule: Schedule) -> Noise:
    is_whole = [row.any() or not problem.has_variance for row in loadings(problem)[0].T]
    halved = [source for source, whole in enumerate(is_whole) if not whole]
    can_join = not (problem.depends_on_price or problem.depends_on_time)
    draws: list[Draw] = []
    early, late, drawn_to = [], [], 0.0
    for step, (start, end) in enumerate(pairwise(schedule.times)):
        middle, count = (start + end) / 2, len(draws)
        draws += [
            Draw(source, start, end) if whole else Draw(source, drawn_to, middle)
            for source, whole in enumerate(is_whole)
        ]
        early.append(range(count, count := len(draws)))
        # Two halves that see the same variance, with no date between them, are one draw.
        is_joined = can_join and step + 1 not in schedule.read and step + 1 < schedule.steps
        drawn_to = middle if is_joined else end
        draws += [Draw(source, middle, end) for source in halved if not is_joined]
        late.append(range(count, len(draws)))
    return Noise(problem, tuple(draws), tuple(early), tuple(late))
