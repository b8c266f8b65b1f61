"""The places where a contract takes one way or another, and what an untaken way could pay."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.contract import operations as ops
from lvq_resources.contract.algebra import all_of, any_of, is_truth, negation
from lvq_resources.contract.contract import AnyEvent, Contract
from lvq_resources.contract.expression import ONE, TIME, ZERO, Expression, apply, in_order
from lvq_resources.contract.interpreter import Program
from lvq_resources.contract.operations import Interval

_EXTREMES = ops.MAXIMUM, ops.MINIMUM
_LOGIC = ops.AND, ops.OR, ops.NOT
_LOG_RATIO, _MOST_RATIOS, _MOST_PERIODS = np.log(16), 3, 16
"""A period ends where a factor changes by this ratio, until it is so many under its peak."""
_ROUNDS = 3
_LIMITS = Interval(-1e100, 1e100)
"""Bounds are held within this, so that their differences stay finite."""


class Branch(NamedTuple):
    """One way that an expression of an event can go.

    Attributes:
        arm: The argument that a choice or an extreme takes. For a truth value that is used as a
            number, that value. For a product or a payment, 1, which stands for any but 0.
        condition: Where the event goes that way, and uses the result.
        period: The number of the event's `periods` that it is for.
    """

    event: int
    node: Expression
    arm: int
    condition: Expression
    period: int


def roots_of(event: AnyEvent) -> list[Expression]:
    return [event.pay, *(value for _, value in event.updates)]


def _arms(node: Expression) -> dict[int, Expression]:
    """For a choice or an extreme, the condition on which it takes each argument."""
    parts = node.arguments
    if node.operation is ops.WHERE:
        return {1: parts[0], 2: negation(parts[0])}
    if node.operation in _EXTREMES:
        way = 1 if node.operation is ops.MAXIMUM else -1
        return {k: apply(ops.AT_LEAST, *(part, node)[::way]) for k, part in enumerate(parts)}
    return {}


def periods(event: AnyEvent) -> list[AnyEvent]:
    """The event on runs of its dates, over each of which its factors in time keep one size.

    A branch that is common on the dates when it pays little may be rare when it pays much.
    """
    timed, factors = {TIME}, dict[Expression, None]()
    for node in in_order(roots_of(event)):
        if node.operation and all(x in timed or x.value is not None for x in node.arguments):
            timed.add(node)
        elif node.operation and not node.operation.is_truth:
            factors |= {x: None for x in node.arguments if x in timed and not is_truth(x)}
    if not factors or len(event.times) < 2:
        return [event]
    times = np.array(event.times)
    with np.errstate(all="ignore"):
        sizes = np.abs(Program(factors)({"time": times}, {}))
        orders = np.nan_to_num(np.log(sizes.max(axis=1, keepdims=True) / sizes) // _LOG_RATIO)
    starts = np.flatnonzero(np.diff(orders.clip(0, _MOST_RATIOS)).any(axis=0)) + 1
    runs = np.split(times, starts[:_MOST_PERIODS])
    return [replace(event, times=tuple(run.tolist())) for run in runs]


def branches_of(number: int, event: AnyEvent) -> list[Branch]:
    if len(runs := periods(event)) == 1:
        return _branches(number, event, 0, ONE)
    found = []
    for period, run in enumerate(runs):
        ends = apply(ops.AT_LEAST, TIME, run.times[0]), apply(ops.AT_LEAST, run.times[-1], TIME)
        found += _branches(number, event, period, all_of(*ends))
    return found


def _branches(number: int, event: AnyEvent, period: int, when: Expression) -> list[Branch]:
    roots, found = roots_of(event), []
    uses: dict[Expression, list[Expression]] = defaultdict(list, {root: [when] for root in roots})
    numbers = set(roots)
    for node in reversed(list(in_order(roots))):
        if node.operation is None:
            continue
        here, choices = any_of(*uses[node]), _arms(node)
        arms = {arm: all_of(here, condition) for arm, condition in choices.items()}
        for k, part in enumerate(node.arguments):
            uses[part].append(arms.get(k, here))
            if node.operation not in _LOGIC and (k or node.operation is not ops.WHERE):
                numbers.add(part)
        is_product = node.operation is ops.MULTIPLY and all(
            part.value is None for part in node.arguments
        )
        if node.operation.is_truth and node in numbers:
            arms = {0: all_of(here, negation(node)), 1: all_of(here, node)}
        elif not arms and (is_product or node is event.pay):
            arms = {1: all_of(here, negation(apply(ops.EQUAL, node, ZERO)))}
        found += [Branch(number, node, arm, condition, period) for arm, condition in arms.items()]
    return found


def _sides(a: Expression, b: Expression) -> list[tuple[Expression, Expression]]:
    """An extreme meets a level where one of its arguments does."""
    for extreme, other in ((a, b), (b, a)):
        if extreme.operation in _EXTREMES:
            return [pair for part in extreme.arguments for pair in _sides(part, other)]
    return [(a, b)]


def corners(roots: Iterable[Expression]) -> list[tuple[Expression, Expression]]:
    """Pairs of values at whose meeting these expressions may jump or bend."""
    found: list[tuple[Expression, Expression]] = []
    valued = set(roots := list(roots))
    for node in reversed(list(in_order(roots))):
        if node not in valued:
            continue
        pairs = []
        if node.operation in (ops.AT_LEAST, ops.EQUAL):
            pairs = _sides(*node.arguments)
        elif node.operation is ops.ABS:
            pairs = _sides(node.arguments[0], ZERO)
        elif node.operation in _EXTREMES:
            parts = sorted(node.arguments, key=lambda part: part.value is None)
            pairs = [pair for part in parts[1:] for pair in _sides(part, parts[0])]
            pairs += zip(parts[2:], parts[1:], strict=False)
        # An extreme that is only compared does not bend anything where it changes hands.
        is_compared = node.operation in (ops.AT_LEAST, ops.EQUAL)
        valued.update(chain(*pairs) if is_compared else node.arguments)
        found += pairs
    return [(a, b) for a, b in dict.fromkeys(found) if a is not b and None in (a.value, b.value)]


class _Range(NamedTuple):
    """A value's range on paths that take none of some branches, and on paths that may."""

    usual: Interval
    whole: Interval

    @property
    def beyond(self) -> tuple[float, float]:
        """How far the second reaches under the first, and over it."""
        return max(self.usual.low - self.whole.low, 0.0), max(
            self.whole.high - self.usual.high, 0.0
        )


