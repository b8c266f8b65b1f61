"""Our compiler, simulator and pricer against Qualtran's, Cirq's and QuantLib's, in process."""

from collections.abc import Iterator
from itertools import count

import cirq

from benchmarks.measure import Ratio, call
from lvq_resources import Method, make_plan, price
from lvq_resources.circuit.export import to_cirq
from lvq_resources.simulation.engine import State
from tests.oracles import option, quantlib_pricer


def _compiling() -> Ratio:
    """Ours includes writing JSON, and computing the angles, which Qualtran then reuses."""
    bloq = make_plan(option(), eps=0.5, n=2, method=Method(readout="amplitude")).bloq.run
    ours = call(lambda: cirq.to_json(to_cirq(bloq), indent=None))
    manager = cirq.GreedyQubitManager("scratch", maximize_reuse=True)
    theirs = call(lambda: bloq.as_composite_bloq().flatten().to_cirq_circuit(qubit_manager=manager))
    flat = cirq.unroll_circuit_op(to_cirq(bloq), deep=True, tags_to_check=None)
    gates = sum(map(len, flat))
    work, against = f"compile, {gates:,} gates", "Qualtran's flatten and to_cirq_circuit"
    return Ratio(work, against, gates / ours, gates / theirs, "gates/s", 100, at_least=True)


def _simulating() -> Ratio:
    method = Method(readout="amplitude", payoff_state="table")
    bloq = make_plan(option(), eps=3.0, n=2, n_w=3, method=method).bloq.run
    circuit = to_cirq(bloq)
    ours = call(lambda: State().run(circuit, busy=range(bloq.width)))
    theirs = call(lambda: cirq.Simulator().simulate(circuit))
    work = f"gate level, {bloq.qubits} qubits"
    return Ratio(work, "cirq.Simulator", 1 / ours, 1 / theirs, "runs/s", 10, at_least=True)


def _pricing(name: str, volatility: str) -> Ratio:
    """QuantLib gets its cheapest grid that is within a cent, and stays so when refined."""
    problem = option(volatility)
    true, solve = price(problem).price, quantlib_pricer(problem, prices=101, times=21)

    def adequate(steps: int, nodes: int) -> bool:
        return all(abs(solve(k * steps, k * nodes) - true) <= 0.01 for k in (1, 2))

    grids = [
        (steps, nodes) for steps in (5, 10, 20, 40) for nodes in (20, 30, 40, 60, 80, 120, 160)
    ]
    theirs = min(call(lambda g=g: solve(*g), 30) for g in grids if adequate(*g))
    # A new tolerance each time keeps the answer from being cached.
    tolerances = (0.01 - 1e-12 * k for k in count())
    ours = call(lambda: price(problem, tolerance=next(tolerances)), 30)
    if abs(price(problem, tolerance=0.01).price - true) > 0.01:
        raise RuntimeError("The price is not within a cent.")
    return Ratio(f"price to a cent, {name}", "QuantLib", 1e3 * ours, 1e3 * theirs, "ms", 5)


def ratios() -> Iterator[Ratio]:
    yield _compiling()
    yield _simulating()
    yield _pricing("constant σ", "0.2")
    yield _pricing("skew", "0.2*(s/100)**-0.5 + 0.05*t")
