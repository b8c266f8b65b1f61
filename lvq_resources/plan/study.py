"""What the planner learns about a problem once, before it sees ε or n.

Several assets are modelled by their own marginals, joined by a Gaussian copula. That is exact
for constant σ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lvq_resources.classical.price import rough_price
from lvq_resources.errors import InputError
from lvq_resources.model.problem import Problem
from lvq_resources.plan.axis import Domain
from lvq_resources.plan.marginal import Marginal, marginal
from lvq_resources.plan.payoff_values import best_underlying, smoothed_values
from lvq_resources.plan.scheme import Array
from lvq_resources.plan.solver import solve

PEAK = 1 / math.sqrt(2 * math.pi)
_SCORES = np.linspace(-8, 8, 17)
_SAMPLES = 512


@dataclass(frozen=True, eq=False)
class Study:
    problem: Problem

    @cached_property
    def marginals(self) -> list[Marginal]:
        problem = self.problem
        return [marginal(asset, problem.rate, problem.maturity) for asset in problem.assets]

    @cached_property
    def correlation(self) -> Array:
        return np.array(self.problem.correlation)

    @cached_property
    def reference(self) -> tuple[float, float]:
        """The model's price and its error. One asset uses the planner's own finest lattice."""
        problem = self.problem
        if problem.d > 1:
            found = rough_price(problem)
            return max(found.price, 0.0), found.error
        (own,) = self.marginals
        axis = own.lattice(own.step(40, 6.5, 3000), 6.5)
        masses = solve(own.scheme(axis, 4))
        value = masses @ smoothed_values(problem.payoff, axis, 4)
        # What falls through the lower end is worth about what it would pay there.
        value += max(1 - masses.sum(), 0) * float(problem.payoff(axis.prices[:1]))
        return max(problem.discount * float(value), 0.0), 0.0

    @property
    def price(self) -> float:
        return self.reference[0]

    @cached_property
    def _normals(self) -> Array:
        values, vectors = np.linalg.eigh(self.correlation)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        draws = np.random.default_rng(0).standard_normal((_SAMPLES // 2, self.problem.d))
        return np.vstack([draws, -draws]) / draws.std(axis=0) @ root

    def _prices(self, scores: Array) -> Array:
        return np.stack([m.quantile(scores[..., k]) for k, m in enumerate(self.marginals)], axis=-1)

    @cached_property
    def samples(self) -> Array:
        """Prices at maturity, a row a sample."""
        return self._prices(self._normals)

    @cached_property
    def spreads(self) -> Array:
        return np.array([m.spread for m in self.marginals])

    @cached_property
    def medians(self) -> Array:
        return self._prices(np.zeros(self.problem.d))

    @cached_property
    def slopes(self) -> Array:
        """The change in the underlying for a unit of each log-price, when that asset counts."""
        payoff = self.problem.payoff
        level = payoff.underlying(self.medians) if payoff.on == "geometric" else self.medians
        return np.array(payoff.weights) * level

    @cached_property
    def relevance(self) -> Array:
        """How often each asset counts: 1, or its chance of being the maximum or minimum."""
        payoff, d = self.problem.payoff, self.problem.d
        if payoff.on not in ("max", "min") or d == 1:
            return np.ones(d)
        pick = np.argmax if payoff.on == "max" else np.argmin
        wins = np.bincount(pick(self.samples * payoff.weights, axis=1), minlength=d)
        return (wins + 1) / _SAMPLES

    @cached_property
    def width(self) -> float:
        """1/(√2π × the peak density of the underlying), as if it were normal."""
        low, high = np.quantile(self.problem.payoff.underlying(self.samples), [0.16, 0.84])
        return max(float(high - low) / 2, 1e-3 * float(np.abs(self.slopes * self.spreads).max()))

    @cached_property
    def delta(self) -> float:
        """A bound on the change in price for a unit shift of the underlying."""
        problem = self.problem
        steepest = 1.5 * PEAK * problem.payoff.cash / self.width
        return problem.discount * (steepest if problem.payoff.is_digital else 1.0)

    @cached_property
    def vegas(self) -> Array:
        """A bound on the change in price for a unit relative error in each asset's σ."""
        return 2 * PEAK * self.delta * np.abs(self.slopes) * self.spreads * self.relevance

    @property
    def swing(self) -> float:
        """The size of the option's value near the paths that matter."""
        return self.price + self.delta * self.width

    def conditional_value(self, k: int) -> Array:
        """The discounted payoff expected when asset k ends at each node of its marginal."""
        problem, own = self.problem, self.marginals[k]
        if problem.d == 1:
            return problem.discount * problem.payoff(own.axis.prices[:, None])
        normals = self._normals[:: 4 if problem.d > 10 else 1]
        moved = normals + (_SCORES[:, None] - normals[:, k])[:, :, None] * self.correlation[k]
        values = problem.payoff(self._prices(moved)).mean(axis=1)
        return problem.discount * np.interp(own.scores, _SCORES, values)

    @cached_property
    def _edge_tables(self) -> list[list[tuple[Array, Array, Array]]]:
        """By asset and side: the distance of each cut, and the logs of the value and mass lost."""

        def falling(values: Array) -> Array:
            outward = np.maximum.accumulate(np.maximum(values, 1e-300)[::-1])[::-1]
            return np.log(outward) - 1e-9 * np.arange(len(values))

        tables = []
        for k, own in enumerate(self.marginals):
            value, mass = own.lost(self.conditional_value(k)), own.lost(np.ones(own.axis.size))
            distances = [np.abs(cuts - own.axis.spot_node) * own.axis.step for cuts in own.cuts]
            tables.append([(distances[j], falling(value[j]), falling(mass[j])) for j in (0, 1)])
        return tables

    def _edge_errors(self, k: int, normalised: bool) -> list[tuple[Array, Array]]:
        """Dividing by the surviving mass, as the swap tests do, replaces lost paths' value."""
        price = math.log(max(self.price, 1e-300))
        return [
            (distance, np.maximum(value, price + mass) if normalised else value)
            for distance, value, mass in self._edge_tables[k]
        ]

    @lru_cache(maxsize=4096)  # noqa: B019
    def domains(self, error: float, normalised: bool) -> tuple[Domain, ...]:
        """Each asset's domain: its own if given, else the narrowest within a share of `error`."""
        found = []
        goal = math.log(error / (2 * self.problem.d))
        for k, (asset, own) in enumerate(zip(self.problem.assets, self.marginals, strict=True)):
            low, high = (
                max(
                    float(np.interp(-goal, -errors, distance)),
                    min(1.5 * own.deviation, distance[-1]),
                )
                for distance, errors in self._edge_errors(k, normalised)
            )
            found.append(asset.domain or (asset.spot * math.exp(-low), asset.spot * math.exp(high)))
        return self._reaching_the_money(found)

    def _reaching_the_money(self, domains: list[Domain]) -> tuple[Domain, ...]:
        """A loose ε can leave out every price that pays. Widen until some do."""
        payoff, assets = self.problem.payoff, self.problem.assets
        for deviations in range(2, 10):
            gain = (best_underlying(payoff, domains) - payoff.strike) * (
                1 if payoff.is_call else -1
            )
            if gain > (0 if all(asset.domain for asset in assets) else 0.5 * self.width):
                return tuple(domains)
            wider = [own.extent(deviations) for own in self.marginals]
            domains = [
                asset.domain or (min(old[0], new[0]), max(old[1], new[1]))
                for asset, old, new in zip(assets, domains, wider, strict=True)
            ]
        if gain > 0:
            return tuple(domains)
        raise InputError(
            f"payoff.strike: at {payoff.strike:g} the payoff is zero on the whole domain. "
            "Move the strike nearer the spot, or give each asset a domain that reaches it."
        )

    def edge_losses(self, edges: Sequence[Domain], normalised: bool) -> tuple[float, float]:
        """The price error from absorbing at `edges`, and the probability of never meeting one."""
        error, mass = 0.0, 1.0
        for k, (asset, ends) in enumerate(zip(self.problem.assets, edges, strict=True)):
            gone = 0.0
            tables = zip(ends, self._edge_errors(k, normalised), self._edge_tables[k], strict=True)
            for end, (distance, errors), (_, _, masses) in tables:
                at = abs(math.log(end / asset.spot)) if end > 0 else math.inf
                error += math.exp(np.interp(at, distance, errors))
                gone += math.exp(np.interp(at, distance, masses))
            mass *= max(1 - gone, 1e-3)
        return error, mass


@lru_cache(maxsize=128)
def study(problem: Problem) -> Study:
    return Study(problem)
