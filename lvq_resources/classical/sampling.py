"""Any contract on any model, by multilevel quasi-Monte Carlo (Giles and Waterhouse, 2009).

Each level has about twice the steps of the one before. The value is the mean on one level, which
takes many cheap paths, plus the mean change from each later level to the next, which takes few.
Early levels may pass over dates. The last are always the plain reference, so whatever the others
get wrong costs noise, and no bias. The error is a 99.9% interval for the noise, plus the last
change of the reference, which bounds its steps' bias if that falls about as fast as their length.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from lvq_resources.classical.levels import CHANGE, VALUE, Level, Term
from lvq_resources.classical.motion import next_points
from lvq_resources.classical.paths import Outcome, Paths, Rival
from lvq_resources.classical.pilot import Pilot, Target
from lvq_resources.classical.rare import rarities
from lvq_resources.classical.result import Goal, Price
from lvq_resources.classical.sobol import REPLICATES, SEED
from lvq_resources.classical.timeline import timeline_of
from lvq_resources.model.problem import Payoff, Problem
from lvq_resources.spec.curve import Array

METHOD = "quasi-Monte Carlo"
RISK = 1e-3
"""The chance that the noise is larger than is stated."""
_SECOND = 1e9
_FEWEST_STEPS, _MANY_STEPS, _MOST_STEPS = 16, 64, 2**15
"""Of the last level. It needs two of the reference before it, or only one if it has many steps."""
_FEWEST_POINTS, _FIRST_POINTS, _FIRST_SHARE = 16, 256, 1 / 40
"""A level starts with so many points a replicate, and with at most this share of the work."""
_TRIAL_POINTS = 1024
_SLOWEST_FALL = 0.75
"""Of the changes from one level to the next. It is that of a bias of order 0.4 in the step."""
_MOVE, _MOVE_FOR_A_BRIDGE, _MOST_STEPS_FOR_A_VARIANCE = 2.0, 0.1, 512
"""The mean square of a variance's relative move in a step. A Brownian bridge needs it steady."""
_OVERRUN = 1.15
"""Points come in powers of two, so the last of them may pass the budget by this factor."""


class Estimate(NamedTuple):
    """A target's first row, and the parts of its error.

    Attributes:
        deviation: The standard deviation of its noise, which `noise` is a bound on.
        bias: That of the steps.
        bump_bias: The size of the target's second row, if it has one.
        is_bump_bias_seen: Whether that stands out from its own noise.
    """

    value: float
    deviation: float
    noise: float
    bias: float
    bump_bias: float
    is_bump_bias_seen: bool

    @property
    def price(self) -> Price:
        return Price(self.value, self.noise + self.bias + self.bump_bias, METHOD)


