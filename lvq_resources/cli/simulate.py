"""`lvq simulate`."""

from pathlib import Path
from typing import Any

import click

from lvq_resources.cli import common, planning


@click.command("simulate")
@common.spec_argument
@click.option(
    "--level",
    type=click.Choice(("gates", "operators"), case_sensitive=False),
    default="operators",
    show_default=True,
    help="Run the compiled circuit, or the same algorithm as matrices.",
)
@click.option("--shots", type=int, help="Also sample this many runs of each circuit.")
@click.option("--seed", type=int, help="Seed for --shots.")
@common.format_option
@planning.plan_options
def command(
    spec: Path, level: str, shots: int | None, seed: int | None, format: str, **flags: Any
) -> None:
    """The price that the quantum algorithm gives."""
    made = planning.plan_from(common.load_spec(spec), flags)

    from lvq_resources.simulation.run import simulate

    with planning.progress_on_stderr() as progress:
        result = simulate(made, level=level, shots=shots, seed=seed, progress=progress)
    common.emit(format, result.to_dict(), result.table())
