"""Batches of Brownian paths from Sobol points, with more of them where rare payments are.

With `Shifts`, each path is used twice: as it is, and with one of the shifts added. Both are
weighted by the path's true density over that of the mixture. The weights are at most 1, so a poor
shift can waste half of the paths, but cannot bias a mean.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from lvq_resources.classical.bridge import Bridge, InOrder
from lvq_resources.classical.sobol import REPLICATES, Sobol
from lvq_resources.spec.curve import Array
from lvq_resources.support.processes import in_turn

Result = TypeVar("Result")
_MOST_HELD = 2**22
"""Numbers in a batch of shifted paths, whose weights need every step at once."""
_TASK_NANOSECONDS, _MOST_TASKS = 1.5e8, 64
"""Work is shared among the cores in tasks of at least this, which repays starting a process."""
_LEAST_GROWTH = 1 / 8


@dataclass(frozen=True, eq=False)
class Shifts:
    """Paths to add to independent Brownian motions, as (shift, time, factor)."""

    times: Array
    motions: Array

    def __len__(self) -> int:
        return len(self.motions)


class Mixture:
    """`Shifts` on other times, between which each is taken as straight."""

    def __init__(self, shifts: Shifts, times: Array, factors: int) -> None:
        places = np.interp(times, shifts.times, np.arange(len(shifts.times)))
        before = np.minimum(places.astype(int), len(shifts.times) - 2)
        share = (places - before)[:, None]
        motions = (1 - share) * shifts.motions[:, before] + share * shifts.motions[:, before + 1]
        drifts = np.zeros((len(shifts), len(times) - 1, factors))
        drifts[..., : motions.shape[2]] = np.diff(motions, axis=1)
        self._drifts = drifts.reshape(len(shifts), -1).T.copy()
        self._slopes = (drifts / np.diff(times)[:, None]).reshape(len(shifts), -1)
        self._overlaps = self._slopes @ self._drifts
        #: The further work for each path that is drawn.
        self.nanoseconds = (0.06 * len(shifts) + 4) * len(self._drifts) + 8 * len(shifts) + 20

    def shifted(self, moves: Array, turns: np.ndarray) -> Array:
        """These moves, as (step, factor, path), each with the shift whose turn it is."""
        return moves + self._drifts[:, turns].reshape(moves.shape)

    def _exponents(self, moves: Array) -> Array:
        flat = moves.reshape(len(self._drifts), -1)
        return self._slopes @ flat - self._overlaps.diagonal()[:, None] / 2

    def density(self, moves: Array) -> Array:
        """That of shifted paths at these, over the true one."""
        return _mean_exp(self._exponents(moves))

    def __call__(self, moves: Array, turns: np.ndarray) -> tuple[Array, Array]:
        """The moves as they are and then shifted, and their weights.

        Each turn must be as likely to be one shift as another.
        """
        plain = self._exponents(moves)
        density = _mean_exp(np.hstack([plain, plain + self._overlaps[:, turns]]))
        return np.concatenate([moves, self.shifted(moves, turns)], axis=2), 1 / (1 + density)


def _mean_exp(exponents: Array) -> Array:
    return np.exp(exponents.clip(-700, 600)).mean(axis=0)


def turns_of(shifts: Shifts, points: int, replicates: int, rng: np.random.Generator) -> np.ndarray:
    """As (replicate, point). Each shift takes a run of points, since a run of them is balanced."""
    firsts = rng.integers(len(shifts), size=(replicates, 1))
    return (firsts + np.arange(points) * len(shifts) // points) % len(shifts)


class Batch(NamedTuple):
    """Paths, in which the replicates follow one another, twice over if there are `weights`.

    Attributes:
        moves: For each step, as (factor, path).
        rng: For anything else that is drawn on these paths.
    """

    moves: Iterable[Array]
    paths: int
    weights: Array | None
    rng: np.random.Generator

    def weighted(self, values: Array) -> Array:
        """One number for each point, with the true mean. The last axis is the path."""
        if self.weights is None:
            return values
        plain, shifted = np.split(values * self.weights, 2, axis=-1)
        return plain + shifted


class Motion:
    """Each batch depends only on the seed and its place, so the cores can share them.

    Attributes:
        points: How many of each replicate have been taken.
        copies: The paths that each point gives.
        batch: The most paths in a batch, before they are copied.
    """

    def __init__(
        self,
        times: Array,
        factors: int,
        batch: int,
        seed: Sequence[int],
        shifts: Shifts | None,
        is_bridged: bool = True,
        replicates: int = REPLICATES,
    ) -> None:
        self._seed, self._shifts, self.replicates, self.points = seed, shifts, replicates, 0
        self._sobol = Sobol(np.random.default_rng(seed), factors, len(times) - 1, replicates)
        self._order = Bridge(times) if is_bridged else InOrder(times)
        self._mixture = Mixture(shifts, times, factors) if shifts else None
        self.copies, self.batch, self.nanoseconds = 1, batch, 0.0
        if self._mixture:
            self.copies, self.nanoseconds = 2, self._mixture.nanoseconds
            self.batch = min(batch // 2, max(_MOST_HELD // (len(times) * factors), 1))

    def _batch(self, first: int, size: int) -> Batch:
        rng = np.random.default_rng([*self._seed, 1, first])
        moves = self._order.increments(self._sobol.normals(first, size, rng))
        if not (self._mixture and self._shifts):
            return Batch(moves, size * self.replicates, None, rng)
        turns = turns_of(self._shifts, size, self.replicates, rng).ravel()
        both, weights = self._mixture(np.array(list(moves)), turns)
        return Batch(both, len(weights), weights, rng)

    def more(
        self, points: int, read: Callable[[Batch], Result], nanoseconds: float
    ) -> Iterator[Result]:
        """What `read` makes of each batch of the next `points`, which take so long in all.

        `points` is a power of two that divides those already taken.
        """
        size = min(points, 1 << max(self.batch // self.replicates, 1).bit_length() - 1)
        firsts = np.arange(self.points, self.points + points, size)
        self.points += points
        self._sobol.prepare(self.points)
        pairs = int(min(nanoseconds / _TASK_NANOSECONDS, _MOST_TASKS, len(firsts))) // 2

        def task(some: np.ndarray) -> list[Result]:
            return [read(self._batch(first, size)) for first in some.tolist()]

        tasks = [partial(task, some) for some in np.array_split(firsts, 2 * pairs or 1)]
        for results in in_turn(tasks):
            yield from results


def next_points(taken: int, cost: Callable[[int], float], left: float) -> int:
    """The most that can follow those `taken` at a cost within `left`, or 0 if too few can.

    Sobol points are balanced in runs of a power of two that start at a multiple of it.
    """
    points = taken & -taken
    while cost(points) > left:
        if (points := points // 2) < taken * _LEAST_GROWTH:
            return 0
    return points
