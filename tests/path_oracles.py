"""Prices of path-dependent contracts by plain sampling and plain finite differences.

Each function gives a price and a bound on its error. They read a problem's terms and its σ(s, t),
and use nothing else of the toolkit.
"""

import math

import numpy as np
from scipy import linalg, ndimage, special
from scipy.stats import qmc

_REPLICATES, _SOBOL_COLUMNS = 16, 96


def accrued(rate, times):
    """∫ of a flat rate, or of a curve of zero rates with flat forwards between and beyond."""
    if not hasattr(rate, "times"):
        return rate * np.asarray(times)
    pillars = np.r_[0, rate.times]
    areas = pillars * np.r_[0, rate.rates]
    last = (areas[-1] - areas[-2]) / (pillars[-1] - pillars[-2])
    return np.interp(times, pillars, areas) + last * np.maximum(np.subtract(times, pillars[-1]), 0)


def _lognormal_paths(problem, times, paths, rng):
    """Exact prices as (date, asset, path). Sobol points drive the principal components."""
    sizes, shapes = np.linalg.eigh(np.minimum.outer(times, times))
    normals = rng.standard_normal((len(times) * problem.d, paths))
    columns = min(len(normals), _SOBOL_COLUMNS)
    normals[:columns] = special.ndtri(qmc.Sobol(columns, rng=rng).random(paths).T + 2.0**-32)
    motion = (shapes * np.sqrt(np.abs(sizes)))[:, ::-1] @ normals.reshape(len(times), -1)
    sizes, shapes = np.linalg.eigh(problem.correlation)
    motion = (shapes * np.sqrt(np.abs(sizes)))[:, ::-1] @ motion.reshape(len(times), -1, paths)
    for k, asset in enumerate(problem.assets):
        sigma = asset.volatility.value
        drift = accrued(problem.rate, times) - accrued(asset.dividend, times) - sigma**2 * times / 2
        motion[:, k] = asset.spot * np.exp(drift[:, None] + sigma * motion[:, k])
    return motion


def _heston_paths(problem, times, paths, rng):
    """The variance is exact, on at least 128 steps a year, and its integral is a trapezoid's."""
    (asset,), found = problem.assets, []
    kappa, theta = asset.variance.reversion, asset.variance.mean
    xi, rho = asset.variance.volatility, asset.variance.correlation
    x, v = np.zeros(paths), np.full(paths, asset.variance.initial)
    for gap in np.diff(times, prepend=0):
        start, area, steps = v, 0, math.ceil(128 * gap)
        decay = math.exp(-kappa * gap / steps)
        unit = xi**2 * (1 - decay) / (4 * kappa)
        for _ in range(steps):
            old, v = v, unit * rng.noncentral_chisquare(4 * kappa * theta / xi**2, v * decay / unit)
            area += (old + v) * gap / steps / 2
        x = x + (problem.rate - asset.dividend) * gap - area / 2
        x += rho / xi * (v - start - kappa * (theta * gap - area))
        x += np.sqrt((1 - rho**2) * area) * rng.standard_normal(paths)
        found.append(x)
    return asset.spot * np.exp(found)[:, None]


