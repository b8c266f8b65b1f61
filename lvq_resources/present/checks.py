"""Checks of a problem's own numbers, each against an independent route to the same figure."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from lvq_resources.algorithm.accuracy import Accuracy, claim
from lvq_resources.algorithm.plan import Plan
from lvq_resources.circuit.compiler import compile_circuits
from lvq_resources.circuit.export import written_size
from lvq_resources.classical.baselines.costs import operation_count, run_baseline
from lvq_resources.costs.allowances import for_an_aside
from lvq_resources.costs.comparison import LOOSEST_EPS, Comparison, as_comparison, grid_domains
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.formulas import formulas_of
from lvq_resources.formatting.formats import Table
from lvq_resources.model.problem import Problem
from lvq_resources.plan.planner import make_plan
from lvq_resources.present.census import census
from lvq_resources.present.convergence import SECONDS, convergence
from lvq_resources.present.tables.physical import duration, ratio, rounded
from lvq_resources.simulation.coins import default_shots
from lvq_resources.simulation.run import REFUTING_HALF_WIDTHS, Simulation, simulate
from lvq_resources.support import limits
from lvq_resources.support.errors import LvqError, TooLargeError

_SMALL_N = 3
_MOST_OPERATIONS, _MOST_SAMPLED_OPERATIONS = 60_000, 200_000
_MOST_GATE_SECONDS = 10.0
_MOST_TALLIED = 10**8
_GATE_TOLERANCE = 1e-3
_FORMULA_EXCESS = 0.05

Outcome = tuple[bool | None, str]
"""Whether a check passed, or None if it could not tell, and its figures."""


class Check(NamedTuple):
    """`result` is "passed", "failed", "undecided" or "skipped". `detail` says why."""

    name: str
    method: str
    result: str
    detail: str


def _at(plan: Plan) -> str:
    return f"With {plan.summary()['steps']:,} steps" if plan.n is None else f"At n = {plan.n}"


def _within(
    comparison: Comparison, price: float, plan: Plan, accuracy: Accuracy, noise: float = 0.0
) -> Outcome:
    """A price that noise leaves in doubt can fail, but cannot pass.

    A plan that does not claim ε is held to the error that it does claim.
    """
    reference = comparison.reference
    distance, allowed = abs(price - reference.price), max(plan.eps, plan.error)
    bound = f"{'ε' if plan.fits_eps else 'the stated error'} = {allowed:.3g}"
    if noise > 0:
        bound += f" and a sampling error of up to {noise:.2g}"
    detail = (
        f"{_at(plan)}, {price:.6g} against {reference.price:.6g} ± {reference.error:.1g}: off "
        f"by {distance:.2g}, for {bound}."
    )
    if distance > allowed + reference.error + noise:
        return False, detail
    if accuracy == "shown":
        return True, detail
    return None if accuracy == "undecided" else True, f"{detail} {claim(accuracy)}."


def _grid_noise(row: Estimate) -> float:
    return REFUTING_HALF_WIDTHS * (row.grid_error or 0.0)


def _grid_price(comparison: Comparison, name: str) -> Outcome:
    row = comparison.estimates[name]
    if row.grid_price is None:
        raise TooLargeError(f"There is none: {row.plan.why_unchecked}.")
    return _within(comparison, row.grid_price, row.plan, row.accuracy, _grid_noise(row))


@lru_cache(maxsize=1)
def _sampled(plan: Plan) -> tuple[Simulation, float, float]:
    """The full-size gates on seeded coins, that sample's price, and what it can be off by."""
    if (size := written_size(plan.bloq.run)[0]) > _MOST_SAMPLED_OPERATIONS:
        raise TooLargeError(f"The circuit has {size:,} operations. `lvq simulate` can run it.")
    run = simulate(plan, level="gates", shots=default_shots(plan, SECONDS), seed=0)
    assert run.sampled is not None
    low, high = run.sampled.interval
    return run, run.sampled.price, REFUTING_HALF_WIDTHS * (high - low) / 2


def _simulation_within(
    comparison: Comparison, run: Simulation, price: float, noise: float = 0.0
) -> Outcome:
    """A simulation may refute its plan's check, but claims no more than that check did."""
    accuracy = run.plan.accuracy
    if accuracy == "modelled":
        accuracy = "shown" if run.meets_eps else "undecided"
    return _within(comparison, price, run.plan, accuracy, noise)


def _sampled_price(comparison: Comparison, plan: Plan) -> Outcome:
    run, price, noise = _sampled(plan)
    if run.is_exact:
        price, noise = run.price, 0.0
    return _simulation_within(comparison, run, price, noise)


def _simulated_price(comparison: Comparison, name: str) -> Outcome:
    if name not in comparison.grid_methods:
        return _sampled_price(comparison, comparison.estimates[name].plan)
    run = convergence(comparison, name).planned
    if run is None:
        raise TooLargeError(f"No plan for a useful ε can be simulated in {SECONDS:g} s.")
    return _simulation_within(comparison, run, run.price)


def _loose_plan(comparison: Comparison, name: str, **sizes: Any) -> Plan:
    eps = max(comparison.eps, LOOSEST_EPS * abs(comparison.reference.price))
    method, seconds = comparison.methods[name], for_an_aside(comparison.allowance)
    return make_plan(comparison.problem, eps=eps, method=method, grid_seconds=seconds, **sizes)


