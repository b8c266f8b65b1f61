"""A row for each of many estimates, and the choice of its columns."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

from lvq_resources.algorithm.accuracy import Accuracy, claim
from lvq_resources.costs.estimate import Estimate
from lvq_resources.formatting.formats import Table
from lvq_resources.formatting.numbers import scientific
from lvq_resources.model.description import strike_of
from lvq_resources.support.errors import InputError

FIRST_TRAILING_COLUMN = "qubits per run"
"""In a sweep's CSV, the columns from this one on follow those that flags add.

Scripts read columns by position, so a new one goes last.
"""
PHYSICAL_HEADINGS = {
    "code distance": "code distance",
    "physical qubits": "total physical qubits",
    "seconds": "total seconds",
    "physical basis": "physical basis",
}
OF_OTHER_METHOD = ("total T", "meets eps", "total qubits", "accuracy")
NET_TOFFOLI_NOTE = "Net Toffolis leave out erasures by measurement, as the literature does."

_LEADING: dict[str, Callable[[Estimate], Any]] = {
    "d": attrgetter("plan.d"),
    "eps": attrgetter("eps"),
    "n": attrgetter("plan.n"),
    "n_w": attrgetter("plan.n_w"),
    "n_y": attrgetter("plan.n_y"),
    "qubits": attrgetter("per_run.qubits"),
    "T per run": attrgetter("per_run.t"),
    "CNOT per run": attrgetter("per_run.cnot"),
    "success": attrgetter("success_probability"),
    "runs": attrgetter("runs"),
    "total T": attrgetter("total.t"),
    "total CNOT": attrgetter("total.cnot"),
    "meets eps": attrgetter("meets_eps"),
    "odds": lambda row: "solved" if row.plan.solved else "modelled",
}
_TRAILING: dict[str, Callable[[Estimate], Any]] = {
    FIRST_TRAILING_COLUMN: attrgetter("per_run.qubits"),
    "total qubits": attrgetter("total.qubits"),
    "net Toffoli per run": attrgetter("per_run.net_toffoli"),
    "total net Toffoli": attrgetter("total.net_toffoli"),
    "grid price": attrgetter("grid_price"),
    "classical price": attrgetter("classical_price"),
    "price checked": attrgetter("is_checked"),
}
_LAST: dict[str, Callable[[Estimate], Any]] = {
    "T-depth per run": attrgetter("per_run.t_depth"),
    "total T-depth": attrgetter("total.t_depth"),
    "steps": lambda row: getattr(row.plan, "steps", None),
    "coins": lambda row: getattr(row.plan, "coins", None),
    "method": attrgetter("plan.method.name"),
    "strike": lambda row: strike_of(row.plan.problem),
    "accuracy": attrgetter("accuracy"),
}
_HEADINGS = {"qubits": "qubits per run", "success": "success per run", "odds": "basis"}
_HEADINGS |= PHYSICAL_HEADINGS
_KEYS = ("method", "strike", "d", "eps", "n")
_SIZES = ("d", "eps", "n", "n_w", "n_y", "steps", "coins")
_ONE_RUN = ("qubits per run", "T per run", "T-depth per run", "net Toffoli per run", "CNOT per run")
_WHOLE = ("runs", "total qubits", "total T", "total T-depth", "total net Toffoli", "total CNOT")
_VERDICT = ("grid price", "classical price", "accuracy", "odds")
_BRIEF = (*_KEYS, "T per run", "total qubits", "total T", "accuracy")
_BRIEF_FOR_ONE_METHOD = (*_SIZES, "total T-depth")
_NOTES = {
    "total": "Totals are for the whole price: every run, and any register that estimation adds.",
    "T": "Gates per run are counted, with a fitted mean for the T gates in a rotation.",
    "depth": "T-depth is an upper bound.",
    "net Toffoli": NET_TOFFOLI_NOTE,
    "odds": "The basis says whether runs and totals come from the solved grid or from a model.",
}


def column_names(other: str) -> list[str]:
    """Every column that a table can have, with the method `other` beside its own."""
    of_other = [f"{other} {name}" for name in OF_OTHER_METHOD]
    return [*_LEADING, *_TRAILING, *_LAST, *of_other, *PHYSICAL_HEADINGS]


def find_columns(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """The columns that these names or headings mean. Case, spaces and dashes do not matter."""

    def key(name: str) -> str:
        return re.sub(r"[\s_.-]", "", name.lower().replace("ε", "eps"))

    known = {key(_HEADINGS.get(name, name)): name for name in names} | {key(n): n for n in names}
    for name in wanted:
        if key(name) not in known:
            near = difflib.get_close_matches(key(name), known, 1)
            hint = f" Did you mean {known[near[0]]!r}?" if near else ""
            raise InputError(f"columns: {name!r} is unknown.{hint} Use any of: {', '.join(names)}.")
    return list(dict.fromkeys(known[key(name)] for name in wanted))


def _outcomes(table: Table, column: str = "accuracy") -> set[Accuracy]:
    place = table.columns.index(column)
    return {row[place] for row in table.rows}


def showing(table: Table, columns: Sequence[str]) -> Table:
    """A sweep's table with only these columns for a reader, and a first note on just those."""
    said = [text for word, text in _NOTES.items() if any(word in name for name in columns)]
    basis = table.columns.index("odds")
    if "odds" not in columns and any(row[basis] == "modelled" for row in table.rows):
        said.append("Runs and totals are modelled in some or all rows.")
    if unshown := sorted(_outcomes(table) - {"shown", "missed"}):
        said += [f"In some or all rows, {claim(accuracy)}." for accuracy in unshown]
        said.append("`lvq table --check SECONDS` allows each row's check more time.")
    return replace(
        table,
        headings={name: _HEADINGS.get(name, name) for name in columns},
        notes=[note for note in (" ".join(said), *table.notes[1:]) if note],
        keys=next((k for k, name in enumerate(columns) if name not in _KEYS), 0) or 1,
    )


