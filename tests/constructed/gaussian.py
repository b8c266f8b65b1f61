"""Closed forms for payments on a normal number, and the law of a linear form in log-prices."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr


def tilted(mean, deviation, low, high, power=0, log_factor=0.0):
    """E[exp(power·X + log_factor); low < X < high], by logarithms so that far tails keep digits."""
    centre = mean + power * deviation**2
    a, b = (low - centre) / deviation, (high - centre) / deviation
    a, b = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    scale = log_factor + power * mean + (power * deviation) ** 2 / 2
    return np.exp(scale + log_ndtr(b)) * -np.expm1(log_ndtr(a) - log_ndtr(b))


class Shape(NamedTuple):
    """`size` times a call, a put, a digital-call, a digital-put or a window up to `upper`."""

    type: str
    strike: float
    size: float = 1.0
    upper: float = math.inf

    @property
    def ends(self):
        """Of the range in which it pays."""
        return (-math.inf, self.strike) if "put" in self.type else (self.strike, self.upper)

    @property
    def sign(self):
        """The slope of what it pays there, over `size`."""
        return {"call": 1, "put": -1}.get(self.type, 0)

    def statement(self, x):
        """The line of a script that pays it on the expression `x`."""
        if self.sign:
            gain = f"{x} - {self.strike}" if self.sign > 0 else f"{self.strike} - ({x})"
            return f"pay({self.size} * max({gain}, 0))"
        if self.type == "window":
            return f"if {self.strike} < {x} < {self.upper}: pay({self.size})"
        return f"if {x} {'<' if 'put' in self.type else '>'} {self.strike}: pay({self.size})"

    def table(self):
        """As a plain option, which a window cannot be."""
        size = {} if self.size == 1 else {"quantity" if self.sign else "cash": self.size}
        return {"type": self.type, "strike": self.strike} | size

    def on_normal(self, mean, deviation):
        if not self.sign:
            return self.size * tilted(mean, deviation, *self.ends)
        z = self.sign * (mean - self.strike) / deviation
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return self.size * deviation * (z * np.exp(log_ndtr(z)) + density)

    def on_lognormal(self, mean, deviation, within=(-math.inf, math.inf), log_factor=0.0):
        """Its mean on exp(X), counting only the X that are `within`, times exp(log_factor)."""
        low, high = (math.log(end) if end > 0 else -math.inf for end in self.ends)
        low, high = max(low, within[0]), min(high, within[1])
        if low >= high:
            return 0.0 * mean
        chance = tilted(mean, deviation, low, high, 0, log_factor)
        if not self.sign:
            return self.size * chance
        share = tilted(mean, deviation, low, high, 1, log_factor)
        return self.size * self.sign * (share - self.strike * chance)


class Term(NamedTuple):
    """`weight` times the mean of an asset's log-price on a count or a list of dates."""

    asset: int
    dates: int | list
    weight: float = 1.0


def law(market, terms):
    """The mean and the deviation of a sum of terms, from what each step adds to it."""
    times = np.unique(np.concatenate([[0], *(market.times(term.dates) for term in terms)]))
    assets = range(len(market.stocks))
    exposures, mean = np.zeros((len(assets), len(times) - 1)), 0.0
    for k, dates, weight in terms:
        on = market.times(dates)
        exposures[k] += weight * (on >= times[1:, None]).mean(axis=1)
        mean += weight * (math.log(market.stocks[k].spot) + market.growth(k, on).mean())
    mean -= sum(exposures[k] @ market.covariances(k, k, times) for k in assets) / 2
    variance = sum(
        exposures[i] * exposures[j] @ market.covariances(i, j, times)
        for i, j in product(assets, assets)
    )
    return mean, math.sqrt(variance)
