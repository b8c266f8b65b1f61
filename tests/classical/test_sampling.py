"""The sampled pricer on scripts, books, curves and many dates, against prices from elsewhere."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from lvq_resources import Barrier, Book, Curve, Leg, Payoff, price
from lvq_resources.classical.bridge import Bridge
from lvq_resources.classical.price import price_within, rough_price
from lvq_resources.classical.result import Goal
from tests import dated_oracles as oracles
from tests.barrier_oracles import barrier_case, knocked_out
from tests.basket_oracles import with_payoff
from tests.dated_oracles import assert_within, day, scripted
from tests.exotic_oracles import with_variance
from tests.marks import cases
from tests.oracles import black_scholes, cev, option
from tests.sampled_prices import price_by_sampling

CURVES = {
    "rate": Curve((73 / 365, 219 / 365, 2.0), (0.25, 0.04, 0.05)),
    "dividend": Curve((146 / 365, 1.0), (-0.05, 0.03)),
}


def sampled(problem, tolerance, seconds=1.0, seed=0):
    return price_by_sampling(problem, Goal(tolerance, 0.0), seconds, seed)


def test_the_bridge_has_the_covariance_of_brownian_motion():
    edges = np.array([0, 0.01, 0.3, 0.35, 0.9, 2, 2.5])
    moves = np.array(list(Bridge(edges).increments(np.eye(6).__getitem__)))
    assert moves @ moves.T == pytest.approx(np.diag(np.diff(edges)))


def test_a_forward_start_under_curves_is_quantlibs():
    market = option(0.3, **CURVES)
    process = oracles.black_process(market)
    terms = ql.PlainVanillaPayoff(ql.Option.Call, 1.0), ql.EuropeanExercise(day(365))
    theirs = ql.ForwardVanillaOption(1.1, day(100), *terms)
    theirs.setPricingEngine(ql.ForwardEuropeanEngine(process))
    events = ([100 / 365], "strike = 1.1 * s"), ([1.0], "pay(max(s - strike, 0))")
    assert_within(price(scripted(market, *events, strike=0)), theirs.NPV(), 1e-3)


def test_a_cliquet_that_pays_each_period_is_quantlibs():
    market = option(0.25, **CURVES)
    process, days = oracles.black_process(market), [73, 146, 219, 292]
    terms = ql.PercentageStrikePayoff(ql.Option.Call, 1.02), ql.EuropeanExercise(day(365))
    theirs = ql.CliquetOption(*terms, [day(k) for k in days])
    theirs.setPricingEngine(ql.AnalyticCliquetEngine(process))
    problem = scripted(market, (5, "if t > 0.3: pay(max(s - 1.02 * last, 0))\nlast = s"), last=100)
    assert_within(price_within(problem, 3e-3, 2), theirs.NPV(), 3e-3)


@pytest.mark.parametrize("days", [range(73, 366, 73), range(2, 366)], ids=["few", "many"])
def test_a_seasoned_asian_is_quantlibs(days):
    past, market = (90.0, 104.0, 97.0), option(0.3, rate=0.04, dividend=0.01)
    process, times = oracles.black_process(market), [k / 365 for k in days]
    terms = ql.PlainVanillaPayoff(ql.Option.Call, 100.0), ql.EuropeanExercise(day(365))
    dates = [day(k) for k in days]
    theirs = ql.DiscreteAveragingAsianOption(
        ql.Average.Geometric, math.prod(past), len(past), dates, *terms
    )
    theirs.setPricingEngine(ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process))
    problem = with_payoff(market, average="geometric", fixings=times, past_fixings=past)
    assert_within(price_within(problem, 4e-3, 2), theirs.NPV(), 4e-3)


@pytest.mark.parametrize("kind", ["up-and-out", "down-and-in"])
def test_a_barrier_under_curves_is_quantlibs_on_the_grid_and_by_sampling(kind):
    barrier = Barrier(kind=kind, level=130 if kind.startswith("up") else 90)
    problem = with_payoff(option(0.25, **CURVES), barrier=barrier)
    theirs = oracles.quantlib_option(problem)
    process, values = oracles.black_process(problem), []
    for steps in (730, 1460):
        theirs.setPricingEngine(ql.FdBlackScholesBarrierEngine(process, steps, 400))
        values.append(theirs.NPV())
    truth = 2 * values[1] - values[0]  # their barrier's error is of first order in the step
    assert price(problem).method == "finite differences"
    assert_within(price(problem), truth, 1e-3, slack=1e-3)
    assert_within(sampled(problem, 0.06, 0.5), truth, 0.06, slack=1e-3)


@pytest.mark.parametrize(
    ("kind", "level", "dates"),
    [
        ("up-and-out", 125, 252),
        ("down-and-out", 99, 128),
        pytest.param("down-and-out", 85, 64, marks=pytest.mark.validate),
    ],
)
def test_a_barrier_with_many_dates_has_the_price_of_a_convolution(kind, level, dates):
    problem = with_payoff(option(), barrier=Barrier(kind=kind, level=level, monitoring=dates))
    assert_within(sampled(problem, 0.015, seconds=8), knocked_out(problem, 0.2), 0.015)


def test_a_worst_of_barrier_on_independent_assets_is_a_product_of_chances():
    barrier = Barrier(kind="down-and-out", level=80, monitoring=128)
    one = with_payoff(option(type="digital-call", strike=85, rate=0.0), barrier=barrier)
    three = option(type="digital-call", strike=85, rate=0.0, d=3, on="min")
    assert_within(
        sampled(with_payoff(three, barrier=barrier), 3e-3), knocked_out(one, 0.2) ** 3, 3e-3
    )


SCRIPTS = {
    "double barrier with a rebate": (
        [(96, "if s >= 120 or s <= 85:\n  pay(3)\n  stop()"), ([1.0], "pay(max(s - 100, 0))")],
        {},
        lambda s, t, first: np.where(
            (hit := (s[:, 0] >= 120) | (s[:, 0] <= 85)).any(axis=0),
            3 * np.exp(-0.05 * first(hit)),
            math.exp(-0.05) * np.maximum(s[-1, 0] - 100, 0),
        ),
    ),
    "knock-in and knock-out": (
        [(96, "if s1 < 90: a = 1"), (96, "if s2 > 115: b = 1"), ([1.0], "pay(a * (1 - b) - 0.5)")],
        {"a": 0, "b": 0},
        lambda s, t, first: (
            math.exp(-0.05) * (((s[:, 0] < 90).any(axis=0) & (s[:, 1] <= 115).all(axis=0)) - 0.5)
        ),
    ),
    "both assets low at once": (
        [(96, "if max(s1, s2) < 90: a = 1"), ([1.0], "pay(a)")],
        {"a": 0},
        lambda s, t, first: math.exp(-0.05) * (s.max(axis=1) < 90).any(axis=0),
    ),
    "a narrow band": (
        [(96, "if s > 110 and s < 110.5: a = 1"), ([1.0], "pay(a)")],
        {"a": 0},
        lambda s, t, first: math.exp(-0.05) * (abs(s[:, 0] - 110.25) < 0.25).any(axis=0),
    ),
    "a spread's barrier": (
        [(96, "if s1 - 1.1 * s2 > 5: a = 1"), ([1.0], "pay(a * s2 / 100)")],
        {"a": 0},
        lambda s, t, first: (
            math.exp(-0.05) * (s[:, 0] - 1.1 * s[:, 1] > 5).any(axis=0) * s[-1, 1] / 100
        ),
    ),
    "an exact count of days": (
        [(96, "if s > 100: n += 1"), ([1.0], "if n == 7: pay(10)")],
        {"n": 0},
        lambda s, t, first: math.exp(-0.05) * 10 * ((s[:, 0] > 100).sum(axis=0) == 7),
    ),
}


@pytest.mark.parametrize("name", cases(SCRIPTS, long=list(SCRIPTS)[2:5]))
def test_scripts_with_many_dates_against_plain_sampling(name):
    events, state, paid = SCRIPTS[name]
    market, times = option(d=2, rho=0.3), np.arange(1, 97) / 96
    prices = oracles.lognormal_paths(market, 96, 60_000)
    truth, slack = oracles.mean_and_slack(
        paid(prices, times, lambda hit: times[hit.argmax(axis=0)])
    )
    assert_within(sampled(scripted(market, *events, **state), slack), truth, 2 * slack, slack)


def test_a_payment_that_no_path_finds_is_in_the_error():
    events = ([0.5], "if s > 160: high = 1"), ([1.0], "if high == 1 and s < 130: pay(1000)")
    x, weights = np.linspace(math.log(1.6), 1.5, 4001, retstep=True)
    moves = 0.03 * 0.5, 0.2 * 0.5**0.5
    chance = np.trapezoid(norm.pdf(x, *moves) * norm.cdf(math.log(1.3) - x, *moves), dx=weights)
    found = sampled(scripted(option(), *events, high=0), 10.0)
    assert_within(found, 1000 * math.exp(-0.05) * chance, 10.0)


def test_a_book_of_either_sign_is_the_sum_of_its_legs():
    out = with_payoff(option(), barrier=Barrier(kind="down-and-out", level=90, monitoring=12))
    legs = Leg(out.payoff, 2), Leg(Payoff(type="put", strike=120), -1.5)
    truth = 2 * knocked_out(out, 0.2) - 1.5 * black_scholes(option(type="put", strike=120))
    assert truth < 0
    assert_within(rough_price(replace(out, payoff=Book(legs=legs))), truth, 0.05)


def test_ten_years_of_daily_dates_give_spitzers_price():
    """The mean highest point of a random walk is the sum of E[max(Sₖ, 0)]/k."""
    events = (2520, "high = max(high, log(s / 100))"), ([10.0], "pay(high)")
    t = np.arange(1, 2521) / 252
    truth = np.sum(0.2 * np.sqrt(t / (2 * math.pi)) / np.arange(1, 2521))
    problem = scripted(option(rate=0.0, dividend=-0.02, maturity=10), *events, high=0)
    assert_within(rough_price(problem), truth, 0.02)


def test_the_sign_of_hestons_correlation():
    terms = {"initial": 0.04, "mean": 0.04, "reversion": 2, "volatility": 0.4, "correlation": -0.7}
    problem = with_variance(option(1.0, type="put", strike=80, rate=0.0), **terms)
    assert oracles.heston_price(problem) == pytest.approx(1.7473, abs=1e-4)
    assert_within(sampled(problem, 0.02), 1.7473, 0.02)


@pytest.mark.parametrize("seed", cases(range(40), long=range(2, 40)))
def test_heston_as_calibrated_by_the_formula_and_by_sampling(seed):
    problem = oracles.calibrated_heston(seed)
    truth = oracles.heston_price(problem)
    assert_within(price(problem), truth, 1e-6, slack=1e-6)
    assert_within(sampled(problem, 0.01 * truth, 0.7), truth, 0.06 * truth)


@pytest.mark.parametrize(("power", "maturity"), [(-0.5, 1), (-1, 5)])
def test_a_steep_local_volatility_with_absorption_at_zero(power, maturity):
    problem = option(f"0.3 * (s/100)**{power}", type="put", strike=90, maturity=maturity)
    truth = cev(problem, 0.3, power)
    assert_within(sampled(problem, 2e-3 * truth, 0.5), truth, 0.02 * truth)


def test_a_continuous_barrier_under_a_steep_skew_has_the_grids_price():
    steep = option("0.2 + 0.3*exp(-10*t) - 0.1*tanh(5*log(s/100))", type="digital-call")
    problem = with_payoff(steep, barrier=Barrier(kind="down-and-out", level=82))
    grid = price_within(problem, 1e-4, 2)
    assert_within(sampled(problem, 0.006, 0.6), grid.price, 0.01, slack=grid.error)


def test_the_stated_error_holds_on_every_seed_and_is_not_far_too_wide():
    problem = option("0.3 * (s/100)**-0.5", strike=110)
    found = [sampled(problem, 0.05, 0.1, seed) for seed in range(25)]
    shares = np.array([(one.price - cev(problem, 0.3, -0.5)) / one.error for one in found])
    assert 0.1 < abs(shares).max() <= 1


@pytest.mark.parametrize("seed", cases(range(96), long=range(4, 96)))
def test_the_stated_error_holds_for_seeded_barriers(seed):
    row = barrier_case(seed)
    found = sampled(row.problem, 0.003 * row.price, 0.3, seed)
    assert abs(found.price - row.price) <= found.error
