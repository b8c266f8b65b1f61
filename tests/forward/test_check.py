"""The check of a solved grid: what it spends on the classical price, and when it cannot tell."""

from dataclasses import replace

import pytest

from lvq_resources import Estimate, Method, load_example, make_plan
from lvq_resources.algorithm import check
from lvq_resources.classical.price import Price
from lvq_resources.forward.check import GridGap
from lvq_resources.forward.plan import ForwardPlan
from tests.oracles import option


@pytest.fixture
def asked(monkeypatch):
    """The seconds that each price was allowed. A price reaches its tolerance if it has over 4."""
    calls = []

    def price_within(problem, tolerance, seconds):
        calls.append(seconds)
        return Price(10.0, tolerance if seconds > 4 else 0.2, "sampling")

    monkeypatch.setattr(check, "price_within", price_within)
    return calls


@pytest.mark.parametrize(
    ("price", "solver_error", "seconds", "calls", "error"),
    [
        (10.1, 0, 30, [], 0.3),
        (10.25, 0, 30, [4], 0.2),
        (10.4, 0, 30, [4, 26], 1 / 16),
        (10.47, 0, 30, [4, 26, 26], 1 / 64),
        (10.4, 0, 0, [0], 0.2),
        (10.4, 0.6, 30, [], 0.3),
    ],
)
def test_the_classical_price_is_refined_only_as_far_as_helps(
    asked, price, solver_error, seconds, calls, error
):
    gap = GridGap(price, solver_error, Price(10.0, 0.3, "sampling"), room=0.5)
    assert gap.refined(option(), 1.0, seconds).classical.error == error
    assert asked == calls


def test_a_longer_check_decides_what_a_rough_price_left_open(monkeypatch):
    plan = make_plan(option(), eps=0.1)
    true = plan.check.classical
    rough = replace(true, error=0.1)
    monkeypatch.setattr(ForwardPlan, "reference", rough)
    monkeypatch.setattr(
        check, "price_within", lambda _, __, seconds: true if seconds > 4 else rough
    )
    unchecked = replace(plan, check=None)
    hasty = unchecked.checked(4)
    assert (hasty.accuracy, hasty.meets_eps, hasty.needed) == ("undecided", False, {})
    assert hasty.warnings[0].endswith("Allow a longer --check, or raise --eps.")
    for patient in (unchecked.checked(), Estimate(hasty, 60).plan):
        assert (patient.accuracy, patient.warnings) == ("shown", ())


@pytest.mark.parametrize("n_y", [None, 4, 5, 6])
def test_a_few_more_runs_make_room_for_a_small_error_in_the_gap(n_y):
    plan = make_plan(
        option("0.15 + 0.15*t"), eps=0.01, method=Method(name="tuned", time="clock"), n_y=n_y
    )
    assert (plan.accuracy, plan.n_y) == ("shown", n_y or 5)
    assert 0.95 * plan.eps < plan.error < plan.eps
    assert abs(plan.check.grid_price - 11.54713) + plan.check.gap_error <= plan.gap.room + 1e-5


def test_the_solvers_own_error_blames_no_size_and_changes_none():
    problem = load_example("book")
    plan, unchecked = (make_plan(problem, eps="0.01%", grid_seconds=s) for s in (None, 0))
    assert (plan.accuracy, unchecked.accuracy) == ("undecided", "modelled")
    assert (plan.n, plan.needed) == (unchecked.n, {})
    assert plan.warnings[0].endswith("Raise --eps: it is too fine for the grid's solver to check.")
    assert make_plan(problem, eps="0.1%").accuracy == "shown"
