"""The check of a plan by its own arithmetic, with faults planted for it to find.

Plans are cached, so each planted fault has a strike that no other test uses.
"""

from dataclasses import replace

import numpy as np
import pytest

from lvq_resources import Method, estimate, make_plan, simulate
from lvq_resources.model.counterpart import Parity
from lvq_resources.paths.check.checker import Checker
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.check.measuring import measure_gap
from lvq_resources.paths.check.sampled import SampledPrice
from lvq_resources.paths.design import design as design_module
from lvq_resources.paths.design import scheme_errors as models
from lvq_resources.paths.program.exact import exact_chance
from tests.claims import BRIEF, assert_gates_near, checked_plan, is_checked, room
from tests.oracles import cev, option
from tests.seeded_problems import geometric_price

EPS = 0.2


def _three_assets(strike):
    """Its paths are too many to sum, so its check is sampled."""
    return option(d=3, rho=0.4, on="geometric", strike=strike)


def _plant_bias(monkeypatch, bias):
    """Every circuit pays so much more than it should, and no model knows."""
    lower = design_module.lower

    def biased(*args, **options):
        found = lower(*args, **options)
        return found._replace(offset=found.offset + bias)

    monkeypatch.setattr(design_module, "lower", biased)


@pytest.mark.parametrize(
    ("problem", "bias"),
    [(option(strike=101.11), 1.6 * EPS), (_three_assets(101.11), -1.6 * EPS)],
    ids=["summed", "sampled"],
)
def test_a_bias_that_nothing_mends_is_refuted(problem, bias, monkeypatch):
    _plant_bias(monkeypatch, bias)
    found = estimate(problem, eps=EPS, method="paths")
    assert (found.meets_eps, found.is_checked) == (False, True)
    assert found.grid_price - geometric_price(problem) == pytest.approx(bias, abs=0.6 * EPS)
    assert sum(found.errors.values()) > EPS
    assert "from the classical one" in found.plan.warnings[0]
    assert not simulate(found.plan, level="gates", shots=1000, seed=1).meets_eps


def test_a_model_that_is_too_kind_is_overruled_and_the_plan_refined(monkeypatch):
    problem, eps = option("0.3*(s/100)**-1", type="put", strike=61.11, maturity=3), 0.03
    truth = cev(problem, 0.3, -1)
    honest = models.scheme_errors

    def kind(*args):
        return {source: error / 100 for source, error in honest(*args).items()}

    for module in ("design", "search"):
        monkeypatch.setattr(f"lvq_resources.paths.design.{module}.scheme_errors", kind)
    first = make_plan(problem, eps=eps, method="paths", grid_seconds=0)
    assert first.meets_eps
    assert abs(first.grid_price() - truth) > eps
    checked_plan(problem, eps, truth, operations=BRIEF)


def test_simulate_does_not_confirm_a_wrong_plan_that_was_not_checked(monkeypatch):
    _plant_bias(monkeypatch, 1.6 * EPS)
    plan = make_plan(_three_assets(102.22), eps=EPS, method="paths", grid_seconds=0)
    assert plan.meets_eps
    found = simulate(plan, level="gates", shots=400_000, seed=1)
    assert (found.meets_eps, found.is_checked) == (False, True)
    # With no check to go by, an error that could hide the gap leaves the claim open.
    vague = replace(found, plan=plan, classical=replace(found.classical, error=2 * EPS))
    assert (vague.meets_eps, vague.is_checked) == (False, False)


@pytest.mark.parametrize(
    ("size", "noise", "classical_error", "is_confirmed"),
    [
        (0.05, 0.05, 0.05, True),
        (0.05, 1.0, 0.0, False),
        (0.05, 0.0, 1.0, False),
        (1.1, 1.0, 0.0, False),
        (1.1, 0.0, 1.0, False),
    ],
)
def test_noise_never_helps_a_claim(size, noise, classical_error, is_confirmed):
    """All three amounts are shares of ε."""
    method = Method(name="paths", contract="own")
    plan = make_plan(option(), eps=EPS, method=method, grid_seconds=0)
    classical = replace(plan.reference, error=classical_error * EPS)
    gap = Gap(classical.price + size * EPS, noise * EPS / 2, noise * EPS, classical)
    for most_room in (0.0, 0.9 * EPS):
        found = plan.overruled(gap, classical, most_room)
        assert (found.accuracy == "shown") == found.meets_eps == is_confirmed


def test_noise_that_nearly_fits_is_paid_for_with_runs():
    method = Method(name="paths", contract="own")
    plan = make_plan(option(), eps=EPS, method=method, grid_seconds=0)
    noise = room(plan) + 0.05 * EPS
    gap = Gap(plan.reference.price, noise / 2, noise, plan.reference)
    found = plan.overruled(gap, plan.reference, 0.9 * EPS)
    assert found.meets_eps
    assert room(found) >= noise
    assert found.bloq.runs > plan.bloq.runs


def test_each_attempt_has_new_paths_and_a_stricter_bound():
    problem, method = _three_assets(100), Method(name="paths", contract="own")
    design = make_plan(problem, eps=EPS, method=method, grid_seconds=0).design
    one, other = (Checker(problem, EPS, 1.0, lambda *_: None) for _ in range(2))
    first, again, second = (measure_gap(design, Parity(), checker) for checker in (one, other, one))
    assert first == again
    assert first.price != second.price
    assert second.noise / second.half_width > first.noise / first.half_width > 1.5


@pytest.mark.parametrize("kind", ["call", "digital-put"])
def test_the_sampled_price_has_the_error_that_it_states(kind):
    design = make_plan(option(type=kind), eps="2%", method="paths", grid_seconds=0).design
    exact = design.lowered.offset + design.lowered.scale * exact_chance(design.lowered.program)
    scores = []
    for seed in range(40):
        sample = SampledPrice(design, seed, 1024)
        sample.add(4096)
        scores.append((sample.price - exact) / sample.standard_error)
    assert abs(np.mean(scores)) < 0.55
    assert 0.6 < np.std(scores) < 1.4


def test_too_little_time_leaves_a_plan_unchecked_and_more_checks_it():
    problem = _three_assets(100)
    plan = make_plan(problem, eps=EPS, method="paths", grid_seconds=0.01)
    assert plan.meets_eps
    assert not is_checked(plan)
    checked = plan.checked(4.0)
    assert checked.meets_eps
    assert is_checked(checked)
    assert 0 < checked.check.grid_error < room(checked)
    assert_gates_near(checked, geometric_price(problem))