def picked(table: Table, columns: Sequence[str]) -> Table:
    """A sweep's table with only these columns, in every format."""
    shown, places = showing(table, columns), [table.columns.index(name) for name in columns]
    return replace(shown, columns=columns, rows=[[row[k] for k in places] for row in table.rows])


def brief(table: Table, *more: str) -> Table:
    """A sweep's table with the columns that fit a page, and these too."""

    def is_kept(name: str) -> bool:
        if name == "odds":  # Its "modelled" would be taken for that of the accuracy.
            return _outcomes(table) <= {"shown", "missed"}
        if name.endswith(" accuracy"):
            return not _outcomes(table, name) <= {"shown", "modelled"}
        if name in _BRIEF_FOR_ONE_METHOD and "method" not in (table.headings or ()):
            return True
        return name in (*_BRIEF, *more, *PHYSICAL_HEADINGS) or name.endswith(" total T")

    return showing(table, [name for name in table.headings or () if is_kept(name)])


def merged(tables: Sequence[Table]) -> Table:
    """The rows of several sweeps as one table, which shows the method and strike if they vary."""
    table = replace(tables[0], rows=[row for part in tables for row in part.rows])

    def varies(name: str) -> bool:
        return len({row[table.columns.index(name)] for row in table.rows}) > 1

    shown = dict.fromkeys(name for part in tables for name in part.headings or ())
    leading = [*filter(varies, ("method", "strike")), *(name for name in _SIZES if name in shown)]
    table = replace(table, title="Cost of one price") if varies("method") else table
    return showing(table, [*leading, *(name for name in shown if name not in leading)])


def strikes_note(table: Table) -> str:
    """For a table whose rows differ only in strike and method: the sum over its strikes."""
    method, gates = (table.columns.index(name) for name in ("method", "total T"))
    sums: dict[str, int] = {}
    for row in table.rows:
        sums[row[method]] = sums.get(row[method], 0) + row[gates]
    totals = " and ".join(f"{scientific(t)} T gates by {name}" for name, t in sums.items())
    return f"Each strike is a computation of its own. All of them take {totals}."


def sweep_table(
    rows: Sequence[Estimate],
    other: Sequence[Estimate] = (),
    title: str | None = None,
    *,
    columns: Sequence[str] | None = None,
) -> Table:
    """A row for each estimate.

    `other` adds the totals of the same rows by another method. `columns` keeps only those named.
    """
    name = other[0].plan.method.name if other else None
    cells: dict[str, list[Any]] = {}
    for group in (_LEADING, _TRAILING, _LAST):
        cells |= {column: [*map(read, rows)] for column, read in group.items()}
        cells |= {
            f"{name} {column}": [*map(read, other)]
            for column, read in group.items()
            if other and column in OF_OTHER_METHOD
        }
    absent = _SIZES[2:5] if rows and rows[0].plan.n is None else _SIZES[5:]
    shown = [size for size in _SIZES if size not in absent] + [
        *_ONE_RUN,
        "success",
        *_WHOLE,
        *_VERDICT,
    ]
    shown += [f"{name} {heading}" for heading in ("total qubits", "total T", "accuracy") if other]
    method = f" by the {rows[0].plan.method.name} method" if rows else ""
    title, lines = title or f"Cost of one price{method}", [*zip(*cells.values(), strict=True)]
    table = showing(Table(title, list(cells), lines, rounds_counts=True), shown)
    return table if columns is None else picked(table, find_columns(columns, table.columns))
