import cirq
import numpy as np
import pytest

from lvq_resources import InputError
from lvq_resources.simulation.engine import State


def random_operations(rng, qubits, count):
    gates = [
        cirq.X,
        cirq.Z,
        cirq.H,
        cirq.S,
        cirq.T**-1,
        cirq.CNOT,
        cirq.CNOT,
        cirq.TOFFOLI,
        cirq.CZ,
    ]
    for _ in range(count):
        angle = rng.uniform(-3, 3)
        gate = [*gates, cirq.ry(angle), cirq.ry(angle), cirq.rz(angle), cirq.Z**angle][
            rng.integers(13)
        ]
        yield gate.on(*(qubits[k] for k in rng.permutation(len(qubits))[: gate.num_qubits()]))


@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_cirq_on_random_circuits_with_repeated_blocks(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(4 + seed % 7)
    block = cirq.CircuitOperation(cirq.FrozenCircuit(random_operations(rng, qubits, 25)))
    steps = [[block, cirq.ry(rng.uniform(0, 3)).on(qubits[0])] for _ in range(5)]
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(steps), repetitions=2)
    circuit = cirq.Circuit(random_operations(rng, qubits, 15), loop, block.repeat(2))
    expected = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=qubits[::-1])
    busy = range(len(qubits)) if seed % 2 else ()
    found = State().run(circuit, busy=busy).vector(range(len(qubits)))
    np.testing.assert_allclose(found, expected.final_state_vector, atol=1e-10)


def test_post_selection_does_not_renormalise_and_frees_the_qubit():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, key="keep"), cirq.H(a))
    np.testing.assert_allclose(State().run(circuit).vector([0, 1]), [0.5, 0.5, 0, 0], atol=1e-12)
    never = cirq.Circuit(cirq.X(a), cirq.measure(a, key="keep"), cirq.H(b))
    assert State().run(never).probability() == 0


def test_a_gate_it_does_not_know_is_an_error():
    with pytest.raises(InputError, match="gate set"):
        State().run(cirq.Circuit(cirq.ISWAP(*cirq.LineQubit.range(2))))
