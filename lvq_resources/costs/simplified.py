"""Short forms of the cost formulas: their largest terms, without rounding."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import mpmath
import sympy

from bloqs.core.sizes import IndexBits
from lvq_resources.algorithm.symbols import D
from lvq_resources.costs.formulas import Formulas

LOG2 = sympy.Function("log2")
DROPPED_SHARE = 0.1
"""The smallest terms of a sum are dropped up to this share, in the plan and at larger sizes."""
_LARGER = ({"n": 24, "n_w": 16}, {"d": 50})


class Simplified(NamedTuple):
    """`symbol` is about `expression`, which in the plan gives `ratio` times its exact value."""

    symbol: sympy.Symbol
    expression: Any
    ratio: float


def _value(expression: Any, values: Mapping[str, Any]) -> Any:
    numbers = {symbol: sympy.Float(values[symbol.name]) for symbol in expression.free_symbols}
    found = expression.xreplace(numbers).replace(LOG2, lambda x: sympy.log(x, 2))
    return mpmath.mpf(found.evalf())


def _log2(count: Any) -> Any:
    return count.exp if count.is_Pow and count.base == 2 else LOG2(count)


def _grouped(expression: Any, factors: list[sympy.Symbol]) -> Any:
    if not factors:
        return sympy.factor_terms(expression)
    return sympy.collect(expression, factors[0], lambda inner: _grouped(inner, factors[1:]))


class _Simplifier:
    def __init__(self, formulas: Formulas) -> None:
        self._formulas, point = formulas, {symbol.name for symbol in formulas.point}
        changes = [
            sizes for sizes in _LARGER if set(sizes) <= point and formulas.plan.d > ("d" in sizes)
        ]
        self._probes = [formulas.names.values(formulas.point, sizes) for sizes in ({}, *changes)]
        self._closed = {
            *formulas.symbolic.closed,
            *(factor.name for factor in formulas.symbolic.factors),
        }
        self._closed |= {
            symbol.name
            for symbol, (value, _) in formulas.definitions.items()
            if value.has(sympy.log, sympy.exp, sympy.Min) and symbol not in formulas.names.trends
        }

    def _opened(self, expression: Any, closed: set[str]) -> Any:
        """In the sizes, the constants and the `closed` definitions, with no rounding or maximum."""
        definitions, trends = self._formulas.definitions, self._formulas.names.trends
        inner = {
            symbol: trends[symbol].constant
            if symbol in trends
            else self._opened(definitions[symbol].value, closed)
            for symbol in expression.free_symbols
            if symbol in definitions and symbol.name not in closed
        }
        inner |= {D: sympy.S.One} if self._formulas.plan.d == 1 else {}
        expression = expression.xreplace(inner).replace(IndexBits, _log2)
        expression = expression.replace(sympy.ceiling, lambda x: x)
        expression = expression.replace(sympy.floor, lambda x: x - x.as_coeff_Add()[0] % 1)
        return expression.replace(sympy.Max, self._largest)

    def _largest(self, *options: Any) -> Any:
        varying = [option for option in options if option.free_symbols]
        return max(varying or options, key=lambda option: _value(option, self._probes[0]))

    def _leading(self, expression: Any) -> Any:
        expanded = sympy.expand(expression, power_base=False, log=False, denom=False)
        expanded = expanded.replace(
            lambda part: part.is_Pow and part.base == 2 and part.exp.as_coeff_Mul()[1].func == LOG2,
            lambda power: power.exp.as_coeff_Mul()[1].args[0] ** power.exp.as_coeff_Mul()[0],
        )
        expanded = sympy.expand(expanded, power_base=False, log=False)
        terms, kept = sympy.Add.make_args(expanded), set()
        for values in self._probes:
            sizes = {term: _value(term, values) for term in terms}
            allowed, dropped = DROPPED_SHARE * abs(sum(sizes.values())), 0
            for term in sorted(terms, key=lambda term: abs(sizes[term])):
                dropped += abs(sizes[term])
                kept |= {term} if dropped > allowed else set()
        return sympy.Add(*kept)

    def __call__(self, symbol: sympy.Symbol, *closed: sympy.Symbol) -> Simplified:
        names = (self._closed | {other.name for other in closed}) - {symbol.name}
        leading = self._leading(self._opened(symbol, names))
        # A run whose payment is all but certain has no T gate, and so has no terms to drop.
        exact = self._probes[0][symbol.name]
        ratio = _value(leading, self._probes[0]) / exact if exact else 1.0
        factors = [factor for factor in self._formulas.symbolic.factors if leading.has(factor)]
        return Simplified(symbol, _grouped(leading, factors), float(ratio))


def simplified(formulas: Formulas) -> tuple[list[Simplified], list[Simplified]]:
    """The costs of one run, and those of the whole price."""
    simplify, run, total = _Simplifier(formulas), formulas.per_run, formulas.total
    repeats = [factor for factor in formulas.symbolic.factors[:1] if factor in formulas.definitions]
    one_run = [simplify(quantity) for quantity in (run["t"], run["cnot"], run["qubits"], *repeats)]
    whole = [simplify(total[key], total["runs"], run[key]) for key in ("t", "cnot")]
    return one_run, [simplify(total["runs"]), *whole]
