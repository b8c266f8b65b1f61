"""Sums of a common contract and a rare one that is worth 2 to 10 ε, whose prices must add."""

import math

from scipy.special import ndtri

from tests.constructed import draws, legs
from tests.constructed.draft import Draft, Leg, script
from tests.constructed.draws import figures, log_between, one_of, rounded
from tests.constructed.gaussian import Shape
from tests.constructed.lognormal import common_leg

CHANCES = 1e-6, 1e-3


def _at_maturity(shape, maturity):
    return Leg(script(([maturity], shape.statement("s"))), legs.geometric(shape).value)


def _rare_leg(rng, market, variant, chance, is_script):
    """A function from an amount to a leg that pays it with about that chance."""
    spot, end = market.stocks[0].spot, market.maturity
    periods = one_of(rng, 4, 12, 12, 26, 52) if variant in ("gap", "flag") else 1
    means, deviations = market.returns(periods)
    mean, deviation, way = means.mean(), deviations.mean(), one_of(rng, -1, 1)
    if variant == "window":
        z = way * rng.uniform(0.3, 2.5)
        low = round(spot * math.exp(mean + z * deviation), 2)
        width = figures(chance * low * deviation * math.sqrt(2 * math.pi) * math.exp(z**2 / 2))
        return lambda size: _at_maturity(Shape("window", low, size, round(low + width, 10)), end)
    ratio = math.exp(mean - way * ndtri(chance / periods) * deviation)
    ratio, kind = rounded(ratio, ratio * deviation), "digital-call" if way > 0 else "digital-put"
    if variant == "gap":
        return lambda size: legs.strip(Shape(kind, ratio, size), periods, spot)
    if variant == "flag":
        return lambda size: legs.gap_flag(ratio, size, periods, spot, end)
    shape = Shape(kind, figures(spot * ratio, 5))
    if is_script:
        return lambda size: _at_maturity(shape._replace(size=size), end)
    return lambda size: legs.geometric(shape._replace(size=size))


def joined(first, second):
    """Two scripts that share no name, as one."""
    tables = first.table, second.table
    events = [(event["dates"], event["do"]) for table in tables for event in table["event"]]
    state = {name: x for table in tables for name, x in table.get("state", {}).items()}
    return Leg(script(*events, **state), lambda market: first.value(market) + second.value(market))


def _sum(rng, turn, chances, is_script):
    market = draws.market(rng, curves=0.25, maturities=(0.5, 1.0, 1.0, 2.0))
    common = common_leg(rng, market, is_script)
    variant = ("gap", "digital", "flag", "window")[turn % 4]
    rare = _rare_leg(rng, market, variant, log_between(rng, *chances), is_script)
    worth = rng.uniform(2.05, 9.9)

    def with_rare(eps):
        leg = rare(figures(worth * eps / rare(1.0).value(market)))
        return (joined(common, leg),) if is_script else (common, leg)

    return Draft(market, (common,), with_rare=with_rare)


def rare_in_a_script(rng, turn, chances=CHANCES):
    return _sum(rng, turn, chances, is_script=True)


def rare_in_a_book(rng, turn, chances=CHANCES):
    return _sum(rng, turn, chances, is_script=False)
