"""The tables of a report. None of them depends on the machine that makes it."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from lvq_resources.costs.comparison import Comparison
from lvq_resources.costs.scaling import Scaling
from lvq_resources.costs.sweep import fit_tradeoff, savings
from lvq_resources.formatting.formats import Table
from lvq_resources.model.fit_report import fit_report
from lvq_resources.model.problem import Asset
from lvq_resources.present.tables.comparison import baseline_table, exponent_table
from lvq_resources.present.tables.contract import MOST_LISTED, contract_tables, listed, term_rows
from lvq_resources.present.tables.estimates import (
    estimate_tables,
    savings_table,
    tradeoff_table,
)
from lvq_resources.present.tables.fit import fit_tables
from lvq_resources.present.tables.physical import physical_table
from lvq_resources.present.tables.sweeps import brief, sweep_table
from lvq_resources.spec.curve import Curve
from lvq_resources.support.errors import LvqError

_SHOWN_N = (4, 6, 8, 10, 12, 16, 20, 30, 40)
_CLASSICAL_ROWS = ("classical price", "its own error")


def _yield(value: float | Curve) -> float | str:
    return value.describe() if isinstance(value, Curve) else value


def _volatility(asset: Asset) -> str:
    if asset.variance is None:
        return asset.volatility.describe()
    terms = ", ".join(f"{key} {value:g}" for key, value in asdict(asset.variance).items())
    return f"{asset.volatility.describe()} times √v, for Heston's v with {terms}"


def _problem_tables(comparison: Comparison) -> list[Table]:
    problem = comparison.problem
    rows: list[tuple[str, Any]] = [
        *term_rows(problem),
        ("maturity, years", problem.maturity),
        ("rate", _yield(problem.rate)),
        ("ε, in currency", comparison.eps),
        (
            f"classical {problem.value_name}",
            f"{comparison.reference.price:.6g} ± {comparison.reference.error:.1g}",
        ),
    ]
    if pairs := [rho for i, row in enumerate(problem.correlation) for rho in row[i + 1 :]]:
        is_short = len(pairs) <= MOST_LISTED or len(set(pairs)) == 1
        text = listed(pairs) if is_short else f"{min(pairs):.3g} to {max(pairs):.3g}"
        rows.append(("correlation, by pair", text))
    numbers: dict[Any, list[str]] = {}
    for number, asset in enumerate(problem.assets, start=1):
        numbers.setdefault(asset, []).append(str(number))
    assets = [
        (", ".join(same), asset.spot, _yield(asset.dividend), _volatility(asset))
        for asset, same in numbers.items()
    ]
    return [
        Table("Option", ("quantity", "value"), rows, problem.notes),
        *contract_tables(problem),
        Table("Assets", ("asset", "spot", "dividend", "volatility"), assets),
    ]


def _sweep_tables(scaling: Scaling, title: str, shown: Sequence[Any] | None = None) -> list[Table]:
    found = []
    for name, rows in scaling.estimates.items():
        kept = [row for x, row in rows.items() if shown is None or x in shown]
        table = brief(sweep_table(kept, title=f"Against {title} ({name} method)"), "runs")
        rounded = [(d, float(f"{eps:.3g}"), *rest) for d, eps, *rest in table.rows]
        found.append(replace(table, rows=rounded, notes=()))
    if not found:
        return [_absent(f"Against {title}", " ".join(scaling.skipped))]
    return [*found[:-1], replace(found[-1], notes=(*table.notes, *scaling.skipped))]


def _absent(title: str, reason: object) -> Table:
    return Table(title, ("skipped",), [(str(reason),)])


def _asked(comparison: Comparison) -> dict[str, Any]:
    return {"eps": comparison.eps, "grid_seconds": comparison.allowance}


def _savings(comparison: Comparison) -> list[Table]:
    if (method := next(iter(comparison.grid_methods.values()), None)) is None:
        return []
    try:
        return [savings_table(savings(comparison.problem, method=method, **_asked(comparison)))]
    except LvqError as error:
        return [_absent("What each choice saves", error)]


def _fit(comparison: Comparison) -> list[Table]:
    if comparison.estimates[comparison.lead].market_misfit is None:
        return []
    found = fit_tables(fit_report(comparison.problem))
    for name, method in comparison.methods.items():
        try:
            rows = fit_tradeoff(comparison.problem, method=method, **_asked(comparison))
            found.append(tradeoff_table(rows))
        except LvqError as error:
            found.append(_absent(f"T cost against fit quality ({name} method)", error))
    return found


def report_tables(comparison: Comparison) -> dict[str, list[Table]]:
    """By the title of their section."""
    cost, errors, components = list[Table](), list[Table](), list[Table]()
    for name, row in comparison.estimates.items():
        plan, *others = estimate_tables(row)
        # The report states one classical price, among the terms of the problem.
        cost.append(
            replace(plan, rows=[line for line in plan.rows if line[0] not in _CLASSICAL_ROWS])
        )
        for section, table in zip((cost, errors, components), others, strict=True):
            section.append(replace(table, title=f"{table.title} ({name} method)"))
        cost[-1] = replace(cost[-1], notes=(*cost[-1].notes, *row.plan.warnings))
    comparison.progress("Tabulating", 0, 1)
    shown_n = [*_SHOWN_N, *(row.plan.n for row in comparison.derived.values())]
    sections = {
        "Problem": _problem_tables(comparison),
        "Cost": cost,
        "Physical cost": [physical_table(comparison.physical)],
        "Scaling": [
            exponent_table(comparison),
            baseline_table(comparison),
            *(_sweep_tables(comparison.by_n, "n", shown_n) if comparison.grid_methods else []),
            *_sweep_tables(comparison.by_eps, "ε"),
            *_sweep_tables(comparison.by_d, "d"),
        ],
        "Components": components,
        "Savings": _savings(comparison),
        "Errors": errors,
        "Volatility fit": _fit(comparison),
    }
    return {title: found for title, found in sections.items() if found}
