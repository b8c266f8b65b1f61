"""`lvq estimate`."""

from pathlib import Path
from typing import Any

import click

from lvq_resources.cli import common, planning
from lvq_resources.errors import InputError


@click.command("estimate")
@common.spec_argument
@common.format_option
@click.option("--savings", is_flag=True, help="Add what each choice of the tuned method saves.")
@planning.plan_options
def command(spec: Path, format: str, savings: bool, **flags: Any) -> None:
    """The plan, its costs, and the error budget."""
    problem = common.load_spec(spec)
    made = planning.plan_from(problem, flags)

    from lvq_resources.costs import sweep, tables
    from lvq_resources.costs.estimate import Estimate, estimate

    result, tuned, method = Estimate(made), None, made.request["method"]
    if made.method.name == "paper" and format not in ("json", "csv"):
        try:
            tuned = estimate(problem, eps=made.eps, method=method.with_(name="tuned"))
        except InputError as error:
            click.echo(f"warning: the tuned method has no plan: {error}", err=True)
    shown = (
        [tables.sweep_table([result])] if format == "csv" else tables.estimate_tables(result, tuned)
    )
    value = result.to_dict()
    if savings:
        shown.append(tables.savings_table(sweep.savings(problem, eps=made.eps, method=method)))
        value["savings"] = [
            dict(zip(shown[-1].columns, row, strict=True)) for row in shown[-1].rows
        ]
    common.emit(format, value, shown)
