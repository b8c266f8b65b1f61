"""The times at which sampled paths stop, and what a contract does at and between them.

A `Watch` or an `Accrual` with many dates need not have a step for each. Between two steps the first
is set off with the chance that a Brownian bridge has, and the second is interpolated.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from lvq_resources.classical.crossing import Crossing, margins
from lvq_resources.contract import operations as ops
from lvq_resources.contract.contract import Accrual, AnyEvent, Watch
from lvq_resources.contract.expression import in_order
from lvq_resources.contract.interpreter import Interpreter
from lvq_resources.model.contract import SAME_DATE
from lvq_resources.model.problem import Problem
from lvq_resources.model.quadrature import sharp_times, spike_times
from lvq_resources.spec.curve import Array

_SMOOTH = (None, ops.ADD, ops.MULTIPLY, ops.DIVIDE, ops.POWER, ops.EXP, ops.LOG, ops.SQRT)
_MANY_DATES = 64
_FEWEST_GAPS = 3.5
"""With fewer dates than this to a step, on average, every date gets a step."""
_APART = 1e-7
"""A sharp time that is nearer to a date than this share of the maturity needs no step."""
_EVEN = 1e-4
"""Dates are evenly spaced if their gaps differ by less than this share."""


@dataclass
class Stop:
    """What the contract does in the step that ends at `time`, and then on that date.

    Attributes:
        events: The numbers of those that are due, in order.
        accruals: For each with dates inside the step, the weights of the step's two ends.
        watches: For each that can be set off inside the step, the gaps that its dates cut the step
            into. That is 0 for one that is watched all the time.
    """

    time: float
    events: list[int] = field(default_factory=list)
    accruals: dict[int, tuple[float, float]] = field(default_factory=dict)
    watches: dict[int, int] = field(default_factory=dict)


class Timeline:
    """The dates of one problem's contract, and ever finer steps through them.

    Attributes:
        dates: Today and every date of the contract.
        coarsest: The fewest times that the plain reference can stop on: the dates, and where a step
            is not exact, the times at which σ changes sharply.
        spikes: The few of those around which σ is far from smooth.
        is_exact: Whether a step from one date to the next has no bias, however long it is.
        crossings: By the event's number, each `Watch` that may be followed between steps.
    """

    def __init__(self, problem: Problem) -> None:
        self.interpreter, self._events = Interpreter(problem.contract), problem.contract.events
        self._maturity, self._correlation = problem.maturity, np.array(problem.correlation, float)
        self.crossings: dict[int, Crossing] = {}
        self._accruals: set[int] = set()
        self._watched = np.empty(0)
        for number, event in enumerate(self._events):
            is_timeless = "time" not in self.interpreter.on_dates[number].reads
            if isinstance(event, Watch):
                self._follow(number, event)
            elif len(event.times) >= _MANY_DATES and is_timeless and is_smooth_sum(event):
                self._accruals.add(number)
        self.dates = self._merged([t for times in {e.times for e in self._events} for t in times])
        self.is_continuous = any(isinstance(e, Watch) and not e.times for e in self._events)
        is_shared = len({asset.volatility for asset in problem.assets}) == 1
        is_lognormal = not (problem.depends_on_price or problem.has_variance)
        is_steady = is_shared or not problem.depends_on_time
        self.is_exact = is_lognormal and is_steady and not self.is_continuous
        self._sharp = [t for a in set(problem.assets) for t in sharp_times(a, problem.maturity)]
        self.spikes = [t for a in set(problem.assets) for t in spike_times(a, problem.maturity)]
        self.coarsest = self.dates if self.is_exact else self._with_sharp_times(self.dates)

    def _follow(self, number: int, watch: Watch) -> None:
        parts = margins(watch.condition)
        if parts is None or 0 < len(watch.times) < _MANY_DATES:
            return
        crossing = Crossing(parts, self._correlation)
        if watch.times:
            times, gaps = np.array(watch.times), np.diff(watch.times)
            is_shared = not len(self._watched) or np.array_equal(times, self._watched)
            if np.ptp(gaps) > _EVEN * gaps.max() or crossing.reads_time or not is_shared:
                return
            self._watched = times
        self.crossings[number] = crossing

    def _merged(self, times: list[float] | Array) -> Array:
        """With today and maturity, ascending, and once each."""
        found = np.unique(np.r_[0.0, times, self._maturity])
        return np.r_[found[:-1][np.diff(found) > SAME_DATE * self._maturity], self._maturity]

    def _with_sharp_times(self, edges: Array) -> Array:
        is_new = abs(edges[nearest(edges, self._sharp)] - self._sharp) > _APART * self._maturity
        return self._merged(np.r_[edges, np.array(self._sharp)[is_new]])

    @cached_property
    def _required(self) -> Array:
        """The dates that always end a step."""
        spans = set()
        for number, event in enumerate(self._events):
            is_thinned = number in self.crossings or number in self._accruals
            spans.add(event.times[:1] + event.times[-1:] if is_thinned else event.times)
        found, watched = self._merged([t for times in spans for t in times]), self._watched
        if not len(watched):
            return found
        # A step that passes over watched dates must start and end on one.
        slack = SAME_DATE * self._maturity
        places = np.r_[watched.searchsorted(found - slack), watched.searchsorted(found + slack) - 1]
        return self._merged(np.r_[found, watched[places.clip(0, len(watched) - 1)]])

    def has_every_date(self, edges: Array) -> bool:
        gaps = abs(edges[nearest(edges, self.dates)] - self.dates)
        return bool(gaps.max() <= 2 * SAME_DATE * self._maturity)

    def thinned(self, steps: int) -> Array | None:
        """At least about so many steps that pass over dates, or None if that saves too little."""
        edges = self._on_watched_dates(self._required, refined(self._required, steps))
        return edges if _FEWEST_GAPS * (len(edges) - 2) <= len(self.dates) - 1 else None

    def _on_watched_dates(self, kept: Array, edges: Array) -> Array:
        if len(watched := self._watched):
            is_moved = (edges > watched[0]) & (edges < watched[-1])
            edges = np.where(is_moved, watched[nearest(watched, edges)], edges)
        return self._merged(np.r_[kept, edges])

    def refinements(self, steps: int, may_thin: bool = True) -> Iterator[Array]:
        """Nested sets of times, from at least so many steps, each with about twice the last's.

        They pass over dates at first, where that saves work, and then they hold every date.
        """
        edges = self.thinned(steps) if may_thin else None
        if edges is None or self.has_every_date(edges):
            edges = refined(self.coarsest, steps)
        while True:
            yield edges
            lengths = np.diff(edges)
            # A short step counts for little, unless it may hold a spike of σ.
            middles = (edges[1:] - lengths / 2)[lengths > lengths.mean() / 4 * (not self.spikes)]
            if self.has_every_date(edges):
                edges = np.sort(np.r_[edges, middles])
                continue
            finer = self._on_watched_dates(edges, middles)
            if not len(edges) < len(finer) <= (len(self.dates) - 1) / _FEWEST_GAPS + 2:
                finer = self._merged(np.r_[edges, self.coarsest])
            edges = finer

    def stops(self, edges: Array) -> list[Stop]:
        """One for each of these times, which must come from `refinements` or hold every date."""
        found = [Stop(time) for time in edges.tolist()]
        for number, event in enumerate(self._events):
            if not event.times:
                if isinstance(event, Watch):
                    self._watch_always(number, found)
                continue
            times = np.array(event.times)
            places = nearest(edges, times)
            is_due = abs(edges[places] - times) <= 2 * SAME_DATE * self._maturity
            for place in places[is_due].tolist():
                found[place].events.append(number)
            if is_due.all():
                continue
            ends = np.searchsorted(edges, inner := times[~is_due])
            shares = (inner - edges[ends - 1]) / (edges[ends] - edges[ends - 1])
            counts, later = np.bincount(ends).tolist(), np.bincount(ends, shares).tolist()
            for end in np.unique(ends).tolist():
                if number in self.crossings:
                    found[end].watches[number] = counts[end] + 1
                else:
                    found[end].accruals[number] = counts[end] - later[end], later[end]
        return found

    def _watch_always(self, number: int, stops: list[Stop]) -> None:
        for stop in stops:
            if stop.time and number in self.crossings:
                stop.watches[number] = 0
            else:
                stop.events.append(number)


timeline_of = lru_cache(maxsize=16)(Timeline)


def is_smooth_sum(event: AnyEvent) -> bool:
    """Whether it only accrues amounts with no kink or jump, which can be interpolated."""
    return isinstance(event, Accrual) and all(
        node.operation in _SMOOTH for node in in_order(amount for _, amount in event.amounts)
    )


def contract_dates(problem: Problem) -> Array:
    """Today, maturity, and every date between them that the contract looks at."""
    return timeline_of(problem).dates


def nearest(edges: Array, times: Array | Sequence[float]) -> np.ndarray:
    """The number of the edge at, or closest to, each of these times."""
    return np.searchsorted((edges[1:] + edges[:-1]) / 2, times)


def refined(dates: Array, steps: int) -> Array:
    """`dates`, with each gap cut into equal steps so that there are at least so many in all."""
    counts = [max(math.ceil(steps * gap / dates[-1] - 1e-6), 1) for gap in np.diff(dates).tolist()]
    return np.interp(np.arange(sum(counts) + 1), np.cumsum([0, *counts]), dates)
