"""The frontier of physical qubits against run time, from Microsoft's resource estimator."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from importlib import metadata
from numbers import Integral
from typing import Any, NamedTuple

import mpmath

from lvq_resources.costs import qre
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.hardware import THRESHOLD, Hardware
from lvq_resources.costs.workload import MagicStates, Workload, workload_of
from lvq_resources.formatting.display import ShownAsTables
from lvq_resources.support.errors import InputError

SLOWDOWNS = (1, 1.25, 1.5, 2, 3, 4, 6, 8, 12, 16)
"""The factors by which the circuit is slowed to trade time for factories."""

_PREFACTOR = 0.03
"""In the library, a tile fails in one logical step with chance this × (p/0.01)^((d+1)/2)."""
_LEAST_ERROR_A_STEP = 1e-24
"""Three rounds of distillation, the library's most, reach this at any error rate to 0.009."""
_WORST_ROUND_ERROR = 1e-4
"""A round of distillation on tiles that fail more often than this is too often thrown away."""
_RETRIES = 6


class MachinePoint(NamedTuple):
    """One machine that runs the whole price.

    Attributes:
        failure_probability: A bound on the chance of a fault in what must be free of them.
        factories: The most that work side by side on one kind of state, T or CCZ.
        magic_states: How T states are made: by "cultivation" or by "distillation".
    """

    physical_qubits: int
    seconds: Any
    failure_probability: Any
    code_distance: int
    factories: int
    factory_qubits: int
    magic_states: str


@dataclass(frozen=True, kw_only=True)
class Machine(ShownAsTables):
    """Made by `machine`.

    Attributes:
        frontier: The machines that no other beats in both qubits and time, fewest qubits first.
        by_magic_states: The same for each way of making T states alone.
        limited_by: What sets the time of the fastest: "data block", "reaction time" or "factories".
        out_of_range: Why the figures are extrapolated past the library's range, if they are.
    """

    estimate: Estimate = field(repr=False)
    hardware: Hardware
    workload: Workload = field(repr=False)
    frontier: tuple[MachinePoint, ...]
    by_magic_states: Mapping[str, tuple[MachinePoint, ...]] = field(repr=False)
    limited_by: str
    out_of_range: tuple[str, ...]

    @property
    def basis(self) -> str:
        return "extrapolated" if self.out_of_range else "modelled"

    @property
    def library(self) -> str:
        return f"qdk.qre {metadata.version('qdk')}"

    def to_dict(self) -> dict[str, Any]:
        """The fields of `lvq machine --format json`."""
        hardware = asdict(self.hardware) | {"reaction_time": self.hardware.reaction_seconds}
        del hardware["factories"]
        return {
            "frontier": [point._asdict() for point in self.frontier],
            "hardware": hardware,
            "method": self.estimate.plan.method.name,
            "eps": self.estimate.eps,
            "meets_eps": self.estimate.meets_eps,
            "accuracy": self.estimate.accuracy,
            "checked": self.estimate.is_checked,
            "logical_qubits": self.workload.qubits,
            "ccz_states": self.workload.total.ccz,
            "t_states": self.workload.total.t,
            "protected": self.workload.protected_part,
            "limited_by": self.limited_by,
            "basis": self.basis,
            "out_of_range": list(self.out_of_range),
            "library": self.library,
        }


def _steps(states: MagicStates) -> int:
    return qre.STEPS_A_CCZ * states.ccz + states.t


def _distance_for(error: Any, rate: float) -> int:
    """The least distance at which one tile fails in one step at most this often."""
    return max(2 * int(mpmath.ceil(mpmath.log(error / _PREFACTOR, rate / THRESHOLD))) - 1, 3)


