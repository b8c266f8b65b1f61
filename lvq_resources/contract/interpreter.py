"""Running a contract on arrays of prices, one date at a time.

Nothing is kept of earlier dates but the contract's state, so memory does not grow with them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lvq_resources.contract import operations as ops
from lvq_resources.contract.contract import Accrual, Contract, Updates, Watch
from lvq_resources.contract.expression import ZERO, Expression, fold, in_order

Values = Any
"""A number for each path, or one number for them all."""
Market = Mapping[str, Any]
"""What a date's leaves read: "time", and a row of "price" for each asset."""
_ASSOCIATIVE = (ops.ADD, ops.MAXIMUM, ops.MINIMUM, ops.AND, ops.OR)


def in_pairs(roots: Iterable[Expression]) -> list[Expression]:
    """The same values, with each long sum or extreme as a balanced tree of pairs."""

    def rebuilt(operation: ops.Operation, *parts: Expression) -> Expression:
        while len(parts) > 2 and operation in _ASSOCIATIVE:
            pairs = (parts[k : k + 2] for k in range(0, len(parts), 2))
            parts = tuple(Expression(operation, p) if len(p) == 2 else p[0] for p in pairs)
        return Expression(operation, parts)

    return fold(roots, lambda *leaf: Expression(None, leaf=leaf), rebuilt)


class Program:
    """Expressions as a list of array operations. Each value is dropped after its last use."""

    def __init__(self, roots: Iterable[Expression]) -> None:
        roots = in_pairs(roots)
        nodes = list(in_order(roots))
        slots = {node: slot for slot, node in enumerate(nodes)}
        last_use = {part: node for node in nodes for part in node.arguments}
        kept = set(roots)
        self._constants = [node.value for node in nodes]
        self._inputs = [
            (slots[node], *node.leaf) for node in nodes if not node.operation and node.value is None
        ]
        self._steps = [
            (
                slots[node],
                node.operation.on_arrays,
                [slots[part] for part in node.arguments],
                [slots[p] for p in node.arguments if last_use[p] is node and p not in kept],
            )
            for node in nodes
            if node.operation
        ]
        self._outputs = [slots[root] for root in roots]
        self.operations = len(self._steps)
        self.reads = {kind for _, kind, _ in self._inputs}

    def __call__(self, market: Market, state: Mapping[str, Values]) -> list[Values]:
        values: list[Values] = self._constants.copy()
        for slot, kind, detail in self._inputs:
            source = state if kind == "state" else market[kind]
            values[slot] = source if detail is None else source[detail]
        for slot, function, arguments, finished in self._steps:
            values[slot] = function(*[values[k] for k in arguments])
            for k in finished:
                values[k] = None
        return [values[slot] for slot in self._outputs]


class Action(Program):
    """The new values of some parts of the state, and a payment."""

    def __init__(self, updates: Updates, pay: Expression = ZERO) -> None:
        super().__init__([pay, *(value for _, value in updates)])
        self.names, self.pays = [name for name, _ in updates], pay is not ZERO

    def results(self, market: Market, state: Mapping[str, Values]) -> tuple[Values, dict[str, Any]]:
        pay, *values = self(market, state)
        return pay, dict(zip(self.names, values, strict=True))


class Interpreter:
    """A contract, ready to run.

    Attributes:
        on_dates: What each event does on one of its dates.
        between_dates: By the event's number, an `Accrual`'s amounts or what a `Watch` sets off.
    """

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.on_dates = [Action(event.updates, event.pay) for event in contract.events]
        self.between_dates: dict[int, Action] = {}
        for number, event in enumerate(contract.events):
            if isinstance(event, Accrual):
                self.between_dates[number] = Action(event.amounts)
            elif isinstance(event, Watch):
                self.between_dates[number] = Action(event.then_updates, event.then_pay)


class Run:
    """One contract on a batch of paths. `paid` is the sum of its discounted payments so far.

    A branch that is not taken may divide by zero, so callers silence numpy's warnings.
    """

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self.state: dict[str, Values] = dict(interpreter.contract.state)
        self._clear: Values = None
        self.paid: Values = 0.0

    def happen(self, events: Sequence[int], market: Market, discount: float) -> None:
        """Run the events with these numbers, in turn, on one date."""
        for number in events:
            action = self._interpreter.on_dates[number]
            pay, updated = action.results(market, self.state)
            self.state.update(updated)
            if action.pays:
                self.paid = self.paid + discount * self._mean(pay)

    def amounts(self, accrual: int, market: Market) -> dict[str, Values]:
        """What an `Accrual` would add on a date with these prices."""
        return self._interpreter.between_dates[accrual].results(market, self.state)[1]

    def accrue(self, amounts: Mapping[str, Values], weight: float) -> None:
        for name, amount in amounts.items():
            self.state[name] = self.state[name] + weight * amount

    def trigger(self, watch: int, is_met: Values, time: float, discount: float) -> None:
        """Set a `Watch` off between two dates, on the paths where `is_met`."""
        action = self._interpreter.between_dates[watch]
        pay, updated = action.results({"time": time}, self.state)
        for name, value in updated.items():
            self.state[name] = np.where(is_met, value, self.state[name])
        if action.pays:
            self.paid = self.paid + discount * np.where(is_met, pay, 0.0)

    def branch(
        self, watch: int, clear: Values, uniform: Values, time: float, discount: float
    ) -> None:
        """Set a `Watch` off between two dates, but for the chance `clear`, and keep both outcomes.

        The state gains a first axis: one row for a path that was never set off between dates, and
        one for a path that was. `uniform` picks the second from among the ways to reach it, in
        proportion to their chances. Where they all leave one state, as with a barrier, the payment
        has no noise from it, and is smooth in the path. A run may `branch` on only one `Watch`.
        """
        action = self._interpreter.between_dates[watch]
        pay, updated = action.results({"time": time}, self.state)
        before = 1.0 if self._clear is None else self._clear
        met = 1 - clear
        if action.pays:
            self.paid = self.paid + discount * met * self._mean(pay)
        self._clear = before * clear
        drawn = uniform * (1 - self._clear)
        is_first, is_met = drawn < before * met, drawn < met
        for name, value in self.state.items():
            (never, earlier), (first, again) = _rows(value), _rows(updated.get(name, value))
            if never is not earlier or name in updated:
                later = np.where(is_first, first, np.where(is_met, again, earlier))
                self.state[name] = np.stack(np.broadcast_arrays(never, later))

    def _mean(self, value: Values) -> Values:
        never, earlier = _rows(value)
        return value if never is earlier else earlier + self._clear * (never - earlier)


def _rows(value: Values) -> tuple[Values, Values]:
    return (value[0], value[1]) if np.ndim(value) == 2 else (value, value)
