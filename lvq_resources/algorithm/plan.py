"""The interface between a quantum algorithm and the rest of the toolkit.

An algorithm is a function from a `Request` to a `Plan`. A plan gives its bloq, its sizes, its error
budget, its circuit files, a simulation and its formulas. Costs, tables, plots and the commands use
nothing else, so they serve any algorithm.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import mpmath

from bloqs.pricing import Pricing
from lvq_resources.algorithm.accuracy import MEETS_EPS, Accuracy
from lvq_resources.algorithm.check import PriceCheck, refined_price
from lvq_resources.algorithm.circuits import Circuits
from lvq_resources.algorithm.outcomes import Density, OperatorResult, Overlaps, SimulationCost
from lvq_resources.algorithm.symbols import SymbolicPlan
from lvq_resources.classical.price import Price
from lvq_resources.model.problem import Problem
from lvq_resources.spec.method import Method
from lvq_resources.support.progress import Progress, silent

CHECK_SECONDS = 30.0
"""The default allowance of a check, which stops as soon as it can tell."""
GRID_SECONDS = 4.0
"""By default, the most for work that cannot stop early, such as solving a grid."""
ROUNDING = 1e-9
"""Errors that pass ε by this share of it do so only by rounding in their sum."""


class Request(NamedTuple):
    """What a plan is asked for. A size that is None is derived from `eps`, which is in currency.

    Attributes:
        grid_seconds: The allowance of the check. 0 turns it off.
        allowance: The same if the user gave it, or None if it is the default.
    """

    problem: Problem
    eps: float
    method: Method
    n: int | None
    n_w: int | None
    n_y: int | None
    grid_seconds: float
    progress: Progress = silent
    allowance: float | None = None


class FaultAllowance(NamedTuple):
    """What must be free of faults, and by what factor its allowed chance of one is tightened."""

    one_run: bool
    factor: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(ABC):
    """Every size and precision of one pricing circuit, made by `make_plan`.

    Attributes:
        method: With every choice set.
        eps: The error allowed, in currency.
        bloq: Every run of one price.
        errors: The price error from each source, in currency. "sampling" is at 95% confidence.
        success_probability: The chance that a run is kept.
        solved: Whether probabilities and runs come from an exact solution, and not from a model.
        check: The check of `errors` against the price that the circuit encodes, if one was made.
        request: The arguments of `make_plan`, n aside, that the plan was asked for with.
        allowance: The `grid_seconds` that it was asked for with, or None for the default.
        needed: For each given size that is too small, one that would do.
        warnings: What keeps the plan from meeting `eps`, and the remedy.
    """

    problem: Problem = field(repr=False)
    method: Method = field(repr=False)
    eps: float
    bloq: Pricing = field(repr=False)
    errors: Mapping[str, float]
    success_probability: mpmath.mpf
    solved: bool = field(repr=False)
    check: PriceCheck | None = field(default=None, repr=False)
    request: Mapping[str, Any] = field(default_factory=dict, repr=False)
    allowance: float | None = field(default=None, repr=False)
    needed: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Planners work in numpy, whose bools neither multiply a string nor pass for `True`.
        object.__setattr__(self, "errors", {key: float(x) for key, x in self.errors.items()})
        if self.check is not None:
            object.__setattr__(self, "check", self.check.plain())

    # Sizes.

    @property
    def d(self) -> int:
        return self.problem.d

    @property
    @abstractmethod
    def n(self) -> Any:
        """Qubits for each asset's grid. Like the next two, it is None where it does not apply."""

    @property
    @abstractmethod
    def n_w(self) -> Any: ...

    @property
    @abstractmethod
    def n_y(self) -> Any: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The sizes as plain values: the field `plan` of JSON output and of the manifest."""

    @abstractmethod
    def describe(self) -> list[tuple[str, Any]]:
        """The sizes for a reader, as labels and values."""

    def effective_choices(self) -> dict[str, Any]:
        """The method's choices that have any effect on this problem's circuit."""
        return self.method.choices()

    # The error budget.

    @property
    def error(self) -> float:
        """The sum of `errors`."""
        return sum(self.errors.values())

    @property
    def fits_eps(self) -> bool:
        """Whether `errors` add up to at most ε, whatever they rest on."""
        return bool(self.error <= self.eps * (1 + ROUNDING))

    @property
    def accuracy(self) -> Accuracy:
        """What the plan claims about ε.

        It is "missed" if the errors pass ε. If they fit, it is "shown" by a check that could tell,
        "undecided" by one that could not, and "modelled" if no check ran.
        """
        if not self.fits_eps:
            return "missed"
        if self.check is None:
            return "modelled"
        return "shown" if self.check.is_decisive else "undecided"

    @property
    def meets_eps(self) -> bool:
        """Whether `accuracy` is "shown" or "modelled"."""
        return self.accuracy in MEETS_EPS

    @property
    @abstractmethod
    def reference(self) -> Price:
        """The classical price that the planner used, which may be rough."""

    def classical_price(self, seconds: float = GRID_SECONDS) -> Price:
        """The classical price, refined towards a small share of ε for about this long at most."""
        known = [refined_price(self.problem, self.reference, self.eps, seconds)]
        known += [] if self.check is None else [self.check.classical]
        return min(known, key=lambda price: price.error)

    @abstractmethod
    def checked(self, seconds: float = CHECK_SECONDS) -> Self:
        """This plan with a `check` that has overruled its errors, if `seconds` are enough."""

    def checked_as_allowed(self) -> Self:
        """This plan with no more of a check than its own `allowance` gives."""
        if self.check is not None or self.allowance == 0:
            return self
        return self.checked() if self.allowance is None else self.checked(self.allowance)

    @property
    def unchecked_reason(self) -> str:
        """Why this algorithm's check did not fit its allowance."""
        return "the grid is too large to solve"

    @property
    def why_unchecked(self) -> str:
        """Why a plan with no `check` has none."""
        return "the check was turned off" if self.allowance == 0 else self.unchecked_reason

    def grid_price(self, seconds: float | None = None) -> float | None:
        """The classical solution of the discretised problem, if `seconds` are enough."""
        check = (self.checked() if seconds is None else self.checked(seconds)).check
        return None if check is None else check.grid_price

    @abstractmethod
    def basis(self) -> dict[str, str]:
        """In words, whether "per_run", "success_probability_and_runs" and "errors" are modelled."""

    @abstractmethod
    def fault_allowance(self) -> FaultAllowance:
        """What error correction has to protect."""

    # Files, simulation and formulas.

    @abstractmethod
    def circuits(self) -> Circuits:
        """The circuits that `compile` writes and that the gate level runs."""

    @abstractmethod
    def simulation_cost(self, level: str) -> SimulationCost:
        """What simulating by "gates" or by "operators" would take, from sizes alone."""

    @abstractmethod
    def run_operators(self, progress: Progress) -> OperatorResult:
        """The exact probabilities of the readout, by a quicker route than the gates."""

    def reference_density(self) -> Density | None:
        """The first asset's true density, for an algorithm whose state holds one."""
        return None

    def overlaps(self) -> Overlaps | None:
        """How far the solution moves from its initial state, for an algorithm that evolves one."""
        return None

    @abstractmethod
    def symbolic(self) -> SymbolicPlan:
        """The same bloq on symbols."""
