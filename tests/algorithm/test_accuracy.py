"""A plan's four outcomes, and the allowance of the check behind them."""

import numpy as np
import pytest

from lvq_resources import Estimate, make_plan, simulate, sweep
from lvq_resources.algorithm.check import overrule
from lvq_resources.algorithm.plan import CHECK_SECONDS
from lvq_resources.costs.allowances import for_a_row
from lvq_resources.plan import planner
from lvq_resources.spec.method import Method
from tests.oracles import option
from tests.outcomes import OUTCOMES, ending_as


@pytest.fixture(scope="module")
def plan():
    return make_plan(option(), eps=0.5, method="paths")


@pytest.mark.parametrize(("accuracy", "meets_eps", "checked"), OUTCOMES)
def test_an_estimate_states_its_outcome(plan, accuracy, meets_eps, checked):
    found = Estimate(ending_as(plan, accuracy))
    fields = found.to_dict()
    assert fields["accuracy"] == accuracy
    assert fields["meets_eps"] is meets_eps
    assert fields["checked"] is checked
    assert found.plan.fits_eps is (accuracy != "missed")
    assert f"({accuracy})" in repr(found)
    assert ("is met" in found._repr_html_()) == (accuracy == "shown")


def test_a_plan_holds_no_numpy_scalars(plan):
    check = plan.check._replace(is_decisive=np.True_, gap_error=np.float64(0.01))
    made = ending_as(plan, "shown", check=check, errors={"sampling": np.float64(0.1)})
    assert made.check.is_decisive is True
    assert type(made.check.gap_error) is type(made.errors["sampling"]) is float
    assert " ± 0.01 from the classical price" in Estimate(made).check


@pytest.mark.parametrize(
    ("gap", "gap_error", "fits", "is_decisive"),
    [
        (0.48, 0.01, True, True),
        (0.495, 0.01, True, False),
        (0.505, 0.01, True, False),
        (0.52, 0.01, False, True),
        (0.7, 0.3, True, False),
    ],
)
def test_noise_counts_against_either_verdict(gap, gap_error, fits, is_decisive):
    found = overrule({"grid": 0.2, "sampling": 0.5}, ["grid"], 1.0, gap, gap_error)
    assert (sum(found.errors.values()) <= 1, found.is_decisive) == (fits, is_decisive)


@pytest.mark.parametrize(("given", "passed"), [(None, CHECK_SECONDS), (0, 0.0), (7, 7.0)])
def test_the_planner_is_given_a_float(monkeypatch, plan, given, passed):
    requests = []
    monkeypatch.setitem(planner.ALGORITHMS, "paths", lambda asked: requests.append(asked) or plan)
    assert make_plan(option(), eps=0.5, method="paths", grid_seconds=given).allowance == given
    assert [(r.grid_seconds, type(r.grid_seconds)) for r in requests] == [(passed, float)]


def test_a_check_that_was_turned_off_runs_only_when_asked_for():
    plan = make_plan(option(), eps=0.5, method="paths", grid_seconds=0)
    found = Estimate(plan)
    assert (found.accuracy, found.grid_price) == ("modelled", None)
    assert found.check == "No price was checked: the check was turned off."
    assert simulate(plan).grid_price is None
    for checked in (plan.checked(), plan.checked(4.0), Estimate(plan, 4).plan):
        assert checked.accuracy == "shown"
    assert plan.grid_price(60) == pytest.approx(10.4506, abs=0.5)


@pytest.mark.parametrize(
    ("planned", "simulated"),
    [("shown", "shown"), ("missed", "missed"), ("undecided", "shown"), ("modelled", "shown")],
)
def test_an_exact_simulation_is_itself_a_check(plan, planned, simulated):
    found = simulate(ending_as(plan, planned)).to_dict()
    assert (found["accuracy"], found["checked"]) == (simulated, True)
    assert found["meets_eps"] is (simulated == "shown")


def test_rows_share_an_allowance_unless_they_are_given_one():
    paths, paper = Method(name="paths"), Method()
    assert [for_a_row(paths, rows) for rows in (1, 6, 300)] == [30, 5, 0]
    assert [for_a_row(paper, rows) for rows in (1, 8, 10_000)] == [4, 0.5, 0.005]
    for seconds, accuracy in ((None, "shown"), (0, "modelled")):
        rows = sweep(option(), eps=[0.5, 1], method="paths", grid_seconds=seconds)
        assert [row.accuracy for row in rows] == [accuracy] * 2
