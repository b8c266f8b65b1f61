"""The sampler alone, where a grid would otherwise take its place."""

from lvq_resources.classical.refinement import SampledValue
from lvq_resources.classical.sobol import SEED


def price_by_sampling(problem, goal, seconds, seed=SEED):
    return SampledValue(problem, seconds, seed).refine(goal, seconds).price
