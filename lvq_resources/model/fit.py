"""From a table of volatilities to a smooth, positive, low-rank σ(s, t)."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from lvq_resources.model.calibration import NEGLIGIBLE_MISFIT, calibrate
from lvq_resources.model.problem import Asset, Problem
from lvq_resources.model.surface import FittedVolatility, Shape
from lvq_resources.model.targets import Targets
from lvq_resources.spec.quotes import Quotes

DEFAULT_SHAPE = Shape(8, 6, 3)
_COARSER_SHAPES = (Shape(0, 0, 1), Shape(2, 1, 2), Shape(4, 3, 2))
_SIMPLER_SHAPES = (Shape(0, 0, 1), Shape(0, 6, 1), Shape(4, 0, 1), Shape(8, 0, 1), Shape(4, 2, 2))


def fit_volatility(
    quotes: Quotes,
    *,
    spot: float,
    drift: float,
    maturity: float,
    degree_s: int | None = None,
    degree_t: int | None = None,
    rank: int | None = None,
) -> FittedVolatility:
    """Fit σ for an option of this maturity. `drift` is the rate less the dividend.

    A size left as None takes its default, lowered where there are too few strikes or expiries for
    it. With all three left out, a simpler shape is taken if it already matches the quotes.
    """
    targets = _targets(quotes, spot, drift, maturity)
    default = DEFAULT_SHAPE.capped(targets.most_degree_s, targets.most_degree_t, DEFAULT_SHAPE.rank)
    degree_s = default.degree_s if degree_s is None else degree_s
    degree_t = default.degree_t if degree_t is None else degree_t
    shape = Shape(degree_s, degree_t, min(rank or DEFAULT_SHAPE.rank, degree_s + 1, degree_t + 1))
    best = _fit(targets, shape)
    if shape == default and rank is None and best.market_misfit <= NEGLIGIBLE_MISFIT:
        simpler = (shape.capped(*cap) for cap in _SIMPLER_SHAPES)
        fits = (_fit(targets, smaller) for smaller in simpler)
        return next((fit for fit in fits if _is_as_good(fit, best)), best)
    return best


def _is_as_good(fit: FittedVolatility, best: FittedVolatility) -> bool:
    errors, worst = fit.repricing, 2 * max(NEGLIGIBLE_MISFIT, best.repricing.max_error)
    return errors.rms_error <= NEGLIGIBLE_MISFIT and errors.max_error <= worst


def coarser_fits(problem: Problem) -> list[Problem]:
    """The problem refitted at up to four settings, from a flat σ to its own, which comes last.

    Assets with a constant or a formula stay as they are.
    """

    def refit(asset: Asset, cap: Shape) -> Asset:
        sigma = asset.volatility
        if not isinstance(sigma, FittedVolatility):
            return asset
        drift = problem.rate - asset.dividend
        targets = _targets(sigma.repricing.table, asset.spot, drift, problem.maturity)
        return replace(asset, volatility=_fit(targets, sigma.shape.capped(*cap)))

    ladder = [
        replace(problem, assets=tuple(refit(asset, cap) for asset in problem.assets))
        for cap in _COARSER_SHAPES
    ]
    return list(dict.fromkeys([*ladder, problem]))


_targets = lru_cache(maxsize=128)(Targets)


@lru_cache(maxsize=512)
def _fit(targets: Targets, shape: Shape) -> FittedVolatility:
    coefficients = calibrate(targets, shape)
    return FittedVolatility(
        frame=targets.frame,
        coefficients=tuple(map(tuple, coefficients.tolist())),
        shape=shape._replace(rank=int(np.linalg.matrix_rank(coefficients))),
        repricing=targets.reprice(coefficients),
    )
