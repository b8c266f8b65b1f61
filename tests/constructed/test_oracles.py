"""The constructed prices, against simulations of their specs, second formulas and known values."""

import math
import re
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad, solve_ivp
from scipy.stats import norm

from lvq_resources import load_problem, parse_problem
from tests.barrier_oracles import knocked_out
from tests.constructed import KINDS, SEEDS, constructed_contract, legs, rare, variances
from tests.constructed.barriers import barrier
from tests.constructed.contracts import RESOLVED, drafted, sample
from tests.constructed.draft import Draft
from tests.constructed.gaussian import Shape, Term
from tests.constructed.market import Market, Sigma, Stock, Variance
from tests.constructed.simulation import area
from tests.marks import cases

CLAIMS = Path(__file__).parents[1] / "cases" / "claims"
contract = cache(constructed_contract)


def seeds_of(*words, quick=1, count=20):
    """So many seeds of each kind whose name has one of the words. The later ones are long."""
    found = [s for s in range(count * len(KINDS)) if any(w in KINDS[s % len(KINDS)] for w in words)]
    return cases(found, long=[seed for seed in found if seed >= quick * len(KINDS)])


def test_every_spec_parses_and_has_a_sharp_price_and_a_usual_eps():
    found = [contract(seed) for seed in SEEDS]
    assert len({c.spec for c in found}) == len(SEEDS)
    assert [c.kind for c in found] == [KINDS[seed % len(KINDS)] for seed in SEEDS]
    for seed, c in zip(SEEDS, found, strict=True):
        assert 0 < c.error < c.eps / 50, seed
        widest = 0.2 if "barrier" in c.kind else 0.1 if c.problem.greek else 0.06
        assert 0.003 < c.eps / abs(c.price) < 1.01 * widest, seed
    dates = [{round(t, 9) for e in c.problem.contract.events for t in e.times} for c in found]
    assert np.mean([len(times) <= 52 for times in dates]) >= 0.75


@pytest.mark.parametrize("seed", [-1, 300, 10**30])
def test_any_seed_gives_one_contract(seed):
    first = constructed_contract(seed)
    assert first == constructed_contract(seed)
    assert first.error < first.eps / 50


@pytest.mark.parametrize("seed", seeds_of(""))
def test_a_simulation_of_the_spec_gives_its_price(seed):
    kind = KINDS[seed % len(KINDS)]
    # A rare leg is made common enough for plain paths to see.
    draft, eps = drafted(seed, **({"chances": (0.02, 0.05)} if "rare" in kind else {}))
    if draft.greek:
        draft = draft._replace(bump=draft.bump / 2)
    paid = sample(draft, 2**15 if "with_a_variance" in kind else 2**17, seed=seed + 1)
    assert paid.mean() == pytest.approx(draft.truth()[0], abs=4 * paid.std() / math.sqrt(len(paid)))
    if not (draft.greek or draft.with_rare):
        assert RESOLVED * paid.std() < 1.25 * eps


@pytest.mark.parametrize("seed", seeds_of("rare", quick=4))
def test_a_rare_leg_has_the_chance_and_the_worth_that_it_should(seed):
    found, (draft, _) = contract(seed), drafted(seed)
    spec = tomllib.loads(found.spec)
    (asset,), end = spec["asset"], spec["maturity"]
    leg = spec["payoff"][-1] if "book" in found.kind else spec["payoff"]
    if leg["type"] == "script":
        event = next(event for event in leg["event"] if event["do"].startswith("if "))
        low, sign, level = re.match(r"if (?:(\S+) < )?s.* ([<>]) (\S+):", event["do"]).groups()
        size = float(re.search(r": pay\((.*)\)", leg["event"][-1]["do"])[1])
        count = event["dates"] if isinstance(event["dates"], int) else 1
    else:
        low, sign, level = None, "<" if "put" in leg["type"] else ">", leg["strike"]
        size, count = leg["cash"], 1
    times = np.linspace(0, end, count + 1)
    rates, dividends = (
        np.array([area(rate, t) for t in times]) for rate in (spec["rate"], asset["dividend"])
    )
    variance = asset["volatility"] ** 2 * end / count
    centres = np.exp(np.diff(rates - dividends) - variance / 2) * (
        asset["spot"] if count == 1 else 1
    )

    def below(x):
        return norm.cdf(np.log(float(x) / centres) / math.sqrt(variance))

    chances = 1 - below(level) if sign == ">" else below(level) - (below(low) if low else 0)
    if "gapped" in found.spec:
        worth = size * math.exp(-rates[-1]) * (1 - np.prod(1 - chances))
    else:
        worth = size * np.exp(-rates[1:]) @ chances
    common = draft.with_rare(1e-30)
    assert 0.9e-6 < chances.sum() < 1.1e-3
    assert 2 < worth / found.eps < 10
    assert found.price - worth == pytest.approx(draft._replace(legs=common).truth()[0], rel=1e-6)


