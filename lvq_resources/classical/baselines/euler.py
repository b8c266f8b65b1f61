"""The textbook sampler's step."""

import numpy as np

from lvq_resources.classical.stepper import FARTHEST, Stepper
from lvq_resources.spec.curve import Array


class EulerStepper(Stepper):
    """It reads σ once, at the price that a step starts from.

    σ is read at the step's middle time, and scaled to have its root mean square along the forward.
    """

    def _prepare(self) -> None:
        problem, self._middles = self._problem, self._edges[:-1] + self._lengths / 2
        self.nanoseconds, self.calls = 150, 150 * len(self._groups)
        self._readings = []
        for k, *_ in self._groups:
            asset = problem.assets[k]
            forwards = asset.spot * np.exp(problem.log_growth(k, 0.0, self._middles))
            read = asset.volatility.clamped(forwards, self._middles)
            scales = (self._sigmas[:, k, 0] + 1e-12) / (read + 1e-12)
            self._readings.append((asset.volatility, forwards, scales))

    def _read(self, group: int, step: int, x: Array) -> Array:
        volatility, forwards, scales = self._readings[group]
        prices = forwards[step] * np.exp(np.clip(x, -FARTHEST, FARTHEST))
        return scales[step] * volatility.clamped(np.asarray(prices), self._middles[step])

    def _moved(
        self, step: int, x: Array, moves: Array, clock: Array | float, is_watched: bool
    ) -> tuple[Array, Array, None]:
        if not self._is_local:
            sigma = self._sigmas[step]
        elif len(self._groups) == 1:
            sigma = self._read(0, step, x)
        else:
            parts = [self._read(group, step, x[rows]) for group, rows in enumerate(self._groups)]
            sigma = np.concatenate(parts)[np.argsort(np.concatenate(self._groups))]
        return x + sigma * (moves - 0.5 * clock * sigma), sigma, None
