"""The plain reference, and what holds every faster price to it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, qmc

import lvq_resources.classical.price as price_module
from lvq_resources import InputError, load_problem, price
from lvq_resources.classical import solvers
from lvq_resources.classical.kinks import smoothness
from lvq_resources.classical.paths import Paths
from lvq_resources.classical.rare import rarities
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sobol import Sobol
from lvq_resources.support import processes
from tests.constructed import SEEDS, constructed_contract
from tests.dated_oracles import assert_within, scripted
from tests.marks import cases
from tests.oracles import ROOT, black_scholes, option
from tests.sampled_prices import price_by_sampling

DISCOUNT = math.exp(-0.05)
CALL = [1.0], "pay(max(s - 100, 0))"


def _case(name):
    return load_problem(ROOT / "tests" / "cases" / "claims" / f"{name}.toml")


def test_the_reference_pays_what_numpy_does_on_the_same_moves():
    events = (128, "a += s / 128"), (64, "if s < 90: b = 1"), ([1.0], "pay(max(a - 100, 0) + b)")
    problem, edges = scripted(option(), *events, a=0, b=0), np.linspace(0, 1, 129)
    rng = np.random.default_rng(0)
    moves = rng.standard_normal((128, 1, 500)) / 128**0.5
    s = 100 * np.exp(np.cumsum(0.03 / 128 + 0.2 * moves[:, 0], axis=0))
    truth = DISCOUNT * (np.maximum(s.mean(axis=0) - 100, 0) + (s[1::2] < 90).any(axis=0))
    (found,) = Paths([problem], [edges]).follow(moves, 500, rng)
    assert found.paid[0] == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "greek", "truth", "aim"),
    [
        ("two-averages", None, 4.16228, 0.1),
        ("vol-spike", None, 9.67381, 0.002),
        ("vol-step", None, 12.034165, 0.002),
        ("gap-beside-call", None, 9.75674, 0.02),
        ("today-delta", "delta", -0.403227, 0.001),
        ("today-gamma", "gamma", 0.019448, 1e-4),
        ("spread-delta", "delta", 0.240409, 0.001),
    ],
)
def test_what_shortcuts_got_wrong(name, greek, truth, aim):
    problem = _case(name).with_greek(greek)
    assert_within(price_by_sampling(problem, Goal(aim, 0.0), 1.0), truth, aim, slack=1e-5)
    assert_within(price_module.price_within(problem, aim, 1.0), truth, aim, slack=1e-5)


@pytest.mark.parametrize("seed", cases(SEEDS, long=SEEDS[15:]))
def test_a_short_sample_of_a_constructed_contract_is_within_its_error(seed):
    case = constructed_contract(seed)
    found = price_by_sampling(case.problem, Goal(case.eps / 4, 0.0), 0.2, seed)
    assert abs(found.price - case.price) <= found.error + case.error


def test_a_solver_that_the_reference_contradicts_is_overruled(monkeypatch):
    honest = solvers.solve

    def wrong(*args):
        return replace(found := honest(*args), price=1.02 * found.price)

    monkeypatch.setattr(price_module, "solve", wrong)
    found = price(problem := option(strike=103.77))
    assert "Monte Carlo" in found.method
    assert_within(found, black_scholes(problem), 0.01)


# What no path saw.


def _chance_of_a_gap(level, dates=12):
    return norm.cdf((math.log(level) - 0.03 / dates) / (0.2 / dates**0.5))


GAP = 1 - (1 - _chance_of_a_gap(0.75)) ** 12
HIDDEN = {
    "in a flag": (
        [(12, "if s / last < 0.75: hit = 1\nlast = s"), ([1.0], "if hit: pay(1e5)")],
        1e5 * GAP,
    ),
    "in a sum": (
        [(12, "hit += 1e5 * (s < 0.75 * last)\nlast = s"), ([1.0], "pay(hit)")],
        1e5 * GAP,
    ),
    "in an extreme": (
        [(12, "hit = max(hit, 1e5 * (last > s / 0.75))\nlast = s"), ([1.0], "pay(hit)")],
        1e5 * GAP,
    ),
    "in a value that is added to another": (
        [(12, "if s / last < 0.75: hit = 1e5\nlast = s"), ([1.0], "pay(hit + s - s * 1.0001)")],
        1e5 * GAP - 0.01 / DISCOUNT,
    ),
    "on the one date when it is large": (
        [(12, "if s > 130: pay(3e5 * exp(-2000 * (t - 1 / 12)) * exp(0.05 * (t - 1)))")],
        3e5 * norm.sf((math.log(1.3) - 0.03 / 12) / (0.2 / 12**0.5)),
    ),
    "after two rare moves": (
        [([0.5], "if s > 150: hit = 1\nlast = s"), ([1.0], "if hit and s < 0.65 * last: pay(2e5)")],
        2e5 * norm.sf((math.log(1.5) - 0.015) / 0.02**0.5) * _chance_of_a_gap(0.65, 2),
    ),
    "on both sides": (
        [([1.0], "if abs(log(s / 100) - 0.03) > 1: pay(1e6)")],
        2e6 * norm.cdf(-5),
    ),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_a_rare_payment_beside_a_call_is_sampled_on_purpose(name):
    events, worth = HIDDEN[name]
    problem = scripted(option(), *events, CALL, last=100, hit=0)
    truth = black_scholes(option()) + DISCOUNT * worth
    assert_within(price_by_sampling(problem, Goal(0.03, 0.0), 1.0), truth, 0.03, slack=1e-5)


@pytest.mark.parametrize(
    "do",
    [
        "if 170 < s < 170.001: pay(1e6)",
        "pay(1e6 if abs(s - 100) < 1e-5 else 0)",
        "pay(1e12 * max(1e-6 - abs(s - 100), 0))",
        "if s > 100:\n  pay(1e6 if s < 100.00001 else 0)",
    ],
)
def test_a_payment_that_no_shift_reaches_is_charged_at_its_bound(do):
    problem = scripted(option(), ([1.0], do), CALL)
    assert rarities(problem).stake == pytest.approx(DISCOUNT * 1e6, rel=0.01)
    assert price_by_sampling(problem, Goal(0.03, 0.0), 0.05).error > 5


@pytest.mark.parametrize(
    ("events", "most"),
    [
        ([([1.0], "if s > 1e4: pay(1e9)")], 0),
        ([(52, "v += log(s / last)**2\nlast = s"), ([1.0], "pay(100 * min(v, 0.25))")], 30),
        (
            [
                (252, "if s / last < 0.9: v = 1\nfund *= 1 + (2 - v) * (s / last - 1)\nlast = s"),
                ([1.0], "pay(fund)"),
            ],
            1000,
        ),
    ],
    ids=["out of reach", "a far cap", "a state that compounds"],
)
def test_a_branch_that_cannot_matter_is_charged_little(events, most):
    assert rarities(scripted(option(), *events, CALL, last=100, v=0, fund=1)).stake <= most


# Bumps.


def test_a_kink_that_today_leaves_for_a_later_date_bounds_the_bump():
    events = ([0], "first = s"), ([1.0], "pay(max(first - 100.2, 0) + s)")
    problem = scripted(option(), *events, first=0).with_greek("delta")
    assert smoothness(problem).kink == pytest.approx(0.002, rel=0.01)
    assert_within(price_by_sampling(problem, Goal(1e-3, 0.0), 0.5), 1.0, 1e-3)


def test_a_greek_on_a_kink_is_refused_unless_the_kink_has_no_effect():
    events = ([0, 1.0], "m = max(m, s)"), ([1.0], "pay(m - s)")
    with pytest.raises(
        InputError, match="no gamma here, since today's spot is exactly where event 1"
    ):
        price(scripted(option(), *events, m=100).with_greek("gamma"))
    idle = scripted(option(), ([0, 1.0], "if s >= 100 and t > 0.5: pay(s - 100)"))
    assert_within(price(idle.with_greek("delta")), norm.cdf(0.35), 1e-3)


# The points.


def test_any_run_of_points_is_that_of_scipys_sequence():
    sobol = Sobol(np.random.default_rng(3), 2, 3)
    theirs = qmc.Sobol(6, bits=32, rng=np.random.default_rng(3)).random(1024).T * 2**32
    for first, size in ((768, 256), (0, 8), (40, 8)):
        assert (sobol._digits(first, size) == theirs[:, first : first + size]).all()


def test_the_cores_do_not_change_a_price(monkeypatch):
    shared = price_by_sampling(_case("gap-beside-call"), Goal(0.0, 0.0), 0.9)
    monkeypatch.setattr(processes, "THREADS", 1)
    assert price_by_sampling(_case("gap-beside-call"), Goal(0.0, 0.0), 0.9) == shared
