"""Each leaf gate under one control."""

from qualtran import Bloq

from bloqs.core import gates
from bloqs.core.wiring import Wires, Wiring


def conjoin(c: Wiring, *conditions: tuple[Wires, int]) -> Wires:
    """A qubit that is 1, until the scope ends, where each (qubit, value) holds.

    A condition whose qubit is None is skipped; with none left the result is None.
    """
    result = None
    for qubit, value in conditions:
        if qubit is None:
            continue
        with c.undone():
            if not value:
                c.add(gates.X, qubit)
            if result is None:
                result = qubit
            else:
                both = c.take()[0]
                c.add(gates.AND, result, qubit, both)
                result = both
    return result


def negate_where(c: Wiring, *conditions: tuple[Wires, int]) -> None:
    """A phase of −1 where each (qubit, value) holds. The last qubit must not be None."""
    with c.scope():
        others, last = conjoin(c, *conditions[:-1]), conjoin(c, conditions[-1])
        c.add(gates.Z if others is None else gates.CZ, others, last)


def add_controlled(c: Wiring, gate: Bloq, ctrl: Wires, wires: Wires) -> None:
    """Apply a unitary leaf where `ctrl` is 1."""
    direct = {gates.X: gates.CNOT, gates.Z: gates.CZ, gates.CNOT: gates.TOFFOLI}
    with c.scope():
        if gate in direct:
            c.add(direct[gate], ctrl, wires)
        elif isinstance(gate, gates.Ry | gates.Rz):
            for sign in (1, -1):
                c.rotate(type(gate), sign * gate.angle / 2, wires)
                c.add(gates.CNOT, ctrl, wires)
        elif gate == gates.H:
            for turn in (gates.S, gates.H, gates.T):
                c.around(turn, wires)
            c.add(gates.CNOT, ctrl, wires)
        elif gate in (gates.AND, gates.UNAND):
            c.add(gates.TOFFOLI, conjoin(c, (ctrl, 1), (wires[0], 1)), wires[1:])
        elif gate in (gates.KEEP, gates.DISCARD):
            raise ValueError("A circuit that measures has no controlled form.")
        else:
            # What is left does nothing unless its first qubit is 1.
            c.add(gate, conjoin(c, (ctrl, 1), (wires[0], 1)), wires[1:])
