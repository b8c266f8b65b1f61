"""One Brownian motion, followed on several sets of times and under several bumps of the model.

They share the motion, so the differences between their payments have little noise.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lvq_resources.classical.reference import Observer, Reference, Walk
from lvq_resources.classical.stepper import Stepper, loadings, stepper_of
from lvq_resources.classical.thinned import Thinned, ThinnedWalk
from lvq_resources.classical.timeline import nearest, timeline_of
from lvq_resources.contract.interpreter import Values
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.spec.curve import Array

_BATCH, _FEWEST_IN_A_BATCH, _MOST_STATE = 2**13, 2**10, 2**23
"""In numbers. A batch's arrays should stay in the processor's cache."""


class Outcome(NamedTuple):
    """The discounted payments, as (scenario, path), and the first scenario's last e^x."""

    paid: Array
    growth: Array


class Work(NamedTuple):
    """Nanoseconds on a usual core, from a model of the loop. Nothing is timed."""

    a_path: float
    a_batch: float
    set_up: float


class Rival(Protocol):
    """Another way to the payments, such as a circuit, to be followed on the same paths.

    Attributes:
        times: Those at which it reads the motion, from 0.
        factors: How many independent motions it reads. Any past the reference's are its own.
        nanoseconds: Its work on one path. `calls` is that in calls to numpy, for a batch.
    """

    times: Array
    factors: int
    nanoseconds: float
    calls: int

    def paid(self, moves: NDArray[np.float32]) -> Array:
        """Given the independent motions' moves between its times, as (step, factor, path)."""


def holdings(problem: Problem) -> Array:
    """About how much the contract's underlying moves with each log-price, up to a factor."""
    payoff, spots = problem.payoff, np.array([asset.spot for asset in problem.assets])
    if not isinstance(payoff, Payoff):
        return np.ones(problem.d)
    return np.array(payoff.weights) * (1.0 if payoff.on == "geometric" else spots)


def loadings_of(problem: Problem) -> Array:
    """From independent motions, the first of which matters most, to the assets' and variances'."""
    exposure, maturity = holdings(problem), problem.maturity
    for k, asset in enumerate(problem.assets):
        variance = asset.variance.average(maturity) if asset.variance else 1.0
        exposure[k] *= float(asset.volatility.clamped(asset.spot, maturity / 2)) * variance**0.5
    return loadings(problem, exposure)


@cache
def _keep_freed_memory() -> None:
    """After one large block is freed, glibc stops handing small ones back to the system.

    Otherwise a third of the loop's time goes to faulting the same pages in again.
    """
    np.empty(2**22 - 2**12)


def _with_times(times: Array, more: Array) -> Array:
    is_new = abs(times[nearest(times, more)] - more) > 1e-13 * times[-1]
    return np.sort(np.r_[times, more[is_new]])


