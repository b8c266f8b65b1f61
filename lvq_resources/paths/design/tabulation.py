"""A program's tables: the share of the error that each may make, and the errors that they do."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import special

from lvq_resources.paths.compiler.nodes import Node, last_terms
from lvq_resources.paths.design.precision import Precision
from lvq_resources.paths.measurement.payments import Bounds
from lvq_resources.paths.measurement.pilot import Pilot
from lvq_resources.paths.program.fixed_point import (
    UNIFORM_DEVIATION,
    Builder,
    Fixed,
    common_quantum,
)
from lvq_resources.paths.program.lines import fit_lines, interpolated
from lvq_resources.paths.program.tables import (
    Function,
    Pieces,
    Tolerance,
    diffused,
    exact_pieces,
    tabulate,
)
from lvq_resources.paths.program.values import Coins, DenseTable
from lvq_resources.paths.scheme.increments import roughness

_SMOOTH, _BENT = 0.15, 0.5
"""`Tolerance.curvature` of any table, and what is added for one that the price bends with."""
_MOST_EXACT_COINS = 8
_MOST_CELLS, _NEARER = 400, 6.0
"""A table of more cells gives way to lines, whose misses are this many times smaller."""
_RANGE_SHARE = 0.05
"""Of the tables' error, what their ends may add."""
_DRIFT_SCORE = 0.8
"""A drift moves a price little, so its table ends this much sooner."""
_FEW_ENTRIES = 16
_SHARP_EDGE, _ONE_SIDED = 0.4, 0.1
"""Past this `Argument.edge`, a cell's entry is taken to be out by this share of the cell's rise."""
_ONE_EACH = 1.5
"""Each value of an argument gets a cell if that takes at most so many times the cells."""


class Rounding:
    """The biases from rounding. Those of one group add up, and the groups are independent."""

    def __init__(self) -> None:
        self._groups: dict[Hashable, float] = defaultdict(float)

    def add(self, group: Hashable, deviation: float) -> None:
        """A group of None stands alone."""
        self._groups[object() if group is None else group] += deviation

    @property
    def error(self) -> float:
        return 2 * math.hypot(*self._groups.values())


def _is_inexact(key: Any) -> bool:
    return isinstance(key, tuple) or (key.is_table and not key.is_truth)


