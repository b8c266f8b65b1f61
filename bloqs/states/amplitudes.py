"""Any real vector, by a tree of rotations."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from bloqs.core import gates
from bloqs.core.component import Component, Port, data
from bloqs.core.sizes import Size
from bloqs.core.wiring import Wires, Wiring, given


def _gray_angles(angles: ArrayLike) -> NDArray[np.float64]:
    """The Walsh transform of `angles`, in Gray-code order."""
    result = np.array(angles, dtype=float)
    for level in range(len(result).bit_length() - 1):
        low, high = np.moveaxis(result.reshape(-1, 2, 1 << level), 1, 0)
        result = np.stack([low + high, low - high], axis=1).ravel() / 2
    steps = np.arange(len(result))
    return result[steps ^ steps >> 1]


def unused_angles(count: int) -> NDArray[np.float64]:
    """Angles for branches that never occur.

    They are irregular, so that no gate of the multiplexer turns into a Clifford by accident and
    the cost depends on the size alone.
    """
    return np.sqrt(np.arange(count) + 0.3) % 1.0


def multiplex(c: Wiring, angles: ArrayLike, select: Wires, bits: Size, target: Wires) -> None:
    """Ry(angles[select]) on `target`: 2^bits rotations and, with a select, as many CNOTs.

    References:
        Möttönen et al., arXiv:quant-ph/0407010.
    """
    turns = c.data(lambda: _gray_angles(angles))
    changed = c.data(lambda: [min((k & -k).bit_length(), bits) - 1 for k in range(1, 2**bits + 1)])
    for k in c.loop(2**bits):
        c.rotate(gates.Ry, turns[k], target)
        if bits != 0:
            c.add(gates.CNOT, select[changed[k]], target)


@frozen(cache_hash=True)
class Amplitudes(Component):
    """|select⟩|0⟩ → |select⟩ Σⱼ rows[select][j] |j⟩, normalised, with no ancilla.

    It takes 2^select_bits·(2^bitsize − 1) rotations, so it is for short vectors.

    Args:
        bitsize: Size of x.
        select_bits: Size of select.
        rows: A real vector for each value of select. Short ones are padded with zeros.

    Registers:
        select, x.
    """

    bitsize: Size
    select_bits: Size = 0
    rows: tuple[Sequence[float], ...] | None = data()

    @property
    def ports(self) -> list[Port]:
        return [Port("select", self.select_bits), Port("x", self.bitsize)]

    def wire(self, c: Wiring, select: Wires, x: Wires) -> None:
        if c.counting:
            rotations = 2**self.select_bits * (2**self.bitsize - 1)
            for _ in c.loop(rotations):
                c.rotate(gates.Ry, None, x)
            if self.bitsize != 0:
                c.add(gates.CNOT, times=rotations - int(self.select_bits == 0))
            return
        values = np.zeros((2**self.select_bits, 2**self.bitsize))
        for k, row in enumerate(given(self.rows)):
            values[k, : len(row)] = row
        levels = []
        for _ in range(self.bitsize):
            low, high = values.reshape(-1, 2).T
            values = np.hypot(low, high)
            levels.append(np.where(values > 0, 2 * np.arctan2(high, low), unused_angles(len(low))))
        for k in reversed(range(self.bitsize)):
            above = x[k + 1 :] + select
            multiplex(c, levels[k], above, len(above), x[k])
