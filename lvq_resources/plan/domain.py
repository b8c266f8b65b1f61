"""Where to put the absorbing edges, and the price error that they leave."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lvq_resources.errors import InputError
from lvq_resources.plan.axis import Axis, Domain
from lvq_resources.plan.marginal import Marginal
from lvq_resources.plan.payoff_values import best_gain
from lvq_resources.plan.scheme import Array
from lvq_resources.plan.solver import march
from lvq_resources.plan.study import Study

_COARSE_NODES = 32


class Edge(NamedTuple):
    """For edges at these log-distances from the spot: the logs of the error and the mass lost."""

    distances: Array
    errors: Array
    masses: Array


def _falling(values: Array) -> Array:
    outward = np.maximum.accumulate(np.maximum(values, 1e-300)[::-1])[::-1]
    return np.log(outward) - 1e-9 * np.arange(len(values))


@lru_cache(maxsize=256)
def _edges(study: Study, normalised: bool) -> list[list[Edge]]:
    """By asset, the lower edge and the upper one.

    A readout that divides by the surviving mass gives each lost path the mean value in place of
    its own, so its error is at most the larger of the two.
    """
    tables = []
    for k, own in enumerate(study.marginals):
        values, masses = own.lost(study.conditional_value(k)), own.lost(np.ones(own.axis.size))
        tables.append(
            [
                Edge(
                    np.abs(cuts - own.axis.spot_node) * own.axis.step,
                    _falling(np.maximum(value, normalised * study.price * mass)),
                    _falling(mass),
                )
                for cuts, value, mass in zip(own.cuts, values, masses, strict=True)
            ]
        )
    return tables


@lru_cache(maxsize=4096)
def choose_domains(study: Study, error: float, normalised: bool) -> tuple[Domain, ...]:
    """Each asset's domain: its own if given, else the narrowest within a share of `error`."""
    found, goal = [], math.log(error / (2 * study.problem.d))
    for own, edges in zip(study.marginals, _edges(study, normalised), strict=True):
        low, high = (
            max(np.interp(-goal, -errors, distances), min(1.5 * own.deviation, distances[-1]))
            for distances, errors, _ in edges
        )
        spot = own.asset.spot
        found.append(own.asset.domain or (spot * math.exp(-low), spot * math.exp(high)))
    return _reaching_the_money(study, found)


def _reaching_the_money(study: Study, domains: list[Domain]) -> tuple[Domain, ...]:
    """A loose ε can leave out every price that pays. Widen until some do."""
    payoff, assets = study.problem.payoff, study.problem.assets
    for deviations in range(2, 10):
        if best_gain(payoff, domains) > 0.5 * study.width:
            break
        wider = [own.extent(deviations) for own in study.marginals]
        domains = [
            asset.domain or (min(old[0], new[0]), max(old[1], new[1]))
            for asset, old, new in zip(assets, domains, wider, strict=True)
        ]
    if best_gain(payoff, domains) <= 0:
        raise InputError(
            f"payoff.strike: at {payoff.strike:g} the payoff is zero on the whole domain. "
            "Move the strike nearer the spot, or give each asset a domain that reaches it."
        )
    return tuple(domains)


@lru_cache(maxsize=8192)
def _lost_on_grid(own: Marginal, axis: Axis, order: int) -> float:
    return abs(1 - float(march(own.scheme(axis, order), 8).sum()))


def edge_losses(
    study: Study, axes: Sequence[Axis], order: int, normalised: bool
) -> tuple[float, float]:
    """The price error from the edges of `axes`, and the probability of never meeting one."""
    error, mass = 0.0, 1.0
    for own, axis, edges in zip(study.marginals, axes, _edges(study, normalised), strict=True):
        lost = np.zeros(2)
        for end, (distances, *logs) in zip(axis.edges, edges, strict=True):
            at = abs(math.log(end / axis.spot)) if end > 0 else math.inf
            lost += [math.exp(np.interp(at, distances, values)) for values in logs]
        if axis.size <= _COARSE_NODES:
            # A walk of long steps has fatter tails than the diffusion that it stands for.
            lost *= max(_lost_on_grid(own, axis, order) / max(lost[1], 1e-14), 1)
        error, mass = error + float(lost[0]), mass * max(1 - float(lost[1]), 1e-3)
    if len(axes) == 1:
        # What even the widest lattice leaves out, when σ√T is very large.
        error += max(abs(study.lattice_price - study.price) - 1e-4 * study.swing, 0.0)
    return error, mass
