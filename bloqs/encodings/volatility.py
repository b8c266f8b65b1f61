"""The diagonal g(s, t) that carries the local volatility: σ·s on a price grid, σ on a log grid."""

from functools import cached_property
from typing import NamedTuple

from attrs import frozen

from bloqs.arithmetic.compare import LessThan, SwapIf
from bloqs.arithmetic.lookup import Lookup, gathered
from bloqs.arithmetic.zero_test import FlipIfZero
from bloqs.core import gates
from bloqs.core.component import Component, Port, data, output
from bloqs.core.sizes import Size, index_bits
from bloqs.core.wiring import Wires, Wiring, derived
from bloqs.encodings.polynomial import Polynomial, polynomial_norm
from bloqs.states.amplitudes import Amplitudes

Series = tuple[float, ...]


class Separable(NamedTuple):
    """Σₘ price[m](z_s)·time[m](z_t), each factor a Chebyshev series in a centred position."""

    price: tuple[Series, ...]
    time: tuple[Series, ...]

    @property
    def weights(self) -> list[float]:
        return [_norm(r) * _norm(q) for r, q in zip(self.price, self.time, strict=True)]

    @property
    def alpha(self) -> float:
        """The normalisation of its block encoding."""
        return sum(self.weights)


def _norm(series: Series) -> float:
    """A factor of degree 0 has no circuit, so it needs no headroom. It must not be negative."""
    return series[0] if len(series) == 1 else polynomial_norm(series)


@frozen(cache_hash=True)
class SeparableVolatility(Component):
    """A block encoding of a low-rank diagonal Σₘ rₘ(x)·qₘ(y)/alpha, one for each asset.

    A linear combination over m wraps one `Polynomial` in price and one in time, so the walks are
    shared by every m and every asset.

    Args:
        n: Size of x.
        n_y: Size of the clock y.
        rank: Terms in the sum. It is 1 if either degree is 0.
        degree_s: Degree in price.
        degree_t: Degree in time.
        asset_bits: Size of the register that picks the function.
        comparator: As in `Position`.
        lean: As in `Reflection`.
        functions: The function of each asset.

    Registers:
        asset, x, y, ancilla.
    """

    n: Size
    n_y: Size
    rank: Size
    degree_s: Size
    degree_t: Size
    asset_bits: Size = 0
    comparator: bool = False
    lean: bool = True
    functions: tuple[Separable, ...] | None = data()
    reused = True

    def _rows(self, functions: tuple[Separable, ...], axis: int) -> tuple[Series, ...]:
        rows: list[Series] = []
        for function in functions:
            rows += [tuple(v / (_norm(row) or 1.0) for v in row) for row in function[axis]]
            rows += [()] * (2 ** index_bits(self.rank) - self.rank)
        return tuple(rows)

    @cached_property
    def _factors(self) -> dict[int, Polynomial]:
        select_bits = index_bits(self.rank) + self.asset_bits
        factors = {}
        for axis, (size, degree) in enumerate([(self.n, self.degree_s), (self.n_y, self.degree_t)]):
            if degree != 0:
                rows = None if self.functions is None else self._rows(self.functions, axis)
                factors[axis] = Polynomial(
                    size, degree, select_bits, self.comparator, self.lean, rows
                )
        return factors

    @property
    def ancilla_bits(self) -> Size:
        return index_bits(self.rank) + sum(f.ancilla_bits for f in self._factors.values())

    @property
    def ports(self) -> list[Port]:
        return [
            Port("asset", self.asset_bits),
            Port("x", self.n),
            Port("y", self.n_y),
            Port("ancilla", self.ancilla_bits),
        ]

    def wire(self, c: Wiring, asset: Wires, x: Wires, y: Wires, ancilla: Wires) -> None:
        start = index_bits(self.rank)
        term = ancilla[:start]
        if self.rank != 1:
            rows = derived(
                self.functions, lambda fs: tuple(tuple(w**0.5 for w in f.weights) for f in fs)
            )
            c.around(Amplitudes(start, self.asset_bits, rows), asset, term)
        for axis, factor in self._factors.items():
            c.add(factor, term, asset, (x, y)[axis], ancilla[start : start + factor.ancilla_bits])
            start += factor.ancilla_bits


