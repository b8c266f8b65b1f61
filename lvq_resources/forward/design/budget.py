"""Step 3: the error from each source, and the repetitions that sampling's part of ε takes."""

from typing import NamedTuple

from bloqs.core.synthesis import Synthesis
from lvq_resources.algorithm.estimation import estimation_rule
from lvq_resources.forward.design.sizing import Sizing
from lvq_resources.forward.errors.clock import clock_error
from lvq_resources.forward.errors.domain import domain_error, wrapping_error
from lvq_resources.forward.errors.precision import rotation_precision, series_error
from lvq_resources.forward.errors.sampling import (
    Sampling,
    amplitude_estimation,
    longest_stride,
    swap_tests,
)
from lvq_resources.forward.errors.shares import LEAST_SAMPLING_SHARE, SAMPLING_SHARE
from lvq_resources.forward.errors.slices import slice_error
from lvq_resources.forward.errors.truncation import truncation_error


class Budget(NamedTuple):
    """The price error from each source, in currency, and the two choices that depend on them."""

    errors: dict[str, float]
    synthesis: Synthesis
    sampling: Sampling


def _time_errors(sizing: Sizing) -> dict[str, float]:
    """The error of the clock, or of the slices that take its place."""
    grid, time = sizing.grid, sizing.hamiltonian.time
    if time.slices:
        return {"clock": 0.0, "time_slices": slice_error(grid.distribution, time.slices)}
    return {"clock": clock_error(grid, time.n_y, sizing.method.clock_state == "gaussian")}


def _systematic_errors(sizing: Sizing, rotation_error: float) -> dict[str, float]:
    """Every error but that of sampling."""
    method, grid, distribution = sizing.method, sizing.grid, sizing.grid.distribution
    hamiltonian, readout = sizing.hamiltonian, sizing.readout
    wrapping = wrapping_error(grid, readout.moments.mean_square) * (method.boundary == "periodic")
    states = readout.payoff.error * distribution.max_delta + readout.norm.error * distribution.price
    series = series_error(readout.amplitudes.sensitivity, sizing.series_depth)
    return {
        "domain": domain_error(grid) + wrapping,
        "grid": truncation_error(grid),
        "volatility_fit": hamiltonian.volatility.error,
        **_time_errors(sizing),
        "schrodingerisation": hamiltonian.warp.error,
        "state_preparation": states,
        "evolution": len(sizing.degrees) * series,
        "synthesis": rotation_error + hamiltonian.alias.error,
    }


def _sampling(sizing: Sizing, left: float) -> Sampling:
    """The repetitions for sampling's share of ε, given that the other errors leave `left`."""
    readout, eps = sizing.readout, sizing.eps
    takes_the_rest = sizing.method.budget == "optimised" and left > LEAST_SAMPLING_SHARE * eps
    allowed = left if takes_the_rest else SAMPLING_SHARE * eps
    if sizing.method.readout == "amplitude":
        rule = estimation_rule(sizing.method, longest_stride(sizing.grid, readout.amplitudes))
        return amplitude_estimation(rule, readout.amplitudes.scale, readout.moments.value, allowed)
    return swap_tests(readout.amplitudes, readout.rounds, allowed)


def budget(sizing: Sizing, rotations: int, spare: float = 0.0) -> Budget:
    """The budget of a circuit with so many rotations in a run. Errors add as absolute values."""
    allowed, sensitivity = (
        sizing.shares.precision * sizing.eps,
        sizing.readout.amplitudes.sensitivity,
    )
    precision = rotation_precision(rotations, sensitivity, allowed)
    errors = _systematic_errors(sizing, precision.error)
    sampling = _sampling(sizing, sizing.eps - spare - sum(errors.values()))
    errors = {source: float(error) for source, error in errors.items()} | {
        "sampling": sampling.error
    }
    return Budget(
        errors, Synthesis(precision.bits, sizing.method.uncompute == "measured"), sampling
    )
