"""A few paths of the plain reference, watched as they go, to learn where a contract can lead."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lvq_resources.classical.paths import Outcome, Paths
from lvq_resources.classical.reference import Market, Observer
from lvq_resources.classical.sobol import SEED
from lvq_resources.classical.timeline import refined, timeline_of
from lvq_resources.contract.expression import Expression
from lvq_resources.contract.interpreter import Program, Values
from lvq_resources.model.problem import Problem
from lvq_resources.spec.curve import Array

WORK = 3e7
"""In nanoseconds, for one look."""
_PATHS = 256, 2048
_LEAST_STEPS = 8
"""Where steps have a bias, enough for a look to go about where true paths do."""


def probing_paths(problems: Sequence[Problem]) -> Paths:
    timeline = timeline_of(problems[0])
    return Paths(problems, [refined(timeline.coarsest, 1 if timeline.is_exact else _LEAST_STEPS)])


def affordable(paths: Paths) -> int:
    """How many paths one look takes."""
    return int(np.clip(WORK / paths.work.a_path, *_PATHS))


def random_moves(paths: Paths, count: int, scales: Array | float = 1.0) -> Iterator[Array]:
    """Seeded, and multiplied on each path by its scale."""
    rng = np.random.default_rng(SEED)
    for deviation in np.sqrt(np.diff(paths.times)):
        yield deviation * scales * rng.standard_normal((paths.factors, count))


def look(paths: Paths, moves: Any, count: int, observers: Sequence[Observer] = ()) -> Outcome:
    return paths.follow(moves, count, np.random.default_rng(SEED), observers)[0]


class Reader:
    """An observer that works out some expressions of each event, and hands them to `record`."""

    def __init__(self, expressions: Mapping[int, Sequence[Expression]]) -> None:
        self.expressions = expressions
        self._programs = {event: Program(some) for event, some in expressions.items() if some}

    def __call__(self, event: int, market: Market, state: Mapping[str, Values]) -> None:
        if event in self._programs:
            self.record(event, self._programs[event](market, state))

    def record(self, event: int, values: list[Values]) -> None:
        raise NotImplementedError


class Hits(Reader):
    """For each event and condition, the paths on which it has held on some date."""

    def __init__(self, conditions: Sequence[tuple[int, Expression]], count: int) -> None:
        self._rows: dict[int, list[int]] = {}
        for row, (event, _) in enumerate(conditions):
            self._rows.setdefault(event, []).append(row)
        super().__init__(
            {k: [conditions[row][1] for row in rows] for k, rows in self._rows.items()}
        )
        self.held = np.zeros((len(conditions), count), bool)

    def record(self, event: int, values: list[Values]) -> None:
        for row, value in zip(self._rows[event], values, strict=True):
            self.held[row] |= value > 0