def _held(interval: Interval, limits: Interval = _LIMITS) -> Interval:
    return Interval(*(min(max(end, limits.low), limits.high) for end in interval))


def _usual(node: Expression, parts: list[Interval], untaken: Set[int]) -> Interval:
    assert node.operation is not None
    if not untaken:
        return node.operation.bounds(*parts)
    if node.operation is ops.WHERE:
        return parts[2 if 1 in untaken else 1]
    if node.operation in _EXTREMES:
        return node.operation.bounds(*[x for k, x in enumerate(parts) if k not in untaken] or parts)
    return Interval(0.0, 0.0) if 1 in untaken else Interval(1.0, 1.0)


def _ranges(
    event: AnyEvent,
    seen: Mapping[Expression, Interval],
    untaken: Mapping[Expression, Set[int]],
    beyond: Mapping[str, tuple[float, float]],
) -> list[_Range]:
    """Of the payment and each update, if the state may be so far `beyond` its seen range."""
    found: dict[Expression, _Range] = {}
    for node in in_order(roots := roots_of(event)):
        kind, detail = node.leaf
        if node.operation:
            parts, closed = [found[part] for part in node.arguments], untaken.get(node, set())
            usual, whole = zip(*parts, strict=True)
            bounds = _usual(node, list(usual), closed), node.operation.bounds(*whole)
            free = _Range(*map(_held, bounds))
            below, above = free.beyond
        else:
            times = event.times or (0.0, _LIMITS.high)
            ends = {"constant": (detail, detail), "time": (times[0], times[-1])}
            ends["price"] = 0.0, _LIMITS.high
            free = _Range(*[Interval(*ends.get(kind, _LIMITS))] * 2)
            below, above = beyond.get(detail, (0.0, 0.0)) if kind == "state" else (0.0, 0.0)
        found[node] = free
        if known := seen.get(node):
            wider = Interval(known.low - below, known.high + above)
            found[node] = _Range(_held(known, free.usual), _held(wider, free.whole))
    return [found[root] for root in roots]


class Stake(NamedTuple):
    """Attributes:
    usual: The range of a path's payments, if it takes none of some branches.
    below: How far under that range those branches can take them. Likewise `above`.
    """

    usual: Interval = ops.ANY_NUMBER
    below: float = 0.0
    above: float = 0.0

    @property
    def size(self) -> float:
        return max(self.below, self.above)


def stake(
    contract: Contract,
    untaken: Set[Branch],
    seen: Sequence[Mapping[Expression, Interval]],
    discount: Callable[[Any], Any],
) -> Stake:
    """How far these branches can take a path's payments past the range that the others allow.

    It is found by interval arithmetic with and without them. What they add to the state is followed
    through a few rounds of the events, since a range that compounds on every date would soon be
    far wider than any path.

    Args:
        seen: For each event, ranges that hold some of its values on all but negligible paths.
            Those of the state are for paths that take none of these branches.
            They stand in where arithmetic on intervals would be too wide, as for s/last.
    """
    arms: dict[tuple[int, int], dict[Expression, set[int]]] = defaultdict(dict)
    for branch in untaken:
        arms[branch.event, branch.period].setdefault(branch.node, set()).add(branch.arm)
    runs = [
        (run, seen[k], arms[k, period])
        for k, event in enumerate(contract.events)
        for period, run in enumerate(periods(event))
    ]
    beyond: dict[str, tuple[float, float]] = {}
    for _ in range(_ROUNDS):
        before, totals = dict(beyond), np.zeros(4)
        for event, known, closed in runs:
            pay, *updates = _ranges(event, known, closed, beyond)
            for (name, _), value in zip(event.updates, updates, strict=True):
                below, above = map(max, value.beyond, beyond.get(name, (0.0, 0.0)))
                beyond[name] = below, above
            dates = discount(np.array(event.times or (0.0,))).sum()
            totals += dates * np.array([*pay.usual, *pay.beyond])
        if beyond == before:
            break
    low, high, below, above = totals.tolist()
    return Stake(Interval(low, high), below, above)
