"""Legs on lognormal assets, each with the closed form of its price."""

import math

import numpy as np
from scipy.stats import ncx2

from tests.constructed.draft import Leg, script
from tests.constructed.gaussian import Shape, Term, law, tilted


def _count(dates):
    return dates if isinstance(dates, int) else len(dates)


def geometric(shape, fixings=1):
    """A plain option on the geometric mean of one asset. With one fixing it is a European."""

    def value(market):
        mean = shape.on_lognormal(*law(market, [Term(0, fixings)]))
        return market.discount(market.maturity) * mean

    average = {} if fixings == 1 else {"average": "geometric", "fixings": fixings}
    return Leg(shape.table() | average, value)


def on_form(shape, terms, paid_at, is_exponential=False):
    """A script that adds up each term in a name of its own, and pays on the sum or its exp."""
    names = "abcdef"[: len(terms)]
    events = [
        (dates, f"{name} += {weight} * log(s{k + 1}) / {_count(dates)}")
        for name, (k, dates, weight) in zip(names, terms, strict=True)
    ]
    total = " + ".join(names)
    events.append(([paid_at], shape.statement(f"exp({total})" if is_exponential else total)))
    mean = shape.on_lognormal if is_exponential else shape.on_normal
    return Leg(
        script(*events, **dict.fromkeys(names, 0)),
        lambda market: market.discount(paid_at) * mean(*law(market, terms)),
    )


def forward_start(shape, start, end, spot):
    """It pays at `end` on the ratio of the price then to that at `start`."""
    terms = [Term(0, [end]), Term(0, [start], -1)]
    return Leg(
        script(([start], "first = s"), ([end], shape.statement("s / first")), first=spot),
        lambda market: market.discount(end) * shape.on_lognormal(*law(market, terms)),
    )


def exchange(weights):
    """A call struck at 0 on a long first asset and a short second, by Margrabe's formula."""

    def value(market):
        end = market.maturity
        long, short = (
            abs(weight) * market.stocks[k].spot * math.exp(market.growth(k, end))
            for k, weight in enumerate(weights)
        )
        _, deviation = law(market, [Term(0, 1), Term(1, 1, -1)])
        mean = math.log(long) - deviation**2 / 2
        return market.discount(end) * Shape("call", short).on_lognormal(mean, deviation)

    return Leg({"type": "call", "strike": 0, "weights": weights}, value)


def _returns(market, dates, last):
    """The first return is from the script's starting state, which a bump leaves where it is."""
    means, deviations = market.returns(dates)
    means[0] += math.log(market.stocks[0].spot / last)
    return means, deviations


def strip(shape, dates, spot):
    """It pays on each date, on the ratio of the price to the last."""

    def value(market):
        means = shape.on_lognormal(*_returns(market, dates, spot))
        return market.discount(market.times(dates)) @ means

    return Leg(script((dates, shape.statement("s / last") + "\nlast = s"), last=spot), value)


def gap_flag(ratio, size, dates, spot, maturity):
    """It pays at maturity if any period's ratio was beyond `ratio`, seen from 1."""
    ends = (-math.inf, math.log(ratio)) if ratio < 1 else (math.log(ratio), math.inf)

    def value(market):
        chances = tilted(*_returns(market, dates, spot), *ends)
        return size * market.discount(maturity) * -np.expm1(np.log1p(-chances).sum())

    watch = dates, f"if s / last {'<' if ratio < 1 else '>'} {ratio}: gapped = 1\nlast = s"
    return Leg(script(watch, ([maturity], f"if gapped: pay({size})"), last=spot, gapped=0), value)


def reset_today(side, pick, level, maturity):
    """A call or put struck at the "max" or "min" of a level and today's price."""

    def value(market):
        strike = {"max": max, "min": min}[pick](level, market.stocks[0].spot)
        return geometric(Shape(side, strike)).value(market)

    gain = "s - strike" if side == "call" else "strike - s"
    events = ([0], f"strike = {pick}(strike, s)"), ([maturity], f"pay(max({gain}, 0))")
    return Leg(script(*events, strike=level), value)


def realised_variance(shape, count, spot, maturity):
    """It pays on the sum of squared log-returns. σ must be constant, so that they share one."""

    def value(market):
        means, deviations = _returns(market, count, spot)
        unit = deviations[0] ** 2
        shift, side = (means**2).sum() / unit, ncx2.cdf if "put" in shape.type else ncx2.sf
        chance, two, four = side(shape.strike / unit, count + np.array([0, 2, 4]), shift)
        gain = unit * (count * two + shift * four) - shape.strike * chance
        return (
            shape.size * market.discount(maturity) * (shape.sign * gain if shape.sign else chance)
        )

    events = (count, "v += log(s / last)**2\nlast = s"), ([maturity], shape.statement("v"))
    return Leg(script(*events, v=0, last=spot), value)
