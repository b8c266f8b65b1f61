"""Importance sampling, for a European option that pays on few samples of the last prices.

Each sample is used twice: as it is, and shifted to the nearest point that pays. Both are weighted
by the normal density over that of the mixture. The weights are at most 2, so a poor shift can
waste half of the samples but cannot bias a mean. Samples are rows of independent standard normals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from lvq_resources.model.problem import Payoff
from lvq_resources.spec.curve import Array

RARE = 0.05
"""Where a smaller share of the samples pays, a few hundred of them no longer give the mean."""
_DISTANCES = np.arange(0.25, 12, 0.25)
"""The shifts tried, in standard deviations. Beyond the last, the chance to pay is under 1e-31."""


def _directions(payoff: Payoff, prices: Callable[[Array], Array], d: int) -> Array:
    """Unit vectors, a row each, along which the option moves into the money."""
    up, down = (np.log(np.maximum(prices(sign * np.eye(d)), 1e-300)) for sign in (1, -1))
    slopes = (up - down).T
    weights = np.array(payoff.weights)
    if payoff.on == "geometric":
        found = weights[None] @ slopes
    elif payoff.on == "basket":
        found = (weights * prices(np.zeros((1, d)))) @ slopes
    else:
        one_is_enough = (payoff.on == "max") == payoff.is_call
        found = _unit(slopes) if one_is_enough else _unit(slopes).sum(axis=0, keepdims=True)
    return _unit(found) * (1 if payoff.is_call else -1)


def _unit(rows: Array) -> Array:
    """Rows of length 1, or zero. `hypot` does not underflow where squares would."""
    lengths = np.hypot.reduce(np.abs(rows), axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)


@dataclass(frozen=True, eq=False)
class ImportanceSampler:
    """With no `shifts`, it leaves the samples as they are."""

    shifts: Array

    @classmethod
    def of(cls, payoff: Payoff, prices: Callable[[Array], Array], trial: Array) -> Self:
        """`prices` turns samples into rows of prices, and `trial` shows how often they pay."""
        d, shifts = trial.shape[1], []
        if np.mean(payoff(prices(trial)) > 0) < RARE:
            for direction in _directions(payoff, prices, d):
                points = np.outer(_DISTANCES, direction)
                shifts += list(points[payoff(prices(points)) > 0][:1])
        return cls(np.reshape(shifts, (len(shifts), d)))

    def mixture(self, samples: Array) -> list[tuple[Array, Array]]:
        """Sets of samples and their weights. The sum of the weighted sets has the true mean."""
        if not len(self.shifts):
            return [(samples, np.ones(len(samples)))]
        turns = np.arange(len(samples)) % len(self.shifts)
        shares = np.bincount(turns, minlength=len(self.shifts)) / len(samples)
        found = []
        for points in (samples, samples + self.shifts[turns]):
            exponents = points @ self.shifts.T - (self.shifts**2).sum(axis=1) / 2
            found.append((points, 1 / (1 + np.exp(np.minimum(exponents, 700.0)) @ shares)))
        return found
