"""The chance that a `Watch`'s condition holds somewhere inside a step, given the step's ends.

A condition is split into margins, and it holds where any of them is at least 0. Each margin, in
units of its standard deviation over the step, is taken to be a Brownian bridge.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from lvq_resources.classical.stepper import Position
from lvq_resources.contract import operations as ops
from lvq_resources.contract.expression import ONE, ZERO, Expression, apply, constant, fold, in_order
from lvq_resources.contract.interpreter import Market, Program, Values, in_pairs
from lvq_resources.spec.curve import Array

OVERSHOOT = 0.5826
"""−ζ(½)/√(2π). A barrier that is watched on dates acts as a continuous one that is further away by
this many standard deviations of the move between two (Broadie, Glasserman and Kou, 1997)."""
_NEAR_WIDTH, _NEAR_SHIFT, _NEAR_SHIFT_A_GAP, _SHIFT_A_GAP = 1.2, 0.142, 0.49, -0.03
"""That shift is larger within a deviation or so of the barrier, and where a step has few gaps.
These terms are a least-squares fit to exact convolutions, for steps of 4, 8 and 16 gaps."""
_FAR = 12.0
"""A bridge whose ends' distances have a larger product crosses with a chance under 1e-10."""
_MOST_CHANGE = 0.5
"""Of σ on the way to a barrier, as a share of itself."""
_RELATIVE_STEP = 1e-6


def _log_price(asset: int) -> Expression:
    return Expression(None, leaf=("log price", asset))


def _is_positive(value: Expression) -> bool:
    def at_leaf(kind: str, detail: Any) -> ops.Interval:
        return ops.Interval(*((detail, detail) if kind == "constant" else (0.0, np.inf)))

    (bounds,) = fold([value], at_leaf, lambda operation, *parts: operation.bounds(*parts))
    return bounds.low >= 0 and bounds.high > 0


def _logarithm(value: Expression) -> Expression:
    """Of a positive value. That of a geometric basket is linear in the log-prices."""
    if value.leaf[0] == "price":
        return _log_price(value.leaf[1])
    if value.operation is ops.EXP:
        return value.arguments[0]
    if value.operation is ops.MULTIPLY and all(map(_is_positive, value.arguments)):
        return apply(ops.ADD, *map(_logarithm, value.arguments))
    return apply(ops.LOG, value)


def _differences(larger: Expression, smaller: Expression) -> list[Expression]:
    if larger.operation is ops.MAXIMUM:
        return [m for part in larger.arguments for m in _differences(part, smaller)]
    if smaller.operation is ops.MINIMUM:
        return [m for part in smaller.arguments for m in _differences(larger, part)]
    if _is_positive(larger) and _is_positive(smaller):
        return [_logarithm(larger) - _logarithm(smaller)]
    return [larger - smaller]


def margins(condition: Expression, holds: bool = True) -> list[Expression] | None:
    """Those of `condition`, or of its opposite. None unless it is made of inequalities."""
    operation, parts = condition.operation, condition.arguments
    if operation is ops.NOT:
        return margins(parts[0], not holds)
    if operation is ops.AT_LEAST:
        return _differences(*(parts if holds else parts[::-1]))
    found = [margins(part, holds) for part in parts if operation in (ops.AND, ops.OR)]
    groups = [group for group in found if group]
    if not groups or len(groups) < len(parts):
        return None
    if (operation is ops.OR) == holds:
        return [margin for group in groups for margin in group]
    return [apply(ops.MINIMUM, *(apply(ops.MAXIMUM, *group) for group in groups))]


@cache
def _partial(operation: ops.Operation, position: int) -> ops.Operation:
    """An operation's derivative in one argument, by a central difference."""

    def on_arrays(*values: Values) -> Values:
        before, at, after = values[:position], values[position], values[position + 1 :]
        step = _RELATIVE_STEP * abs(at) + 1e-12
        up, down = (operation.on_arrays(*before, at + way, *after) for way in (step, -step))
        return (up - down) / (2 * step)

    return ops.Operation(f"{operation.name}/{position}", on_arrays, lambda *_: ops.ANY_NUMBER)


