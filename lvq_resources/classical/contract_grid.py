"""Any contract on one asset with little state: backward induction, with a column for each state.

Every date is a step. On it, the payment and the indicator of each next state are smoothed by a
sixth-order kernel, so the error is of second order wherever a jump falls between the nodes.
"""

import math
from functools import lru_cache, partial
from itertools import accumulate, pairwise, takewhile

import numpy as np

from lvq_resources.classical.breakpoints import Breakpoints, evaluated
from lvq_resources.classical.clock import Clock, divided
from lvq_resources.classical.diffusion import Diffusion, log_range
from lvq_resources.classical.mesh import Array, extrapolate, interpolated
from lvq_resources.classical.result import Goal, Price, Scenarios
from lvq_resources.classical.smoothing import smoothed
from lvq_resources.classical.states import EVERYWHERE, Chain, Region, State, chain_of, today
from lvq_resources.contract import operations as ops
from lvq_resources.contract.expression import ZERO, Expression, in_order
from lvq_resources.contract.interpreter import Program
from lvq_resources.model.problem import Problem
from lvq_resources.model.volatility import Volatility

_DEVIATIONS = 12.0
_TAIL = math.exp(-(_DEVIATIONS**2) / 2)
"""Chernoff's bound on the chance of passing an edge: 5e-32, so even a payment of 1e20 is safe."""
_EVEN_DEVIATIONS = 4.0
"""Nodes are nearly even in log-price within so many of the spot, and sparser beyond."""
_TRIED_PRICES = 2048
"""Where the search for breakpoints starts. They are about a hundredth of a deviation apart."""
_NODES_PER_DEVIATION, _NODES_PER_GAP = 6.0, 1.4
"""On the coarsest grid, in the deviation up to maturity and in the least between two jumps. The
values are then smooth over a cell when the next jump meets them, as the kernel needs."""
_STEPS = 12
"""On the coarsest grid, the steps of a period that has all the variance up to its end."""
_FEWEST_LEVELS, _MOST_LEVELS = 3, 8
_MARGIN = 2.0
"""The errors of the steps and of the nodes can cancel on one grid and not on the next."""
_ROUNDING = 1e-12
"""As a share of a value, after some thousands of steps."""
_WALK_SHARE = 1 / 2
"""Of the work, what finding the states may take. It is lost if the grids then do not fit."""
_CURVED = (ops.DIVIDE, ops.POWER, ops.EXP, ops.LOG, ops.SQRT)
_GRADED = np.outer([-1, 1], 0.5 ** np.arange(32)).ravel()
"""Cuts around a breakpoint of a curved payment, in cells, for a peak or a root of any width."""
_KEPT_WEIGHTS = 512
"""Smoothed payments and regions that a solve keeps. Those that read the time never come again."""
_SECONDS_A_STEP, _SECONDS_A_VALUE = 1e-5, 2.9e-8
"""The work on a usual core of one step, and of each node of each column in it."""
_SECONDS_TO_FACTOR, _SECONDS_TO_READ = 1.8e-8, 1.5e-8
"""For each node of a step that has its own σ, and each time that σ(s, t) is read there."""
_SECONDS_A_MOVE, _SECONDS_TO_SMOOTH, _SECONDS_A_CUT = 4e-6, 2.5e-4, 1.5e-6
"""For each term of a column on a date, for each array of weights, and each cut in its integrals."""


def price_contract(
    problem: Problem, scenarios: Scenarios, goal: Goal, seconds: float
) -> Price | None:
    """A sum of bumped prices, all on the grids of `problem`.

    None if the contract has too much state, or is watched all the time, or would take too long.
    """
    if not all(event.times for event in problem.contract.events):
        return None
    assets = [one.assets[0] for _, one in scenarios]
    todays = [today(problem.contract, asset.spot) for asset in assets]
    if (grid := _grid(problem, tuple(sorted({left for _, left in todays})), seconds)) is None:
        return None
    solves = len({asset.volatility for asset in assets})
    work = accumulate(solves * grid.seconds(2**level) for level in range(_MOST_LEVELS))
    levels = len(list(takewhile(lambda total: total <= seconds - grid.chain.seconds, work)))
    if levels < _FEWEST_LEVELS:
        return None

    def terms(refinement: int) -> list[float]:
        return [
            weight * (paid + grid.value(asset.volatility, refinement, asset.spot, left))
            for (weight, _), asset, (paid, left) in zip(scenarios, assets, todays, strict=True)
        ]

    share = Goal(goal.absolute / _MARGIN, goal.relative / _MARGIN)
    with np.errstate(over="ignore", invalid="ignore"):
        if not math.isfinite(rounding := _ROUNDING * sum(map(abs, terms(1)))):
            return None
    found = extrapolate(lambda k: sum(terms(k)), share, levels, "finite differences", -math.inf)
    tail = _TAIL * grid.paid_at_edges() * sum(abs(weight) for weight, _ in scenarios)
    return Price(found.price, _MARGIN * found.error + rounding + tail, found.method)


