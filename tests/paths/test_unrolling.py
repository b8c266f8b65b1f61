"""What an unrolled contract pays on each path, against the same paths in plain numpy."""

import operator

import numpy as np
import pytest

from lvq_resources import parse_problem
from lvq_resources.paths.compiler.unroll import unroll
from lvq_resources.paths.scheme.schedule import make_schedule
from tests.specs import script, script_table

COMPARISONS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
}
QUARTERS = np.array([0.25, 0.5, 0.75, 1.0])


def paid_and_moves(problem, steps, bump=0.0):
    """The payments on some paths, and the Brownian increments behind them as (step, path)."""
    unrolled = unroll(problem, make_schedule(problem, steps), bump)
    lengths = np.array([[end - start] for _, start, end in unrolled.noise.draws])
    normals = np.random.default_rng(0).standard_normal((len(lengths), 1000))
    return unrolled.paid(normals), np.sqrt(lengths) * normals


def quarterly_prices(moves, growth):
    return 100 * np.exp((growth - 0.02 * QUARTERS)[:, None] + 0.2 * moves.cumsum(axis=0))


@pytest.mark.parametrize("sign", COMPARISONS)
def test_a_count_that_ties_with_its_threshold_is_equal_to_it(sign):
    problem = script("if s > 100: n += 1", ([1.0], f"if n {sign} 2: pay(1)"), state="n = 0")
    paid, moves = paid_and_moves(problem, 4)
    counts = (quarterly_prices(moves, 0.05 * QUARTERS) > 100).sum(axis=0)
    assert (counts == 2).sum() > 50
    assert paid == pytest.approx(np.exp(-0.05) * COMPARISONS[sign](counts, 2))


def test_each_payment_is_discounted_along_the_curve():
    market = "rate = { '6M' = 0.01, '1Y' = 0.08 }\nmaturity = 1\n"
    asset = "[[asset]]\nspot = 100\nvolatility = 0.2\n"
    problem = parse_problem(market + asset + script_table("pay(max(s - 95, 0))"))
    paid, moves = paid_and_moves(problem, 4)
    # The forward rate is 1% for half a year, and then 15%.
    areas = np.array([0.0025, 0.005, 0.0425, 0.08])
    assert paid == pytest.approx(
        np.exp(-areas) @ np.maximum(quarterly_prices(moves, areas) - 95, 0)
    )


@pytest.mark.parametrize("greek", ["delta", "gamma"])
def test_a_bumped_spot_moves_under_the_volatility_at_its_own_price(greek):
    # Under σ = 10/s with no drift, the price is the spot plus 10·W, whatever the spot.
    market = "rate = 0\nmaturity = 1\n[[asset]]\nspot = 100\nvolatility = '10 / s'\n"
    problem = parse_problem(market + script_table(([1.0], "pay(max(s - 100, 0))")))
    paid, moves = paid_and_moves(problem.with_greek(greek), 16, bump=0.05)
    up, middle, down = (np.maximum(move + 10 * moves.sum(axis=0), 0) for move in (5, 0, -5))
    expected = (up - down) / 10 if greek == "delta" else (up - 2 * middle + down) / 25
    assert paid == pytest.approx(expected, abs=0.005 * expected.max())
