"""A program as a list of instructions, which one compiled loop runs on blocks of paths.

It gives the same integers as `Program.amounts`, several times faster. Numba compiles the loop on
its first use, which takes some seconds, and keeps it on disk. So it serves only long samples.
"""

from functools import cache
from typing import Any

import numpy as np

from lvq_resources.paths.program.program import Program
from lvq_resources.paths.program.values import (
    Both,
    Coins,
    DenseTable,
    Integers,
    Less,
    Products,
    Select,
    Slice,
    Sum,
    Table,
    Term,
    Value,
)

_BLOCK = 256
"""Paths whose registers stay in the processor's first cache."""
_LOAD, _FILL, _START, _ADD, _SLICE, _REACHES, _TAKE, _SEARCH, _SELECT, _BOTH, _LESS = range(11)


def _run(code: Any, tables: Any, coins: Any, slots: int, result: int) -> Integers:
    """Each row of `code` is an operation, the slots of its result and first input, and 4 more."""
    amounts, held = np.empty(coins.shape[1], np.int64), np.zeros((slots, _BLOCK), np.int64)
    for first in range(0, coins.shape[1], _BLOCK):
        size = min(_BLOCK, coins.shape[1] - first)
        for row in range(len(code)):
            operation, out, x = code[row, 0], held[code[row, 1]], held[code[row, 2]]
            a, b, c, d = code[row, 3], code[row, 4], code[row, 5], code[row, 6]
            if operation == _ADD:
                for k in range(size):
                    out[k] += (x[k] ^ a) << b >> c
            elif operation == _START:
                for k in range(size):
                    out[k] = d + ((x[k] ^ a) << b >> c)
            elif operation == _SLICE:
                for k in range(size):
                    out[k] = x[k] >> a & b
            elif operation == _SELECT:
                one, other = held[a], held[b]
                for k in range(size):
                    out[k] = other[k] ^ (one[k] ^ other[k]) & -x[k]
            elif operation == _TAKE:
                for k in range(size):
                    out[k] = tables[np.uint64(a + min(max((x[k] >> b) - c, 0), d))]
            elif operation == _REACHES:
                for k in range(size):
                    out[k] = (x[k] >= a) ^ b
            elif operation == _BOTH:
                other = held[a]
                for k in range(size):
                    out[k] = (x[k] ^ b) & (other[k] ^ c)
            elif operation == _LESS:
                other = held[a]
                for k in range(size):
                    out[k] = x[k] < other[k]
            elif operation == _LOAD:
                drawn = coins[a, first : first + size]
                for k in range(size):
                    out[k] = drawn[k]
            elif operation == _FILL:
                out[:] = a
            else:
                # A binary search of 2^b starts, which are followed by as many entries.
                out[:] = a
                for bit in range(b - 1, -1, -1):
                    for k in range(size):
                        out[k] += (x[k] >= tables[np.uint64(out[k] + (1 << bit))]) << bit
                for k in range(size):
                    out[k] = tables[np.uint64(out[k] + (1 << b))]
        for k in range(size):
            amounts[first + k] = held[result, k]
    return amounts


@cache
def _loop() -> Any:
    import numba

    try:
        return numba.njit(cache=True)(_run)
    except RuntimeError:  # no folder can be written to
        return numba.njit(_run)


class Compiled:
    """Slot 0 is scratch, and any other is used again once its value has had its last reader."""

    def __init__(self, program: Program) -> None:
        self._code: list[tuple[int, ...]] = []
        self._tables, self._filled = [np.zeros(1, np.int64)], 1
        self._slot_of: dict[Value, int] = {}
        self._slots, free = 1, list[int]()
        for value, finished in program.schedule:
            if not free:
                free, self._slots = [self._slots], self._slots + 1
            self._slot_of[value] = free.pop()
            self._write(value, self._slot_of[value])
            free += [self._slot_of[x] for x in finished]
        self._result = self._slot_of[program.amount]
        self._arrays = np.array(self._code, np.int64), np.concatenate(self._tables)
        self(np.zeros((1, 0), np.int16))  # so that the processes that share the work inherit it

    def __call__(self, coins: Any) -> Integers:
        """The amount's register on each path, given the coins as (draw, path)."""
        return _loop()(*self._arrays, coins, self._slots, self._result)

    def _emit(self, operation: int, out: int, x: int, *more: int) -> None:
        self._code.append((operation, out, x, *more, *[0] * (4 - len(more))))

    def _stored(self, table: Any) -> int:
        self._tables.append(np.asarray(table, np.int64))
        self._filled += len(table)
        return self._filled - len(table)

    def _sum(self, out: int, terms: list[Term], constant: int) -> None:
        for k, (value, shift, complement) in enumerate(terms):
            flips, shifts = (2**value.bits - 1) * complement, (max(shift, 0), max(-shift, 0))
            self._emit(_ADD if k else _START, out, self._slot_of[value], flips, *shifts, constant)

    def _table(self, out: int, x: int, table: Table) -> None:
        if table.entries in ((0, 1), (1, 0)):
            self._emit(_REACHES, out, x, table.starts[1], table.entries[0])
        elif table.expanded:
            shift, entries = table.expanded
            first = (table.starts[1] >> shift) - 1
            self._emit(_TAKE, out, x, self._stored(entries), shift, first, len(entries) - 1)
        else:
            bits = (len(table.starts) - 1).bit_length()
            spare = 2**bits - len(table.starts)
            both = [*table.starts, *[2**62] * spare, *table.entries]
            self._emit(_SEARCH, out, x, self._stored(both), bits)

    def _write(self, value: Value, out: int) -> None:
        slots = [self._slot_of[x] for x in value.inputs]
        if isinstance(value, Coins):
            self._emit(_FILL if value.draw is None else _LOAD, out, 0, value.draw or 0)
        elif isinstance(value, Sum):
            self._sum(out, list(value.terms), value.constant)
        elif isinstance(value, Slice):
            self._emit(_SLICE, out, slots[0], value.low, 2**value.bits - 1)
        elif isinstance(value, Table):
            self._table(out, slots[0], value)
        elif isinstance(value, DenseTable):
            if len(value.index) > 1:
                shifts = np.cumsum([0, *(x.bits for x in value.index)]).tolist()
                self._sum(0, list(map(Term, value.index, shifts)), 0)
            index = slots[0] if len(value.index) == 1 else 0
            self._emit(_TAKE, out, index, self._stored(value.whole), 0, 0, len(value.whole) - 1)
        elif isinstance(value, Select):
            if len(slots) == 2:
                self._emit(_FILL, 0, 0, value.constant)
            control, *arms = (*slots, 0)[:3]
            self._emit(_SELECT, out, control, *arms[:: -1 if value.is_negated else 1])
        elif isinstance(value, Both):
            self._emit(_BOTH, out, *slots, *map(int, value.negations))
        elif isinstance(value, Less):
            self._emit(_LESS, out, *slots)
        elif not isinstance(value, Products):
            raise TypeError(f"{type(value).__name__} has no instruction.")
