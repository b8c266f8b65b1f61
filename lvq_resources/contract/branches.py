"""The places where a contract takes one way or another, and what an untaken way could pay."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.contract import operations as ops
from lvq_resources.contract.algebra import all_of, any_of, negation
from lvq_resources.contract.contract import AnyEvent, Contract
from lvq_resources.contract.expression import ONE, TIME, ZERO, Expression, apply, in_order
from lvq_resources.contract.operations import Interval

_EXTREMES = ops.MAXIMUM, ops.MINIMUM
_LOGIC = ops.AND, ops.OR, ops.NOT
_LARGEST = 1e100
"""Bounds are held within this, so that their differences stay finite."""


class Branch(NamedTuple):
    """One way that an expression of an event can go.

    Attributes:
        arm: The argument that a choice or an extreme takes. For a truth value that is used as a
            number, that value. For a product or a payment, 1, which stands for any but 0.
        condition: Where the event goes that way, and uses the result.
    """

    event: int
    node: Expression
    arm: int
    condition: Expression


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


def branches_of(number: int, event: AnyEvent) -> list[Branch]:
    roots, found = roots_of(event), []
    uses: dict[Expression, list[Expression]] = defaultdict(list, {root: [ONE] for root in roots})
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
        found += [Branch(number, node, arm, condition) for arm, condition in arms.items()]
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


class _Bounds:
    """The ranges that one event leaves, with some of its branches left out or not."""

    def __init__(self, event: AnyEvent, seen: Mapping[Expression, Interval]) -> None:
        self.names, self._roots = [name for name, _ in event.updates], roots_of(event)
        self.nodes, self.seen = list(in_order(self._roots)), dict(seen)
        self.untaken: dict[Expression, set[int]] = defaultdict(set)
        self._read = [node.leaf[1] for node in self.nodes if node.leaf[0] == "state"]
        self._known: dict[Any, list[Interval]] = {}

    def taint(self, names: set[str]) -> None:
        """Forget the seen range of whatever an untaken branch can change, and add such state."""
        tainted: set[Expression] = set()
        for node in self.nodes:
            is_state = node.leaf[0] == "state" and node.leaf[1] in names
            if is_state or node in self.untaken or not tainted.isdisjoint(node.arguments):
                tainted.add(node)
                self.seen.pop(node, None)
        names.update(n for n, x in zip(self.names, self._roots[1:], strict=True) if x in tainted)

    def __call__(self, state: Mapping[str, Interval], t: float, is_open: bool) -> list[Interval]:
        """Those of the payment and of each update."""
        key = is_open, TIME in self.nodes and t, *(state[name] for name in self._read)
        if key not in self._known:
            found: dict[Expression, Interval] = {}
            for node in self.nodes:
                low, high = self._of(node, found, state, t, is_open)
                least, most = self.seen.get(node, (-_LARGEST, _LARGEST))
                found[node] = Interval(*(min(max(end, least), most) for end in (low, high)))
            self._known[key] = [found[root] for root in self._roots]
        return self._known[key]

    def _of(
        self,
        node: Expression,
        found: Mapping[Expression, Interval],
        state: Mapping[str, Interval],
        t: float,
        is_open: bool,
    ) -> Interval:
        if node.operation is None:
            kind, detail = node.leaf
            if kind in ("price", "state"):
                return state[detail] if kind == "state" else Interval(0.0, _LARGEST)
            return Interval(t, t) if kind == "time" else Interval(detail, detail)
        parts, untaken = [found[part] for part in node.arguments], self.untaken.get(node)
        if is_open or not untaken:
            return node.operation.bounds(*parts)
        if node.operation is ops.WHERE:
            return parts[2 if 1 in untaken else 1]
        if node.operation in _EXTREMES:
            taken = [part for k, part in enumerate(parts) if k not in untaken]
            return node.operation.bounds(*taken or parts)
        return Interval(0.0, 0.0) if 1 in untaken else Interval(1.0, 1.0)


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
    discount: Callable[[float], float],
) -> Stake:
    """How far these branches can take a path's payments past the range that the others allow.

    The ranges are followed date by date, by interval arithmetic, with and without the branches.

    Args:
        seen: For each event, ranges that hold some of its values on all but negligible paths.
            They stand in where arithmetic on intervals would be too wide, as for s/last.
    """
    events = [_Bounds(event, ranges) for event, ranges in zip(contract.events, seen, strict=True)]
    for branch in untaken:
        events[branch.event].untaken[branch.node].add(branch.arm)
    tainted: set[str] = set()
    count = -1
    while count < (count := len(tainted)):
        for event in events:
            event.taint(tainted)
    states = [{name: Interval(x, x) for name, x in contract.state} for _ in range(2)]
    dated = [(t, k) for k, event in enumerate(contract.events) for t in event.times or (0.0,)]
    totals = np.zeros(4)
    for t, k in sorted(dated):
        payments = []
        for is_open, state in zip((True, False), states, strict=True):
            pay, *updates = events[k](state, t, is_open)
            state.update(zip(events[k].names, updates, strict=True))
            payments.append(pay)
        whole, usual = payments
        if any(whole):
            beyond = max(usual.low - whole.low, 0), max(whole.high - usual.high, 0)
            totals += discount(t) * np.array([*usual, *beyond])
    low, high, below, above = totals.tolist()
    return Stake(Interval(low, high), below, above)
