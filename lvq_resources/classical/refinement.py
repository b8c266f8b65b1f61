"""A sampled price or Greek that more work can be added to."""

from lvq_resources.classical.greeks import extrapolated_difference, narrowing, widest_bump
from lvq_resources.classical.paths import Rival
from lvq_resources.classical.pilot import Target
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import RISK, Estimate, Sampler
from lvq_resources.classical.sobol import SEED
from lvq_resources.model.problem import Problem

_TRIAL_SHARE = 1 / 16
"""Of the work, what shows whether a Greek's bump is narrow enough."""
_MOST_NARROWINGS = 8


class SampledValue:
    """The problem's value, less a `rival`'s if there is one. The arguments are `Sampler`'s.

    A Greek's bump starts as wide as its smoothness allows, and is narrowed whenever its bias shows.
    """

    def __init__(
        self,
        problem: Problem,
        seconds: float,
        seed: int = SEED,
        rival: Rival | None = None,
        risk: float = RISK,
    ) -> None:
        self._problem, self._arguments = problem, (seconds, seed, rival, risk)
        self._bump, self._wasted = widest_bump(problem) if problem.greek else 0.0, list[float]()
        self._sampler = self._new_sampler()

    def _new_sampler(self) -> Sampler:
        problem, bump = self._problem, self._bump
        target = extrapolated_difference(problem, bump) if bump else Target.price_of(problem)
        return Sampler(problem, target, *self._arguments)

    @property
    def seconds(self) -> float:
        """The work so far."""
        return sum(self._wasted) + self._sampler.seconds

    def refine(self, goal: Goal, seconds: float) -> Estimate:
        """Until `goal` is met, or until the work would pass `seconds`."""
        while True:
            left, sampler = max(seconds - sum(self._wasted), seconds / 2), self._sampler
            if not self._bump or len(self._wasted) == _MOST_NARROWINGS:
                return sampler.refine(goal, left)
            trial = sampler.refine(goal, _TRIAL_SHARE * left)
            factor = narrowing(trial, goal, min(sampler.seconds / left, 1.0) ** 0.5)
            if factor == 1:
                return sampler.refine(goal, left)
            self._wasted.append(sampler.seconds)
            self._bump *= factor
            self._sampler = self._new_sampler()
