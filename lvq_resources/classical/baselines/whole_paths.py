"""The sampled baselines: plain Monte Carlo, and quasi-Monte Carlo.

Quasi-Monte Carlo gets what the quantum circuit gets: parity, fewer steps than dates, and a bias of
second order in the step, here by Richardson's extrapolation. The circuit's cap only stands in for a
bound on the variance, which a classical sampler does not need. For a Greek, both follow the bumped
paths on common random numbers.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lvq_resources.classical.baselines.monte_carlo import Scheme, convergence, operations_a_path
from lvq_resources.classical.baselines.tally import Tally
from lvq_resources.classical.greeks import FIRST_BUMP
from lvq_resources.classical.kinks import smoothness
from lvq_resources.classical.pilot import Target
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import Sampler
from lvq_resources.classical.sobol import SEED, Sobol, pseudo_random
from lvq_resources.classical.timeline import timeline_of
from lvq_resources.model.counterpart import Parity, counterpart
from lvq_resources.model.problem import Problem

_Z_95 = 1.96
_FEWEST_PATHS, _FEWEST_PLAIN_SPLIT, _FEWEST_THINNED = 128, 4, 2
_BIAS_SHARE, _BUMP_SHARE = 1 / 3, 1 / 6
"""Of ε, what the steps take if they have a bias, and what a Greek's bump takes."""
_BUMP_SECONDS, _MOST_HALVINGS = 0.1, 20


@lru_cache(maxsize=64)
def _widest_bump(problem: Problem) -> tuple[float, float]:
    """A bump for the Greek, and a bound on its bias: a third of the change to one twice as wide."""
    assert problem.greek is not None
    bump = FIRST_BUMP * smoothness(problem).scale
    narrow, wide = (problem.greek.scenarios(problem, k * bump) for k in (1, 2))
    target = Target.of([*wide, *((-weight, one) for weight, one in narrow)])
    change = Sampler(problem, target, _BUMP_SECONDS).refine(Goal(0.0, 0.2), _BUMP_SECONDS)
    return bump, (abs(change.value) + change.noise / 2) / 3


def _bump(problem: Problem, eps: float) -> float:
    """The widest bump, halved until its bias fits its share of ε."""
    if problem.greek is None:
        return 0.0
    bump, bias = _widest_bump(problem)
    halvings = math.ceil(math.log(max(bias / (_BUMP_SHARE * eps), 1.0), 4))
    return bump / 2 ** min(halvings, _MOST_HALVINGS)


def _schemes(problem: Problem, eps: float, is_quasi: bool) -> tuple[Scheme, Scheme]:
    """The scheme whose bias fits its share of ε, and the coarse one that it was scaled from."""
    coarse = Scheme(problem, is_quasi, bump=_bump(problem, eps))

    def growth(scheme: Scheme) -> float:
        return (convergence(scheme).bias / (_BIAS_SHARE * eps)) ** (1 / (1 + is_quasi))

    timeline = timeline_of(problem)
    if is_quasi and timeline.thinned(8 * _FEWEST_THINNED) is not None:
        thinned = replace(coarse, thinned=2 * _FEWEST_THINNED)
        steps = max(math.ceil(thinned.thinned * growth(thinned)), _FEWEST_THINNED)
        if 2 * steps < len(timeline.dates) and timeline.thinned(2 * steps) is not None:
            return replace(coarse, thinned=steps), thinned
    # Plain sampling of few dates starts from 8 steps, where its bias follows its order.
    is_short = coarse.is_biased and not is_quasi and coarse.steps < 2 * _FEWEST_PLAIN_SPLIT
    coarse = replace(coarse, split=_FEWEST_PLAIN_SPLIT if is_short else 1)
    return replace(
        coarse, split=max(math.ceil(coarse.split * growth(coarse)), coarse.split)
    ), coarse


class WholePaths:
    """Enough paths for ε at 95% confidence, after the shares of ε that the biases take."""

    def __init__(self, problem: Problem, eps: float, parity: Parity, is_quasi: bool) -> None:
        self._scheme, coarse = _schemes(problem, eps, is_quasi)
        self._parity, (deviation, rate, _) = parity, convergence(coarse)
        share = 1 - _BIAS_SHARE * coarse.is_biased - _BUMP_SHARE * bool(problem.greek)
        paths = max(math.ceil((_Z_95 * deviation / (share * eps)) ** (1 / rate)), _FEWEST_PATHS)
        # Sobol points are balanced only in powers of two.
        self.paths = 1 << (paths - 1).bit_length() if is_quasi else paths
        self.steps = self._scheme.steps

    def operations(self) -> int:
        return self.paths * operations_a_path(self._scheme)

    def run(self, tally: Tally, seed: int = SEED + 1) -> float:
        scheme, paths, rng = self._scheme, self._scheme.paths(), np.random.default_rng(seed)
        if scheme.is_quasi:
            sobol = Sobol(rng, paths.factors, paths.steps, 1)
            batches = sobol.batches(self.paths, paths.batch, rng)
        else:
            counts = (min(paths.batch, self.paths - k) for k in range(0, self.paths, paths.batch))
            batches = ((pseudo_random(rng, paths.factors, count), count) for count in counts)
        total = sum(scheme.total(paths, normals, count, rng, tally) for normals, count in batches)
        return self._parity.price(total / self.paths)


def monte_carlo(problem: Problem, eps: float) -> WholePaths:
    """With no variance reduction."""
    return WholePaths(problem, eps, Parity(), is_quasi=False)


def quasi_monte_carlo(problem: Problem, eps: float) -> WholePaths:
    """For the option itself, or for its counterpart by parity if that takes less work."""
    contracts = [(problem, Parity())]
    if (other := counterpart(problem)) and not other[0].payoff.is_digital:
        contracts.append(other)
    options = (WholePaths(priced, eps, parity, is_quasi=True) for priced, parity in contracts)
    return min(options, key=WholePaths.operations)
