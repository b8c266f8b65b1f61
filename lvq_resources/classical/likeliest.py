"""The likeliest paths on which rare conditions hold: the design points of reliability analysis.

Candidates lie along straight lines from the path with no noise. Each line is a steady drift of the
assets, or the gradient of one comparison on one date.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.motion import Shifts
from lvq_resources.classical.paths import Paths
from lvq_resources.classical.probes import WORK, Hits, Reader, look
from lvq_resources.contract.branches import corners
from lvq_resources.contract.expression import Expression
from lvq_resources.contract.interpreter import Values
from lvq_resources.spec.curve import Array

_DISTANCES = np.arange(1.0, 12.1, 0.5)
"""Along a line, in standard deviations. Beyond the last, a chance is under 1e-32."""
_MOST_DIMENSIONS, _MOST_LINES, _FEWEST_LINES = 2048, 512, 16
_MOST_PAIRED = 32
_NUDGE = 1e-3
_SAME_LINE, _SAME_POINT = 0.95, 1.2
"""Lines with a larger cosine are one, and so are points that are nearer, in standard deviations.
A shift that is this far from the best one multiplies the variance by about 4."""
_FARTHER = 1.5
"""A condition's points that are this much farther than its nearest add under 1% to its chance."""


class DesignPoints(NamedTuple):
    """`is_complete` is false if there were more lines than there was time for."""

    shifts: Shifts | None
    is_complete: bool


class _Blocks:
    """Standard normal numbers for each factor and each run of steps, and the paths they give."""

    def __init__(self, paths: Paths) -> None:
        self._lengths, self._factors = np.diff(paths.times), paths.factors
        count = min(paths.steps, max(_MOST_DIMENSIONS // paths.factors, 1))
        self._block_of = np.arange(paths.steps) * count // paths.steps
        self._deviations = np.sqrt(np.bincount(self._block_of, self._lengths))
        self.size = count * paths.factors

    def moves(self, points: Array) -> Iterator[Array]:
        by_block = points.T.reshape(-1, self._factors, len(points))
        for length, block in zip(self._lengths, self._block_of, strict=True):
            yield length / self._deviations[block] * by_block[block]

    def steady(self, directions: Array) -> Array:
        """The unit vectors of steady drifts along these rows."""
        shares = self._deviations / np.linalg.norm(self._deviations)
        return (shares[:, None] * directions[:, None]).reshape(len(directions), -1)


class _Gradients(Reader):
    """Lines towards each corner on each date, with their distances if the corner were flat.

    Its expressions are the corners' two sides, in turn.
    """

    def __init__(self, expressions: dict[int, list[Expression]]) -> None:
        super().__init__(expressions)
        self.lines: list[tuple[float, Array]] = []

    def record(self, event: int, values: list[Values]) -> None:
        for a, b in zip(values[::2], values[1::2], strict=True):
            # A ratio of prices is flat in their logarithms.
            margin = np.log(a / b) if np.all(a * b > 0) else a - b
            if np.size(margin) == 1:
                continue
            gradient = (margin[1:] - margin[0]) / _NUDGE
            length = float(np.linalg.norm(gradient))
            if length * _DISTANCES[0] < abs(margin[0]) < 4 * length * _DISTANCES[-1] < math.inf:
                line = -np.sign(margin[0]) * gradient / length
                self.lines.append((abs(margin[0]) / length, line.astype(np.float32)))


def _lines(
    paths: Paths, blocks: _Blocks, conditions: Sequence[tuple[int, Expression]], most: int
) -> tuple[Array, bool]:
    """Unit vectors, and whether they are all that were found."""
    by_event: dict[int, list[Expression]] = {}
    for event, condition in conditions:
        by_event.setdefault(event, []).append(condition)
    gradients = _Gradients({k: [*chain(*corners(some))] for k, some in by_event.items()})
    nudged = _NUDGE * np.eye(blocks.size + 1, blocks.size, -1)
    look(paths, blocks.moves(nudged), len(nudged), [gradients])
    steady = blocks.steady(np.vstack([np.eye(paths.factors)[:1], paths.loadings]))
    nearest_first = [line for _, line in sorted(gradients.lines, key=lambda pair: pair[0])]
    found = np.empty((0, blocks.size))
    for line in (steady[0], -steady[0], *nearest_first, *steady[1:], *-steady[1:]):
        if not (found @ line > _SAME_LINE).any():
            if len(found) == most:
                return found, False
            found = np.vstack([found, line])
    return found, True


def design_points(paths: Paths, conditions: Sequence[tuple[int, Expression]]) -> DesignPoints:
    """Shifts to where each condition of an event first holds."""
    blocks, lines_at_once = _Blocks(paths), max(paths.batch // len(_DISTANCES), 1)
    most = np.clip(16 * WORK / paths.work.a_path / len(_DISTANCES), _FEWEST_LINES, _MOST_LINES)
    lines, is_complete = _lines(paths, blocks, conditions, int(most))
    parts = []
    for some in np.split(lines, range(lines_at_once, len(lines), lines_at_once)):
        points = (some[:, None] * _DISTANCES[:, None]).reshape(-1, blocks.size)
        look(paths, blocks.moves(points), len(points), [hits := Hits(conditions, len(points))])
        held = hits.held.reshape(len(conditions), len(some), -1)
        parts.append(np.where(held.any(axis=-1), _DISTANCES[held.argmax(axis=-1)], np.inf))
    firsts = np.hstack(parts)
    is_near = np.isfinite(firsts) & (firsts <= firsts.min(axis=1, keepdims=True) + _FARTHER)
    found = np.empty((0, blocks.size))
    for distance, line in sorted(set(zip(firsts[is_near], np.nonzero(is_near)[1], strict=True))):
        point = distance * lines[line]
        if not (np.linalg.norm(found - point, axis=1) < _SAME_POINT).any():
            found = np.vstack([found, point])
    if (is_missed := np.isinf(firsts).all(axis=1)).any() and 1 < len(found) <= _MOST_PAIRED:
        # Two rare things at once are likeliest at about the sum of their points.
        pairs = np.array([a + b for a, b in combinations(found, 2)])
        look(paths, blocks.moves(pairs), len(pairs), [hits := Hits(conditions, len(pairs))])
        found = np.vstack([found, pairs[hits.held[is_missed].any(axis=0)]])
    if not len(found):
        return DesignPoints(None, is_complete)
    motions = np.cumsum([np.zeros((paths.factors, len(found))), *blocks.moves(found)], axis=0)
    return DesignPoints(Shifts(paths.times, motions.transpose(2, 0, 1)), is_complete)
