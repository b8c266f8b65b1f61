"""Counting the gates of a compiled circuit from Cirq's objects alone, with no use of the bloqs."""

from collections import Counter
from functools import cache

import cirq


def _kind(gate: cirq.Gate | None) -> str:
    if gate == cirq.TOFFOLI:
        return "toffoli"
    if gate == cirq.CNOT:
        return "cnot"
    is_phase = isinstance(gate, cirq.ZPowGate) and abs(gate.exponent) not in (1, 0.5, 0.25)
    return "rotations" if is_phase or isinstance(gate, cirq.Ry | cirq.Rz) else "other"


def census(circuit: cirq.Circuit) -> dict[str, int]:
    """Toffolis, rotations, CNOTs and qubits, with every repetition counted."""

    @cache
    def count(block: cirq.FrozenCircuit) -> Counter[str]:
        found: Counter[str] = Counter()
        for op in block.all_operations():
            if isinstance(op, cirq.CircuitOperation):
                found.update({kind: k * op.repetitions for kind, k in count(op.circuit).items()})
            else:
                found[_kind(op.gate)] += 1
        return found

    gates = count(circuit.freeze())
    counts = {kind: gates[kind] for kind in ("toffoli", "rotations", "cnot")}
    return counts | {"qubits": 1 + max(qubit.x for qubit in circuit.all_qubits())}
