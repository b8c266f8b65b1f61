"""Compiling a plan to circuit files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cirq

from bloqs.core.depth import with_depth
from lvq_resources.algorithm.circuits import PRICE_FORMULAS
from lvq_resources.algorithm.plan import Plan
from lvq_resources.circuit.clifford_t import CliffordT
from lvq_resources.circuit.export import Lowering, toffoli_gates, written_size
from lvq_resources.circuit.folder import write_folder
from lvq_resources.circuit.qasm import to_qasm
from lvq_resources.circuit.runs import refuse_if_large, run_circuit, too_large_to_write
from lvq_resources.circuit.whole import WHOLE, whole_circuit, whole_manifest
from lvq_resources.support.errors import InputError
from lvq_resources.support.progress import Progress, silent

FORMAT_VERSION = 1
GATE_SETS = ("toffoli", "clifford+t")


@dataclass(frozen=True)
class Compiled:
    """Cirq circuits by name, and the manifest that says how to read a price from them."""

    circuits: Mapping[str, cirq.Circuit] = field(repr=False)
    manifest: Mapping[str, Any]

    def write(self, folder: str | Path, *, qasm: bool = False) -> list[Path]:
        """Write the circuits and `manifest.json`, and remove those of an earlier manifest there.

        No file is replaced until all are ready.
        """
        texts = {f"{name}.json": cirq.to_json(c, indent=None) for name, c in self.circuits.items()}
        if qasm:
            texts |= {f"{name}.qasm": to_qasm(c) for name, c in self.circuits.items()}
        return write_folder(folder, self.manifest, texts)


def compile_circuits(
    plan: Plan, *, gates: str = "toffoli", whole: bool = False, progress: Progress = silent
) -> Compiled:
    """The plan's circuits, in the gate set "toffoli" or "clifford+t".

    `whole` adds the circuit "whole": all of amplitude estimation, with the counts of `total`.
    """
    if gates not in GATE_SETS:
        raise InputError(f"gates: {gates!r} is unknown. Use toffoli or clifford+t.")
    extra = {WHOLE: whole_circuit(plan)} if whole else {}
    refuse_if_large(plan, "write", lambda other: too_large_to_write(other, gates != "toffoli"))
    lowering: Lowering = toffoli_gates
    if gates != "toffoli":
        most = written_size(plan.bloq.run)[1]
        lowering = CliffordT(
            plan.bloq.synthesis, lambda k: progress("Synthesising", k, max(k, most))
        )
    circuits, files = {}, plan.circuits()
    for done, (name, run) in enumerate({**files.runs, **extra}.items()):
        progress("Building circuits", done, len(files.runs) + whole)
        circuits[name] = run_circuit(run, lowering)
    manifest = {
        "format_version": FORMAT_VERSION,
        "readout": files.readout,
        "scale": files.scale(),
        "offset": files.offset,
        "price": "offset + " * bool(files.offset or files.readout == "probability")
        + PRICE_FORMULAS[files.readout],
        "gates": gates,
        "eps": plan.eps,
        "meets_eps": plan.meets_eps,
        "accuracy": plan.accuracy,
        "plan": plan.summary(),
        "registers": files.registers(),
        "costs": {name: with_depth(run.bloq).to_dict() for name, run in files.runs.items()},
        "costs_are_for": "one run of each circuit; `total` is for the whole price",
        "runs": plan.bloq.runs,
        "total": with_depth(plan.bloq).to_dict(),
    }
    if greek := plan.problem.greek:
        manifest["greek"] = {"name": greek.name, "of": greek.asset + 1}
    if whole:
        manifest["whole"] = whole_manifest(plan)
    return Compiled(circuits, manifest)
