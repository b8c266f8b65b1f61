"""A contract before its ε is chosen: its legs, the text of its spec, and its value."""

import json
from collections.abc import Callable
from typing import NamedTuple

from tests.constructed.market import Market

_STEP = 2e-4
"""Of the differences that give a Greek, as a share of the spot or of σ. No kink is that near."""
_ROUNDING = 1e-8
"""A share of the value, which also covers the quadrature of σ²."""


class Leg(NamedTuple):
    """A `[[payoff]]` table, and its price as a function of a market.

    Where that is no closed form, `rough` is the same on a coarser grid.
    """

    table: dict
    value: Callable
    rough: Callable | None = None


class Draft(NamedTuple):
    """Attributes:
    of: The asset of the Greek, counted from 1.
    bump: What a plain simulation of the Greek can take, as a share of the spot or of σ.
    widest: The largest ε worth asking for, as a share of the value, if not the usual one.
    with_rare: Given ε, the legs with a rare payment added.
    """

    market: Market
    legs: tuple
    greek: str | None = None
    of: int = 1
    bump: float = 0.01
    widest: float | None = None
    with_rare: Callable | None = None

    def spec(self):
        market = self.market
        top = {"rate": market.rate, "maturity": market.maturity}
        text = _lines(top | ({"correlation": market.correlation} if market.stocks[1:] else {}))
        text += "".join("[[asset]]\n" + _lines(stock.table()) for stock in market.stocks)
        for leg in self.legs:
            table = dict(leg.table)
            events = table.pop("event", ())
            text += ("[[payoff]]\n" if self.legs[1:] else "[payoff]\n") + _lines(table)
            text += "".join("[[payoff.event]]\n" + _lines(event) for event in events)
        return text

    def step(self, share):
        """So much of the spot, or for vega of σ's level."""
        stock = self.market.stocks[self.of - 1]
        return share * (stock.sigma.level if self.greek == "vega" else stock.spot)

    def truth(self):
        """The price or the Greek, and a bound on its error."""
        value, error = self._value([leg.value for leg in self.legs])
        if any(leg.rough for leg in self.legs):
            error += abs(value - self._value([leg.rough or leg.value for leg in self.legs])[0])
        return float(value), float(error + _ROUNDING * abs(value))

    def _value(self, pricers):
        def price(move):
            what = "sigma" if self.greek == "vega" else "spot"
            market = self.market.bumped(self.of - 1, **{what: move})
            return sum(pricer(market) for pricer in pricers)

        def difference(h):
            if self.greek == "gamma":
                return (price(h) - 2 * price(0) + price(-h)) / h**2
            return (price(h) - price(-h)) / (2 * h)

        if not self.greek:
            return price(0), 0.0
        narrow, wide = difference(self.step(_STEP / 2)), difference(self.step(_STEP))
        return narrow + (narrow - wide) / 3, abs(narrow - wide) / 3


def script(*events, **state):
    """The table of a script. Each event is its dates and its text."""
    table = {"type": "script"} | ({"state": state} if state else {})
    return table | {"event": [{"dates": dates, "do": do} for dates, do in events]}


def _lines(table):
    return "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())


def _toml(value):
    if isinstance(value, dict):
        keys = (key if isinstance(key, str) else f'"{key}"' for key in value)
        return "{ " + ", ".join(map("{} = {}".format, keys, map(_toml, value.values()))) + " }"
    return json.dumps(value)
