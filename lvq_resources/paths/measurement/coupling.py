"""A circuit's draws, from the Brownian motions that drive the plain reference."""

import numpy as np
from numpy.typing import NDArray

from lvq_resources.classical.paths import loadings_of
from lvq_resources.model.problem import Problem
from lvq_resources.paths.compiler.unroll import Unrolled
from lvq_resources.paths.program.tables import Array
from lvq_resources.paths.scheme.noise import loadings

Moves = NDArray[np.float32]
_NODE_NANOSECONDS = 4.0
"""The measured time of one operation in floating point, on one path."""


def rotation(problem: Problem) -> Array:
    """From the reference's independent motions, with more if it has too few, to the sources.

    Its rows are orthonormal, so the sources are independent whatever either side's loadings are. It
    is the one that moves the two sides' assets and variances most alike (Procrustes's problem).
    """
    variances, rest = loadings(problem)
    rho = np.array([[a.variance.correlation if a.variance else 0.0] for a in problem.assets])
    is_varied = [asset.variance is not None for asset in problem.assets]
    ours = np.vstack([rho * variances + np.sqrt(1 - rho**2) * rest, variances[is_varied]])
    theirs = loadings_of(problem)
    theirs = np.pad(theirs, ((0, 0), (0, max(ours.shape[1] - len(theirs), 0))))
    left, _, right = np.linalg.svd(ours.T @ theirs, full_matrices=False)
    return left @ right


class Coupling:
    """An unrolled contract in floating point, as a `Rival` of the reference."""

    def __init__(self, unrolled: Unrolled) -> None:
        self._unrolled, self._rotation = unrolled, rotation(unrolled.problem).astype(np.float32)
        self.times, self.factors = unrolled.noise.times, self._rotation.shape[1]
        self.nanoseconds, self.calls = _NODE_NANOSECONDS * unrolled.size, 3 * unrolled.size

    def normals(self, moves: Moves) -> Array:
        """As (draw, path), given the motions' moves between `times`."""
        rotated = self._rotation @ moves if self.factors > 1 else self._rotation * moves
        return self._unrolled.noise.normals_of_moves(rotated)

    def paid(self, moves: Moves) -> Array:
        return self._unrolled.paid(self.normals(moves))
