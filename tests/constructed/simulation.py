"""A plain simulation that reads the text of a spec, and shares no code with any price.

It measures the noise from which ε is chosen, and shows that a text says what its oracle prices.
It knows only as much of the format as these contracts use.
"""

import ast
import operator
import tomllib
from collections import defaultdict
from functools import reduce
from itertools import pairwise

import numpy as np

_FUNCTIONS = {"max": np.maximum, "min": np.minimum, "exp": np.exp, "log": np.log, "tanh": np.tanh}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
}
_TICKS = 2**16
"""In the life of a contract, for the midpoint rule over σ(t)."""


def _evaluate(node, names):
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(op, x):
            return _OPERATORS[type(op)](_evaluate(x, names))
        case ast.BinOp(a, op, b):
            return _OPERATORS[type(op)](_evaluate(a, names), _evaluate(b, names))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_evaluate(x, names) for x in arguments))
        case ast.Compare(first, ops, rest):
            pairs = zip(ops, pairwise(_evaluate(x, names) for x in (first, *rest)), strict=True)
            return reduce(operator.and_, (_OPERATORS[type(op)](*pair) for op, pair in pairs))
    raise NotImplementedError(ast.unparse(node))


def _run(statements, names, where=True):
    """Change `names` on the paths `where`, and return what is paid."""
    paid = 0.0
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], x):
                names[name] = np.where(where, _evaluate(x, names), names.get(name, 0))
            case ast.AugAssign(ast.Name(name), ast.Add(), x):
                names[name] = names[name] + where * _evaluate(x, names)
            case ast.If(test, body, []):
                paid = paid + _run(body, names, where & (_evaluate(test, names) != 0))
            case ast.Expr(ast.Call(ast.Name("pay"), [x])):
                paid = paid + where * _evaluate(x, names)
            case _:
                raise NotImplementedError(ast.unparse(statement))
    return paid


def _as_script(leg, spec):
    """The state and the events of a leg."""
    if leg["type"] == "script":
        return leg.get("state", {}), [(event["dates"], event["do"]) for event in leg["event"]]
    x = " + ".join(f"{w} * s{k}" for k, w in enumerate(leg.get("weights", [1]), 1))
    events, counts = [], "1"
    if leg.get("average") == "geometric":
        events, x = [(leg["fixings"], f"mean += log(s) / {leg['fixings']}")], "exp(mean)"
    if barrier := leg.get("barrier"):
        level, dates = barrier["level"], barrier["monitoring"]
        do = f"if s {'>' if barrier['kind'].startswith('up') else '<'} {level}: hit = 1"
        if dates == "continuous":
            # The chance that a Brownian bridge reaches the level.
            (asset,), dates = spec["asset"], 1
            product = f"log({asset['spot']} / {level}) * log(s / {level})"
            variance = asset["volatility"] ** 2 * spec["maturity"]
            do += f"\nif log(uniform) < -2 * {product} / {variance}: hit = 1"
        events, counts = [(dates, do)], "hit" if barrier["kind"].endswith("in") else "(1 - hit)"
    gain = f"{1 if 'call' in leg['type'] else -1} * ({x} - {leg['strike']})"
    pays = f"{leg.get('cash', 1)} * ({gain} > 0)" if "digital" in leg["type"] else f"max({gain}, 0)"
    return {"mean": 0, "hit": 0}, [*events, (1, f"pay({counts} * {pays})")]


def area(rate, t):
    """Under the forward rates, up to `t`."""
    if not isinstance(rate, dict):
        return rate * t
    points = [(0.0, 0.0), *((float(key), float(key) * zero) for key, zero in rate.items())]
    spans = list(pairwise(points))
    (t0, a0), (t1, a1) = next((span for span in spans if t <= span[1][0]), spans[-1])
    return a0 + (a1 - a0) * (t - t0) / (t1 - t0)


def _growth(spec, asset, start, end):
    rate, dividend = spec["rate"], asset.get("dividend", 0)
    return area(rate, end) - area(rate, start) - area(dividend, end) + area(dividend, start)


def _sigma(asset, s, t):
    formula = ast.parse(str(asset.get("volatility", 1)), mode="eval").body
    return _evaluate(formula, {"s": s, "t": t}) + 0 * t


def _ticks(spec, start, end):
    count = 1 + int(_TICKS * (end - start) / spec["maturity"])
    return start + (end - start) * (np.arange(count) + 0.5) / count


