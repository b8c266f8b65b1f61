"""The price from a plan's circuits, at the level of gates or of operators."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from lvq_resources.algorithm.accuracy import Accuracy, claim
from lvq_resources.algorithm.outcomes import Density, OperatorResult, Outcomes
from lvq_resources.algorithm.plan import ROUNDING, Plan
from lvq_resources.circuit.runs import refuse_if_large, run_circuit, too_large_to_write
from lvq_resources.classical.price import Price
from lvq_resources.formatting.formats import Table
from lvq_resources.simulation.coins import refuse_too_many, run_coins, too_many_operations
from lvq_resources.simulation.engine import State
from lvq_resources.simulation.sampling import Sample, check_sampling, sample
from lvq_resources.simulation.stages import MAX_AMPLITUDES
from lvq_resources.support.errors import InputError
from lvq_resources.support.progress import Progress, silent

LEVELS = ("gates", "operators")
MAX_SECONDS = 1800
_OUTSIDE_THE_LOOP = ("scratch", "swap", "reference")
"""Registers that a run's main loop does not fill."""
_SIZES = ("n", "n_w", "n_y", "degree", "steps", "coins")
_SAME_PRICE = 0.02
"""The share of ε within which an exact simulation and a check give one price."""
REFUTING_HALF_WIDTHS = 1.7
"""A sampled price refutes a plan only beyond this many half-widths, a chance of 1 in 1,000."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What the quantum algorithm gives.

    Attributes:
        grid_price: The classical solution on the same grid, for comparison only.
        success_probability: The chance that a run of the payoff or amplitude circuit is kept.
        classical: The price that the algorithm should give, for comparison only.
        density: The probability of each node as the window holds it, if the operator level
            evolved the whole grid.
        marginal: The first asset's density in that state.
        sampled: A price from finitely many shots, if asked for.
        is_exact: Whether `price` is from exact probabilities. If not, it is that of `sampled`.
    """

    level: str
    price: float
    grid_price: float | None
    success_probability: float
    classical: Price = field(repr=False)
    outcomes: Outcomes = field(repr=False)
    plan: Plan = field(repr=False)
    density: NDArray[np.float64] | None = field(default=None, repr=False)
    marginal: Density | None = field(default=None, repr=False)
    sampled: Sample | None = None
    is_exact: bool = True

    @property
    def _noise(self) -> float:
        """The half-width of the price's 95% interval."""
        if self.sampled is None or self.is_exact:
            return 0.0
        return (self.sampled.interval[1] - self.sampled.interval[0]) / 2

    @property
    def _verdict(self) -> bool | None:
        """Whether the bias leaves room for the planned sampling error. None if noise hides that.

        Noise, and the classical price's error, count against the claim. A sample that is too small
        to show it leaves it to the plan's own check, if it agrees with that check's price.
        """
        plan, check = self.plan, self.plan.check
        gap, room = abs(self.price - self.classical.price), plan.eps - plan.errors["sampling"]
        noise = REFUTING_HALF_WIDTHS * self._noise + self.classical.error
        if gap + noise <= room * (1 + ROUNDING) or gap - noise > room:
            return bool(gap <= room)
        if check is None or not check.is_decisive:
            return None
        apart = abs(self.price - check.grid_price) - REFUTING_HALF_WIDTHS * (
            self._noise + check.grid_error
        )
        return bool(apart <= _SAME_PRICE * plan.eps and plan.meets_eps)

    @property
    def accuracy(self) -> Accuracy:
        """As a plan's. A simulation is itself a check, so this is never "modelled"."""
        if not self.plan.fits_eps or self._verdict is False:
            return "missed"
        return "shown" if self._verdict else "undecided"

    @property
    def meets_eps(self) -> bool:
        """Whether the plan's errors fit ε, and this price, or the plan's check, bears that out."""
        return self.accuracy == "shown"

    @property
    def is_checked(self) -> bool:
        """False if the prices are too noisy to tell whether the gap fits."""
        return self._verdict is not None

    def to_dict(self) -> dict[str, Any]:
        names = "level", "price", "grid_price", "success_probability"
        found = {name: getattr(self, name) for name in names}
        found |= {
            "eps": self.plan.eps,
            "meets_eps": self.meets_eps,
            "accuracy": self.accuracy,
            "checked": self.is_checked,
            "exact": self.is_exact,
            "classical_price": self.classical.price,
            "plan": self.plan.summary(),
        }
        return found | ({"sampled": self.sampled._asdict()} if self.sampled else {})

    def table(self) -> Table:
        """The result for a reader."""
        plan = self.plan
        sizes = {name: size for name, size in plan.summary().items() if name in _SIZES}
        sizes = {name: size for name, size in sizes.items() if size is not None}
        columns = [*sizes, "price", "grid price", "success probability"]
        row = [*sizes.values(), self.price, self.grid_price, self.success_probability]
        if self.sampled:
            columns += ["sampled price", "95% from", "to"]
            row += [self.sampled.price, *self.sampled.interval]
        columns += ["classical price", "meets eps", "accuracy"]
        row += [self.classical.price, self.meets_eps, self.accuracy]
        source = "exact probabilities"
        if self.sampled and not self.is_exact:
            source = f"{self.sampled.shots:,} random sets of coins"
        note = f"The price is from {source}. The grid and classical prices are for comparison."
        note += f" {claim(self.accuracy)}."
        if self.accuracy == "undecided":
            note += " The prices are too noisy. More --shots, or a longer --check, may do."
        return Table(f"Simulation by {self.level}", columns, [row], [note])

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def _obstacle(level: str, plan: Plan) -> str | None:
    """Why the plan cannot be simulated at this level, or None."""
    seconds, bits, _ = plan.simulation_cost(level)
    if level == "gates" and 2**bits > MAX_AMPLITUDES:
        most = MAX_AMPLITUDES.bit_length() - 1
        return f"{bits} qubits are in superposition at once, and the limit is {most}"
    if seconds == math.inf:
        return f"its registers hold 2^{bits} amplitudes"
    if seconds > MAX_SECONDS:
        return (
            f"it would take about {seconds / 60:,.0f} minutes, and the limit is {MAX_SECONDS // 60}"
        )
    return too_large_to_write(plan) if level == "gates" else None


