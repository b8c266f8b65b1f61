"""What a plan costs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mpmath

from bloqs.core.breakdown import breakdown
from bloqs.core.depth import with_depth
from bloqs.core.synthesis import Costs
from bloqs.pricing import Pricing
from lvq_resources.algorithm.accuracy import Accuracy
from lvq_resources.algorithm.check import check_in_words
from lvq_resources.algorithm.plan import CHECK_SECONDS, GRID_SECONDS, Plan
from lvq_resources.classical.price import Price
from lvq_resources.costs.unknown_price import WithoutClassicalPrice, without_classical_price
from lvq_resources.formatting.display import ShownAsTables
from lvq_resources.model.problem import Problem
from lvq_resources.plan.planner import make_plan
from lvq_resources.spec.method import Method
from lvq_resources.spec.tolerance import Tolerance
from lvq_resources.support.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Estimate(ShownAsTables):
    """The costs of a plan, read from its bloq. Totals are Python ints of any size.

    Attributes:
        grid_seconds: About how long the plan's check may take. The default is the allowance that
            the plan was made with.
    """

    plan: Plan
    grid_seconds: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        plan, seconds = self.plan, self.grid_seconds
        if seconds is None or seconds == plan.allowance:
            plan = plan.checked_as_allowed()
        else:
            plan = replace(plan.checked(seconds) if seconds else plan, allowance=float(seconds))
        object.__setattr__(self, "plan", plan)
        seconds = CHECK_SECONDS if plan.allowance is None else plan.allowance
        object.__setattr__(self, "grid_seconds", seconds)

    @property
    def bloq(self) -> Pricing:
        return self.plan.bloq

    @property
    def eps(self) -> float:
        return self.plan.eps

    @cached_property
    def per_run(self) -> Costs:
        return with_depth(self.bloq.run)

    @cached_property
    def total(self) -> Costs:
        """Every run of every circuit, failed post-selections included."""
        return with_depth(self.bloq)

    @cached_property
    def without_classical_price(self) -> WithoutClassicalPrice:
        """The total if a first, short estimation must stand in for the classical price."""
        return without_classical_price(self.plan)

    @property
    def runs(self) -> int:
        return self.bloq.runs

    @property
    def success_probability(self) -> mpmath.mpf:
        return self.plan.success_probability

    @property
    def errors(self) -> dict[str, float]:
        return dict(self.plan.errors)

    @property
    def accuracy(self) -> Accuracy:
        """What the plan claims about ε: "shown", "missed", "undecided" or "modelled"."""
        return self.plan.accuracy

    @property
    def meets_eps(self) -> bool:
        """Whether `accuracy` is "shown" or "modelled"."""
        return self.plan.meets_eps

    @property
    def grid_price(self) -> float | None:
        """The solution of the plan's own grid, or the price of its gates, if that was found."""
        return None if self.plan.check is None else self.plan.check.grid_price

    @property
    def grid_error(self) -> float | None:
        """The half-width of the 95% interval of `grid_price`. It is 0 where that is exact."""
        return None if self.plan.check is None else self.plan.check.grid_error

    @cached_property
    def classical(self) -> Price:
        """The price that the circuit should give, with its own error."""
        allowance = self.plan.allowance
        return self.plan.classical_price(GRID_SECONDS if allowance is None else allowance)

    @property
    def classical_price(self) -> float:
        return self.classical.price

    @property
    def is_checked(self) -> bool:
        """Whether a check ran, and could tell."""
        return self.plan.check is not None and self.plan.check.is_decisive

    @property
    def check(self) -> str:
        """In words, what `accuracy` rests on."""
        return check_in_words(self.plan.check, self.plan.fits_eps, self.plan.why_unchecked)

    @property
    def components(self) -> dict[str, dict[str, int]]:
        """The gates of one run by component, dearest first, named as in `Costs`."""
        synthesis = self.bloq.synthesis
        costs = {role: synthesis.costs(part, 0) for role, part in breakdown(self.bloq.run).items()}
        ranked = sorted(costs.items(), key=lambda item: -item[1].t)
        return {
            role: {name: count for name, count in cost.to_dict().items() if name != "qubits"}
            for role, cost in ranked
        }

    @property
    def market_misfit(self) -> float | None:
        """The worst asset's RMS distance from its quotes, in volatility. It is no part of ε."""
        misfits = [asset.volatility.market_misfit for asset in self.plan.problem.assets]
        return max((misfit for misfit in misfits if misfit is not None), default=None)

    @property
    def basis(self) -> dict[str, str]:
        """Where each kind of figure comes from."""
        return self.plan.basis()

    def to_dict(self) -> dict[str, Any]:
        """The fields of `lvq estimate --format json`."""
        return {
            "eps": self.eps,
            "plan": self.plan.summary(),
            "per_run": self.per_run.to_dict(),
            "success_probability": self.success_probability,
            "log10_success_probability": float(mpmath.log10(self.success_probability)),
            "runs": self.runs,
            "total": self.total.to_dict(),
            "without_classical_price": self.without_classical_price._asdict(),
            "errors": self.errors,
            "meets_eps": self.meets_eps,
            "accuracy": self.accuracy,
            "needed": dict(self.plan.needed),
            "warnings": list(self.plan.warnings),
            "grid_price": self.grid_price,
            "grid_error": self.grid_error,
            "classical_price": self.classical_price,
            "classical_error": self.classical.error,
            "checked": self.is_checked,
            "check": self.check,
            "market_misfit": self.market_misfit,
            "components": self.components,
            "basis": self.basis,
        }

    def __repr__(self) -> str:
        total = mpmath.nstr(mpmath.mpf(self.total.t), 3)
        return (
            f"<Estimate: {total} T gates on {self.total.qubits} qubits for the whole price, "
            f"n = {self.plan.n}, eps = {self.eps:.3g} ({self.accuracy})>"
        )


def estimate(
    problem: Problem,
    *,
    eps: float | str | Tolerance = "0.1%",
    n: int | None = None,
    n_w: int | None = None,
    n_y: int | None = None,
    method: Method | str | None = None,
    grid_seconds: float | None = None,
    progress: Progress = silent,
) -> Estimate:
    """Plan `problem` and cost the plan. The arguments are those of `make_plan`."""
    options: dict[str, Any] = {"n": n, "n_w": n_w, "n_y": n_y, "grid_seconds": grid_seconds}
    return Estimate(make_plan(problem, eps=eps, method=method, progress=progress, **options))
