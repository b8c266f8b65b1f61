"""Measuring a design's gap until it is known to fit, or not to, or the allowance is spent.

Noise counts against the claim: a design passes only if the gap and a bound on its error fit together
in what sampling leaves of ε. There are two ways to the gap, and work goes to whichever is nearer to
telling. One finds the two prices apart. The other follows the circuit and the plain reference on
the same paths. Work is counted and not timed, so every machine gives the same result.
"""

import math
from dataclasses import replace

from scipy import special

from lvq_resources.classical.motion import next_points
from lvq_resources.classical.price import Price, Pricer, planning_price, resolution
from lvq_resources.classical.refinement import SampledValue
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import RISK, Estimate
from lvq_resources.model.counterpart import Parity
from lvq_resources.model.problem import Problem
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.check.rival import IntegerRival
from lvq_resources.paths.check.sampled import REPLICATES, SampledPrice, path_nanoseconds
from lvq_resources.paths.design.design import LEAST_SAMPLING_SHARE, QUICK_SECONDS, Design
from lvq_resources.paths.measurement.sampling import paths_for
from lvq_resources.paths.program.exact import exact_chance
from lvq_resources.support.progress import Progress

_CORES = 2
"""A second of the allowance is the work of so many. Work that only one can do counts double."""
_LEAST_SECONDS, _FEWEST_PATHS = 0.5, 1024
_FIRST_SECONDS, _FIRST_CLASSICAL_SECONDS, _FIRST_SOLVER_SECONDS = 0.08, 0.5, 3.0
_LONGEST_ROUND = 6.0
"""In seconds of work, between two looks at the gap."""
_SHARP_SHARE = 1 / 16
"""A classical price within this share of ε is never refined further."""
_IMPATIENCE = 8.0
"""Runs may make room for a gap's error. The check accepts 1 + this times the share of its work that
is spent, as a factor on the runs. So a longer allowance never makes a plan dearer."""
_PAIRED_SHARE, _WORTH_PAIRING = 1 / 8, 3.0
"""Shared paths are tried with this share of the work, if the other way needs more seconds than that."""
_BEST_RATE = 0.6
"""Errors of Sobol points fall faster than as the root of the work, but seldom faster than this."""


def can_check(design: Design, seconds: float) -> bool:
    if design.exact_seconds <= seconds:
        return True
    least = 3e-9 * _FEWEST_PATHS * path_nanoseconds(IntegerRival(design))
    return seconds >= max(_LEAST_SECONDS, least)


