"""From the graph of a contract to integer arithmetic, with each precision set by the pilot."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lvq_resources.classical.rare import rarities
from lvq_resources.paths.compiler.nodes import Node, Operand
from lvq_resources.paths.design.precision import (
    Demand,
    Precision,
    demands,
    position_unit,
    uniform_bits,
)
from lvq_resources.paths.design.tabulation import Tables
from lvq_resources.paths.measurement.payments import Bounds
from lvq_resources.paths.measurement.pilot import Pilot
from lvq_resources.paths.program.fixed_point import (
    Builder,
    Fixed,
    common_quantum,
    matched,
)
from lvq_resources.paths.program.program import Program, needed_for
from lvq_resources.paths.program.tables import Function
from lvq_resources.paths.program.values import (
    DenseTable,
    Less,
    Slice,
    Sum,
    Table,
    Term,
    Value,
)
from lvq_resources.paths.steppers.stepper import State, Stepper, Target

STEP_STAGES = "volatility", "variance", "increments"
_SPARE_BITS = 6
"""A value is saturated once its register has so many more bits than the pilot's paths need."""
_LIKELY_SPAN = 16.0
"""Of a position, in its standard deviations."""


class Lowered(NamedTuple):
    """price = offset + scale·P(pay = 1).

    Attributes:
        errors: Models of those of the tables, the rounding and the range.
        score: The normal score at which the tables end.
        bits: The widest register of each kind.
        table_bits: The bits that would number the cells of the largest table of each kind.
    """

    program: Program
    offset: float
    scale: float
    errors: dict[str, float]
    score: float
    bits: dict[str, int]
    table_bits: dict[str, int]


