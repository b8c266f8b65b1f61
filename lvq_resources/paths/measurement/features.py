"""Features of a table's function that are too narrow for a sample or an even grid to find.

A window such as 104.9 < s < 105.1 is one, and so is the gamma of a call with a small bump. Each
side of it belongs to one comparison or extreme, which changes hands there and stays changed.
"""

from typing import Any, NamedTuple

import numpy as np

from lvq_resources.paths.compiler.nodes import Node
from lvq_resources.paths.program.tables import Array

_PARTS, _ROUNDS = np.linspace(0, 1, 65), 5
"""Each round cuts the cells that hold a corner into these parts, down to 1e-9 of the range."""
_MOST_NODES, _MOST_CORNERS = 400, 128
"""A function with more, such as a long book, is left to the grid of its table."""


class Features(NamedTuple):
    """Corners that have a near neighbour, each between a value just under it and one just over."""

    under: Array
    over: Array

    @property
    def width(self) -> float:
        """Of the narrowest feature."""
        return float(np.diff(self.over).min())


def _signature(node: Node, deciding: list[Node], x: Array) -> Array:
    """A number that changes wherever any of these nodes changes hands."""
    known: dict[Any, Any] = {node.root: x}

    def value_of(part: Any) -> Any:
        if isinstance(part, Node) and part not in known:
            known[part] = part.from_values(value_of)
        return known.get(part, part)

    total = np.zeros(len(x))
    with np.errstate(all="ignore"):
        for k, part in enumerate(deciding):
            if part.kind == "max":
                side = np.argmax(np.broadcast_arrays(*map(value_of, part.arguments)), axis=0)
            else:
                side = value_of(part if part.is_truth else part.arguments[0]) > 0
            total += side * np.log(k + 2.5)
    return total


def narrow_features(node: Node, low: float, high: float, width: float) -> Features | None:
    """Those of a table's node between two values of its root, if any are narrower than `width`."""
    deciding = [part for part in node.inner if part.kind in ("function", "max")]
    corners = sum(part.is_truth or part.kind == "max" for part in deciding)
    if not corners or not 1 < len(deciding) <= _MOST_NODES:
        return None
    under, over = np.array([low]), np.array([high])
    for _ in range(_ROUNDS):
        points = under[:, None] + (over - under)[:, None] * _PARTS
        is_changed = np.diff(_signature(node, deciding, points.ravel()).reshape(points.shape)) != 0
        under, over = points[:, :-1][is_changed], points[:, 1:][is_changed]
        if not 0 < len(under) <= _MOST_CORNERS:
            return None
    is_close = np.diff(over) < width
    is_kept = np.r_[is_close, False] | np.r_[False, is_close]
    return Features(under[is_kept], over[is_kept]) if is_kept.any() else None
