"""Barriers near the spot or the forward, under a constant σ and flat rates."""

import math
from functools import partial

import numpy as np

from tests.constructed import draws, legs
from tests.constructed.draft import Draft, Leg
from tests.constructed.draws import between, log_between, one_of, rounded
from tests.constructed.gaussian import Shape
from tests.constructed.market import Market, Sigma, Stock, gauss_panels

_REACH = 8
"""In deviations, how far the convolution's grid goes beyond the spot and the forward."""


def _by_reflection(shape, market, edge, alive):
    (mean,), (deviation,) = market.returns(1)
    start = math.log(market.stocks[0].spot)
    mirrored, weight = 2 * edge - start, 2 * mean * (edge - start) / deviation**2
    direct = shape.on_lognormal(start + mean, deviation, alive)
    return direct - shape.on_lognormal(mirrored + mean, deviation, alive, weight)


def _by_convolution(shape, market, count, alive, width):
    """Back from maturity, on panels `width` deviations of a step wide. The last step is exact."""
    (mean, *_), (deviation, *_) = market.returns(count)
    start, reach = math.log(market.stocks[0].spot), _REACH * deviation * math.sqrt(count)
    low = max(alive[0], start + min(count * mean, 0) - reach)
    high = min(alive[1], start + max(count * mean, 0) + reach)
    edges = np.linspace(low, high, math.ceil((high - low) / (width * deviation)) + 1)
    x, weights = (part.ravel() for part in gauss_panels(edges))

    def step_from(points):
        z = (x - points - mean) / deviation
        return np.exp(-(z**2).clip(max=400) / 2) * weights / (deviation * math.sqrt(2 * math.pi))

    values, step = shape.on_lognormal(x + mean, deviation, alive), step_from(x[:, None])
    for _ in range(count - 2):
        values = step @ values
    return step_from(start) @ values


def barrier(shape, kind, level, monitoring):
    """`monitoring` is "continuous", or a count of two or more dates."""
    edge = math.log(level)
    alive = (-math.inf, edge) if kind.startswith("up") else (edge, math.inf)

    def value(market, width=4):
        if monitoring == "continuous":
            out = _by_reflection(shape, market, edge, alive)
        else:
            out = _by_convolution(shape, market, monitoring, alive, width)
        out *= market.discount(market.maturity)
        return out if kind.endswith("out") else legs.geometric(shape).value(market) - out

    terms = {"kind": kind, "level": level, "monitoring": monitoring}
    return Leg(shape.table() | {"barrier": terms}, value, partial(value, width=5))


def _kind(way, is_out):
    return f"{'up' if way > 0 else 'down'}-and-{'out' if is_out else 'in'}"


def _near_the_spot(rng, monitoring, greek):
    market = draws.market(rng, maturities=(0.1, 0.25, 0.5, 1.0, 1.0))
    spot, (deviation,) = market.stocks[0].spot, market.returns(1)[1]
    way, distance = one_of(rng, -1, 1), log_between(rng, 0.001, 0.03)
    kind = one_of(rng, "", "", "", "digital-") + ("put" if way > 0 else "call")
    strike = round(spot * math.exp(rng.uniform(-0.4, 0.4) * deviation), 2)
    level = round(spot * (1 + way * distance), 4)
    leg = barrier(Shape(kind, strike), _kind(way, rng.random() < 0.8), level, monitoring)
    # So few paths survive that ε is an amount such as a cent, and a large share of the price.
    return Draft(
        market, (leg,), greek, bump=min(0.9 * distance, 0.01), widest=0.1 if greek else 0.2
    )


def _under_a_strong_drift(rng, monitoring):
    """The forward is 3 to 25 deviations away. The barrier is near it, or just behind the spot."""
    way, drift, sigma = one_of(rng, -1, 1), between(rng, 0.06, 0.12), log_between(rng, 0.005, 0.02)
    rate, dividend = (drift, 0.0) if way > 0 else (0.0, drift)
    market = Market(rate, 1.0, (Stock(100, Sigma(sigma), dividend),))
    if monitoring == "continuous" and rng.random() < 0.4:
        side, move = -way, -way * max(rng.uniform(0.3, 1.5) * sigma**2 / drift, 0.001)
    else:
        side, move = way, way * (drift + rng.uniform(-0.5, 1.5) * sigma)
    shape, level = Shape("call" if way > 0 else "put", 100), rounded(100 * math.exp(move), 1)
    return Draft(market, (barrier(shape, _kind(side, True), level, monitoring),))


def _barrier(rng, turn, monitoring):
    if turn % 5 == 4:
        return _under_a_strong_drift(rng, 52 if monitoring == 252 else monitoring)
    return _near_the_spot(rng, monitoring, "delta" if turn % 5 == 2 else None)


def continuous_barrier(rng, turn):
    return _barrier(rng, turn, "continuous")


def dated_barrier(rng, turn):
    return _barrier(rng, turn, (12, 52, 252, 26, 4, 252)[turn % 6])
