"""`lvq compile`."""

from pathlib import Path
from typing import Any

import click

from lvq_resources.cli import common, planning
from lvq_resources.support.files import check_writable


@click.command("compile")
@common.spec_argument
@planning.output_option
@click.option(
    "--gates",
    type=click.Choice(("toffoli", "clifford+t"), case_sensitive=False),
    default="toffoli",
    show_default=True,
    help="The gate set.",
)
@click.option("--qasm", is_flag=True, help="Also write OpenQASM 2.")
@click.option(
    "--whole", is_flag=True, help="Also write whole.json: every gate that the total counts."
)
@common.format_option
@planning.plan_options
def command(
    spec: Path, output: Path, gates: str, qasm: bool, whole: bool, format: str, **flags: Any
) -> None:
    """Write the circuits as Cirq JSON, with a manifest."""
    check_writable(output)
    made = planning.plan_from(common.load_spec(spec), flags)

    from lvq_resources.circuit.compiler import compile_circuits
    from lvq_resources.circuit.folder import check_folder, file_names
    from lvq_resources.circuit.whole import WHOLE
    from lvq_resources.present.tables.circuits import circuit_table

    outdated = check_folder(output, file_names([*made.circuits().runs, *[WHOLE] * whole], qasm))
    with planning.progress_on_stderr() as progress:
        compiled = compile_circuits(made, gates=gates, whole=whole, progress=progress)
        progress("Writing files", 0, 1)
        files = compiled.write(output, qasm=qasm)
    notes = [f"Wrote {', '.join(file.name for file in files)} to {output}."]
    if outdated:
        notes.append(f"Removed the earlier {', '.join(file.name for file in outdated)}.")
    notes.append(f"Price = {compiled.manifest['price']}.")
    if whole:
        notes.append(
            "whole.json is the whole price in one circuit. lvq_resources.read_price turns its "
            "measured bits into a price and an interval."
        )
    common.emit(format, {**compiled.manifest, "files": files}, circuit_table(compiled, notes))
