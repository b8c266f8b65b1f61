"""The work that a check may do, and the classical price that it is made against.

Work is counted and not timed, so every machine gives the same result.
"""

import math

from lvq_resources.classical.price import Pricer, planning_price, resolution
from lvq_resources.classical.result import Goal
from lvq_resources.model.problem import Problem
from lvq_resources.paths.design.design import MOST_ROOM, Design
from lvq_resources.support.progress import Progress

CORES = 2
"""A second of the allowance is the work of so many. Work that only one can do counts double."""
LONGEST_ROUND = 6.0
"""In seconds of work, between two looks at the gap."""
_FIRST_CLASSICAL_SECONDS, _FIRST_SOLVER_SECONDS = 0.5, 3.0
_SHARP_SHARE = 1 / 16
"""A classical price within this share of ε is never refined further."""
_REPORTED_SHARE, _REPORTED_SECONDS = 0.5, 4.0
"""One that a verdict does not rest on is refined to ε, and to this share if so much work can."""
_IMPATIENCE, MOST_RUNS = 8.0, 2.0
"""Runs may make room for a gap's error. The check accepts 1 + the first times the share of its work
that is spent, as a factor on the runs, up to the second. So a longer allowance only saves runs."""


class Checker:
    """The allowance and the classical price that the designs for one problem share.

    Each design has paths of its own and half the last one's risk, so that trying again cannot wait
    for kind noise.
    """

    def __init__(self, problem: Problem, eps: float, seconds: float, progress: Progress) -> None:
        self.seconds, self.eps, self._progress = seconds, eps, progress
        self._budget, self._goal = CORES * seconds, Goal(_SHARP_SHARE * eps, 0.0)
        self._pricer = Pricer(problem, min(self._budget, LONGEST_ROUND))
        self.classical, self._least_error = planning_price(problem), resolution(problem)
        self.attempts, self._spent, self._sampling, self._solving = 0, 0.0, 0.0, 0.0
        self.is_refinable = self.classical.error > self._goal.absolute

    @property
    def spent(self) -> float:
        return self._spent + self._pricer.seconds + (CORES - 1) * self._pricer.solver_seconds

    @property
    def left(self) -> float:
        return self._budget - self.spent

    @property
    def seconds_left(self) -> float:
        return self.left / CORES

    @property
    def is_spent(self) -> bool:
        """Whether too little is left to check another design."""
        return self.left < self._budget / 20

    @property
    def classical_seconds(self) -> float:
        """The work that the classical price has had."""
        return max(self._pricer.seconds, _FIRST_CLASSICAL_SECONDS / 2)

    def spend(self, seconds: float, is_shared: bool = True) -> None:
        self._spent += seconds * (1 if is_shared else CORES)
        total = math.ceil(self.seconds)
        self._progress("Checking the plan", min(round(self.spent / CORES), total), total)

    def allowed_room(self, design: Design) -> float:
        """The most of ε that the gap may take, by now."""
        factor = min(1 + _IMPATIENCE * self.spent / self._budget, MOST_RUNS)
        return min(self.eps - design.sampling.error / factor, MOST_ROOM * self.eps)

    def refine_classical(self) -> None:
        """With about twice the work. A solver that fell short has one more try, with far more."""
        if self._solving and (self._pricer.is_solved or self._sampling >= _FIRST_SOLVER_SECONDS):
            self._solving = max(self._solving, 0.8 * self.seconds_left)
        self._solving = self._solving or min(_FIRST_SOLVER_SECONDS, self.seconds)
        more = min(max(self._sampling, _FIRST_CLASSICAL_SECONDS), LONGEST_ROUND, self.left)
        before, self._sampling = (
            self._pricer.seconds,
            self._sampling + max(more, self._sampling / 4),
        )
        found = self._pricer.refine(self._goal, self._sampling, self._solving)
        is_stuck = self._pricer.seconds == before and self._sampling > 2 * LONGEST_ROUND + before
        self.classical = min(self.classical, found, key=lambda price: price.error)
        is_sharp = self.classical.error <= max(self._goal.absolute, self._least_error)
        self.is_refinable = not (is_sharp or is_stuck)
        self.spend(0.0)

    def begin(self) -> None:
        """Count another design, and give the classical price its first work."""
        self.attempts += 1
        if self.is_refinable and not self._solving:
            self.refine_classical()

    @property
    def is_rough(self) -> bool:
        """Whether the classical price is still too rough to report."""
        share = _REPORTED_SHARE if self._sampling < _REPORTED_SECONDS else 1.0
        return self.is_refinable and self.left > 0 and self.classical.error > share * self.eps