def sampled(problem, dates, pays, paths=2**18):
    """The mean of `pays(prices, discounts)` on so many even dates, and four standard errors."""
    times = problem.maturity * np.arange(1, dates + 1) / dates
    draw = _heston_paths if problem.assets[0].variance else _lognormal_paths
    rng, discounts = np.random.default_rng(19), np.exp(-accrued(problem.rate, times))
    means = [
        pays(draw(problem, times, paths // _REPLICATES, rng), discounts).mean()
        for _ in range(_REPLICATES)
    ]
    return float(np.mean(means)), 4 * float(np.std(means, ddof=1)) / math.sqrt(_REPLICATES)


def _at_expiry(payoff, level):
    gain = (level - payoff.strike) * (1 if "call" in payoff.type else -1)
    return payoff.cash * (gain > 0) if "digital" in payoff.type else np.maximum(gain, 0)


def sampled_option(problem, paths=2**18):
    """With an average or a barrier on even dates, or with neither."""
    payoff, barrier = problem.payoff, problem.payoff.barrier

    def pays(prices, discounts):
        level = {"min": np.min, "max": np.max, "basket": np.mean}[payoff.on](prices, axis=1)
        final, is_alive = level[-1], True
        if payoff.average:
            fixed = np.vstack([*(np.full_like(final, x) for x in payoff.past_fixings), level])
            is_plain = payoff.average == "arithmetic"
            final = fixed.mean(axis=0) if is_plain else np.exp(np.log(fixed).mean(axis=0))
        if barrier:
            is_hit = (level >= barrier.level) if "up" in barrier.kind else (level <= barrier.level)
            is_alive = is_hit.any(axis=0) == barrier.kind.endswith("in")
        return discounts[-1] * is_alive * _at_expiry(payoff, final)

    return sampled(problem, barrier.monitoring if barrier else payoff.fixings or 1, pays, paths)


def _implicit_step(values, s, variance, growth, length, is_dead):
    """One step back on uneven prices. The end nodes and the dead ones keep their values."""
    down, up = np.diff(s)[:-1], np.diff(s)[1:]
    spread, drift = (variance * s**2)[1:-1], growth * s[1:-1]
    spread = np.maximum(spread, np.abs(drift) * up)
    below, above = (spread - drift * up) / down, (spread + drift * down) / up
    below, above = (length * ~is_dead[1:-1] * x / (down + up) for x in (below, above))
    bands = np.array([np.r_[0, 0, -above], np.r_[1, 1 + below + above, 1], np.r_[-below, 0, 0]])
    return linalg.solve_banded((1, 1), bands, values, check_finite=False)


def _solve(problem, nodes, steps):
    """The rows are prices. The columns are means so far, or the option and its knock-out."""
    (asset,), payoff, barrier = problem.assets, problem.payoff, problem.payoff.barrier
    is_continuous = barrier is not None and barrier.monitoring == "continuous"
    dates = barrier.monitoring if barrier and not is_continuous else payoff.fixings or 1
    # Nodes crowd at the spot. A barrier lies on a node if it is continuous, and else between two.
    width = 0.25 * math.sqrt(problem.maturity)
    spacing, anchor = 2 * math.asinh(14) / nodes, 0.0
    if barrier:
        anchor = math.asinh(math.log(barrier.level / asset.spot) / width)
        anchor += 0 if is_continuous else spacing / 2
    places = (np.arange(nodes) - nodes // 2 + anchor / spacing % 1) * spacing

    def price_at(place):
        return asset.spot * np.exp(width * np.sinh(place))

    def row_of(price):
        return (np.arcsinh(np.log(price / asset.spot) / width) - places[0]) / spacing

    s, is_hit = price_at(places), np.zeros(nodes, bool)
    cells = price_at(places[:, None] + spacing * np.linspace(-0.5, 0.5, 513)[1::2])
    paid = _at_expiry(payoff, cells).mean(axis=1)
    values = np.tile(paid, (nodes, 1)) if payoff.average else np.c_[paid, paid]
    if barrier:
        is_hit = (s / barrier.level - 1) * (1 if "up" in barrier.kind else -1) > -1e-9
    parts = -(-steps // dates)
    length, growth = problem.maturity / dates / parts, problem.rate - asset.dividend

    def step_back(values, t, is_dead):
        """Two half steps and a whole one, extrapolated to second order."""
        terms = s, asset.volatility.clamped(s, t) ** 2, growth
        halves = values
        for _ in range(2):
            halves = _implicit_step(halves, *terms, length / 2, is_dead)
        return 2 * halves - _implicit_step(values, *terms, length, is_dead)

    for date in range(dates, 0, -1):
        if payoff.average:
            means = row_of(((date - 1) * s + s[:, None]) / date)
            rows = np.broadcast_to(np.arange(nodes)[:, None], means.shape)
            values = ndimage.map_coordinates(values, [rows, means], order=3, mode="nearest")
        values[is_hit, 1] = 0
        for part in range(parts):
            t = (date * parts - part - 0.5) * length
            knocked = step_back(values[:, 1], t, is_hit) if is_continuous else None
            values = step_back(values, t, np.zeros(nodes, bool))
            if is_continuous:
                values[:, 1] = knocked
    today = values[:, 0] - values[:, 1] if barrier and "-in" in barrier.kind else values[:, 1]
    found = ndimage.map_coordinates(today, [[row_of(asset.spot)]], order=3)
    return math.exp(-problem.rate * problem.maturity) * float(found[0])


def finite_differences(problem):
    """One asset under σ(s, t), with a barrier, an arithmetic mean or neither, on even dates."""
    nodes, steps = (150, 100) if problem.payoff.average else (800, 400)
    coarse, fine = (_solve(problem, k * nodes, k * steps) for k in (1, 2))
    return fine + (fine - coarse) / 3, abs(fine - coarse)


def worst_of_phoenix(problem, paths, first_spot=None):
    """What `cases/desk/phoenix.toml` pays on each of some Euler paths, with two steps a day."""
    rng, root = np.random.default_rng(5), np.linalg.cholesky(np.array(problem.correlation))
    spots = np.array([[asset.spot] for asset in problem.assets], float)
    drifts = np.array([[problem.rate - asset.dividend] for asset in problem.assets])
    x, length = np.zeros((3, paths)), problem.maturity / 1008
    x[0] = np.log((first_spot or spots[0, 0]) / spots[0, 0])
    paid, missed = np.zeros((2, paths))
    is_alive, is_in, grid = np.ones(paths, bool), np.zeros(paths, bool), np.linspace(-4, 3, 7001)
    for step in range(1, 1009):
        t = step * length
        cells = np.rint((x - grid[0]) * 1000).astype(int)
        tables = (
            a.volatility.clamped(a.spot * np.exp(grid), t - length / 2) for a in problem.assets
        )
        sigma = np.array(
            [table.take(at, mode="clip") for table, at in zip(tables, cells, strict=True)]
        )
        noise = root @ rng.standard_normal((3, paths), np.float32)
        x += (drifts - sigma**2 / 2) * length + sigma * length**0.5 * noise
        if step % 2 == 0:
            is_in |= x.min(axis=0) < np.log(0.65)
        if step % 126 == 0:
            worst, discount = np.exp(x.min(axis=0)), np.exp(-problem.rate * t)
            paid += (
                discount * is_alive * (4.25 * (1 + missed) * (worst >= 0.75) + 100 * (worst >= 1))
            )
            missed, is_alive = np.where(worst >= 0.75, 0, missed + 1), is_alive & (worst < 1)
    return paid + discount * is_alive * 100 * np.where(is_in, np.minimum(worst, 1), 1)
