"""σ² over time, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import erf

from lvq_resources import Asset
from lvq_resources.model.quadrature import (
    VARIANCE_ERROR,
    quadrature_cuts,
    root_mean_square,
    sharp_times,
)


def _variances(formula, edges):
    asset = Asset(spot=100, volatility=formula)
    cuts = quadrature_cuts(asset, edges[-1])
    means = root_mean_square(lambda t: asset.volatility.clamped(100.0, t), edges, cuts)
    return means[:, 0] ** 2 * np.diff(edges)


@pytest.mark.parametrize("seed", range(12))
def test_a_spike_is_integrated_over_any_periods(seed):
    rng = np.random.default_rng(seed)
    at, width = rng.uniform(0.05, 0.95), 10 ** rng.uniform(-5, -1)
    edges = np.sort(np.r_[0, 1, rng.random(5), at + width * rng.uniform(-0.4, 0.4)])
    found = _variances(f"sqrt(0.04 + 4*exp(-((t - {at})/{width})**2))", edges)
    truth = np.diff(0.04 * edges + 2 * math.sqrt(math.pi) * width * erf((edges - at) / width))
    assert abs(found - truth).sum() <= VARIANCE_ERROR * truth.sum()


@pytest.mark.parametrize("at", [0.5, 0.37])
@pytest.mark.parametrize("steepness", [10, 2000, 1e7])
def test_a_step_is_integrated_even_where_it_is_symmetric(at, steepness):
    edges = np.array([0, 0.2, at, 0.7, 1])
    found = _variances(f"sqrt(0.1 + 0.05*tanh({steepness}*(t - {at})))", edges)
    x = steepness * (edges - at)
    truth = np.diff(0.1 * edges + 0.05 * np.logaddexp(x, -x) / steepness)
    assert abs(found - truth).sum() <= VARIANCE_ERROR * truth.sum()


def test_a_smooth_volatility_needs_no_cuts_and_a_spike_few_steps():
    assert not quadrature_cuts(Asset(spot=100, volatility="0.2*(s/100)**-0.5 + 0.05*t"), 1.0)
    sharp = sharp_times(Asset(spot=100, volatility="0.2 + 0.8*exp(-((t-0.3)/0.002)**2)"), 1.0)
    assert len(sharp) < 16
    assert abs(np.array(sharp) - 0.3).min() < 0.002
