"""`lvq estimate`."""

from pathlib import Path
from typing import Any

import click

from lvq_resources.cli import common, planning
from lvq_resources.cli.hardware import hardware_options
from lvq_resources.costs.hardware import Hardware
from lvq_resources.support.errors import InputError


@click.command("estimate")
@common.spec_argument
@common.format_option
@click.option("--savings", is_flag=True, help="Add what each choice of the tuned method saves.")
@hardware_options
@planning.plan_options
def command(
    spec: Path, format: str, savings: bool, hardware: Hardware | None, **flags: Any
) -> None:
    """The plan, its logical and physical costs, and the error budget."""
    problem = common.load_spec(spec)
    if savings and planning.checked_method(problem, flags).name == "paths":
        raise InputError(
            "savings: --savings belongs to the forward equation, and --method paths has no such "
            "steps. Leave it out, or use --method tuned."
        )
    made = planning.plan_from(problem, flags)

    from lvq_resources.costs import sweep
    from lvq_resources.costs.alternatives import alternatives
    from lvq_resources.costs.estimate import Estimate
    from lvq_resources.costs.physical import physical_cost
    from lvq_resources.present.summary import estimate_summary
    from lvq_resources.present.tables import estimates as tables
    from lvq_resources.present.tables.physical import physical_table, with_physical_columns
    from lvq_resources.present.tables.sweeps import sweep_table

    result = Estimate(made)
    method = made.request["method"]
    physical = physical_cost(result, hardware)
    if format == "csv":
        shown = [with_physical_columns(sweep_table([result]), [physical])]
    else:
        shown = tables.estimate_tables(result)
        shown.insert(2, physical_table({"value": physical}))
        if format != "json":
            shown.insert(0, estimate_summary(result, physical, alternatives(result)))
    value = result.to_dict() | {"physical": physical.to_dict()}
    if savings:
        steps = sweep.savings(problem, eps=made.eps, method=method, grid_seconds=made.allowance)
        shown.append(tables.savings_table(steps))
        value["savings"] = [
            dict(zip(shown[-1].columns, row, strict=True)) for row in shown[-1].rows
        ]
    common.emit(format, value, shown)
