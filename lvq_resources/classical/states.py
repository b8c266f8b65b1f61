"""A contract on one asset as a chain of few states: what each pays on a date, and where it leads.

The events of a date are composed into one. With a state's values and the time put in, they are
expressions in the price alone, and equal expressions are one object, so each is analysed once.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.breakpoints import Breakpoints, evaluated
from lvq_resources.contract import operations as ops
from lvq_resources.contract.contract import AnyEvent, Contract
from lvq_resources.contract.expression import (
    ONE,
    TIME,
    ZERO,
    Expression,
    apply,
    constant,
    in_order,
    leaves,
    price,
    state,
)
from lvq_resources.contract.interpreter import Program

State = tuple[float, ...]
"""The values of those parts that a later payment depends on."""
Region = tuple[float, ...]
"""The prices above the first of these, but not the second, and so on in turn."""
EVERYWHERE: Region = (0.0,)

_MOST_STATES = 300
"""On one date. A count over a year of daily dates has 253."""
_SECONDS_A_PART, _SECONDS_A_VISIT = 6e-6, 4e-6
"""The work on a usual core of putting values into one operation, and of a state met again."""


class Row(NamedTuple):
    """What one state pays on a date, and the region that leads to each row of the next date."""

    pay: Expression
    moves: tuple[tuple[Region, int], ...]


class Chain(NamedTuple):
    """The dates after today, with a row for each state that can be reached and may yet be paid.

    Attributes:
        firsts: The row on the first date, of each state that today leaves and that has one.
        kinks: The breakpoints of each payment.
        seconds: The work that finding it all took.
    """

    times: list[float]
    rows: list[list[Row]]
    firsts: dict[State, int]
    kinks: dict[Expression, tuple[float, ...]]
    seconds: float


class _Template:
    """Expressions into which values are put again and again."""

    def __init__(self, roots: Sequence[Expression]) -> None:
        self.roots, nodes = roots, list(in_order(roots))
        self.parts = [node for node in nodes if node.operation]
        self.reads_time = TIME in nodes

    def given(self, values: Mapping[Expression, Expression]) -> list[Expression]:
        found = dict(values)
        for node in self.parts:
            if node not in found:
                assert node.operation is not None
                parts = [found.get(part, part) for part in node.arguments]
                decisive = {"and": ZERO, "or": ONE, "multiply": ZERO}.get(node.operation.name)
                found[node] = decisive if decisive in parts else apply(node.operation, *parts)
        return [found.get(root, root) for root in self.roots]


class _Date:
    """The events of a date as one. `kept` names the parts of the state that matter after it."""

    def __init__(self, events: Sequence[AnyEvent], kept: tuple[str, ...]) -> None:
        values: dict[Expression, Expression] = {}
        pay = ZERO
        for event in events:
            updates = dict(event.updates)
            paid, *new = _Template([event.pay, *updates.values()]).given(values)
            pay = pay if paid is ZERO else paid if pay is ZERO else pay + paid
            values |= zip(map(state, updates), new, strict=True)
        self.pay = _Template([pay])
        self.updates = _Template([values.get(state(name), state(name)) for name in kept])
        self.reads = tuple(sorted(leaves([pay, *self.updates.roots], "state")))
        self._leaves = [*map(state, self.reads), TIME, price(0)]

    def values(self, *numbers: float) -> dict[Expression, Expression]:
        """Those of the parts that it reads, then of the time, and perhaps of the price."""
        return dict(zip(self._leaves, map(constant, numbers), strict=False))


@lru_cache(maxsize=16)
def _dates(contract: Contract) -> dict[float, _Date]:
    """In order, from today, on which there may be no event."""
    numbers: dict[float, tuple[int, ...]] = defaultdict(tuple, {0.0: ()})
    for number, event in enumerate(contract.events):
        for t in event.times:
            numbers[t] += (number,)
    made: dict[object, _Date] = {}
    dates: dict[float, _Date] = {}
    kept: tuple[str, ...] = ()
    for t in sorted(numbers, reverse=True):
        if (key := (numbers[t], kept)) not in made:
            made[key] = _Date([contract.events[number] for number in numbers[t]], kept)
        dates[t], kept = made[key], made[key].reads
    return dict(reversed(dates.items()))


def today(contract: Contract, spot: float) -> tuple[float, State]:
    """What is paid today, and the state that is left."""
    date, start = _dates(contract)[0.0], dict(contract.state)
    values = date.values(*(start[name] for name in date.reads), 0.0, spot)
    pay, *left = (x.leaf[1] for x in date.pay.given(values) + date.updates.given(values))
    return pay, tuple(left)


class _GiveUpError(Exception):
    """The state is continuous, or has too many values, or takes too long to follow."""


def chain_of(
    contract: Contract, starts: Sequence[State], breakpoints: Breakpoints, seconds: float
) -> Chain | None:
    """The states that follow from those that today leaves, if few and found in so many seconds."""
    try:
        return _Walk(breakpoints, seconds).chain(contract, starts)
    except _GiveUpError:
        return None


class _Walk:
    """Forwards to find the states, then backwards to drop those that are never paid again."""

    def __init__(self, breakpoints: Breakpoints, seconds: float) -> None:
        self._breakpoints, self._allowed, self._spent = breakpoints, seconds, 0.0
        self._moves: dict[object, dict[State, Region]] = {}
        self._pays: dict[object, Expression] = {}
        self._cases: dict[tuple[Expression, ...], dict[tuple[Expression, ...], set[float]]] = {}
        self._rounded: dict[str, float] = {}

    def chain(self, contract: Contract, starts: Sequence[State]) -> Chain:
        dates, states, layers = list(_dates(contract).items())[1:], dict.fromkeys(starts), []
        for t, date in dates:
            layers.append(layer := {one: self._moves_of(date, one, t) for one in states})
            states = dict.fromkeys(after for moves in layer.values() for after in moves)
            self._charge(_SECONDS_A_VISIT * len(layer))
            if len(states) > _MOST_STATES:
                raise _GiveUpError
        rows: list[list[Row]] = []
        numbers: dict[State, int] = {}
        for (t, date), layer in zip(reversed(dates), reversed(layers), strict=True):
            found = {}
            for one, moves in layer.items():
                onward = tuple((moves[to], numbers[to]) for to in moves if to in numbers)
                if (pay := self._pay_of(date, one, t)) is not ZERO or onward:
                    found[one] = Row(pay, onward)
            rows.append(list(found.values()))
            numbers = {one: number for number, one in enumerate(found)}
        kinks = {pay: self._kinks([pay]) for pay in dict.fromkeys(self._pays.values())}
        seconds = self._spent + self._breakpoints.seconds
        return Chain([t for t, _ in dates], rows[::-1], numbers, kinks, seconds)

    def _charge(self, seconds: float) -> None:
        self._spent += seconds
        if self._spent + self._breakpoints.seconds > self._allowed:
            raise _GiveUpError

    def _given(self, template: _Template, values: dict[Expression, Expression]) -> list[Expression]:
        self._charge(_SECONDS_A_PART * (len(template.parts) + len(values)))
        return template.given(values)

    def _kinks(self, roots: Sequence[Expression]) -> tuple[float, ...]:
        if (kinks := self._breakpoints.of(roots, self._allowed - self._spent)) is None:
            raise _GiveUpError
        return kinks

    def _pay_of(self, date: _Date, one: State, t: float) -> Expression:
        if (key := (date, one, date.pay.reads_time and t)) not in self._pays:
            (self._pays[key],) = self._given(date.pay, date.values(*one, t))
        return self._pays[key]

    def _moves_of(self, date: _Date, one: State, t: float) -> dict[State, Region]:
        if (key := (date, one, date.updates.reads_time and t)) not in self._moves:
            updates = _Template(self._given(date.updates, date.values(*one, t)))
            tests = tuple(x for x in updates.parts if x.operation in (ops.AT_LEAST, ops.EQUAL))
            ends: dict[State, set[float]] = defaultdict(set)
            for answers, region in self._cases_of(tests).items():
                values = self._given(updates, dict(zip(tests, answers, strict=True)))
                # An end that two pieces share is no end of their union.
                ends[tuple(map(self._number, values))] ^= region
            self._moves[key] = {after: tuple(sorted(region)) for after, region in ends.items()}
        return self._moves[key]

    def _cases_of(self, tests: tuple[Expression, ...]) -> dict[tuple[Expression, ...], set[float]]:
        """The ends of the region in which the comparisons have each set of answers."""
        if tests not in self._cases:
            kinks, prices = self._kinks(tests), self._breakpoints.prices
            ends = np.array([prices[0], *kinks, prices[-1]])
            answers = evaluated(Program(tests), (ends[1:] + ends[:-1]) / 2)
            cases = self._cases[tests] = defaultdict(set)
            for k in range(len(kinks) + 1):
                piece = (*EVERYWHERE, *kinks)[k : k + 2]
                cases[tuple(ONE if answer[k] else ZERO for answer in answers)] ^= set(piece)
        return self._cases[tests]

    def _number(self, value: Expression) -> float:
        """Sums that differ only by the order of their terms are one. They are within `ops.TIE`."""
        if value.value is None:
            raise _GiveUpError
        return self._rounded.setdefault(f"{value.value:.12e}", value.value)
