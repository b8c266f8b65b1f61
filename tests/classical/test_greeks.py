"""Greeks by solvers and by common random numbers, against QuantLib and closed forms."""

import math

import pytest
from scipy.stats import norm

from lvq_resources import Barrier, InputError, price
from lvq_resources.classical.baselines.costs import (
    SAMPLERS,
    baseline_names,
    operation_count,
    run_baseline,
)
from lvq_resources.classical.price import planning_price, price_within
from lvq_resources.classical.result import Goal
from tests.basket_oracles import with_payoff
from tests.dated_oracles import (
    assert_within,
    heston_price,
    quantlib_greek,
    scripted,
)
from tests.exotic_oracles import with_variance
from tests.oracles import cev, option
from tests.sampled_prices import price_by_sampling

GREEKS = ("delta", "gamma", "vega")
MARKET = {"volatility": 0.25, "dividend": 0.02}
CONTRACTS = {
    "call": option(**MARKET, strike=110),
    "put": option(**MARKET, type="put", strike=85),
    "digital": option(**MARKET, type="digital-put", strike=90),
    "up-and-out": with_payoff(option(**MARKET), barrier=Barrier(kind="up-and-out", level=140)),
    "near barrier": with_payoff(option(**MARKET), barrier=Barrier(kind="down-and-in", level=98)),
}


@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize("contract", CONTRACTS)
def test_the_grids_give_quantlibs(contract, name):
    problem = CONTRACTS[contract].with_greek(name)
    truth = quantlib_greek(CONTRACTS[contract], name)
    assert_within(price(problem), truth, 5e-4 * abs(truth), slack=1e-6 * abs(truth))
    assert_within(planning_price(problem), truth, 1e-2 * abs(truth))


@pytest.mark.parametrize("name", GREEKS)
@pytest.mark.parametrize(
    ("contract", "do"), [("call", "pay(max(s - 110, 0))"), ("digital", "if s < 90: pay(1)")]
)
def test_common_random_numbers_give_quantlibs(contract, do, name):
    problem = scripted(CONTRACTS[contract], ([1.0], do)).with_greek(name)
    truth = quantlib_greek(CONTRACTS[contract], name)
    aim = 0.01 * abs(truth)
    assert_within(price_by_sampling(problem, Goal(aim, 0.0), 1), truth, aim)
    assert_within(price_within(problem, aim, 1), truth, aim)


@pytest.mark.parametrize(
    ("name", "share"),
    [("delta", 0.2), pytest.param("gamma", 0.5, marks=pytest.mark.validate), ("vega", 0.1)],
)
def test_a_sampled_barrier_gives_quantlibs(name, share):
    """A second asset with no weight keeps the problem off the grid."""
    barrier = CONTRACTS["up-and-out"].payoff.barrier
    pair = with_payoff(option(**MARKET, d=2, weights=(1.0, 0.0)), barrier=barrier)
    truth = quantlib_greek(CONTRACTS["up-and-out"], name)
    found = price_within(pair.with_greek(name), share * abs(truth), 1)
    assert "Monte Carlo" in found.method
    assert_within(found, truth, share * abs(truth))


def test_a_bump_of_the_spot_leaves_the_local_volatility_as_it_is():
    def at(spot):
        return cev(option(spot=spot), 0.3 * (spot / 100) ** -0.7, -0.7)

    problem, truth = option("0.3 * (s/100)**-0.7"), (at(100.01) - at(99.99)) / 0.02
    assert_within(price(problem.with_greek("delta")), truth, 6e-5)
    written = scripted(problem, ([1.0], "pay(max(s - 100, 0))")).with_greek("delta")
    assert_within(price_within(written, 1e-3, 1), truth, 1e-3)


def test_the_delta_to_each_asset_of_an_exchange_option_is_margrabes():
    problem = scripted(option(0.3, d=3, rho=0.4), ([1.0], "pay(max(s1 - s3, 0))"))
    half = 0.3 * math.sqrt(2 * 0.6) / 2
    for asset, truth in enumerate((norm.cdf(half), 0.0, -norm.cdf(-half)), 1):
        assert_within(price_within(problem.with_greek("delta", asset), 2e-4, 1), truth, 2e-4)


def test_hestons_gamma():
    terms = {"initial": 0.04, "mean": 0.04, "reversion": 0.5, "volatility": 1, "correlation": -0.9}
    down, problem, up = (
        with_variance(option(1.0, spot=spot, strike=105), **terms) for spot in (99.98, 100, 100.02)
    )
    truth = (heston_price(up) - 2 * heston_price(problem) + heston_price(down)) / 0.02**2
    assert_within(price(problem.with_greek("gamma")), truth, 1e-5, slack=1e-6)
    # Its density has a narrow peak, over which wide bumps agree with each other on 0.046.
    assert_within(price_by_sampling(problem.with_greek("gamma"), Goal(0.0, 0.0), 0.2), truth, 0.01)


@pytest.mark.parametrize("baseline", SAMPLERS)
@pytest.mark.parametrize(("name", "eps"), [("delta", 0.003), ("gamma", 5e-4), ("vega", 0.5)])
def test_the_sampled_baselines_use_common_random_numbers(baseline, name, eps):
    problem = CONTRACTS["call"].with_greek(name)
    run = run_baseline(baseline, problem, n=2, eps=eps, tally=True)
    assert run.price == pytest.approx(quantlib_greek(CONTRACTS["call"], name), abs=1.5 * eps)
    # Independent paths would take over 1e8 operations for any of these.
    assert run.operations == operation_count(baseline, problem, n=2, eps=eps) < 2e7


def test_the_grid_baselines_say_why_they_give_no_greek():
    problem = option().with_greek("vega")
    assert baseline_names(problem) == SAMPLERS
    with pytest.raises(InputError, match="crank-nicolson gives no vega, since"):
        operation_count("crank-nicolson", problem, n=5, eps=0.1)
