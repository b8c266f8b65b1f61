"""What `lvq compare`, `lvq plot` and `lvq report` share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lvq_resources.cli import common, planning

if TYPE_CHECKING:
    from lvq_resources.costs.comparison import Comparison


@contextmanager
def comparison_from(
    spec: Path, flags: dict[str, Any], only: Sequence[str] | None = None
) -> Iterator[Comparison]:
    """The comparison that the flags ask for. Warnings and progress go to stderr.

    With no `--method`, each flag goes to the algorithm that it belongs to. `only` names the
    methods to plan.
    """
    problem = common.load_spec(spec)
    if flags["method"] or problem.path_terms:
        method = planning.checked_method(problem, flags)
    else:
        method = planning.chosen_method(problem.method, flags)

    from lvq_resources.costs.comparison import compare

    options = {key: flags[key] for key in ("eps", "n", "n_w", "n_y", "hardware")}
    options |= {"only": only, "classical_time": flags.get("classical_time")}
    options["grid_seconds"] = flags["check"]
    with planning.progress_on_stderr() as progress:
        comparison = compare(problem, method=method, progress=progress, **options)
        for name, row in comparison.estimates.items():
            for warning in row.plan.warnings:
                click.echo(f"warning: {name} method: {warning}", err=True)
        for reason in comparison.skipped:
            click.echo(f"warning: {reason}", err=True)
        yield comparison