class Tables:
    """Attributes:
    error: That of all the tables so far, in currency.
    score: The normal score at which they end.
    bits: For each kind of table, the bits that would number the cells of the largest.
    """

    def __init__(
        self, builder: Builder, pilot: Pilot, precision: Precision, bounds: Bounds
    ) -> None:
        self._builder, self._pilot, self._precision = builder, pilot, precision
        self.error, self.range_error = 0.0, _RANGE_SHARE * precision.tables
        chance = min(self.range_error / (bounds.cap - bounds.floor) / 2, 0.5)
        self.score = float(np.clip(-special.ndtri(chance), 3.5, 8))
        self.bits, self.rounding = dict.fromkeys(("price", "value", "payoff"), 0), Rounding()
        self._last_terms = set(last_terms(pilot.unrolled.result))
        # The fewest cells in all come from errors that go as the cube root of each table's effect.
        uses = {key: pilot.uses[key] for key in pilot.arguments if _is_inexact(key)}
        effects = {key: (use.sensitivity * use.deviation) ** (1 / 3) for key, use in uses.items()}
        # The errors of rough arguments are independent, unless the assets are alike.
        self._independence = math.sqrt(max(len(uses) / pilot.unrolled.problem.d / 2, 1))
        total = sum(effects.values()) or 1.0
        self._allowed = {key: precision.tables * effect / total for key, effect in effects.items()}

    def _coins_behind(self, x: Fixed) -> Coins | None:
        """The few coins that x is a function of, as it is after the first step."""
        index = x.value.index if isinstance(x.value, DenseTable) else ()
        is_few = len(index) == 1 and index[0].bits <= _MOST_EXACT_COINS
        return index[0] if is_few and isinstance(index[0], Coins) else None

    def _charge(self, key: Any, deviation: float) -> None:
        self.rounding.add(len(self._builder.stages), self._pilot.uses[key].sensitivity * deviation)

    def _by_coins(self, key: Any, coins: Coins, x: Fixed, function: Function, unit: float) -> Fixed:
        assert x.value is not None
        every = np.arange(coins.high + 1)
        self._charge(key, UNIFORM_DEVIATION * unit / math.sqrt(len(every)))
        return self._builder.looked_up([coins], function(x.real(x.value.on_arrays(every))), unit)

    def _pieces(self, key: Any, x: Fixed, function: Function, kind: str) -> tuple[Pieces, float]:
        """The pieces, and the deviation of the bias from rounding their entries to a unit of 1."""
        pilot = self._pilot
        use, argument = pilot.uses[key], pilot.arguments[key]
        result = pilot.uses.get(pilot.unrolled.result, use)
        share = use.sensitivity * use.deviation / (result.deviation or 1)
        # An argument that comes from other tables takes few values, however smooth its sum is.
        few = x.value.attained if x.value and not x.is_exact and _is_inexact(key) else None
        rough = roughness(self._precision.law.coins, argument.terms) / self._independence
        # A cell that is read on one side of a level is not read evenly either.
        rough = max(rough, _ONE_SIDED * (argument.edge > _SHARP_EDGE))
        tolerance = Tolerance(
            self._allowed.get(key, math.inf) / (use.sensitivity or 1e-300) or math.inf,
            max(rough, len(few) ** -0.5) if few else rough,
            _SMOOTH + _BENT * min(share, 1) * (kind == "value" and key not in self._last_terms),
            self.score - _DRIFT_SCORE * (kind == "price"),
        )
        distribution = argument.distribution.in_units(x.unit, x.offset)
        corners = []
        if features := pilot.features.get(key):
            corners = np.ceil((features.over - x.offset) / x.unit).astype(np.int64).tolist()
        pieces = tabulate(lambda n: function(x.real(n)), x.high, distribution, tolerance, corners)
        if few and len(few) <= _ONE_EACH * len(pieces.starts):
            pieces = exact_pieces(lambda n: function(x.real(n)), sorted(few), distribution)
        self.error += use.sensitivity * pieces.error
        if pieces.has_jumps and not x.is_exact:
            moved = pilot.jumps.get(key, 0.0) * abs(x.unit) * UNIFORM_DEVIATION
            self.rounding.add(len(self._builder.stages), moved)
        if _is_inexact(key):
            self.bits[kind] = max(self.bits[kind], (len(pieces.starts) - 1).bit_length())
        # What rounding takes from a cell goes to the next, which is as likely if both are narrow.
        kept = np.minimum(3 * pieces.widths / max(distribution.deviation, 1e-300), 1)
        kept = np.where(
            pieces.chances > 2 * pieces.widths / max(distribution.deviation, 1e-300), 1, kept
        )
        misses = float(np.linalg.norm(pieces.chances * kept * (pieces.entries != 0)))
        return pieces, UNIFORM_DEVIATION * min(misses + tolerance.roughness, 1)

    def _rounded(self, key: Any, x: Fixed, pieces: Pieces, unit: float, deviation: float) -> Fixed:
        assert x.value is not None
        self._charge(key, unit * deviation)
        entries = unit * diffused(pieces, unit)
        # A likely value that many cells share, such as a cap, is rounded alike on every date.
        flat = float((pieces.chances * (entries - pieces.entries)) @ pieces.is_flat)
        self.rounding.add("flat", self._pilot.uses[key].sensitivity * abs(flat) / 2)
        return self._builder.table(x.value, pieces.starts, entries, unit)

    def _by_lines(
        self, node: Node, x: Fixed, function: Function, pieces: Pieces, unit: float
    ) -> Fixed | None:
        """Straight lines in place of a long table, if they are cheaper.

        Where tables nearly cancel, as in a gamma, their steps would widen the payments' range.
        """
        use, result = self._pilot.uses[node], self._pilot.uses[self._pilot.unrolled.result]
        is_term = node in self._last_terms and len(self._last_terms) > 2
        cancels = is_term and use.sensitivity * use.deviation > 4 * result.deviation
        cells = len(pieces.starts) * (4 if cancels else 1)
        if cells <= _MOST_CELLS or x.value is None or node in self._pilot.features:
            return None
        distribution = self._pilot.arguments[node].distribution.in_units(x.unit, x.offset)
        rises = np.abs(np.diff(pieces.entries))
        allowed = max(float(np.median(rises[rises > 0])) / _NEARER / (3 if cancels else 1), unit)
        lines = fit_lines(lambda n: function(x.real(n)), x.high, distribution, self.score, allowed)
        if 4 * len(lines.starts) + _MOST_CELLS / 2 > cells:
            return None
        self._charge(node, UNIFORM_DEVIATION * unit / 3)
        return interpolated(self._builder, x.value, lines, allowed, unit)

    def of(self, node: Node, x: Fixed, function: Function, unit: float, is_last: bool) -> Fixed:
        """A function of x. Where few values of x or of the function occur, it is exact."""
        if x.value is None:
            return Fixed.constant(float(function(np.array([x.offset]))[0]))
        if x.value.bits == 1:
            low, high = function(x.real(np.arange(2))).tolist()
            return Fixed(x.value, high - low, low, True) if high != low else Fixed.constant(low)
        if not node.is_truth and (coins := self._coins_behind(x)):
            return self._by_coins(node, coins, x, function, unit)
        pieces, deviation = self._pieces(node, x, function, "payoff" if is_last else "value")
        if found := self._by_lines(node, x, function, pieces, unit):
            return found
        levels = np.unique(pieces.entries)
        if len(levels) == 1:
            return Fixed.constant(float(levels[0]))
        is_few = len(levels) <= _FEW_ENTRIES and pieces.error == 0
        quantum = common_quantum(levels - levels[0]) if is_few else None
        if not quantum or not (node.is_truth or quantum >= unit):
            return self._rounded(node, x, pieces, unit, deviation)
        found = self._builder.table(x.value, pieces.starts, pieces.entries, quantum, levels[0])
        return found._replace(is_exact=True)

    def drift(self, key: tuple[int, int], y: Fixed, function: Function, unit: float) -> Fixed:
        """A step's drift, which is kept as its record. So it has as few bits as it can."""
        if y.value is None:
            return Fixed.constant(float(function(np.array([y.offset]))[0]))
        if coins := self._coins_behind(y):
            found = self._by_coins(key, coins, y, function, unit)
        else:
            pieces, deviation = self._pieces(key, y, function, "price")
            steps, exposure = self._pilot.unrolled.schedule.steps, sum(self._pilot.exposures)
            allowed = self._precision.rounding / (
                3 * math.sqrt(steps) * exposure * deviation + 1e-300
            )
            # Rounding also adds to the variance of the position, which must stay negligible.
            most = math.sqrt(
                self._precision.rounding * min(self._pilot.deviations) / (steps * exposure + 1e-300)
            )
            coarser = max(math.floor(math.log2(min(allowed, 3 * most) / unit)), 0)
            found = self._rounded(key, y, pieces, unit * 2 ** min(coarser, 8), deviation)
        if found.value:
            found.value.is_kept = True
        return found