def _spread(low: int, high: int, count: int) -> list[int]:
    """Up to `count` odd distances, evenly spaced from `low` to `high`."""
    return sorted({(low + (high - low) * k // (count - 1)) | 1 for k in range(count)})


def _pareto(points: Iterable[MachinePoint]) -> tuple[MachinePoint, ...]:
    kept: list[MachinePoint] = []
    for point in sorted(points):
        if not kept or point.seconds < kept[-1].seconds:
            kept.append(point)
    return tuple(kept)


class _Trial(NamedTuple):
    """The points from one source of T states, and why they are extrapolated, if they are."""

    points: list[MachinePoint]
    out_of_range: tuple[str, ...]


def _slowed(work: Workload, hardware: Hardware, source: str, slowdown: float) -> _Trial:
    """The library's points for a circuit that is slowed by at least this factor.

    A circuit past the library's range is replaced by the longest within it. The library's error
    law then gives the rise in code distance, and qubits go as its square.
    """
    rate, steps = hardware.error_rate, _steps(work.protected)
    budget = mpmath.mpf(hardware.failure) * work.allowance
    error_a_step, reasons = budget / steps, []
    tried_error = max(error_a_step, mpmath.mpf(_LEAST_ERROR_A_STEP))
    if tried_error > error_a_step:
        reasons.append(
            f"its factories are not tried below an error of {_LEAST_ERROR_A_STEP:g} a step"
        )
    tiles = 2 * work.qubits + math.sqrt(8 * work.qubits) + 1
    least = _distance_for(tried_error / (tiles * slowdown), rate)
    most = _distance_for(tried_error / (tiles * slowdown * SLOWDOWNS[-1] * 30), rate)
    # CCZ factories are smaller than the data block, so they can take a lower distance.
    lowest = min(_distance_for(tried_error / 24, rate), least)
    longest = max(int(qre.MAX_CYCLES / (most * slowdown * SLOWDOWNS[-1])), 1)
    states = work.protected
    if steps > longest:
        reasons.append("its clock overflows on a circuit this long")
        states = MagicStates(*(-(-count * longest // steps) for count in states))
    found = qre.layouts(
        work.qubits,
        states,
        source=source,
        error_rate=rate,
        budget=float(min(tried_error * _steps(states), budget if not reasons else 0.5)),
        distances=_spread(lowest, most, 10),
        round_distances=_spread(min(_distance_for(_WORST_ROUND_ERROR, rate), least), least, 10),
        slowdowns=[slowdown * factor for factor in SLOWDOWNS],
    )
    rise = int(mpmath.ceil(mpmath.log(error_a_step / tried_error, rate / THRESHOLD)))
    length = mpmath.mpf(_steps(work.total)) / _steps(states)
    error_scale = mpmath.mpf(steps) / _steps(states) * mpmath.mpf(rate / THRESHOLD) ** rise
    points = []
    for layout in found:
        distance = layout.distance + 2 * rise
        growth = distance / layout.distance
        points.append(
            MachinePoint(
                physical_qubits=math.ceil(layout.qubits * growth**2),
                seconds=length * layout.cycles * growth * hardware.cycle_time,
                failure_probability=layout.error * error_scale,
                code_distance=distance,
                factories=layout.factories,
                factory_qubits=math.ceil(layout.factory_qubits * growth**2),
                magic_states=source,
            )
        )
    return _Trial(points, tuple(reasons))


def _within_limits(
    work: Workload, hardware: Hardware, source: str, max_factories: float
) -> tuple[_Trial, str]:
    """The points that keep to the reaction time and the factories, and what limits the fastest.

    The library has neither limit, so it is asked for a circuit that is slow enough for both.
    """
    least_seconds = mpmath.mpf(work.t_depth) * hardware.reaction_seconds * (1 - 1e-9)
    slowdown, limit = 1.0, "data block"
    for _ in range(_RETRIES):
        trial = _slowed(work, hardware, source, slowdown)
        if not trial.points:
            break
        fastest = min(trial.points, key=lambda point: point.seconds)
        needs = {
            "reaction time": float(least_seconds / fastest.seconds),
            "factories": fastest.factories / max_factories,
        }
        if max(needs.values()) <= 1:
            break
        limit = max(needs, key=needs.__getitem__)
        slowdown *= max(needs[limit], 1.01)
    kept = [p for p in trial.points if p.seconds >= least_seconds and p.factories <= max_factories]
    return trial._replace(points=kept), limit


def machine(
    estimate: Estimate,
    hardware: Hardware | str | None = None,
    *,
    max_factories: int | None = None,
    grid_seconds: float | None = None,
) -> Machine:
    """The physical qubits and run times that would do for `estimate`, by `qdk.qre`.

    Args:
        estimate: The plan to run.
        hardware: A `Hardware`, or the name of a preset. Its number of factories is not used,
            because the frontier is made by varying that.
        max_factories: The most factories of each kind, T and CCZ.
        grid_seconds: An allowance for the plan's check, if it is to have more than it had.
    """
    hardware = Hardware.preset(hardware) if isinstance(hardware, str) else hardware or Hardware()
    if max_factories is not None and not (
        isinstance(max_factories, Integral) and max_factories >= 1
    ):
        raise InputError(f"max_factories: {max_factories!r} is out of range. Use 1 or more.")
    if grid_seconds is not None:
        estimate = Estimate(estimate.plan, grid_seconds)
    work, sources = workload_of(estimate), [qre.DISTILLATION]
    if hardware.error_rate <= qre.MAX_CULTIVATION_ERROR_RATE:
        sources.insert(0, qre.CULTIVATION)
    trials = {
        source: _within_limits(work, hardware, source, max_factories or math.inf)
        for source in sources
    }
    frontier = _pareto(point for trial, _ in trials.values() for point in trial.points)
    if not frontier:
        raise InputError(
            f"error_rate: qdk.qre has no factory that is good enough for this circuit at "
            f"{hardware.error_rate:g}. Lower --error-rate, or raise --failure or --factories. "
            "`lvq estimate` gives an extrapolated cost by Qualtran's model."
        )
    reasons = (
        reason for point in frontier for reason in trials[point.magic_states][0].out_of_range
    )
    return Machine(
        estimate=estimate,
        hardware=hardware,
        workload=work,
        frontier=frontier,
        by_magic_states={
            source: _pareto(trial.points) for source, (trial, _) in trials.items() if trial.points
        },
        limited_by=trials[frontier[-1].magic_states][1],
        out_of_range=tuple(dict.fromkeys(reasons)),
    )
