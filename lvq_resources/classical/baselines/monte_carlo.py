"""How a sampled baseline draws one path, its operations, and the short run that sizes it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from lvq_resources.classical.baselines.euler import EulerStepper
from lvq_resources.classical.baselines.tally import Tally
from lvq_resources.classical.bridge import Bridge, InOrder
from lvq_resources.classical.paths import Paths, loadings_of
from lvq_resources.classical.pilot import Target
from lvq_resources.classical.sobol import REPLICATES, SEED, Normals, Sobol, pseudo_random
from lvq_resources.classical.timeline import refined, timeline_of
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array

_FEWEST_STEPS = 2
_MANY_DATES = 128
"""A path with a step for each of so many dates is taken to have a negligible bias."""
_PILOT_DRAWS, _PILOT_POINTS, _DOUBLINGS = 2**19, (128, 1024), 4
_LOCAL_OPERATIONS = 3
"""For each value of a local σ: the value itself, its scale and its share of the drift."""
_TALLIED_PATHS = 256


@dataclass(frozen=True)
class Scheme:
    """Euler paths. With Sobol points, Richardson's extrapolation removes the first order of bias.

    Attributes:
        thinned: About how many coarsest steps pass over the contract's dates. 0 stops on them all.
        split: The steps into which each of those is cut.
        bump: That of a Greek.
    """

    problem: Problem
    is_quasi: bool
    thinned: int = 0
    split: int = 1
    bump: float = 0.0

    @property
    def is_biased(self) -> bool:
        timeline = timeline_of(self.problem)
        if self.thinned or timeline.is_exact:
            return bool(self.thinned)
        return timeline.is_continuous or len(timeline.dates) <= _MANY_DATES

    @property
    def extrapolates(self) -> bool:
        return self.is_quasi and self.is_biased

    def times(self, count: int) -> list[Array]:
        """So many nested sets of times, from the coarsest up."""
        timeline = timeline_of(self.problem)
        if self.thinned:
            return list(islice(timeline.refinements(self.thinned), count))
        coarsest = refined(timeline.dates, _FEWEST_STEPS if self.is_biased else 1)
        known = np.arange(len(coarsest))
        places = (
            np.linspace(0, known[-1], (known[-1] * self.split << k) + 1) for k in range(count)
        )
        return [np.interp(some, known, coarsest) for some in places]

    @property
    def steps(self) -> int:
        unsplit = len(replace(self, split=1).times(1 + self.extrapolates)[-1]) - 1
        return unsplit * self.split

    @cached_property
    def target(self) -> Target:
        if (greek := self.problem.greek) is None:
            return Target.price_of(self.problem)
        return Target.of(greek.scenarios(self.problem, self.bump))

    def paths(self, finer: int = 0) -> Paths:
        """Its own sets of times, after so many `finer` ones."""
        problems, times = self.target.problems, self.times(1 + self.extrapolates + finer)
        found = loadings_of(problems[0])
        if not self.is_quasi and np.allclose(found @ found.T, np.eye(len(found)), 0, 1e-12):
            found = np.eye(len(found))
        return Paths(problems, times[::-1], loadings=found, stepper=EulerStepper)

    def values(self, paths: Paths, normals: Normals, count: int, rng: np.random.Generator) -> Array:
        """The discounted payment on each path, with a row for each fineness of `paths`."""
        moves = (Bridge if self.is_quasi else InOrder)(paths.times).increments(normals)
        outcomes, (weights,) = paths.follow(moves, count, rng), self.target.weights
        paid = [weights @ one.paid if len(weights) > 1 else one.paid[0] for one in outcomes]
        if self.extrapolates:
            paid = [2 * fine - coarse for fine, coarse in pairwise(paid)]
        return np.stack(paid)

    def total(
        self, paths: Paths, normals: Normals, count: int, rng: np.random.Generator, tally: Tally
    ) -> float:
        """The sum of `values`, with its operations tallied."""
        local = sum(asset.volatility.depends_on_price for asset in self.problem.assets)
        steps = paths.steps * (3 if self.extrapolates else 2) // 2
        tally.operations += count * steps * _LOCAL_OPERATIONS * local * len(self.target.problems)
        return float(self.values(paths, lambda k: tally.watch(normals(k), 1), count, rng).sum())


@lru_cache(maxsize=256)
def operations_a_path(scheme: Scheme) -> int:
    """Tallied on a few paths. The count is linear in the steps, so long paths need not be run."""
    if scheme.split > 2:
        one, two = (operations_a_path(replace(scheme, split=k)) for k in (1, 2))
        return one + (two - one) * (scheme.split - 1)
    tally, rng, paths = Tally(enabled=True), np.random.default_rng(SEED), scheme.paths()
    normals = pseudo_random(rng, paths.factors, _TALLIED_PATHS)
    scheme.total(paths, normals, _TALLIED_PATHS, rng, tally)
    return int(tally.operations) // _TALLIED_PATHS


class Convergence(NamedTuple):
    """The mean of N paths has the standard deviation `deviation`·N^−`rate`.

    `bias` is that of the scheme's steps. It falls as their length, or with extrapolation as its
    square.
    """

    deviation: float
    rate: float
    bias: float


@lru_cache(maxsize=256)
def convergence(scheme: Scheme) -> Convergence:
    """From a short seeded run of the scheme, beside one with steps half as long."""
    paths, rng = scheme.paths(finer=scheme.is_biased), np.random.default_rng(SEED)
    affordable = np.clip(_PILOT_DRAWS // (REPLICATES * paths.steps * paths.factors), *_PILOT_POINTS)
    points = 1 << int(affordable).bit_length() - 1
    batches = Sobol(rng, paths.factors, paths.steps).batches(points, paths.batch, rng)
    values = np.concatenate(
        [
            scheme.values(paths, *batch, rng).reshape(-1, REPLICATES, batch[1] // REPLICATES)
            for batch in batches
        ],
        axis=-1,
    )
    changes = (values[0] - values[-1]).mean(axis=-1)
    change = abs(changes.mean()) + changes.std(ddof=1) / math.sqrt(REPLICATES)
    bias = float(change) / (3 / 4 if scheme.is_quasi else 1 / 2)
    if not scheme.is_quasi:
        return Convergence(float(values[0].std()), 0.5, bias)
    places = np.arange(-_DOUBLINGS, 1)
    deviations = [values[0, :, : points >> -k].mean(axis=-1).std(ddof=1) for k in places]
    logs = np.log2(np.maximum(deviations, 1e-300))
    rate = float(np.clip(-np.polyfit(places, logs, 1)[0], 0.5, 1))
    return Convergence(float(2 ** np.mean(logs + rate * places) * points**rate), rate, bias)


def pilot(problem: Problem) -> Convergence:
    """That of plain sampling, whose `deviation` is the discounted payoff's."""
    return convergence(Scheme(problem, is_quasi=False))
