"""A Chebyshev series in fixed-point arithmetic."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from bloqs.arithmetic.add import Add, add_constant
from bloqs.core import gates
from bloqs.core.component import Component, Port, data, output
from bloqs.core.sizes import Size
from bloqs.core.wiring import Wires, Wiring, given


@frozen(cache_hash=True)
class FixedChebyshev(Component):
    """value = Σ cₖ Tₖ(z) in two's complement, at z = (2x + 1)/2^input_bits − 1.

    Clenshaw's recurrence bₖ = cₖ + 2z·bₖ₊₁ − bₖ₊₂ overwrites bₖ₊₂, so two registers do for any
    degree. Each bit of x adds or subtracts a shifted copy. The result is within
    (degree + 1)·(input_bits + 1) units of the last place, if no bₖ overflows.

    Args:
        input_bits: Size of x.
        bitsize: Size of the result.
        degree: At least 1.
        coefficients: c₀ … c_degree, as integers.

    Registers:
        x; value and junk (outputs).
    """

    input_bits: Size
    bitsize: Size
    degree: Size
    coefficients: tuple[int, ...] | None = data()
    reused = True

    @property
    def ports(self) -> list[Port]:
        size = self.bitsize
        return [Port("x", self.input_bits), output("value", size), output("junk", size)]

    def wire(self, c: Wiring, x: Wires, value: Wires, junk: Wires) -> None:
        size, series = self.bitsize, c.data(lambda: self.coefficients)
        holder = c.data(lambda: (value, junk))
        c.flip(series[-1], holder[self.degree % 2])
        for step in c.loop(self.degree):
            k = self.degree - 1 - step
            new, old = holder[k % 2], holder[(k + 1) % 2]
            c.each(gates.X, new, size)
            add_constant(c, series[k] + 1, new, size)
            for bit in c.loop(self.input_bits):
                self._add_signed(c, x[bit], old, new, k, bit)

    def _shift(self, k: int, bit: int) -> int:
        return self.input_bits - 1 - bit + (k == 0)

    def _add_signed(self, c: Wiring, sign: Wires, old: Wires, new: Wires, k: Any, bit: Any) -> None:
        source = c.data(lambda: (old + old[-1:] * self.input_bits)[self._shift(k, bit) :])
        with c.scope():
            with c.undone():
                copy = c.take(self.bitsize)
                c.add(gates.X, sign)
                for j in c.loop(self.bitsize):
                    c.add(gates.CNOT, source[j], copy[j])
                    c.add(gates.CNOT, sign, new[j])
            c.add(Add(self.bitsize), copy, new)

    def evaluate(self, x: NDArray[Any]) -> NDArray[Any]:
        """What the circuit computes, bit for bit."""
        series = given(self.coefficients)
        x = x.astype(np.int64 if self.bitsize < 60 else object)
        old, older = np.full_like(x, series[-1]), np.zeros_like(x)
        for k in reversed(range(self.degree)):
            new = series[k] - older
            for bit in range(self.input_bits):
                new += (2 * (x >> bit & 1) - 1) * (old >> self._shift(k, bit))
            old, older = new, old
        return old
