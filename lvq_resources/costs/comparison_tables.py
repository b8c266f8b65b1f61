"""A comparison's exponents, crossovers and baselines as tables."""

from collections.abc import Callable, Sequence
from typing import Any

from lvq_resources.classical.baselines.costs import BASELINES
from lvq_resources.costs.comparison import MEASURES, Comparison
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.scaling import FARTHEST_N, FIT_FROM_N, Curve, Scaling, factor_an_asset
from lvq_resources.formatting.formats import Table


def _queries(row: Estimate) -> Any:
    return row.bloq.run.solver.evolution.queries


_QUANTITIES: dict[str, tuple[str, Callable[[Estimate], Any]]] = {
    "queries": ("queries in one evolution", _queries),
    "per_run": ("T gates in one run", lambda row: row.per_run.t),
    "runs": ("runs", lambda row: row.runs),
    "total": ("T gates end to end", lambda row: row.total.t),
}
_POLYNOMIAL_IN_D = ("queries", "per_run", "monte-carlo")

Fit = dict[str, float | None]


def _fit(comparison: Comparison, name: str, quantity: str) -> Fit:
    def curve(scaling: Scaling) -> Curve:
        if name in scaling.estimates:
            return scaling.quantum(name, _QUANTITIES[quantity][1])
        return scaling.classical(name) if name in scaling.operations else {}

    by_n, by_eps, by_d = comparison.by_n, comparison.by_eps, comparison.by_d
    is_polynomial = name in _POLYNOMIAL_IN_D or quantity in _POLYNOMIAL_IN_D
    return {
        "N": by_n.exponent(curve(by_n)),
        "1/eps": by_eps.exponent(curve(by_eps)),
        "d": by_d.exponent(curve(by_d)) if is_polynomial else None,
        "factor_an_asset": None if is_polynomial else factor_an_asset(curve(by_d)),
    }


def exponents(comparison: Comparison) -> dict[str, dict[str, Fit]]:
    """By method or baseline, then quantity: the fitted exponents of "N", "1/eps" and "d".

    A quantity that is exponential in d has a "factor_an_asset" in place of the last.
    """
    return {
        name: {
            quantity: _fit(comparison, name, quantity)
            for quantity in (("operations",) if name in BASELINES else _QUANTITIES)
        }
        for name in (*comparison.methods, *BASELINES)
    }


def exponent_table(comparison: Comparison) -> Table:
    rows = [
        (
            BASELINES.get(name, f"Quantum, {name}"),
            _QUANTITIES[quantity][0] if quantity in _QUANTITIES else quantity,
            *("" if value is None else f"{value:.2f}" for value in fits.values()),
        )
        for name, quantities in exponents(comparison).items()
        for quantity, fits in quantities.items()
    ]
    note = (
        f"Slopes of the logarithms of the counts: least squares in N, from 2^{FIT_FROM_N} up, and "
        "in ε; in d, the median from a quarter of the largest d up. What is exponential in d has a "
        "factor in place of an exponent. Runs are modelled on grids too large to solve. T gates "
        "outgrow queries because each query costs a polynomial in log N."
    )
    columns = "algorithm", "count", "exponent of N", "of 1/ε", "of d", "factor an asset"
    return Table("Fitted growth", columns, rows, [note])


def crossover_table(comparison: Comparison, measures: Sequence[str] = MEASURES) -> Table:
    scalings = [scaling for scaling in (comparison.by_n, comparison.by_d) if scaling.estimates]
    found = {
        f"in {'N' if scaling.variable == 'n' else 'd'}, by {measure}": {
            (own.method, own.baseline): str(own) for own in comparison.crossovers(scaling, measure)
        }
        for scaling in scalings
        for measure in measures
    }
    rows = [
        (method, label, *(column.get((method, name)) for column in found.values()))
        for method in comparison.methods
        for name, label in BASELINES.items()
    ]
    notes = [
        "The first size tried from which the quantum cost, end to end, stays lower. By operations, "
        "a T gate counts as one floating-point operation. In N, both sides use the same grid, and "
        f"fitted lines are followed as far as 2^{FARTHEST_N}. In d, each uses the grid that it "
        "needs. Quantum totals are modelled.",
        *comparison.by_d.skipped,
    ]
    return Table(
        "Where the quantum cost falls below a baseline", ("method", "baseline", *found), rows, notes
    )


def baseline_table(comparison: Comparison) -> Table:
    rows = [
        (BASELINES[name], "" if name == "monte-carlo" else comparison.grid.n, count)
        for name, count in comparison.operations.items()
    ]
    note = "Operations are counted. The grid methods take the n and domain of the paper's method."
    return Table("Classical cost of the same price", ("baseline", "n", "operations"), rows, [note])
