"""A payoff's values on a grid, smoothed near its kinks and jumps so that a scheme keeps its order.

References:
    Kreiss, Thomée and Widlund, "Smoothing of initial data and rates of convergence for parabolic
    difference equations", 1970.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array = NDArray[np.float64]

_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(5)


def kernel(x: Array, order: int) -> Array:
    """The box of one cell, Kreiss's fourth-order kernel, or else one of sixth order.

    Kreiss's is three cubic B-splines. The last is as wide: a node's weight in the polynomial
    through the six nodes around `x`.
    """
    if order == 2:
        return (np.abs(x) < 0.5).astype(float)
    if order == 6:
        y = np.minimum(np.abs(x), 3.0)
        outer = np.where(y < 1, (y + 1) * (y + 2) / -12, (y - 4) * (y + 1) / 24)
        return (y - 1) * (y - 2) * (y - 3) * np.where(y < 2, outer, (y - 4) * (y - 5) / -120)

    def spline(y: Array) -> Array:
        return (np.maximum(2 - abs(y), 0) ** 3 - 4 * np.maximum(1 - abs(y), 0) ** 3) / 6

    return 4 / 3 * spline(x) - (spline(x - 1) + spline(x + 1)) / 6


def smoothed(paid: Callable[[Array], Array], kinks: Array, size: int, order: int) -> Array:
    """`paid` at the nodes 0 to `size` − 1, under the kernel at those that it joins to a kink.

    `paid` takes fractional node numbers, and is smooth between `kinks`. The time is linear in them.
    """
    values = np.array(paid(np.arange(size, dtype=float)), dtype=float)
    reach, width = (0.5, 1) if order == 2 else (3.0, 6)
    near = np.ceil(kinks - reach)[:, None] + np.arange(width + 1)
    near = np.unique(near[(near <= kinks[:, None] + reach) & (near >= 0) & (near < size)])
    if not len(near):
        return values
    knots = np.union1d(near[:, None] + np.arange(-reach, reach + 0.5), kinks)
    knots = knots[(knots >= near[0] - reach) & (knots <= near[-1] + reach)]
    half = np.diff(knots)[:, None] / 2
    x = knots[:-1, None] + half * (1 + _GAUSS_POINTS)
    # Each interval between two knots lies under the kernels of `width` nodes.
    nodes = np.floor(knots[:-1, None] + half - reach) + 1 + np.arange(width)
    weighted = half * _GAUSS_WEIGHTS * paid(x)
    parts = (kernel(x[:, None] - nodes[..., None], order) * weighted[:, None]).sum(axis=-1)
    first = near[0] - width
    sums = np.bincount((nodes - first).astype(int).ravel(), parts.ravel())
    values[near.astype(int)] = sums[(near - first).astype(int)]
    return values