def _product_ports(assets: Size, n: Size, n_y: Size, ancilla_bits: Size) -> list[Port]:
    return [
        Port("side", 1),
        Port("first", index_bits(assets)),
        Port("second", index_bits(assets)),
        Port("x", assets * n),
        Port("y", n_y),
        Port("ancilla", ancilla_bits),
    ]


@frozen(cache_hash=True)
class PolynomialProduct(Component):
    """Half of the product g_first·g_second: it applies g_first or g_second, as `side` says.

    Project `ancilla` on zero, flip `side` and apply the adjoint, and the other factor follows.

    Registers:
        side, first, second (asset numbers), x, y, ancilla.
    """

    assets: Size
    factor: SeparableVolatility
    role = "volatility"

    @property
    def ancilla_bits(self) -> Size:
        return self.factor.ancilla_bits

    @property
    def ports(self) -> list[Port]:
        return _product_ports(self.assets, self.factor.n, self.factor.n_y, self.ancilla_bits)

    def wire(
        self, c: Wiring, side: Wires, first: Wires, second: Wires, x: Wires, y: Wires, anc: Wires
    ) -> None:
        if self.assets != 1:
            c.around(SwapIf(index_bits(self.assets)), side, first, second)
        own = gathered(c, first, x, self.assets, self.factor.n)
        c.add(self.factor, first if self.factor.asset_bits != 0 else None, own, y, anc)


@frozen(cache_hash=True)
class LookupProduct(Component):
    """The product g_first·g_second from a table: `lost` is zero with just that probability.

    Each factor is a QROM and a comparison with a uniform number. With one asset the table holds
    g² and is read once.

    Args:
        assets: Number of price registers.
        n: Size of each.
        n_y: Size of the clock.
        by_price: Whether the table depends on price.
        by_time: Whether it depends on time.
        precision: Bits in an entry.
        ones: One bits in the table.
        table: 2^precision·(1 − g), indexed by asset, then tick, then node.

    Registers:
        side (unused), first, second, x, y, ancilla; lost and junk (outputs).
    """

    assets: Size
    n: Size
    n_y: Size
    by_price: bool
    by_time: bool
    precision: Size
    ones: Size
    table: tuple[int, ...] | None = data()
    role = "volatility"

    @property
    def slots(self) -> int:
        return 1 if self.assets == 1 else 2

    @property
    def ancilla_bits(self) -> Size:
        return self.slots * self.precision

    @property
    def ports(self) -> list[Port]:
        return [
            *_product_ports(self.assets, self.n, self.n_y, self.ancilla_bits),
            output("lost", self.slots),
            output("junk", self.slots * (2 * self.precision - 1)),
        ]

    def wire(self, c: Wiring, *registers: Wires) -> None:
        _, first, second, x, y, ancilla, lost, junk = registers
        size, stride = self.precision, 2 * self.precision - 1
        entries = self.assets * 2 ** (self.n * int(self.by_price) + self.n_y * int(self.by_time))
        lookup = Lookup(entries, size, self.ones, self.table)
        c.each(gates.H, ancilla, self.ancilla_bits)
        for slot, asset in enumerate((first, second)[: self.slots]):
            own = junk[slot * stride : (slot + 1) * stride]
            with c.scope():
                node = gathered(c, asset, x, self.assets, self.n) if self.by_price else None
                c.add(lookup, node, y if self.by_time else None, asset, own[:size])
            uniform = ancilla[slot * size : (slot + 1) * size]
            c.add(LessThan(size), uniform, own[:size], lost[slot], own[size:])


@frozen(cache_hash=True)
class Projector(Component):
    """A self-inverse block encoding of |0⟩⟨0| on x: `flag` flips unless x is zero.

    Registers:
        ctrl, x, flag.
    """

    bitsize: Size
    lean: bool = True
    role = "volatility"

    @property
    def ports(self) -> list[Port]:
        return [Port("ctrl", 1), Port("x", self.bitsize), Port("flag", 1)]

    def wire(self, c: Wiring, ctrl: Wires, x: Wires, flag: Wires) -> None:
        c.add(gates.CNOT, ctrl, flag)
        c.add(FlipIfZero(self.bitsize, self.lean, has_control=True), ctrl, x, flag)
