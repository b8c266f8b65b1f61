"""A design's circuit, driven by the same Brownian motions as the plain reference."""

import numpy as np

from lvq_resources.paths.design.design import Design
from lvq_resources.paths.design.evaluation import amounts, coins_for
from lvq_resources.paths.measurement.coupling import Coupling
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.program.values import Integers

_DRAW_NANOSECONDS, _VALUE_NANOSECONDS = 5.0, 1.0
"""Measured times, on one path, of turning a draw into coins and of one integer operation."""


class IntegerRival(Coupling):
    """What the integer arithmetic pays, when each draw is rounded to the coins of its quantile."""

    def __init__(self, design: Design) -> None:
        super().__init__(design.unrolled)
        self._lowered, self._law = design.lowered, design.choices.law
        inputs = sum(len(value.inputs) for value, _ in self._lowered.program.schedule)
        self.nanoseconds = _DRAW_NANOSECONDS * len(design.unrolled.noise.draws)
        self.nanoseconds += _VALUE_NANOSECONDS * inputs
        self.calls = 2 * inputs + 10 * len(design.unrolled.noise.draws)

    def coins(self, moves: Array) -> Integers:
        """As (draw, path)."""
        normals = self.normals(moves)
        coins = np.empty(normals.shape, np.int16)
        rows = max(2**14 // normals.shape[1], 1)
        for first in range(0, len(normals), rows):
            coins[first : first + rows] = coins_for(normals[first : first + rows], self._law)
        return coins

    def chances(self, coins: Integers) -> Array:
        """Those of `pay`, over the uniform number."""
        return self._lowered.program.chance(amounts(self._lowered, coins))

    def paid(self, moves: Array) -> Array:
        return self._lowered.offset + self._lowered.scale * self.chances(self.coins(moves))
