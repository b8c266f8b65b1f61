"""Random terms and markets, rounded as a person would write them."""

import math

import numpy as np

from tests.constructed.market import Market, Sigma, Stock

_HOUR, _WEEK = 1 / (365 * 24), 7 / 365


def figures(x, count=3):
    return float(f"{x:.{count}g}")


def between(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def log_between(rng, low, high):
    return figures(low * (high / low) ** rng.random())


def one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def rounded(level, scale):
    """To about a thousandth of `scale`."""
    return round(float(level), 3 - math.floor(math.log10(scale)))


def some_days(rng, count, end):
    """Up to `count` different days, none after `end`, in years."""
    last = int(365 * end)
    days = np.sort(rng.choice(last, min(count, last), replace=False)) + 1
    return [min(round(day / 365, 6), end) for day in days.tolist()]


def _curve(rng, maturity, low, high):
    shares = one_of(rng, (0.25, 0.5, 1), (0.1, 0.6), (0.2, 0.45, 0.8, 1.5))
    return {round(share * maturity, 4): between(rng, low, high) for share in shares}


def eventful(rng, level, maturity, has_spike):
    """σ(t) with spikes from hours to weeks wide, or else steep steps. A third have both."""
    has_both = rng.random() < 1 / 3

    def time():
        return round(maturity * between(rng, 0.05, 0.95), 4)

    def spike():
        width = log_between(rng, 3 * _HOUR, 2 * _WEEK)
        # It adds 3% to 30% to the variance, as far as a height of ten levels allows.
        added = rng.uniform(0.03, 0.3) * maturity / width
        height = min(math.sqrt(2 + added / math.sqrt(math.pi / 2)) - math.sqrt(2), 10)
        return figures(min(height * level, 2.4 - level)), time(), width

    def step():
        height = one_of(rng, -1, 1) * figures(level * rng.uniform(0.15, 0.35))
        return height, time(), log_between(rng, _HOUR, _WEEK / 2)

    spikes = [spike() for _ in range(one_of(rng, 1, 1, 2) * (has_spike or has_both))]
    steps = [step() for _ in range(one_of(rng, 1, 1, 2) * (not has_spike or has_both))]
    return Sigma(level, tuple(spikes), tuple(steps))


def market(rng, assets=1, *, curves=0.0, maturities=(0.25, 0.5, 1.0, 1.0, 2.0, 3.0)):
    """Each σ is constant. `curves` is the chance that the rate and the dividends are curves."""
    maturity, has_curves = one_of(rng, *maturities), rng.random() < curves

    def rate(low, high):
        return _curve(rng, maturity, low, high) if has_curves else between(rng, low, high)

    stocks = tuple(
        Stock(one_of(rng, 100, 100, 40, 250), Sigma(between(rng, 0.12, 0.45)), rate(0, 0.04))
        for _ in range(assets)
    )
    correlation = between(rng, -0.6, 0.9)
    if assets > 2:
        # One common factor keeps the matrix positive.
        loads = rng.uniform(-0.5, 0.95, assets)
        correlation = np.where(np.eye(assets), 1, np.outer(loads, loads).round(2)).tolist()
    return Market(rate(-0.005, 0.08), maturity, stocks, correlation)


def with_events(rng, plain, has_spike):
    """The market with spikes or steps in each σ."""
    stocks = tuple(
        stock._replace(sigma=eventful(rng, stock.sigma.level, plain.maturity, has_spike))
        for stock in plain.stocks
    )
    return plain._replace(stocks=stocks)
