"""Seeded normal numbers, from scrambled Sobol points and then from a pseudo-random generator."""

from collections.abc import Callable, Iterator
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

from lvq_resources.spec.curve import Array

Normals = Callable[[int], Array]
"""The numbers of one rank in a Brownian bridge, as (factor, path). Each rank is asked for once."""
SEED = 20251104
REPLICATES = 16
SOBOL_DIMENSIONS = 256
"""The bridge's later numbers hardly move the price, so they are pseudo-random."""
_BITS, _TABLE_BITS, _TAIL_CELLS = 32, 14, 32
_MOST_EXACT_FACTORS = 8


@cache
def _quantiles() -> Array:
    """The normal quantile at the middle of each cell, or NaN in the tails, where cells are wide."""
    table = ndtri((np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS)
    table[:_TAIL_CELLS] = table[-_TAIL_CELLS:] = np.nan
    return table


def _exact_normals(digits: NDArray[np.uint32]) -> Array:
    return ndtri((digits + 0.5) / 2**_BITS)


def _normals(digits: NDArray[np.uint32]) -> Array:
    """From a table, several times faster. Their variance is within 1e-7 of 1."""
    found = _quantiles().take(digits >> (_BITS - _TABLE_BITS), mode="clip")
    tails = np.flatnonzero(np.isnan(found))
    found.put(tails, _exact_normals(digits.take(tails)))
    return found


def pseudo_random(rng: np.random.Generator, factors: int, paths: int) -> Normals:
    def normals(rank: int) -> Array:
        words = rng.bit_generator.random_raw((factors * paths + 1) // 2)
        return _normals(words.view(np.uint32)[: factors * paths].reshape(factors, paths))

    return normals


class Sobol:
    """Independent digital shifts of one scrambled sequence. Paths are ordered by shift."""

    def __init__(
        self, rng: np.random.Generator, factors: int, steps: int, replicates: int = REPLICATES
    ) -> None:
        self._factors, self._replicates = factors, replicates
        self._ranks = min(steps, max(SOBOL_DIMENSIONS // factors, 1))
        self._sobol = qmc.Sobol(self._ranks * factors, bits=_BITS, rng=rng)
        shape = (self._ranks, factors, replicates, 1)
        self._shifts = rng.integers(2**_BITS, size=shape, dtype=np.uint32)
        # Before it is shifted, a point's digits are linear in the bits of its number. So those of
        # the powers of two give any point.
        self._origin = self._next_digits()
        self._powers: list[NDArray[np.uint32]] = []
        self._first_points = np.zeros_like(self._origin)

    def _next_digits(self) -> NDArray[np.uint32]:
        return (self._sobol.random(1).T * 2**_BITS).astype(np.uint32)

    def prepare(self, points: int) -> None:
        """Make ready for so many points of each replicate."""
        while (number := 1 << len(self._powers)) < points:
            if skipped := number - self._sobol.num_generated:
                self._sobol.fast_forward(skipped)
            self._powers.append(self._next_digits() ^ self._origin)

    def _digits(self, first: int, size: int) -> NDArray[np.uint32]:
        self.prepare(first + size)
        while (known := self._first_points.shape[1]) < size:
            later = self._first_points ^ self._powers[known.bit_length() - 1]
            self._first_points = np.hstack([self._first_points, later])
        powers = (digits for bit, digits in enumerate(self._powers) if first >> bit & 1)
        return self._first_points[:, :size] ^ reduce(np.bitwise_xor, powers, self._origin)

    def normals(self, first: int, size: int, rng: np.random.Generator) -> Normals:
        """`size` points of each replicate, a power of two that `first` is a multiple of."""
        digits = self._digits(first, size).reshape(self._ranks, self._factors, 1, size)
        later = pseudo_random(rng, self._factors, size * self._replicates)

        def normals(rank: int) -> Array:
            if rank >= self._ranks:
                return later(rank)
            shifted = (digits[rank] ^ self._shifts[rank]).reshape(self._factors, -1)
            is_exact = rank == 0 and self._factors <= _MOST_EXACT_FACTORS
            return _exact_normals(shifted) if is_exact else _normals(shifted)

        return normals

    def batches(
        self, points: int, most_paths: int, rng: np.random.Generator
    ) -> Iterator[tuple[Normals, int]]:
        """The first `points` of each replicate, a power of two, with the paths in each batch."""
        size = min(points, 1 << max(most_paths // self._replicates, 1).bit_length() - 1)
        for first in range(0, points, size):
            yield self.normals(first, size, rng), size * self._replicates
