"""The kinds of contract that are functions of normal numbers, and their Greeks.

Each takes a generator, and the count of earlier seeds of its kind, which cycles its variants.
"""

import math

import numpy as np

from tests.constructed import draws, legs
from tests.constructed.draft import Draft
from tests.constructed.draws import between, figures, log_between, one_of, rounded, some_days
from tests.constructed.gaussian import Shape, Term, law

_OPTIONS = "call", "put"
_DIGITALS = "digital-call", "digital-put"
_TYPES = "call", "digital-put", "put", "window", "digital-call"
_GREEKS = "delta", "gamma", "vega"


def _shape(rng, kind, mean, deviation, is_exponential=True, size=None):
    """Struck within a deviation of the mean. Unless it has a `size`, it is worth a few units."""
    low = mean + deviation * rng.uniform(-0.8, 0.8)
    high = low + deviation * rng.uniform(0.4, 1.5)
    if is_exponential:
        low, high, deviation = math.exp(low), math.exp(high), deviation * math.exp(mean)
    size = size or (figures(10 / deviation, 1) if kind in _OPTIONS else one_of(rng, 1, 10, 100))
    upper = rounded(high, deviation) if kind == "window" else math.inf
    return Shape(kind, rounded(low, deviation), size, upper)


def _on_form(rng, market, kind, terms, paid_at):
    is_exponential = rng.random() < 0.4
    shape = _shape(rng, kind, *law(market, terms), is_exponential)
    return legs.on_form(shape, terms, paid_at, is_exponential)


def _plain(rng, market, kind, fixings=1):
    shape = _shape(rng, kind, *law(market, [Term(0, fixings)]), size=1 if kind in _OPTIONS else 10)
    return legs.geometric(shape, fixings)


def _forward_start(rng, market, kind):
    start, end = (round(market.maturity * x, 4) for x in (between(rng, 0.1, 0.6), 1))
    shape = _shape(rng, kind, *law(market, [Term(0, [end]), Term(0, [start], -1)]))
    return legs.forward_start(shape, start, end, market.stocks[0].spot)


def _random_form(rng, assets, kind, is_early=False, is_long=False):
    market = draws.market(rng, assets, curves=0.8 if is_early else 0.4)
    paid_at = round(market.maturity * between(rng, 0.5, 0.9), 4) if is_early else market.maturity

    def dates(counts):
        count = one_of(rng, *counts)
        return some_days(rng, count, paid_at) if is_early or rng.random() < 0.4 else count

    terms = [
        Term(
            k % assets,
            dates((63, 126, 252) if is_long and k == 0 else (1, 2, 3, 4, 6, 12)),
            one_of(rng, 1, 1, -1) * between(rng, 0.2, 1.0),
        )
        for k in range(assets + one_of(rng, 0, 1, 1) + (assets == 1))
    ]
    return Draft(market, (_on_form(rng, market, kind, terms, paid_at),))


def linear_form(rng, turn):
    """On one to three assets. Some are paid before maturity, and some have up to 252 dates."""
    return _random_form(rng, 1 + turn % 3, _TYPES[turn % 5], turn % 4 == 1, turn % 4 == 2)


def cancelling_form(rng, turn):
    """One mean less another of nearly the same dates, so that little but the steps is left."""
    is_pair = turn % 4 == 3
    market = draws.market(rng, 1 + is_pair, curves=0.3)
    many = ((252, 84), (252, 12), (126, 63), (252, 52), (104, 52))
    few = ((12, 4), (52, 13), (48, 12), (52, 26), (24, 12), (26, 12))
    first, second = one_of(rng, *(many if turn % 3 == 0 else few))
    if rng.random() < 0.25:
        second = some_days(rng, min(second, 12), market.maturity)
    if is_pair:
        twin = market.stocks[1]._replace(sigma=market.stocks[0].sigma)
        correlation = round(1 - log_between(rng, 1e-3, 0.05), 4)
        market = market._replace(stocks=(market.stocks[0], twin), correlation=correlation)
    weight = one_of(rng, 1.0, 1.0, between(rng, 0.95, 1.05))
    terms = [Term(0, first, -1.0), Term(int(is_pair), second, weight)]
    return Draft(market, (_on_form(rng, market, _TYPES[turn % 5], terms, market.maturity),))


def _under_events(rng, variant, has_spike):
    market = draws.with_events(rng, draws.market(rng, curves=0.25), has_spike)
    if variant == "forward start":
        return Draft(market, (_forward_start(rng, market, one_of(rng, *_OPTIONS)),))
    kind = one_of(rng, *(_DIGITALS if variant == "digital" else _OPTIONS))
    fixings = one_of(rng, 4, 12, 26, 52, 252) if variant == "asian" else 1
    return Draft(market, (_plain(rng, market, kind, fixings),))


def spikes_and_steps(rng, turn):
    variant = ("european", "digital", "forward start", "asian")[turn % 4]
    return _under_events(rng, variant, has_spike=turn % 3 < 2)


def _exchange(rng, market):
    _, deviation = law(market, [Term(0, 1), Term(1, 1, -1)])
    first, second = (
        stock.spot * math.exp(market.growth(k, market.maturity))
        for k, stock in enumerate(market.stocks)
    )
    ratio = first / second * math.exp(rng.uniform(-0.7, 0.7) * deviation)
    return legs.exchange([1, -rounded(ratio, ratio * deviation)])