class _Coordinate:
    """ξ, with ln(s/spot) = width·sinh(ξ/width), from `low` to `high`."""

    def __init__(self, clock: Clock) -> None:
        problem = clock.problem
        low, high, self.deviation = log_range(clock, _DEVIATIONS)
        least, most = problem.drift_curve(0).integral_range(problem.maturity)
        self._spot = problem.assets[0].spot
        self._width = _EVEN_DEVIATIONS * self.deviation + most - least
        self.low, self.high = self.position(self._spot * np.exp([low, high])).tolist()

    def position(self, prices: Array) -> Array:
        return self._width * np.arcsinh(np.log(prices / self._spot) / self._width)

    def prices(self, positions: Array) -> Array:
        return self._spot * np.exp(self._width * np.sinh(positions / self._width))


class _Nodes:
    """Even in ξ, with the spot midway between two, so that its small bumps read one polynomial."""

    def __init__(self, coordinate: _Coordinate, spacing: float) -> None:
        self._coordinate, self._spacing = coordinate, spacing
        # Four on each side are what `interpolated` needs, and a bump needs a few more.
        self._first = min(math.floor(coordinate.low / spacing), -8) - 0.5
        self.size = max(math.ceil(coordinate.high / spacing), 8) + math.ceil(1 - self._first)

    def prices(self, numbers: Array) -> Array:
        return self._coordinate.prices((self._first + numbers) * self._spacing)

    def numbers(self, prices: tuple[float, ...]) -> Array:
        return self._coordinate.position(np.array(prices)) / self._spacing - self._first

    def indicator(self, region: Region) -> Array:
        ends = self.numbers(tuple(end for end in region if end))
        inside = (np.arange(len(ends) + 1, dtype=np.float64) + (len(ends) < len(region))) % 2
        return smoothed(lambda at: inside[np.searchsorted(ends, at)], ends, self.size, 6)

    def payment(self, kinks: dict[Expression, tuple[float, ...]], pay: Expression) -> Array:
        program, cuts = Program([pay]), self.numbers(kinks[pay])
        if len(cuts) and _is_curved(pay):
            cuts = np.r_[cuts, (cuts[:, None] + _GRADED).ravel(), 0 : self.size]
        return smoothed(lambda at: evaluated(program, self.prices(at))[0], cuts, self.size, 6)


def _is_curved(pay: Expression) -> bool:
    return any(node.operation in _CURVED for node in in_order([pay]))


@lru_cache(maxsize=16)
def _grid(problem: Problem, starts: tuple[State, ...], seconds: float) -> "_Grid | None":
    clock = Clock.of(problem)
    coordinate = _Coordinate(clock)
    tried = coordinate.prices(np.linspace(coordinate.low, coordinate.high, _TRIED_PRICES))
    chain = chain_of(problem.contract, starts, Breakpoints(tried), _WALK_SHARE * seconds)
    return _Grid(clock, coordinate, chain) if chain and chain.times else None


