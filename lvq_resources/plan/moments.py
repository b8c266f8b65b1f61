"""The few numbers about the density and the payoff that set success rates and overlaps."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.plan.layout import Layout
from lvq_resources.plan.payoff_state import PayoffState
from lvq_resources.plan.payoff_values import mean_square
from lvq_resources.plan.scheme import Scheme
from lvq_resources.plan.solver import solve


class Moments(NamedTuple):
    """For a density p that starts with total probability 1, and the payoff f.

    Attributes:
        value: The discounted Σ f·p.
        mass: Σ p.
        log_concentration: ln Σ p².
        mean_square: The mean of f² over the nodes.
    """

    value: float
    mass: float
    log_concentration: float
    mean_square: float

    def price(self, normalised: bool) -> float:
        return self.value / self.mass if normalised else self.value


def solved_moments(scheme: Scheme, payoff: PayoffState, discount: float) -> Moments:
    """From the whole grid."""
    p, f = solve(scheme) / scheme.start().sum(), payoff.values()
    return Moments(
        discount * float(f @ p), float(p.sum()), math.log(p @ p + 1e-300), float(np.mean(f**2))
    )


@lru_cache(maxsize=16384)
def modelled_moments(layout: Layout) -> Moments:
    """From the marginals, in the limit of a fine grid.

    For a normal density ∫p² goes as 1/√det Σ. The marginals give the diagonal of Σ, so they are
    corrected by det ρ, with a cell's own width added so that ρ = 1 stays finite.
    """
    study, axes, log = layout.study, layout.axes, layout.rule.log
    owns = np.array(
        [own.concentration(axis) for own, axis in zip(study.marginals, axes, strict=True)]
    )
    concentration = float(np.log(np.minimum(owns, 1)).sum())
    if len(axes) > 1:
        rho, blur = study.correlation, np.diag(np.minimum(owns, 1) ** 2)
        link = np.linalg.slogdet(rho + blur)[1] - np.log1p(np.diag(blur)).sum()
        # In price and not log-price, the Jacobian weights the density towards low prices.
        tilt = 0.0 if log else study.spreads @ (rho - np.eye(len(rho))) @ study.spreads / 4
        concentration = min(concentration - link / 2 + tilt, 0.0)
    spans = tuple(axis.span for axis in layout.at(min(layout.n, 8)).axes)
    square, mass = mean_square(study.problem.payoff, spans, log), layout.losses[1]
    concentration = max(concentration, 2 * math.log(mass) - layout.n * len(axes) * math.log(2))
    return Moments(study.price * (mass if layout.normalised else 1), mass, concentration, square)