def _compiled_counts(comparison: Comparison, name: str) -> Outcome:
    plan, most = comparison.derived[name].plan, _MOST_SAMPLED_OPERATIONS
    if name in comparison.grid_methods:
        plan, most = _loose_plan(comparison, name, n=_SMALL_N), _MOST_OPERATIONS
    if (size := written_size(plan.bloq.run)[0]) > most:
        raise TooLargeError(f"{_at(plan)}, the file has {size:,} operations.")
    found = census(next(iter(compile_circuits(plan).circuits.values())))
    expected = {kind: getattr(plan.bloq.run_costs(), kind) for kind in found}
    written, estimated = (" / ".join(map(str, counts.values())) for counts in (found, expected))
    return found == expected, (
        f"{_at(plan)} and ε = {plan.eps:.3g}, one run's Toffolis / rotations / CNOTs / qubits "
        f"are {written} in the circuit, and {estimated} in the estimate."
    )


def _formulas(comparison: Comparison, name: str) -> Outcome:
    row = comparison.estimates[name]
    if not row.per_run.t:
        raise LvqError("A run has no T gate, so it is smaller than those the formulas describe.")
    formulas = formulas_of(row.plan)
    values = formulas.evaluate()
    pairs = [
        (formulas.per_run[kind], getattr(row.per_run, kind)) for kind in ("t", "cnot", "qubits")
    ]
    pairs.append((formulas.total["t"], row.total.t))
    ratios = [float(ratio(values[symbol.name], count)) for symbol, count in pairs]
    return all(1 - 1e-6 <= r <= 1 + _FORMULA_EXCESS for r in ratios), (
        "Formula over count for one run's T gates, CNOTs and qubits, and for total T: "
        f"{', '.join(f'{r:.4f}' for r in ratios)}."
    )


def _gates_on_coins(row: Estimate) -> Outcome:
    if row.grid_price is None:
        raise TooLargeError(f"There is no operator level: {row.plan.why_unchecked}.")
    _, price, noise = _sampled(row.plan)
    noise += _grid_noise(row)
    return abs(price - row.grid_price) <= noise, (
        f"At full size, {price:.6g} by gates on random coins and {row.grid_price:.6g} by the "
        f"Markov chain, to agree within {noise:.2g}."
    )


def _gates(comparison: Comparison, name: str) -> Outcome:
    if name not in comparison.grid_methods:
        return _gates_on_coins(comparison.estimates[name])
    clock = 2 * comparison.problem.depends_on_time
    plan = _loose_plan(comparison, name, n=limits.MIN_N, n_w=3, n_y=clock)
    if plan.n * plan.d > limits.MAX_BASELINE_GRID_BITS or plan.bloq.run.width > 100:
        raise TooLargeError(f"Even at n = {plan.n}, one run has {plan.bloq.run.qubits} qubits.")
    if (seconds := plan.simulation_cost("gates").seconds) > _MOST_GATE_SECONDS:
        raise TooLargeError(f"Even at n = {plan.n}, it would take about {duration(seconds)}.")
    gates, operators = (simulate(plan, level=level).price for level in ("gates", "operators"))
    return abs(gates - operators) <= _GATE_TOLERANCE * abs(operators), (
        f"At n = {plan.n} and n_w = {plan.n_w}, too small for ε: {gates:.7g} by gates and "
        f"{operators:.7g} by operators, to agree within {_GATE_TOLERANCE:.1%}."
    )


def _baseline(comparison: Comparison, name: str) -> Outcome:
    sizes: dict[str, Any] = {"eps": comparison.eps, "domains": grid_domains(comparison.grid)}
    for n in range(comparison.grid.n, limits.MIN_N - 1, -1):
        if (count := operation_count(name, comparison.problem, n=n, **sizes)) <= _MOST_TALLIED:
            tallied = run_baseline(name, comparison.problem, n=n, tally=True, **sizes).operations
            return (
                tallied == count,
                f"At n = {n}, {tallied:,} operations done and {count:,} counted.",
            )
    raise TooLargeError(f"Even at n = {limits.MIN_N}, it takes {rounded(count)} operations.")


_CHECKS: dict[str, Callable[[Comparison, str], Outcome]] = {
    "The grid price is within ε": _grid_price,
    "The simulated price is within ε": _simulated_price,
    "Compiled counts equal the estimate": _compiled_counts,
    "Formulas give the counts": _formulas,
    "Gates agree with operators": _gates,
}


def _title(title: str, row: Estimate) -> str:
    """A plan that misses ε passes no check that says it is within ε."""
    return title if row.plan.fits_eps else title.replace("within ε", "within its stated error")


def run_checks(subject: Problem | Comparison, **options: Any) -> list[Check]:
    """Run every check that takes seconds at most. `options` are those of `compare`."""
    comparison = as_comparison(subject, options)
    jobs = [
        (_title(title, comparison.estimates[name]), name, partial(run, comparison, name))
        for title, run in _CHECKS.items()
        for name in comparison.methods
    ]
    if "crank-nicolson" in comparison.operations:
        baseline = partial(_baseline, comparison, "crank-nicolson")
        jobs.append(("Counted operations equal a run's", "Crank-Nicolson", baseline))
    checks = []
    for done, (title, name, job) in enumerate(jobs):
        comparison.progress("Checking", done, len(jobs))
        try:
            passed, detail = job()
            result = "undecided" if passed is None else "passed" if passed else "failed"
            checks.append(Check(title, name, result, detail))
        except LvqError as error:
            checks.append(Check(title, name, "skipped", str(error)))
    return checks


def summary(checks: Sequence[Check]) -> str:
    results = [check.result for check in checks]
    words = ["passed", "failed", "skipped"] + ["undecided"] * ("undecided" in results)
    counts = ", ".join(f"{results.count(word)} {word}" for word in words)
    return f"Checks: {counts}." + " Do not quote these figures until that is explained." * (
        "failed" in results
    )


def check_table(checks: Sequence[Check]) -> Table:
    return Table("Validation", ("check", "method", "result", "detail"), checks, [summary(checks)])
