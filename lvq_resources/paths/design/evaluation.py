"""A program's own payments on sampled paths, whose normal numbers are rounded to coins."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from lvq_resources.paths.compiler.unroll import Unrolled
from lvq_resources.paths.design.lowering import Lowered
from lvq_resources.paths.measurement.payments import Payments
from lvq_resources.paths.measurement.sampling import Sampler, Widening, paths_for
from lvq_resources.paths.program.values import Integers
from lvq_resources.paths.scheme.increments import Law, increments

_CELLS, _REACH = 2**14, 4.0


@cache
def _quantiles(law: Law) -> tuple[Integers, Any, Integers]:
    """For each cell of a fine grid, the rank of its lower end and the next rank's threshold."""
    thresholds = np.r_[special.ndtri(np.arange(1, 2**law.coins) / 2**law.coins), np.inf]
    ranks = np.searchsorted(thresholds, (np.arange(_CELLS) - 0.01) * (2 * _REACH / _CELLS) - _REACH)
    return ranks, thresholds[ranks].astype(np.float32), np.argsort(increments(law))


def coins_for(normals: Any, law: Law) -> Integers:
    """The coins whose increments have the same ranks as these normal numbers."""
    ranks, thresholds, by_rank = _quantiles(law)
    cells = ((normals + _REACH) * (_CELLS / _REACH / 2)).astype(np.intp)
    return by_rank.take(
        ranks.take(cells, mode="clip") + (normals >= thresholds.take(cells, mode="clip"))
    )


def amounts(lowered: Lowered, coins: Any) -> Integers:
    """The amount's register on each path, given the coins of each draw."""
    unused = np.zeros(len(coins[0]), np.int64)
    return lowered.program.amounts(
        lambda c: unused if c.draw is None else coins[c.draw].astype(np.int64)
    )


def rounded_payments(
    unrolled: Unrolled, lowered: Lowered, law: Law, widening: Widening
) -> Payments:
    """Those that the integer arithmetic gives, before the floor and the cap."""
    noise, program = unrolled.noise, lowered.program
    paths = paths_for(1e6, unrolled.size, 1024, 2**14)
    (batch,) = Sampler(noise.times, noise.sources, widening, 1, 7).batches(paths, at_once=True)
    found = amounts(lowered, coins_for(noise.normals(noise.times, batch.motion), law))
    paid = lowered.offset + lowered.scale * (found - program.floor) / 2**program.uniform_bits
    return Payments.of(paid, batch.weights / batch.weights.mean())