def _gradient(margin: Expression) -> dict[int, Expression]:
    """Its derivative in each log-price that it reads, by reverse accumulation."""
    (root,) = in_pairs([margin])
    slopes = {root: ONE}
    found: dict[int, Expression] = {}
    for node in reversed(list(in_order([root]))):
        slope, (kind, asset) = slopes.get(node, ZERO), node.leaf
        if kind in ("price", "log price"):
            found[asset] = _plus(found.get(asset), slope * node if kind == "price" else slope)
        for k, part in enumerate(node.arguments):
            if slope is ZERO or node.operation is None or node.operation.is_truth:
                break
            if node.operation is ops.ADD:
                passed = slope
            elif node.operation is ops.MULTIPLY:
                passed = slope * node.arguments[1 - k]
            else:
                passed = slope * apply(_partial(node.operation, k), *node.arguments)
            slopes[part] = _plus(slopes.get(part), passed)
    return found or {0: constant(0)}


def _plus(total: Expression | None, term: Expression) -> Expression:
    return term if total is None else total + term


class Crossing:
    """One `Watch`, on assets with this matrix of correlations."""

    def __init__(self, parts: Sequence[Expression], correlation: Array) -> None:
        gradients = [_gradient(margin) for margin in parts]
        self._assets = [list(gradient) for gradient in gradients]
        self._correlations = [correlation[np.ix_(rows, rows)] for rows in self._assets]
        self._programs = [Program([m, *g.values()]) for m, g in zip(parts, gradients, strict=True)]
        self.reads_time = any("time" in program.reads for program in self._programs)
        self.operations = sum(program.operations + 20 for program in self._programs)
        self.operations += sum(8 * len(rows) for rows in self._assets if len(rows) > 1)

    def look(self, market: Market) -> list[list[Values]]:
        """Each margin and its gradient, at one end of a step."""
        return [program(market, {}) for program in self._programs]

    def scores(self, market: Market, deviations: Array) -> list[Values]:
        """How far each margin is from 0, in the standard deviations that these give it."""
        rows = zip(self.look(market), self._assets, self._correlations, strict=True)
        return [_distance(m, slopes, assets, deviations, rho) for (m, *slopes), assets, rho in rows]

    def clear(
        self, start: list[list[Values]], end: list[list[Values]], at: Position, gaps: int
    ) -> Values:
        """The chance that the condition does not hold inside the step.

        Margins are taken to move together, so the nearest decides. That is exact as steps shrink.

        Args:
            gaps: The even gaps into which the dates cut the step, or 0 for a continuous watch.
        """
        found = np.atleast_1d(np.ones_like(max((margin for margin, *_ in end), key=np.size), float))
        for assets, correlation, *ends in zip(
            self._assets, self._correlations, start, end, strict=True
        ):
            first, second = (
                _distance(margin, slopes, assets, at.deviations, correlation)
                for margin, *slopes in ends
            )
            first, second = np.broadcast_arrays(first, second, found, subok=True)[:2]
            near = np.flatnonzero((first * second < _FAR) | (first < 0))
            first, second = first[near], second[near]
            if at.skews is not None and len(assets) == 1:
                # σ is wanted halfway from the step's middle to the barrier.
                change = at.skews[assets[0]] * abs(at.deviations[assets[0]]) * np.sign(ends[1][1])
                change = np.broadcast_to(change, found.shape)[near] * (first + second) / 4
                ratio = 1 + change.clip(-_MOST_CHANGE, _MOST_CHANGE)
                first, second = first / ratio, second / ratio
            product = _shifted(first, gaps) * _shifted(second, gaps)
            found[near] = np.minimum(found[near], 1 - np.exp(-2 * product))
        return found


def _distance(
    margin: Values, slopes: list[Values], assets: list[int], deviations: Array, correlation: Array
) -> Values:
    """From the barrier, in standard deviations of the margin's move over the step."""
    moves = [slope * deviations[k] for slope, k in zip(slopes, assets, strict=True)]
    if len(moves) == 1:
        return margin * (-1 / (abs(moves[0]) + 1e-100))
    stacked = np.stack(np.broadcast_arrays(*moves))
    return -margin / (np.sqrt(abs((stacked * (correlation @ stacked)).sum(axis=0))) + 1e-100)


def _shifted(distance: Array, gaps: int) -> Array:
    """The distance to the continuous barrier that acts as one with so many gaps in the step."""
    if gaps:
        gap = gaps**-0.5
        near = np.maximum(1 - abs(distance) * (1 / (_NEAR_WIDTH * gap)), 0.0)
        distance = distance + gap * (OVERSHOOT + _SHIFT_A_GAP / gaps)
        distance += gap * (_NEAR_SHIFT + _NEAR_SHIFT_A_GAP / gaps) * near * near
    return np.maximum(distance, 0.0)
