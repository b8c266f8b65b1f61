"""A first look at a contract, from a few random paths and some straight ones far into the tails."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lvq_resources.classical.importance import RARE
from lvq_resources.classical.paths import Outcome, Paths, holdings
from lvq_resources.classical.probes import WORK, affordable, look, random_moves
from lvq_resources.classical.rare import Rarities
from lvq_resources.classical.result import Scenarios
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array

_DISTANCES = np.r_[np.arange(0.25, 12, 0.25), 12:38]
"""Of the straight paths' ends, in standard deviations."""
_FAR_TAIL = 1.5
_NEGLIGIBLE = 1e-9


class Target(NamedTuple):
    """Sums of prices to estimate together. `weights` has a row for each, and a column a problem.

    The first row is the value that is wanted. A second bounds the bias of a Greek's bump.
    """

    problems: Sequence[Problem]
    weights: Array

    @classmethod
    def price_of(cls, problem: Problem) -> "Target":
        return cls.of([(1.0, problem)])

    @classmethod
    def of(cls, scenarios: Scenarios) -> "Target":
        weights, problems = zip(*scenarios, strict=True)
        return cls(problems, np.array([weights]))


class Pilot:
    """How to sample a target with little noise, and what its tails may leave unseen.

    Where many paths pay something but the usual amount, a holding of the assets, whose mean is
    known, offsets what it can.
    """

    def __init__(self, target: Target, edges: Array, rare: Rarities) -> None:
        self._weights, first = target.weights, target.problems[0]
        paths = Paths(target.problems, [edges])
        trial = look(paths, random_moves(paths, count := affordable(paths)), count)
        usual = np.median(trial.paid, axis=1, keepdims=True)
        self.usual, self._holding = (self._weights @ usual)[:, 0], np.zeros(first.d)
        least = _NEGLIGIBLE * max(float(abs(trial.paid).max()), _NEGLIGIBLE)
        if np.mean(abs(trial.paid[0] - usual[0]) > least) >= RARE and not rare.shifts:
            held = holdings(first) @ trial.growth
            (variance, covariance), _ = np.cov(held, self._weights[0] @ trial.paid)
            self._holding = holdings(first) * (covariance / variance if variance > 1e-200 else 0.0)

        directions = np.eye(paths.factors)[:1]
        if first.d > 1 and 2 * first.d * len(_DISTANCES) * paths.work.a_path <= 4 * WORK:
            directions = np.vstack([directions, paths.loadings[: first.d]])
        directions = np.vstack([directions, -directions]) / edges[-1] ** 0.5
        ends = (directions[:, None] * _DISTANCES[:, None]).reshape(-1, paths.factors).T
        straight = look(paths, (length * ends for length in np.diff(edges)), ends.shape[1])
        with np.errstate(all="ignore"):
            sizes = abs(self.values(straight)[0]).reshape(len(directions), -1)
        self._straight = np.where(np.isfinite(sizes), sizes, 0.0)
        shifted = rare.shifts.motions[:, -1] if rare.shifts else np.zeros((1, paths.factors))
        self._shifted = (directions @ shifted.T).max(axis=1, initial=0.0)

    def values(self, outcome: Outcome) -> Array:
        """The target's rows on each path, less `usual`, and with the holding taken off."""
        found = self._weights @ outcome.paid - self.usual[:, None]
        if self._holding.any():
            found[0] -= self._holding @ outcome.growth - self._holding.sum()
        return found

    def unseen(self, paths: int) -> float:
        """What the tails that so many paths do not reach are worth, judged by the straight paths.

        Nearby tails overlap, so the largest counts. Far ones add up.
        """
        reached = self._shifted[:, None] - ndtri(1 / paths)

        def beyond(start: Array) -> Array:
            chances = -np.diff(ndtr(-np.maximum(np.r_[0, _DISTANCES], start)), axis=1)
            return (chances * self._straight).sum(axis=1)

        return float(beyond(reached).max() + beyond(reached + _FAR_TAIL).sum())
