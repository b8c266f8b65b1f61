"""Seeded spikes and steps of σ with their integrals, and scripts priced by convolution."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from lvq_resources import Curve
from lvq_resources.classical.result import Goal
from lvq_resources.classical.solvers import solve
from tests.barrier_oracles import _quadrature
from tests.dated_oracles import scripted
from tests.oracles import option


def solved(problem, tolerance, seconds=4.0):
    return solve(problem, [(1.0, problem)], Goal(tolerance, 0.0), seconds)


class Sigma(NamedTuple):
    """A formula in t, and the times around which it changes quickly."""

    text: str
    marks: tuple = ()

    def __call__(self, t):
        return eval(self.text, {"exp": math.exp, "tanh": math.tanh, "t": t})

    def integral(self, end, other=None, start=0.0):
        """Of σ times another σ, which is itself by default."""
        other = other or self
        ends = sorted({start, end, *(t for t in self.marks + other.marks if start < t < end)})
        return sum(
            quad(lambda t: self(t) * other(t), a, b, epsabs=1e-14, epsrel=1e-12)[0]
            for a, b in pairwise(ends)
        )


def sharp_sigma(rng, maturity=1.0):
    """Up to three spikes and steps, an hour to a week wide. A spike may hold most variance."""
    base = rng.uniform(0.08, 0.3)
    text, marks = repr(base), []
    for _ in range(rng.integers(1, 4)):
        at, width = maturity * rng.uniform(0.002, 0.998), 10 ** rng.uniform(-4, -1.7)
        if rng.random() < 0.6:
            height = min(rng.uniform(0.02, 0.2) / math.sqrt(width), 1.2)
            text += f" + {height!r}*exp(-((t - {at!r})/{width!r})**2)"
        else:
            way = rng.choice(["+", "-"])
            text += f" + {rng.uniform(0.02, 0.15)!r}*(1 {way} tanh((t - {at!r})/{width!r}))"
        marks += [at + k * width for k in (-20, -5, 0, 5, 20)]
    return Sigma(text, tuple(marks))


def convolved(problem, sigma, dates, levels, rule, start):
    """The price of a contract whose rule changes only at `levels`, from each state's density.

    `rule(state, prices, t)` gives the payments at prices that lie between two levels, and the next
    state there, which is None if the contract stops.
    """
    spot, periods = problem.assets[0].spot, list(pairwise([0.0, *dates]))
    variances = [sigma.integral(end, start=begin) for begin, end in periods]
    far = 9 * math.sqrt(sum(variances)) + sum(variances) + 0.1 * problem.maturity
    breaks = np.log(np.sort(levels) / spot)
    x, weights = _quadrature(-far, far, breaks, 3 * math.sqrt(min(variances)))
    pieces = [np.searchsorted(breaks, x) == k for k in np.unique(np.searchsorted(breaks, x))]
    kernel = cache(lambda mean, variance: norm.pdf(x[:, None] - x, mean, math.sqrt(variance)))
    total, masses = 0.0, {start: None}
    for (begin, t), variance in zip(periods, variances, strict=True):
        mean, after = problem.log_growth(0, begin, t) - variance / 2, defaultdict(lambda: 0 * x)
        for state, before in masses.items():
            if before is None:
                mass = weights * norm.pdf(x, mean, math.sqrt(variance))
            else:
                mass = weights * (kernel(round(mean, 14), round(variance, 15)) @ before)
            for piece in pieces:
                paid, following = rule(state, spot * np.exp(x[piece]), t)
                total += problem.discount_to(t) * float(np.sum(mass[piece] * paid))
                if following is not None:
                    after[following][piece] += mass[piece]
        masses = after
    return total


_NOTE = """
if s <= {low}: ki = 1
if s >= {coupon}:
    pay({amount}*(1 + missed))
    missed = 0
else:
    missed += 1
if s >= {high}:
    pay(100 + {slope}*t)
    stop()
"""
_COUNT = """
if {low} < s < {coupon}: missed += 1
if s > {high}: ki = 1 - ki
if missed >= 3:
    pay({slope}*max(s - {coupon}, 0) + {amount}*ki)
    missed = 0
"""


def seeded_script(seed):
    """A note with memory or a counter, on uneven dates or even, under curves and spikes or not.

    Returns the problem, and a function that gives the true price of it or of a bumped copy.
    """
    rng = np.random.default_rng(seed)
    maturity, count = rng.choice([0.25, 1.0, 3.0]).item(), int(rng.integers(1, 13))
    sigma = sharp_sigma(rng, maturity) if seed % 3 == 0 else Sigma(repr(rng.uniform(0.08, 0.6)))
    gaps = np.cumsum(rng.uniform(0.1, 1, count) if rng.random() < 0.5 else np.ones(count))
    dates = tuple((maturity * (gaps / gaps[-1])).tolist())
    moves = np.sort(rng.uniform(-1.5, 1.2, 3)) * math.sqrt(sigma.integral(maturity))
    low, coupon, high = (100 * np.exp(moves)).tolist()
    amount, slope = rng.uniform(0.5, 8, 2).tolist()
    text = (_COUNT if seed % 2 else _NOTE).format(
        low=low, coupon=coupon, high=high, amount=amount, slope=slope
    )
    plain = option(sigma.text, maturity=maturity, dividend=rng.uniform(0, 0.06))
    if rng.random() < 0.5:
        pillars = maturity * np.sort(rng.uniform(0.05, 1, 3))
        plain = replace(plain, rate=Curve(tuple(pillars), tuple(rng.uniform(0.03, 0.04, 3))))
    last = ((maturity,), "pay(min(s, 100) if ki else 100)")

    def rule(state, s, t):
        (ki, missed), mid, paid = state, s[len(s) // 2], 0.0
        if seed % 2:
            missed, ki = missed + (low < mid < coupon), ki ^ (mid > high)
            if missed >= 3:
                paid, missed = slope * np.maximum(s - coupon, 0) + amount * ki, 0
        else:
            ki = ki or mid <= low
            paid, missed = (amount * (1 + missed), 0) if mid >= coupon else (0.0, missed + 1)
            if mid >= high:
                return paid + 100 + slope * t, None
        return paid + (t == maturity) * (np.minimum(s, 100) if ki else 100), (ki, missed)

    def truth(one, shift=0.0):
        moved = sigma._replace(text=f"{sigma.text} + {shift}")
        return convolved(one, moved, dates, [low, coupon, high, 100.0], rule, (False, 0))

    return scripted(plain, (dates, text), last, ki=0, missed=0), truth
