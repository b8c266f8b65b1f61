"""Plain Monte Carlo, with no variance reduction, beside its operation count."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.baselines.tally import Tally, payoff_operations
from lvq_resources.classical.paths import Array, Paths
from lvq_resources.model.problem import Problem

_SEED = 251104942
_Z_95 = 1.96
_PILOT_STEPS = 8
_CHUNK = 2**16


class Pilot(NamedTuple):
    """The discounted payoff's standard deviation, and Euler's bias times the number of steps."""

    deviation: float
    bias: float


@lru_cache(maxsize=256)
def pilot(problem: Problem) -> Pilot:
    """Estimate both from a short seeded run. The bias is zero where one step is exact."""
    paths, rng = Paths(problem), np.random.default_rng(_SEED)
    count = min(2**15, max(2**18 // problem.d, 2**12))

    def pay(prices: Array) -> Array:
        return problem.discount * problem.payoff(prices.T)

    if not problem.depends_on_price:
        return Pilot(float(pay(paths.lognormal(rng.standard_normal((problem.d, count)))).std()), 0)
    motion = paths.brownian(rng.standard_normal((_PILOT_STEPS, problem.d, count)))
    fine, coarse = pay(paths.euler(motion)), pay(paths.euler(motion[::4]))
    change = abs(np.mean(fine - coarse)) + 2 * np.std(fine - coarse) / math.sqrt(count)
    return Pilot(float(fine.std()), float(change) * _PILOT_STEPS / 3)


class MonteCarlo:
    """Enough paths for ε at 95% confidence. With Euler steps, their bias takes a third of ε."""

    def __init__(self, problem: Problem, eps: float) -> None:
        self.problem = problem
        self._is_local = problem.depends_on_price
        self._is_correlated = any(any(row[:i]) for i, row in enumerate(problem.correlation))
        deviation, bias = pilot(problem)
        self.steps = max(math.ceil(3 * bias / eps), _PILOT_STEPS) if self._is_local else 1
        sampling = eps * 2 / 3 if self._is_local else eps
        self.paths = max(math.ceil((_Z_95 * deviation / sampling) ** 2), 100)

    def operations(self) -> int:
        d = self.problem.d
        draw = d + (2 * d * d if self._is_correlated else d)
        move = self.steps * (draw + 8 * d) if self._is_local else draw + 3 * d
        return self.paths * (move + payoff_operations(self.problem) + 1)

    def run(self, tally: Tally) -> float:
        problem, rng = self.problem, np.random.default_rng(_SEED + 1)
        paths = Paths(problem)
        factor = paths.brownian_factor if self._is_local else paths.terminal_factor

        def draw(count: int, length: float = 1.0) -> Array:
            normals = tally.watch(rng.standard_normal((problem.d, count)), each=1)
            if self._is_correlated:
                return (math.sqrt(length) * factor) @ normals
            return math.sqrt(length) * np.linalg.norm(factor, axis=1, keepdims=True) * normals

        def ends(count: int) -> Array:
            if not self._is_local:
                return paths.forwards * np.exp(draw(count) - paths.variances / 2)
            prices = np.repeat(paths.spots, count, axis=1)
            for t, length, scale in paths.steps(self.steps):
                sigma = scale * tally.watch(paths.sigma(prices, t), each=1)
                move = paths.drifts * length + sigma * (draw(count, length) - length / 2 * sigma)
                prices = prices * np.exp(move)
            return prices

        chunk = max(_CHUNK // problem.d, 1)
        counts = (min(chunk, self.paths - done) for done in range(0, self.paths, chunk))
        total = sum(float(problem.payoff(ends(count).T).sum()) for count in counts)
        return problem.discount * total / self.paths
