"""One problem by every quantum method and every classical baseline."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import mpmath

from lvq_resources.algorithm.plan import Plan
from lvq_resources.classical.baselines.costs import (
    BASELINES,
    SAMPLERS,
    baseline_names,
    operation_count,
    seconds_per_operation,
)
from lvq_resources.classical.price import Price, price
from lvq_resources.classical.timeline import contract_dates
from lvq_resources.costs.allowances import for_a_trend
from lvq_resources.costs.estimate import Estimate, estimate
from lvq_resources.costs.hardware import Hardware, parse_classical_time
from lvq_resources.costs.physical import PhysicalCost, physical_cost
from lvq_resources.costs.scaling import Crossover, Curve, Scaling, crossing, passing_leads
from lvq_resources.costs.timing import (
    EXTRAPOLATED,
    GIVEN,
    MEASURED,
    ClassicalTime,
    measured,
    timed_price,
)
from lvq_resources.model.applicable import check_method, method_names
from lvq_resources.model.problem import Problem
from lvq_resources.plan.planner import in_currency, make_plan, resolve_method
from lvq_resources.spec.method import Method
from lvq_resources.spec.tolerance import Tolerance, parse_eps
from lvq_resources.support import limits
from lvq_resources.support.errors import InputError, LvqError
from lvq_resources.support.progress import Progress, silent

LOOSEST_EPS = 0.35
"""As a share of the price: no sweep loosens ε past this."""

COPY_CORRELATION = 0.5
"""Between copies of an asset, if the spec has none. Independent ones average their risk away."""

MEASURES = ("operations", "time")

_EPS_FACTORS = (100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01)
_ASSETS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_TIGHTER_FACTORS = (1, 0.1, 0.01)
_MANY_ASSETS = 10
_MOST_SWEPT_DATES = 1024
"""A sweep in d stops where the assets times the contract's dates pass this, to stay quick."""
_SWEPT_GRID_SECONDS = 0.02


def baseline_plan(problem: Problem, eps: float | Tolerance) -> Plan:
    """The grid baselines use the paper's discretisation, so they take its n and domain."""
    return make_plan(problem, eps=eps, method=Method(), grid_seconds=0)


def grid_domains(plan: Plan) -> list[tuple[float, float]]:
    """The lowest and the highest price of each asset on the grid of `plan`."""
    return [(low, high) for low, high in plan.summary()["domain"]]


def _operations(
    problem: Problem, eps: float, names: Sequence[str], n: int = limits.MIN_N, domains: Any = None
) -> dict[str, int]:
    return {name: operation_count(name, problem, n=n, eps=eps, domains=domains) for name in names}


def baseline_operations(plan: Plan, n: int | None = None) -> dict[str, int]:
    """Each baseline's operations on the domain of `plan`, at its n unless one is given."""
    names = baseline_names(plan.problem)
    return _operations(plan.problem, plan.eps, names, n or plan.n, grid_domains(plan))


def _needed_operations(problem: Problem, eps: float | Tolerance) -> dict[str, int]:
    """Each baseline's operations, on the grid that it needs."""
    if method_names(problem) == ("paths",):
        return _operations(problem, in_currency(problem, parse_eps(eps)), SAMPLERS)
    return baseline_operations(baseline_plan(problem, eps))


