"""Every grid integrates σ² over time: seeded spikes and steps against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lvq_resources import Barrier, load_problem
from lvq_resources.classical.bumps import solved_greek
from lvq_resources.classical.result import Goal
from tests.barrier_oracles import TYPES, knocked_out
from tests.basket_oracles import with_payoff
from tests.dated_oracles import assert_within
from tests.exotic_oracles import with_variance
from tests.grid_oracles import Sigma, sharp_sigma, solved
from tests.marks import cases
from tests.oracles import ROOT, black_scholes, cev, option


def seeds(quick, total):
    return pytest.mark.parametrize("seed", cases(range(total), long=range(quick, total)))


def seeded(seed, **terms):
    """An option under spikes and steps, and the constant σ of the same variance."""
    rng = np.random.default_rng(seed)
    maturity = rng.choice([0.25, 1.0, 3.0]).item()
    sigma = sharp_sigma(rng, maturity)
    variance = sigma.integral(maturity)
    strike = 100 * math.exp(rng.uniform(-1, 1) * math.sqrt(variance))
    terms = {"type": TYPES[seed % 4], "strike": strike, "maturity": maturity} | terms
    return option(sigma.text, **terms), sigma, math.sqrt(variance / maturity)


@pytest.mark.parametrize(("name", "truth"), [("vol-spike", 9.67381), ("vol-step", 12.0342)])
def test_the_cases_that_were_wrong(name, truth):
    found = solved(load_problem(ROOT / f"tests/cases/claims/{name}.toml"), 1e-5)
    assert float(f"{found.price:.6g}") == truth
    assert found.error <= 1e-5


@seeds(8, 120)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_a_european(seed, tolerance):
    problem, _, flat = seeded(seed)
    assert_within(solved(problem, tolerance), black_scholes(problem, flat), tolerance)


@seeds(2, 30)
def test_a_skew_times_a_spike_is_a_change_of_time(seed):
    plain, sigma, flat = seeded(seed, type="call", rate=0.0)
    terms = {"strike": plain.payoff.strike, "maturity": plain.maturity, "rate": 0.0}
    problem = option(f"({sigma.text})*(s/100)**-0.3", **terms)
    assert_within(solved(problem, 1e-4), cev(problem, flat, -0.3), 1e-4)


@seeds(3, 30)
@pytest.mark.parametrize("name", ["delta", "gamma", "vega"])
def test_a_greek(seed, name):
    problem, sigma, flat = seeded(seed)

    def truth(one):
        moved = getattr(one.assets[0].volatility, "shift", 0.0)
        variance = sigma._replace(text=f"{sigma.text} + {moved}").integral(one.maturity)
        return black_scholes(one, math.sqrt(variance / one.maturity))

    greek = problem.with_greek(name)
    coarse, fine = (
        sum(weight * truth(one) for weight, one in greek.greek.scenarios(greek, bump * flat))
        for bump in (4e-3, 2e-3)
    )
    found = solved_greek(greek, Goal(1e-6, 1e-3), 4)
    assert_within(found, fine + (fine - coarse) / 3, max(1e-6, 1e-3 * abs(fine)))


@seeds(3, 40)
def test_an_exchange_of_assets_that_spike_apart(seed):
    rng = np.random.default_rng(seed)
    one, other, rho = sharp_sigma(rng), sharp_sigma(rng), rng.uniform(-0.9, 0.9)
    pair = option(one.text, d=2, rho=rho, strike=0.0, weights=(1.0, -1.0))
    second = replace(pair.assets[1], volatility=other.text)
    variance = one.integral(1) + other.integral(1) - 2 * rho * one.integral(1, other)
    truth = black_scholes(option(math.sqrt(variance), rate=0.0))
    assert_within(solved(replace(pair, assets=(pair.assets[0], second)), 0.02), truth, 0.02)


@seeds(4, 60)
def test_a_continuous_barrier_without_drift_is_a_change_of_time(seed):
    plain, _, flat = seeded(seed, dividend=0.05)
    way = -1 if plain.payoff.is_call else 1
    level = 100 * math.exp(way * (0.1 + seed % 7 / 6) * flat * math.sqrt(plain.maturity))
    barrier = Barrier(kind="up-and-out" if way > 0 else "down-and-out", level=level)
    problem = with_payoff(plain, barrier=barrier)
    truth = knocked_out(problem, flat)
    assert_within(solved(problem, 1e-4), truth, 1e-4)
    knock_in = with_payoff(plain, barrier=replace(barrier, kind=barrier.kind[:-3] + "in"))
    assert_within(solved(knock_in, 1e-4), black_scholes(plain, flat) - truth, 1e-4)


@seeds(1, 12)
def test_a_barrier_with_a_variance_that_hardly_moves(seed):
    plain, _, flat = seeded(seed, type="call", dividend=0.05)
    level = 100 * math.exp(-0.5 * flat * math.sqrt(plain.maturity))
    problem = with_payoff(plain, barrier=Barrier(kind="down-and-out", level=level))
    still = with_variance(problem, initial=1, mean=1, reversion=1, volatility=1e-4, correlation=0)
    assert_within(solved(still, 5e-3), knocked_out(problem, flat), 5e-3)


def test_a_spike_correlates_with_the_variance_by_its_mean_and_not_its_mean_square():
    """With no reversion and little noise, the price moves at first order by ρξ·∫σ²(t)∫σ(u)du dt."""
    sigma, rho, xi = Sigma("0.15 + 1.5*exp(-((t - 0.3)/0.01)**2)", (0.25, 0.3, 0.35)), -0.9, 0.02
    times = np.linspace(0, 1, 20001)
    sigmas = np.array([sigma(t) for t in (times[1:] + times[:-1]) / 2])
    covariance = rho * xi * np.mean(sigmas**2 * (np.cumsum(sigmas) - sigmas / 2)) / len(sigmas)
    variance = sigma.integral(1)
    plain = option(sigma.text, strike=125.0, rate=0.0)
    d2 = math.log(100 / 125) / math.sqrt(variance) - math.sqrt(variance) / 2
    cross = -125 * d2 * math.exp(-(d2**2) / 2) / math.sqrt(8 * math.pi) / variance
    problem = with_payoff(plain, barrier=Barrier(kind="up-and-in", level=125, monitoring=1))
    noisy = with_variance(problem, initial=1, mean=1, reversion=0, volatility=xi, correlation=rho)
    truth = black_scholes(plain, math.sqrt(variance)) + covariance * cross
    assert_within(solved(noisy, 1e-3), truth, 1e-3, slack=xi**2 / 2)
