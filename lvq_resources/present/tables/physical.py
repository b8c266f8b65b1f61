"""Physical costs for a reader."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mpmath

from lvq_resources.costs.physical import PhysicalCost
from lvq_resources.formatting.formats import Table, format_cell
from lvq_resources.present.tables.sweeps import FIRST_TRAILING_COLUMN, PHYSICAL_HEADINGS

YEAR = 365.25 * 86400
_UNITS = (
    *((YEAR, "years"), (86400, "days"), (3600, "hours"), (60, "minutes")),
    *((1, "s"), (1e-3, "ms"), (1e-6, "μs")),
)


def ratio(top: Any, bottom: Any) -> mpmath.mpf:
    """A quotient of numbers of any size."""
    return mpmath.mpf(top) / mpmath.mpf(bottom)


def share(part: Any, whole: Any) -> float:
    """A part of a count. The count can be 0: a payment that is all but certain takes no T gate."""
    return float(ratio(part, whole)) if whole else 0.0


def duration(seconds: Any) -> str:
    """A time of any size, in the unit that suits it."""
    size, unit = next((pair for pair in _UNITS if seconds >= pair[0]), _UNITS[-1])
    number = rounded(mpmath.mpf(seconds) / size)
    return f"{number} {unit[:-1] if number == '1' and size >= 60 else unit}"


def rounded(value: Any) -> str:
    """A number of any size, to three digits."""
    return format_cell(mpmath.mpf(mpmath.nstr(mpmath.mpf(value), 3)))


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def physical_table(costs: dict[str, PhysicalCost]) -> Table:
    """A column for each cost, all on the same hardware."""
    cells = [
        {
            "code distance": cost.code_distance,
            "physical qubits": cost.physical_qubits,
            "of those, in factories": cost.factory_qubits,
            "time for all runs": duration(cost.seconds),
            "time is set by the": cost.limited_by,
            "least time that the T-depth allows": duration(cost.least_seconds),
            "kept free of faults": cost.protected,
            "chance of a fault in it, at most": cost.failure_probability,
            "basis": cost.basis,
        }
        for cost in costs.values()
    ]
    notes = [f"For {next(iter(costs.values())).hardware}, by Qualtran's model."]
    notes += [
        f"More than {counted(cost.enough_factories, 'factory', 'factories')}"
        f" would buy nothing{f' ({name})' * (len(costs) > 1)}: the {cost.limited_by} sets the time."
        for name, cost in costs.items()
        if cost.limited_by != "factories"
    ]
    notes += [
        f"Out of the model's range{f' ({name})' * (len(costs) > 1)}: {'; '.join(reasons)}."
        for name, cost in costs.items()
        if (reasons := cost.out_of_range)
    ]
    rows = [(name, *(column[name] for column in cells)) for name in cells[0]]
    return Table(
        "Physical cost of the whole price on a surface code", ("quantity", *costs), rows, notes
    )


def with_physical_columns(table: Table, costs: Sequence[PhysicalCost]) -> Table:
    """A sweep's table, with the physical cost of each row."""
    place = table.columns.index(FIRST_TRAILING_COLUMN)

    def inserted(row: Sequence[Any], *cells: Any) -> tuple[Any, ...]:
        return (*row[:place], *cells, *row[place:])

    rows = [
        inserted(row, cost.code_distance, cost.physical_qubits, cost.seconds, cost.basis)
        for row, cost in zip(table.rows, costs, strict=True)
    ]
    note = (
        f"Physical costs are for {costs[0].hardware}. Those marked extrapolated are out of the "
        "range of the published models."
    )
    columns = inserted(table.columns, *PHYSICAL_HEADINGS)
    shown = {**(table.headings or {}), **PHYSICAL_HEADINGS}
    return replace(table, columns=columns, rows=rows, notes=(*table.notes, note), headings=shown)
