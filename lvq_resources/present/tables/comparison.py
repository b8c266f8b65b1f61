"""A comparison's exponents, crossovers and baselines as tables."""

from collections.abc import Sequence
from typing import Any

from lvq_resources.algorithm.accuracy import status
from lvq_resources.classical.baselines.costs import BASELINES, SAMPLERS
from lvq_resources.costs.break_even import BreakEven
from lvq_resources.costs.comparison import MEASURES, Comparison
from lvq_resources.costs.exponents import exponents
from lvq_resources.costs.many_strikes import ManyStrikes
from lvq_resources.costs.scaling import FARTHEST_N, FIT_FROM_N
from lvq_resources.costs.timing import MEASURED
from lvq_resources.formatting.formats import Table
from lvq_resources.present.tables.physical import duration, rounded

_LABELS = {
    "queries": "queries in one evolution",
    "steps": "time steps",
    "per_run": "T gates in one run",
    "total": "T gates end to end",
}


def exponent_table(comparison: Comparison) -> Table:
    rows = [
        (
            BASELINES.get(name, f"Quantum, {name}"),
            _LABELS.get(quantity, quantity),
            *("" if value is None else f"{value:.2f}" for value in fits.values()),
        )
        for name, quantities in exponents(comparison).items()
        for quantity, fits in quantities.items()
    ]
    note = (
        f"Slopes of the logarithms of the counts: least squares in N, from 2^{FIT_FROM_N} up, and "
        "in ε; in d, the median from a quarter of the largest d up, if it fits. What is "
        "exponential in d has a factor in place of an exponent. Runs are modelled on grids too "
        "large to solve. T gates "
        "outgrow queries because each query costs a polynomial in log N."
    )
    columns = "algorithm", "count", "exponent of N", "of 1/ε", "of d", "factor an asset"
    return Table("Fitted growth", columns, rows, [note], keys=2)


def crossover_table(comparison: Comparison, measures: Sequence[str] = MEASURES) -> Table:
    scalings = [scaling for scaling in (comparison.by_n, comparison.by_d) if scaling.estimates]
    found = {
        f"in {'N' if scaling.variable == 'n' else 'd'}, by {measure}": {
            (crossover.method, crossover.baseline): str(crossover)
            for crossover in comparison.crossovers(scaling, measure)
        }
        for scaling in scalings
        for measure in measures
    }
    rows = [
        (method, BASELINES[name], *(column.get((method, name)) for column in found.values()))
        for method in comparison.methods
        for name in comparison.operations
    ]
    notes = [
        "The first size tried from which the quantum cost, end to end, stays lower. By operations, "
        "a T gate counts as one floating-point operation. In N, both sides use the same grid, and "
        f"fitted lines are followed as far as 2^{FARTHEST_N}. In d, each uses the grid that it "
        "needs. Quantum totals are modelled.",
        *comparison.by_d.skipped,
    ]
    return Table(
        "Where the quantum cost falls below a baseline",
        ("method", "baseline", *found),
        rows,
        notes,
        keys=2,
    )


def baseline_table(comparison: Comparison) -> Table:
    rows = [
        (BASELINES[name], "" if name in SAMPLERS else comparison.grid.n, count)
        for name, count in comparison.operations.items()
    ]
    note = (
        "Operations are counted. The grid methods take the n and domain of the paper's method, and "
        "the paths that a sampler needs are extrapolated from a short run."
    )
    return Table("Classical cost of the same price", ("baseline", "n", "operations"), rows, [note])


def break_even_table(found: Sequence[BreakEven]) -> Table:
    rows = [
        (
            crossing.method,
            BASELINES[crossing.baseline],
            "never" if crossing.eps is None else f"{crossing.eps:.2g}",
            "extrapolated" if crossing.extrapolated else "modelled",
            rounded(crossing.t_rate),
        )
        for crossing in found
    ]
    note = (
        "The method is the faster under that ε, on this hardware. It is followed along a line "
        "fitted to plans at ε, ε/10 and ε/100, so it is good to a few orders of magnitude at best. "
        "At the given ε, it is the faster on a machine with that many T gates a second."
    )
    columns = "method", "baseline", "ε", "ε is", "T gates a second"
    return Table("Where a quantum price breaks even", columns, rows, [note])


_TIME_HEADINGS = {
    "algorithm": "algorithm",
    "time": "total time",
    "time is": "time is",
    "total T": "T gates",
    "total qubits": "logical qubits",
    "physical qubits": "physical qubits",
    "status": "ε is",
}


def _classical_status(meets_eps: bool, basis: str) -> str:
    """Only a method that was run has shown its error."""
    return status("missed" if not meets_eps else "shown" if basis == MEASURED else "modelled")


def time_table(comparison: Comparison) -> Table:
    """Every quantum and classical method. CSV has the figures as numbers too."""
    rows: list[tuple[Any, ...]] = []
    for name, row in comparison.estimates.items():
        cost, total = comparison.physical[name], row.total
        rows.append(
            (
                *(f"Quantum, {name}", duration(cost.seconds), f"{rounded(total.t)} T gates"),
                *(row.meets_eps, cost.basis, total.qubits, total.t, "", cost.seconds),
                *(cost.physical_qubits, row.is_checked, status(row.accuracy), row.accuracy),
            )
        )
    rows += [
        (
            *(name, duration(seconds), f"{rounded(count)} operations" if count else ""),
            *(meets_eps, basis, "", "", count or "", seconds, "", ""),
            *(_classical_status(meets_eps, basis), ""),
        )
        for name, seconds, basis, meets_eps, count in comparison.classical_times
    ]
    columns = ["algorithm", "time", "work", "meets ε", "time is", "total qubits", "total T"]
    columns += ["operations", "seconds", "physical qubits", "checked", "status", "accuracy"]
    title = f"One price to ε = {comparison.eps:.3g}"
    return Table(title, columns, rows, headings=_TIME_HEADINGS, rounds_counts=True)


def strikes_table(found: Sequence[ManyStrikes]) -> Table:
    rows: list[tuple[str, ...]] = []
    for name in found[0].t:
        rows.append((f"Quantum, {name}", "T gates", *(rounded(row.t[name]) for row in found)))
        rows.append(("", "time", *(duration(row.seconds[name]) for row in found)))
    rows.append((found[0].solver, "operations", *(rounded(row.operations) for row in found)))
    rows.append(("", "time", *(duration(row.solver_seconds) for row in found)))
    note = (
        "Reading one price destroys the state, so a quantum method starts again for each strike. "
        "Each is taken to cost as much as this one; `lvq table --strike` plans each. The "
        "classical method solves the forward equation once, and sums each payoff over that density."
    )
    columns = "algorithm", "cost", *(f"K = {row.strikes:,}" for row in found)
    return Table("K prices at different strikes (extrapolated)", columns, rows, [note], keys=2)
