"""Sizing the warped register so that its window holds the solution."""

import math
from typing import NamedTuple

from lvq_resources.errors import InputError
from lvq_resources.plan.encoding import Encoding, growth
from lvq_resources.plan.layout import Layout
from lvq_resources.plan.moments import modelled_moments
from lvq_resources.plan.profile import Warp, choose_profile, warp
from lvq_resources.spec.method import Method

MAX_GROWTH = 300.0


class Recovery(NamedTuple):
    """The register, its price error, the n_w it needs, and whether a seam voids that bound."""

    warp: Warp
    error: float
    n_w: int
    voided: bool


def recovery_for(
    method: Method, layout: Layout, encoding: Encoding, error: float, n_w: int | None
) -> Recovery:
    problem = layout.study.problem
    rise, voided = growth(layout, False).rate * problem.maturity, False
    if method.boundary == "periodic":
        seam = growth(layout, True).rate * problem.maturity
        voided = seam > rise + 0.05
        rise = rise if voided else seam
    if rise > MAX_GROWTH:
        raise InputError(
            f"volatility: it lets the density's norm grow by up to e^{rise:.0f}, and the limit is "
            f"e^{MAX_GROWTH:.0f}. Use a smoother volatility, a narrower domain or fewer assets."
        )
    # Every mode of the payoff is read with the profile's error; their sizes add to about this.
    weight = (
        1.5 * problem.discount * modelled_moments(layout).mean_square ** 0.5 + layout.study.price
    )
    depth, fine = math.log(weight / error) + rise, method.budget == "optimised"
    power = 2 if fine and method.readout == "swap" and not method.amplify else 1
    for _ in range(8):
        profile = choose_profile(str(method.profile), depth, power=power, fine=fine)
        start = math.ceil(rise / profile.spacing - 0.01)
        left = weight * profile.error * math.exp(start * profile.spacing)
        if left <= error:
            break
        depth += 0.5
    decay = min(encoding.scheme.norm, growth(layout, method.boundary == "periodic").decay)
    needed = profile.register_bits(decay * problem.maturity, start)
    needed = max(needed, profile.window_bits + 1)
    if voided or (n_w or needed) < needed:
        left = weight
    return Recovery(warp(profile, n_w or needed, start), left, needed, voided)
