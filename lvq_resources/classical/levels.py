"""One level of a multilevel sampler: its paths, and the sums of what they paid."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.motion import Batch, Motion, Shifts
from lvq_resources.classical.paths import Outcome, Paths
from lvq_resources.classical.sobol import REPLICATES
from lvq_resources.spec.curve import Array
from lvq_resources.support.errors import InputError

VALUE, CHANGE = 0, 1
"""What a level measures: the value on its times, and that less the last level's or a rival's."""


class Level:
    """Paths on one set of times, and on the set before it or a rival's if there is one.

    Attributes:
        sums: As (`VALUE` or `CHANGE`, row of the target, replicate).
        peaks: The most that one path has paid, or is thought able to, of either kind.
        work: So far, in nanoseconds.
    """

    def __init__(
        self,
        paths: Paths,
        edges: Array,
        values: Callable[[list[Outcome]], Array],
        seed: Sequence[int],
        shifts: Shifts | None,
        is_bridged: bool,
    ) -> None:
        """`values` gives those two kinds on each path."""
        self._paths, self._values, self.edges, self.steps = paths, values, edges, len(edges) - 1
        self._motion = Motion(paths.times, paths.factors, paths.batch, seed, shifts, is_bridged)
        self._work = paths.work
        self.work = self._work.set_up
        self.sums: Array = np.zeros((2, 1, REPLICATES))
        self._squares, self.peaks = np.zeros(2), np.zeros(2)

    @property
    def points(self) -> int:
        return self._motion.points

    def cost(self, points: int) -> float:
        motion, paths = self._motion, points * REPLICATES
        a_point = motion.copies * (self._work.a_path + 12) + motion.nanoseconds
        return paths * a_point + math.ceil(paths / motion.batch) * self._work.a_batch

    def _read(self, batch: Batch) -> tuple[Array, Array, Array]:
        with np.errstate(all="ignore"):
            outcomes = self._paths.follow(batch.moves, batch.paths, batch.rng)
            values = batch.weighted(self._values(outcomes))
            sums, first = (
                values.reshape(*values.shape[:2], REPLICATES, -1).sum(axis=-1),
                values[:, 0],
            )
            return sums, np.einsum("kp,kp->k", first, first), abs(first).max(axis=1)

    def add(self, points: int) -> None:
        for sums, squares, peaks in self._motion.more(points, self._read, self.cost(points)):
            self.sums, self._squares = self.sums + sums, self._squares + squares
            self.peaks = np.maximum(self.peaks, peaks)
        if not np.isfinite(self.sums).all():
            raise InputError(
                "payoff: on some paths a payment is not a finite number. Bound it with min or max."
            )
        self.work += self.cost(points)

    def means(self, kind: int) -> Array:
        """As (row, replicate)."""
        return self.sums[kind] / self.points

    def least_deviation(self, kind: int) -> float:
        """Replicates can agree by chance where a payment jumps, but only to within a few paths."""
        paths = self.points * REPLICATES
        spread = math.sqrt(self._squares[kind] / paths)
        return (2 * spread + float(self.peaks[kind]) / 2) / paths


class Term(NamedTuple):
    """A level's part of the estimate for each row, and the variances of the first and the last."""

    level: Level
    means: Array
    variance: float
    last_variance: float

    @classmethod
    def of(cls, level: Level, value: float, change: float, stake: float = 0.0) -> "Term":
        """`stake` is what a path that the level has not met may add.

        A standard deviation of two such paths puts about seven of them in a 99.9% interval.
        """
        means = value * level.means(VALUE) + change * level.means(CHANGE)
        floors = value * level.least_deviation(VALUE), change * level.least_deviation(CHANGE)
        least = math.hypot(*floors, 2 * stake / (level.points * REPLICATES))
        variances = means.var(axis=1, ddof=1) / REPLICATES
        return cls(level, means.mean(axis=1), variances[0] + least**2, variances[-1])