def _unsized(method: Method) -> Method:
    return method.with_(steps=None, coins=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Made by `compare`. Each sweep is worked out on first use, and kept.

    Attributes:
        estimates: By the method's name, at the sizes asked for. Sweeps derive their own sizes.
        lead: The name of the method that was asked for.
        skipped: Why any other method is missing.
        classical_time: The seconds that the user's own pricer takes, if they were given.
        allowance: The `grid_seconds` of each of `estimates`, or None for the default.
    """

    problem: Problem = field(repr=False)
    tolerance: Tolerance
    hardware: Hardware
    methods: Mapping[str, Method] = field(repr=False)
    estimates: Mapping[str, Estimate]
    lead: str
    skipped: tuple[str, ...] = ()
    classical_time: float | None = None
    allowance: float | None = None
    progress: Progress = field(default=silent, repr=False)

    @property
    def eps(self) -> float:
        return self.estimates[self.lead].eps

    @cached_property
    def derived(self) -> dict[str, Estimate]:
        """Each method's estimate with every size derived from ε."""
        options: dict[str, Any] = {"grid_seconds": self.allowance, "progress": self.progress}
        return {
            name: estimate(self.problem, eps=self.eps, method=_unsized(method), **options)
            for name, method in self.methods.items()
        }

    @cached_property
    def physical(self) -> dict[str, PhysicalCost]:
        return {name: physical_cost(row, self.hardware) for name, row in self.estimates.items()}

    @cached_property
    def reference(self) -> Price:
        """The converged classical price."""
        found = price(self.problem)
        return found if found.error <= self.eps / 4 else price(self.problem, tolerance=self.eps / 4)

    @cached_property
    def timed_price(self) -> tuple[Price, float]:
        """A price to ε by `price`, and the seconds that the faster of two runs took here."""
        return timed_price(self.problem, self.eps)

    @cached_property
    def grid(self) -> Plan:
        """The plan that gives the grid baselines their n and domain. Its n is None if none does."""
        try:
            return baseline_plan(self.problem, self.eps)
        except InputError:
            return next(iter(self.derived.values())).plan

    @property
    def grid_methods(self) -> dict[str, Method]:
        """The methods that have an N."""
        return {
            k: method for k, method in self.methods.items() if self.estimates[k].plan.n is not None
        }

    @cached_property
    def operations(self) -> dict[str, int]:
        """What each baseline that can price the problem takes to reach ε."""
        if self.problem.path_terms or self.grid.n is None:
            return _operations(self.problem, self.eps, SAMPLERS)
        return baseline_operations(self.grid)

    def is_sound(self, baseline: str) -> bool:
        """Whether those operations do reach ε. A grid baseline does if the paper's grid does."""
        return baseline in SAMPLERS or self.grid.fits_eps

    @cached_property
    def baseline_times(self) -> dict[str, ClassicalTime]:
        """Each baseline's real run if that is short, or else its count at this machine's speed."""
        found = {}
        for name, count in self.operations.items():
            seconds = mpmath.mpf(count) * seconds_per_operation(name, self.problem)
            time = ClassicalTime(BASELINES[name], seconds, EXTRAPOLATED, self.is_sound(name), count)
            sizes: dict[str, Any] = {"eps": self.eps, "n": limits.MIN_N}
            if name not in SAMPLERS:
                sizes |= {"n": self.grid.n, "domains": grid_domains(self.grid)}
            found[name] = measured(time, name, self.problem, self.reference, **sizes)
        return found

    @property
    def baseline_seconds(self) -> dict[str, mpmath.mpf]:
        return {name: time.seconds for name, time in self.baseline_times.items()}

    @property
    def user_time(self) -> ClassicalTime | None:
        """The user's own pricer, which is taken to meet ε."""
        seconds = self.classical_time
        return None if seconds is None else ClassicalTime("Your pricer", seconds, GIVEN, True)

    @property
    def classical_times(self) -> list[ClassicalTime]:
        """The baselines, `lvq price`, and the user's own pricer if its time was given."""
        found, seconds = self.timed_price
        ours = ClassicalTime("lvq price", seconds, MEASURED, bool(found.error <= self.eps))
        return [*self.baseline_times.values(), ours, *filter(None, [self.user_time])]

    @cached_property
    def by_n(self) -> Scaling:
        """Every algorithm that has a grid on the same N, whether or not that N meets ε."""
        if not self.grid_methods or self.grid.n is None:
            return Scaling("n", {}, {}, ("No sweep in N: no method here has a grid.",))
        step = 1 if self.problem.d <= _MANY_ASSETS else 4
        planned = {self.derived[name].plan.n for name in self.grid_methods}
        return self._sweep(
            "n",
            sorted({*range(limits.MAX_N, limits.MIN_N, -step), limits.MIN_N, *planned}),
            lambda n, method: self._point(self.problem, self.eps, method, n),
            lambda n: baseline_operations(self.grid, n),
        )

    @cached_property
    def by_eps(self) -> Scaling:
        """Every algorithm on the grid that it needs for each ε."""
        return self._in_eps(_EPS_FACTORS)

    @cached_property
    def by_tighter_eps(self) -> Scaling:
        """The part of `by_eps` that shows where the costs are heading."""
        return self._in_eps(_TIGHTER_FACTORS)

    def _in_eps(self, factors: Sequence[float]) -> Scaling:
        loosest = max(LOOSEST_EPS * abs(self.reference.price), self.eps)
        return self._sweep(
            "eps",
            [self.eps * factor for factor in factors if self.eps * factor <= loosest],
            lambda eps, method: self._point(self.problem, eps, method),
            partial(_needed_operations, self.problem),
        )

    @property
    def copy_correlation(self) -> float:
        """Between each pair of assets in `by_d`: the spec's mean, unless that is zero."""
        return self.problem.with_assets(1).pair_correlation or COPY_CORRELATION

    def on_copies(self, d: int) -> Problem:
        """The same option on d correlated copies of the first asset."""
        one = self.problem.with_assets(1)
        return (
            one if d == 1 else replace(one, pair_correlation=self.copy_correlation).with_assets(d)
        )

    @cached_property
    def by_d(self) -> Scaling:
        """Those options, each algorithm on the grid that it needs."""
        resized = self.on_copies
        try:
            resized(1 if self.problem.d > 1 else 2)
        except InputError as error:
            reason = str(error).removeprefix("d: ").split(". ")[0].rstrip(".")
            return Scaling("d", {}, {}, (f"No sweep in d: {reason}.",))
        most = max(_MOST_SWEPT_DATES // (len(contract_dates(self.problem)) - 1), 2)
        return self._sweep(
            "d",
            sorted({*(d for d in _ASSETS if d <= most), self.problem.d}),
            lambda d, method: self._point(resized(d), self.tolerance, method),
            lambda d: _needed_operations(resized(d), self.tolerance),
        )

    def _point(
        self, problem: Problem, eps: float | Tolerance, method: Method, n: int | None = None
    ) -> Estimate:
        """One row of a sweep, with little or no check. A circuit of `estimates` keeps its own."""
        seconds = for_a_trend(method, _SWEPT_GRID_SECONDS, self.allowance)
        row = estimate(problem, eps=eps, n=n, method=method, grid_seconds=seconds)
        own = self.estimates[method.name]
        is_same = (problem, row.eps, row.plan.n) == (self.problem, own.eps, own.plan.n)
        return own if is_same and row.total == own.total else row

    def _sweep(
        self,
        variable: str,
        values: Sequence[Any],
        quantum: Callable[[Any, Method], Estimate],
        classical: Callable[[Any], dict[str, int]],
    ) -> Scaling:
        estimates: dict[str, dict[Any, Estimate]] = {}
        operations: dict[str, dict[Any, int]] = {}
        failures: dict[str, list[tuple[Any, LvqError]]] = {}
        for done, x in enumerate(values):
            self.progress(f"Sweeping {variable}", done, len(values))
            for name, method in (self.grid_methods if variable == "n" else self.methods).items():
                try:
                    row = quantum(x, _unsized(method))
                    estimates.setdefault(name, {})[x] = row
                except LvqError as error:
                    failures.setdefault(f"{name} method", []).append((x, error))
            try:
                for name, count in classical(x).items():
                    operations.setdefault(name, {})[x] = count
            except LvqError as error:
                failures.setdefault("baselines", []).append((x, error))
        gaps: dict[str, list[str]] = {}
        for who, found in failures.items():
            where = ", ".join(f"{x:.3g}" for x, _ in found)
            gaps.setdefault(f"{variable} = {where}. The first fails on {found[0][1]}", []).append(
                who
            )
        skipped = [f"Skipped for the {' and the '.join(who)}: {gap}" for gap, who in gaps.items()]
        ordered = {name: estimates[name] for name in self.methods if name in estimates}
        return Scaling(variable, ordered, operations, tuple(skipped))

    def curves(self, scaling: Scaling, measure: str) -> tuple[dict[str, Curve], dict[str, Curve]]:
        """The methods' and the baselines' end-to-end cost, in "operations" or in "time"."""
        if measure == "operations":
            return (
                {name: scaling.quantum(name) for name in scaling.estimates},
                {name: scaling.classical(name) for name in scaling.operations},
            )
        return (
            {
                name: scaling.quantum(name, lambda row: physical_cost(row, self.hardware).seconds)
                for name in scaling.estimates
            },
            {
                name: scaling.classical(name, seconds_per_operation(name, self.problem))
                for name in scaling.operations
            },
        )

    def crossovers(self, scaling: Scaling, measure: str) -> list[Crossover]:
        """For each method and baseline along `by_n` or `by_d`. In d, a miss of ε does not count."""
        quantum, classical = self.curves(scaling, measure)
        variable, found = scaling.variable, []
        for method, curve in quantum.items():
            rows = scaling.estimates[method]
            valid = {x: y for x, y in curve.items() if variable == "n" or rows[x].plan.fits_eps}
            for baseline, other in classical.items():
                passing = passing_leads(valid, other) if variable == "d" else ()
                lasting = crossing(variable, valid, other)
                found.append(Crossover(method, baseline, variable, measure, *lasting, passing))
        return found

    @cached_property
    def every_crossover(self) -> list[Crossover]:
        """In N and in d, by operations and by time."""
        pairs = product((self.by_n, self.by_d), MEASURES)
        return [found for scaling, measure in pairs for found in self.crossovers(scaling, measure)]


def compare(
    problem: Problem,
    *,
    eps: float | str | Tolerance = "0.1%",
    n: int | None = None,
    n_w: int | None = None,
    n_y: int | None = None,
    method: Method | str | None = None,
    hardware: Hardware | None = None,
    only: Collection[str] | None = None,
    classical_time: float | str | None = None,
    grid_seconds: float | None = None,
    progress: Progress = silent,
) -> Comparison:
    """What the verdict, the plots and the report are made from.

    The arguments are those of `make_plan`. Each size and choice that is given holds for the
    methods that have it. `only` names the methods to plan, in place of all that apply.
    `classical_time` is what the user's own pricer takes, in seconds or as "250ms".
    `grid_seconds` is for each method's own plan, and the rows of a sweep get little or none.
    """
    tolerance, lead = parse_eps(eps), resolve_method(problem, method)
    methods, estimates, skipped = {}, {}, []
    sizes: dict[str, Any] = {"n": n, "n_w": n_w, "n_y": n_y}
    seconds = None if classical_time is None else parse_classical_time(classical_time)
    names = method_names(problem)
    if only is not None:
        if not only:
            raise InputError(f"only: it names no method. Use any of {', '.join(names)}.")
        for name in only:
            check_method(problem, Method(name=name))
        lead = lead if lead.name in only else lead.with_(name=next(iter(only)))
    if names == ("paths",):
        check_method(problem, lead, **sizes)
    for name in (name for name in names if only is None or name in only):
        variant = lead.with_(name=name).without_foreign_keys()
        try:
            given = {} if name == "paths" else sizes
            estimates[name] = estimate(
                problem,
                eps=tolerance,
                method=variant,
                grid_seconds=grid_seconds,
                progress=progress,
                **given,
            )
            methods[name] = variant
        except InputError as error:
            if name == lead.name:
                raise
            skipped.append(f"The {name} method has no plan ({error})")
    return Comparison(
        problem=problem,
        tolerance=tolerance,
        hardware=hardware or Hardware(),
        methods=methods,
        estimates=estimates,
        lead=lead.name,
        skipped=tuple(skipped),
        classical_time=seconds,
        allowance=grid_seconds,
        progress=progress,
    )


def as_comparison(subject: Problem | Comparison, options: Mapping[str, Any]) -> Comparison:
    """`subject`, or the result of `compare(subject, **options)`."""
    if not isinstance(subject, Comparison):
        return compare(subject, **options)
    if options:
        raise InputError(f"{min(options)}: a Comparison is already fixed. Pass this to compare().")
    return subject
