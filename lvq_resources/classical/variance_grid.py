"""One asset with a variance and a barrier: ADI finite differences in the price and the variance.

The steps are the modified Craig-Sneyd scheme (in 't Hout and Foulon, "ADI finite difference schemes
for option pricing in the Heston model with correlation", 2010). Values are (variance, price).
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy import interpolate
from scipy.linalg.lapack import dgttrf, dgttrs

from lvq_resources.classical.clock import Clock
from lvq_resources.classical.mesh import Array, diffusion_weights
from lvq_resources.classical.result import Goal, Price
from lvq_resources.classical.smoothing import smoothed
from lvq_resources.model.contract import Barrier, Variance
from lvq_resources.model.problem import Problem
from lvq_resources.model.volatility import Volatility

REFINEMENTS = (1, 2, 3, 4, 6, 8, 12)
"""The work grows as their cube, so they do not double."""
_THETA = 1 / 3
_SECONDS_A_STEP, _SECONDS_A_NODE = 6e-5, 4.5e-8
_PRICE_STEP, _VARIANCE_NODES, _TIME_STEPS = 0.4, 12, 12
"""On the coarsest grid. The step is in the stretched coordinate."""
_DEVIATIONS, _WIDEST = 8.0, 12.0
_NEAR_ZERO = 0.1
"""Variances are evenly spaced below this share of their mean, and geometrically above it."""


def extrapolate_slowly(solve: Callable[[int], float], goal: Goal, levels: int) -> Price:
    """Richardson's extrapolation over the first `levels` of `REFINEMENTS`, at least three.

    Neighbouring grids differ little, so the error is three times the last change in the
    extrapolated value, or half the change over two grids. In case both are small by chance, it also
    has a sixth of the extrapolation's own correction.
    """
    values, coarse = [], solve(REFINEMENTS[0])
    for before, refinement in pairwise(REFINEMENTS[:levels]):
        fine = solve(refinement)
        values.append(best := fine + (fine - coarse) / ((refinement / before) ** 2 - 1))
        coarse, changes = fine, np.abs(np.subtract(values, best))
        if len(values) > 1:
            error = max(3 * changes[-2], changes[-3:].max() / 2) + abs(best - fine) / 6
            found = Price(best, float(error), "ADI finite differences")
            if goal.met_by(found):
                break
    return found


class VarianceGrid:
    """Prices crowd near the barrier and the spot. `x` is ln(s/barrier) at each."""

    def __init__(self, problem: Problem, barrier: Barrier, refinement: int) -> None:
        (asset,), maturity = problem.assets, problem.maturity
        assert asset.variance is not None
        self._problem, self._barrier, self._refinement = problem, barrier, refinement
        self._model, typical = asset.variance, max(asset.variance.average(maturity), 1e-8)
        self._clock = Clock.of(problem)
        if self._clock.cuts:
            sigma = math.sqrt(self._clock.variances([0.0, maturity])[0] / maturity)
        else:
            sigma = float(np.mean(asset.volatility(asset.spot, np.linspace(0, maturity, 9))))
        self._spot = math.log(asset.spot / barrier.level)
        self._deviation = deviation = sigma * math.sqrt(typical * maturity)
        watched = [0.0, *barrier.times(maturity)]
        gaps = np.diff(watched) / maturity
        if self._clock.cuts and len(gaps):
            gaps = self._clock.variances(watched) / (sigma**2 * maturity)
        shortest = min(np.median(gaps), gaps[0]) if len(gaps) else 0.05
        self._near = deviation * math.sqrt(shortest)
        # A variance's own noise gives the log-price exponential tails.
        tails = sigma * self._model.volatility * self._model.memory(maturity)
        far = min(_DEVIATIONS * (deviation + tails), max(_WIDEST, _DEVIATIONS * deviation))
        least, most = problem.drift_curve(0).integral_range(maturity)
        ends = np.array([self._spot + least - far, self._spot + most + far])
        self._step = _PRICE_STEP / refinement
        low, high = self._position(ends) / self._step
        self._first = math.floor(low) + 0.5 * (not barrier.is_continuous)
        self.x = self._log_prices(np.arange(math.ceil(high - self._first) + 1.0))
        self._v = _variances(self._model, maturity, typical, _VARIANCE_NODES * refinement)

    def seconds(self, dates: Sequence[float]) -> float:
        """The work of one solve. It doubles unless even dates let the steps be used again."""
        a_node = _SECONDS_A_NODE * (1 + len(self._v) / 100)
        a_step = _SECONDS_A_STEP + a_node * len(self.x) * len(self._v)
        is_even = len(dates) > _TIME_STEPS and np.ptp(np.diff(dates)) < 1e-12
        is_reused = is_even and not self._problem.depends_on_time
        return sum(self._step_counts(dates)) * a_step * (1 if is_reused else 2)

    def _position(self, x: Array) -> Array:
        wide = 1.5 * self._deviation
        around_spot = np.arcsinh((x - self._spot) / wide) + math.asinh(self._spot / wide)
        return np.arcsinh(x / self._near) + 2 * around_spot

    def _log_prices(self, numbers: Array) -> Array:
        """At these fractional numbers of nodes, by bisection."""
        wanted, x = (self._first + numbers) * self._step, np.zeros_like(numbers)
        for half in (abs(self._spot) + 64 * (1 + self._deviation)) * 0.5 ** np.arange(56):
            x = x + half * np.sign(wanted - self._position(x))
        return x

    def _step_counts(self, dates: Sequence[float]) -> list[int]:
        shares = self._clock.shares(dates)
        return [self._refinement * math.ceil(_TIME_STEPS * share - 1e-9) for share in shares]

    def backwards(
        self, volatility: Volatility, dates: Sequence[float], is_clear: np.ndarray
    ) -> Array:
        """The mean payoff at today's variance, if it is knocked out where it is not clear."""
        problem, barrier = self._problem, self._barrier
        strike = math.log(max(problem.payoff.strike, 1e-300) / barrier.level)
        kinks = self._position(np.array([strike])) / self._step - self._first

        def paid(numbers: Array) -> Array:
            return problem.payoff.of_underlying(barrier.level * np.exp(self._log_prices(numbers)))

        values = np.tile(smoothed(paid, kinks, len(self.x), 4), (len(self._v), 1))
        prices, watched = barrier.level * np.exp(self.x), set(barrier.times(problem.maturity))
        moving = is_clear | (not barrier.is_continuous)
        generator = _Generator(self._model, self._v, prices, moving)
        steps: dict[object, _Step] = {}
        periods = zip(pairwise(dates), self._step_counts(dates), strict=True)
        for (start, end), count in reversed(list(periods)):
            if barrier.is_continuous or end in watched:
                values = values * is_clear
            drift = problem.drift_curve(0).mean(start, end)
            # Steps are short after each jump.
            edges = end - (end - start) * np.linspace(0, 1, count + 1) ** 2
            for later, earlier in pairwise(edges.tolist()):
                length, t = later - earlier, (later + earlier) / 2
                key = f"{length:.9e}", drift, volatility.depends_on_time and t
                if key not in steps:
                    if len(steps) > 2 * self._refinement:
                        steps.clear()
                    times, weights = self._clock.mean(earlier, later)
                    sigma = volatility.clamped(prices, times)
                    steps[key] = _Step(
                        generator, weights @ sigma, weights @ sigma**2, drift, length
                    )
                values = steps[key](values)
        return interpolate.make_interp_spline(self._v, values, k=5)(self._model.initial)


