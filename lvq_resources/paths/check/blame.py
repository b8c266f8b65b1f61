"""Which sources of error are larger than their models, once a check has found too wide a gap."""

import math

import numpy as np

from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.design.design import Design
from lvq_resources.paths.design.evaluation import amounts, coins_for
from lvq_resources.paths.design.request import Finding
from lvq_resources.paths.measurement.sampling import Sampler, paths_for
from lvq_resources.paths.scheme.increments import increments

_REPLICATES, _WORK = 16, 3e7
_SOURCES = (("increments",), ("tables", "rounding", "variance"), ("cap",), ("time_steps", "bump"))


def _parts(design: Design, gap: Gap) -> tuple[np.ndarray, np.ndarray]:
    """The bias that each of `_SOURCES` adds, and its standard error.

    The same paths are run in floating point, then with increments for the normal numbers, then in
    integers, and then with the cap. What is left of the gap is due to the steps.
    """
    unrolled, lowered, law = design.unrolled, design.lowered, design.choices.law
    noise, program = unrolled.noise, lowered.program
    paths = paths_for(_WORK, 3 * unrolled.size, 1024, 2**17)
    sampler = Sampler(noise.times, noise.sources, design.request.widening, _REPLICATES, 6)
    sums = np.zeros((3, _REPLICATES))
    for motion, weights, _ in sampler.batches(paths // _REPLICATES):
        coins = coins_for(normals := noise.normals(noise.times, motion), law)
        exact, coarse = unrolled.paid(normals), unrolled.paid(increments(law)[coins])
        held = np.clip(coarse, lowered.offset, lowered.offset + lowered.scale)
        rounded = lowered.offset + lowered.scale * program.chance(amounts(lowered, coins))
        changes = np.array([coarse - exact, rounded - held, held - coarse])
        sums += (changes * weights).reshape(3, _REPLICATES, -1).sum(axis=-1)
    means = sums * _REPLICATES / paths
    means = np.vstack([means, gap.price - gap.classical.price - means.sum(axis=0)])
    errors = means.std(axis=1, ddof=1) / math.sqrt(_REPLICATES)
    errors[-1] += gap.error / 3
    return means.mean(axis=1), errors


def findings_after(design: Design, gap: Gap) -> list[Finding]:
    """One for each source that is to blame."""
    means, errors = _parts(design, gap)
    sizes, choices = np.abs(means), design.choices
    groups = [[source for source in group if source in design.biases] for group in _SOURCES]
    if design.unrolled.order is None:
        groups[-1].remove("time_steps")
    models = np.array([sum(design.biases[source] for source in group) for group in groups])
    can_err = np.array([bool(group) for group in groups])
    blamed = np.where(can_err & (sizes - 2.5 * errors > models), np.minimum(sizes, gap.size), 0)
    unexplained = gap.size - blamed.sum() - models[blamed == 0].sum()
    if unexplained > 0.25 * gap.size or not blamed.any():
        # Noise hides the cause, so every source that could be it takes a part.
        suspects = can_err & (blamed == 0) & (sizes + 2 * errors > models + unexplained / 3)
        suspects = suspects if suspects.any() or blamed.any() else can_err
        blamed[suspects] = (models + max(unexplained, 0) / max(suspects.sum(), 1) ** 0.5)[suspects]
    return [
        Finding.of(source, size / len(group), size / (model or 1e-300), choices)
        for group, size, model in zip(groups, blamed.tolist(), models.tolist(), strict=True)
        for source in group
        if size
    ]
