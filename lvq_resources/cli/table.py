"""`lvq table`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lvq_resources.cli import common, planning
from lvq_resources.cli.hardware import hardware_options
from lvq_resources.costs.hardware import Hardware
from lvq_resources.formatting.formats import Table
from lvq_resources.spec.method import Method
from lvq_resources.spec.numbers import quote, read_number
from lvq_resources.spec.sizes import check_rows, parse_sizes
from lvq_resources.spec.tolerance import parse_eps
from lvq_resources.support.errors import InputError
from lvq_resources.support.progress import Progress, silent

if TYPE_CHECKING:
    from lvq_resources.costs.estimate import Estimate
    from lvq_resources.model.problem import Problem

_Rows = list[Callable[..., "Estimate"]]
_BOTH_UP_TO = 200
_FORK_FROM = 100
"""A table with so many rows is shared among the cores. A shorter one would gain little."""


@click.command("table")
@common.spec_argument
@click.option(
    "--n", metavar="LIST", help="Such as 4:20, 4:20:2 or 6,8. [default: derived from eps]"
)
@click.option("--eps", metavar="LIST", default="0.1%", show_default=True, help="Such as 1e-2,0.1%.")
@click.option("--d", metavar="LIST", help="Copies of the first asset. [default: the spec's assets]")
@click.option("--strike", metavar="LIST", help="Such as 90,100,110. [default: the spec's]")
@common.format_option
@click.option(
    "--columns",
    metavar="LIST",
    help="Such as n,total-t,meets-eps, or all. [default: in text and LaTeX, those that fit a page]",
)
@click.option(
    "--both/--no-both",
    default=None,
    help="Add the total of tuned, or of paper if the table is tuned. "
    f"[default: up to {_BOTH_UP_TO} rows, for one method but paths, except in JSON]",
)
@click.option("--physical", is_flag=True, help="Add physical costs. Any hardware flag implies it.")
@hardware_options
@planning.check_option("the rows share 30, or 4 to solve grids")
@partial(planning.circuit_options, several=True)
def command(
    spec: Path,
    n: str | None,
    eps: str,
    d: str | None,
    strike: str | None,
    format: str,
    columns: str | None,
    both: bool | None,
    physical: bool,
    hardware: Hardware | None,
    **flags: Any,
) -> None:
    """A row of costs for each combination of method, strike, d, eps and n."""
    axes: dict[str, Any] = {
        "n": (None,) if n is None else parse_sizes("n", n),
        "eps": [parse_eps(part) for part in eps.split(",")],
        "d": (None,) if d is None else parse_sizes("d", d),
    }
    strikes = [None] if strike is None else [_strike(part) for part in strike.split(",")]
    rows_each = len(strikes) * len(axes["eps"]) * len(axes["d"])
    check_rows(rows_each * len(axes["n"]))
    problem = common.load_spec(spec)
    methods = _methods(problem, flags | {"n": n})
    count = rows_each * sum(1 if one.name == "paths" else len(axes["n"]) for one in methods)
    check_rows(count)

    from lvq_resources.model.description import with_strike

    problems = [problem if level is None else with_strike(problem, level) for level in strikes]

    from lvq_resources.costs.sweep import sweep_parts
    from lvq_resources.present.tables import sweeps
    from lvq_resources.support.processes import can_fork, forked

    axes |= {"n_w": flags["n_w"], "n_y": flags["n_y"]}
    axes |= {"grid_seconds": flags["check"], "sweeps": len(problems)}
    method = methods[0]
    other = method.renamed("paper" if method.name == "tuned" else "tuned")
    wanted = None
    if columns is not None and columns.strip().lower() != "all":
        wanted = sweeps.find_columns(columns.split(","), sweeps.column_names(other.name))
        both = any(name.startswith(other.name) for name in wanted)
        physical, hardware = (
            (True, hardware) if set(wanted) & set(sweeps.PHYSICAL_HEADINGS) else (False, None)
        )
    if both and len(methods) > 1:
        raise InputError("both: each method that --method lists has its own rows. Give only one.")
    if both is None:
        is_single = len(methods) == 1 and method.name != "paths"
        both = count <= _BOTH_UP_TO and format != "json" and is_single

    def parts_by(one: Method) -> list[_Rows]:
        sizes = axes | {"n": (None,), "n_w": None, "n_y": None} if one.name == "paths" else axes
        return [part for each in problems for part in sweep_parts(each, method=one, **sizes)]

    parts = [part for one in methods for part in parts_by(one)]
    others = parts_by(other) if both else [[] for _ in parts]
    show = _values if format == "json" and not wanted else _table
    options = physical or hardware is not None, hardware
    done, shown = 0, []

    def worked(rows: _Rows, report: Progress) -> "list[Estimate]":
        nonlocal done
        found = []
        for row in rows:
            found.append(row(progress=report))
            report("Estimating", done := done + 1, count * (1 + both))
        return found

    def part(k: int, report: Progress = silent) -> Any:
        return show(worked(parts[k], report), worked(others[k], report), *options)

    if count >= _FORK_FROM and len(parts) > 1 and can_fork():
        tasks = [partial(part, k) for k in range(len(parts))]
        with forked(tasks) as results, planning.progress_on_stderr() as progress:
            for result in results:
                shown.append(result)
                progress("Estimating", sum(map(len, parts[: len(shown)])), count)
    else:
        with planning.progress_on_stderr() as progress:
            shown = [part(k, progress) for k in range(len(parts))]
    if show is _values:
        levels = [level for level in strikes for _ in range(rows_each // len(strikes))]
        values = [
            value | ({} if level is None else {"strike": level})
            for level, part_values in zip(levels * len(methods), shown, strict=True)
            for value in part_values
        ]
        common.emit(format, values, [])
        return
    table = sweeps.merged(shown)
    if len(strikes) > 1 and count == len(strikes) * len(methods):
        table = replace(table, notes=[*table.notes, sweeps.strikes_note(table)])
    if wanted:
        table = sweeps.picked(table, wanted)
    elif columns is None and format in ("text", "latex"):
        table = sweeps.brief(table)
    common.emit(format, [dict(zip(table.columns, row, strict=True)) for row in table.rows], table)


def _strike(text: str) -> float:
    number = read_number(text)
    if number is None or number.percent:
        raise InputError(f"strike: {quote(text)} is not a number. Give a list such as 90,100,110.")
    return number.value


def _methods(problem: "Problem", flags: dict[str, Any]) -> list[Method]:
    """Those that `--method` lists. Each flag goes to the methods that have it, and one must."""
    from lvq_resources.model.applicable import check_method

    names = flags["method"] or (None,)
    if len(names) == 1 or "paths" not in names:
        return [planning.checked_method(problem, flags | {"method": name}) for name in names]
    chosen = (planning.chosen_method(problem.method, flags | {"method": name}) for name in names)
    methods = [method.without_foreign_keys() for method in chosen]
    for method in methods:
        check_method(problem, method)
    return methods


def _table(
    rows: "list[Estimate]", others: "list[Estimate]", physical: bool, hardware: Hardware | None
) -> Table:
    from lvq_resources.costs.physical import physical_cost
    from lvq_resources.present.tables.physical import with_physical_columns
    from lvq_resources.present.tables.sweeps import sweep_table

    table = sweep_table(rows, others)
    if not physical:
        return table
    return with_physical_columns(table, [physical_cost(row, hardware) for row in rows])


def _values(
    rows: "list[Estimate]", others: "list[Estimate]", physical: bool, hardware: Hardware | None
) -> list[dict[str, Any]]:
    """Each row's JSON, with that of the other method under its name."""
    from lvq_resources.costs.physical import physical_cost

    values = [
        row.to_dict() | ({"physical": physical_cost(row, hardware).to_dict()} if physical else {})
        for row in (*rows, *others)
    ]
    for value, second, row in zip(values, values[len(rows) :], others, strict=False):
        value[row.plan.method.name] = second
    return values[: len(rows)]
