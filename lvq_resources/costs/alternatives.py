"""Other methods and flags that may price the same contract for much less."""

from lvq_resources.costs.allowances import for_a_trend
from lvq_resources.costs.estimate import Estimate, estimate
from lvq_resources.model.applicable import method_names
from lvq_resources.support.errors import LvqError

_GRID_SECONDS = 0.25
"""These estimates are only hints, so they get little time for their check."""


def alternatives(found: Estimate) -> dict[str, Estimate]:
    """By the flags that ask for them. A method that has no plan is left out."""
    plan, method = found.plan, found.plan.request.get("method", found.plan.method)
    names = method_names(plan.problem)
    methods = {
        f"--method {name}": method.renamed(name).without_foreign_keys()
        for name in names[names.index(method.name) + 1 :]
    }
    if method.contract is None and method.name != "paths":
        methods = {"--contract cheaper": method.with_(contract="cheaper")} | methods
    others = {}
    for flags, other in methods.items():
        seconds = for_a_trend(other, _GRID_SECONDS, plan.allowance)
        try:
            others[flags] = estimate(plan.problem, eps=plan.eps, method=other, grid_seconds=seconds)
        except LvqError:
            continue
    return others
