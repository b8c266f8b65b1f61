"""The flags that size a circuit and choose its method, and progress on stderr."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lvq_resources.cli import common
from lvq_resources.spec.method import CHOICES, METHOD_NAMES, PATH_SIZES, Method
from lvq_resources.spec.sizes import check_sizes
from lvq_resources.support.errors import InputError
from lvq_resources.support.limits import MAX_CHECK_SECONDS
from lvq_resources.support.progress import Progress

if TYPE_CHECKING:
    from lvq_resources.algorithm.plan import Plan
    from lvq_resources.model.problem import Problem

GRID_SIZES = ("n", "n_w", "n_y")
_QUIET_SECONDS, _LINE_SECONDS = 2.0, 10.0


def _size(context: click.Context, parameter: click.Parameter, value: int | None) -> int | None:
    check_sizes(**{str(parameter.name): value})
    return value


def _seconds(
    context: click.Context, parameter: click.Parameter, value: float | None
) -> float | None:
    if value is not None and not 0 <= value <= MAX_CHECK_SECONDS:
        raise InputError(
            f"check: {value:g} is out of range. Use 0 to {MAX_CHECK_SECONDS:,} seconds."
        )
    return value


def _size_option(flag: str, what: str) -> Any:
    return click.option(flag, type=int, callback=_size, help=f"{what} [default: derived from eps]")


def check_option(default: str) -> Any:
    """`--check`, with this account of its default."""
    help = f"Allow the check of each plan about this long. 0 skips it. [default: {default}]"
    return click.option("--check", type=float, metavar="SECONDS", callback=_seconds, help=help)


n_option = _size_option("--n", "Qubits for each asset.")
output_option = click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="Folder to write to."
)


def method_options(command: Any, several: bool = False) -> Any:
    """`--method`, which is a tuple if `several`, the sizes of `paths`, and each choice's flag."""
    for key, (values, meaning) in reversed(CHOICES.items()):
        flag = "--" + key.replace("_", "-")
        if isinstance(values[0], bool):
            option = click.option(f"{flag}/--no-{flag[2:]}", default=None, help=meaning)
        else:
            option = click.option(
                flag, type=click.Choice(values, case_sensitive=False), help=meaning
            )
        command = option(command)
    names = click.Choice(METHOD_NAMES, case_sensitive=False)
    most = "For paths, the fewest T gates on at most so many logical qubits."
    command = click.option("--max-qubits", type=int, help=most)(command)
    for flag, what in (("--coins", "Coins a step and asset"), ("--steps", "Time steps")):
        help = f"{what}, for paths. [default: derived from eps]"
        command = click.option(flag, type=int, help=help)(command)
    meaning = (
        "The forward equation with the paper's choices or with the cheapest, or quantum Monte "
        "Carlo. The flags below override its choices. [default: paper]"
    )
    if several:
        meaning = "One or more of paper, tuned and paths, such as tuned,paths."
        return click.option("--method", type=common.ListOf(names), help=meaning)(command)
    return click.option("--method", type=names, help=meaning)(command)


def circuit_options(command: Any, several: bool = False) -> Any:
    """`--n-w`, `--n-y`, the method's flags and those of a Greek."""
    command = common.greek_options(command)
    command = _size_option("--n-y", "Qubits of the clock.")(method_options(command, several))
    return _size_option("--n-w", "Qubits of the warped register.")(command)


def plan_options(command: Any, several: bool = False) -> Any:
    """Every flag that `plan_from` reads."""
    command = common.eps_option(n_option(circuit_options(command, several)))
    return check_option("30, or 4 to solve a grid")(command)


def chosen_method(base: Method, flags: dict[str, Any]) -> Method:
    """`base`, overridden by the flags that were given."""
    changes = {key: flags[key] for key in (*CHOICES, *PATH_SIZES) if flags[key] is not None}
    return base.renamed(flags["method"] or base.name).with_(**changes)


def checked_method(problem: Problem, flags: dict[str, Any]) -> Method:
    """The same, refused before any slow import if it cannot price `problem` with these flags."""
    from lvq_resources.model.applicable import check_method

    method = chosen_method(problem.method, flags)
    check_method(problem, method, **{key: flags[key] for key in GRID_SIZES})
    return method


def plan_from(problem: Problem, flags: dict[str, Any]) -> Plan:
    """The plan that the flags ask for. Its warnings go to stderr."""
    method = checked_method(problem, flags)

    from lvq_resources.plan.planner import make_plan

    sizes = {key: flags[key] for key in ("eps", *GRID_SIZES)} | {"grid_seconds": flags["check"]}
    with progress_on_stderr() as progress:
        made = make_plan(problem, method=method, progress=progress, **sizes)
    for warning in made.warnings:
        click.echo(f"warning: {warning}", err=True)
    return made


@contextmanager
def progress_on_stderr() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere an occasional line, and nothing for short work."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), transient=True) as bar:
            line = bar.add_task("Working", total=None)
            yield lambda task, done, total: bar.update(
                line, description=task, completed=done, total=total
            )
        return
    due = time.monotonic() + _QUIET_SECONDS

    def report(task: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            click.echo(f"{task}: {done:,} of {total:,}", err=True)
            due = time.monotonic() + _LINE_SECONDS

    yield report