@pytest.mark.parametrize("seed", seeds_of("barrier", quick=2))
def test_a_barrier_agrees_with_the_density_of_surviving_paths(seed):
    found, (draft, _) = contract(seed), drafted(seed)
    problem = found.problem.with_greek(None)
    (stock,), terms = draft.market.stocks, problem.payoff.barrier
    kind = terms.kind.replace("-in", "-out")
    shape = Shape(problem.payoff.type, problem.payoff.strike)
    out = barrier(shape, kind, terms.level, terms.monitoring).value(draft.market)
    assert out == pytest.approx(knocked_out(problem, stock.sigma.level), abs=1e-4 * out)


def _heston_put(variance, strike):
    """QuantLib's, for a year on a spot of 100 with no rates."""
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    v0, mean, reversion, *rest = variance
    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    model = ql.HestonModel(ql.HestonProcess(flat, flat, spot, v0, reversion, mean, *rest))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.AnalyticHestonEngine(model))
    return option.NPV()


@pytest.mark.parametrize("terms", [(0.04, 0.06, 2, 0.3), (0.02, 0.02, 0.8, 0.8)])
def test_black_and_scholes_mixed_over_the_clock_is_heston(terms):
    variance = Variance(*terms)
    clocks, chances = variances.clock_law(Market(0, 1, (Stock(100, Sigma(1), 0, variance),)), 4)
    puts = [ql.blackFormula(ql.Option.Put, 95, 100, math.sqrt(clock)) for clock in clocks]
    assert chances @ puts == pytest.approx(_heston_put(variance, 95), rel=1e-4)


@pytest.mark.parametrize("power", [-0.2, -0.8])
def test_the_cev_put_is_quantlibs(power):
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 90)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.AnalyticCEVEngine(100, 0.5 * 100**-power, 1 + power, flat))
    assert variances.cev_put(100, 90, power, 0.25) == pytest.approx(option.NPV(), rel=1e-8)


@pytest.mark.parametrize("seed", seeds_of("events_with_a_variance", count=6))
def test_the_riccati_steps_agree_with_an_adaptive_solver(seed):
    found = contract(seed)
    problem, spec = found.problem, tomllib.loads(found.spec)
    (asset,), end, strike = problem.assets, problem.maturity, problem.payoff.strike
    v = asset.variance
    # Gil-Pelaez's two chances, at u − i and at u. A short longest step finds every spike.
    nodes, weights = np.polynomial.legendre.leggauss(160)
    u, weights = 100 * (1 + nodes) ** 2, 200 * (1 + nodes) * weights
    w = np.r_[1j * u + 1, 1j * u]

    def slope(left, state):
        sigma, b = float(asset.volatility(asset.spot, end - left)), state[: len(w)]
        pull = v.correlation * v.volatility * sigma * w - v.reversion
        db = sigma**2 * (w**2 - w) / 2 + pull * b + (v.volatility * b) ** 2 / 2
        return np.r_[db, v.reversion * v.mean * b]

    start = np.zeros(2 * len(w), complex)
    solved = solve_ivp(slope, (0, end), start, t_eval=[end], max_step=1e-3, rtol=1e-7, atol=1e-9)
    b, a = solved.y.reshape(2, 2, -1)
    rate = area(spec["rate"], end)
    forward = asset.spot * math.exp(rate - area(spec["asset"][0]["dividend"], end))
    waves = np.exp(a + b * v.initial + 1j * u * math.log(forward / strike)).imag / u
    call = [forward, -strike] @ (0.5 + waves @ weights / math.pi)
    price = math.exp(-rate) * (call if problem.payoff.is_call else call - forward + strike)
    assert found.price == pytest.approx(price, abs=found.eps / 100)


