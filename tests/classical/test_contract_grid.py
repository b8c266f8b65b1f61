"""The grid for any contract on one asset, against closed forms, convolutions and simulation."""

import math
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from lvq_resources import Barrier, Book, Curve, Leg, load_example, load_problem, parse_problem
from lvq_resources.classical.bumps import solved_greek
from lvq_resources.classical.result import Goal
from lvq_resources.classical.solvers import solve
from tests.barrier_oracles import barrier_case, knocked_out
from tests.basket_oracles import with_payoff
from tests.dated_oracles import assert_within, lognormal_paths, mean_and_slack, scripted
from tests.grid_oracles import Sigma, convolved, seeded_script, sharp_sigma, solved
from tests.marks import cases
from tests.oracles import ROOT, black_scholes, cev, option
from tests.random_scripts import random_script

PLAIN = option()


def case(name):
    return load_problem(ROOT / f"tests/cases/{name}.toml")


def seeds(quick, total):
    return pytest.mark.parametrize("seed", cases(range(total), long=range(quick, total)))


def at_maturity(text, problem=PLAIN):
    return scripted(problem, ((problem.maturity,), text))


def density(s):
    """Of `PLAIN`'s last price, discounted."""
    return PLAIN.discount * norm.pdf(math.log(s / 100), 0.03, 0.2) / s


KNOWN = {
    "claims/corridor": (0.361845, 5e-7, 1e-6),
    "claims/window-beside-call": (9.79792, 5e-6, 1e-5),
    "claims/pays-a-comparison": (math.exp(-0.03) * norm.cdf(-0.05), 0.0, 1e-6),
    "desk/snowball": (-4.7349, 5e-5, 3e-3),
    "desk/knock-in-by-flag": (92.8348, 5e-5, 3e-3),
    "desk/reverse-convertible": (100.08, 0.09, 3e-3),
    "desk/accumulator": (-821, 9, 0.3),
}
"""The right value, its rounding or three standard errors, and the error to reach."""


@pytest.mark.parametrize("name", cases(KNOWN, long=["desk/accumulator"]))
def test_a_known_price(name):
    truth, slack, tolerance = KNOWN[name]
    assert_within(solved(case(name), tolerance, 10), truth, tolerance, slack)


@pytest.mark.validate
@pytest.mark.parametrize(
    ("name", "truth", "slack"),
    [("delta", 0.012422, 5e-7), ("gamma", -1.09e-5, 5e-8), ("vega", -43.0, 0.05)],
)
def test_a_greek_of_the_snowball(name, truth, slack):
    found = solved_greek(case("desk/snowball").with_greek(name), Goal(0, 1e-2), 10)
    assert_within(found, truth, 1e-2 * abs(truth), slack)


def test_the_double_barrier_with_a_rebate():
    def rule(state, s, t):
        return (np.maximum(s - 100, 0) * (t == 1), state) if 80 < s[0] < 130 else (2, None)

    problem, dates = load_example("double-barrier"), np.arange(1, 53) / 52
    truth = convolved(problem, Sigma("0.2"), dates, [80, 100, 130], rule, ())
    assert_within(solved(problem, 1e-4), truth, 1e-4)


@seeds(9, 150)
def test_a_seeded_script_has_the_price_of_a_convolution(seed):
    problem, truth = seeded_script(seed)
    right = truth(problem)
    for tolerance in (1.0, 1e-3):
        assert_within(solved(problem, tolerance), right, tolerance)


@seeds(2, 24)
@pytest.mark.parametrize("name", ["delta", "gamma", "vega"])
def test_a_difference_of_seeded_scripts(seed, name):
    problem, truth = seeded_script(seed + 1)
    greek = problem.with_greek(name)
    scenarios = greek.greek.scenarios(greek, 0.01)
    shifts = (0.01, -0.01) if name == "vega" else (0, 0, 0)
    right = sum(w * truth(one, shift) for (w, one), shift in zip(scenarios, shifts, strict=False))
    assert_within(solve(problem, scenarios, Goal(1e-2, 0), 4), right, 1e-2)


@seeds(12, 200)
def test_a_seeded_barrier(seed):
    row = barrier_case(seed)
    assert_within(solved(row.problem, 1e-3), row.price, 1e-3, slack=1e-9)


@pytest.mark.validate
def test_random_scripts_have_the_mean_of_their_plain_python():
    count = 0
    for seed in range(400):
        script = random_script(seed, d=1)
        problem = parse_problem(script.text)
        if (found := solved(problem, 1e-4)) is not None:
            paths = np.vstack([np.full(6000, 100.0), lognormal_paths(problem, 4, 6000, seed)[:, 0]])
            ways = (dict(zip(np.arange(5) / 4 * script.maturity, p, strict=True)) for p in paths.T)
            paid = np.array([script.value(lambda t, way=way: [way[t]]) for way in ways])
            mean, slack = mean_and_slack(paid)
            # Four and a half standard errors, and a payment of about 1 that no path saw.
            assert_within(found, mean, 1e-4, slack=slack * 4.5 / 3.5 + 10 / len(paid))
            count += 1
    assert count > 100


