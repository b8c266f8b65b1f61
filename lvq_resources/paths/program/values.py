"""The operations on unsigned integers, each with its range, its form on arrays and its gates.

Every value knows the most that it can be, and its register is that wide. So none can overflow.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bloqs.arithmetic.product_lookup import BitProducts, ProductLookup, SplitLookup, product_count
from bloqs.arithmetic.tree_lookup import TreeLookup
from bloqs.arithmetic.words import ComplementIf, CopyIf, FlipIfLess, Xor, XorConstant
from bloqs.core.component import Component

Integers = NDArray[np.int64]
Qubits = tuple[int, ...]
_MOST_EXPANDED = 2**14
"""On arrays, a table with at most so many cells of one width is indexed, and not searched."""
_MOST_ATTAINED = 1024
"""A value that takes more integers is as good as continuous."""


class Writer(Protocol):
    """Where a value writes its gates.

    Attributes:
        held_limit: The most qubits that a lookup may hold until it is erased.
    """

    held_limit: int

    def call(self, bloq: Component, *qubits: Qubits) -> None: ...

    def borrow(self, size: int) -> Qubits:
        """Qubits at zero, to be left at zero."""

    def hold(self, size: int) -> Qubits:
        """Qubits at zero, which are in use for as long as the value is."""


class Value(ABC):
    """An integer from 0 to `high`.

    Attributes:
        stage: The number of the stage that computes it.
        is_kept: Whether it stays to the end of the run, even if nothing later reads it.
        likely_span: How many integers cover all but a negligible part of its distribution.
    """

    stage = -1
    likely_span: int | None = None
    is_kept = False

    def __init__(self, inputs: Sequence["Value"], high: int) -> None:
        self.inputs, self.high = tuple(inputs), high
        self.bits = max(high.bit_length(), 1)

    @abstractmethod
    def on_arrays(self, *inputs: Integers) -> Any: ...

    @property
    def attained(self) -> frozenset[int] | None:
        """Every integer that it can be, if it only passes on the entries of tables."""
        return None

    @abstractmethod
    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        """The gates that put it in `result`, which starts at zero."""


class Coins(Value):
    """Uniformly random bits. `draw` is the number of the normal number that they stand for."""

    def __init__(self, bits: int, draw: int | None) -> None:
        super().__init__((), 2**bits - 1)
        self.draw = draw

    def on_arrays(self, *inputs: Integers) -> Any:
        raise TypeError("Coins are given, and not computed.")

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        raise TypeError("Coins are given, and not computed.")


class Term(NamedTuple):
    """A value, with every bit flipped if `complement`, times 2^shift and rounded down."""

    value: Value
    shift: int = 0
    complement: bool = False

    @property
    def high(self) -> int:
        return self._shifted(2**self.value.bits - 1 if self.complement else self.value.high)

    def on_arrays(self, x: Integers) -> Integers:
        return self._shifted(x ^ 2**self.value.bits - 1 if self.complement else x)

    def _shifted(self, x: Any) -> Any:
        return x << self.shift if self.shift > 0 else x >> -self.shift if self.shift else x


class Sum(Value):
    """A constant that is not negative, plus terms. The scheduler writes it one term at a time."""

    def __init__(self, terms: Sequence[Term], constant: int = 0) -> None:
        super().__init__([term.value for term in terms], constant + sum(t.high for t in terms))
        self.terms, self.constant = tuple(terms), constant

    def on_arrays(self, *inputs: Integers) -> Any:
        first, *others = (term.on_arrays(x) for term, x in zip(self.terms, inputs, strict=True))
        return sum(others, first + self.constant if self.constant else first)

    @cached_property
    def attained(self) -> frozenset[int] | None:
        if len(self.terms) > 1 or not (found := self.inputs[0].attained):
            return None
        return frozenset(self.on_arrays(np.array(list(found))).tolist())

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        raise TypeError("A sum is written term by term.")


class Slice(Value):
    """A copy of `bits` bits of a value, from bit `low` up."""

    def __init__(self, x: Value, low: int, bits: int) -> None:
        super().__init__([x], min(x.high >> low, 2**bits - 1))
        self.low = low

    def on_arrays(self, *inputs: Integers) -> Any:
        return inputs[0] >> self.low & 2**self.bits - 1

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        to.call(Xor(self.bits), inputs[0][self.low : self.low + self.bits], result)


_tree = lru_cache(maxsize=4096)(TreeLookup.of)
_product_lookup = lru_cache(maxsize=1024)(ProductLookup.of)
_split_lookup = lru_cache(maxsize=256)(SplitLookup.of)


class Table(Value):
    """A function of x that is constant from each of `starts` to the next."""

    def __init__(
        self, x: Value, starts: tuple[int, ...], entries: tuple[int, ...], high: int = 0
    ) -> None:
        super().__init__([x], max(high, *entries))
        self.starts, self.entries = starts, entries

    @cached_property
    def expanded(self) -> tuple[int, Integers] | None:
        """The entries for cells of one width, from the cell under the first breakpoint on."""
        shift = min((start & -start).bit_length() for start in self.starts[1:]) - 1
        first, last = (self.starts[1] >> shift) - 1, self.starts[-1] >> shift
        if last - first > _MOST_EXPANDED:
            return None
        return shift, self._searched(np.arange(first, last + 1) << shift)

    @property
    def attained(self) -> frozenset[int] | None:
        return frozenset(self.entries)

    def _searched(self, x: Integers) -> Integers:
        return np.array(self.entries)[np.searchsorted(self.starts, x, side="right") - 1]

    def on_arrays(self, *inputs: Integers) -> Any:
        if self.entries in ((0, 1), (1, 0)):
            compare = np.less if self.entries[0] else np.greater_equal
            return compare(inputs[0], self.starts[1]).astype(np.int64)
        if self.expanded is None:
            return self._searched(inputs[0])
        shift, entries = self.expanded
        return entries.take((inputs[0] >> shift) - ((self.starts[1] >> shift) - 1), mode="clip")

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        bloq = _tree(len(inputs[0]), self.starts, self.entries)
        if 0 < bloq.branches <= to.held_limit:
            bloq = _tree(len(inputs[0]), self.starts, self.entries, True)
        to.call(bloq, inputs[0], result[: bloq.bitsize], to.hold(bloq.branches * bloq.held))


class Products(Value):
    """The products of the lowest bits of an index, for `DenseTable`. It stands for no number."""

    def __init__(self, index: Sequence[Value], low_bits: int) -> None:
        super().__init__(index, 2 ** product_count(low_bits) - 1)
        self.low_bits = low_bits

    def on_arrays(self, *inputs: Integers) -> Any:
        return None

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        to.call(BitProducts(self.low_bits, self.bits), sum(inputs, ())[: self.low_bits], result)


class DenseTable(Value):
    """An entry for every value of an index, which is several values side by side, lowest first.

    With `is_odd`, the index's top bit is a sign. The entries are then for a sign of 0, and a sign
    of 1 gives the complement, which is as far to the other side of the middle.
    """

    def __init__(
        self,
        index: Sequence[Value],
        entries: tuple[int, ...],
        products: Products | None,
        is_odd: bool,
        high: int,
    ) -> None:
        super().__init__([*index, *filter(None, [products])], high)
        self.index, self.entries, self.is_odd = tuple(index), entries, is_odd
        self.low_bits = products.low_bits if products else 1

    @cached_property
    def whole(self) -> Integers:
        entries = np.array(self.entries, dtype=np.int64)
        return np.r_[entries, entries ^ 2**self.bits - 1] if self.is_odd else entries

    def on_arrays(self, *inputs: Integers) -> Any:
        index, shift = inputs[0], 0
        for below, x in zip(self.index, inputs[1 : len(self.index)], strict=False):
            shift += below.bits
            index = index + (x << shift)
        return self.whole.take(index)

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        index, products = (
            sum(p, ()) for p in (inputs[: len(self.index)], inputs[len(self.index) :])
        )
        unsigned = index[:-1] if self.is_odd else index
        bloq: Component
        if len(unsigned) == self.low_bits:
            bloq = _product_lookup(self.entries, self.bits)
        else:
            bloq = _split_lookup(self.entries, self.bits, self.low_bits)
        to.call(bloq, unsigned, products, result)
        if self.is_odd:
            to.call(ComplementIf(self.bits), index[-1:], result)


def flip(to: Writer, constant: int, qubits: Qubits) -> None:
    """qubits ^= constant."""
    if constant:
        to.call(XorConstant(len(qubits), constant), qubits)


class Select(Value):
    """x where the bit `control` differs from `is_negated`, and elsewhere `other`.

    The three are distinct values, or `other` is a constant. With one bit in x, this is an AND.
    """

    def __init__(self, control: Value, is_negated: bool, x: Value, other: Value | int) -> None:
        self.is_negated = is_negated
        self.constant = other if isinstance(other, int) else 0
        others = [] if isinstance(other, int) else [other]
        super().__init__([control, x, *others], max(self.constant, *(v.high for v in [x, *others])))

    def on_arrays(self, *inputs: Integers) -> Any:
        control, x = inputs[:2]
        other: Any = inputs[2] if len(inputs) > 2 else self.constant
        control = control ^ 1 if self.is_negated else control
        return control * x if np.ndim(other) == 0 == other else other + control * (x - other)

    @cached_property
    def attained(self) -> frozenset[int] | None:
        one, other = (*(x.attained for x in self.inputs[1:]), frozenset([self.constant]))[:2]
        return one | other if one and other and len(one | other) <= _MOST_ATTAINED else None

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        control, x, other = (*inputs, ())[:3]
        x += to.borrow(self.bits - len(x))

        def add_other(target: Qubits) -> None:
            flip(to, self.constant, target)
            if other:
                to.call(Xor(len(other)), other, target[: len(other)])

        add_other(x)
        flip(to, self.is_negated, control)
        to.call(CopyIf(self.bits), control, x, result)
        flip(to, self.is_negated, control)
        add_other(x)
        add_other(result)


class Both(Value):
    """The AND of two distinct bits, each negated first if `negations` says so."""

    def __init__(self, a: Value, b: Value, negations: tuple[bool, bool]) -> None:
        super().__init__([a, b], 1)
        self.negations = negations

    def on_arrays(self, *inputs: Integers) -> Any:
        a, b = (x ^ 1 if flag else x for x, flag in zip(inputs, self.negations, strict=True))
        return a & b

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        mask, qubits = self.negations[0] + 2 * self.negations[1], inputs[0] + inputs[1]
        flip(to, mask, qubits)
        to.call(CopyIf(1), qubits, result)
        flip(to, mask, qubits)


class Less(Value):
    """Whether a < b, for two distinct values."""

    def __init__(self, a: Value, b: Value) -> None:
        super().__init__([a, b], 1)

    def on_arrays(self, *inputs: Integers) -> Any:
        return (inputs[0] < inputs[1]).astype(np.int64)

    def write(self, to: Writer, result: Qubits, *inputs: Qubits) -> None:
        size = max(map(len, inputs))
        to.call(FlipIfLess(size), *(x + to.borrow(size - len(x)) for x in inputs), result)
