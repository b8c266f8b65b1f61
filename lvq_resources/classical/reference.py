"""The plain sampler that defines the price.

Every date of the contract ends a step, and every event happens on every one of its dates. Nothing
is interpolated or shifted, and nothing comes from a circuit. A barrier that is watched all the time
has no dates, so it is met inside a step with the chance that a Brownian bridge has. The price is
the mean of `Walk.paid`, in the limit of short steps. `stepper.py` has the step.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lvq_resources.classical.stepper import FARTHEST, stepper_of
from lvq_resources.classical.timeline import nearest, timeline_of
from lvq_resources.contract.interpreter import Run, Values
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array

Observer = Callable[[int, "Market", Mapping[str, Values]], None]
"""Shown an event's number, the market and the contract's state, just before the event happens."""


class Market(dict[Any, Any]):
    """What a contract reads on one date. Prices are worked out only if they are read."""

    def __init__(self, time: float, forwards: Array, x: Array, growth: Callable[[], Array]) -> None:
        super().__init__(time=time)
        self._forwards, self._x, self._growth = forwards, x, growth

    def __missing__(self, kind: str) -> Array:
        is_price = kind == "price"
        found = self._forwards * self._growth() if is_price else np.log(self._forwards) + self._x
        self[kind] = found
        return found

    def once(self, event: int, read: Callable[["Market"], Any]) -> Any:
        if event not in self:
            self[event] = read(self)
        return self[event]


def growth_of(x: Array) -> Callable[[], Array]:
    """e^x, worked out on first use."""
    found: list[Array] = []

    def growth() -> Array:
        if not found:
            found.append(np.exp(x.clip(-FARTHEST, 3 * FARTHEST)))
        return found[0]

    return growth


def forwards_of(problem: Problem, edges: Array) -> Array:
    """As (time, asset, 1)."""
    growth = np.exp([problem.log_growth(k, 0.0, edges) for k in range(problem.d)]).T
    return (growth * [asset.spot for asset in problem.assets])[:, :, None]


class Reference:
    """Problems whose ln(price/forward) moves alike, on steps whose `edges` hold every date.

    Attributes:
        due: For each edge, the numbers of the events that happen on it, in order.
        continuous: The numbers of those that are watched all the time.
    """

    def __init__(self, problems: Sequence[Problem], edges: Array) -> None:
        first, events = problems[0], problems[0].contract.events
        self.edges, self.timeline = edges, timeline_of(first)
        assert self.timeline.has_every_date(edges)
        self.stepper = stepper_of(first, edges.tobytes())
        self.forwards = [forwards_of(problem, edges) for problem in problems]
        self.middles = (edges[1:] + edges[:-1]) / 2
        self.discounts, self.middle_discounts = map(first.discount_to, (edges, self.middles))
        self.continuous = [number for number, event in enumerate(events) if not event.times]
        self.due: list[list[int]] = [[] for _ in edges]
        for number, event in enumerate(events):
            for edge in nearest(edges, event.times or (0.0,)).tolist():
                self.due[edge].append(number)

    def start(self, paths: int, observers: Sequence[Observer] = ()) -> "Walk":
        return Walk(self, paths, observers)


class Walk:
    """One batch of paths, with a run of the contract for each problem, and any observer of it."""

    def __init__(self, reference: Reference, paths: int, observers: Sequence[Observer]) -> None:
        self._reference, self._observers = reference, observers
        self._edge, self._at = 0, reference.stepper.start(paths)
        self._runs = [Run(reference.timeline.interpreter) for _ in reference.forwards]
        self._markets = self._look()
        self._happen()

    @property
    def paid(self) -> list[Values]:
        """The sum of the discounted payments so far, for each problem."""
        return [run.paid for run in self._runs]

    def advance(self, moves: Array, uniform: Callable[[], Array]) -> None:
        """Take a step with these moves of the Brownian motions, and then run its last date."""
        reference, step = self._reference, self._edge
        self._at = reference.stepper.advance(step, self._at, moves, bool(reference.continuous))
        self._edge += 1
        earlier, self._markets = self._markets, self._look()
        for number in reference.continuous:
            self._watch(number, step, earlier, uniform)
        self._happen()

    def _look(self) -> list[Market]:
        time, x = float(self._reference.edges[self._edge]), self._at.x
        self.growth = growth_of(x)
        return [Market(time, row[self._edge], x, self.growth) for row in self._reference.forwards]

    def _happen(self) -> None:
        reference = self._reference
        for k, (run, market) in enumerate(zip(self._runs, self._markets, strict=True)):
            for number in reference.due[self._edge]:
                if self._observers:
                    self._observers[k](number, market, run.state)
                run.happen([number], market, reference.discounts[self._edge])

    def _watch(
        self, number: int, step: int, earlier: list[Market], uniform: Callable[[], Array]
    ) -> None:
        """A lone barrier weighs both outcomes by their chances, for less noise than a draw."""
        reference = self._reference
        crossing = reference.timeline.crossings[number]
        when = reference.middles[step], reference.middle_discounts[step]
        for run, *ends in zip(self._runs, earlier, self._markets, strict=True):
            start, end = (market.once(number, crossing.look) for market in ends)
            clear = crossing.clear(start, end, self._at, gaps=0)
            if len(reference.continuous) == 1 and not self._observers:
                run.branch(number, clear, uniform(), *when)
            else:
                run.trigger(number, uniform() >= clear, *when)
