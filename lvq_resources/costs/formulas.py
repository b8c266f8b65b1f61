"""The costs as formulas, read from the call graph of the symbolic pricing bloq."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mpmath
import sympy
from sympy.printing.str import StrPrinter

from bloqs.core.breakdown import breakdown, qubits_by_role
from bloqs.core.sizes import IndexBits, largest
from bloqs.pricing import Pricing
from lvq_resources.costs.symbolic import EPS, N_W, N_Y, D, N, Named, Names, symbolic_pricing
from lvq_resources.errors import InputError
from lvq_resources.model.problem import Asset, Payoff, Problem, equal_correlation
from lvq_resources.model.volatility import as_volatility
from lvq_resources.plan.plan import Plan
from lvq_resources.plan.planner import make_plan
from lvq_resources.spec.method import Method

_METRICS = {"t": ("T", "T gates"), "cnot": ("C", "CNOTs")}
_ROLES = {
    "initial states": "init",
    "Fourier transforms": "qft",
    "term weights": "terms",
    "term signs": "signs",
    "warped frequency": "eta",
    "signal rotations": "signal",
    "payoff state": "payoff",
    "volatility": "sigma",
    "reflection": "reflect",
}


class _Inlined(StrPrinter):
    """Prints with each defined symbol replaced by its text. Substituting in sympy is far slower."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[sympy.Symbol, str] = {}

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return f"({self.texts[symbol]})" if symbol in self.texts else symbol.name

    def _print_IndexBits(self, bits: IndexBits) -> str:
        return self._print(bits.elementary())


@dataclass(frozen=True, eq=False)
class Formulas:
    """Costs in n, n_w, n_y, d and epsilon, through named definitions and model constants.

    Attributes:
        bloq: The pricing bloq, on symbols.
        scope: The circuits that the formulas describe.
        constants: Each model constant, with its value in the plan that gave the structure.
        definitions: Each named subexpression. It uses only those before it.
        per_run: The symbols for `t`, `toffoli`, `rotations`, `cnot` and `qubits` in one run.
        total: The same end to end, with `runs`.
        components: For each, its `t` and `cnot` in one run, its `total_t`, `total_cnot`, `qubits`.
        point: The plan's n, n_w, n_y, d and epsilon.
        has_values: False if the structure came from no problem of the user's.
    """

    bloq: Pricing = field(repr=False)
    scope: str
    constants: Mapping[sympy.Symbol, Named] = field(repr=False)
    definitions: Mapping[sympy.Symbol, Named] = field(repr=False)
    per_run: Mapping[str, sympy.Symbol] = field(repr=False)
    total: Mapping[str, sympy.Symbol] = field(repr=False)
    components: Mapping[str, Mapping[str, Any]] = field(repr=False)
    point: Mapping[sympy.Symbol, Any] = field(repr=False)
    has_values: bool = True

    @cached_property
    def _printer(self) -> _Inlined:
        printer = _Inlined()
        for symbol, (expression, _) in self.definitions.items():
            printer.texts[symbol] = printer.doprint(expression)
        return printer

    def expanded(self, expression: Any) -> str:
        """`expression` in the five sizes and the model constants alone, as sympy parses it."""
        return self._printer.texts.get(expression) or self._printer.doprint(sympy.S(expression))

    def evaluate(self, **changes: Any) -> dict[str, mpmath.mpf]:
        """Every definition's value at the plan's sizes and constants, with these changed."""
        values = {symbol: named.value for symbol, named in self.constants.items()} | {**self.point}
        by_name = {symbol.name: symbol for symbol in values}
        if unknown := set(changes) - set(by_name):
            raise InputError(f"{min(unknown)}: no such symbol. Use one of {', '.join(by_name)}.")
        values |= {by_name[name]: value for name, value in changes.items()}
        known = {symbol: sympy.S(value) for symbol, value in values.items()}
        for symbol, (expression, _) in self.definitions.items():
            value = expression.xreplace(known)
            known[symbol] = value if value.is_Integer else value.evalf(17)
        return {s.name: int(v) if v.is_Integer else mpmath.mpf(v) for s, v in known.items()}

    def to_dict(self) -> dict[str, Any]:
        """The fields of `lvq formula --format json`."""
        from lvq_resources.costs.claims import comparisons

        def short(expression: Any) -> str:
            return _Inlined().doprint(sympy.S(expression))

        named = {**self.constants, **self.definitions}
        found: dict[str, Any] = {
            "scope": self.scope,
            "per_run": {name: self.expanded(symbol) for name, symbol in self.per_run.items()},
            "total": {name: self.expanded(symbol) for name, symbol in self.total.items()},
            "definitions": {s.name: short(e) for s, (e, _) in self.definitions.items()},
            "components": {
                role: {name: short(cost) for name, cost in costs.items()}
                for role, costs in self.components.items()
            },
            "meanings": {symbol.name: entry.meaning for symbol, entry in named.items()},
            "paper": [row._asdict() for row in comparisons(self)],
        }
        if self.has_values:
            found["constants"] = {symbol.name: v for symbol, (v, _) in self.constants.items()}
            found["sizes"] = {symbol.name: value for symbol, value in self.point.items()}
        return found

    def _repr_html_(self) -> str:
        from lvq_resources.costs.formula_tables import formula_tables
        from lvq_resources.formatting.formats import render

        return render(formula_tables(self), "html")