class Sampler:
    """The levels of one target, sized for about so many `seconds` of work in all.

    With a `rival`, the value is the target less the rival's payments. The first level is then the
    plain reference, with the rival on the same paths.
    """

    def __init__(
        self,
        problem: Problem,
        target: Target,
        seconds: float,
        seed: int = SEED,
        rival: Rival | None = None,
        risk: float = RISK,
    ) -> None:
        self._problem, self._target, self._rival = problem, target, rival
        self._budget, self._seed, self._risk = _SECOND * seconds, seed, risk
        self._timeline, self._rare = timeline_of(target.problems[0]), rarities(problem)
        # A Greek's weights cancel, so only those of one sign can all meet a payment.
        self._stake = self._rare.stake * float(target.weights[0].clip(0).sum())
        least = len(rival.times) - 1 if rival and not self._timeline.is_exact else 0
        self._times = self._timeline.refinements(max(_first_steps(problem), least), not rival)
        self._next = next(self._times)
        self._pilot = Pilot(target, self._next, self._rare)
        self._levels: list[Level] = []
        self._thinned = 0
        self._is_bridged = not self._is_better_in_order()
        while not self._has_enough_levels:
            self._add_level(0)

    @property
    def seconds(self) -> float:
        """The work so far."""
        return sum(level.work for level in self._levels) / _SECOND

    @property
    def _has_enough_levels(self) -> bool:
        if not (plain := self._levels[self._thinned :]) or self._timeline.is_exact:
            return bool(plain)
        steps = plain[-1].steps
        if steps < _least_steps(self._problem, self._timeline.is_continuous):
            return False
        return len(plain) >= (2 if steps >= _MANY_STEPS else 3)

    def _values(self, outcomes: list[Outcome]) -> Array:
        value = self._pilot.values(outcomes[0])
        return np.array([value, value - self._pilot.values(outcomes[-1])])

    def _values_beside_the_rival(self, outcomes: list[Outcome]) -> Array:
        value = self._target.weights @ outcomes[0].paid
        change = value.copy()
        change[0] -= outcomes[-1].paid[0]
        return np.array([value - self._pilot.usual[:, None], change])

    def _level(self, edges: Array, is_bridged: bool) -> Level:
        rival = None if self._levels else self._rival
        times = [edges, *(level.edges for level in self._levels[-1:])]
        paths = Paths(self._target.problems, times, rival=rival)
        values = self._values_beside_the_rival if rival else self._values
        seed = self._seed, len(self._levels)
        return Level(paths, edges, values, seed, self._rare.shifts, is_bridged)

    def _is_better_in_order(self) -> bool:
        """Whether a trial has less noise with no bridge, as for a sum of periods' returns."""
        is_open = not (isinstance(self._problem.payoff, Payoff) or self._rival)
        if not (is_open and 2 < len(self._next) <= _MANY_STEPS):
            return False
        variances = []
        for is_bridged in (False, True):
            level = self._level(self._next, is_bridged)
            if level.cost(_TRIAL_POINTS) > _FIRST_SHARE * self._budget:
                return False
            level.add(_TRIAL_POINTS)
            variances.append(level.means(VALUE)[0].var())
        return bool(variances[0] < variances[1])

    def _add_level(self, points: int) -> None:
        edges, self._next = self._next, next(self._times)
        level = self._level(edges, self._is_bridged)
        # A long path makes many calls, whose overhead is the same for a few more points.
        first, most = _FIRST_POINTS, max(_FIRST_SHARE * self._budget, 1.5 * level.cost(1))
        while first > _FEWEST_POINTS and level.cost(first) > most:
            first //= 2
        level.add(max(points, first))
        # A change that is too rare to have been seen yet may be nearly as large as the last one.
        # Between unlike schemes, it may be as large as a payment.
        is_plain = self._timeline.has_every_date(edges)
        if is_plain and len(self._levels) == self._thinned:
            level.peaks[CHANGE] = level.peaks.max()
        elif len(self._levels) > 1 and len(self._levels) != self._thinned + 1:
            level.peaks[CHANGE] = max(level.peaks[CHANGE], self._levels[-1].peaks[CHANGE] / 4)
        self._thinned += not is_plain
        self._levels.append(level)

    def _terms(self) -> list[Term]:
        """From the level that makes the sum cheapest, with a bias of second order taken off."""
        levels = self._levels
        extra = [0.0] * len(levels)
        if not self._timeline.is_exact:
            extra[-1] = 1 / (self._ratio(-1) ** 2 - 1)
        # The first level of the reference may be the first that can make a rare payment.
        stakes = [self._stake * (k == self._thinned) for k in range(len(levels))]
        changes = [Term.of(x, 0, 1 + e, s) for x, e, s in zip(levels, extra, stakes, strict=True)]
        if self._rival:
            return changes
        sums = [
            [Term.of(level, 1, extra[k], self._stake), *changes[k + 1 :]]
            for k, level in enumerate(levels)
        ]
        return min(sums, key=lambda terms: sum((t.variance * t.level.work) ** 0.5 for t in terms))

    def _ratio(self, number: int) -> float:
        """Of a level's steps to those before. Short steps are not halved, but count for little."""
        return max(self._levels[number].steps / self._levels[number - 1].steps, 2.0)

    def _bias(self) -> tuple[float, float]:
        """A bound on what the steps leave, and the standard deviation of that figure."""
        if self._timeline.is_exact:
            return 0.0, 0.0
        last, ratio = Term.of(self._levels[-1], 0, 1), self._ratio(-1)
        change, deviation, share = abs(float(last.means[0])), math.sqrt(last.variance), 2 / ratio
        if len(self._levels) - self._thinned > 2:
            before = Term.of(self._levels[-2], 0, 1)
            earlier, slack = abs(float(before.means[0])), math.sqrt(before.variance)
            # Changes that fall slowly leave a longer tail, and the last may be small by chance.
            fall = min((change - deviation) / (earlier + slack + 1e-300), _SLOWEST_FALL)
            share *= max(fall / (1 - fall), 1.0)
            change = max(change, (earlier - 2 * slack) / self._ratio(-2) ** 2)
        return change * share, deviation * share

    def estimate(self) -> Estimate:
        terms = self._terms()
        means = sum(term.means for term in terms) + self._pilot.usual * (not self._rival)
        value, *others = means.tolist()
        variances = np.array([term.variance for term in terms]) + 1e-300
        shares, deviation = variances / variances.sum(), math.sqrt(variances.sum())
        freedom = (REPLICATES - 1) / (shares @ shares)  # Welch and Satterthwaite's
        # A bump's bias is itself known only to within its noise. Its row has a margin of 1.5.
        hidden = math.sqrt(sum(term.last_variance for term in terms)) * bool(others)
        noise = -float(stdtrit(freedom, self._risk / 2)) * math.hypot(deviation, hidden / 1.5)
        unseen = self._pilot.unseen(terms[0].level.points * REPLICATES)
        bump_bias = sum(map(abs, others))
        is_seen = bump_bias > 3 * hidden
        return Estimate(value, deviation, noise + unseen, self._bias()[0], bump_bias, is_seen)

    def refine(self, goal: Goal, seconds: float) -> Estimate:
        """Add points or levels until `goal` is met, or until the work would pass `seconds`."""
        earlier: list[Estimate] = []
        while not goal.met_by((found := self.estimate()).price):
            left, top = _SECOND * (_OVERRUN * seconds - self.seconds), self._levels[-1]
            final_noise = found.noise * min(math.sqrt(self.seconds / seconds), 1.0)
            wanted = max(final_noise, goal.error_at(found.value) / 2, found.bump_bias / 2)
            is_biased = found.bias > max(wanted, 3 * self._bias()[1])
            growth = len(self._next) / len(top.edges)
            points = max(top.points // 2, _FEWEST_POINTS)
            if is_biased and top.steps < _MOST_STEPS and 2 * growth * top.cost(points) <= left:
                earlier.append(found)
                self._add_level(points)
            elif found.noise < (found.bump_bias + found.bias) / 16 or not self._add_points(left):
                break
        return min([found, *earlier], key=lambda estimate: estimate.price.error)

    def _add_points(self, left: float) -> bool:
        """Add those that cut the most noise for their work, unless too little would go."""
        terms = self._terms()
        total = sum(term.variance for term in terms)
        useful = [
            (term.variance / term.level.cost(term.level.points), k, points)
            for k, term in enumerate(terms)
            if term.variance >= total / 16
            and (points := next_points(term.level.points, term.level.cost, left))
        ]
        if useful:
            _, k, points = max(useful)
            terms[k].level.add(points)
        return bool(useful)


def _first_steps(problem: Problem) -> int:
    """A variance's step is far out if it is much longer than the variance's memory."""
    speeds = [max(asset.variance.reversion, 1.0) for asset in problem.assets if asset.variance]
    if speeds:
        return int(np.clip(math.ceil(max(speeds) * problem.maturity), 4, _MANY_STEPS))
    return 1


def _least_steps(problem: Problem, is_continuous: bool) -> float:
    """Of the last level. With fewer, the changes between levels do not yet follow their order."""
    least = _FEWEST_STEPS * (2 if is_continuous and problem.depends_on_price else 1)
    maturity, models = problem.maturity, [a.variance for a in problem.assets if a.variance]
    moves = [model.volatility**2 * maturity / (model.average(maturity) + 1e-12) for model in models]
    allowed = _MOVE_FOR_A_BRIDGE if is_continuous else _MOVE
    return float(np.clip(max(moves, default=0.0) / allowed, least, _MOST_STEPS_FOR_A_VARIANCE))