def _lognormal_prices(spec, times, paths, rng):
    """Exact steps from each time to the next."""
    assets, rho = spec["asset"], np.array(spec.get("correlation", 0))
    correlation = np.where(np.eye(len(assets)), 1, rho)
    s = np.array([[asset["spot"]] for asset in assets]) * np.ones(paths)
    for start, end in pairwise([0, *times]):
        if end > start:
            sigmas = np.array([_sigma(asset, None, _ticks(spec, start, end)) for asset in assets])
            covariance = correlation * (sigmas @ sigmas.T) * (end - start) / sigmas.shape[1]
            drift = [
                _growth(spec, asset, start, end) for asset in assets
            ] - covariance.diagonal() / 2
            noise = np.linalg.cholesky(covariance) @ rng.standard_normal(s.shape)
            s = s * np.exp(drift[:, None] + noise)
        yield s


def _prices_with_a_variance(spec, times, paths, rng, steps):
    """Euler steps on one asset, with the variance cut at zero. They are short where σ changes."""
    (asset,), (maturity,) = spec["asset"], times
    terms, ticks = asset["variance"], _ticks(spec, 0, maturity)
    at_spot = _sigma(asset, asset["spot"], ticks)
    effort = np.cumsum(np.abs(np.gradient(np.log(at_spot))) / 8 + 1 / len(ticks))
    cuts = np.searchsorted(effort, np.arange(1 / steps, effort[-1], 1 / steps))
    s, v = np.full(paths, float(asset["spot"])), terms["initial"]
    rho = terms.get("correlation", 0)
    for first, last in pairwise(np.unique([0, *cuts, len(ticks)])):
        start, end = maturity * first / len(ticks), maturity * last / len(ticks)
        scale = np.sqrt(np.mean(at_spot[first:last] ** 2)) / at_spot[first]
        z, w = rng.standard_normal((2, paths))
        root = np.sqrt(np.maximum(v, 0) * (end - start))
        move = np.minimum(scale * _sigma(asset, s, ticks[first]) * root, 10)
        noise = move * (rho * w + np.sqrt(1 - rho**2) * z)
        s = np.maximum(s * np.exp(_growth(spec, asset, start, end) - move**2 / 2 + noise), 1e-9)
        v = v + terms["reversion"] * (terms["mean"] * (end - start) - root**2)
        v = v + terms["volatility"] * root * w
    yield s[None]


def _payments(spec, paths, seed, steps):
    rng, agenda = np.random.default_rng(seed), defaultdict(list)
    uniform = 1 - rng.random(paths)
    for leg in spec["payoff"] if isinstance(spec["payoff"], list) else [spec["payoff"]]:
        state, events = _as_script(leg, spec)
        names = state | {"uniform": uniform}
        for dates, do in events:
            if isinstance(dates, int):
                dates = [spec["maturity"] * k / dates for k in range(1, dates + 1)]
            for t in dates:
                agenda[round(t, 12)].append((ast.parse(do).body, names, leg.get("quantity", 1)))
    times, paid = sorted(agenda), np.zeros(paths)
    if "variance" in spec["asset"][0]:
        prices = _prices_with_a_variance(spec, times, paths, rng, steps)
    else:
        prices = _lognormal_prices(spec, times, paths, rng)
    for t, s in zip(times, prices, strict=True):
        for statements, names, quantity in agenda[t]:
            names |= {"t": t, "s": s[0]} | {f"s{k}": row for k, row in enumerate(s, 1)}
            paid += quantity * np.exp(-area(spec["rate"], t)) * _run(statements, names)
    return paid


def simulated(text, paths, *, greek=None, of=1, step=None, seed=0, steps=256):
    """The discounted payments on each path, or their central difference over `step` for a Greek.

    `steps` is about how many an asset with a variance takes.
    """

    def paid(move):
        spec = tomllib.loads(text)
        asset = spec["asset"][of - 1]
        if greek == "vega":
            asset["volatility"] = f"{asset['volatility']} + {move}"
        else:
            asset["spot"] += move
        return _payments(spec, paths, seed, steps)

    if greek == "gamma":
        return (paid(step) - 2 * paid(0) + paid(-step)) / step**2
    return (paid(step) - paid(-step)) / (2 * step) if greek else paid(0)
