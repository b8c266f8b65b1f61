"""The prices at which an expression in one price jumps, has a kink, or may change quickly.

Each part of it is searched after its arguments, whose breakpoints join the prices that are tried.
So the root of s − 170 is tried for abs(s − 170) < 0.0005, and no window is too narrow to be found.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lvq_resources.classical.mesh import Array
from lvq_resources.contract import operations as ops
from lvq_resources.contract.expression import ONE, ZERO, Expression, in_order
from lvq_resources.contract.interpreter import Program, in_pairs

_SECTIONS = np.linspace(0, 1, 129)
_ROUNDS = 9
"""Each narrows a bracket 64 times or more, so these exhaust the 53 bits of a price."""
_MOST_MINIMA = 64
"""More in one margin are the noise of rounding, as in s/3·3 − s, and are left alone."""
_COMPARING = (ops.AT_LEAST, ops.EQUAL, ops.MAXIMUM, ops.MINIMUM)
_NO_NEW_ROOTS = (ops.MULTIPLY, ops.DIVIDE, ops.POWER, ops.SQRT, ops.ABS, ops.EXP, ops.WHERE)
_SECONDS_A_SEARCH, _SECONDS_AN_OPERATION = 3e-4, 3e-5
"""The work of one search on a usual core, and what each operation in its two sides adds."""


def evaluated(program: Program, prices: Array) -> list[Array]:
    """The values of expressions in the price alone. A branch not taken may divide by zero."""
    with np.errstate(all="ignore"):
        return [value + np.zeros(prices.shape) for value in program({"price": [prices]}, {})]


class Breakpoints:
    """Those between the first and the last of some ascending `prices`, which are tried first.

    Attributes:
        seconds: The work so far. A part that several expressions share is searched once.
    """

    def __init__(self, prices: Array) -> None:
        self.prices, self.seconds = prices, 0.0
        self._found: dict[Expression, frozenset[float]] = {}

    def of(self, roots: Sequence[Expression], most_seconds: float) -> tuple[float, ...] | None:
        """The last price before each, ascending. None if `seconds` would pass `most_seconds`."""
        roots = in_pairs(roots)
        for node in in_order(roots):
            if node not in self._found:
                earlier = frozenset().union(*(self._found[part] for part in node.arguments))
                sides = _sides(node)
                self._found[node] = earlier.union(self._search(sides, earlier) if sides else ())
                if self.seconds > most_seconds:
                    return None
        return tuple(sorted(frozenset().union(*(self._found[root] for root in roots))))

    def _search(self, sides: tuple[Expression, ...], earlier: frozenset[float]) -> list[float]:
        """Where two sides cross, and where they come closest, in case they cross twice there."""
        program, known = Program(sides), np.array(sorted(earlier))
        self.seconds += _SECONDS_A_SEARCH + _SECONDS_AN_OPERATION * program.operations

        def margin(prices: Array) -> Array:
            a, b = evaluated(program, prices)
            return a - b

        def is_above(prices: Array) -> Array:
            return ops.AT_LEAST.on_arrays(*evaluated(program, prices))

        with np.errstate(invalid="ignore"):
            closest = _closest(margin, self.prices)
            between, after = (known[1:] + known[:-1]) / 2, np.nextafter(known, np.inf)
            tried = np.unique(np.concatenate([self.prices, known, after, between, closest]))
            return [*closest.tolist(), *_changes(is_above, tried).tolist()]


def _sides(node: Expression) -> tuple[Expression, ...]:
    """Two values that cross where it switches, or where it has a root that its arguments lack."""
    operation = node.operation
    if operation in _COMPARING:
        return node.arguments
    if operation is None or operation.is_truth or operation in _NO_NEW_ROOTS:
        return ()
    if operation is ops.ADD:
        return node.arguments[0], node.arguments[1] * -1.0
    return (node.arguments[0], ONE) if operation is ops.LOG else (node, ZERO)


def _changes(truth: Callable[[Array], Array], prices: Array) -> Array:
    """The last price before each change of a truth value."""
    found = np.flatnonzero(np.diff(truth(prices)))
    low, high, rows = prices[found], prices[found + 1], np.arange(len(found))
    for _ in range(_ROUNDS if len(found) else 0):
        tried = low[:, None] + (high - low)[:, None] * _SECTIONS
        values = truth(tried)
        last = np.argmax(values[:, 1:] != values[:, :1], axis=1)
        low, high = tried[rows, last], tried[rows, last + 1]
    return low


def _closest(margin: Callable[[Array], Array], prices: Array) -> Array:
    """The prices at which a margin comes nearest to 0, but for those where it plainly crosses."""
    margins = margin(prices)
    gaps, is_same_side = np.abs(margins), np.sign(margins[:-2]) == np.sign(margins[2:])
    is_least = (gaps[1:-1] < gaps[:-2] * (1 - ops.TIE)) & (gaps[1:-1] <= gaps[2:])
    found = np.flatnonzero(is_least & is_same_side)
    if not 0 < len(found) <= _MOST_MINIMA:
        return np.zeros(0)
    low, high, rows = prices[found], prices[found + 2], np.arange(len(found))
    for _ in range(_ROUNDS):
        tried = low[:, None] + (high - low)[:, None] * _SECTIONS
        least = np.argmin(np.abs(margin(tried))[:, 1:-1], axis=1)
        low, high = tried[rows, least], tried[rows, least + 2]
    return low