class Checker:
    """The allowance and the classical price that the designs for one problem share.

    Each design has paths of its own and half the last one's risk, so that trying again cannot wait
    for kind noise.
    """

    def __init__(self, problem: Problem, eps: float, seconds: float, progress: Progress) -> None:
        self.seconds, self._eps, self._progress = seconds, eps, progress
        self._budget, self._goal = _CORES * seconds, Goal(_SHARP_SHARE * eps, 0.0)
        self._pricer = Pricer(problem, min(self._budget, _LONGEST_ROUND))
        self.classical, self._least_error = planning_price(problem), resolution(problem)
        self.attempts, self._spent, self._sampling, self._solving = 0, 0.0, 0.0, 0.0
        self.is_refinable = self.classical.error > self._goal.absolute

    @property
    def spent(self) -> float:
        return self._spent + self._pricer.seconds + (_CORES - 1) * self._pricer.solver_seconds

    @property
    def left(self) -> float:
        return self._budget - self.spent

    @property
    def classical_seconds(self) -> float:
        """The work that the classical price has had."""
        return max(self._pricer.seconds, _FIRST_CLASSICAL_SECONDS / 2)

    def spend(self, seconds: float, is_shared: bool = True) -> None:
        self._spent += seconds * (1 if is_shared else _CORES)
        total = math.ceil(self.seconds)
        self._progress("Checking the plan", min(round(self.spent / _CORES), total), total)

    def allowed_room(self, design: Design) -> float:
        """The most of ε that the gap may take, by now."""
        factor = 1 + _IMPATIENCE * self.spent / self._budget
        most = (1 - LEAST_SAMPLING_SHARE) * self._eps
        return min(self._eps - design.sampling.error / factor, max(most, design.room))

    def refine_classical(self) -> None:
        """With about twice the work. A solver that fell short has one more try, with far more."""
        if self._pricer.is_solved and self._solving:
            self._solving = max(self._solving, self.left / _CORES * 0.8)
        self._solving = self._solving or min(_FIRST_SOLVER_SECONDS, self.seconds)
        more = min(max(self._sampling, _FIRST_CLASSICAL_SECONDS), _LONGEST_ROUND, self.left)
        before, self._sampling = self._pricer.seconds, self._sampling + max(more, self._sampling / 4)
        found = self._pricer.refine(self._goal, self._sampling, self._solving)
        is_stuck = self._pricer.seconds == before and self._sampling > 2 * _LONGEST_ROUND + before
        self.classical = min(self.classical, found, key=lambda price: price.error)
        is_sharp = self.classical.error <= max(self._goal.absolute, self._least_error)
        self.is_refinable = not (is_sharp or is_stuck)
        self.spend(0.0)

    def measure(self, design: Design, parity: Parity) -> Gap:
        """`parity` takes the price of the design's own contract to that of the problem."""
        self.attempts += 1
        if self.is_refinable and not self._solving:
            self.refine_classical()
        return _Measurement(self, design, parity).run()


