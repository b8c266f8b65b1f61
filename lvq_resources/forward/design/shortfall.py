"""Telling the user why a plan misses ε, and what would meet it."""

from typing import NamedTuple

from lvq_resources.algorithm.plan import Plan
from lvq_resources.forward.design.design import Design

_SEAM = (
    "Periodic edges join two ends where the diffusion differs, so the density's norm can grow "
    "without bound and the error of Schrödingerisation has none. Use --boundary absorbing."
)
_REMEDIES = {
    "domain": "Widen asset.domain or leave it out. With several assets, paths on which one "
    "reaches zero are lost on any domain, and only a larger --eps covers them.",
    "volatility_fit": "Use a smoother volatility, --diagonal lookup, or a larger --eps.",
    "time_slices": "Use --time clock, or a larger --eps.",
    "schrodingerisation": "Use --profile erf, or a larger --eps.",
}


class Shortfall(NamedTuple):
    """For each given size that is too small, one that would do, and the warnings to print."""

    needed: dict[str, int]
    warnings: tuple[str, ...]


def _needed_sizes(design: Design, free: Plan) -> dict[str, int]:
    """Each size that is under what its share of ε needs, or for n under that of `free`."""
    hamiltonian, sizes, needed = design.hamiltonian, design.sizes, {}
    if sizes.n_w < hamiltonian.warp.least_n_w:
        needed["n_w"] = hamiltonian.warp.least_n_w
    if sizes.n_y < hamiltonian.least_n_y:
        needed["n_y"] = hamiltonian.least_n_y
    if sizes.n < free.n:
        needed["n"] = free.n
        if "n_w" in needed:
            needed["n_w"] = max(needed["n_w"], free.n_w)
    return needed


def shortfall(plan: Plan, design: Design, free: Plan) -> Shortfall:
    """The sizes that `plan` lacks and, if no size explains its miss, its largest error.

    `design` is that of `plan`, and `free` is the plan with every size derived.
    """
    needed, has_seam = _needed_sizes(design, free), design.hamiltonian.warp.has_seam
    warnings = [_SEAM] * has_seam + [
        f"{name} = {getattr(plan, name)} is too small for eps = {plan.eps:.3g}; {name} = {size} "
        "would do."
        for name, size in sorted(needed.items())
    ]
    if plan.check is not None and plan.check.models_meet_eps:
        warnings.append(
            f"The grid gives {plan.check.grid_price:.6g} for a price of "
            f"{plan.check.classical.price:.6g}, which is further off than the error models "
            f"predict, so eps = {plan.eps:.3g} is missed. Raise --n, widen asset.domain or raise "
            "--eps."
        )
    elif not free.fits_eps or not warnings:
        worst = plan if free.fits_eps else free
        source = max(
            (key for key in worst.errors if key != "sampling"), key=worst.errors.__getitem__
        )
        if not (source == "schrodingerisation" and has_seam):
            warnings.append(
                f"The {source.replace('_', ' ')} error is {worst.errors[source]:.3g}, too much for "
                f"eps = {plan.eps:.3g}. {_REMEDIES.get(source, 'Raise --eps.')}"
            )
    return Shortfall(needed, tuple(warnings))
