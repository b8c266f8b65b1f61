"""How far the forward and the backward solution move from their initial states."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from lvq_resources.model.problem import Problem
from lvq_resources.plan.axis import spanning
from lvq_resources.plan.scheme import Array
from lvq_resources.present.convergence import first_asset_range, first_asset_scheme, per_unit_price

NODES = 128
DEVIATIONS = 4.0
_STEPS = 20
_SOLVER_NODES = 256


class Overlaps(NamedTuple):
    """|⟨initial|final⟩| of unit vectors on `NODES` evenly spaced prices, at each maturity.

    Attributes:
        strike: That of the one-asset option whose payoff starts the backward equation.
    """

    maturities: Array
    forward: Array
    backward: Array
    strike: float


def overlaps(problem: Problem) -> Overlaps:
    """Solve both equations classically for the first asset, up to the option's maturity.

    The strike is the option's own if it has one asset and the strike is well inside the prices
    shown. Otherwise it is the spot.
    """
    spot, payoff = problem.assets[0].spot, problem.payoff
    low, high = first_asset_range(problem, DEVIATIONS - 1)
    is_own = payoff.weights == (1.0,) and low < payoff.strike < high
    payoff = replace(payoff, strike=payoff.strike if is_own else spot)
    scheme = first_asset_scheme(problem, _SOLVER_NODES)
    (axis,), window = (
        scheme.axes,
        spanning(spot, first_asset_range(problem, DEVIATIONS), NODES, False),
    )

    def state(values: Array) -> Array:
        sampled = np.interp(window.prices, axis.prices, values)
        return sampled / np.linalg.norm(sampled)

    times = np.linspace(0, problem.maturity, _STEPS + 1)
    paid, propagator = payoff.of_underlying(axis.prices), np.eye(axis.size)
    forward, backward = [1.0], [1.0]
    for k, middle in enumerate((times[1:] + times[:-1]) / 2):
        if k == 0 or scheme.moves:
            step = expm(scheme.matrix(middle) * times[1])
        propagator = step @ propagator
        forward.append(state(per_unit_price(axis, propagator[:, axis.spot_node]))[window.spot_node])
        backward.append(float(state(paid) @ state(paid @ propagator)))
    return Overlaps(times, np.abs(forward), np.abs(backward), payoff.strike)