@pytest.mark.parametrize(
    ("condition", "width"),
    [
        ("169.9995 < s < 170.0005", 1e-3),
        ("abs(s - 170) < 0.0005", 1e-3),
        ("(s - 170)**2 < 1e-6", 2e-3),
        ("(s - 169.9995)*(s - 170.0005) < 0", 1e-3),
        ("s*s - 340*s + 28900 < 1e-4", 2e-2),
        ("abs(log(s/170)) < 1e-6", 3.4e-4),
        ("max(s, 170) - min(s, 170) < 0.0005", 1e-3),
    ],
)
def test_no_window_is_too_narrow(condition, width):
    """Ties move each end by 1e-12 of what is compared, which is up to 3e-4 of a width here."""
    truth, slack = density(170) * 1e3, 3e-4 if "28900" in condition else 2e-6
    paid = at_maturity(f"if {condition}: pay({1e3 / width})")
    assert_within(solved(paid, 1e-6), truth, 1e-6, slack=slack * truth)
    events = ((1.0,), f"if {condition}: hit = 1"), ((2.0,), f"pay({1e3 / width}*hit)")
    kept = scripted(option(maturity=2.0), *events, hit=0)
    assert_within(solved(kept, 1e-6), PLAIN.discount * truth, 1e-6, slack=slack * truth)


@pytest.mark.parametrize(
    "text",
    ["exp(-((s - 120)/0.001)**2)*1000", "sqrt(abs(s - 120))", "0.001/(1e-6 + (s - 120)**2)"],
)
def test_a_narrow_peak_or_a_root(text):
    def paid(s):
        return density(s) * eval(text, {"exp": math.exp, "sqrt": math.sqrt, "s": s})

    ends = 120 + np.r_[-110, -(10.0 ** np.arange(1, -6, -1)), 10.0 ** np.arange(-5, 4)]
    truth = sum(quad(paid, a, b)[0] for a, b in pairwise(ends))
    assert_within(solved(at_maturity(f"pay({text})"), 1e-6), truth, 1e-6, slack=1e-9)


@pytest.mark.parametrize("deviations", [-7, 5, 7, 8])
@pytest.mark.parametrize("tolerance", [1.0, 1e-6])
def test_a_large_payment_far_away(deviations, tolerance):
    level, sign = 100 * math.exp(0.03 + 0.2 * deviations), ">" if deviations > 0 else "<"
    found = solved(at_maturity(f"if s {sign} {level}: pay(1e9)"), tolerance)
    assert_within(found, 1e9 * PLAIN.discount * norm.sf(abs(deviations)), max(tolerance, 1e-4))


@pytest.mark.parametrize(
    "market",
    [
        {"volatility": 1.0, "maturity": 10.0},
        {"volatility": 0.005, "rate": 0.1, "strike": 110.0},
        {"volatility": 0.1, "maturity": 1 / 365},
        {"volatility": 0.3, "spot": 0.01, "strike": 0.011},
    ],
)
def test_a_call_in_an_odd_market(market):
    plain = option(**market)
    truth = black_scholes(plain)
    found = solved(at_maturity(f"pay(max(s - {plain.payoff.strike}, 0))", plain), 1e-4 * truth)
    assert_within(found, truth, 1e-4 * truth)


def test_a_put_under_a_skew_that_reaches_zero():
    plain = option("0.4*(s/100)**-0.7", type="put", rate=0.0, maturity=2.0)
    found = solved(at_maturity("pay(max(100 - s, 0))", plain), 1e-4)
    assert_within(found, cev(plain, 0.4, -0.7), 1e-4)


@pytest.mark.parametrize("name", ["smile", "chain", "skew"])
def test_a_call_under_a_fit_has_the_european_grids_price(name):
    plain = load_example(name)
    theirs, sign = solved(plain, 1e-4), 1 if plain.payoff.is_call else -1
    found = solved(at_maturity(f"pay(max({sign}*(s - {plain.payoff.strike}), 0))", plain), 1e-3)
    assert_within(found, theirs.price, 1e-3, slack=theirs.error)


@seeds(1, 20)
def test_barriers_under_a_skew_with_spikes(seed):
    """Without drift, s + 50 is lognormal under this σ(s, t)."""
    sigma, dates = sharp_sigma(np.random.default_rng(seed)), np.arange(1, 13) / 12
    market = option(f"0.25*({sigma.text})*(s + 50)/s", dividend=0.05)
    events = (
        (12, "if s < 95: ki = 1\nif s > 106:\n    pay(3)\n    stop()"),
        (1, "pay(ki*(s - 100))"),
    )

    def rule(ki, shifted, t):
        ki = ki or shifted[0] < 145
        return (3, None) if shifted[0] > 156 else (ki * (shifted - 150) * (t == 1), ki)

    lognormal = option(spot=150.0, dividend=0.05)
    truth = convolved(
        lognormal, sigma._replace(text=f"0.25*({sigma.text})"), dates, [145, 156], rule, 0
    )
    assert_within(solved(scripted(market, *events, ki=0), 1e-4), truth, 1e-4)


