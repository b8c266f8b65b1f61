"""What the tests of compiled contracts share: a strict run of the gates, and plain evaluations."""

import math

import numpy as np

from bloqs.core import gates
from bloqs.core.component import Component
from lvq_resources.paths.program.compiled import Compiled
from lvq_resources.paths.program.values import Products
from lvq_resources.paths.scheme.increments import increments


def _packed(bits):
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def run_gates(bloq, state, ones):
    """Change `state`, which has an integer for each qubit, with a bit for each path.

    `ones` has a 1 for each path. An AND must find its target at zero, an erasure must leave it
    there, and every bloq must give its scratch back at zero.
    """
    for op in bloq.listing:
        for _ in range(op.times):
            if isinstance(op.bloq, Component):
                inner = [state[q] for q in op.wires] + [0] * (op.bloq.qubits - op.bloq.width)
                assert len(set(op.wires)) == len(op.wires) == op.bloq.width, op.bloq
                run_gates(op.bloq, inner, ones)
                for qubit, bits in zip(op.wires, inner, strict=False):
                    state[qubit] = bits
                continue
            *controls, target = op.wires
            assert op.bloq is not gates.AND or not state[target], f"an AND in {bloq}"
            assert (gates.X, gates.CNOT, gates.AND, gates.UNAND, gates.TOFFOLI).count(op.bloq)
            flips = ones
            for qubit in controls:
                flips &= state[qubit]
            state[target] ^= flips
            assert op.bloq is not gates.UNAND or not state[target], f"an erasure in {bloq}"
    assert not any(state[bloq.width :]), f"the scratch of {bloq}"


def random_coins(program, paths, seed=0):
    """A third of the paths keep to a few values, and so reach the ends of the registers."""
    rng, found = np.random.default_rng(seed), {}
    for coins in program.coins:
        found[coins] = rng.integers(coins.high + 1, size=paths)
        ends = np.array([coins.high, coins.high // 2, 0, (coins.high + 1) // 2])
        found[coins][: paths // 3] = rng.choice(ends[:2], paths // 3)
        found[coins][:4] = ends
    return found


def assert_gates_equal_arithmetic(circuit, program, paths=256):
    """Every qubit at the end is a bit of a value that the program computes, or else zero.

    The compiled loop gives the same amount.
    """
    values, bloq = random_coins(program, paths), circuit.bloq
    for value in program.values:
        if value not in values:
            values[value] = found = value.on_arrays(*(values[x] for x in value.inputs))
            assert isinstance(value, Products) or 0 <= found.min() <= found.max() <= value.high

    drawn = {coins.draw: values[coins] for coins in program.coins if coins.draw is not None}
    rows = [drawn.get(draw, np.zeros(paths)) for draw in range(max(drawn, default=0) + 1)]
    assert (Compiled(program)(np.array(rows, np.int16)) == values[program.amount]).all()

    def laid_out(held):
        state = [0] * bloq.qubits
        for value in held:
            assert len(circuit.qubits_of[value]) == value.bits
            for k, qubit in enumerate(circuit.qubits_of[value]):
                state[qubit] = _packed(values[value] >> k & 1)
        return state

    state, ones = laid_out(program.coins), 2**paths - 1
    run_gates(bloq, state, ones)
    kept = [value for value in circuit.qubits_of if value in values and values[value] is not None]
    expected = laid_out(kept)
    for value in kept:
        found, wanted = ([bits[q] for q in circuit.qubits_of[value]] for bits in (state, expected))
        assert found == wanted, f"a {type(value).__name__} of {program.stages[value.stage]}"
    assert program.pay in kept
    run_gates(bloq.adjoint(), state, ones)
    assert state == laid_out(program.coins)
    return values


def integer_payments(design, paths, seed=0):
    """The normal numbers that some random coins stand for, and what the integers pay on them."""
    lowered, rng = design.lowered, np.random.default_rng(seed)
    coins = rng.integers(2**design.choices.coins, size=(len(design.unrolled.noise.draws), paths))
    amounts = lowered.program.amounts(lambda c: 0 * coins[0] if c.draw is None else coins[c.draw])
    paid = lowered.offset + lowered.scale * lowered.program.chance(amounts)
    return increments(design.choices.law)[coins], paid


def lognormal_prices(design, normals):
    """A function from a time to (asset, path), for constant volatilities and at most 3 assets."""
    problem = design.request.problem
    sigmas = np.array([[float(a.volatility(a.spot, 0.0))] for a in problem.assets])
    spots, dividends = np.array([[[a.spot], [a.dividend]] for a in problem.assets]).swapaxes(0, 1)
    factor = np.linalg.cholesky(np.array(problem.correlation))

    def prices_at(t):
        motion = np.zeros((problem.d, normals.shape[1]))
        for (source, start, end), z in zip(design.unrolled.noise.draws, normals, strict=True):
            motion[source] += math.sqrt(end - start) * z * (end <= t + 1e-9)
        drift = problem.rate - dividends - sigmas**2 / 2
        return spots * np.exp(drift * t + sigmas * (factor @ motion))

    return prices_at


def script_payments(script, design, normals):
    """What a `RandomScript` pays on each path, and how near the path comes to another branch."""
    prices_at = lognormal_prices(design, normals)
    prices = {t: prices_at(t).T for t in script.times}
    found = []
    for k in range(normals.shape[1]):
        paid, gap = script.follow(lambda t, k=k: prices[t][k])
        found.append((sum(math.exp(-script.rate * t) * x for t, x in paid.items()), gap))
    return np.array(found).T


def held(design, paid):
    """Between the circuit's floor and its cap."""
    return np.clip(paid, design.lowered.offset, design.lowered.offset + design.lowered.scale)
