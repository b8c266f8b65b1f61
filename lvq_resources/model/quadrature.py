"""Means of σ² over periods of time, for a σ that may have spikes and steps.

Time is cut into pieces on each of which three Gauss points integrate σ². A fit is cut at its knots.
A formula is first read at about 50,000 times, so a feature is found if it lasts more than about
1e-5 of the maturity.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from lvq_resources.model.asset import Asset
from lvq_resources.model.volatility import Volatility

Array = NDArray[np.float64]

VARIANCE_ERROR = 1e-8
"""What the quadrature of a formula leaves, as a share of the variance up to maturity."""
_PLACES, _WEIGHTS = leggauss(3)
_LOBATTO_PLACES = (1 + np.array([-1, -(0.2**0.5), 0.2**0.5, 1])) / 2
_LOBATTO_WEIGHTS = np.array([1, 5, 5, 1]) / 12
"""The scan's rule is of the same order, and reads a piece's ends, where a step could hide."""
_SCANNED_HALVINGS, _MOST_HALVINGS = 14, 36
_PIECE_ERROR = VARIANCE_ERROR / 100
"""For each piece, of which a formula seldom has a hundred that matter."""
_SHARP_ERROR = 1e-4
"""Where three Gauss points miss this share of the variance, a time step is too long to follow σ."""
_SPIKE_ERROR = 3e-3
"""Where they miss this share, σ has a feature that is far shorter than the piece."""
_PROBES = np.array([0.5, 0.8, 1.0, 1.25, 2.0])
"""The multiples of the spot at which a σ that depends on the price is scanned."""


@lru_cache(maxsize=256)
def _scan(volatility: Volatility, spot: float, maturity: float) -> tuple[Array, Array]:
    """Middles of dyadic pieces, and the largest share of the variance that is missed in each."""
    prices = spot * (_PROBES if volatility.depends_on_price else np.ones(1))[:, None, None]

    def integrals(starts: Array, length: float) -> Array:
        times = starts[:, None] + length * _LOBATTO_PLACES
        return volatility.clamped(prices, times) ** 2 @ _LOBATTO_WEIGHTS * length

    rounds, starts, whole, total = [], np.zeros(1), integrals(np.zeros(1), maturity), 0.0
    for halvings in range(1, _MOST_HALVINGS):
        length = maturity / 2**halvings
        halves = (starts[:, None] + [0, length]).ravel()
        parts = integrals(halves, length)
        rounds.append((starts + length, abs(parts[:, ::2] + parts[:, 1::2] - whole)))
        is_open = np.ones(len(halves), bool)
        if halvings <= _SCANNED_HALVINGS:
            total = parts.sum(axis=1, keepdims=True) + 1e-300
        if halvings >= _SCANNED_HALVINGS:
            is_open = np.repeat((rounds[-1][1] > _PIECE_ERROR * total).any(axis=0), 2)
        starts, whole = halves[is_open], parts[:, is_open]
        if not len(starts):
            break
    # A piece misses whatever its halves do.
    found, inner, inner_misses = [], np.zeros(0), np.zeros(0)
    for middles, changes in reversed(rounds):
        misses = (changes / total).max(axis=0)
        parents = np.searchsorted((middles[1:] + middles[:-1]) / 2, inner)
        np.maximum.at(misses, parents, inner_misses)
        inner, inner_misses = middles[misses > _PIECE_ERROR], misses[misses > _PIECE_ERROR]
        found.append((inner, inner_misses))
    times, shares = (np.concatenate(column) for column in zip(*found, strict=True))
    return times, shares


def _cuts(asset: Asset, maturity: float, error: float) -> tuple[float, ...]:
    volatility = asset.volatility
    if not volatility.depends_on_time or volatility.knots:
        return tuple(knot for knot in volatility.knots if 0 < knot < maturity)
    # The spot is rounded, so that a Greek's bumped copies share one scan.
    times, misses = _scan(volatility, float(f"{asset.spot:.1e}"), maturity)
    return tuple(np.sort(times[misses > error]).tolist())


def quadrature_cuts(asset: Asset, maturity: float) -> tuple[float, ...]:
    """Times between which three Gauss points integrate σ². None if one piece will do."""
    return _cuts(asset, maturity, _PIECE_ERROR)


def sharp_times(asset: Asset, maturity: float) -> tuple[float, ...]:
    """The few of those at which time steps must end, for σ to change smoothly within each."""
    return _cuts(asset, maturity, _SHARP_ERROR)


def spike_times(asset: Asset, maturity: float) -> tuple[float, ...]:
    """The fewest that set a formula's spikes and steps apart from the rest of it."""
    return () if asset.volatility.knots else _cuts(asset, maturity, _SPIKE_ERROR)


def _pieces(edges: Array, cuts: tuple[float, ...]) -> tuple[Array, Array, NDArray[np.intp]]:
    """Gauss points, their weights, and the first of each period."""
    ends = np.union1d(edges, [cut for cut in cuts if edges[0] < cut < edges[-1]])
    halves = np.diff(ends)[:, None] / 2
    times, weights = ends[:-1, None] + halves * (_PLACES + 1), halves * _WEIGHTS
    return times.ravel(), weights.ravel(), len(_PLACES) * np.searchsorted(ends, edges[:-1])


def period_means(edges: Array, cuts: tuple[float, ...]) -> tuple[Array, Array]:
    """Times, and a row of weights on them for the mean between each pair of `edges`."""
    times, weights, firsts = _pieces(edges, cuts)
    periods = np.searchsorted(firsts, np.arange(len(times)), side="right") - 1
    rows = (periods == np.arange(len(firsts))[:, None]) * weights
    return times, rows / rows.sum(axis=1, keepdims=True)


def root_mean_square(
    sigma_at: Callable[[Array], Array], edges: Array, cuts: tuple[float, ...]
) -> Array:
    """That of σ between each pair of ascending `edges`, with a row for each period.

    `sigma_at` takes a column of times, and gives a row of σ for each.
    """
    times, weights, firsts = _pieces(edges, cuts)
    squares = sigma_at(times[:, None]) ** 2 * weights[:, None]
    return np.sqrt(np.add.reduceat(squares, firsts) / np.add.reduceat(weights, firsts)[:, None])
