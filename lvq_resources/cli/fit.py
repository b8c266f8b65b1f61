"""`lvq fit`."""

from pathlib import Path

import click

from lvq_resources.cli import common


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
@common.eps_option
@common.format_option
@common.ignored_circuit_options
def command(spec: Path, output: Path | None, image_format: str, eps: object, format: str) -> None:
    """The fitted volatility, its repricing errors and any arbitrage in the quotes."""
    problem = common.load_spec(spec)

    from lvq_resources.model.fit_report import fit_report
    from lvq_resources.present.fit_tables import fit_tables

    if output is not None:
        from lvq_resources.present.fit_plot import plot_fit

        for path in plot_fit(problem, output, image_format=image_format):
            click.echo(f"wrote {path}", err=True)
    reports = fit_report(problem)
    common.emit(format, {"assets": [report.as_dict() for report in reports]}, fit_tables(reports))
