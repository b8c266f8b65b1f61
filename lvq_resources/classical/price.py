"""The converged classical price of a problem, or its Greek if it has one.

Work is counted and never timed, so every result is the same on every run. A second of work takes
about a second on one core of a usual machine.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

from lvq_resources.classical.result import Goal, Price
from lvq_resources.classical.solvers import is_on_one_grid, solve
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.support.errors import InputError

if TYPE_CHECKING:
    from lvq_resources.classical.refinement import SampledValue

__all__ = [
    "Price",
    "Pricer",
    "planning_price",
    "price",
    "price_within",
    "resolution",
    "rough_price",
    "unheld_price",
]

_RESOLUTION = 1e-11
"""Rounding and the tails beyond a grid, as a share of the amounts that the payoff compares."""
_SECONDS, _SECONDS_FOR_A_TOLERANCE, _ROUGH_SECONDS = 4.0, 10.0, 0.3
_SHARE_AFTER_A_SOLVER, _TRIAL_SHARE = 1 / 4, 1 / 8
"""Of the work, what sampling gets where a solver fell short, and of that, what shows its chance."""
_SOLVER_USE = 0.5
"""A solver's levels each take several times the last, so it uses about this share of its work."""
_HOLDING_SECONDS, _DISAGREEMENT, _ROUNDING = (0.02, 1.0), 1.5, 100
"""The work of the samples that a solver is held to. It is overruled if it is further from both than
this many of their errors, which chance does about once in 100,000 times, and many `resolution`s."""


@lru_cache(maxsize=256)
def price(problem: Problem, *, tolerance: float | None = None) -> Price:
    """The model's price, on the whole price axis whatever `Asset.domain` says.

    `tolerance` is the error to aim for, in currency. The default is 1e-6 of the price on one
    asset's grid, and 1e-4 otherwise. Work is bounded, so `Price.error` can be larger than asked.
    """
    if tolerance is not None:
        return price_within(problem, tolerance, _SECONDS_FOR_A_TOLERANCE)
    is_quick = is_on_one_grid(problem) and not problem.greek
    return _value(problem, Goal(resolution(problem), 1e-6 if is_quick else 1e-4), _SECONDS)


@lru_cache(maxsize=1024)
def rough_price(problem: Problem) -> Price:
    """The price to about 0.1%, with far less work allowed than in `price`."""
    # Stated errors are bounds, several times the usual true error.
    goal = Goal(resolution(problem), 1e-3 if is_on_one_grid(problem) else 2e-3)
    return _value(problem, goal, _ROUGH_SECONDS)


@lru_cache(maxsize=256)
def price_within(problem: Problem, tolerance: float, seconds: float) -> Price:
    """The price to `tolerance`, or as near as about so many `seconds` of work can come."""
    return _value(problem, _goal(tolerance, resolution(problem)), max(seconds, _ROUGH_SECONDS))


def unheld_price(problem: Problem, tolerance: float) -> Price:
    """`price`, without holding a solver to the reference. It is for timing the solver alone."""
    goal, seconds = _goal(tolerance, resolution(problem)), _SECONDS_FOR_A_TOLERANCE
    return Pricer(problem, seconds, is_held=False).refine(goal, seconds)


def planning_price(problem: Problem) -> Price:
    """What a planner can afford: the converged price on one asset's grid, or else a rough one."""
    return (price if is_on_one_grid(problem) and not problem.greek else rough_price)(problem)


@lru_cache(maxsize=256)
def resolution(problem: Problem) -> float:
    """The least error that any pricer states, in currency or in the units of the Greek."""
    size = math.fsum(abs(held) * _size(problem, payoff) for payoff, held in problem.legs)
    if (greek := problem.greek) is not None:
        # A difference over a bump of 1% keeps that much less of a price's digits.
        step = 0.01 * (1.0 if greek.name == "vega" else problem.assets[greek.asset].spot)
        size /= step ** (2 if greek.name == "gamma" else 1)
    return _RESOLUTION * size