class _Grid:
    """The nodes and the steps of every level, and the values that were solved on them."""

    def __init__(self, clock: Clock, coordinate: _Coordinate, chain: Chain) -> None:
        self._clock, self._coordinate, self.chain = clock, coordinate, chain
        self._solved: dict[tuple[Volatility, int], Array] = {}
        drift, last = clock.problem.drift_curve(0), chain.times[-1]
        self._rows = dict(zip(chain.times, chain.rows, strict=True))
        self._ends = clock.ends(chain.times)
        self._drifts = [drift.mean(start, end) for start, end in pairwise(self._ends)]

        # A jump is seen from today through all the variance before it, and so is a step's error.
        variances, lengths = clock.variances(self._ends), np.diff(self._ends)
        elapsed, moved = np.cumsum(variances), np.abs(self._drifts) * lengths
        shares = np.max([variances / elapsed, moved / np.sqrt(elapsed), lengths / last], axis=0)
        # One step after a jump is too few for its error to be of second order.
        fewest = 1 + np.isin(self._ends[1:], chain.times)
        self._counts = np.maximum(np.ceil(_STEPS * shares), fewest).astype(int)

        gaps = np.diff(np.r_[0.0, elapsed[[self._has_jump(t) for t in self._ends[1:]]]])
        self._spacing = min(
            math.sqrt(elapsed[-1]) / _NODES_PER_DEVIATION,
            math.sqrt(gaps.min(initial=math.inf)) / _NODES_PER_GAP,
            # Central differences ring where the drift crosses a cell faster than σ does.
            elapsed[-1] / (moved.sum() + elapsed[-1] / 2) / 2,
        )

    def _has_jump(self, t: float) -> bool:
        return any(
            self.chain.kinks[pay] or any(region != EVERYWHERE for region, _ in moves)
            for pay, moves in self._rows.get(t, ())
        )

    def seconds(self, refinement: int) -> float:
        """The work of one solve."""
        chain, volatility = self.chain, self._clock.problem.assets[0].volatility
        size, steps = self._nodes(refinement).size, self._counts * refinement
        columns = np.array(list(map(len, chain.rows)))[np.searchsorted(chain.times, self._ends[1:])]
        a_step, reads = _SECONDS_A_STEP, 3 if self._clock.inner_cuts else 1
        if volatility.depends_on_time:
            a_node = _SECONDS_TO_FACTOR + _SECONDS_TO_READ * reads * volatility.depends_on_price
            a_step = 2 * a_step + a_node * size
        regions = [region for rows in chain.rows for row in rows for region, _ in row.moves]
        terms = len(regions) + sum(map(len, chain.rows))
        curved = sum(_is_curved(pay) for pay, kinks in chain.kinks.items() if kinks)
        return (
            float(steps @ (a_step + _SECONDS_A_VALUE * size * columns))
            + terms * (_SECONDS_A_MOVE + _SECONDS_A_VALUE * size / 16)
            + (len(set(regions)) + len(chain.kinks))
            * (_SECONDS_TO_SMOOTH + _SECONDS_A_VALUE * size)
            + curved * size * _SECONDS_A_CUT
        )

    def paid_at_edges(self) -> float:
        """A bound on what a path that is on an edge of the grid is paid."""
        edges = self._coordinate.prices(np.array([self._coordinate.low, self._coordinate.high]))
        pays = evaluated(Program(self.chain.kinks), edges)
        return float(np.abs(pays).max()) * len(self.chain.times)

    def value(self, volatility: Volatility, refinement: int, spot: float, left: State) -> float:
        """Of the payments after today."""
        if left not in self.chain.firsts:
            return 0.0
        nodes = self._nodes(refinement)
        if (key := (volatility, refinement)) not in self._solved:
            self._solved[key] = self._backwards(volatility, nodes, refinement)
        return interpolated(self._solved[key][self.chain.firsts[left]], nodes.numbers((spot,))[0])

    def _nodes(self, refinement: int) -> _Nodes:
        return _Nodes(self._coordinate, self._spacing / refinement)

    def _backwards(self, volatility: Volatility, nodes: _Nodes, refinement: int) -> Array:
        """Today's value at each node, for each row of the first date."""
        prices, counts = nodes.prices(np.arange(float(nodes.size))), self._counts * refinement
        indicator = lru_cache(_KEPT_WEIGHTS)(nodes.indicator)
        payment = lru_cache(_KEPT_WEIGHTS)(partial(nodes.payment, self.chain.kinks))
        variances = self._clock.mean_squares(volatility, prices, divided(self._ends, counts))
        diffusion, values = Diffusion(prices), np.zeros((0, nodes.size))
        periods = zip(pairwise(self._ends), counts.tolist(), self._drifts, strict=True)
        for (start, end), count, drift in reversed(list(periods)):
            if (rows := self._rows.get(end)) is not None:
                later, values = values, np.zeros((len(rows), nodes.size))
                discount = self._clock.problem.discount_to(end)
                for column, (pay, moves) in zip(values, rows, strict=True):
                    if pay is not ZERO:
                        column += discount * payment(pay)
                    for region, row in moves:
                        column += indicator(region) * later[row]
            for _ in range(count):
                variance = next(variances)
                if len(values):
                    values = diffusion.step(values.T, variance, drift, (end - start) / count).T
        return values
