"""European options under σ(s, t)·√v, from the Riccati equations of Heston's variance."""

import math
from functools import partial

import numpy as np
from scipy.fft import dct
from scipy.stats import ncx2

from tests.constructed import draws
from tests.constructed.draft import Draft, Leg
from tests.constructed.draws import between, one_of
from tests.constructed.gaussian import Shape
from tests.constructed.market import Sigma, Variance, gauss_panels


def _transform(variance, lengths, sources, pulls):
    """E[exp ∫ source·v dt], where v's drift gains pull·v. Both are constant on each step.

    It is exp(a + b·v), where going back in time b′ = source + (pull − κ)·b + ξ²b²/2 and a′ = κθb.
    """
    xi2, a, b = variance.volatility**2, 0.0, 0.0
    for length, source, pull in zip(lengths[::-1], sources[::-1], pulls[::-1], strict=True):
        reversion = variance.reversion - pull
        root = np.sqrt(reversion**2 - 2 * xi2 * source)
        rest, decay = (reversion - root) / xi2, np.exp(-root * length)
        bend = 1 - (b - rest) * xi2 * (1 - decay) / (2 * root)
        a = a + variance.reversion * variance.mean * (rest * length - 2 * np.log(bend) / xi2)
        b = rest + (b - rest) * decay / bend
    return np.exp(a + b * variance.initial)


def _steps(market, parts):
    """Their lengths, and nodes and weights for a mean over each."""
    edges = market.stocks[0].sigma.panels(np.linspace(0, market.maturity, 9))
    places = np.arange((len(edges) - 1) * parts + 1) / parts
    edges = np.interp(places, np.arange(len(edges)), edges)
    t, weights = gauss_panels(edges)
    return np.diff(edges), t, weights / np.diff(edges)[:, None]


def _by_fourier(shape, market, fineness):
    """A call or put under σ(t)·√v, by Lewis's integral along Im u = −1/2."""
    stock, forward = market.stocks[0], market.forward()
    lengths, t, shares = _steps(market, fineness)
    sigmas, squares = ((stock.sigma(t) ** k * shares).sum(axis=1) for k in (1, 2))
    skew = stock.variance.correlation * stock.variance.volatility

    def characteristic(u):
        sources, pulls = -np.outer(squares, u**2 + 0.25) / 2, skew * np.outer(sigmas, 1j * u + 0.5)
        return _transform(stock.variance, lengths, sources, pulls)

    probes = 2.0 ** np.arange(4, 14)
    top = probes[np.abs(characteristic(probes)) / probes < 1e-7 / fineness**3][0]
    edges = np.r_[0, 0.5, 1, 2, 4, np.linspace(8, top, 12 * fineness)]
    u, weights = (part.ravel() for part in gauss_panels(edges))
    waves = (np.exp(1j * u * math.log(forward / shape.strike)) * characteristic(u)).real
    least = math.sqrt(forward * shape.strike) / math.pi * (waves / (u**2 + 0.25)) @ weights
    return (forward if shape.sign > 0 else shape.strike) - least


def clock_law(market, fineness):
    """Values and chances of the time that the forward's CEV process has run by maturity.

    Without correlation v only changes that clock, which is ∫ σ(t)²·exp(2·power·growth)·v dt. Its
    density is a cosine series, whose coefficients are its characteristic function.
    """
    (stock,) = market.stocks
    variance = stock.variance
    lengths, t, shares = _steps(market, fineness)
    speeds = stock.sigma(t) ** 2 * np.exp(2 * stock.power * market.growth(0, t))
    speeds = (speeds * shares).sum(axis=1)
    # The tail falls exponentially, on the scale of `tail`, and the peak is narrow where v is low.
    tail = variance.volatility**2 * min(market.maturity / 2, 1 / variance.reversion)
    low, high = sorted((variance.initial, variance.mean))
    reach = 3 * high + (6 + fineness) * tail
    top, count = speeds @ lengths * reach, fineness * max(128, round(10 * reach / low))
    sources = 1j * np.outer(speeds, np.arange(count) * math.pi / top)
    series = _transform(variance, lengths, sources, 0 * lengths).real
    return top * (np.arange(count) + 0.5) / count, dct(series, type=3) / count


def cev_put(forward, strike, power, clock):
    """Undiscounted, under dF = F·(F/forward)^power·dW for a time `clock`, absorbed at zero."""
    c = 1 / (power**2 * clock)
    a = c * (strike / forward) ** (-2 * power)
    return strike * ncx2.sf(c, -1 / power, a) - forward * ncx2.cdf(a, 2 - 1 / power, c)


def _by_mixing(shape, market, fineness):
    clocks, chances = clock_law(market, fineness)
    put = chances @ cev_put(market.forward(), shape.strike, market.stocks[0].power, clocks)
    return put + (market.forward() - shape.strike) * (shape.sign > 0)


def european(shape):
    """A call or put on an asset with a variance. If σ depends on s, they must be uncorrelated."""

    def value(market, fineness=4):
        method = _by_mixing if market.stocks[0].power else _by_fourier
        return market.discount(market.maturity) * method(shape, market, fineness)

    return Leg(shape.table(), value, partial(value, fineness=2))


def _draft(rng, has_events, has_spike, correlation=0.0, power=0.0):
    market = draws.market(rng, curves=0.25, maturities=(0.5, 1.0, 1.0, 2.0))
    ranges = (0.02, 0.09), (0.02, 0.09), (0.8, 3), (0.2, 0.8)
    variance = Variance(*(between(rng, *ends) for ends in ranges), correlation)
    level = one_of(rng, 1.0, between(rng, 0.7, 1.2))
    sigma = draws.eventful(rng, level, market.maturity, has_spike) if has_events else Sigma(level)
    stock = market.stocks[0]._replace(sigma=sigma, variance=variance, power=power)
    market = market._replace(stocks=(stock,))
    deviation = level * math.sqrt((variance.initial + variance.mean) / 2 * market.maturity)
    strike = round(market.forward() * math.exp(rng.uniform(-0.7, 0.5) * deviation), 2)
    return Draft(market, (european(Shape(one_of(rng, "call", "put"), strike)),))


def cev_with_a_variance(rng, turn):
    return _draft(rng, turn % 3 == 2, turn % 2 == 0, power=between(rng, -0.8, -0.2))


def events_with_a_variance(rng, turn):
    return _draft(rng, True, turn % 2 == 0, correlation=between(rng, -0.85, 0.2))
