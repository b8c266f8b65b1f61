"""A design's circuit, driven by the same Brownian motions as the plain reference."""

import numpy as np
from numpy.typing import NDArray

from lvq_resources.paths.design.design import Design
from lvq_resources.paths.design.evaluation import amounts, coins_for
from lvq_resources.paths.measurement.coupling import Coupling, Moves
from lvq_resources.paths.program.compiled import Compiled
from lvq_resources.paths.program.tables import Array

Coins = NDArray[np.int16]
_DRAW_NANOSECONDS, _VALUE_NANOSECONDS = 4.0, 0.3
"""Measured times, on one path, of turning a draw into coins and of one integer operation."""
_WORTH_COMPILING = 0.25
"""Seconds of compiled work, which would take numpy several times as long."""


class IntegerRival(Coupling):
    """What the integer arithmetic pays, when each draw is rounded to the coins of its quantile."""

    def __init__(self, design: Design) -> None:
        super().__init__(design.unrolled)
        self._lowered, self._law = design.lowered, design.choices.law
        inputs = sum(len(value.inputs) for value, _ in self._lowered.program.schedule)
        self.nanoseconds = _DRAW_NANOSECONDS * len(design.unrolled.noise.draws)
        self.nanoseconds += _VALUE_NANOSECONDS * inputs
        self.calls = 5 * len(design.unrolled.noise.draws)
        self._compiled: Compiled | None = None

    def prepare(self, seconds: float) -> None:
        """For so much work. Its results and its counted work are the same either way."""
        if seconds >= _WORTH_COMPILING and not self._compiled:
            self._compiled = Compiled(self._lowered.program)

    def coins(self, moves: Moves) -> Coins:
        """As (draw, path)."""
        normals = self.normals(moves)
        coins = np.empty(normals.shape, np.int16)
        rows = max(2**14 // normals.shape[1], 1)
        for first in range(0, len(normals), rows):
            coins[first : first + rows] = coins_for(normals[first : first + rows], self._law)
        return coins

    def chances(self, coins: Coins) -> Array:
        """Those of `pay`, over the uniform number."""
        found = self._compiled(coins) if self._compiled else amounts(self._lowered, coins)
        return self._lowered.program.chance(found)

    def paid(self, moves: Moves) -> Array:
        return self._lowered.offset + self._lowered.scale * self.chances(self.coins(moves))
