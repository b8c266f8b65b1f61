"""Prices at maturity, from standard normal numbers ordered by importance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lvq_resources.model.problem import Problem
from lvq_resources.model.volatility import Volatility

Array = NDArray[np.float64]


class Step(NamedTuple):
    """One Euler step. `scale` turns σ at its middle into σ's root mean square along the forward."""

    middle: float
    length: float
    scale: Array


class Paths:
    """The assets of one problem. Arrays have the asset before the path: (..., d, paths)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.spots = np.array([[asset.spot] for asset in problem.assets], dtype=float)
        self.drifts = np.array([[problem.rate - asset.dividend] for asset in problem.assets])
        self.forwards = self.spots * np.exp(self.drifts * problem.maturity)
        self._steps: dict[int, list[Step]] = {}
        self._groups: dict[Volatility, list[int]] = {}
        for index, asset in enumerate(problem.assets):
            self._groups.setdefault(asset.volatility, []).append(index)

        nodes, weights = np.polynomial.legendre.leggauss(64)
        root = (nodes + 1) / 2  # t = T·root², which also integrates a σ like √t exactly
        times = problem.maturity * root**2
        sigma = self.sigma(self.spots * np.exp(self.drifts * times), times)
        correlation = np.array(problem.correlation, dtype=float)
        covariance = correlation * ((sigma * weights * root * problem.maturity) @ sigma.T)
        self.variances = np.diag(covariance)[:, None]
        self.terminal_factor = self._factor(covariance)
        self.brownian_factor = self.terminal_factor / np.sqrt(self.variances)
        if not np.allclose(self.brownian_factor @ self.brownian_factor.T, correlation, atol=1e-9):
            self.brownian_factor = self._factor(correlation, np.sqrt(self.variances[:, 0]))

    def lognormal(self, normals: Array) -> Array:
        """Prices with σ frozen along the forward: exact unless σ depends on the price."""
        return self.forwards * np.exp(self.terminal_factor @ normals - self.variances / 2)

    def brownian(self, normals: Array) -> Array:
        """Correlated motion at the edges of 2ᵏ steps, built by bisection (Brownian bridge)."""
        steps = len(normals)
        t = self._edges(steps)[:, None, None]
        shocks = self.brownian_factor @ normals
        motion = np.zeros((steps + 1, *normals.shape[1:]))
        motion[-1] = np.sqrt(t[-1]) * shocks[0]
        known = 1
        while known < steps:
            gap = steps // known
            start, middle, end = (
                slice(0, -1, gap),
                slice(gap // 2, None, gap),
                slice(gap, None, gap),
            )
            share = (t[middle] - t[start]) / (t[end] - t[start])
            spread = np.sqrt(share * (t[end] - t[middle]))
            line = motion[start] + share * (motion[end] - motion[start])
            motion[middle] = line + spread * shocks[known : 2 * known]
            known *= 2
        return motion

    def euler(self, motion: Array) -> Array:
        """Prices after Euler steps in log-price along `motion`. Each keeps the forward exact."""
        y = np.ones(motion.shape[1:])
        for i, (t, length, scale) in enumerate(self.steps(len(motion) - 1)):
            sigma = scale * self.sigma(y * (self.spots * np.exp(self.drifts * t)), t)
            y *= np.exp(sigma * (motion[i + 1] - motion[i] - length / 2 * sigma))
            np.maximum(y, 1e-100, out=y)
        return y * self.forwards

    def steps(self, count: int) -> list[Step]:
        """Euler steps, shorter at the start, where a fitted σ changes fastest."""
        if count not in self._steps:
            edges = self._edges(count)
            middles, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
            nodes, weights = np.polynomial.legendre.leggauss(5)  # the third node is the middle
            times = (middles[:, None] + lengths[:, None] * nodes / 2).ravel()
            sigma = self.sigma(self.spots * np.exp(self.drifts * times), times) + 1e-12
            sigma = sigma.reshape(-1, count, len(nodes))
            scales = np.sqrt(sigma**2 @ weights / 2) / sigma[:, :, 2]
            self._steps[count] = list(map(Step, middles, lengths, scales.T[:, :, None]))
        return self._steps[count]

    def _edges(self, count: int) -> Array:
        u = np.linspace(0, 1, count + 1)
        return self.problem.maturity * u * (1 + 2 * u) / 3

    def sigma(self, prices: Array, t: Array | float) -> Array:
        """Each asset's σ at its row of `prices`."""
        if len(self._groups) == 1:
            return self.problem.assets[0].volatility.clamped(prices, t)
        sigma = np.empty_like(prices)
        for volatility, rows in self._groups.items():
            sigma[rows] = volatility.clamped(prices[rows], t)
        return sigma

    def _factor(self, covariance: Array, scale: Array | float = 1.0) -> Array:
        """Principal components, reflected so that the first moves the underlying the most."""
        values, vectors = np.linalg.eigh(covariance)
        factor = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
        payoff = self.problem.payoff
        exposure = np.array(payoff.weights) * scale
        if payoff.on != "geometric":
            exposure = exposure * self.forwards[:, 0]
        mirror = exposure @ factor
        if not mirror.any():
            return factor
        mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
        return factor - 2 * np.outer(factor @ mirror, mirror) / (mirror @ mirror)
