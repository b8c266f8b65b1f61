"""The cells and the entries of a table, for a function of one register.

Cells are narrow where the function is steep and its argument is likely. The entries come from the
function alone, so a table holds nothing about the distribution but the sizes of its cells.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
Function = Callable[[Any], Any]

_SCORES = np.arange(-3.0, 3.1, 0.5)
_FAR_SCORE, _WIDER_TAIL = 40.0, 1.15
_ATOM = 0.02
"""A value that has this chance, or more, gets a cell of its own."""
_FIRST_POINTS, _MOST_POINTS, _FEW_VALUES = 2**10, 2**16, 64
_LIKELY = 0.2
"""A cell that is this likely would have been split if the function changed in it."""
_JUMP = 6.0
"""A rise that is so many times those on both sides of it is taken for a jump."""
_NODES = (np.arange(4) + 0.5) / 4


class Distribution(NamedTuple):
    """A rough distribution, as the values at which it has certain normal scores."""

    values: Array
    scores: Array
    deviation: float
    atoms: tuple[float, ...]

    @classmethod
    def of(cls, samples: Array, weights: Array) -> "Distribution":
        """From samples that ascend."""
        weights = weights / weights.sum()
        below = np.cumsum(weights) - weights / 2
        values = np.interp(special.ndtr(_SCORES), below, samples)
        deviation = float(np.sqrt(weights @ (samples - weights @ samples) ** 2))
        # Past the outer scores, the tails go on a little wider than they were heading.
        ends = [
            end + way * _WIDER_TAIL * (_FAR_SCORE - 3) * max(abs(end - inner), deviation)
            for way, end, inner in ((-1, values[0], values[2]), (1, values[-1], values[-3]))
        ]
        firsts = np.flatnonzero(np.r_[True, np.diff(samples) > 0])
        is_atom = (np.add.reduceat(weights, firsts) >= _ATOM) & (
            np.diff(firsts, append=len(samples)) > 1
        )
        return cls(
            np.r_[ends[0], values, ends[1]],
            np.r_[-_FAR_SCORE, _SCORES, _FAR_SCORE],
            deviation,
            tuple(samples[firsts[is_atom]].tolist()),
        )

    def at(self, scores: Any) -> Array:
        return np.interp(scores, self.scores, self.values)

    def window(self, score: float) -> tuple[float, float]:
        low, high = self.at([-score, score])
        return float(low), float(high)

    def score(self, x: Any) -> Any:
        return np.interp(x, self.values, self.scores)

    def in_units(self, unit: float, offset: float) -> "Distribution":
        """That of (x − offset)/unit."""
        values, atoms = ((np.array(x) - offset) / unit for x in (self.values, self.atoms))
        values = values if unit > 0 else values[::-1]
        return Distribution(values, self.scores, self.deviation / abs(unit), tuple(atoms.tolist()))


class Pieces(NamedTuple):
    """A function that is constant from each start to the next.

    Attributes:
        widths: Of the pieces, where the first and the last stop at the ends of the table.
        chances: Of each piece, roughly.
        error: A model of the bias in the mean of the function, or of a smooth weight times it.
        has_jumps: Whether the function itself jumps.
    """

    starts: NDArray[np.int64]
    entries: Array
    widths: Array
    chances: Array
    error: float
    has_jumps: bool

    @property
    def is_flat(self) -> NDArray[np.bool_]:
        """Where the function itself is constant, as far as the pieces show."""
        is_same = np.diff(self.entries) == 0
        return np.r_[is_same, False] | np.r_[False, is_same] | (self.chances > _LIKELY)


def _jumps(function: Function, points: Any, values: Array) -> tuple[Any, Array]:
    """The first integer after each jump, and the size of each step of the grid without them."""
    rises = np.abs(np.diff(values))
    beside = np.maximum(np.r_[rises[1:], 0], np.r_[0, rises[:-1]])
    found = np.flatnonzero(rises > _JUMP * beside + 1e-9 * np.abs(values).max())
    low, high = points[found], points[found + 1]
    while len(found) and (width := int((high - low).max())) > 1:
        inner = np.minimum(low[:, None] + np.arange(65) * -(-width // 64), high[:, None])
        step = np.abs(np.diff(function(inner.ravel()).reshape(inner.shape))).argmax(axis=1)
        low, high = (inner[np.arange(len(found)), step + k] for k in (0, 1))
    rises[found] = beside[found]
    return high, rises


class Tolerance(NamedTuple):
    """The error that a table may have, and the model of it.

    A cell's error is its chance, times the function's rise over it, times `roughness` plus
    `curvature` times its width in standard deviations over 12.

    Attributes:
        allowed: For all the cells together, in the function's units.
        roughness: For an argument that takes few values, and so does not fill its cells evenly.
        curvature: For what is not linear in the entries, or not smooth in their weights.
        score: The function is held constant past this normal score of its argument.
    """

    allowed: float
    roughness: float
    curvature: float
    score: float


def _midpoints(
    first: int, shift: int, rises: Array, below: Array, deviation: float, tolerance: Tolerance
) -> tuple[Any, float]:
    """Where to halve cells, and the error that is left. The grid has steps of 2^shift."""
    risen, count = np.r_[0, np.cumsum(rises)], len(rises)
    slope = tolerance.curvature / deviation / 12
    finer = np.diff(below) * rises * (1 - 0.5**shift) * (tolerance.roughness + slope * 2**shift)
    middles, costs, gains = [], [], []
    start, level, least = first >> shift, 0, float(finer.sum())
    while len(finer) > 1:
        padded = np.concatenate([np.zeros(start & 1), finer, np.zeros((start + len(finer)) & 1)])
        start, level, children = start >> 1, level + 1, padded[::2] + padded[1::2]
        edges = (start + np.arange(len(children) + 1) << level) - (first >> shift)
        inside = edges.clip(0, count)
        low, high = inside[:-1], inside[1:]
        finer = (below[high] - below[low]) * (risen[high] - risen[low])
        finer *= tolerance.roughness + slope * 2**shift * (high - low)
        middles.append(first + (edges[:-1] + 2 ** (level - 1) << shift))
        costs.append(finer)
        gains.append(finer - children)
    if not costs:
        return np.zeros(0, np.int64), least
    order = np.argsort(np.concatenate(costs), kind="stable")
    errors = least + np.cumsum(np.concatenate(gains)[order])
    whole = int(np.searchsorted(errors, max(tolerance.allowed, 2 * least), side="right"))
    return np.concatenate(middles)[order[whole:]], float(errors[whole - 1]) if whole else least


def _entries(function: Function, edges: Any) -> Array:
    """Each cell's mean, corrected so that the table has the function's first moments too.

    A weight that slopes sees the function's own slope inside a cell, which a constant lacks. Moving
    a little from each cell to the next makes up for that, whatever the weight is.
    """
    widths = np.diff(edges).astype(float)
    places = edges[:-1, None] + np.maximum(widths[:, None] * _NODES - 0.5, 0)
    places = np.c_[np.floor(places[:, :2]), np.ceil(places[:, 2:])].clip(None, edges[1:, None] - 1)
    values = function(places.ravel()).reshape(places.shape)
    slopes = (values[:, -1] - values[:, 0]) / np.maximum(places[:, -1] - places[:, 0], 1)
    left, right, narrower = slopes[:-1], slopes[1:], np.minimum(widths[:-1], widths[1:])
    gentler = np.where(left * right > 0, np.sign(left) * np.minimum(abs(left), abs(right)), 0)
    squares = (widths[:-1] ** 3 + widths[1:] ** 3) / (widths[:-1] + widths[1:])
    moved = gentler * (np.minimum(squares, 3 * narrower**2) - 1) / 12
    entries = values.mean(axis=1) - np.diff(moved, prepend=0, append=0) / widths
    return entries.clip(values.min(), values.max())


def tabulate(
    function: Function,
    high: int,
    distribution: Distribution,
    tolerance: Tolerance,
    corners: Sequence[int] = (),
) -> Pieces:
    """Pieces for a function of the integers from 0 to `high`. One starts at each of `corners`."""
    low_end, high_end = distribution.window(tolerance.score)
    first = int(np.clip(np.floor(low_end) - 1, 0, max(high - 1, 0)))
    last = int(np.clip(np.ceil(high_end) + 1, first + 1, high))
    if high < _FEW_VALUES:
        first, last = 0, high
    count, deviation = _FIRST_POINTS, max(distribution.deviation, 1.0)
    while True:
        shift = ((last - first) // count).bit_length()
        start = first >> shift << shift
        points = np.minimum(np.arange(start, last + 2**shift, 2**shift), high)
        jumps, rises = _jumps(function, points, function(points))
        below = special.ndtr(distribution.score(points))
        middles, error = _midpoints(start, shift, rises, below, deviation, tolerance)
        if not shift or count >= _MOST_POINTS or error <= tolerance.allowed:
            break
        count *= 4
    atoms = [round(atom) + k for atom in distribution.atoms for k in range(-1, 3) if rises.any()]
    if high < _FEW_VALUES:
        middles, error = points, 0.0
    breaks = np.unique(np.concatenate([middles, jumps, atoms, corners]).astype(np.int64))
    edges = np.r_[start, breaks[(breaks > start) & (breaks <= points[-1])], points[-1] + 1]
    chances = np.diff(np.r_[0, special.ndtr(distribution.score(edges[1:-1] - 0.5)), 1])
    starts, entries = np.r_[0, edges[1:-1]], _entries(function, edges)
    return Pieces(
        starts, entries, np.diff(edges) * 1.0, chances, error, bool(len(jumps) or corners)
    )


def exact_pieces(function: Function, integers: Sequence[int], distribution: Distribution) -> Pieces:
    """One for each of the ascending integers that the argument can be."""
    points = np.array(integers)
    starts = np.array([0, *map(_roundest, integers, integers[1:])])
    chances = np.diff(np.r_[0, special.ndtr(distribution.score((points[1:] + points[:-1]) / 2)), 1])
    return Pieces(starts, function(points), np.ones(len(points)), chances, 0.0, False)


def _roundest(low: int, high: int) -> int:
    """The integer above `low` and up to `high` that the fewest bits tell from its neighbours."""
    shift = (low ^ high).bit_length() - 1
    return high >> shift << shift


def diffused(pieces: Pieces, unit: float) -> NDArray[np.int64]:
    """The entries in whole units, where what rounding takes from one cell is given to the next.

    A value that several cells share is rounded by itself, so that it stays one value.
    """
    values = pieces.entries / unit
    least, most = round(values.min()), round(values.max())
    words, owed = [], 0.0
    for value, width, flat in zip(
        values.tolist(), pieces.widths.tolist(), pieces.is_flat | (values == 0), strict=True
    ):
        words.append(
            min(max(round(value + (0 if flat else min(max(owed / width, -0.6), 0.6))), least), most)
        )
        owed = 0.0 if flat else owed + (value - words[-1]) * width
    return np.array(words, np.int64)
