"""Contracts that have drawn false claims, term sheets, and prices known by construction."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from lvq_resources import InputError, Method, load_problem, make_plan
from lvq_resources.cli import main
from tests.claims import BRIEF, RARE, assert_arithmetic_near, checked_plan, room
from tests.constructed import KINDS, SEEDS, constructed_contract
from tests.marks import cases
from tests.oracles import data_file, option
from tests.path_oracles import worst_of_phoenix

FOLDER = Path(__file__).parents[1] / "cases"
CASES = {
    "claims/two-averages": ("1%", 4.16228, 1e-5),
    "claims/vol-spike": ("0.5%", 9.67381, 1e-5),
    "claims/vol-step": ("0.2%", 12.0342, 5e-5),
    "claims/gap-beside-call": ("1%", 9.75674, 1e-5),
    "claims/barrier-near-spot": (0.01, 0.06633, 1e-5),
    "claims/today-gamma gamma": (0.0004, 0.019448, 1e-6),
    "claims/variance-call": ("2%", 0.0082796, 1e-7),
    "claims/today-delta delta": (0.005, -0.403227, 1e-6),
    "claims/spread-delta delta": ("1%", 0.240409, 1e-6),
    "claims/local-stochastic-barrier": (0.02, 4.32, 0.12),
    "claims/corridor": ("1%", 0.361845, 1e-6),
    "claims/heston-gamma gamma": ("2%", 0.052894, 1e-6),
    "claims/weekly-gap": ("2%", 0.0472946, 1e-7),
    "claims/barrier-delta delta": ("2%", 1.07253, 1e-5),
    "claims/barrier-low-volatility": (0.01, 7.49685, 1e-5),
    "claims/heston-fifteen-years": (0.5, 16.64922, 1e-5),
    "claims/deep-call": ("0.1%", 20.048, 5e-4),
    "claims/pays-a-comparison": ("2%", 0.465873, 1e-6),
    "desk/phoenix": (0.1, 95.14, 0.09),
    "desk/snowball": (0.05, -4.7349, 1e-4),
    "desk/snowball delta": ("10%", 0.012422, 1e-6),
    "desk/accumulator": (5, -821, 9),
    "desk/reverse-convertible": (0.05, 100.08, 0.09),
    "desk/knock-in-by-flag": (0.05, 92.8348, 1e-4),
    "desk/knock-in-by-minimum": (0.05, 92.8348, 1e-4),
}
"""ε, the value and its error. Values are closed forms or quadratures, except that the four with the
largest errors are from plain sampling, and have three standard errors."""
QUICK = [f"claims/{name}" for name in ("vol-spike", "vol-step", "corridor", "today-delta delta")]
QUICK += ["claims/gap-beside-call", "claims/spread-delta delta", "desk/knock-in-by-flag"]


def _problem(name):
    path, _, greek = name.partition(" ")
    return load_problem(FOLDER / f"{path}.toml").with_greek(greek or None)


def _assert_classical_near(plan, truth, error):
    classical = plan.check.classical
    assert abs(classical.price - truth) <= classical.error + error, (classical, truth)


@pytest.mark.parametrize("name", cases(CASES, long=set(CASES) - set(QUICK)))
def test_shown_and_right_by_the_gates(name):
    eps, truth, error = CASES[name]
    _assert_classical_near(checked_plan(_problem(name), eps, truth, error, BRIEF), truth, error)


def test_a_window_that_no_path_meets_is_not_shown():
    plan = make_plan(_problem("claims/window-beside-call"), eps="1%", method="paths")
    assert (plan.accuracy, plan.meets_eps) == ("undecided", False)
    assert plan.summary()["cap"] >= 1e6
    assert abs(plan.check.grid_price - 9.79792) <= room(plan) + RARE * plan.check.grid_error
    _assert_classical_near(plan, 9.79792, 1e-5)


def test_with_no_check_skipped_dates_are_still_measured_against_the_reference():
    plan = make_plan(_problem("claims/two-averages"), eps="5%", method="paths", grid_seconds=0)
    assert (plan.accuracy, plan.steps) == ("modelled", 252)


@pytest.mark.validate
def test_the_delta_of_the_phoenix():
    problem = _problem("desk/phoenix")
    up, down = (worst_of_phoenix(problem, 2**17, first_spot=230 * way) for way in (1.04, 0.96))
    slopes = (up - down) / (0.08 * 230)
    error = 3 * slopes.std() / len(slopes) ** 0.5
    checked_plan(problem.with_greek("delta"), "10%", slopes.mean(), error, BRIEF)


@pytest.mark.validate
def test_the_phoenix_goes_from_real_quotes_to_a_shown_plan_and_to_gates(tmp_path):
    quotes = json.dumps(str(data_file("sx5e_2010-03-01.csv")))
    text = (FOLDER / "desk" / "phoenix.toml").read_text(encoding="utf-8")
    fitted = f"spot=2772.7,volatility={{implied={quotes}}},dividend=0.04"
    text = text.replace("spot=230,volatility=0.27,dividend=0.005", fitted)
    (path := tmp_path / "phoenix.toml").write_text(text.replace("/230", "/2772.7"), "utf-8")

    def lvq(command, *flags):
        words = [command, str(path), "--eps", "0.1", "--format", "json", *flags]
        return json.loads(CliRunner().invoke(main, words, catch_exceptions=False).stdout)

    paid = worst_of_phoenix(load_problem(path), 2**18)
    truth, error = paid.mean(), 3 * paid.std() / len(paid) ** 0.5
    found = lvq("estimate")
    allowed = found["eps"] - found["errors"]["sampling"] + error
    assert found["accuracy"] == "shown"
    assert abs(found["grid_price"] - truth) <= allowed + RARE * found["grid_error"]
    gates = lvq("simulate", "--level", "gates", "--seed", "1")
    low, high = gates["sampled"]["interval"]
    assert high - low < 2 * found["eps"]
    assert abs(gates["price"] - truth) <= allowed + RARE * (high - low) / 2
    assert gates["accuracy"] == "shown"


# Advice.


def _advised(plan, flag):
    (warning,) = plan.warnings
    return float(re.search(rf"{flag} ([\d.e+-]+\d|\d)", warning)[1])


def test_the_eps_that_an_undecided_plan_advises_is_shown():
    problem = _problem("claims/window-beside-call")
    eps = _advised(make_plan(problem, eps="1%", method="paths"), "--eps")
    assert make_plan(problem, eps=eps, method="paths").accuracy == "shown"


@pytest.mark.validate
def test_the_check_that_an_undecided_plan_advises_is_enough():
    problem = _problem("desk/knock-in-by-minimum")
    plan = make_plan(problem, eps=0.02, method="paths", grid_seconds=1)
    assert plan.accuracy == "undecided"
    again = make_plan(problem, eps=0.02, method="paths", grid_seconds=_advised(plan, "--check"))
    assert again.accuracy == "shown"


def test_a_plan_with_too_few_coins_is_not_told_to_raise_eps():
    plan = make_plan(option(), eps=0.01, method=Method(name="paths", coins=2, steps=1))
    assert plan.accuracy == "missed"
    assert "--eps" not in "".join(plan.warnings)
    method = Method(name="paths", **plan.needed)
    assert make_plan(option(), eps=0.01, method=method).accuracy == "shown"


def test_the_absolute_eps_that_is_advised_for_a_greek_near_zero_suits_its_size():
    problem = option(spot=5800, strike=580).with_greek("gamma")
    with pytest.raises(InputError, match="absolute eps") as refusal:
        make_plan(problem, eps="10%", method="paths")
    eps = float(re.search(r"--eps (\S+)\.$", str(refusal.value))[1])
    assert eps <= 1e-6
    assert make_plan(problem, eps=eps, method="paths").accuracy == "shown"


# The sweep.

QUICK_SEEDS = 0, 2, 3, 4, 8, 9, 10, 11, 12, 16, 20, 21, 22, 44, 48, 58


def _is_shown(seed):
    """A false claim fails, as do a classical price outside its error and an unexplained miss."""
    case = constructed_contract(seed)
    plan = make_plan(case.problem, eps=case.eps, method="paths")
    assert plan.meets_eps or plan.warnings
    _assert_classical_near(plan, case.price, case.error)
    if plan.meets_eps:
        assert_arithmetic_near(plan, case.price, case.error)
    return plan.accuracy == "shown"


def test_the_slice_has_every_kind():
    assert {seed % len(KINDS) for seed in QUICK_SEEDS} == set(range(len(KINDS)))


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_a_slice_of_the_constructed_contracts(seed):
    assert _is_shown(seed)


@pytest.mark.validate
@pytest.mark.parametrize("first", SEEDS[::60])
def test_no_false_claim_and_nineteen_in_twenty_shown(first):
    results, wrong = {}, {}
    for seed in range(first, first + 60):
        try:
            results[seed] = _is_shown(seed)
        except AssertionError as failure:
            wrong[seed] = str(failure)
    assert not wrong
    unshown = [seed for seed, is_shown in results.items() if not is_shown]
    assert len(unshown) <= len(results) / 20, unshown
