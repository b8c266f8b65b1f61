"""What a contract can pay on paths that a sample rarely or never takes.

A few paths show which branches of the contract are rare. Paths are then shifted towards those, if
they could matter. A branch that even the shifted paths do not reach is left to the error, at the
most that the contract's ranges let it pay.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.likeliest import design_points
from lvq_resources.classical.motion import Mixture, Shifts
from lvq_resources.classical.paths import Paths
from lvq_resources.classical.probes import (
    Hits,
    Reader,
    affordable,
    look,
    probing_paths,
    random_moves,
)
from lvq_resources.classical.reference import Market
from lvq_resources.contract import operations as ops
from lvq_resources.contract.algebra import negation
from lvq_resources.contract.branches import Branch, Stake, branches_of, roots_of, stake
from lvq_resources.contract.expression import Expression, in_order
from lvq_resources.contract.interpreter import Values
from lvq_resources.contract.operations import Interval
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array

MOST_MISSED = 7.0
"""An event that so many paths should have met is missed by all with a chance of 0.1%."""
_RARE = 0.15
"""Shifts can repay their work on a branch that a smaller share of the paths take."""
_SEEN = 8
"""A branch that so many paths of a look have taken will be taken by any larger sample."""
_WILDNESS, _WILDNESS_OF_A_VARIANCE, _WILD_PATHS, _WIDER = 2.5, 1.7, 1024, 0.1
"""Ranges come from paths with up to so many times the noise, which go about 7 standard deviations
out, and are widened by this share. A variance feeds on its own noise, and needs less."""
_WORTH_A_SEARCH = 10.0
"""Rare branches that pay under so many standard deviations add little to the noise."""
_SHIFTED_WORK, _USUAL_POINTS = 2.5, 2**12
"""A point with shifts takes so many times the work. The charge for a rare payment falls faster
than the noise does, and the two are compared at this size of a sample."""


class Rarities(NamedTuple):
    """Attributes:
    shifts: Those that a sampler should take, if any.
    reaching: Those that reach the rare branches, whether or not they are worth a sampler's time.
    stake: What one path may pay that the sampler has not met. Of N paths, at most `MOST_MISSED`/N
        may be such.
    unreached: The part of that stake which no shift reaches.
    """

    shifts: Shifts | None = None
    reaching: Shifts | None = None
    stake: float = 0.0
    unreached: Stake = Stake()


class _Ranges(Reader):
    """The least and the most, over all dates, of the values that interval arithmetic follows badly.

    Those are the prices, the state and mixes of several values. They are seen on wild paths.
    """

    def __init__(self, problem: Problem, paths: Paths, branches: Sequence[Branch]) -> None:
        events = enumerate(problem.contract.events)
        super().__init__({k: [*filter(_is_wanted, in_order(roots_of(e)))] for k, e in events})
        self._ends: dict[tuple[int, Expression], tuple[Values, Values]] = {}
        wild = _WILDNESS_OF_A_VARIANCE if problem.has_variance else _WILDNESS
        count = min(_WILD_PATHS, 2 * affordable(paths))
        self._hits = Hits([(branch.event, branch.condition) for branch in branches], count)
        moves = random_moves(paths, count, np.resize([1 / wild, 1, wild, wild], count))
        look(paths, moves, count, [self])

    def __call__(self, event: int, market: Market, state: Mapping[str, Values]) -> None:
        self._hits(event, market, state)
        super().__call__(event, market, state)

    def record(self, event: int, values: list[Values]) -> None:
        for node, x in zip(self.expressions[event], values, strict=True):
            # The state's are kept for each path.
            ends = (x, x) if node.leaf[0] == "state" else _ends(x, x)
            low, high = self._ends.get((event, node), ends)
            self._ends[event, node] = np.fmin(low, ends[0]), np.fmax(high, ends[1])

    def without(self, is_untaken: np.ndarray) -> list[dict[Expression, Interval]]:
        """For each event. The state's are from the paths that took none of these branches."""
        is_clear = ~self._hits.held[is_untaken].any(axis=0)
        found: list[dict[Expression, Interval]] = [{} for _ in self.expressions]
        for (event, node), ends in self._ends.items():
            low, high = _ends(
                *(x[is_clear] if np.size(x) > 1 and is_clear.any() else x for x in ends)
            )
            if (width := high - low) < math.inf:
                found[event][node] = Interval(low - _WIDER * width, high + _WIDER * width)
        return found


