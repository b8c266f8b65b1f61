"""The ends of the time steps, and which events are taken on them in place of their own dates."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from lvq_resources.classical.timeline import nearest, timeline_of
from lvq_resources.model.contract import SAME_DATE
from lvq_resources.model.problem import Asset, Problem
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.scheme.crowding import crowded_clock
from lvq_resources.paths.scheme.thinning import can_thin, span

_THINNER = 1.4
"""An event is thinned only if it has so many dates for each step."""
_WARP = 1.75
"""The edges go as this power where σ is steepest at the start, as a fit to the market is."""
_STEEPER = 0.1
_GRADING = 1.12
"""Otherwise steps between two dates are a little unequal, so that few paths end at one value."""


@dataclass(frozen=True)
class Schedule:
    """Time steps from today, whose ends are called edges.

    Attributes:
        times: Of the edges, the first of which is 0.
        thinned: The numbers of the events that are taken on every edge of their span.
        read: The numbers of the edges on which anything happens.
        stride: Thinned events are taken only on every so many edges.
    """

    times: tuple[float, ...]
    thinned: frozenset[int]
    read: frozenset[int]
    stride: int = 1

    @cached_property
    def edges(self) -> Array:
        return np.array(self.times)

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    def refined(self, parts: int, stride: int) -> "Schedule":
        """With each step cut into equal parts."""
        places = np.arange(self.steps * parts + 1) / parts
        times = np.interp(places, np.arange(self.steps + 1), self.edges)
        read = range(len(times)) if self.thinned else (parts * edge for edge in self.read)
        return Schedule(tuple(times.tolist()), self.thinned, frozenset(read), stride)


def _is_steeper_at_first(asset: Asset, maturity: float) -> bool:
    """Whether σ's shape around the spot changes much between the start and the middle."""
    volatility = asset.volatility
    if not (volatility.depends_on_price and volatility.depends_on_time):
        return False
    deviation = float(volatility.clamped(asset.spot, maturity / 2)) * maturity**0.5
    prices = asset.spot * np.exp(deviation * np.linspace(-0.5, 0.5, 9))
    early, later = (volatility.clamped(prices, maturity * share) + 1e-9 for share in (0.03, 0.5))
    return bool(np.ptp(np.log(early / later)) > _STEEPER)


@lru_cache(maxsize=512)
def make_schedule(problem: Problem, steps: int, first_steps: int = 1) -> Schedule:
    """At least `steps` steps, of which at least `first_steps` come before the first date."""
    events, maturity = problem.contract.events, problem.maturity
    thinned, dates = set(), [0.0]
    for number, event in enumerate(events):
        is_many = len(event.times) > 1 and len(event.times) * maturity >= _THINNER * steps * (
            event.times[-1] - event.times[0]
        )
        if (is_many or not event.times) and can_thin(problem, event):
            thinned.add(number)
        dates += span(event, maturity) if number in thinned else event.times
    last, timeline = max(dates) or maturity, timeline_of(problem)
    # Only a step that is exact can hold a spike of σ.
    sharp = timeline.spikes if thinned or not timeline.is_exact else ()
    required = np.unique([*dates, last, *(t for t in sharp if t < last)])
    required = required[np.r_[True, np.diff(required) > SAME_DATE * maturity]]
    is_warped = any(_is_steeper_at_first(asset, maturity) for asset in set(problem.assets))
    warp = _WARP if is_warped and len(required) <= steps / 2 + 1 else 1.0
    grading = 1.0 if is_warped or thinned or problem.has_variance else _GRADING
    clock = crowded_clock(problem)
    places = np.interp(required, *clock) if clock else required ** (1 / warp)
    counts = np.ceil(steps * np.diff(places) / places[-1] - 0.25).clip(1).astype(int)
    counts[0] = max(counts[0], first_steps)
    times = [0.0]
    for (start, end), count, date in zip(pairwise(places), counts, required[1:], strict=True):
        inner = start + (end - start) * (np.arange(1, count) / count) ** grading
        times += [*(np.interp(inner, *clock[::-1]) if clock else inner**warp).tolist(), float(date)]
    edges, read = np.array(times), set()
    for number, event in enumerate(events):
        if number in thinned:
            first, last = nearest(edges, span(event, maturity)).tolist()
            read |= set(range(first, last + 1))
        else:
            read |= set(nearest(edges, event.times).tolist())
    return Schedule(tuple(times), frozenset(thinned), frozenset(read))