def _index_name(argument: Any) -> str:
    letters = "".join(sorted(symbol.name.replace("_", "") for symbol in argument.free_symbols))
    offset = argument.as_coeff_Add()[0]
    return "L_" + re.sub(r"\W", "", letters) + (str(offset) if offset > 1 else "")


class _Writer:
    """Adds cost definitions to `names`, giving each register's index size a name of its own."""

    def __init__(self, names: Names) -> None:
        self.names, self._indices = Names(names.constants), dict[Any, sympy.Symbol]()
        self._outer = [s for s in names.definitions if s.name in ("k_amp", "Q_deg", "b_rot")]
        for symbol, (expression, meaning) in names.definitions.items():
            tidy = self.tidy if symbol.name == "R_rot" else self._named
            self.names.definitions[symbol] = Named(tidy(expression), meaning)

    def _named(self, expression: Any) -> Any:
        for bits in sorted(sympy.S(expression).atoms(IndexBits) - set(self._indices), key=str):
            argument = bits.args[0]
            meaning = f"qubits that index {argument} things"
            self._indices[bits] = self.names.define(_index_name(argument), bits, meaning, True)
        return sympy.S(expression).xreplace(self._indices)

    def tidy(self, expression: Any) -> Any:
        """Expanded, then grouped by amplification rounds, degree and rotation bits."""

        def grouped(part: Any, outer: list[sympy.Symbol]) -> Any:
            if not outer:
                return part
            return sympy.collect(part, outer[0], lambda inner: grouped(inner, outer[1:]))

        order = sorted(self._outer, key=lambda symbol: "kQb".index(symbol.name[0]))
        return grouped(sympy.expand(self._named(expression), power_exp=False), order)

    def define(self, name: str, expression: Any, meaning: str) -> sympy.Symbol:
        return self.names.define(name, self.tidy(expression), meaning, True)

    def peak(self, expression: Any) -> Any:
        """A maximum, with what its candidates share taken outside."""
        whole = largest(self._named(expression))
        if not isinstance(whole, sympy.Max):
            return whole
        tables = [candidate.as_coefficients_dict() for candidate in whole.args]
        counts = Counter(item for table in tables for item in table.items() if item[0] != 1)
        shared = sympy.Add(*(k * v for (k, v), seen in counts.items() if 2 * seen > len(tables)))
        # A candidate without the shared part stands apart.
        inside = [c - shared for c in whole.args if _has_all(c, shared)]
        outside = [c for c in whole.args if not _has_all(c, shared)]
        if len(inside) < 2:
            return whole
        return sympy.Max(shared + sympy.Max(*inside, evaluate=False), *outside, evaluate=False)


def _has_all(whole: Any, part: Any) -> bool:
    return all(value >= 0 for value in (whole - part).as_coefficients_dict().values())