class _Measurement:
    def __init__(self, checker: Checker, design: Design, parity: Parity) -> None:
        self._checker, self._design, self._parity = checker, design, parity
        self._risk = RISK / 2 ** (checker.attempts - 1)
        self._exact: float | None = None
        self._sample: SampledPrice | None = None
        self._paired: SampledValue | None = None
        self._difference: Estimate | None = None
        self._paired_seconds = 0.0
        if design.exact_seconds <= QUICK_SECONDS or checker.seconds < _LEAST_SECONDS:
            self._sum_exactly()
        else:
            each = 1e-9 * path_nanoseconds(IntegerRival(design))
            first = paths_for(_FIRST_SECONDS / each, 1, _FEWEST_PATHS, 2**16)
            self._sample = SampledPrice(design, checker.attempts - 1, min(first, 2**15))
            self._sample.add(first)
            checker.spend(self._sample.seconds)

    def _sum_exactly(self) -> None:
        lowered = self._design.lowered
        self._exact = lowered.offset + lowered.scale * exact_chance(lowered.program)
        self._checker.spend(self._design.exact_seconds, is_shared=False)

    # What is known.

    @property
    def _classical(self) -> Price:
        known, parity = self._checker.classical, self._parity
        return replace(known, price=(known.price - parity.offset) * parity.sign)

    def _apart(self) -> Gap:
        if self._exact is not None or self._sample is None:
            return Gap(self._exact or 0.0, 0.0, 0.0, self._classical)
        error = self._sample.standard_error
        usual, rare = (-float(special.stdtrit(REPLICATES - 1, p)) for p in (0.025, self._risk))
        return Gap(self._sample.price, usual * error, rare * error, self._classical)

    def _gaps(self) -> list[Gap]:
        """The sharpest first."""
        gaps, classical = [self._apart()], self._classical
        if (found := self._difference) is not None:
            # A 95% interval is about 0.6 as wide as the 99.9% ones that errors stand for.
            error, price = found.price.error, classical.price - found.value
            gaps.append(Gap(price, 0.6 * (error + classical.error), error, classical, True))
        return sorted(gaps, key=lambda gap: gap.error)

    def _needs(self, error: float) -> tuple[float, float]:
        """The further work after which each way would have this error, apart and on shared paths."""
        checker, apart = self._checker, self._apart()
        parts = [(apart.noise, self._sample.seconds)] if apart.noise and self._sample else []
        left = error - apart.classical.error * (not checker.is_refinable)
        parts += [(apart.classical.error, checker.classical_seconds)] * checker.is_refinable
        # Errors add, so each part's best share of the work goes as the cube root of this product.
        whole = sum((size**2 * work) ** (1 / 3) for size, work in parts) ** 3
        needed = whole / left**2 - sum(work for _, work in parts) if left > 0 else math.inf
        if self._paired is None or self._difference is None:
            return needed if parts else math.inf, math.inf
        paired = self._paired.seconds * ((self._difference.price.error / error) ** 2 - 1)
        return needed if parts else math.inf, paired

    # More work. Each says whether any could be done.

    def _refine_apart(self, needed: float) -> bool:
        checker, gap, sample = self._checker, self._apart(), self._sample
        gain = gap.noise / sample.seconds if sample and gap.noise else 0.0
        if checker.is_refinable and gap.classical.error / checker.classical_seconds >= gain:
            checker.refine_classical()
            return True
        if not (sample and gain):
            return False
        if _CORES * self._design.exact_seconds <= min(needed, 2 * sample.seconds, checker.left):
            self._sum_exactly()
            return True
        most = min(max(_LONGEST_ROUND, sample.seconds / 4), checker.left)
        if paths := next_points(sample.paths, sample.cost, most):
            sample.add(paths)
            checker.spend(sample.cost(paths))
        return bool(paths)

    def _refine_paired(self, first_seconds: float) -> bool:
        checker, request = self._checker, self._design.request
        before = self._paired.seconds if self._paired else 0.0
        if self._paired is None:
            rival, seed = IntegerRival(self._design), checker.attempts
            self._paired = SampledValue(request.problem, 8 * first_seconds, seed, rival, self._risk)
        more = min(before or first_seconds, max(_LONGEST_ROUND, before / 4), checker.left)
        self._paired_seconds = min(max(self._paired_seconds, before) + more, before + checker.left)
        self._difference = self._paired.refine(Goal(0.0, 0.0), self._paired_seconds)
        checker.spend(self._paired.seconds - before)
        return self._paired.seconds > before or self._paired_seconds < before + 0.9 * checker.left

    def _refine(self, error: float) -> bool:
        apart, paired = self._needs(error)
        first = max(_PAIRED_SHARE * min(apart, self._checker.left) / 4, _LEAST_SECONDS)
        if self._paired is None and apart > _WORTH_PAIRING and self._checker.left > 4 * first:
            return self._refine_paired(first)
        # A short sample overstates its error, so shared paths go on while they are not far behind.
        is_young = self._paired and self._paired.seconds < _PAIRED_SHARE * self._checker.spent
        if paired < apart * (3 if is_young else 1):
            return self._refine_paired(first) or self._refine_apart(apart)
        return self._refine_apart(apart) or (paired < math.inf and self._refine_paired(first))

    def _least_error(self, gap: Gap) -> float:
        """What all the work that is left could bring the error down to, at best."""
        needed, left = min(self._needs(gap.error / 2)), max(self._checker.left, 0.0)
        if self._paired is None and left > 4 * _LEAST_SECONDS and gap.error:
            return 0.0
        return gap.error * (1 + 3 * left / max(needed, 1e-9)) ** -_BEST_RATE

    def run(self) -> Gap:
        checker, eps = self._checker, self._design.request.eps
        most_room = (1 - LEAST_SAMPLING_SHARE) * eps
        while True:
            gaps, room = self._gaps(), checker.allowed_room(self._design)
            if refuting := [gap for gap in gaps if gap.least > room]:
                return refuting[0]
            gap = gaps[0]
            if gap.most <= room or checker.left <= 0:
                return gap
            if max(gap.likely_least, 0) + self._least_error(gap) > most_room:
                return gap
            # The gap may be as small as it is likely to be, or it may soon be refuted.
            wanted = max(abs(room - max(gap.likely_least, 0)), 0.1 * eps)
            if not self._refine(min(wanted, 0.8 * gap.error)):
                return self._gaps()[0]
