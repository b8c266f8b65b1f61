"""The few lines that a command opens with: the contract, its price, its cost and how sure it is."""

from collections.abc import Mapping

from lvq_resources.algorithm.accuracy import claim, status
from lvq_resources.classical.price import Price
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.machine import Machine
from lvq_resources.costs.physical import PhysicalCost
from lvq_resources.formatting.formats import Table, format_cell, prose
from lvq_resources.model.description import describe
from lvq_resources.model.problem import Problem
from lvq_resources.present.tables.physical import duration, ratio, rounded

FAR_CHEAPER = 3
"""Another method or flag is named if it takes this many times fewer T gates."""


def contract_line(problem: Problem, price: Price) -> str:
    value = f"{price.price:.6g} ± {price.error:.1g}"
    return f"{describe(problem)}. Its classical {problem.value_name} is {value}."


def accuracy_line(estimate: Estimate) -> str:
    said = claim(estimate.accuracy, f"ε = {estimate.eps:.3g} at 95% confidence")
    if estimate.is_checked:
        return f"{said}, checked against the price that the circuit encodes."
    if estimate.accuracy == "missed":
        return f"{said}, by the error models."
    return f"{said}. `--check SECONDS` allows the check more time."


def _logical_line(estimate: Estimate) -> str:
    total = estimate.total
    return (
        f"The {estimate.plan.method.name} method takes {rounded(total.t)} T gates on "
        f"{total.qubits:,} logical qubits."
    )


def cost_line(estimate: Estimate, physical: PhysicalCost) -> str:
    return (
        f"{_logical_line(estimate)} That is {format_cell(physical.physical_qubits)} physical "
        f"qubits for {duration(physical.seconds)} ({physical.basis})."
    )


def pilot_line(estimate: Estimate) -> str | None:
    """What the plan owes to classical work, for a method whose runs are sized from the price."""
    if estimate.plan.circuits().readout != "probability":
        return None
    blind = estimate.without_classical_price
    rise = float(ratio(blind.t, estimate.total.t)) - 1
    return (
        f"Without the classical price to size its runs, the {estimate.plan.method.name} method "
        f"takes {rounded(blind.t)} T gates ({rise:+.0%}). The cap and tables still come from a "
        "classical pilot."
    )


def _hint(flags: str, other: Estimate, estimate: Estimate) -> str:
    saving = ""
    if other.total.t:
        saving = f", {rounded(ratio(estimate.total.t, other.total.t))} times fewer,"
    caveat = "" if other.accuracy == "shown" else f" (ε is {status(other.accuracy)})"
    return (
        f"With {flags}: {rounded(other.total.t)} T gates{saving} on "
        f"{other.total.qubits:,} logical qubits{caveat}."
    )


def estimate_summary(
    estimate: Estimate, physical: PhysicalCost, others: Mapping[str, Estimate] | None = None
) -> Table:
    """`others` are estimates of the same price, by the flags that ask for them."""
    lines = [
        contract_line(estimate.plan.problem, estimate.classical),
        cost_line(estimate, physical),
        accuracy_line(estimate),
        pilot_line(estimate),
    ]
    lines += [
        _hint(flags, other, estimate)
        for flags, other in (others or {}).items()
        if other.plan.fits_eps and FAR_CHEAPER * max(other.total.t, 1) <= estimate.total.t
    ]
    return prose(line for line in lines if line)


def machine_summary(found: Machine) -> Table:
    estimate, smallest, fastest = found.estimate, found.frontier[0], found.frontier[-1]
    sizes = [
        f"{format_cell(point.physical_qubits)} physical qubits for {duration(point.seconds)}"
        for point in dict.fromkeys((smallest, fastest))
    ]
    return prose(
        [
            contract_line(estimate.plan.problem, estimate.classical),
            f"{_logical_line(estimate)} That is {', or '.join(sizes)} ({found.basis}).",
            accuracy_line(estimate),
        ]
    )
