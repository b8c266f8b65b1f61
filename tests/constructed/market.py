"""The model behind a contract: curves, σ(t) and the assets, as numbers and as a spec's keys."""

import math
from typing import NamedTuple

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def accrued(rate, times):
    """∫ of a flat rate, or of zero rates by years, with flat forwards between and beyond them."""
    if not isinstance(rate, dict):
        return rate * np.asarray(times)
    pillars = np.r_[0, list(rate)]
    areas = pillars * np.r_[0, list(rate.values())]
    last = (areas[-1] - areas[-2]) / (pillars[-1] - pillars[-2])
    return np.interp(times, pillars, areas) + last * np.maximum(np.subtract(times, pillars[-1]), 0)


def gauss_panels(edges):
    """Gauss-Legendre nodes and weights, with a row for each panel."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


class Sigma(NamedTuple):
    """A level, plus Gaussian spikes and tanh steps, each as (height, time, width)."""

    level: float
    spikes: tuple = ()
    steps: tuple = ()

    def __call__(self, t):
        spikes = sum(h * np.exp(-(((t - at) / width) ** 2)) for h, at, width in self.spikes)
        steps = sum(h * np.tanh((t - at) / width) for h, at, width in self.steps)
        return self.level + spikes + steps + 0 * t

    def formula(self):
        """A number if it is constant."""
        parts = [f"{h}*exp(-((t - {at})/{width})**2)" for h, at, width in self.spikes]
        parts += [f"{h}*tanh((t - {at})/{width})" for h, at, width in self.steps]
        return " + ".join([str(self.level), *parts]).replace("+ -", "- ") if parts else self.level

    def panels(self, times):
        """`times`, and more between them, so that σ is nearly a polynomial on each panel."""
        near = np.r_[-16, -11, -8, -6, -4:5, 6, 8, 11, 16]
        edges = [at + width * near for _, at, width in self.spikes + self.steps]
        return np.unique(np.concatenate([times, *edges]).clip(times[0], times[-1]))


class Variance(NamedTuple):
    initial: float
    mean: float
    reversion: float
    volatility: float
    correlation: float = 0.0


class Stock(NamedTuple):
    """Its volatility is sigma(t)·(s/spot)^power·√v, where v is 1 if it has no variance.

    With a power, a bump of the spot would move σ(s) too, so such an asset has no Greeks here.
    """

    spot: float
    sigma: Sigma
    dividend: float | dict = 0.0
    variance: Variance | None = None
    power: float = 0.0

    def table(self):
        volatility = self.sigma.formula()
        if self.power:
            volatility = f"({volatility}) * (s/{self.spot})**{self.power}"
        table = {"spot": self.spot, "volatility": volatility, "dividend": self.dividend}
        return table | ({"variance": self.variance._asdict()} if self.variance else {})


class Market(NamedTuple):
    """`correlation` is one number for every pair, or a matrix."""

    rate: float | dict
    maturity: float
    stocks: tuple
    correlation: float | list = 0.0

    def times(self, dates):
        """Of a count of even dates, or of a list."""
        if isinstance(dates, int):
            return self.maturity * (np.arange(1, dates + 1) / dates)
        return np.array(dates, float)

    def discount(self, times):
        return np.exp(-accrued(self.rate, times))

    def growth(self, k, times):
        """The logarithm of asset k's forward over its spot."""
        return accrued(self.rate, times) - accrued(self.stocks[k].dividend, times)

    def covariances(self, i, j, times):
        """Of two log-prices' moves from each of the sorted times to the next, with no variance."""
        first, second = self.stocks[i].sigma, self.stocks[j].sigma
        edges = second.panels(first.panels(times))
        t, weights = gauss_panels(edges)
        total = np.r_[0, np.cumsum((first(t) * second(t) * weights).sum(axis=1))]
        rho = self.correlation[i][j] if isinstance(self.correlation, list) else self.correlation
        return (1 if i == j else rho) * np.diff(total[np.searchsorted(edges, times)])

    def returns(self, dates):
        """The mean and deviation of the first asset's log-return up to each date from the last."""
        times = np.r_[0, self.times(dates)]
        variances = self.covariances(0, 0, times)
        return np.diff(self.growth(0, times)) - variances / 2, np.sqrt(variances)

    def forward(self):
        """The first asset's, at maturity."""
        return self.stocks[0].spot * math.exp(self.growth(0, self.maturity))

    def bumped(self, k, *, spot=0.0, sigma=0.0):
        stock = self.stocks[k]
        shifted = stock.sigma._replace(level=stock.sigma.level + sigma)
        moved = stock._replace(spot=stock.spot + spot, sigma=shifted)
        return self._replace(stocks=(*self.stocks[:k], moved, *self.stocks[k + 1 :]))
