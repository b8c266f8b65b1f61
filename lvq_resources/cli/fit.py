"""`lvq fit`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from lvq_resources.cli import common, planning
from lvq_resources.support.files import check_writable


@click.command("fit")
@common.spec_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Plot the surface and the residuals into this folder.",
)
@common.image_format_option
@click.option(
    "--cost/--no-cost", default=True, show_default=True, help="Show T cost against fit quality."
)
@common.format_option
@planning.plan_options
def command(
    spec: Path, output: Path | None, image_format: str, cost: bool, format: str, **flags: Any
) -> None:
    """The quotes that were read, the fitted volatility, its errors and any arbitrage."""
    if output is not None:
        check_writable(output)
    problem = common.load_spec(spec)

    from lvq_resources.model.fit_report import fit_report
    from lvq_resources.present.tables.fit import fit_tables, quote_file_tables

    if output is not None:
        from lvq_resources.present.fit_plot import plot_fit

        for path in plot_fit(problem, output, image_format=image_format):
            click.echo(f"wrote {path}", err=True)
    reports = fit_report(problem)
    method = planning.checked_method(problem, flags)
    if method.name != "paths" and any(report.source == "formula" for report in reports):
        made = planning.plan_from(problem, flags | {"diagonal": "polynomial"})
        shape = made.summary()["volatility"]
        reports = [
            replace(report, **shape) if report.source == "formula" else report for report in reports
        ]
    value, tables = {"assets": [report.as_dict() for report in reports]}, fit_tables(reports)
    if format != "csv":
        tables[:0] = quote_file_tables(reports)
    if cost and format != "csv" and any(report.quotes for report in reports):
        from lvq_resources.costs.sweep import fit_tradeoff
        from lvq_resources.present.tables.estimates import tradeoff_table

        rows = fit_tradeoff(problem, eps=flags["eps"], method=method, grid_seconds=flags["check"])
        trade = tradeoff_table(rows)
        value["tradeoff"] = [dict(zip(trade.columns, row, strict=True)) for row in trade.rows]
        tables.append(trade)
    common.emit(format, value, tables)