def _size(problem: Problem, payoff: object) -> float:
    """Of the amounts that one leg compares."""
    if not isinstance(payoff, Payoff):
        return min(1.0, *(asset.spot for asset in problem.assets))
    if payoff.is_digital:
        return payoff.cash
    if payoff.on == "geometric":
        return payoff.strike
    legs = zip(payoff.weights, problem.assets, strict=True)
    return max(abs(payoff.strike), *(abs(w) * asset.spot for w, asset in legs))


def _goal(tolerance: float, least: float) -> Goal:
    if not (math.isfinite(tolerance) and tolerance > 0):
        raise InputError(f"tolerance: {tolerance} is not positive. Give an amount such as 0.01.")
    return Goal(max(tolerance, least), 0.0)


def _value(problem: Problem, goal: Goal, seconds: float) -> Price:
    return Pricer(problem, seconds).refine(goal, seconds)


class Pricer:
    """A price that can be refined in stages. `seconds` is about the work of the first.

    A grid or a formula is tried first, and is held to the plain reference unless `is_held` is
    false. Sampling ends on that reference, and makes up any shortfall.

    Attributes:
        solver_seconds: The work of solvers so far. One that met its goal is not counted.
    """

    def __init__(self, problem: Problem, seconds: float, is_held: bool = True) -> None:
        self._problem, self._first_seconds, self._is_held = problem, seconds, is_held
        self._sampled: SampledValue | None = None
        self._solution: Price | None = None
        self._offered = self.solver_seconds = 0.0

    @property
    def is_solved(self) -> bool:
        return self._solution is not None

    @property
    def seconds(self) -> float:
        """All the work so far."""
        return self.solver_seconds + (self._sampled.seconds if self._sampled else 0.0)

    def refine(self, goal: Goal, seconds: float, solver_seconds: float | None = None) -> Price:
        """To `goal`, with so much sampling in all. A solver gets as much, or `solver_seconds`."""
        problem = self._problem
        found = self._solved(goal, seconds if solver_seconds is None else solver_seconds)
        if found is None:
            found = self._sample(goal, seconds)
        elif not (goal.met_by(found) or is_on_one_grid(problem)):
            trial = self._sample(goal, _TRIAL_SHARE * _SHARE_AFTER_A_SOLVER * seconds)
            if trial.error * _TRIAL_SHARE**0.5 <= found.error:
                sampled = self._sample(goal, _SHARE_AFTER_A_SOLVER * seconds)
                found = min(found, sampled, key=lambda one: one.error)
        least = 0.0 if isinstance(problem.payoff, Payoff) and not problem.greek else -math.inf
        error = max(found.error, resolution(problem))
        return Price(float(max(found.price, least)), float(error), found.method)

    def _solved(self, goal: Goal, seconds: float) -> Price | None:
        """The solver's price. It is run again only if it fell short, and now has more time."""
        problem, found = self._problem, self._solution
        if seconds <= self._offered or (found and goal.met_by(found)):
            return found
        self._offered = seconds
        if problem.greek:
            from lvq_resources.classical.bumps import solved_greek

            found = solved_greek(problem, goal, seconds)
        else:
            found = solve(problem, [(1.0, problem)], goal, seconds)
        if found and not goal.met_by(found):
            self.solver_seconds += _SOLVER_USE * seconds
        if found and self._is_held and not _agrees_with_the_reference(problem, found):
            found, self._offered = None, math.inf
        self._solution = found
        return found

    def _sample(self, goal: Goal, seconds: float) -> Price:
        # Imported on use: scipy.stats alone takes longer than most prices.
        from lvq_resources.classical.refinement import SampledValue

        self._sampled = self._sampled or SampledValue(self._problem, self._first_seconds)
        return self._sampled.refine(goal, seconds).price


@lru_cache(maxsize=1024)
def _reference_price(problem: Problem, seconds: float) -> Price:
    from lvq_resources.classical.refinement import SampledValue

    return SampledValue(problem, seconds).refine(Goal(resolution(problem), 1e-3), seconds).price


def _agrees_with_the_reference(problem: Problem, solved: Price) -> bool:
    """A short sample can be out by chance, so a longer one has the last word."""
    samples = (_reference_price(problem, seconds) for seconds in _HOLDING_SECONDS)
    least = solved.error + _ROUNDING * resolution(problem)
    return any(
        abs(solved.price - one.price) <= least + _DISAGREEMENT * one.error for one in samples
    )