def test_a_spike_of_hours_is_integrated():
    sigma = Sigma(0.2, ((2.0, 0.3, 3e-4),), ((0.05, 0.301, 1e-4),))
    market, times = Market(0, 1, (Stock(100, sigma),)), np.array([0, 0.3001, 1])
    near = np.linspace(0.297, 0.304, 15)
    expected = [
        quad(lambda t: sigma(t) ** 2, a, b, points=near[(a < near) & (near < b)])[0]
        for a, b in (times[:2], times[1:])
    ]
    assert market.covariances(0, 0, times) == pytest.approx(expected, rel=1e-8)


def _one(leg, sigma=0.2, *, rate=0.03, maturity=1.0, greek=None, variance=None):
    stock = Stock(100, sigma if isinstance(sigma, Sigma) else Sigma(sigma), 0.0, variance)
    return Draft(Market(rate, maturity, (stock,)), (leg,), greek)


def _beside_a_call(leg):
    return _one(rare.joined(legs.on_form(CALL, [Term(0, 1)], 1.0, True), leg))


def _window(low, high, size):
    return legs.on_form(Shape("window", low, size, high), [Term(0, 1)], 1.0, True)


CALL = Shape("call", 100)
TWINS = Market(0.03, 1.0, (Stock(100, Sigma(0.2)), Stock(100.2, Sigma(0.2))), 0.9999)
AVERAGES = [Term(0, 252, -1), Term(0, 84)]
KNOWN = {
    "two-averages": ("4.16228", _one(legs.on_form(Shape("call", 0, 10000), AVERAGES, 1.0))),
    "vol-spike": ("9.67381", _one(legs.geometric(CALL), Sigma(0.2, ((0.8, 0.3, 0.002),)))),
    "vol-step": (
        "12.0342",
        _one(legs.geometric(Shape("call", 105)), Sigma(0.25, (), ((0.15, 0.37, 1 / 2000),))),
    ),
    "gap-beside-call": (
        "9.75674",
        _beside_a_call(legs.strip(Shape("digital-put", 0.75, 1e5), 12, 100)),
    ),
    "window-beside-call": ("9.79792", _beside_a_call(_window(170, 170.001, 1e6))),
    "barrier-near-spot": (
        "0.06633",
        _one(barrier(CALL, "down-and-out", 99.95, "continuous"), 0.25, rate=0.05),
    ),
    "today-gamma": ("0.019448", _one(legs.reset_today("put", "max", 100.5, 1.0), greek="gamma")),
    "variance-call": (
        "0.0082796",
        _one(legs.realised_variance(Shape("call", 0.046, 100), 252, 100, 1.0)),
    ),
    "today-delta": ("-0.403227", _one(legs.reset_today("put", "max", 100.1, 1.0), greek="delta")),
    "spread-delta": ("0.240409", Draft(TWINS, (legs.exchange([1, -1]),), "delta")),
    "corridor": ("0.361845", _one(_window(104.9, 105.1, 100))),
    "heston-gamma": (
        "0.052894",
        _one(
            variances.european(Shape("call", 110)),
            1,
            greek="gamma",
            variance=Variance(0.04, 0.06, 1.0, 0.9, -0.8),
        ),
    ),
    "weekly-gap": ("0.0472946", _one(legs.strip(Shape("put", 0.92, 100), 52, 100))),
    "barrier-delta": (
        "1.07253",
        _one(barrier(CALL, "down-and-out", 97, "continuous"), greek="delta"),
    ),
    "barrier-low-volatility": (
        "7.49685",
        _one(barrier(CALL, "up-and-out", 111, "continuous"), 0.005, rate=0.1),
    ),
    "heston-fifteen-years": (
        "16.64922",
        _one(
            variances.european(CALL),
            1,
            rate=0.0,
            maturity=15,
            variance=Variance(0.04, 0.04, 0.3, 0.9, -0.5),
        ),
    ),
    "deep-call": ("20.048", _one(legs.geometric(Shape("call", 80)), maturity=0.02)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_hard_case_has_its_known_value_to_the_last_digit(name):
    digits, draft = KNOWN[name]
    assert f"{draft.truth()[0]:.{len(digits.split('.')[1])}f}" == digits
    stored, written = load_problem(CLAIMS / f"{name}.toml"), parse_problem(draft.spec())
    assert (written.rate, written.maturity) == (stored.rate, stored.maturity)
    assert [(a.spot, a.variance) for a in written.assets] == [
        (a.spot, a.variance) for a in stored.assets
    ]