class _Lowering:
    def __init__(self, pilot: Pilot, precision: Precision, bounds: Bounds) -> None:
        self.pilot, self.bounds, self.unrolled = pilot, bounds, pilot.unrolled
        self.builder, self.fixed = Builder(precision.product_bits), dict[Node, Fixed]()
        self.tables = Tables(self.builder, pilot, precision, bounds)
        self.rounding = self.tables.rounding
        self.has_unseen = rarities(self.unrolled.problem).unreached.size > bounds.error
        self.unit = position_unit(pilot, precision)
        self.uniform_bits = uniform_bits(pilot, precision, bounds)
        self.demands = demands(pilot, precision, bounds)
        self.numbers = {stepper: k for k, stepper in enumerate(self.unrolled.steppers)}
        sizes = precision.law, precision.level_bits, self.unit
        self.target = Target(self.builder, *sizes, self._drift)

    def _charge(self, sensitivity: float) -> None:
        self.rounding.add(None, sensitivity * self.builder.take_rounding())

    def _drift(self, stepper: Stepper, step: int, y: Fixed, function: Function) -> Fixed:
        return self.tables.drift((self.numbers[stepper], step), y, function, self.unit)

    def _operand(self, x: Operand) -> Fixed:
        return self.fixed[x] if isinstance(x, Node) else Fixed.constant(x)

    def _sum(self, parts: list[Fixed], demand: Demand) -> Fixed:
        varying, unit = [x for x in parts if x.value], demand.unit
        if not varying:
            return self.builder.sum(parts, unit)
        quantum = (
            common_quantum(x.unit for x in varying) if all(x.is_exact for x in varying) else None
        )
        if quantum and (demand.is_free or quantum >= unit):
            return self.builder.sum(parts, quantum)
        if demand.is_free:
            unit = matched(unit, max(varying, key=lambda x: x.high).unit)
        if all(math.isclose(matched(abs(x.unit), unit), abs(x.unit)) for x in varying):
            unit = max(unit, min(abs(x.unit) for x in varying))
        return self.builder.sum(parts, unit)

    def _lower(self, node: Node) -> Fixed:
        builder, demand = self.builder, self.demands[node]
        if node.root and node.is_table:
            is_last = math.isfinite(demand.high - demand.low)

            def function(x: Any) -> Any:
                found = node.of_root(x)
                return found if node.is_truth else found.clip(demand.low, demand.high)

            return self.tables.of(node, self.fixed[node.root], function, demand.unit, is_last)
        parts = [self._operand(x) for x in node.arguments]
        if node.kind == "affine":
            return parts[0].affine(*node.data)
        if node.kind == "and":
            return reduce(builder.both, parts)
        if node.kind == "sum":
            found = self._sum([x.affine(f) for x, f in zip(parts, node.data, strict=True)], demand)
        elif node.kind == "product":
            found = builder.product(parts[0], parts[1], demand.unit)
        elif node.kind == "where":
            found = builder.where(parts[0], parts[1], parts[2], demand.unit)
        else:
            # A constant that the readers' own floor stands for is left out.
            parts = [
                x for x in parts if x.value or x.offset > demand.low + demand.unit / 2
            ] or parts
            found = reduce(lambda a, b: builder.maximum(a, b, demand.unit), parts)
        use = self.pilot.uses[node]
        # A branch that the pilot never took may lead anywhere.
        spread = math.inf if self.has_unseen else use.high - use.low or abs(use.high) or math.inf
        if found.value and found.high * abs(found.unit) > 2**_SPARE_BITS * 4 * spread:
            return builder.clamped(found, use.low - 1.5 * spread, use.high + 1.5 * spread)
        return found

    def _steps(self) -> Iterator[list[State]]:
        """Every stepper's state after each step. Their stages of one name are written as one."""
        runs = [stepper.on_registers(self.target) for stepper in self.unrolled.steppers]
        variances = [0.0] * len(runs)
        for step in range(self.unrolled.schedule.steps):
            now: list[Any] = [next(run) for run in runs]
            while names := {x for x in now if isinstance(x, str)}:
                name = min(names, key=STEP_STAGES.index)
                self.builder.begin(name)
                for k, run in enumerate(runs):
                    if now[k] == name:
                        now[k] = next(run)
                        self.rounding.add(
                            len(self.builder.stages),
                            self.pilot.exposures[k] * self.builder.take_rounding(),
                        )
            for k, state in enumerate(now):
                variances[k] += float(self.unrolled.steppers[k].step_deviations()[step]) ** 2
                if state.position.value and not state.root_variance:
                    state.position.value.likely_span = math.ceil(
                        _LIKELY_SPAN * variances[k] ** 0.5 / self.unit
                    )
            yield now

    def _flag(self, amount: Fixed) -> tuple[Fixed, int, int, Value]:
        """The amount in its last unit, its floor and uniform bits, and the flag `pay`."""
        builder, (floor, cap, _) = self.builder, self.bounds
        unit, bits = (cap - floor) / 2**self.uniform_bits, self.uniform_bits
        if amount.value and amount.value.bits == 1:
            unit, bits = abs(amount.unit), 0
        elif (
            amount.value
            and abs(amount.unit) > unit
            and math.isclose(matched(abs(amount.unit), unit), abs(amount.unit))
        ):
            unit, bits = abs(amount.unit), max(bits - round(math.log2(abs(amount.unit) / unit)), 0)
        amount = builder.sum([amount], unit)
        if amount.value is None:
            amount = Fixed(builder.dense([builder.coins(1, None)], (0, 0), 1), unit, amount.offset)
        assert amount.value is not None
        self._charge(1.0)
        least = int(np.clip(round((floor - amount.offset) / unit), 0, amount.high - 1))
        bits = min(bits, (amount.high - least - 1).bit_length())
        terms = [Term(amount.value)]
        if bits:
            uniform = builder.coins(bits, None)
            if not least:
                return amount, 0, bits, builder.add(Less(uniform, amount.value))
            terms.append(Term(uniform, complement=True))
        elif amount.high == 1:
            return amount, 0, 0, builder.add(Slice(amount.value, 0, 1))
        total = builder.add(Sum(terms)) if bits else amount.value
        return amount, least, bits, builder.add(Table(total, (0, least + 2**bits), (0, 1)))

    def _registers(self, states: list[State], values: list[Value]) -> dict[str, list[Value]]:
        """The steppers' last state, and the words and flags that events leave for later ones."""
        found = {
            name: [state[k].value for state in states if state[k] and state[k].value]
            for k, name in enumerate(("log_price", "root_variance"))
        }
        names = self.builder.stages
        left = {
            x: None
            for v in values
            for x in v.inputs
            if x.stage < v.stage and names[x.stage] not in STEP_STAGES
        }
        return found | {
            "sum": [x for x in left if x.bits > 1],
            "barrier": [x for x in left if x.bits == 1],
        }

    def _bits(self, program: Program) -> dict[str, int]:
        in_steps = [v for v in program.values if program.stages[v.stage] in STEP_STAGES]
        kinds: dict[str, list[Any]] = {
            "register": program.registers["log_price"],
            "increment": [v for v in in_steps if isinstance(v, DenseTable) and v.is_odd],
            "underlying": [
                x.value for node, x in self.fixed.items() if node.kind != "leaf" and x.value
            ],
            "sum": program.registers["sum"],
        }
        found = {name: max((v.bits for v in values), default=0) for name, values in kinds.items()}
        return found | {"register": found["register"] or 1, "payoff": program.uniform_bits}

    def run(self) -> Lowered:
        steps, edge, stage = self._steps(), 0, -1
        states: list[State] = []
        for node in self.unrolled.nodes:
            while edge < self.unrolled.stages[node.stage][0]:
                edge, states = edge + 1, next(steps)
            if node.stage != stage:
                self.builder.begin(self.unrolled.stages[stage := node.stage][1])
            if node.kind == "leaf":
                self.fixed[node] = states[node.data.stepper][node.data.field]
            else:
                self.fixed[node] = self._lower(node)
                self._charge(self.pilot.uses[node].sensitivity)
        if stage < 0:
            self.builder.begin("payoff")
        amount, least, bits, pay = self._flag(self._operand(self.unrolled.result))
        assert amount.value is not None
        values = needed_for(pay, self.builder.values)
        registers = self._registers(states, values)
        program = Program(values, self.builder.stages, amount.value, least, bits, pay, registers)
        vega = 0.3 * np.dot(self.pilot.exposures, self.pilot.deviations)
        errors = {
            "tables": self.tables.error,
            "rounding": self.rounding.error + vega * self.target.variance_miss,
            "range": self.tables.range_error,
        }
        scale = amount.unit * 2**bits
        sizes = self._bits(program)
        return Lowered(
            program, amount.real(least), scale, errors, self.tables.score, sizes, self.tables.bits
        )


def lower(pilot: Pilot, precision: Precision, bounds: Bounds) -> Lowered:
    return _Lowering(pilot, precision, bounds).run()