def run_gates(circuit: cirq.Circuit, busy: list[int], progress: Any = None) -> tuple[float, float]:
    """The chance that a run is kept and, for a swap test, P(0) − P(1) among kept runs."""
    state = State().run(circuit, busy=busy, progress=progress)
    kept = state.probability()
    if "swap" not in state.measured or kept == 0:
        return kept, 0.0
    return kept, 1 - 2 * state.probability(state.measured["swap"]) / kept


def _gates(plan: Plan, progress: Progress) -> Outcomes:
    files = plan.circuits()
    filled = [qubits for name, qubits in files.registers().items() if name not in _OUTSIDE_THE_LOOP]
    busy = [int(qubit) for register in filled for qubit in np.ravel(register)]
    found = [
        run_gates(run_circuit(run), busy, partial(progress, f"Running {name}"))
        for name, run in files.runs.items()
    ]
    kept, overlaps = zip(*found, strict=True)
    return Outcomes(files.scale(), kept, overlaps, files.offset)


def _grid_price(plan: Plan) -> float | None:
    return None if plan.check is None else plan.check.grid_price


def _simulate_coins(
    plan: Plan, shots: int | None, seed: int | None, progress: Progress
) -> Simulation:
    refuse_if_large(plan, "simulate by gates", too_many_operations)
    refuse_too_many(plan, shots or 1, MAX_SECONDS)
    outcomes, sampled, is_exact = run_coins(plan, shots, seed, progress)
    return Simulation(
        level="gates",
        price=outcomes.price,
        grid_price=_grid_price(plan),
        classical=plan.classical_price(),
        success_probability=outcomes.kept[0],
        outcomes=outcomes,
        plan=plan,
        sampled=sampled,
        is_exact=is_exact,
    )


def simulate(
    plan: Plan,
    *,
    level: str = "operators",
    shots: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Run the plan's algorithm.

    Args:
        plan: From `make_plan`. It gets no more of a check than it was allowed there.
        level: "gates" runs the very circuits that `compile_circuits` gives. "operators" applies
            the same registers, window and evolution as matrices, which reaches larger sizes. For
            quantum Monte Carlo it sums the circuit's integer arithmetic over all paths, and where
            they are too many the gates are run.
        shots: Also draw a price from this many runs of each circuit. The gates of quantum Monte
            Carlo are run on so many sets of coins.
        seed: For that draw.
        progress: Told how far the work has come.
    """
    if level not in LEVELS:
        raise InputError(f"level: {level!r} is unknown. Use gates or operators.")
    check_sampling(shots, seed)
    plan = plan.checked_as_allowed()
    if plan.circuits().readout == "probability" and (level == "gates" or _obstacle(level, plan)):
        return _simulate_coins(plan, shots, seed, progress)
    refuse_if_large(plan, f"simulate by {level}", partial(_obstacle, level))
    result = (
        OperatorResult(_gates(plan, progress)) if level == "gates" else plan.run_operators(progress)
    )
    outcomes = result.outcomes
    return Simulation(
        level=level,
        price=outcomes.price,
        grid_price=_grid_price(plan),
        classical=plan.classical_price(),
        success_probability=float(outcomes.kept[0]),
        outcomes=outcomes,
        plan=plan,
        density=result.masses,
        marginal=result.marginal,
        sampled=None if shots is None else sample(outcomes, shots, seed),
    )