def exchange_of_two_volatilities(rng, turn):
    """The two σ(t) differ, so the correlation over a step is not that of the spec."""
    market = draws.with_events(rng, draws.market(rng, 2, curves=0.25), turn % 2 == 0)
    return Draft(market, (_exchange(rng, market),))


def _strip(rng, market, kind, periods, distance):
    means, deviations = market.returns(periods)
    deviation = float(np.median(deviations))
    ratio = math.exp(means.mean() + (-1 if "put" in kind else 1) * distance * deviation)
    shape = Shape(kind, rounded(ratio, deviation), 100 if kind in _OPTIONS else 1)
    return legs.strip(shape, periods, market.stocks[0].spot)


def forward_start_strip(rng, turn):
    """From the money to three deviations out. The further out, the more periods it needs."""
    distance = 0.6 * (turn % 5 + rng.random())
    periods = one_of(rng, *(4, 6, 12, 26, 52)[turn % 5 :])
    market = draws.market(rng, curves=0.4)
    if turn % 4 == 3:
        market = draws.with_events(rng, market, has_spike=False)
    leg = _strip(rng, market, one_of(rng, *_OPTIONS, *_OPTIONS, *_DIGITALS), periods, distance)
    return Draft(market, (leg,), widest=0.06)


def _realised(rng, kind, count):
    market = draws.market(rng, curves=0.3, maturities=(0.5, 1.0, 1.0, 2.0))
    (stock,), maturity = market.stocks, market.maturity
    mean = stock.sigma.level**2 * maturity
    deviation = mean * math.sqrt(2 / count)
    out = (-1 if "put" in kind else 1) * rng.uniform(-0.5, 1.4)
    size = figures(10 / deviation, 1) if kind in _OPTIONS else 10
    shape = Shape(kind, rounded(mean + out * deviation, deviation), size)
    return Draft(market, (legs.realised_variance(shape, count, stock.spot, maturity),))


def realised_variance(rng, turn):
    kind = ("call", "put", "call", "digital-call")[turn % 4]
    return _realised(rng, kind, (12, 52, 252, 26, 126)[turn % 5])


def common_leg(rng, market, is_script):
    """An ordinary leg on one asset, beside which a rare one can stand."""
    kind, end = one_of(rng, *_OPTIONS), market.maturity
    if not is_script:
        return _plain(rng, market, kind, one_of(rng, 1, 1, 4, 12))
    terms = [Term(0, one_of(rng, 1, 1, 4, 12))]
    return legs.on_form(_shape(rng, kind, *law(market, terms), size=1), terms, end, True)


def greek(rng, turn):
    """Of a European, a linear form, a contract under σ(t), a strip or an option on variance."""
    name, variant, kind = _GREEKS[turn % 3], turn // 3 % 5, one_of(rng, *_OPTIONS)
    if variant == 0:
        market = draws.market(rng, curves=0.4)
        kind = kind if name == "gamma" else one_of(rng, kind, *_DIGITALS)
        draft = Draft(market, (_plain(rng, market, kind),))
    elif variant == 1:
        draft = _random_form(rng, one_of(rng, 1, 2, 3), kind, rng.random() < 0.3)
    elif variant == 2:
        draft = _under_events(rng, one_of(rng, "european", "asian"), rng.random() < 0.6)
    elif variant == 3 or name != "vega":
        market = draws.market(rng, curves=0.4)
        draft = Draft(market, (_strip(rng, market, kind, one_of(rng, 4, 12), rng.uniform(0, 1)),))
    else:
        draft = _realised(rng, kind, one_of(rng, 12, 26, 52))
    return draft._replace(greek=name, of=1 + int(rng.integers(len(draft.market.stocks))))


def greek_near_a_kink(rng, turn):
    """An event on today's date sets the strike, with a kink 0.1% to 2% from the spot."""
    name = ("delta", "gamma", "delta", "gamma", "vega")[turn % 5]
    market, distance = draws.market(rng, curves=0.25), log_between(rng, 0.001, 0.02)
    pick = one_of(rng, "max", "min")
    # Where the spot sets the strike, the price is linear in it and has no gamma.
    way = {"max": 1, "min": -1}[pick] if name == "gamma" else one_of(rng, 1, -1)
    level = round(market.stocks[0].spot * (1 + way * distance), 4)
    leg = legs.reset_today(one_of(rng, *_OPTIONS), pick, level, market.maturity)
    return Draft(market, (leg,), name, bump=min(0.9 * distance, 0.01))


def greek_of_a_tight_spread(rng, turn):
    """With a correlation of 0.99 to 0.9999, the price bends within a small move of either spot."""
    market = draws.market(rng, 2)
    first, second = market.stocks
    level = round(first.sigma.level * one_of(rng, 1, 1, between(rng, 0.97, 1.03)), 4)
    twin = second._replace(spot=first.spot, sigma=first.sigma._replace(level=level))
    correlation = round(1 - log_between(rng, 1e-4, 1e-2), 5)
    market = market._replace(stocks=(first, twin), correlation=correlation)
    _, deviation = law(market, [Term(0, 1), Term(1, 1, -1)])
    name = ("delta", "gamma", "delta", "vega")[turn % 4]
    bump = 0.01 if name == "vega" else deviation / 10
    return Draft(market, (_exchange(rng, market),), name, one_of(rng, 1, 2), bump)
