"""The distribution of what a contract pays: the direction that it varies in, and its tails."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.motion import Shifts
from lvq_resources.classical.rare import MOST_MISSED, rarities
from lvq_resources.contract.branches import Stake
from lvq_resources.paths.compiler.unroll import Unrolled
from lvq_resources.paths.measurement.coupling import rotation
from lvq_resources.paths.measurement.sampling import Sampler, Widening, paths_for
from lvq_resources.paths.program.tables import Array

_WIDER, _WIDEST = 1.8, 3.0
_FEWEST_BEYOND = 40
"""A tail's mean is measured where it has so many paths, and is extrapolated from there."""
_MARGIN = 1.25
_MOST_WORK = 2e7
"""Operations in a sample of rare payments. A pilot holds a number for each."""
_NO_STAKE = Stake()


def weighted_median(paid: Array, weights: Array) -> float:
    order = np.argsort(paid)
    return float(paid[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def importance(paid: Array, weights: Array) -> Array:
    """How far each path's payments are from the median."""
    return np.abs(paid - weighted_median(paid, weights))


def _sample(unrolled: Unrolled, widening: Widening, paths: int) -> tuple[Array, Array, Array]:
    """The payments, the weights, and each source's last value as a standard normal number."""
    noise = unrolled.noise
    found = [
        (
            unrolled.paid(noise.normals(noise.times, motion)),
            weights,
            motion[-1] / noise.times[-1] ** 0.5,
        )
        for motion, weights, _ in Sampler(noise.times, noise.sources, widening, 1, 1).batches(paths)
    ]
    paid, weights, ends = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return paid, weights / weights.mean(), ends


def enough_paths(unrolled: Unrolled, widening: Widening, paths: int, unusual: int) -> int:
    """At least `paths`, and if memory allows, so many that `unusual` pay other than most do."""
    rare, most = rarities(unrolled.problem), paths_for(_MOST_WORK, unrolled.size, paths, 2**17)
    while (rare.stake or rare.reaching) and paths < most:
        paid, weights, _ = _sample(unrolled, widening, paths)
        if np.count_nonzero(importance(paid, weights)) >= unusual:
            break
        paths = min(4 * paths, most)
    return paths


@lru_cache(maxsize=32)
def widening_for(unrolled: Unrolled) -> Widening:
    """With shifts towards the contract's rare branches, if it has any that could matter."""
    if shifts := rarities(unrolled.problem).reaching:
        turn = rotation(unrolled.problem)[:, : shifts.motions.shape[2]]
        shifts = Shifts(shifts.times, shifts.motions @ turn.T)
    return _direction(unrolled)._replace(shifts=shifts)


def _direction(unrolled: Unrolled) -> Widening:
    """Along the direction in which the payments rise, and wider if they are rare."""
    assets = [stepper.number for stepper in unrolled.steppers]
    direction = unrolled.noise.mean_loadings(assets)
    widening = Widening(tuple((direction / np.linalg.norm(direction)).tolist()), _WIDER)
    paid, weights, ends = _sample(unrolled, widening, paths_for(5e5, unrolled.size, 512, 4096))
    away = weights * importance(paid, weights)
    if not away.any():
        return widening._replace(factor=_WIDEST)
    toward = ends @ away / away.sum()
    if (distance := float(np.linalg.norm(toward))) > 1.5 and len(toward) <= 16:
        return Widening(tuple((toward / distance).tolist()), min(math.hypot(1, distance), _WIDEST))
    slopes = ends @ (weights * (paid - weights @ paid / len(paid))) / away.sum()
    if (length := float(np.linalg.norm(slopes))) > 0.4 and len(slopes) <= 16:
        return Widening(tuple((slopes / length).tolist()), _WIDER)
    return widening


class Tail(NamedTuple):
    """The mean excess of the payments over each of some falling levels.

    Attributes:
        farthest: The number of the first level that has enough paths beyond it.
    """

    levels: Array
    excesses: Array
    decay: float
    farthest: int

    @classmethod
    def of(cls, paid: Array, weights: Array) -> "Tail":
        order = np.argsort(-paid)
        levels, beyond = paid[order], np.cumsum(weights[order]) / len(paid)
        excesses = np.r_[0, np.cumsum(-np.diff(levels) * beyond[:-1])]
        # The tail is taken to fall off exponentially past the last level with enough paths.
        first = min(
            _FEWEST_BEYOND, int(np.searchsorted(excesses, 0, side="right")) + _FEWEST_BEYOND
        )
        first = min(first, len(paid) - 1)
        above = int(np.searchsorted(-levels, -levels[first]))
        decay = _MARGIN * excesses[first] / beyond[above - 1] if above else 0.0
        return cls(levels, _MARGIN * excesses, float(decay), first)

    def cut(self, allowed: float) -> tuple[float, float]:
        """The lowest level whose excess is within `allowed`, and that excess."""
        level, excess = float(self.levels[self.farthest]), float(self.excesses[self.farthest])
        if excess == 0:
            return level, 0.0
        seen = float(np.interp(allowed, self.excesses, self.levels))
        if excess <= allowed:
            return seen, allowed
        # A few paths may show a heavier tail than the rest do.
        return max(level + self.decay * math.log(excess / allowed), seen), allowed


class Bounds(NamedTuple):
    """The floor and the cap of the payments, and the mean that is lost beyond them."""

    floor: float
    cap: float
    error: float


@dataclass(frozen=True, eq=False)
class Payments:
    """A weighted sample of them, of so many `paths`."""

    deviation: float
    paths: int
    upper: Tail
    lower: Tail

    @classmethod
    def of(cls, paid: Array, weights: Array) -> "Payments":
        mean = float(weights @ paid) / len(paid)
        deviation = math.sqrt(weights @ (paid - mean) ** 2 / len(paid))
        return cls(deviation, len(paid), Tail.of(paid, weights), Tail.of(-paid, weights))

    def bounds(self, allowed: float, unseen: Stake = _NO_STAKE, weight: float = 1.0) -> Bounds:
        """Each tail may lose `allowed`. The two losses have opposite signs.

        Args:
            unseen: What the contract may pay on branches that no path is known to have taken.
            weight: The most that the circuit pays for each unit of that. A Greek's has both signs.
        """
        stakes = (unseen.above, unseen.below) if weight == 1 else (weight * unseen.size,) * 2
        usual = (unseen.usual.high, -unseen.usual.low) if weight == 1 else (math.inf,) * 2
        (cap, above), (depth, below) = (
            self._end(tail, allowed, *known)
            for tail, *known in zip((self.upper, self.lower), stakes, usual, strict=True)
        )
        return Bounds(-depth + 0.0, max(cap, allowed - depth), max(above, below))

    def _end(self, tail: Tail, allowed: float, stake: float, usual: float) -> tuple[float, float]:
        """A stake is charged for the chance that the sample missed it, or else is given room."""
        level, lost = tail.cut(allowed)
        if tail.levels[tail.farthest // 4] > usual:
            return level, lost
        missed = stake * MOST_MISSED / self.paths
        return (level, lost + missed) if missed <= allowed else (level + stake, lost)


@lru_cache(maxsize=32)
def payments_of(unrolled: Unrolled, work: float = 3e6) -> Payments:
    widening, paths = widening_for(unrolled), paths_for(work, unrolled.size, 2048, 2**15)
    paths = enough_paths(unrolled, widening, paths, 4 * _FEWEST_BEYOND)
    return Payments.of(*_sample(unrolled, widening, paths)[:2])