class Paths:
    """Problems that differ only in their spots and volatilities, on each of these sets of times.

    A set that holds every date is followed by the plain reference, unless `stepper` gives another
    step than its own.

    Args:
        loadings: From the independent motions to the factors'. By default, those of `loadings_of`.

    Attributes:
        times: Those of every set and of the rival.
        factors: The number of independent motions.
        batch: How many paths to follow at once.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        times: Sequence[Array],
        *,
        loadings: Array | None = None,
        rival: Rival | None = None,
        stepper: Callable[[Problem, Array], Stepper] | None = None,
    ) -> None:
        self._problems, self._timeline, self._rival = problems, timeline_of(problems[0]), rival
        self.loadings = loadings_of(problems[0]) if loadings is None else loadings
        self._mixes = not np.allclose(self.loadings, np.eye(len(self.loadings)), 0, 1e-12)
        self.factors = max(len(self.loadings), rival.factors if rival else 0)
        every = [*times, *([rival.times] if rival else [])]
        self.times = reduce(_with_times, every)
        self.steps = len(self.times) - 1
        self._ends = [set(nearest(self.times, edges).tolist()) for edges in every]
        alike: dict[object, list[int]] = {}
        for number, one in enumerate(problems):
            key = tuple(
                (a.volatility, a.volatility.depends_on_price and a.spot) for a in one.assets
            )
            alike.setdefault(key, []).append(number)
        self._groups = list(alike.values())
        self._order = np.argsort(np.concatenate(self._groups))

        def scheme(group: list[Problem], edges: Array) -> Reference | Thinned:
            if stepper is None and self._timeline.has_every_date(edges):
                return Reference(group, edges)
            step = stepper(group[0], edges) if stepper else stepper_of(group[0], edges.tobytes())
            return Thinned(group, edges, step)

        groups = [[problems[number] for number in numbers] for numbers in self._groups]
        self._sets = [[scheme(group, edges) for group in groups] for edges in times]
        held = len(problems[0].contract.state) * len(problems) * len(times) + 1
        held += len(rival.times) * rival.factors if rival else 0
        batch = min(max(_BATCH // self.factors**0.5, _FEWEST_IN_A_BATCH), _MOST_STATE // held)
        self.batch = 1 << max(int(batch), 16).bit_length() - 1

    def follow(
        self,
        moves: Iterable[Array],
        paths: int,
        rng: np.random.Generator,
        observers: Sequence[Observer] = (),
    ) -> list[Outcome]:
        """An outcome for each set of times, and then the rival's.

        Args:
            moves: Those of the independent motions over each step of `times`, as (factor, path).
            rng: Settles what happens between steps.
            observers: One for each problem, where there is one set of times and it has every date.
        """
        _keep_freed_memory()
        with np.errstate(all="ignore"):
            walks = [self._start(schemes, paths, observers) for schemes in self._sets]
            rival = self._rival
            shape = (len(rival.times) - 1, rival.factors, paths) if rival else (0, 0, 0)
            recorded, count = np.empty(shape, np.float32), 0
            for number, total, uniform in self._totals(moves, paths, rng):
                if number == len(walks):
                    recorded[count], count = total[: shape[1]], count + 1
                else:
                    for walk in walks[number]:
                        walk.advance(total, uniform)
            found = [self._outcome(group, paths) for group in walks]
            return [*found, Outcome(rival.paid(recorded)[None], np.empty(0))] if rival else found

    def _start(
        self, schemes: list[Reference | Thinned], paths: int, observers: Sequence[Observer]
    ) -> list[Walk | ThinnedWalk]:
        return [
            scheme.start(paths, [observers[number] for number in numbers])
            if observers and isinstance(scheme, Reference)
            else scheme.start(paths)
            for scheme, numbers in zip(schemes, self._groups, strict=True)
        ]

    def _totals(
        self, moves: Iterable[Array], paths: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, Array, Any]]:
        """In order of time: the number of a set, the moves over its next step, and a draw.

        The rival's number is the last, and its moves are not correlated.
        """
        pending: list[Array | None] = [None] * len(self._ends)
        for edge, independent in enumerate(moves, 1):
            uniform, own = cache(partial(rng.random, paths)), independent[: len(self.loadings)]
            correlated = self.loadings @ own if self._mixes else own
            for number, earlier in enumerate(pending):
                move = correlated if number < len(self._sets) else independent
                pending[number] = total = move if earlier is None else earlier + move
                if edge in self._ends[number]:
                    pending[number] = None
                    yield number, total, uniform

    def _outcome(self, walks: list[Walk | ThinnedWalk], paths: int) -> Outcome:
        paid: list[Values] = [amount for walk in walks for amount in walk.paid]
        rows = [np.broadcast_to(paid[number], paths, subok=True) for number in self._order]
        return Outcome(np.stack(rows), walks[0].growth())

    @property
    def work(self) -> Work:
        d, actions = self._problems[0].d, self._timeline.interpreter.on_dates
        variances, crossings = len(self.loadings) - d, self._timeline.crossings
        # Each pair counts nanoseconds a path, and calls to numpy.
        total = np.array([self.factors * (7 + 0.08 * self.factors), 14.0]) * self.steps
        total += [20 * min(self.factors, 8), 30]
        total += [self._rival.nanoseconds, self._rival.calls] if self._rival else 0
        cells = 0
        for schemes in self._sets:
            stops = self._timeline.stops(schemes[0].edges)
            operations, exponentials = 0, 0
            for stop in stops:
                due = [*stop.events, *stop.accruals, *stop.accruals]
                operations += sum(actions[number].operations + 3 for number in due)
                operations += sum(crossings[number].operations + 20 for number in stop.watches)
                exponentials += d * bool(due or stop.watches) + len(stop.watches)
            for scheme in schemes:
                stepper, cells = scheme.stepper, cells + scheme.stepper.cells
                step = np.array([d * stepper.nanoseconds + 40 * variances, 40 * variances])
                total += (step + np.array([0, stepper.calls])) * (len(stops) - 1)
                total += np.array([1.0, 1.0]) * operations * len(scheme.forwards)
                total += [(6 + len(scheme.forwards)) * exponentials, 4 * len(stops)]
        return Work(total[0], 1500 * total[1], 150.0 * cells)
