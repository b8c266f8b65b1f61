"""No plan says that it meets ε when its circuit gives a price further off."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvq_resources import Estimate, InputError, Method, estimate, load_problem, make_plan, simulate
from lvq_resources.forward.design import budget
from lvq_resources.forward.search import planner
from tests.marks import cases
from tests.oracles import black_scholes, cev, option
from tests.seeded_problems import extreme_price, geometric_price, seeded_case

METHODS = ("paper", "tuned")
methods = pytest.mark.parametrize("method", METHODS)
SPECS = Path(__file__).parent / "specs"


def _room(plan):
    return plan.eps - plan.errors["sampling"]


def _circuit_price(plan, seconds):
    """The operator level where that is quick, else the grid price, else None."""
    return (
        simulate(plan).price
        if plan.simulation_cost("operators").seconds <= seconds
        else plan.grid_price(0)
    )


@methods
@pytest.mark.parametrize(
    ("name", "price"),
    [
        ("high_variance", 54.7957),
        ("cev_put", 16.9257),
        ("one_day_put", 40.0),
        ("one_week_digital", 0.999425),
    ],
)
def test_hard_specs_give_their_prices(name, price, method):
    result = estimate(load_problem(SPECS / f"{name}.toml"), method=method)
    assert result.meets_eps
    assert result.is_checked
    assert result.classical_price == pytest.approx(price, rel=1e-5)
    assert abs(_circuit_price(result.plan, 1.0) - price) <= _room(result.plan)


def test_a_put_on_an_asset_that_reaches_zero_costs_what_its_call_does():
    put = load_problem(SPECS / "cev_put.toml")
    call = replace(put, payoff=replace(put.payoff, type="call"))
    for method in METHODS:
        costs = [estimate(problem, method=method).total.t for problem in (put, call)]
        assert 0.5 < costs[0] / costs[1] < 2


@methods
@pytest.mark.parametrize(("type", "strike"), [("put", 70), ("put", 140), ("call", 120)])
def test_paths_that_reach_zero_are_paid(type, strike, method):
    problem = option("0.4*(s/100)**-1", type=type, strike=strike, maturity=3, rate=0.03)
    plan = make_plan(problem, eps="2%", method=method)
    result = simulate(plan)
    assert plan.meets_eps
    assert abs(result.price - cev(problem, 0.4, -1)) <= _room(plan)
    assert result.success_probability == pytest.approx(float(plan.success_probability), rel=0.02)


def test_parity_holds_gate_by_gate():
    problem = option("0.4*(s/100)**-1", type="put", strike=130, maturity=3, rate=0.0)
    plan = make_plan(problem, eps=3.0, n=2, n_w=2, method=Method(gqsp="directional"))
    assert plan.summary()["parity"]
    gates, operators = (simulate(plan, level=level) for level in ("gates", "operators"))
    assert gates.price == pytest.approx(operators.price, rel=1e-4)
    assert gates.outcomes.kept == pytest.approx(operators.outcomes.kept, rel=1e-3)


def test_a_basket_of_assets_that_reach_zero_says_why_it_misses():
    plan = make_plan(option("0.4*(s/100)**-1", type="put", d=2, maturity=3), grid_seconds=0)
    assert not plan.meets_eps
    assert "reaches zero" in " ".join(plan.warnings)


@pytest.mark.parametrize(
    ("on", "method", "eps", "d", "price"),
    [
        ("geometric", "tuned", 0.01, 15, 3.860),
        ("geometric", "tuned", 0.01, 20, 3.619),
        ("geometric", "tuned", 0.01, 30, 3.357),
        ("geometric", "tuned", 0.01, 50, 3.133),
        ("basket", "paper", 0.1, 50, 4.922),
    ],
)
def test_many_assets(on, method, eps, d, price):
    plan = make_plan(option(d=d, on=on, domain=(40, 260)), eps=eps, method=method)
    result = simulate(plan)
    assert result.meets_eps
    assert abs(result.price - price) <= _room(plan)
    assert abs(result.price - result.grid_price) <= plan.errors["schrodingerisation"]


@pytest.fixture
def models_see_no_error(monkeypatch):
    monkeypatch.setattr(budget, "truncation_error", lambda *arguments: 0.0)
    monkeypatch.setattr(budget, "domain_error", lambda *arguments: 0.0)


@methods
def test_the_grid_price_overrules_models_that_are_too_hopeful(models_see_no_error, method):
    result = estimate(option(0.2012, d=2, rho=0.5), eps=0.001, n=4, method=method)
    assert not result.meets_eps
    gap = abs(result.grid_price - result.classical_price)
    assert sum(result.errors.values()) > gap + result.errors["sampling"] > 0.001
    assert "overrules" in result.check
    assert "further off than the error models predict" in " ".join(result.plan.warnings)


def test_a_check_made_later_overrules_too(models_see_no_error):
    plan = make_plan(option(0.2013, d=3), eps=0.001, n=6, grid_seconds=0)
    assert plan.meets_eps
    assert Estimate(plan).accuracy == "modelled"
    assert Estimate(plan, 4).accuracy == plan.checked().accuracy == "missed"
    assert Estimate(plan, 4).plan.warnings
    assert not simulate(make_plan(plan.problem, eps=0.001, n=3, grid_seconds=0)).meets_eps


def test_the_grid_price_overrules_models_that_are_too_cautious():
    problem = option(d=2, rho=0.5, on="geometric")
    modelled, checked = (estimate(problem, eps=0.02, n=6, grid_seconds=s) for s in (0, 4))
    assert not modelled.meets_eps
    assert checked.meets_eps
    assert not checked.plan.warnings
    assert abs(checked.grid_price - geometric_price(problem)) <= _room(checked.plan)


def test_an_unchecked_estimate_says_so():
    found = estimate(option(d=8, rho=0.3), eps=0.05).to_dict()
    assert (found["grid_price"], found["checked"]) == (None, False)
    assert found["check"].startswith("No price was checked")
    assert found["classical_error"] < 0.05 / 4


def test_a_larger_plan_is_tried_when_the_first_is_refuted(monkeypatch):
    problem = option(0.2014)
    free = make_plan(problem, eps=0.01, method="tuned")
    small = make_plan(problem, eps=0.01, n=free.n - 1, method="tuned", grid_seconds=0)
    hopeful = replace(small, errors=free.errors, check=None)
    monkeypatch.setattr(planner, "_cheapest_modelled_plan", lambda *arguments: hopeful)
    plan = make_plan(problem, eps=0.01, method="tuned", grid_seconds=3)
    assert (plan.meets_eps, plan.n) == (True, free.n)
    assert abs(plan.grid_price() - black_scholes(problem)) <= _room(plan)


def _lattice_price(plan):
    """A geometric basket of alike assets on a log grid with no edges, from the stencil's symbol."""
    problem, step, d = plan.problem, plan.design.grid.axes[0].step, plan.d
    (asset, *_), rho, points = problem.assets, problem.correlation[0][1], 2**16
    turn = 2 * np.pi * np.fft.fftfreq(points)
    first, second = np.sin(turn), 2 * np.cos(turn) - 2
    if plan.method.stencil == 4:
        first, second = first * (4 - np.cos(turn)) / 3, second * (1 - second / 12)
    variance, drift = asset.volatility.value**2, problem.rate - asset.dividend
    symbol = d * (variance * second / (2 * step**2) - 1j * (drift - variance / 2) * first / step)
    symbol -= d * (d - 1) / 2 * rho * variance * (first / step) ** 2
    masses = np.fft.fftshift(np.fft.ifft(np.exp(symbol * problem.maturity)).real)
    levels = step / d * (np.arange(points) - points // 2)
    near = np.abs(levels) < 9 * math.sqrt(variance * problem.maturity)
    paid = problem.payoff.of_underlying(asset.spot * np.exp(levels[near]))
    return problem.discount * masses[near] @ paid


@pytest.mark.parametrize("seed", range(12))
def test_the_grid_error_holds_for_many_correlated_assets(seed):
    rng = np.random.default_rng(seed)
    problem = option(
        rng.uniform(0.1, 0.8),
        d=int(rng.choice([6, 15, 30, 50])),
        rho=rng.uniform(0.05, 0.95),
        on="geometric",
        type=str(rng.choice(["call", "put", "digital-call"])),
        strike=rng.uniform(75, 120),
        maturity=rng.uniform(0.2, 6),
    )
    method = Method(grid="log", stencil=2 + 2 * (seed % 2), readout="amplitude")
    plan = make_plan(problem, eps="1%", method=method, grid_seconds=0)
    assert abs(_lattice_price(plan) - geometric_price(problem)) <= plan.errors["grid"]


@pytest.mark.parametrize(
    "terms",
    [
        {"d": 30, "type": "call", "strike": 400, "maturity": 21, "volatility": 0.31, "rate": 0.066},
        {"d": 12, "type": "put", "strike": 78},
        {"d": 50, "type": "call", "strike": 115},
    ],
    ids=str,
)
def test_the_domain_holds_where_one_path_in_thousands_pays(terms):
    problem = option(on="geometric", **terms)
    price = geometric_price(problem)
    plan = make_plan(problem, eps=0.02 * price, method="tuned", grid_seconds=0)
    assert plan.meets_eps
    assert abs(plan.grid_price(4) - price) <= _room(plan)


@methods
def test_parity_is_used_where_most_of_the_loss_is_at_zero_itself(method):
    case = seeded_case(1009)
    plan = make_plan(case.problem, eps=case.eps, method=method)
    assert plan.meets_eps
    assert abs(plan.grid_price() - case.price) <= _room(plan)


def test_the_grid_error_of_a_maximum_is_taken_where_the_largest_asset_is():
    problem = option(0.25, d=20, on="max", type="digital-call", strike=845, maturity=14.6)
    price = extreme_price(problem)
    method = Method(grid="log", stencil=4, smoothing=True, readout="amplitude")
    for n in (7, 8, 9):
        plan = make_plan(problem, eps=1e-3 * price, n=n, method=method, grid_seconds=0)
        assert abs(plan.grid_price(4) - price) <= plan.errors["grid"] + plan.errors["domain"]


def _verdicts(seed, seconds):
    """Whether each method meets ε. A false claim, or a miss with no reason, fails."""
    case, found = seeded_case(seed), []
    for method in METHODS:
        try:
            plan = make_plan(case.problem, eps=case.eps, method=method, grid_seconds=seconds)
        except InputError:
            found.append(False)
            continue
        found.append(plan.meets_eps)
        assert plan.meets_eps or plan.warnings, (seed, method)
        if plan.meets_eps and (price := _circuit_price(plan, seconds)) is not None:
            assert abs(price - case.price) <= _room(plan) + case.error, (seed, method, case.kind)
    return found


@pytest.mark.parametrize("seed", cases(range(16), long=range(8, 16)))
def test_seeded_problems(seed):
    assert all(_verdicts(seed, 0.3))


@pytest.mark.validate
@pytest.mark.parametrize("first", range(16, 528, 128))
def test_a_long_sweep_of_seeded_problems(first):
    verdicts = [met for seed in range(first, first + 128) for met in _verdicts(seed, 2.0)]
    assert np.mean(verdicts) >= 0.98
