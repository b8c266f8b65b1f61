"""Brownian paths from scrambled Sobol points, with more of them in the tails that matter."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lvq_resources.classical.bridge import Bridge
from lvq_resources.classical.motion import Mixture, Shifts, turns_of
from lvq_resources.paths.program.tables import Array

_SOBOL_DIMENSIONS, _BITS = 48, 30
"""The bridge's later numbers hardly move a price, so they are pseudo-random."""
_BATCH_NUMBERS, _LEAST_BATCH, _MOST_NUMBERS = 2**19, 2**12, 2**23
"""A batch fits the processor's cache if it can, but is long enough to hide the cost of a call."""


class Widening(NamedTuple):
    """The sources' last values are drawn `factor` times wider along a unit `direction`.

    With `shifts` of the sources, half of the paths take one of those instead.
    """

    direction: tuple[float, ...]
    factor: float
    shifts: Shifts | None = None


class Batch(NamedTuple):
    """Paths, in which the replicates follow one another.

    Attributes:
        motion: (time, source, path).
        weights: The likelihood ratios, whose mean is 1.
        along: The standard normal number along the widening's direction.
    """

    motion: Any
    weights: Array
    along: Array


@lru_cache(maxsize=8)
def _sobol_digits(dimension: int, points: int) -> Any:
    """The first points of one scrambled sequence, as (dimension, point)."""
    from scipy.stats import qmc

    found = qmc.Sobol(dimension, bits=_BITS, rng=np.random.default_rng(dimension)).random(points)
    return (found.T * 2**_BITS).astype(np.int32)


class Sampler:
    """Independent digital shifts of one Sobol sequence, each of which is a replicate."""

    def __init__(
        self, times: Array, sources: int, widening: Widening, replicates: int, seed: Any
    ) -> None:
        self._bridge, self._sources, self._widening = Bridge(times), sources, widening
        self._last_time = float(times[-1])
        self._size, self.replicates = (len(times) - 1) * sources, replicates
        self._dimension, self._rng = min(self._size, _SOBOL_DIMENSIONS), np.random.default_rng(seed)
        self._shifts = self._rng.integers(
            2**_BITS, size=(self._dimension, replicates, 1), dtype=np.int32
        )
        self._mixture = Mixture(widening.shifts, times, sources) if widening.shifts else None
        self.points = 0

    def batches(self, points: int, at_once: bool = False) -> Iterator[Batch]:
        """The next `points` of each replicate, a power of two in number."""
        paths = max(_BATCH_NUMBERS // self._size, min(_LEAST_BATCH, _MOST_NUMBERS // self._size))
        each = (
            points
            if at_once
            else min(points, 1 << max(paths // self.replicates, 1).bit_length() - 1)
        )
        digits = _sobol_digits(
            self._dimension, max(1 << (self.points + points - 1).bit_length(), 2**11)
        )
        for first in range(self.points, self.points + points, each):
            yield self._batch(digits[:, None, first : first + each] ^ self._shifts)
        self.points += points

    def _batch(self, digits: Any) -> Batch:
        digits = digits.reshape(self._dimension, -1)
        normals = np.empty((self._size, digits.shape[1]), np.float32)
        normals[: self._dimension] = _normal_table()[digits >> _BITS - _TABLE_BITS]
        # The table's outermost cells are wide, so those few numbers are worked out in full.
        far = np.nonzero(np.abs(normals[: self._dimension]) > _TABLE_REACH)
        normals[far] = special.ndtri((digits[far] + 0.5) / 2**_BITS)
        self._rng.standard_normal(dtype=np.float32, out=normals[self._dimension :])
        direction, factor, shifts = np.array(self._widening.direction), *self._widening[1:]
        index, each = direction @ normals[: self._sources], normals.shape[1] // self.replicates
        is_wide: Any = True
        if shifts:
            halves = 2 * np.arange(each) // each + self._rng.integers(2, size=(self.replicates, 1))
            is_wide = halves.ravel() % 2 == 0
        normals[: self._sources] += np.outer((factor - 1) * direction, index * is_wide)
        moves = np.array(list(self._bridge.increments(_ranks(normals, self._sources))))
        if self._mixture and shifts:
            turns = turns_of(shifts, max(each // 2, 1), self.replicates, self._rng)
            turns = np.tile(turns, min(each, 2)).ravel()
            moves[..., ~is_wide] = self._mixture.shifted(moves[..., ~is_wide], turns[~is_wide])
        motion = np.zeros((len(moves) + 1, *moves.shape[1:]), np.float32)
        for k, move in enumerate(moves):
            np.add(motion[k], move, out=motion[k + 1])
        along = direction @ motion[-1] / self._last_time**0.5
        density = np.exp((1 - factor**-2) * along**2 / 2) / factor
        if self._mixture:
            density = (density + self._mixture.density(moves)) / 2
        return Batch(motion, 1 / density, along)


def _ranks(normals: Any, sources: int) -> Any:
    return normals.reshape(-1, sources, normals.shape[1]).__getitem__


_TABLE_BITS, _TABLE_REACH = 16, 3.0


@lru_cache(maxsize=1)
def _normal_table() -> Any:
    return special.ndtri((np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS).astype(np.float32)


def paths_for(work: float, size: int, least: int, most: int) -> int:
    """The power of two of paths, each of `size` operations, that `work` operations allow."""
    return int(np.clip(1 << max(int(work // size), 1).bit_length() - 1, least, most))
