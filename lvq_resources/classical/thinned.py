"""Paths that pass over some of a contract's dates, as `Timeline.stops` says.

They are quicker than those of the plain reference, and are not to be trusted alone.
"""

from collections.abc import Callable, Sequence
from functools import partial

from lvq_resources.classical.reference import Market, forwards_of, growth_of
from lvq_resources.classical.stepper import Stepper
from lvq_resources.classical.timeline import timeline_of
from lvq_resources.contract.interpreter import Run, Values
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array


class Thinned:
    """Problems whose ln(price/forward) moves alike, on the steps of `stepper`."""

    def __init__(self, problems: Sequence[Problem], edges: Array, stepper: Stepper) -> None:
        self.edges, self.timeline, self.stepper = edges, timeline_of(problems[0]), stepper
        self.stops = self.timeline.stops(edges)
        self.forwards = [forwards_of(problem, edges) for problem in problems]
        self.middles = (edges[1:] + edges[:-1]) / 2
        self.discounts, self.middle_discounts = map(problems[0].discount_to, (edges, self.middles))

    def start(self, paths: int) -> "ThinnedWalk":
        return ThinnedWalk(self, paths)


class ThinnedWalk:
    """One batch of paths."""

    def __init__(self, steps: Thinned, paths: int) -> None:
        self._steps, self._stop, self._at = steps, 0, steps.stepper.start(paths)
        self._runs = [Run(steps.timeline.interpreter) for _ in steps.forwards]
        self._markets = self._look()
        for run, market in zip(self._runs, self._markets, strict=True):
            run.happen(steps.stops[0].events, market, 1.0)

    @property
    def paid(self) -> list[Values]:
        return [run.paid for run in self._runs]

    def _look(self) -> list[Market]:
        x, stop = self._at.x, self._stop
        self.growth, time = growth_of(x), self._steps.stops[stop].time
        return [Market(time, forwards[stop], x, self.growth) for forwards in self._steps.forwards]

    def advance(self, moves: Array, uniform: Callable[[], Array]) -> None:
        steps, step = self._steps, self._stop
        stop = steps.stops[step + 1]
        is_watched = bool(stop.watches)
        self._stop, self._at = step + 1, steps.stepper.advance(step, self._at, moves, is_watched)
        earlier, self._markets = self._markets, self._look()
        for run, *ends in zip(self._runs, earlier, self._markets, strict=True):
            for number, weights in stop.accruals.items():
                for market, weight in zip(ends, weights, strict=True):
                    run.accrue(market.once(number, partial(run.amounts, number)), weight)
            for number, gaps in stop.watches.items():
                crossing = steps.timeline.crossings[number]
                start, end = (market.once(number, crossing.look) for market in ends)
                clear = crossing.clear(start, end, self._at, gaps)
                when = steps.middles[step], steps.middle_discounts[step]
                if len(steps.timeline.crossings) == 1:
                    run.branch(number, clear, uniform(), *when)
                else:
                    run.trigger(number, uniform() >= clear, *when)
            run.happen(stop.events, ends[1], steps.discounts[step + 1])