def _variances(model: Variance, maturity: float, typical: float, steps: int) -> Array:
    """From 0 to where √v, whose volatility is half that of the model, very seldom goes."""
    spread = model.volatility / 2 * math.sqrt(model.memory(maturity))
    highest = (1.2 * math.sqrt(max(model.initial, model.mean, typical)) + 5 * spread) ** 2
    near = _NEAR_ZERO * typical
    return near * np.sinh(np.linspace(0, math.asinh(highest / near), steps + 1))


class _Generator:
    """The parts of the backward equation that do not change with time."""

    def __init__(self, model: Variance, v: Array, prices: Array, moving: np.ndarray) -> None:
        self.v, self.coupling = v[:, None], model.correlation * model.volatility
        self.slope = np.gradient(np.eye(len(v)), v, axis=0, edge_order=2)
        gaps, inner = np.diff(v), np.arange(1, len(v) - 1)
        bend = np.zeros_like(self.slope)
        bend[inner, inner - 1], bend[inner, inner + 1] = (
            2 / np.array([gaps[:-1], gaps[1:]]) / (v[2:] - v[:-2])
        )
        bend[inner, inner] = -bend[inner].sum(axis=1)
        self.along_v = self.v * model.volatility**2 / 2 * bend
        self.along_v += model.reversion * (model.mean - self.v) * self.slope
        #: The weights of each price's two neighbours in ½s²·∂²/∂s² and in s·∂/∂s.
        self.diffusion = np.array(diffusion_weights(prices)) * moving
        spans = np.diff(prices, prepend=prices[0]) + np.diff(prices, append=prices[-1])
        self.advection = np.array([-prices, prices]) / spans * moving
        self.advection[0, 0] = self.advection[1, -1] = 0.0


class _Step:
    """One step back in time. Rows are joined end to end, so that one system holds them all.

    The cross term takes the step's mean of σ, and the price's own diffusion that of σ².
    """

    def __init__(
        self, generator: _Generator, sigma: Array, square: Array, drift: float, length: float
    ) -> None:
        v, size = generator.v, len(generator.v)
        weights = generator.diffusion[:, None] * (v * square) + drift * generator.advection[:, None]
        lower, upper = (length * weights).reshape(2, -1)
        self._lower, self._upper = lower[1:], upper[:-1]
        system = -_THETA * self._lower, 1 + _THETA * (lower + upper), -_THETA * self._upper
        self._factors = dgttrf(*system)[:5]
        self._along_v = length * generator.along_v
        self._inverse = np.linalg.inv(np.eye(size) - _THETA * self._along_v)
        self._mixed = length * generator.coupling * v * generator.slope
        # The last variance has no diffusion, so it has no cross term either.
        self._mixed[-1] = 0.0
        scale = sigma * generator.advection[1]
        self._scale = np.tile(np.r_[0.0, scale[1:]], size)[1:-1]

    def _explicit(self, values: Array) -> tuple[Array, Array]:
        """The whole change over the step, and its cross term."""
        flat, mixed = values.ravel(), (self._mixed @ values).ravel()
        cross, jumps = np.zeros_like(flat), flat[1:] - flat[:-1]
        cross[1:-1] = self._scale * (mixed[2:] - mixed[:-2])
        change = (self._along_v @ values).ravel() + cross
        change[:-1] += self._upper * jumps
        change[1:] -= self._lower * jumps
        return change, cross

    def _implicit(self, change: Array) -> Array:
        return self._inverse @ dgttrs(*self._factors, change)[0].reshape(len(self._inverse), -1)

    def __call__(self, values: Array) -> Array:
        change, _ = self._explicit(values)
        correction, cross = self._explicit(self._implicit(change))
        return values + self._implicit(change + _THETA * cross + (0.5 - _THETA) * correction)
