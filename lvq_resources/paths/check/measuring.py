"""Measuring a design's gap until it is known to fit, or not to, or the allowance is spent.

Noise counts against the claim: a design passes only if the gap and a bound on its error fit
together in what sampling leaves of ε. There are two ways to the gap, and work goes to whichever is
nearer to telling. One finds the two prices apart. The other follows the circuit and the plain
reference on the same paths.
"""

import math
from dataclasses import replace

from scipy import special

from lvq_resources.classical.motion import next_points
from lvq_resources.classical.price import Price
from lvq_resources.classical.refinement import SampledValue
from lvq_resources.classical.result import Goal
from lvq_resources.classical.sampling import RISK, Estimate
from lvq_resources.model.counterpart import Parity
from lvq_resources.paths.check.checker import CORES, LONGEST_ROUND, MOST_RUNS, Checker
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.check.rival import IntegerRival
from lvq_resources.paths.check.sampled import REPLICATES, SampledPrice, path_nanoseconds
from lvq_resources.paths.design.design import MOST_ROOM, QUICK_SECONDS, Design
from lvq_resources.paths.measurement.sampling import paths_for
from lvq_resources.paths.program.exact import exact_chance

_LEAST_SECONDS, _FIRST_SECONDS, _FEWEST_PATHS = 0.5, 0.08, 1024
"""The least allowance in which to sample, and the work and the paths of a first sample."""
_KNOWN_GAP = 0.6
"""A gap whose error is under this share of ε has a standard deviation under a fifth of ε."""
_SHARP_GAP = 0.1
"""A gap that is known to this share of ε, and does not fit, needs another design."""
_PAIRED_SHARE, _WORTH_PAIRING = 1 / 8, 3.0
"""Shared paths are tried with this share of the work, if the other way needs more seconds."""
_BEST_RATE = 0.6
"""Errors of Sobol points fall faster than as the root of the work, but seldom faster than this."""


def can_check(design: Design, seconds: float) -> bool:
    if design.exact_seconds < seconds:
        return True
    least = 3e-9 * _FEWEST_PATHS * path_nanoseconds(IntegerRival(design))
    return seconds >= max(_LEAST_SECONDS, least)


def measure_gap(design: Design, parity: Parity, checker: Checker) -> Gap:
    """`parity` takes the price of the design's own contract to that of the checker's problem."""
    checker.begin()
    before, measurement = checker.spent, _Measurement(checker, design, parity)
    gap = measurement.run()
    # Shared paths can tell long before the classical price is worth reporting.
    while gap.is_paired and gap.most <= MOST_ROOM * checker.eps and checker.is_rough:
        checker.refine_classical()
        gap = measurement.paired_gap() or gap
    return gap._replace(seconds=(checker.spent - before) / CORES)


class _Measurement:
    def __init__(self, checker: Checker, design: Design, parity: Parity) -> None:
        self._checker, self._design, self._parity = checker, design, parity
        self._risk = RISK / 2 ** (checker.attempts - 1)
        self._exact: float | None = None
        self._sample: SampledPrice | None = None
        self._paired: SampledValue | None = None
        self._difference: Estimate | None = None
        self._paired_seconds, self._start = 0.0, checker.spent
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

    def paired_gap(self) -> Gap | None:
        if self._difference is None:
            return None
        classical, difference = self._classical, self._difference.price
        # A 95% interval is about 0.6 as wide as the 99.9% ones that errors stand for.
        half_width = 0.6 * (difference.error + classical.error)
        return Gap(
            classical.price - difference.price, half_width, difference.error, classical, True
        )

    def _gaps(self) -> list[Gap]:
        """The sharpest first."""
        return sorted(filter(None, [self._apart(), self.paired_gap()]), key=lambda gap: gap.error)

    def _needs(self, error: float) -> tuple[float, float]:
        """The further work for the gap to have this error, apart and on shared paths."""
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
        if CORES * self._design.exact_seconds <= min(needed, 2 * sample.seconds, checker.left):
            self._sum_exactly()
            return True
        most = min(max(LONGEST_ROUND, sample.seconds / 4), checker.left)
        if paths := next_points(sample.paths, sample.cost, most):
            sample.add(paths)
            checker.spend(sample.cost(paths))
        return bool(paths)

    def _refine_paired(self, first_seconds: float) -> bool:
        checker, request = self._checker, self._design.request
        before = self._paired.seconds if self._paired else 0.0
        if self._paired is None:
            rival, seed = IntegerRival(self._design), checker.attempts
            rival.prepare(first_seconds)
            self._paired = SampledValue(request.problem, 8 * first_seconds, seed, rival, self._risk)
        more = min(before or first_seconds, max(LONGEST_ROUND, before / 4), checker.left)
        self._paired_seconds = min(max(self._paired_seconds, before) + more, before + checker.left)
        self._difference = self._paired.refine(Goal(0.0, 0.0), self._paired_seconds)
        checker.spend(self._paired.seconds - before)
        return self._paired.seconds > before or self._paired_seconds < before + 0.9 * checker.left

    def _refine(self, error: float) -> bool:
        apart, paired = self._needs(error)
        first = max(_PAIRED_SHARE * min(apart, self._checker.left) / 4, _LEAST_SECONDS)
        is_slow = apart > _WORTH_PAIRING and self._checker.spent > self._start + _WORTH_PAIRING / 2
        if (
            self._paired is None
            and (is_slow or apart > 8 * _WORTH_PAIRING)
            and self._checker.left > 4 * first
        ):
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

    def _is_unpromising(self, gap: Gap) -> bool:
        """While there is time to check another design, one that is likely to fail is given up."""
        checker, eps, error = self._checker, self._design.request.eps, self._least_error(gap)
        if checker.left > checker.spent and gap.error < _KNOWN_GAP * eps:
            room = min(eps - self._design.sampling.error / MOST_RUNS, MOST_ROOM * eps)
            return gap.size - gap.error / 4 + error > room
        return gap.doubt(eps) + error > MOST_ROOM * eps

    def run(self) -> Gap:
        checker, eps = self._checker, self._design.request.eps
        while True:
            gaps, room = self._gaps(), checker.allowed_room(self._design)
            if refuting := [gap for gap in gaps if gap.least > room]:
                return refuting[0]
            gap = gaps[0]
            if gap.most <= room or gap.error < _SHARP_GAP * eps or checker.left <= 0:
                return gap
            if self._is_unpromising(gap):
                return gap
            # The gap may be as small as it is likely to be, or it may soon be refuted.
            wanted = max(abs(room - gap.doubt(eps)), _SHARP_GAP * eps)
            if not self._refine(min(wanted, 0.8 * gap.error)):
                return self._gaps()[0]
