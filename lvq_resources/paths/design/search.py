"""The search for the design with the least T gates times qubits.

It moves one choice at a time while the cost falls: first the steps, coins and levels on a rough
guess at the cost, and then every choice on circuits that it builds. It never looks at a price, so
it cannot gain from errors that cancel at one strike.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lvq_resources.classical.timeline import contract_dates
from lvq_resources.paths.design.design import MOST_ROOM, Design, design
from lvq_resources.paths.design.request import LEAST_STEPS, Choices, Request
from lvq_resources.paths.design.scheme_errors import (
    scheme_errors,
    shortcut_findings,
    time_step_error,
)
from lvq_resources.paths.scheme.noise import loadings
from lvq_resources.support import limits
from lvq_resources.support.errors import InputError

MOST_STEPS = 2048
"""That the search takes by itself. The contract's dates, or `--steps`, can ask for more."""
_MOST_LEVEL_BITS, _MOST_PRODUCT_BITS = 8, 7
_RANGES: dict[str, tuple[float, float]] = {
    "steps": (LEAST_STEPS, MOST_STEPS),
    "first_steps": (1, 27),
    "coins": (3, limits.MAX_COINS),
    "moments": (2, 3),
    "level_bits": (3, _MOST_LEVEL_BITS),
    "product_bits": (2, _MOST_PRODUCT_BITS),
    "table_share": (0.005, 0.32),
    "rounding_share": (0.0025, 0.64),
    "cap_share": (0.0025, 0.16),
}
_STEPS_SHARE, _OTHER_SHARE = 0.3, 0.2
"""Of ε: what the first guess at the steps aims for, and what the tables and the rest will take."""
_WILLING_SHARE, _RELUCTANCE = 0.6, 6
"""Past this share of ε for the bias, a design's cost is raised by this power of the excess, since
the models are estimates and a check needs room for its noise."""
_MORE_STEPS = 1.3
_GAIN = 0.985
"""A move must cut the cost to this share, since the models are not finer than that."""
_WORK, _FEWEST_DESIGNS, _MOST_DESIGNS = 6000, 1, 36
"""The search builds designs until their operations add up to this."""
_MOST_SCHEMES = 3
"""That are measured against the reference, each after the last was found wanting."""

Move = tuple[tuple[str, int], ...]


def _both_ways(*names: str) -> list[Move]:
    return [((name, way),) for name in names for way in (1, -1)]


_SCHEME_MOVES: list[Move] = [
    *_both_ways("coins", "level_bits", "steps", "first_steps"),
    (("moments", 1),),
    (("moments", -1),),
    (("coins", 1), ("moments", 1)),
    (("steps", 1), ("coins", -1)),
    (("first_steps", 1), ("coins", -1)),
]
_BOLD_MOVES: list[Move] = [
    (("coins", 1), ("level_bits", 1)),
    *((("steps", 1),) * k + more for k in (3, 6) for more in ((), (("level_bits", 1),))),
    (*(("steps", 1),) * 3, ("coins", 1), ("level_bits", 1)),
    (("coins", 1), ("coins", 1)),
]
"""For a scheme that is still too coarse, and that no single notch improves."""
_CLIMB = "steps", "steps", "coins", "moments", "level_bits"
_MOST_SIZE = 30_000
"""Operations on a path, past which a climb stops: each further rung would take many seconds."""
_CIRCUIT_MOVES = _both_ways(
    "rounding_share", "table_share", "product_bits", "coins", "steps", "cap_share", "level_bits"
)


def _reluctance(share: float) -> float:
    return max(share / _WILLING_SHARE, 1) ** _RELUCTANCE