def _ends(lows: Values, highs: Values) -> tuple[float, float]:
    return float(np.fmin.reduce(lows, axis=None)), float(np.fmax.reduce(highs, axis=None))


def _is_wanted(node: Expression) -> bool:
    if node.operation is None:
        return node.leaf[0] in ("price", "state")
    is_mix = sum(part.value is None for part in node.arguments) > 1
    return is_mix and node.operation in (ops.ADD, ops.MULTIPLY, ops.DIVIDE)


def _comparisons(problem: Problem) -> list[tuple[int, Expression]]:
    """Each side of each. They lead to a narrow window, which a line of points would step over."""
    return [
        (k, side)
        for k, event in enumerate(problem.contract.events)
        for node in in_order(roots_of(event))
        if node.operation is ops.AT_LEAST
        for side in (node, negation(node))
    ]


class _Trial(NamedTuple):
    """Paths as they are, and then shifted: what each pays beyond the usual, and which branches."""

    paid: Array
    weights: Array
    held: np.ndarray

    @classmethod
    def of(cls, paths: Paths, shifts: Shifts, branches: Sequence[Branch], usual: float) -> "_Trial":
        count = len(shifts) * -(-affordable(paths) // len(shifts))
        mixture, turns = Mixture(shifts, paths.times, paths.factors), np.arange(count) % len(shifts)
        moves, weights = mixture(np.array(list(random_moves(paths, count))), turns)
        hits = Hits([(branch.event, branch.condition) for branch in branches], 2 * count)
        paid = look(paths, moves, 2 * count, [hits]).paid[0]
        return cls(np.nan_to_num(paid - usual, posinf=0, neginf=0), weights, hits.held)

    def size(self, rows: np.ndarray) -> float:
        """The largest root mean square payment on the paths that take one of these branches."""
        weights = self.held[rows] * self.weights
        return math.sqrt(np.max(weights @ self.paid**2 / (weights.sum(axis=1) + 1e-300), initial=0))

    def is_better(self, size: float) -> bool:
        """Than plain sampling that is charged for rare payments of this size."""
        plain = (
            2 * np.mean(self.weights * self.paid**2) - (2 * np.mean(self.weights * self.paid)) ** 2
        )
        shifted = np.add(*np.split(self.weights * self.paid, 2)).var()
        return bool(_SHIFTED_WORK * shifted < plain + (2 * size) ** 2 / _USUAL_POINTS)


@lru_cache(maxsize=64)
def _rarities(problem: Problem) -> Rarities:
    paths, events = probing_paths([problem]), enumerate(problem.contract.events)
    branches = [branch for k, event in events for branch in branches_of(k, event)]
    conditions = [(branch.event, branch.condition) for branch in branches] + _comparisons(problem)
    hits = Hits(conditions, count := affordable(paths))
    paid = np.nan_to_num(look(paths, random_moves(paths, count), count, [hits]).paid[0])
    counts = hits.held.sum(axis=1)
    rare = {branch: n for branch, n in zip(branches, counts, strict=False) if n < _RARE * count}
    if not rare:
        return Rarities()
    ranges, is_unseen = _Ranges(problem, paths, list(rare)), np.array(list(rare.values())) < _SEEN

    def stake_of(is_untaken: np.ndarray) -> Stake:
        untaken = {branch for branch, is_one in zip(rare, is_untaken, strict=True) if is_one}
        if not untaken:
            return Stake()
        return stake(problem.contract, untaken, ranges.without(is_untaken), problem.discount_to)

    shifts, is_complete = None, False
    if stake_of(np.ones(len(rare), bool)).size > _WORTH_A_SEARCH * paid.std():
        wanted = [pair for pair, n in zip(conditions, counts, strict=True) if n < _RARE * count]
        shifts, is_complete = design_points(paths, wanted)
    if shifts is None:
        return Rarities(None, None, (found := stake_of(is_unseen)).size, found)
    trial = _Trial.of(paths, shifts, list(rare), float(np.median(paid)))
    is_reached = is_complete & (trial.held.sum(axis=1) >= _SEEN)
    unreached, size = stake_of(is_unseen & ~is_reached), trial.size(is_unseen & is_reached)
    if trial.is_better(size):
        return Rarities(shifts, shifts, unreached.size, unreached)
    return Rarities(None, shifts, unreached.size + size, unreached)


def rarities(problem: Problem) -> Rarities:
    """Those of the price, whatever Greek the problem asks for."""
    return _rarities(replace(problem, greek=None, is_scenario=True) if problem.greek else problem)
