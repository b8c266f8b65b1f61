"""One circuit for a request, its error budget, and the runs that sampling's part of ε takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from bloqs.core.synthesis import Synthesis
from bloqs.paths.run import PathRun
from bloqs.pricing import Pricing
from lvq_resources.algorithm import rules
from lvq_resources.algorithm.estimation import EstimationSizes, estimation_bloq, estimation_rule
from lvq_resources.paths.compiler.nodes import last_terms
from lvq_resources.paths.compiler.unroll import Unrolled
from lvq_resources.paths.design.evaluation import rounded_payments
from lvq_resources.paths.design.lowering import Lowered, lower
from lvq_resources.paths.design.precision import Precision
from lvq_resources.paths.design.request import Choices, Request
from lvq_resources.paths.design.scheme_errors import scheme_errors
from lvq_resources.paths.measurement.payments import Bounds
from lvq_resources.paths.measurement.pilot import pilot_of
from lvq_resources.paths.program.exact import exact_seconds
from lvq_resources.paths.program.scheduler import Circuit

ROTATION_BITS = 24
"""A run has no rotation. Those of amplitude estimation, under a thousand, change its chance of
success by less than 1e-4 at this precision."""
MOST_ROOM, _FALLBACK_ROOM = 0.9, 0.5
"""A plan whose bias takes more than the first share of ε misses it, and gives it the second."""
QUICK_SECONDS = 1.5
"""A program is summed exactly if that takes no longer. Any other is sampled."""
_NOISE_ROOM, _SAMPLED_ROOM = 0.08, 0.3
"""For a check by sampling to tell that the bias fits, the share of ε that is left to it beyond the
models, and the least in all."""


def angle_within(error: rules.Number, scale: rules.Number, steepness: rules.Number) -> rules.Number:
    """The δ at which scale·δ·(steepness + δ), a bound on the change in scale·sin²θ, is `error`."""
    return (
        2 * error / (scale * (steepness + (steepness**2 + 4 * error / scale) ** rules.half(error)))
    )


class Sampling(NamedTuple):
    """Amplitude estimation, and its error at 95% confidence.

    Attributes:
        steepness: A bound on sin 2θ, the slope of P(pay = 1) = sin²θ.
        allowed: The part of ε that it was given.
    """

    sizes: EstimationSizes
    steepness: float
    allowed: float
    error: float


@dataclass(frozen=True, eq=False)
class Design:
    """Attributes:
    biases: The models of every error but that of sampling, in currency.
    room: The part of ε that is kept from sampling, which is at least their sum if that fits.
    """

    request: Request
    choices: Choices
    unrolled: Unrolled
    lowered: Lowered
    circuit: Circuit
    biases: dict[str, float]
    exact_seconds: float
    room: float

    @property
    def meets_eps(self) -> bool:
        return sum(self.biases.values()) <= MOST_ROOM * self.request.eps

    @property
    def chance(self) -> float:
        """That of paying, by the classical price."""
        known, lowered = self.request.classical, self.lowered
        return min(max(known.price - lowered.offset, known.error, 1e-300) / lowered.scale, 1.0)

    @cached_property
    def sampling(self) -> Sampling:
        request, scale = self.request, self.lowered.scale
        allowed = request.eps - self.room
        # The chance that is nearest a half, among those that the classical price allows.
        chance = (request.classical.price - self.lowered.offset) / scale
        leeway = (request.classical.error + max(self.room, sum(self.biases.values()))) / scale
        chance = min(max(0.5, chance - leeway), chance + leeway)
        steepness = 2 * math.sqrt(max(chance * (1 - chance), 0))
        rule = estimation_rule(request.method, longest_stride=1)
        sizes = rule.sizes(rule.runs(1.0, angle_within(allowed, scale, steepness)))
        angle = rule.half_width / (sizes.runs - 1)
        return Sampling(sizes, steepness, allowed, scale * angle * (steepness + angle))

    def with_room(self, room: float) -> "Design":
        """The same circuit, with as many more runs as leave the bias this much of ε."""
        return replace(self, room=room)

    @cached_property
    def qubits(self) -> int:
        """About those of the whole estimation, without building it."""
        return self.circuit.qubits + self.sampling.sizes.runs.bit_length()

    @cached_property
    def ands(self) -> float:
        """Likewise. Each two runs share a reflection of the coins."""
        return self.sampling.sizes.runs * (self.circuit.ands + self.circuit.coin_bits) / 2

    @cached_property
    def synthesis(self) -> Synthesis:
        return Synthesis(ROTATION_BITS, self.request.method.uncompute == "measured")

    @cached_property
    def bloq(self) -> Pricing:
        run = PathRun(self.circuit.bloq)
        estimation = estimation_bloq(self.request.method, run.grover, self.sampling.sizes)
        return Pricing(run, ((estimation, 1),), self.synthesis)


def design(request: Request, choices: Choices) -> Design:
    eps, unrolled = request.eps, request.unrolled(choices)
    tables = choices.table_share * eps / request.margin("tables")
    rounding = choices.rounding_share * eps / request.margin("rounding")
    cap = choices.cap_share * eps / request.margin("cap")
    bounds = request.bounds(unrolled, cap)
    precision = Precision(choices.law, choices.level_bits, choices.product_bits, tables, rounding)
    pilot = pilot_of(unrolled, request.widening)
    lowered = lower(pilot, precision, bounds)
    if last_terms(unrolled.result):
        # The steps of tables that nearly cancel can take their sum past the true floor or cap.
        payments = rounded_payments(unrolled, lowered, choices.law, request.widening)
        floor, top, _ = payments.bounds(2 * cap)
        if floor < bounds.floor or top > bounds.cap:
            floor, top, _ = payments.bounds(cap)
            bounds = Bounds(min(floor, bounds.floor), max(top, bounds.cap), cap)
            lowered = lower(pilot, precision, bounds)
    arithmetic = lowered.errors | {"cap": bounds.error}
    biases = scheme_errors(request, choices)
    biases |= {
        source: float(error) * request.margin(source) for source, error in arithmetic.items()
    }
    seconds = exact_seconds(lowered.program)
    room, most = sum(biases.values()), MOST_ROOM * eps
    if room > most:
        room = _FALLBACK_ROOM * eps
    elif seconds > QUICK_SECONDS:
        room = min(max(room + _NOISE_ROOM * eps, _SAMPLED_ROOM * eps), most)
    circuit = Circuit(lowered.program, 2**choices.product_bits)
    return Design(request, choices, unrolled, lowered, circuit, biases, seconds, room)
