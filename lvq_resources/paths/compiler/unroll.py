"""A problem on a schedule: its steppers, and its contract unrolled over the dates."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.classical.timeline import nearest
from lvq_resources.contract import operations as ops
from lvq_resources.contract.contract import Accrual, AnyEvent, Watch
from lvq_resources.contract.expression import Expression, fold, leaves
from lvq_resources.model.problem import Problem
from lvq_resources.paths.compiler.graph import Graph, UnaryFunction
from lvq_resources.paths.compiler.nodes import Node, Operand
from lvq_resources.paths.program.program import needed_for
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.scheme import thinning
from lvq_resources.paths.scheme.noise import Noise, make_noise
from lvq_resources.paths.scheme.schedule import Schedule
from lvq_resources.paths.steppers.choice import stepper_for
from lvq_resources.paths.steppers.stepper import State, Stepper


class StateField(NamedTuple):
    """The key of a leaf: one field of a stepper's `State` on one edge."""

    stepper: int
    edge: int
    field: int


@dataclass(frozen=True, eq=False)
class Unrolled:
    """Attributes:
    steppers: One for each asset, and more where a Greek's bump changes how an asset moves.
    nodes: Those that a circuit computes, in order.
    stages: The edge and the name of each.
    result: The sum of the discounted payments.
    inner_nodes: How many more lie inside the functions that tables hold.
    """

    problem: Problem
    schedule: Schedule
    noise: Noise
    steppers: tuple[Stepper, ...]
    nodes: list[Node]
    stages: list[tuple[int, str]]
    result: Operand
    inner_nodes: int

    @property
    def size(self) -> int:
        """About how many operations one path takes."""
        stepping = len(self.noise.draws) + 3 * len(self.steppers) * self.schedule.steps
        return stepping + len(self.nodes) + self.inner_nodes // 8

    @property
    def thinning_order(self) -> float | None:
        """The power of the step that the bias of thinning goes as. None if there is no thinning."""
        events = (self.problem.contract.events[number] for number in self.schedule.thinned)
        # A volatility that changes within a step spoils the shift of a barrier a little.
        watch = 1.2 if any(stepper.order for stepper in self.steppers) else 1.4
        return min((watch if isinstance(event, Watch) else 2.0 for event in events), default=None)

    @property
    def order(self) -> float | None:
        """Likewise for the steppers and the thinning together."""
        orders = self.thinning_order, *(stepper.order for stepper in self.steppers)
        return min(filter(None, orders), default=None)

    @cached_property
    def _finished(self) -> dict[Node, list[Node]]:
        last = {x: node for node in self.nodes for x in node.inputs}
        found = defaultdict(list)
        for x, node in last.items():
            found[node].append(x)
        return found

    def values(self, normals: Array, states: list[list[State]] | None = None) -> dict[Node, Array]:
        """The nodes in floating point. Given `states` to fill with every edge's, all are kept."""
        normals = normals.astype(float)
        paths = zip(*(stepper.on_arrays(normals) for stepper in self.steppers), strict=True)
        found: dict[Node, Array] = {}
        edge, now = 0, ()
        for node in self.nodes:
            if node.kind != "leaf":
                found[node] = node.on_arrays(found)
                for x in self._finished.get(node, ()) if states is None else ():
                    del found[x]
                continue
            while edge < node.data.edge:
                edge, now = edge + 1, next(paths)
                if states is not None:
                    states.append(list(now))
            found[node] = now[node.data.stepper][node.data.field]
        return found

    def paid(self, normals: Array) -> Array:
        """The discounted payments on each path, in floating point."""
        if not isinstance(self.result, Node):
            return np.full(normals.shape[1], self.result)
        return self.values(normals)[self.result]


