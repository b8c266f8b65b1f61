"""A few thousand paths in floating point, and the price's sensitivity to every node on them.

The sensitivities come from one pass back through the graph. A jump is spread over a small width,
and a truth value counts for the whole change in the payments when it flips. They set each
register's precision and each table's cells, and they weigh the errors of the increments.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lvq_resources.paths.compiler.nodes import Node
from lvq_resources.paths.compiler.unroll import Unrolled
from lvq_resources.paths.measurement.features import Features, narrow_features
from lvq_resources.paths.measurement.payments import enough_paths, importance
from lvq_resources.paths.measurement.sampling import Sampler, Widening, paths_for
from lvq_resources.paths.program.tables import Array, Distribution, Function
from lvq_resources.paths.scheme.increments import SCORES, SMOOTHING
from lvq_resources.paths.steppers.stepper import State

_MOST_REGRESSIONS = 96
_PAYING = 32
"""Paths that pay something unusual, without which the sensitivities would be guesses."""
_FEW_LEVELS, _PARTS = 12, 16
_SMOOTH_BEND = 0.1
"""What a smooth bend counts for beside a kink, since it does not see the fine errors of coins."""
_FAR_SCORES = np.arange(-7, 7.1, 0.25)
_ROUNDING = 1e-6
_POOLED_SHARE, _FEWEST_POOLED = 1 / 12, 2
"""A node's sensitivity is pooled with this share of its event's dates on each side, or so many."""
_BINS = np.r_[-1, special.ndtr((SCORES[1:] + SCORES[:-1]) / 2), 2]


class Argument(NamedTuple):
    """What a function is applied to.

    Attributes:
        terms: How many equal increments would make a sum as smooth as it is.
        edge: How sharply the function's use starts or stops with it. It is the change in the mean
            size of the adjoint from one sixteenth of the argument's distribution to the next, over
            the whole: 1 where the function is read on one side of a level, and mostly just there.
    """

    distribution: Distribution
    terms: float
    edge: float = 0.0


class Corner(NamedTuple):
    """The jumps and the kinks of one node, as the price sees them.

    Attributes:
        jump: The change in the price if they moved by a standard deviation of their argument.
        kink: The change in that change, for another such move.
        places: Their shares at each of the argument's normal scores `SCORES`.
        overshoot: Where the event repeats, the change in the price if a path that passes the corner
            went further by the standard deviation of a step.
        width: That of a narrow feature whose sides these are, in those standard deviations, or 0.
    """

    jump: float
    kink: float
    places: Array
    terms: float
    overshoot: float
    width: float = 0.0


class Use(NamedTuple):
    """A value's effect on the price.

    Attributes:
        sensitivity: The mean size of the derivative of the payments by it.
        deviation: Its standard deviation.
    """

    sensitivity: float
    deviation: float
    low: float
    high: float


@dataclass(eq=False)
class Pilot:
    """Attributes:
    uses: For each node, and for each drift by its stepper and step.
    arguments: For each of those that a table gives.
    jumps: For such a node, the sensitivity to its argument that comes from jumps.
    features: For such a node, its narrow features.
    exposures: For each stepper, the sensitivity to its position.
    deviations: That position's standard deviation at the end.
    """

    unrolled: Unrolled
    uses: dict[Any, Use] = field(default_factory=dict)
    arguments: dict[Any, Argument] = field(default_factory=dict)
    jumps: dict[Node, float] = field(default_factory=dict)
    features: dict[Node, Features] = field(default_factory=dict)
    corners: list[Corner] = field(default_factory=list)
    exposures: list[float] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)


def _is_barrier(node: Node) -> bool:
    """Whether it is a condition on one date's prices, and not on the contract's state."""
    return node.is_truth and all(x.stage == node.stage for x in (node.root or node).inputs)


class _Pass:
    """Fills in a `Pilot`."""

    def __init__(self, unrolled: Unrolled, widening: Widening) -> None:
        self.pilot, self.unrolled, noise = Pilot(unrolled), unrolled, unrolled.noise
        paths = enough_paths(
            unrolled, widening, paths_for(1.5e6, unrolled.size, 512, 2**13), _PAYING
        )
        (batch,) = Sampler(noise.times, noise.sources, widening, 1, 3).batches(paths, at_once=True)
        self.normals, self.weights = noise.normals(noise.times, batch.motion), batch.weights
        self.weights = self.weights / self.weights.sum()
        self.states: list[list[State]] = []
        self.values = unrolled.values(self.normals, self.states)
        self.adjoints: dict[Node, Any] = defaultdict(float)
        self.relevance = self.weights
        if isinstance(unrolled.result, Node):
            self.adjoints[unrolled.result] = np.ones(paths)
            away = self.weights * importance(self.values[unrolled.result], self.weights)
            self.relevance = self.weights + away / (away.sum() or 1)
        bent = sum(node.is_table or node.kind == "max" for node in unrolled.nodes)
        self._stride, self._left, self._terms = 1 + bent // _MOST_REGRESSIONS, bent, {0: 1.0}
        self._repeats: dict[str, int] = defaultdict(int)
        for _, name in unrolled.stages:
            self._repeats[name] += 1

    def _use(self, values: Array, adjoint: Any) -> Use:
        deviation = math.sqrt(self.weights @ (values - self.weights @ values) ** 2)
        sensitivity = float(np.sum(self.weights * np.abs(adjoint)))
        return Use(sensitivity, deviation, float(values.min()), float(values.max()))

    def _count_terms(self, x: Array, deviation: float, place: Any) -> float:
        """From the regression of x on the draws. With many dates, neighbours share one."""
        if place not in self._terms or self._left % self._stride == 0 or self._left < 16:
            centred = (self.weights * (x - self.weights @ x)).astype(self.normals.dtype)
            slopes = self.normals @ centred / (deviation or 1)
            self._terms[place] = 1 / max(float(np.sum(slopes**4.0)), 1e-4)
        return max(self._terms[place], 1.0)

    def _edge(self, adjoint: Array, order: Any) -> float:
        uses, chances = (self.weights * np.abs(adjoint))[order], np.cumsum(self.weights[order])
        parts = np.bincount((_PARTS * chances).astype(int).clip(0, _PARTS - 1), uses, _PARTS)
        return float(np.abs(np.diff(parts)).max() / (parts.sum() or 1))

    def _hidden(self, node: Node, x: Array, width: float) -> Array:
        """For each path, how far a table's narrow features rise and fall again within `width`.

        The node's `Use` is widened to what its function does where the paths did not go.
        """
        points = self.pilot.arguments[node].distribution.at(_FAR_SCORES)
        chances, hidden = np.exp(-(_FAR_SCORES**2) / 2), np.zeros(len(x))
        if features := narrow_features(node, points[0], points[-1], width):
            self.pilot.features[node] = features
            sides = np.ravel(features, order="F")
            values = node.of_root(sides)
            first, last = (np.searchsorted(sides, x + way * width) for way in (-1, 1))
            first, last = first.clip(None, len(sides) - 1), np.maximum(last - 1, 0)
            variation = np.r_[0, np.cumsum(np.abs(np.diff(values)))]
            hidden = variation[last] - variation[first] - np.abs(values[last] - values[first])
            hidden *= (last > first) & (hidden > _ROUNDING * variation[-1])
        if not self.pilot.uses[node].deviation:
            values, chances = node.of_root(points), chances / chances.sum()
            spread = math.sqrt(chances @ (values - chances @ values) ** 2)
            self.pilot.uses[node] = self.pilot.uses[node]._replace(deviation=spread)
        return hidden

    def _through(
        self, node: Node, function: Function, x: Array, adjoint: Array, place: int
    ) -> Array:
        """The adjoint of a function's argument. It also records the function's corners."""
        order = np.argsort(x)
        distribution = Distribution.of(x[order], self.relevance[order])
        deviation = math.sqrt(self.weights @ (x - self.weights @ x) ** 2)
        levels = np.unique(x[:256])
        is_discrete = len(levels) <= _FEW_LEVELS
        width = SMOOTHING * deviation or 1.0
        if is_discrete and len(levels) > 1:
            width = max(width, float(np.diff(levels).min()))
        stage = self.unrolled.stages[node.stage][1]
        terms = self._count_terms(x, deviation, (stage, node.kind, place))
        self.pilot.arguments[node] = Argument(distribution, terms, self._edge(adjoint, order))
        ends = x.min(), x.max()
        below, above = (x - width).clip(*ends), (x + width).clip(*ends)
        low, high = function(below), function(above)
        found = adjoint * (high - low) / np.maximum(above - below, 1e-300)
        if is_discrete:
            return found

        def shares(sizes: Array) -> Array:
            chances = np.cumsum(self.weights[order]) - self.weights[order] / 2
            so_far = np.r_[0, np.cumsum(sizes[order])]
            return np.diff(so_far[np.searchsorted(chances, _BINS)]) / so_far[-1]

        self.pilot.jumps[node] = 0.0
        if node.is_table:
            hidden = self._hidden(node, x, width) * np.abs(adjoint)
            if rise := float(self.weights @ hidden):
                narrowest = self.pilot.features[node].width / deviation
                places = shares(self.weights * hidden)
                corner = Corner(rise / 4 / SMOOTHING, 0.0, places, terms, 0.0, narrowest)
                self.pilot.corners.append(corner)
                self.pilot.jumps[node], found = rise / 2 / width, found + hidden / 2 / width
        middle, is_inside = function(x), above - below > 1.99 * width
        weights, bends = self.weights * np.abs(adjoint) * is_inside, low + high - 2 * middle
        wide = jump = float(weights @ np.abs(bends))
        kink = 0.0
        if wide > 0 and not node.is_truth:
            near = sum(function((x + way * width / 4).clip(*ends)) for way in (-1, 1)) - 2 * middle
            # Over a width w, a jump gives a second difference that goes as w, and a kink as w².
            jump = min((16 * float(weights @ np.abs(near)) - wide) / 3, wide)
            jump *= jump > 0.25 * wide
            # Only a smooth bend goes as w² on every path.
            sharp = min(float(weights @ np.abs(16 * near - bends)) / 1.2, wide - jump)
            kink = sharp + _SMOOTH_BEND * (wide - jump - sharp)
            bends = np.abs(16 * near - bends) + _SMOOTH_BEND * np.abs(bends)
        self.pilot.jumps[node] += jump / 2 / width
        if wide > 0:
            places = shares(weights * np.abs(bends))
            jump, kink = jump / 2 / SMOOTHING, kink / SMOOTHING**2
            step = terms**-0.5 * (self._repeats[stage] > 2)
            # A running maximum starts each step from its corner, whenever it has just risen.
            overshoot = step * (jump * _is_barrier(node) + 5 * kink * step * (not node.root))
            self.pilot.corners.append(Corner(jump, kink, places, terms, overshoot))
        return found

    def _inputs(self, node: Node, adjoint: Array, place: int) -> Iterator[tuple[Any, Any]]:
        """Each input of a node, with its part of the adjoint."""
        values: list[Any] = [] if node.is_table else [self.values.get(x, x) for x in node.arguments]  # type: ignore[arg-type]
        self._left -= node.is_table or node.kind == "max"
        if node.root and node.is_table:
            yield (
                node.root,
                self._through(node, node.of_root, self.values[node.root], adjoint, place),
            )
        elif node.kind in ("affine", "sum"):
            yield from (
                (x, factor * adjoint) for x, factor in zip(node.arguments, node.data, strict=False)
            )
        elif node.kind == "product":
            yield from zip(node.arguments, (adjoint * values[1], adjoint * values[0]), strict=True)
        elif node.kind == "where":
            parts = (
                adjoint * (values[1] - values[2]),
                adjoint * values[0],
                adjoint * (1 - values[0]),
            )
            yield from zip(node.arguments, parts, strict=True)
        elif node.kind == "and":
            failures = len(values) - sum(values)
            yield from (
                (x, adjoint * (failures == 1 - v))
                for x, v in zip(node.arguments, values, strict=True)
            )
        elif node.kind == "max":
            others = np.max(np.broadcast_arrays(*values[1:]), axis=0)
            self._through(node, lambda gap: np.maximum(gap, 0), values[0] - others, adjoint, place)
            yield from (
                (x, adjoint * (v == self.values[node]))
                for x, v in zip(node.arguments, values, strict=True)
            )

    def _pool(self) -> None:
        """A date on which no path happened to feel a node does not make that node free.

        So each has at least the mean sensitivity of its like on nearby dates. Failing that, it is
        taken to have moved the payments on one path by their standard deviation.
        """
        uses, stages = self.pilot.uses, defaultdict(list)
        for node in self.unrolled.nodes:
            stages[node.stage].append(node)
        alike: dict[Any, list[Node]] = defaultdict(list)
        for stage, nodes in stages.items():
            for place, node in enumerate(nodes):
                alike[self.unrolled.stages[stage][1], len(nodes), place, node.kind].append(node)
        result = uses.get(self.unrolled.result)
        one_path = result.deviation / len(self.weights) if result else 0.0
        for nodes in alike.values():
            side = max(int(_POOLED_SHARE * len(nodes)), _FEWEST_POOLED)
            so_far = np.r_[0, np.cumsum([uses[node].sensitivity for node in nodes])]
            for k, node in enumerate(nodes):
                first, last, use = max(k - side, 0), min(k + side + 1, len(nodes)), uses[node]
                pooled = max(use.sensitivity, (so_far[last] - so_far[first]) / (last - first))
                unseen = one_path / use.deviation if use.deviation else 0.0
                uses[node] = use._replace(sensitivity=float(pooled or unseen))

    def run(self) -> Pilot:
        pilot, steppers = self.pilot, self.unrolled.steppers
        by_edge: dict[tuple[int, int], Any] = {}
        stage, place = -1, 0
        for node in reversed(self.unrolled.nodes):
            stage, place = node.stage, place + 1 if node.stage == stage else 0
            adjoint = self.adjoints.pop(node, 0.0) + np.zeros(len(self.weights))
            pilot.uses[node] = self._use(self.values[node], adjoint)
            if node.kind == "leaf" and node.data.field == 0:
                by_edge[node.data[:2]] = adjoint
            for x, part in self._inputs(node, adjoint, place):
                if isinstance(x, Node):
                    self.adjoints[x] = self.adjoints[x] + part
            del self.values[node]
        self._pool()
        for number, stepper in enumerate(steppers):
            adjoint, exposure = 0.0, 0.0
            for step in reversed(range(len(self.states))):
                adjoint = adjoint + by_edge.pop((number, step + 1), 0.0)
                exposure = max(exposure, float(np.sum(self.weights * np.abs(adjoint))))
                if drift := stepper.drift(step):
                    y = self.states[step - 1][number].position
                    pilot.uses[number, step] = self._use(drift(y), adjoint)
                    pilot.arguments[number, step] = Argument(
                        Distribution.of(y[order := np.argsort(y)], self.relevance[order]), step
                    )
            pilot.exposures.append(exposure)
            pilot.deviations.append(float(np.linalg.norm(stepper.step_deviations())))
        return pilot


@lru_cache(maxsize=16)
def pilot_of(unrolled: Unrolled, widening: Widening) -> Pilot:
    return _Pass(unrolled, widening).run()
