"""Models of the errors that the steps, the coins and a variance's levels make."""

import math
from functools import lru_cache

import numpy as np

from lvq_resources.paths.design.request import LEAST_STEPS, Choices, Finding, Request
from lvq_resources.paths.measurement.bias import against_reference, step_error
from lvq_resources.paths.measurement.pilot import Corner, Pilot, pilot_of
from lvq_resources.paths.scheme.increments import (
    SCORES,
    Distances,
    Law,
    overshoot_error,
    sum_distances,
)
from lvq_resources.paths.steppers.stepper import Stepper

_BESIDE = 0.2
"""The errors of the corners swing with their places, so only one is taken at its worst, and the
others at this share of it."""
_BESIDE_ALIKE, _IS_TAIL = 0.6, abs(SCORES) >= 2.5
"""Errors have one sign in a tail, since increments are bounded, and on the dates of one barrier.
The share is under 1 as each is taken at its worst within half a score. It is that of weekly gaps.
"""


def _at(corner: Corner, distances: Distances) -> float:
    return float(corner.places @ (corner.jump * distances.jump + corner.kink * distances.kink))


def _difference(request: Request) -> tuple[int, float]:
    """The order of a Greek's difference, and its bump in standard deviations."""
    if (greek := request.problem.greek) is None:
        return 0, 0.0
    return 1 + (greek.name == "gamma"), round(request.bump / request.bump_scale, 3)


@lru_cache(maxsize=256)
def _increments(pilot: Pilot, law: Law, difference: tuple[int, float]) -> float:
    """Each jump and kink sees a sum of increments in place of a normal number."""
    errors, alike = [0.0], [0.0]
    for corner in pilot.corners:
        terms = round(2 ** (math.floor(2 * math.log2(corner.terms + 0.3)) / 2))
        # The two sides of a narrow feature see nearly the same error, as a delta's two prices do.
        narrow = 1, 2.0 ** math.ceil(math.log2(corner.width or 1))
        distances = sum_distances(law, terms, *narrow if corner.width else difference)
        errors.append(_at(corner, distances))
        places = corner.places if corner.overshoot else corner.places * _IS_TAIL
        alike.append(_at(corner._replace(places=places), distances))
    overshoot = overshoot_error(law) * min(2 * difference[1], 1) ** difference[0]
    beside = _BESIDE * (sum(errors) - max(errors))
    beside += (_BESIDE_ALIKE - _BESIDE) * (sum(alike) - max(alike))
    return max(errors) + beside + overshoot * sum(corner.overshoot for corner in pilot.corners)


@lru_cache(maxsize=256)
def _distances(stepper: Stepper, law: Law, level_bits: int) -> Distances | None:
    return stepper.distances(law, level_bits)


def _variance(pilot: Pilot, choices: Choices, difference: tuple[int, float]) -> float:
    distinct = {stepper.asset.variance: stepper for stepper in pilot.unrolled.steppers}.values()
    found = [
        d for stepper in distinct if (d := _distances(stepper, choices.law, choices.level_bits))
    ]
    worst = Distances(*np.max(found, axis=0))
    return (
        sum(_at(corner, worst) for corner in pilot.corners)
        * min(2 * difference[1], 1) ** difference[0]
    )


def time_step_error(request: Request, choices: Choices) -> float:
    least = min(request.method.steps or LEAST_STEPS, LEAST_STEPS)
    error = step_error(
        request.unrolled(choices), least, request.bump, request.widening, request.eps
    )
    return request.corrected("time_steps", error, choices)


def scheme_errors(request: Request, choices: Choices) -> dict[str, float]:
    """In currency, corrected by the request's findings."""
    pilot, difference = pilot_of(request.unrolled(choices), request.widening), _difference(request)
    errors = {"increments": _increments(pilot, choices.law, difference)}
    if request.problem.has_variance:
        errors["variance"] = _variance(pilot, choices, difference)
    if request.problem.greek:
        errors["bump"] = request.bump_error
    found = {source: request.corrected(source, error, choices) for source, error in errors.items()}
    return {"time_steps": time_step_error(request, choices), **found}


def shortcut_findings(request: Request, choices: Choices) -> list[Finding]:
    """Where the scheme in floating point is surely further from the reference than is modelled.

    Its own finer steps cannot show that, since they take the same shortcuts.
    """
    unrolled, errors = request.unrolled(choices), scheme_errors(request, choices)
    if unrolled.order is None:
        return []
    low, high = against_reference(unrolled)
    if low <= (model := sum(errors.values()) - errors["increments"]):
        return []
    size, sources = (low + high) / 2, [s for s in ("time_steps", "bump") if s in errors]
    return [Finding.of(source, size, size / (model or 1e-300), choices) for source in sources]
