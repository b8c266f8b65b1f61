"""A design of the forward equation's circuit, behind the interface that every algorithm has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from lvq_resources.algorithm.check import PriceCheck, overrule, room_for
from lvq_resources.algorithm.circuits import Circuits
from lvq_resources.algorithm.outcomes import Density, OperatorResult, Overlaps, SimulationCost
from lvq_resources.algorithm.plan import CHECK_SECONDS, GRID_SECONDS, FaultAllowance, Plan
from lvq_resources.algorithm.symbols import SymbolicPlan
from lvq_resources.classical.price import Price
from lvq_resources.forward.check import GridGap
from lvq_resources.forward.circuit.assembly import Sizes, SwapCounts, is_centred
from lvq_resources.forward.design import files, summary
from lvq_resources.forward.design.design import Design
from lvq_resources.forward.design.shortfall import shortfall
from lvq_resources.forward.errors.sampling import swap_error
from lvq_resources.forward.formulas.structure import symbolic_plan
from lvq_resources.forward.grid import overlaps
from lvq_resources.forward.grid.solver import relative_error
from lvq_resources.forward.readout.amplitudes import readout_amplitudes
from lvq_resources.forward.readout.moments import Moments, grid_moments
from lvq_resources.forward.simulation import levels
from lvq_resources.model.counterpart import Parity
from lvq_resources.model.problem import Problem
from lvq_resources.support.progress import Progress

_DISCRETISATION_ERRORS = ("domain", "grid", "volatility_fit", "time_slices")
"""The errors that the gap between the grid price and the classical price holds together."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ForwardPlan(Plan):
    """The plan of the methods `paper` and `tuned`.

    Attributes:
        parity: From the value that the circuit reads to the price of `problem`: by put-call
            parity, or by a book's sign and lift.
        gap: What the check found.
        check_seconds: The time that it was allowed.
    """

    design: Design = field(repr=False)
    parity: Parity = field(default=Parity(), repr=False)
    gap: GridGap | None = field(default=None, repr=False)
    check_seconds: float = field(default=0.0, repr=False)

    @classmethod
    def of(cls, design: Design) -> Self:
        """The plan with the design's own budget, not yet checked."""
        return cls(
            problem=design.problem,
            method=design.method,
            eps=design.eps,
            bloq=design.bloq,
            errors=design.budget.errors,
            success_probability=design.budget.sampling.success_probability,
            solved=design.readout.solved,
            design=design,
            parity=design.grid.distribution.to_price,
        )

    def by_parity(self, problem: Problem, parity: Parity) -> Self:
        """This plan of a counterpart, as the plan of `problem`."""
        check = self.check
        if check is not None:
            classical = replace(check.classical, price=parity.price(check.classical.price))
            check = check._replace(grid_price=parity.price(check.grid_price), classical=classical)
        return replace(self, problem=problem, parity=parity, check=check)

    @property
    def sizes(self) -> Sizes:
        return self.design.sizes

    @property
    def n(self) -> int:
        return self.sizes.n

    @property
    def n_w(self) -> int:
        return self.sizes.n_w

    @property
    def n_y(self) -> int:
        return self.sizes.n_y

    @property
    def degree(self) -> int:
        """Of the Jacobi-Anger series, summed over any slices of time."""
        return sum(self.design.degrees)

    @property
    def alpha(self) -> float:
        """The normalisation of H's block encoding, in 1/years, as a mean over time."""
        return self.design.hamiltonian.alpha

    @property
    def shots(self) -> SwapCounts:
        """Kept shots of the payoff and norm circuits; zeros for the amplitude readout."""
        return self.design.budget.sampling.shots

    @property
    def sampling(self) -> float:
        """The part of `eps` that sampling was allowed."""
        return self.design.budget.sampling.allowed

    @property
    def reference(self) -> Price:
        counterpart = self.design.grid.distribution.reference
        return replace(counterpart, price=self.parity.price(counterpart.price))

    def summary(self) -> dict[str, Any]:
        return summary.plain_values(self.design)

    def describe(self) -> list[tuple[str, Any]]:
        rows = summary.labelled_values(self.design)
        if self.problem.has_curves:
            rows.append(("curves", "made flat by a change to forward moneyness"))
        if self.method.contract == "counterpart":
            rows.append(("priced by parity", self.parity.describe(self.design.problem)))
        return rows

    def basis(self) -> dict[str, str]:
        return summary.basis(self.design)

    def effective_choices(self) -> dict[str, Any]:
        method, structure = self.method, self.design.hamiltonian.structure
        is_idle = {
            "diagonal": method.diagonal == "lookup" and not self.sizes.lookup_bits,
            "time": method.time == "slices" and not self.sizes.slices,
            "centring": method.centring and not is_centred(method, structure),
            "estimation": method.readout != "amplitude",
        }
        return {key: value for key, value in method.choices().items() if not is_idle.get(key)}

    def grid_moments(self, seconds: float) -> Moments | None:
        """The moments of the discretised problem, if `seconds` are enough to solve it."""
        design, readout = self.design, self.design.readout
        if readout.solved:
            return readout.moments
        return grid_moments(design.grid, design.schemes, readout.payoff, readout.norm, seconds)

    def _with_true_sampling(self, moments: Moments) -> Mapping[str, float]:
        """`errors`, with that of swap tests whose runs were planned from a model put right."""
        design, readout = self.design, self.design.readout
        runs = design.budget.sampling.repetitions
        if self.solved or not isinstance(runs, SwapCounts):
            return self.errors
        states = readout.payoff, readout.norm
        window = design.hamiltonian.window
        amplitudes = readout_amplitudes(design.grid, window, *states, moments, self.eps)
        error = max(swap_error(amplitudes, readout.rounds, runs), self.errors["sampling"])
        return {**self.errors, "sampling": error}

    def checked(self, seconds: float | None = None) -> Self:
        """By default the grid gets `GRID_SECONDS`, and the classical price `CHECK_SECONDS`."""
        solving, refining = (GRID_SECONDS, CHECK_SECONDS) if seconds is None else (seconds, seconds)
        if self.check is not None and (self.check.is_decisive or refining <= self.check_seconds):
            return self
        if (moments := self.grid_moments(solving)) is None:
            return self
        modelled = replace(self, errors=self.design.budget.errors, check=None)
        errors, grid = modelled._with_true_sampling(moments), self.design.grid
        sources = [source for source in _DISCRETISATION_ERRORS if source in errors]
        gap = GridGap(
            self.parity.price(abs(moments.price(grid.normalised))),
            relative_error(self.design.schemes) * grid.distribution.typical_value,
            self.reference if self.check is None else self.check.classical,
            room_for(errors, sources, self.eps),
        ).refined(self.problem, self.eps, refining)
        found = overrule(errors, sources, self.eps, gap.size, gap.error)
        check = PriceCheck(
            gap.price, gap.classical, found.is_decisive, modelled.fits_eps, gap_error=gap.error
        )
        plan = replace(self, errors=found.errors, check=check, gap=gap, check_seconds=refining)
        return plan if plan.accuracy == self.accuracy == "missed" else plan.explained(plan)

    def explained(self, free: "ForwardPlan") -> Self:
        """With `needed` and `warnings`, given the plan whose sizes were all derived."""
        if self.meets_eps:
            return replace(self, needed={}, warnings=())
        if self.fits_eps and self.gap is not None:
            return replace(self, needed={}, warnings=(self.gap.why_undecided(self.eps),))
        return replace(self, **shortfall(self, self.design, free)._asdict())

    def fault_allowance(self) -> FaultAllowance:
        """Amplitude estimation is one coherent circuit, while swap tests are independent runs.

        At worst every faulty run passes post-selection. A chance q of a fault then moves an overlap
        F by 2q/P, for a success probability P, and the price by a share of at most 2q/(P·F).
        """
        if self.method.readout != "swap":
            return FaultAllowance(one_run=False, factor=1)
        amplitudes = self.design.readout.amplitudes
        overlap = min(amplitudes.payoff_overlap, amplitudes.norm_overlap)
        factor = self.eps / amplitudes.price * self.success_probability * overlap / 2
        return FaultAllowance(one_run=True, factor=factor)

    def circuits(self) -> Circuits:
        return files.circuits(self.design, self.parity)

    def simulation_cost(self, level: str) -> SimulationCost:
        return (levels.gate_cost if level == "gates" else levels.operator_cost)(self.design)

    def run_operators(self, progress: Progress) -> OperatorResult:
        result, (offset, sign) = levels.run_operators(self.design, progress), self.parity
        outcomes = result.outcomes._replace(scale=sign * result.outcomes.scale, offset=offset)
        return result._replace(outcomes=outcomes)

    def reference_density(self) -> Density:
        return overlaps.reference_density(self.problem)

    def overlaps(self) -> Overlaps:
        return overlaps.overlaps(self.problem)

    def symbolic(self) -> SymbolicPlan:
        return symbolic_plan(self.design, self.request["method"])