def test_a_date_a_pillar_and_a_sharp_time_that_differ_by_rounding():
    sigma = Sigma("0.2 + 0.8*exp(-((t - 0.3)/0.002)**2)", (0.29, 0.3, 0.31))
    date, curve = math.nextafter(0.5, 1), Curve((math.nextafter(0.5, 0), 1.0), (0.05, 0.02))
    problem = scripted(option(sigma.text, rate=curve), ((date,), "pay(max(s - 100, 0))"))
    truth = black_scholes(option(math.sqrt(2 * sigma.integral(0.5)), maturity=0.5))
    assert_within(solved(problem, 1e-5), truth, 1e-5)


def test_two_dates_a_minute_apart():
    dates = (0.5, 0.5 + 2e-6)
    events = (dates[:1], "up = s > 100"), (dates[1:], "pay(1000*(up and s < 100))")
    deviation, gap = 0.2 * math.sqrt(0.5), 0.2 * math.sqrt(2e-6)

    def crosses(x):
        return norm.pdf(x, 0.015, deviation) * norm.cdf(-x, 0.03 * 2e-6, gap)

    truth = 1000 * math.exp(-0.05 * dates[1]) * quad(crosses, 0, 10 * gap)[0]
    assert_within(solved(scripted(PLAIN, *events, up=0), 1e-3), truth, 1e-3)


def test_a_book_of_a_script_and_barriers_is_the_sum_of_its_legs():
    up = with_payoff(PLAIN, barrier=Barrier(kind="up-and-out", level=130, monitoring=12))
    down = with_payoff(PLAIN, barrier=Barrier(kind="down-and-in", level=90, monitoring=4))
    down_out = with_payoff(PLAIN, barrier=Barrier(kind="down-and-out", level=90, monitoring=4))
    forward = at_maturity("pay(s - 100)")
    legs = Leg(up.payoff, 2), Leg(down.payoff, -3), Leg(forward.payoff, 1)
    knock_in = black_scholes(PLAIN) - knocked_out(down_out, 0.2)
    truth = 2 * knocked_out(up, 0.2) - 3 * knock_in + 100 * (1 - PLAIN.discount)
    assert_within(solved(replace(PLAIN, payoff=Book(legs=legs)), 1e-4), truth, 1e-4)


def test_a_daily_count_is_a_sum_of_digitals():
    events = (60, "if s > 103: n += 1"), ((1.0,), "pay(n)")
    chances = (norm.cdf(0.03 * k / 60, math.log(1.03), 0.2 * (k / 60) ** 0.5) for k in range(1, 61))
    truth = PLAIN.discount * sum(chances)
    assert_within(solved(scripted(PLAIN, *events, n=0), 1e-2), truth, 1e-2)


def test_todays_events_are_exact_on_each_side_of_a_kink():
    problem = case("claims/today-delta")
    greek = problem.with_greek("delta")
    scenarios = greek.greek.scenarios(greek, 0.01)
    puts = (
        w * black_scholes(option(type="put", spot=s, strike=max(s, 100.1), rate=0.03))
        for (w, _), s in zip(scenarios, (101, 99), strict=True)
    )
    assert_within(solve(problem, scenarios, Goal(1e-6, 0), 4), sum(puts), 1e-6)
    ended = scripted(PLAIN, ((0.0, 1.0), "if s >= 100:\n    pay(s/8)\n    stop()"))
    assert_within(solved(ended, 1e-6), 12.5, 1e-6)


TOO_MUCH = {
    "a minimum": case("desk/knock-in-by-minimum"),
    "the last price": case("claims/weekly-gap"),
    "an average": with_payoff(PLAIN, average="arithmetic", fixings=252),
    "a long count": scripted(PLAIN, (1000, "if s > 100: n += 1"), (1, "pay(n*n)"), n=0),
    "a sum of times": scripted(PLAIN, (252, "if s > 100: n += t*t"), (1, "pay(n*n)"), n=0),
    "a continuous barrier in a book": replace(
        PLAIN,
        payoff=Book(
            legs=(with_payoff(PLAIN, barrier=Barrier(kind="up-and-in", level=120)).payoff,)
        ),
    ),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_it_gives_up_at_once(name):
    solved(case("claims/corridor"), 1.0)
    start = time.process_time()
    assert solved(TOO_MUCH[name], 1.0, 30) is None
    assert time.process_time() - start < 0.3


def test_it_leaves_to_sampling_what_three_levels_do_not_fit():
    assert solved(case("desk/accumulator"), 1.0, 0.5) is None
