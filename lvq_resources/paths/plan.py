"""A design of quantum Monte Carlo, behind the interface that every algorithm has."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import mpmath
import numpy as np

from lvq_resources.algorithm.check import PriceCheck
from lvq_resources.algorithm.circuits import Circuit, Circuits
from lvq_resources.algorithm.outcomes import OperatorResult, Outcomes, SimulationCost
from lvq_resources.algorithm.plan import CHECK_SECONDS, GRID_SECONDS, FaultAllowance, Plan
from lvq_resources.algorithm.symbols import SymbolicPlan
from lvq_resources.classical.price import Price, planning_price
from lvq_resources.model.counterpart import Parity
from lvq_resources.model.problem import Problem
from lvq_resources.paths.check import advice
from lvq_resources.paths.check.checker import Checker
from lvq_resources.paths.check.gap import Gap
from lvq_resources.paths.check.measuring import can_check, measure_gap
from lvq_resources.paths.design.design import MOST_ROOM, Design
from lvq_resources.paths.formulas import symbolic_plan
from lvq_resources.paths.program.exact import exact_chance
from lvq_resources.support.progress import Progress, silent


@dataclass(frozen=True, eq=False, kw_only=True)
class PathsPlan(Plan):
    """The plan of the method `paths`. It has no grid, so `n`, `n_w` and `n_y` are None.

    Attributes:
        parity: From the price of the design's own contract to that of `problem`.
        gap: What the check found.
        check_seconds: The time that it was allowed.
    """

    design: Design = field(repr=False)
    parity: Parity = field(repr=False)
    gap: Gap | None = field(default=None, repr=False)
    check_seconds: float = field(default=0.0, repr=False)

    @classmethod
    def of(cls, design: Design, problem: Problem, parity: Parity) -> Self:
        """The plan with the design's own budget, not yet checked."""
        return cls(
            problem=problem,
            method=design.request.method,
            eps=design.request.eps,
            bloq=design.bloq,
            errors=design.biases | {"sampling": design.sampling.error},
            success_probability=mpmath.mpf(design.chance),
            solved=False,
            design=design,
            parity=parity,
        )

    n = n_w = n_y = None  # type: ignore[assignment]

    @property
    def steps(self) -> int:
        return self.design.unrolled.schedule.steps

    @property
    def coins(self) -> int:
        """For each draw of each source of noise."""
        return self.design.choices.coins

    @property
    def reference(self) -> Price:
        return planning_price(self.problem)

    def _domain(self) -> list[list[float]]:
        """For each asset, the prices at the end that its tables tell apart."""
        found = {}
        for stepper in self.design.unrolled.steppers:
            reach = self.design.lowered.score * float(np.linalg.norm(stepper.step_deviations()))
            ends, log_return = np.array([-reach, reach]), stepper.log_return(self.steps)
            x = log_return(ends) if callable(log_return) else ends + log_return
            x += self.problem.log_growth(stepper.number, 0.0, stepper.schedule.times[-1])
            found[stepper.number] = (stepper.asset.spot * np.exp(x)).tolist()
        return list(found.values())

    def summary(self) -> dict[str, Any]:
        design, lowered = self.design, self.design.lowered
        level_bits = design.choices.level_bits * self.problem.has_variance
        return {
            **dict.fromkeys(("n", "n_w", "n_y")),
            "d": self.d,
            **dict.fromkeys(("alpha", "degree")),
            "steps": self.steps,
            "coins": self.coins,
            "sources": design.unrolled.noise.sources,
            "total_coins": design.circuit.coin_bits,
            "stepper": sorted({stepper.name for stepper in design.unrolled.steppers}),
            "bits": lowered.bits,
            "table_bits": lowered.table_bits | {"variance": level_bits},
            "domain": self._domain(),
            "floor": lowered.offset / self.problem.discount,
            "cap": (lowered.offset + lowered.scale) / self.problem.discount,
            "bump": design.request.bump or None,
            "rotation_bits": self.bloq.synthesis.bits,
            "method": {"name": self.method.name, **self.method.choices()},
        }

    def describe(self) -> list[tuple[str, Any]]:
        found = self.summary()
        bits, tables = found["bits"], {k: v for k, v in found["table_bits"].items() if v}
        several = f"{self.coins} for each of {found['sources']}"
        rows = [
            ("time steps", self.steps),
            ("coins a step", several if found["sources"] > 1 else self.coins),
            ("bits in a log-price, an increment", f"{bits['register']}, {bits['increment']}"),
        ]
        if tables:
            sizes = ", ".join(str(2**v) for v in tables.values())
            rows.append((f"table entries, at most: {', '.join(tables)}", sizes))
        if abs(found["floor"]) > 1e-3 * abs(found["cap"]):
            rows.append(("floor on the payoff", found["floor"]))
        rows.append(("cap on the payoff", found["cap"]))
        if found["bump"]:
            rows.append(("bump", found["bump"]))
        if self.method.contract == "counterpart":
            rows.append(("priced by parity", self.parity.describe(self.design.request.problem)))
        return [*rows, ("readout", "probability")]

    def basis(self) -> dict[str, str]:
        return {
            "per_run": "counted",
            "success_probability_and_runs": "from the classical price and the cap",
            "errors": "time steps are measured on sampled paths and extrapolated; the rest are "
            "modelled",
        }

    # The check.

    @property
    def unchecked_reason(self) -> str:
        return "running its paths takes longer than was allowed, and --check SECONDS allows more"

    def classical_price(self, seconds: float = GRID_SECONDS) -> Price:
        return self.check.classical if self.check else super().classical_price(seconds)

    def checked(self, seconds: float = CHECK_SECONDS) -> Self:
        if self.check is not None and (self.check.is_decisive or seconds <= self.check_seconds):
            return self
        plan = self.checked_by(Checker(self.problem, self.eps, seconds, silent)).with_most_room()
        return plan if plan.accuracy == self.accuracy == "missed" else plan.explained(plan)

    def checked_by(self, checker: Checker) -> Self:
        if not can_check(self.design, checker.seconds):
            return self
        gap = measure_gap(self.design, self.parity, checker)
        found = self.overruled(gap, checker.classical, checker.allowed_room(self.design))
        return replace(found, check_seconds=checker.seconds)

    def with_most_room(self) -> Self:
        """With as many more runs as its gap needs, if any number would do."""
        if self.gap is None or self.check is None:
            return self
        return self.overruled(self.gap, self.check.classical, MOST_ROOM * self.eps)

    def overruled(self, gap: Gap, classical: Price, most_room: float) -> Self:
        """The plan with the budget that this gap supports.

        A gap that may be wider than the models allow is charged as the error "check". More runs
        make room for it, if it takes at most `most_room` of ε.
        """
        design, models = self.design, sum(self.design.biases.values())
        room = self.eps - design.sampling.error
        if room < gap.most <= most_room:
            design = design.with_room(gap.most)
            room = max(self.eps - design.sampling.error, gap.most)
        is_decisive, errors = gap.most <= room or gap.least > room, dict(design.biases)
        if gap.most <= room < models:
            errors = {source: error * gap.most / models for source, error in errors.items()}
        elif gap.most > models and is_decisive:
            errors["check"] = gap.most - models
        price, meets_eps = self.parity.price(gap.price), self.design.meets_eps
        return replace(
            self,
            design=design,
            bloq=design.bloq,
            errors=errors | {"sampling": design.sampling.error},
            check=PriceCheck(price, classical, is_decisive, meets_eps, gap.half_width, gap.error),
            gap=gap,
        )

    def explained(self, free: "PathsPlan") -> Self:
        """With `needed` and `warnings`, given the plan whose sizes were all derived."""
        if self.meets_eps:
            return replace(self, needed={}, warnings=())
        if self.gap and self.fits_eps:
            return replace(self, needed={}, warnings=(advice.undecided(self.gap, self.eps),))
        given = [name for name in ("steps", "coins") if getattr(self.method, name)]
        needed = {
            name: getattr(free, name)
            for name in given
            if getattr(self, name) < getattr(free, name) and free.meets_eps
        }
        warnings = [
            f"{name} = {getattr(self, name)} is too few for eps = {self.eps:.3g}; {name} = {size} "
            "would do."
            for name, size in needed.items()
        ]
        given = given if free.meets_eps else []
        warnings = warnings or [advice.missed(self.errors, self.gap, self.eps, given)]
        return replace(self, needed=needed, warnings=tuple(warnings))

    def fault_allowance(self) -> FaultAllowance:
        """Amplitude estimation is one coherent circuit."""
        return FaultAllowance(one_run=False, factor=1)

    # Files, simulation and formulas.

    def _registers(self) -> dict[str, Any]:
        run, circuit = self.bloq.run, self.design.circuit
        words = {
            name: [list(circuit.qubits_of[x][::-1]) for x in values if x in circuit.qubits_of]
            for name, values in self.design.lowered.program.registers.items()
        }
        flat = {name: [q for word in words.pop(name) for q in word] for name in ("sum", "barrier")}
        named = {q for word in chain(flat.values(), *words.values()) for q in word}
        return {
            "coins": list(range(run.coin_bits)),
            **words,
            **flat,
            "records": [q for q in range(run.coin_bits, run.width - 1) if q not in named],
            "pay": [run.width - 1],
            "scratch": list(range(run.width, run.qubits)),
        }

    @property
    def _scale(self) -> float:
        return self.parity.sign * self.design.lowered.scale

    @property
    def _offset(self) -> float:
        return self.parity.price(self.design.lowered.offset)

    def circuits(self) -> Circuits:
        runs = {"paths": Circuit(self.bloq.run, ("pay",), self.bloq.run.width - 1)}
        return Circuits(
            "probability", runs, lambda: self._scale, self._registers, None, self._offset
        )

    def simulation_cost(self, level: str) -> SimulationCost:
        """The operator level sums the paths exactly. The gate level's cost depends on its shots."""
        seconds = self.design.exact_seconds if level == "operators" else 0.0
        return SimulationCost(
            seconds if seconds <= 60 else math.inf, self.design.lowered.bits["register"]
        )

    def run_operators(self, progress: Progress) -> OperatorResult:
        chance = exact_chance(self.design.lowered.program)
        return OperatorResult(Outcomes(self._scale, (chance,), (), self._offset, "probability"))

    def symbolic(self) -> SymbolicPlan:
        return symbolic_plan(self.design)
