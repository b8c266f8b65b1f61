"""The nodes of the graph, and their values on arrays."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

_MOST_LINEAR_NODES = 4
"""A function that is made of more straight pieces than this is cheaper as a table."""

_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "affine": lambda data, x: data[0] * x + data[1],
    "function": lambda data, x: data.function(x),
    "product": lambda _, a, b: a * b,
    "max": lambda _, *values: reduce(np.maximum, values),
    "and": lambda _, *values: reduce(np.multiply, values),
    "where": lambda _, condition, a, b: np.where(condition > 0.5, a, b),
}


class Node:
    """One value on one date.

    Attributes:
        kind: "leaf" (a stepper's register), "affine", "function", "sum", "product", "max", "and" or
            "where".
        data: A leaf's key, the factor and the constant of an affine node, a `UnaryFunction`, or the
            factors of a sum's terms.
        stage: The number of the event and date that it belongs to.
        root: The one node that it is a function of, if there is one.
        linear_nodes: How many operations make it from its root, if it is piecewise linear there.
    """

    __slots__ = (
        "arguments",
        "data",
        "is_truth",
        "kind",
        "linear_nodes",
        "readers",
        "root",
        "stage",
    )

    def __init__(
        self, kind: str, arguments: tuple["Operand", ...], data: Any, stage: int, is_truth: bool
    ) -> None:
        self.kind, self.arguments, self.data = kind, arguments, data
        self.stage, self.is_truth, self.readers = stage, is_truth, 0
        nodes = [x for x in arguments if isinstance(x, Node)]
        for node in nodes:
            node.readers += 1
        roots = {x.root if x.root and x.stage == stage else x for x in nodes}
        self.root: Node | None = roots.pop() if len(roots) == 1 else None
        self.linear_nodes = float("inf")
        if self.root and kind in ("affine", "max", "where", "sum") and not is_truth:
            branches = [x for x in nodes[kind == "where" :] if x is not self.root]
            self.linear_nodes = (kind != "affine") * len(nodes) + sum(
                x.linear_nodes for x in branches
            )

    @property
    def is_table(self) -> bool:
        """Whether a circuit reads it from its root by a table."""
        return bool(self.root and self.kind != "affine" and self.linear_nodes > _MOST_LINEAR_NODES)

    @property
    def inputs(self) -> list["Node"]:
        """The nodes that a circuit computes it from."""
        if self.root and self.is_table:
            return [self.root]
        return [x for x in self.arguments if isinstance(x, Node)]

    def from_values(self, value_of: Callable[["Node"], Any]) -> Any:
        values = (value_of(x) if isinstance(x, Node) else x for x in self.arguments)
        if self.kind == "sum":
            return sum(factor * value for factor, value in zip(self.data, values, strict=True))
        return _ON_ARRAYS[self.kind](self.data, *values)

    @property
    def inner(self) -> list["Node"]:
        """Itself, and the nodes between it and its root."""
        found, waiting = {self: None}, [self]
        while waiting:
            for x in waiting.pop().arguments:
                if isinstance(x, Node) and x is not self.root and x not in found:
                    found[x] = None
                    waiting.append(x)
        return list(found)

    def of_root(self, x: Any) -> Any:
        """Its value, given its root's."""
        known = {self.root: x}

        def value_of(node: Node) -> Any:
            if node in known:
                return known[node]
            found = node.from_values(value_of)
            if node.readers > 1:
                known[node] = found
            return found

        with np.errstate(all="ignore"):
            return np.nan_to_num(self.from_values(value_of), posinf=1e300, neginf=-1e300)

    def on_arrays(self, values: Mapping["Node", Any]) -> Any:
        """Its value, given those of its inputs."""
        return (
            self.of_root(values[self.root])
            if self.root and self.is_table
            else self.from_values(values.__getitem__)
        )


Operand: TypeAlias = Node | float


def last_terms(result: Operand) -> list[Node]:
    """The nodes that the result is a sum of, if it is one."""
    while isinstance(result, Node) and result.kind == "affine":
        result = result.arguments[0]
    is_sum = isinstance(result, Node) and result.kind == "sum" and not result.is_table
    return result.inputs if is_sum and isinstance(result, Node) else []