class _Scenario:
    """The contract's state along the paths of one problem."""

    def __init__(
        self, graph: Graph, problem: Problem, steppers: Sequence[tuple[int, Stepper]]
    ) -> None:
        self.graph, self.problem, self.steppers = graph, problem, steppers
        self.state: dict[str, Operand] = {name: float(x) for name, x in problem.contract.state}

    def _price(self, edge: int, time: float, moves: Sequence[float] | None, k: int) -> Operand:
        """Asset k's, moved by moves[k] times its volatility."""
        graph, asset, (number, stepper) = self.graph, self.problem.assets[k], self.steppers[k]
        if edge == 0:
            return float(asset.spot)
        log_forward = math.log(asset.spot) + self.problem.log_growth(k, 0.0, time)
        x: Operand = graph.leaf(StateField(number, edge, 0))
        if callable(log_return := stepper.log_return(edge)):
            x = graph.affine(graph.function(x, UnaryFunction("log", log_return)), 1.0, log_forward)
        else:
            x = graph.affine(x, 1.0, log_return + log_forward)
        if moves and moves[k]:
            # σ is that of the step just ended, at its middle.
            middle = (time + stepper.schedule.times[edge - 1]) / 2
            sigma: Operand = float(asset.volatility.clamped(asset.spot, middle))
            if asset.volatility.depends_on_price:
                at = UnaryFunction(
                    "sigma", lambda v: asset.volatility.clamped(np.exp(v), middle).clip(0, 3)
                )
                sigma = graph.function(x, at)
            if asset.variance:
                sigma = graph.product(sigma, graph.leaf(StateField(number, edge, 1)))
            x = graph.sum([(1.0, x), (moves[k], sigma)])
        return graph.exp(x)

    def evaluate(
        self,
        roots: Sequence[Expression],
        edge: int,
        time: float,
        moves: Sequence[float] | None = None,
    ) -> list[Operand]:
        readers: dict[str, Callable[[Any], Operand]] = {
            "constant": float,
            "time": lambda _: time,
            "state": self.state.__getitem__,
            "price": partial(self._price, edge, time, moves),
        }
        return fold(roots, lambda kind, detail: readers[kind](detail), self.graph.apply)

    def shifted(self, condition: Expression, edge: int, time: float, shift: float) -> Operand:
        """A condition, with each comparison moved so that it holds more often."""
        if condition.operation in (ops.AND, ops.OR, ops.NOT):
            shift *= -1 if condition.operation is ops.NOT else 1
            parts = (self.shifted(part, edge, time, shift) for part in condition.arguments)
            return self.graph.apply(condition.operation, *parts)
        moves = [shift * way for way in thinning.directions(self.problem, condition) or ()]
        return self.evaluate([condition], edge, time, moves)[0]

    def happen(self, event: AnyEvent, edge: int, time: float, amount: float | None) -> Operand:
        """Change the state and return the payment.

        For an event that is thinned, `amount` is the count of dates or the barrier's shift.
        """
        graph = self.graph
        if amount is not None and isinstance(event, Accrual):
            found = self.evaluate([x for _, x in event.amounts], edge, time)
            for (name, _), x in zip(event.amounts, found, strict=True):
                self.state[name] = graph.sum([(1.0, self.state[name]), (amount, x)])
            return 0.0
        if amount is not None and isinstance(event, Watch):
            holds, names = (
                self.shifted(event.condition, edge, time, amount),
                dict(event.then_updates),
            )
            otherwise = [0.0, *map(self.state.__getitem__, names)]
            then = self.evaluate([event.then_pay, *names.values()], edge, time)
            pay, *new = (graph.where(holds, *pair) for pair in zip(then, otherwise, strict=True))
        else:
            names = dict(event.updates)
            pay, *new = self.evaluate([event.pay, *names.values()], edge, time)
        self.state |= dict(zip(names, new, strict=True))
        return pay


def _reads(event: AnyEvent) -> set[str]:
    return leaves([event.pay, *(x for _, x in event.updates)], "state") | {
        n for n, _ in event.updates
    }


def _agenda(problem: Problem, schedule: Schedule) -> Iterator[tuple[int, AnyEvent, float | None]]:
    """Each event on each of its edges, in order, with the `amount` of `_Scenario.happen`."""
    edges, events, stride = (
        schedule.edges[:: schedule.stride],
        problem.contract.events,
        schedule.stride,
    )
    on_edge: dict[int, list[tuple[AnyEvent, float | None]]] = defaultdict(list)
    afterwards: dict[int, list[tuple[AnyEvent, float | None]]] = defaultdict(list)
    for number, event in enumerate(events):
        if number not in schedule.thinned:
            for edge in nearest(edges, event.times).tolist():
                on_edge[edge].append((event, None))
        elif isinstance(event, Watch):
            first, last = nearest(edges, thinning.span(event, problem.maturity)).tolist()
            if not event.times or event.times[0] == 0:
                on_edge[0].append((event, None))
            for edge in range(max(first, 1), last + 1):
                on_edge[edge].append((event, thinning.shift(event, edges, edge, edge == last)))
        else:
            up_to, after = thinning.interpolation_weights(event.times, edges)
            readers = [e for e in events if e is not event and _reads(e) & _reads(event)]
            is_read = {edge for other in readers for edge in nearest(edges, other.times)}
            for edge in np.flatnonzero(up_to + after > 1e-9).tolist():
                # Dates that follow an edge must not be seen by that edge's other events.
                is_split = edge in is_read and after[edge] > 1e-9
                on_edge[edge].append((event, float(up_to[edge] + after[edge] * (not is_split))))
                afterwards[edge] += [(event, float(after[edge]))] * bool(is_split)
    for edge in sorted(on_edge):
        for event, amount in on_edge[edge] + afterwards[edge]:
            yield edge * stride, event, amount


@lru_cache(maxsize=24)
def unroll(problem: Problem, schedule: Schedule, bump: float = 0.0) -> Unrolled:
    """For a Greek, the result is the difference over paths that are bumped by `bump`."""
    weighted = problem.greek.scenarios(problem, bump) if problem.greek else ((1.0, problem),)
    graph, noise = Graph(), make_noise(problem, schedule)
    steppers: dict[Any, tuple[int, Stepper]] = {}
    scenarios = []
    for weight, bumped in weighted:
        used = []
        for k, asset in enumerate(bumped.assets):
            key = k, asset if asset.volatility.depends_on_price else replace(asset, spot=1.0)
            if key not in steppers:
                steppers[key] = len(steppers), stepper_for(asset)(bumped, k, schedule, noise)
            used.append(steppers[key])
        scenarios.append((weight, _Scenario(graph, bumped, used)))
    result: Operand = 0.0
    for edge, event, amount in _agenda(problem, schedule):
        graph.begin(edge, event.name)
        time = schedule.times[edge]
        discount = problem.discount_to(time)
        paid = [
            (discount * w, scenario.happen(event, edge, time, amount)) for w, scenario in scenarios
        ]
        result = graph.sum([(1.0, result), *paid])
    nodes = needed_for(result, graph.nodes)
    found = tuple(stepper for _, stepper in steppers.values())
    return Unrolled(
        problem, schedule, noise, found, nodes, graph.stages, result, len(graph.nodes) - len(nodes)
    )
