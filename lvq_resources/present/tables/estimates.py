"""Estimates as tables for a reader."""

from collections.abc import Sequence
from typing import Any

from lvq_resources.algorithm.accuracy import claim
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.sweep import Saving
from lvq_resources.formatting.formats import Table
from lvq_resources.model.surface import FittedVolatility
from lvq_resources.present.tables.physical import ratio, share
from lvq_resources.present.tables.sweeps import NET_TOFFOLI_NOTE

COUNT_HEADINGS = {
    "t": "T gates",
    "toffoli": "Toffolis",
    "net_toffoli": "net Toffolis",
    "rotations": "rotations",
    "cnot": "CNOTs",
    "qubits": "logical qubits",
}


def _brief(value: Any) -> Any:
    return float(f"{float(value):.3g}") if 1e-300 < abs(value) < 1e300 else value


def _plan_table(estimate: Estimate) -> Table:
    plan = estimate.plan
    rows: list[tuple[str, Any]] = [
        ("ε, in currency", plan.eps),
        ("assets d", plan.d),
        *plan.describe(),
        ("grid price", estimate.grid_price),
        ("classical price", estimate.classical_price),
        ("its own error", _brief(estimate.classical.error)),
    ]
    return Table(f"Plan ({plan.method.name} method)", ("quantity", "value"), rows)


def cost_table(estimate: Estimate) -> Table:
    run, total = estimate.per_run.to_dict(), estimate.total.to_dict()
    rows: list[tuple[Any, ...]] = [
        (heading, run[name], total[name]) for name, heading in COUNT_HEADINGS.items()
    ]
    rows.insert(1, ("T-depth, at most", run["t_depth"], total["t_depth"]))
    rows += [("runs", 1, estimate.runs), ("success probability", estimate.success_probability, "")]
    basis = estimate.basis
    origin = (
        f"Gates are {basis['per_run']}. The success probability and the runs are "
        f"{basis['success_probability_and_runs']}."
    )
    return Table("Cost", ("quantity", "one run", "end to end"), rows, [origin, NET_TOFFOLI_NOTE])


def error_table(estimate: Estimate) -> Table:
    errors = {source.replace("_", " "): error for source, error in estimate.errors.items()}
    errors["sum"] = estimate.plan.error
    rows = [(name, _brief(error), f"{error / estimate.eps:.1%}") for name, error in errors.items()]
    notes = [
        f"{claim(estimate.accuracy)}. {estimate.check}",
        f"Errors: {estimate.basis['errors']}.",
    ]
    if estimate.market_misfit is not None:
        notes.append(
            f"Apart from ε, the fitted volatility misses the market by "
            f"{100 * estimate.market_misfit:.2f} points RMS. ε is against the fitted model."
        )
    return Table("Error budget", ("source", "price error", "of ε"), rows, notes)


def component_table(estimate: Estimate) -> Table:
    counts = {name: heading for name, heading in COUNT_HEADINGS.items() if name != "qubits"}
    run_t = estimate.per_run.t
    rows = [
        (role, *(cost[name] for name in counts), f"{share(cost['t'], run_t):.1%}")
        for role, cost in estimate.components.items()
    ]
    return Table("One run, by component", ("component", *counts.values(), "of T"), rows)


def estimate_tables(estimate: Estimate) -> list[Table]:
    """The plan, the cost, the errors and the components."""
    tables = _plan_table, cost_table, error_table, component_table
    return [table(estimate) for table in tables]


def _for_a_reader(columns: Sequence[str]) -> dict[str, str]:
    """Headings without "meets eps", which does not tell a shown plan from a modelled one."""
    return {name: name for name in columns if name != "meets eps"}


def savings_table(steps: Sequence[Saving]) -> Table:
    tuned, rows = steps[-1].estimate.total.t, []
    for before, step in zip([steps[0], *steps], steps, strict=False):
        total = step.estimate.total.t
        label = step.choice if step.value is None else f"{step.choice} = {str(step.value).lower()}"
        alone = "" if step.without is None else _brief(ratio(step.without.total.t, tuned))
        saved = "" if step.value is None else _brief(ratio(before.estimate.total.t, total))
        row = step.estimate
        rows.append((label, row.plan.n, total, saved, alone, row.meets_eps, row.accuracy))
    note = (
        "Each row adds one choice to those above, and saves the factor shown. Choices interact, so "
        "the next column gives the factor by which the tuned total rises without that one alone."
    )
    if any(step.choice == "contract" for step in steps):
        note += (
            " The tuned total leaves out `--contract cheaper`, which adds an offset to the price."
        )
    columns = "choice", "n", "total T", "saves", "rise without it", "meets eps", "accuracy"
    return Table("What each choice saves", columns, rows, [note], _for_a_reader(columns))


def _fit_label(row: Estimate) -> str:
    sigmas = (asset.volatility for asset in row.plan.problem.assets)
    shape = next(sigma.shape for sigma in sigmas if isinstance(sigma, FittedVolatility))
    return f"degrees ({shape.degree_s}, {shape.degree_t}), rank {shape.rank}"


def tradeoff_table(rows: Sequence[Estimate]) -> Table:
    sizes = ("steps", "coins") if rows[0].plan.n is None else ("n", "n_y")
    columns = "fit", "RMS misfit, points", *sizes, "T per run", "total T", "meets eps", "accuracy"
    cells = [
        (
            _fit_label(row),
            _brief(100 * (row.market_misfit or 0.0)),
            *(getattr(row.plan, size) for size in sizes),
            *(row.per_run.t, row.total.t, row.meets_eps, row.accuracy),
        )
        for row in rows
    ]
    note = "Each fit is priced to ε against itself. Totals are modelled as in `lvq estimate`."
    return Table(
        f"T cost against fit quality ({rows[0].plan.method.name} method)",
        columns,
        cells,
        [note],
        _for_a_reader(columns),
    )