class Search:
    """Designs for one request, each made once."""

    def __init__(self, request: Request) -> None:
        self.request, self.designs = request, dict[Any, Design]()
        self._given = {k: size for k in ("steps", "coins") if (size := getattr(request.method, k))}
        self._fixed = {*self._given, *["first_steps"] * ("steps" in self._given)}
        self._fixed |= set() if request.problem.has_variance else {"level_bits"}
        self._least_coins = min(request.least_coins, limits.MAX_COINS)
        self._every_date = len(contract_dates(request.problem)) - 1

    def _steps(self, choices: Choices) -> int:
        return self.request.schedule(choices).steps

    def _notched(self, choices: Choices, name: str, way: int) -> Choices | None:
        """`choices` with one of them a notch up or down, or None at the end of its range."""
        if name in self._fixed:
            return None
        value, (least, most) = getattr(choices, name), _RANGES[name]
        least = max(least, self._least_coins) if name == "coins" else least
        if not name.endswith("steps"):
            new = value * 2.0**way if name.endswith("share") else value + way
            return choices._replace(**{name: new}) if least <= new <= most else None
        now = self._steps(choices)
        value = now if name == "steps" and way > 0 else value
        for _ in range(3):
            factor = _MORE_STEPS if name == "steps" else 2
            value = math.ceil(value * factor) if way > 0 else int(value / factor)
            if (
                least <= value <= most
                and self._steps(new := choices._replace(**{name: value})) != now
            ):
                return new
        return None

    def _moved(self, choices: Choices, move: Move) -> Choices | None:
        for name, way in move:
            if (found := self._notched(choices, name, way)) is None:
                return None
            choices = found
        return choices

    def _descend(
        self,
        best: Choices,
        cost: Callable[[Choices], float],
        moves: Sequence[Move],
        may_go_on: Callable[[], bool],
    ) -> Choices:
        is_better = True
        while is_better:
            is_better = False
            for move in moves:
                while (
                    may_go_on()
                    and (found := self._moved(best, move))
                    and cost(found) < _GAIN * cost(best)
                ):
                    best, is_better = found, True
        return best

    # The scheme.

    def _with_enough_steps(self, choices: Choices) -> Choices:
        allowed = _STEPS_SHARE * self.request.eps
        while (error := time_step_error(self.request, choices)) > allowed:
            # A schedule can have fewer steps than were asked for.
            too_few = max(self._steps(choices), choices.steps)
            if too_few >= max(MOST_STEPS, self._every_date) or "steps" in self._fixed:
                return choices
            order = self.request.unrolled(choices).order or 1
            factor = min(max((error / allowed) ** (1 / order), 1.15), 2 if too_few < 100 else 30)
            # A step for every date may end the bias long before its order would.
            most = self._every_date if too_few < self._every_date else MOST_STEPS
            choices = choices._replace(steps=min(math.ceil(too_few * factor), most))
        return choices._replace(steps=min(choices.steps, self._steps(choices)))

    def _product_bits(self, choices: Choices) -> int:
        """A long path has so many coins that the products of all a level's bits cost it little."""
        if not self.request.problem.has_variance:
            return 4
        affordable = (self._steps(choices) // 2).bit_length()
        return max(5, min(choices.level_bits, affordable, _MOST_PRODUCT_BITS))

    def _rough_cost(self, choices: Choices) -> float:
        """A guess at a run's ANDs times its qubits, which only steers the search."""
        problem, unrolled = self.request.problem, self.request.unrolled(choices)
        steps, sizes = unrolled.schedule.steps, 2 ** (choices.coins - 1)
        draws = len(unrolled.noise.draws)
        terms = np.count_nonzero(loadings(problem)[1]) * draws / unrolled.noise.sources
        ands = 25 * len(unrolled.nodes) + 150 + draws * min(sizes, 32 + sizes / 2) + 16 * terms
        qubits = draws * choices.coins + 16 * len(unrolled.steppers) + 90
        for stepper in unrolled.steppers:
            if stepper.asset.volatility.depends_on_price:
                ands, qubits = ands + 60 * steps, qubits + 8 * steps
            if stepper.asset.variance:
                blocks = max(2 ** (choices.level_bits - self._product_bits(choices)), 1)
                ands += (
                    16 + 2 ** (self._product_bits(choices) + 1) + blocks * sizes * 13
                ) * steps + 22 * blocks * sizes * terms / problem.d
                qubits += choices.level_bits * steps
        return ands * qubits

    def _climb(self, choices: Choices, share: Callable[[Choices], float]) -> Iterator[Choices]:
        """Ever finer schemes, until one's errors fit or the limits are reached.

        Errors can stay level, or rise, over several notches, where a descent would stop.
        """
        while share(choices) > _WILLING_SHARE and self.request.unrolled(choices).size < _MOST_SIZE:
            finer = choices
            for name in _CLIMB:
                finer = self._notched(finer, name, 1) or finer
            if finer == choices:
                return
            yield (choices := finer)

    def scheme(self) -> Choices:
        """The steps, coins and levels to start from."""
        request, costs = self.request, dict[Choices, float]()
        start = Choices(coins=max(Choices().coins, self._least_coins))._replace(**self._given)
        start = self._with_enough_steps(start)
        needed = max(stepper.level_bits for stepper in request.unrolled(start).steppers)
        start = start._replace(level_bits=min(max(start.level_bits, needed), _MOST_LEVEL_BITS))
        most = 4 + 2 * _WORK // request.unrolled(start).size

        def share(choices: Choices) -> float:
            return _OTHER_SHARE + sum(scheme_errors(request, choices).values()) / request.eps

        def cost(choices: Choices) -> float:
            if choices not in costs:
                least = self._rough_cost(choices) / (1 - _OTHER_SHARE)
                if least > min(costs.values(), default=math.inf):
                    return least
                if (found := share(choices)) > worst:
                    return math.inf
                costs[choices] = (
                    self._rough_cost(choices)
                    * _reluctance(found)
                    / (1 - min(found, _WILLING_SHARE))
                )
            return costs[choices]

        def may_go_on() -> bool:
            is_coarse = not costs or share(min(costs, key=costs.__getitem__)) > _WILLING_SHARE
            return len(costs) < min(most, 30) + min(2 * most, 24) * is_coarse

        worst = math.inf
        best = self._descend(start, cost, _SCHEME_MOVES, may_go_on)
        if share(best) > _WILLING_SHARE * 1.1:
            best = self._descend(best, cost, _BOLD_MOVES + _SCHEME_MOVES, may_go_on)
        if share(best) > MOST_ROOM:
            best = min([best, *self._climb(best, share)], key=share)
            # From here on, a scheme that misses ε is no rival, however cheap it is.
            worst = max(share(best), MOST_ROOM)
            costs.clear()
            best = self._descend(best, cost, _SCHEME_MOVES, may_go_on)
        return best._replace(product_bits=self._product_bits(best))

    # The circuit.

    def design(self, choices: Choices) -> Design:
        # Choices that give the same steps and the same law give the same design.
        rest = choices._replace(steps=0, first_steps=0, moments=choices.law.moments)
        key = self.request.schedule(choices), rest
        if key not in self.designs:
            self.designs[key] = design(self.request, choices)
        return self.designs[key]

    def _improved(
        self, start: Design, measure: Callable[[Design], float], effort: float = 1.0
    ) -> Design:
        eps, count = self.request.eps, _WORK // start.unrolled.size
        limit = len(self.designs) + effort * min(max(count, _FEWEST_DESIGNS), _MOST_DESIGNS)
        worst = max(0.7 * eps, sum(start.biases.values()))

        def cost(choices: Choices) -> float:
            # Whether the scheme alone takes too much of ε is known before anything is built.
            if sum(scheme_errors(self.request, choices).values()) > worst:
                return math.inf
            found = self.design(choices)
            share = sum(found.biases.values()) / eps
            return measure(found) * _reluctance(share) if found.meets_eps else 1e200 * share

        def may_go_on() -> bool:
            return len(self.designs) < limit + 2 * (
                not any(d.meets_eps for d in self.designs.values())
            )

        return self.design(self._descend(start.choices, cost, _CIRCUIT_MOVES, may_go_on))

    def cheapest(self, start: Choices, max_qubits: int | None) -> Design:
        """The least T gates times qubits, or the least T gates on at most `max_qubits`."""
        best = self._improved(self.design(start), lambda d: d.ands * d.qubits)
        if max_qubits is None or not best.meets_eps:
            return best
        # The designs that are tried do not depend on the limit, so the least that fits is known.
        self._improved(best, lambda d: d.ands)
        self._improved(best, lambda d: d.ands * float(d.qubits) ** 12, effort=2)
        found = sorted((d for d in self.designs.values() if d.meets_eps), key=lambda d: d.ands)
        for each in found:
            if each.circuit.qubits <= max_qubits and each.bloq.qubits <= max_qubits:
                return each
        fewest = min(d.circuit.qubits for d in found)
        least = min(d.bloq.qubits for d in found if d.circuit.qubits <= fewest + 16)
        raise InputError(
            f"max_qubits: no plan that meets eps = {self.request.eps:.3g} fits {max_qubits:,} "
            f"qubits. The least that would do is {least}: use --max-qubits {least}, or raise --eps."
        )


def cheapest_design(request: Request, max_qubits: int | None) -> Design:
    """The best for a scheme whose shortcuts have been measured against the plain reference."""
    for _ in range(_MOST_SCHEMES):
        scheme = (search := Search(request)).scheme()
        if not (findings := shortcut_findings(request, scheme)):
            return search.cheapest(scheme, max_qubits)
        request = replace(request, findings=(*request.findings, *findings))
    return (search := Search(request)).cheapest(search.scheme(), max_qubits)
