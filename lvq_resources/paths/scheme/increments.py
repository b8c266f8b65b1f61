"""Increments that stand for normal numbers: a few coins give a sign and pick one of a few sizes."""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lvq_resources.paths.program.tables import Array

_MOST_MOVED = 18
SCORES = np.arange(-6.5, 6.6, 0.25)
"""The normal scores at which the errors of a distribution are given."""
SMOOTHING = 0.2
"""Half the width that a density is measured over, in standard deviations."""
_POINTS, _PERIOD, _SPACING = 2**13, 20.0, 0.04


SIXTH_MOMENT_COINS = 6
"""With fewer, the sizes would have to crowd together to reach the sixth moment."""


class Law(NamedTuple):
    """2^coins equally likely values, which have a normal number's first `moments` even moments.

    Three moments suit a sum of several increments. Two leave a single one nearer to normal.
    """

    coins: int
    moments: int = 2


@cache
def magnitudes(law: Law) -> Array:
    """The means of a normal number's size between its quantiles, stretched to have the moments."""
    count = 2 ** (law.coins - 1)
    ends = special.ndtri(0.5 + np.arange(count + 1) / (2 * count))
    means = -np.diff(np.exp(-(ends**2) / 2)) * 2 * count / math.sqrt(2 * math.pi)
    # Two sizes reach only the second moment.
    orders = np.array([2, 4, 6][: law.moments if law.coins > 2 else 1])[:, None]
    last = (np.arange(count) == count - 1) * 1.0
    basis, sizes = np.array([means, last, means**3])[: len(orders)], means
    for _ in range(30):
        misses = (sizes**orders).mean(axis=1) - np.array([1, 3, 15])[: len(orders)]
        slopes = orders * sizes ** (orders - 1) @ basis.T / count
        sizes = sizes - np.linalg.solve(slopes, misses) @ basis
    return np.sort(sizes)


@cache
def increments(law: Law) -> Array:
    """The increment that each setting of the coins stands for. The top coin is the sign."""
    return np.r_[magnitudes(law), -magnitudes(law)]


def improved(words: Any, effects: Any, misses: Array, passes: int = 3) -> Any:
    """`words`, with entries moved by one so as to cancel what their rows miss.

    `words` is (row, entry), and `misses` is (measure, row). effects(words, way) is what moving each
    entry that way adds to each miss. Each pass makes the best two moves in every row.
    """
    words, rows = words.copy(), np.arange(len(words))
    # The largest entries have the most effect, and some of the others have a finer one.
    count = words.shape[1]
    entries = np.unique(count - np.geomspace(1, count, _MOST_MOVED).round().astype(int))
    places, ways = (
        np.r_[0, entries, entries],
        np.repeat([0, 1, -1], [1, len(entries), len(entries)]),
    )
    clashes = np.where((places[:, None] == places) & (np.outer(ways, ways) != 0), np.inf, 0)
    for _ in range(passes):
        moves = [0 * misses[..., None], *(effects(words, way)[..., entries] for way in (1, -1))]
        added = np.concatenate(moves, axis=-1)
        single = ((added + misses[..., None]) ** 2).sum(axis=0)
        costs = 2 * added.transpose(1, 2, 0) @ added.transpose(1, 0, 2) + clashes
        best = (
            (costs + single[:, :, None] + single[:, None, :]).reshape(len(rows), -1).argmin(axis=1)
        )
        if not best.any():
            break
        for chosen in np.divmod(best, len(ways)):
            words[rows, places[chosen]] += ways[chosen]
            misses = misses + added[:, rows, chosen]
    return words


class Rounded(NamedTuple):
    """Sizes m + ½ for some standard deviations, and the share by which each variance is out."""

    words: Any
    misses: Array


@lru_cache(maxsize=4096)
def rounded_sizes(law: Law, deviations: tuple[float, ...]) -> Rounded:
    """Whole sizes whose second and fourth moments are nearest to those of the true ones."""
    scales = np.maximum(np.array(deviations), 1e-3)[:, None]
    ideal = magnitudes(law)

    def moments(words: Any) -> Array:
        # The fourth cumulant moves a price far less than the variance does.
        squares = ((words + 0.5) / scales) ** 2
        return np.array([squares, (squares - 6) * squares / 30]) / len(ideal)

    def effects(words: Any, way: int) -> Array:
        return np.where(words + way < 0, 1e9, moments(words + way) - moments(words))

    target = moments(ideal * scales - 0.5).sum(axis=-1)
    words = np.floor(ideal * scales).astype(np.int64)
    words = improved(words, effects, moments(words).sum(axis=-1) - target)
    return Rounded(words, moments(words)[0].sum(axis=-1) - 1)


def characteristic(law: Law, frequencies: Array) -> Array:
    """E[cos(frequency·increment)]."""
    return sum(np.cos(frequencies * size) for size in magnitudes(law)) / 2 ** (law.coins - 1)


@cache
def overshoot_error(law: Law) -> float:
    """How much further than normal steps its sums go past a distant level, in deviations of a step.

    By Siegmund's integral ("Corrected diffusion approximations in certain random walk problems",
    1979), over the ratio of the two characteristic functions' distances from 1.
    """
    frequencies = _SPACING * (np.arange(_POINTS) + 0.5)
    ratios = (1 - characteristic(law, frequencies)) / -np.expm1(-(frequencies**2) / 2)
    return abs(float(np.log(ratios + 1e-300) @ frequencies**-2)) * _SPACING / math.pi


class Distances(NamedTuple):
    """How far a distribution is from the true one, near each of `SCORES`, over its density there.

    Attributes:
        jump: In the chance of being above a level.
        kink: In the mean excess over a level, in standard deviations.
    """

    jump: Array
    kink: Array

    @classmethod
    def of(cls, scores: Array, jump: Array, kink: Array) -> "Distances":
        """From those ratios at some ascending scores. The worst within half a score counts."""
        is_near = np.abs(scores - SCORES[:, None]) <= 0.5
        return cls(*(np.where(is_near, np.abs(errors), 0).max(axis=1) for errors in (jump, kink)))


@lru_cache(maxsize=1024)
def sum_distances(law: Law, terms: int, order: int = 0, bump: float = 0.0) -> Distances:
    """Those of a sum of so many increments from a normal number.

    For a Greek, the errors of neighbouring prices mostly cancel in a difference of this `order`,
    whose `bump` is in standard deviations.
    """
    frequencies = 2 * np.pi / _PERIOD * np.arange(1, _POINTS // 2 + 1)
    misses = characteristic(law, frequencies / terms**0.5) ** terms - np.exp(-(frequencies**2) / 2)
    misses *= np.minimum(frequencies * bump / max(order, 1), 1) ** order
    jump, kink = (
        np.fft.fftshift(np.fft.irfft(np.r_[0, misses / (1j * frequencies) ** power]))[::2]
        * (_POINTS / _PERIOD)
        for power in (1, 2)
    )
    scores = np.linspace(-_PERIOD / 2, _PERIOD / 2, len(jump), endpoint=False)
    if terms == 1:  # the grid may be too coarse to see each step of the distribution
        jump = np.maximum(np.abs(jump), 0.5 ** (law.coins + 1) * (np.abs(scores) < 2))
    density = np.exp(-np.minimum(scores**2, SCORES[-1] ** 2) / 2) / math.sqrt(2 * math.pi)
    return Distances.of(scores, jump / density, kink / density)


def roughness(coins: int, terms: float) -> float:
    """How unevenly a sum of so many increments fills a cell, for `Tolerance.roughness`."""
    return 0.5 * math.sqrt(terms) * 2.0 ** (-coins * min(terms, 12) / 2)