def _scope(plan: Plan) -> str:
    form, payoff, method = plan.encoding.form, plan.problem.payoff, plan.method
    assets = "one asset (d = 1)" if plan.d == 1 else f"d ≥ 2 assets ({payoff.on})"
    clock = {0: "no clock (n_y = 0)", 1: "n_y = 1"}.get(plan.n_y, "a clock (n_y ≥ 2)")
    sigma = " and ".join(["price"] * form.by_price + ["time"] * form.by_time)
    sigma = f"varying in {sigma}" if sigma else "constant"
    choices = ", ".join(f"{key} {str(value).lower()}" for key, value in method.choices().items())
    return (
        f"A {payoff.type} on {assets}, with {clock} and σ {sigma}. Method {method.name}: {choices}."
    )


def formulas_of(plan: Plan, *, has_values: bool = True) -> Formulas:
    """The formulas for circuits with the structure of `plan`."""
    bloq, names = symbolic_pricing(plan)
    writer, synthesis = _Writer(names), bloq.synthesis
    runs = writer.names.define("R_all", bloq.runs, "runs for one price", True)
    parts, wholes, widths = breakdown(bloq.run), breakdown(bloq), qubits_by_role(bloq.run)
    components: dict[str, dict[str, Any]] = {role: {} for role in wholes}
    per_run, total = {}, {"runs": runs}
    for metric, (letter, unit) in _METRICS.items():
        for role, counts in wholes.items():
            one = getattr(synthesis.costs(parts[role], 0), metric) if role in parts else 0
            symbol: Any = 0
            if one != 0:
                symbol = writer.define(f"{letter}_{_ROLES.get(role, role)}", one, f"{unit}, {role}")
            whole = getattr(synthesis.costs(counts, 0), metric)
            options = [(bloq.runs, runs), (bloq.experiments[0][1],) * 2]
            written = [name * symbol + writer.tidy(whole - times * one) for times, name in options]
            components[role] |= {
                metric: symbol,
                f"total_{metric}": min(written, key=sympy.count_ops),
            }
        one_run = sympy.Add(*(costs[metric] for costs in components.values()))
        per_run[metric] = writer.names.define(f"{letter}_run", one_run, f"{unit} in one run", True)
        whole = sympy.Add(*(costs[f"total_{metric}"] for costs in components.values()))
        rest = sympy.collect(sympy.expand(whole - runs * one_run), runs)
        total[metric] = writer.names.define(
            f"{letter}_total", runs * per_run[metric] + rest, f"{unit} end to end", True
        )
    for role, width in widths.items():
        if role in components:
            components[role]["qubits"] = writer.peak(width)
    costs = bloq.run_costs()
    per_run["toffoli"] = writer.define("N_tof", costs.toffoli, "Toffolis in one run")
    per_run["rotations"] = next(s for s in names.definitions if s.name == "R_rot")
    per_run["qubits"] = writer.names.define(
        "q_run", writer.peak(costs.qubits), "qubits in one run", True
    )
    total["qubits"] = writer.names.define(
        "q_total", writer.peak(bloq.qubits), "qubits for the price", True
    )
    point = {N: plan.n, N_W: plan.n_w, N_Y: plan.n_y, D: plan.d, EPS: plan.eps}
    tables = writer.names.constants, writer.names.definitions
    return Formulas(bloq, _scope(plan), *tables, per_run, total, components, point, has_values)


def formulas(
    *, several_assets: bool = True, clock: bool = True, method: Method | str = "paper"
) -> Formulas:
    """The general formulas: a basket call, with each asset's own σ. `formulas_of` takes a plan."""
    sigmas = ["0.2*(s/100)**-0.3", "0.25*(s/100)**-0.2"][: 1 + several_assets]
    d = len(sigmas)
    sigmas = [sigma + "+ 0.05*t*s/100" * clock for sigma in sigmas]
    problem = Problem(
        rate=0.05,
        maturity=1.0,
        assets=tuple(Asset(spot=100.0, volatility=as_volatility(sigma)) for sigma in sigmas),
        payoff=Payoff(type="call", strike=100.0, weights=(1 / d,) * d),
        correlation=equal_correlation(0.5, d),
    )
    method = Method(name=method) if isinstance(method, str) else method
    if method.name == "tuned" and several_assets and method.payoff_state is None:
        method = method.with_(payoff_state="formula")
    return formulas_of(make_plan(problem, method=method), has_values=False)
