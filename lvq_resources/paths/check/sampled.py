"""The mean of what a program pays, from sampled coins, with as little noise as can be had.

It reads the amount's register, and not the flag `pay`. The coins are the quantiles of normal
numbers that come from Sobol points through a Brownian bridge. Rounding a number to its coins adds
noise that Sobol points do not remove. Most of it goes with one weighted sum of the increments, so a
function of that sum, whose mean is known exactly, is taken off as a control variate.
"""

import math
from typing import Any

import numpy as np

from lvq_resources.classical.motion import Batch, Motion
from lvq_resources.classical.rare import rarities
from lvq_resources.paths.check.rival import Coins, IntegerRival
from lvq_resources.paths.design.design import Design
from lvq_resources.paths.measurement.payments import weighted_median
from lvq_resources.paths.measurement.sampling import paths_for
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.scheme.increments import Law, increments

REPLICATES = 32
_INDEX_UNITS, _INDEX_SIZE, _BINS = 512, 2**13, 48
_MOST_CONTROLLED = 512
_BATCH_NUMBERS, _LEAST_BATCH, _MOST_NUMBERS = 2**19, 2**12, 2**22
"""A batch fits the processor's cache if it can, but is long enough to hide the cost of a call."""
_MOVE_NANOSECONDS = 6.0
"""The measured time of one move of one Brownian motion, with its part of the control variate."""


def path_nanoseconds(rival: IntegerRival) -> float:
    return rival.nanoseconds + _MOVE_NANOSECONDS * (len(rival.times) + 4) * rival.factors


class _Control:
    """A function of a weighted sum of the increments that follows the payments, less its mean."""

    def __init__(self, coins: Coins, paid: Array, weights: Array, law: Law) -> None:
        values = increments(law).astype(np.float32)
        slopes = values.take(coins) @ (weights * (paid - weights @ paid / weights.sum()))
        slopes *= _INDEX_UNITS / (np.linalg.norm(slopes) or 1)
        self._terms = np.rint(np.outer(slopes, values)).astype(np.int64)
        # The sum is taken modulo the table's size, so its distribution is a circular convolution.
        spectrum = np.ones(_INDEX_SIZE // 2 + 1, complex)
        for row in self._terms:
            spectrum *= np.fft.rfft(np.bincount(row % _INDEX_SIZE, minlength=_INDEX_SIZE)) / len(
                row
            )
        index = self._index(coins)
        groups = np.array_split(np.argsort(index), _BINS)
        places, means = (
            [np.average(x[g], weights=weights[g] + 1e-300) for g in groups] for x in (index, paid)
        )
        # The outer groups' lines go on into the tails.
        for end, inner, far in ((0, 2, 0), (-1, -3, _INDEX_SIZE)):
            slope = (means[end] - means[inner]) / ((places[end] - places[inner]) or 1)
            at = len(means) if end else 0
            means.insert(at, means[end] + slope * (far - places[end]))
            places.insert(at, np.float64(far))
        table = np.interp(np.arange(_INDEX_SIZE), places, means).clip(0, 1)
        self._table = table - np.roll(np.fft.irfft(spectrum), _INDEX_SIZE // 2) @ table

    def _index(self, coins: Coins) -> Any:
        total = sum(row.take(drawn) for row, drawn in zip(self._terms, coins, strict=True))
        return (total + _INDEX_SIZE // 2) & _INDEX_SIZE - 1

    def __call__(self, coins: Coins) -> Array:
        return self._table.take(self._index(coins))


class SampledPrice:
    """A design's price, to which paths can be added. Each `seed` gives independent paths.

    Attributes:
        seconds: The work so far.
    """

    def __init__(self, design: Design, seed: int, first_paths: int) -> None:
        self._design, self._rival = design, IntegerRival(design)
        rival, rare = self._rival, rarities(design.request.problem)
        held = len(rival.times) * rival.factors
        batch = paths_for(_BATCH_NUMBERS, held, min(_LEAST_BATCH, _MOST_NUMBERS // held), 2**14)
        sizes = rival.times, rival.factors, batch
        self._motion = Motion(*sizes, (4, seed), rare.shifts, replicates=REPLICATES)
        self._stake = min(rare.stake * design.request.gross_weight / design.lowered.scale, 1.0)
        self.seconds = self.cost(first_paths)
        trial = Motion(*sizes, (5, seed), rare.shifts, replicates=1).more(first_paths, self._run, 0)
        coins, paid, weights = (np.concatenate(part, axis=-1) for part in zip(*trial, strict=True))
        # With weights, only the distance from the usual payment is weighted.
        self._usual = weighted_median(paid, weights)
        self._control = None
        if len(coins) <= _MOST_CONTROLLED and not rare.shifts:
            self._control = _Control(coins, paid, weights, design.choices.law)
        self._sums, self._unusual = np.zeros((2, REPLICATES)), 0
        self._is_controlled: bool | None = None

    def cost(self, paths: int) -> float:
        """In seconds."""
        motion, a_path = self._motion, path_nanoseconds(self._rival)
        calls = math.ceil(paths / motion.batch) * self._rival.calls
        return 1e-9 * (paths * (motion.copies * a_path + motion.nanoseconds) + 1000 * calls)

    def _run(self, batch: Batch) -> tuple[Coins, Array, Array]:
        moves = np.empty((len(self._rival.times) - 1, self._rival.factors, batch.paths), np.float32)
        for step, move in enumerate(batch.moves):
            moves[step] = move
        coins = self._rival.coins(moves)
        weights = np.ones(batch.paths) if batch.weights is None else batch.weights
        return coins, self._rival.chances(coins), weights

    def _read(self, batch: Batch) -> tuple[Array, int]:
        coins, paid, _ = self._run(batch)
        away = controlled = paid - self._usual
        if self._control and self._is_controlled is not False:
            controlled = away - self._control(coins)
        rows = batch.weighted(np.array([away, controlled]))
        return rows.reshape(2, REPLICATES, -1).sum(axis=-1), int(np.count_nonzero(away))

    @property
    def paths(self) -> int:
        return self._motion.points * REPLICATES

    def add(self, paths: int) -> None:
        """So many more, a power of two that divides those already taken."""
        points, seconds = max(paths // REPLICATES, 1), self.cost(paths)
        self._rival.prepare(seconds)
        for sums, unusual in self._motion.more(points, self._read, 1e9 * seconds):
            self._sums, self._unusual = self._sums + sums, self._unusual + unusual
        self.seconds += seconds
        if self._is_controlled is None:
            self._is_controlled = bool(self._sums[1].std() < 0.9 * self._sums[0].std())

    @property
    def _means(self) -> Array:
        return self._usual + self._sums[int(bool(self._is_controlled))] / self._motion.points

    @property
    def price(self) -> float:
        return self._design.lowered.offset + self._design.lowered.scale * float(self._means.mean())

    @property
    def standard_error(self) -> float:
        """It allows for two paths that take a branch which none has, and pay what is at stake.

        If few paths have paid anything unusual, that is all between the floor and the cap.
        """
        stake = 1.0 if self._unusual < 10 * REPLICATES else self._stake
        spread = float(self._means.std(ddof=1)) / math.sqrt(REPLICATES)
        return self._design.lowered.scale * math.hypot(spread, 2 * stake / self.paths)
