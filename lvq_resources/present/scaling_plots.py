"""Cost and run time against N, ε and d, beside the classical baselines."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lvq_resources.classical.baselines.costs import BASELINES
from lvq_resources.costs.comparison import Comparison
from lvq_resources.costs.estimate import Estimate
from lvq_resources.costs.exponents import POLYNOMIAL_IN_D
from lvq_resources.costs.physical import physical_cost
from lvq_resources.costs.scaling import FIT_FROM_N, Crossover, Curve, Scaling, factor_an_asset
from lvq_resources.present import style
from lvq_resources.present.chart import Chart, baseline_look, method_look, powers_of_ten

_COUNTS = "T gates, or classical operations"
_YEAR = math.log10(365.25 * 86400)
_DECADES_ABOVE, _MOST_DECADES = 5, 40
"""A y axis ends this far above the plans and first crossover, and spans no more than this."""
_RING: dict[str, Any] = {"marker": "o", "markersize": 11, "mfc": "none", "mec": "black"}
_STAR: dict[str, Any] = {"marker": "*", "markersize": 13, "mec": "black", "mew": 0.6}
_MARKS: dict[str, dict[str, Any]] = {
    "counted": {"marker": "o"},
    "modelled": {"marker": "o", "mfc": "white"},
    "extrapolated": {"marker": "o", "mfc": "white"},
    "misses ε": {"marker": "x"},
    "the plan for ε": _STAR,
    "crossover": _RING,
}
_MEANINGS = {
    "modelled": "counted gates × modelled runs",
    "extrapolated": "past the surface-code model's range",
}


class _Panel:
    """One set of axes. It remembers which marks it drew, for the figure's key."""

    def __init__(self, axes: Axes, scaling: Scaling, measure: str, title: str) -> None:
        self.is_one_run = measure == "run"
        self.axes, self.scaling, self.marks = axes, scaling, set[str]()
        self.landmarks: list[float] = []
        axes.set_title(title)
        powers_of_ten(axes.yaxis, "seconds for the whole price" if measure == "time" else _COUNTS)
        if scaling.variable == "eps":
            axes.set(xscale="log", xlabel="price error ε, in currency")
            axes.invert_xaxis()
            return
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10]))
        axes.set_xlabel("assets d" if scaling.variable == "d" else "grid points N for each asset")
        if scaling.variable == "n":
            axes.xaxis.set_major_formatter(FuncFormatter(lambda n, _: f"$2^{{{n:g}}}$"))

    def _label(self, name: str, curve: Curve, polynomial_in_d: bool) -> str:
        variable, exponent = self.scaling.variable, self.scaling.exponent(curve)
        if variable == "d" and not polynomial_in_d:
            factor = factor_an_asset(curve)
            return name if factor is None else f"{name}, ${factor:.3g}^d$"
        if exponent is None:
            return name
        if variable == "eps":
            return f"{name}, $\\varepsilon^{{{-exponent:.2f}}}$"
        return f"{name}, ${'N' if variable == 'n' else 'd'}^{{{exponent:.2f}}}$"

    def mark(self, kind: str, points: Curve, **look: Any) -> None:
        if points:
            self.marks.add(kind)
            self.landmarks += points.values() if kind == "the plan for ε" else ()
            look = _MARKS[kind] | look | {"linestyle": "", "zorder": 3}
            self.axes.plot(list(points), list(points.values()), **look)

    def method(self, name: str, curve: Curve, kinds: Mapping[Any, str], planned: Any) -> None:
        if not curve:
            return
        look = method_look(name)
        line: dict[str, Any] = look | {
            "markevery": [],
            "label": self._label(
                f"Quantum, {name}", curve, self.is_one_run or name in POLYNOMIAL_IN_D
            ),
        }
        self.axes.plot(list(curve), list(curve.values()), **line)
        for kind in dict.fromkeys(kinds.values()):
            shape = {} if kind == "misses ε" else {"marker": look["marker"], "markersize": 3.8}
            points = {x: y for x, y in curve.items() if kinds[x] == kind}
            self.mark(kind, points, color=look["color"], **shape)
        self.mark(
            "the plan for ε", {x: y for x, y in curve.items() if x == planned}, color=look["color"]
        )

    def baselines(self, curves: Mapping[str, Curve]) -> None:
        for name, curve in curves.items():
            label = self._label(BASELINES[name], curve, name in POLYNOMIAL_IN_D)
            self.axes.plot(list(curve), list(curve.values()), label=label, **baseline_look(name))
        style.legend_below(self.axes, ncols=2, handlelength=2.6, columnspacing=1.0)

    def crop(self) -> None:
        """End the y axis a little above what matters, so that a steep line does not flatten it."""
        lines = [np.asarray(line.get_ydata(), float) for line in self.axes.get_lines()]
        lines = [y for y in lines if y.size]
        low, high = min(y.min() for y in lines), max(y.max() for y in lines)
        wanted = max([*self.landmarks, *(y.min() for y in lines)]) + _DECADES_ABOVE
        top = min(high, wanted, low + _MOST_DECADES)
        margin = 0.04 * (top - low) + 0.1
        self.axes.set_ylim(low - margin, top + margin)

    def crossovers(self, found: Sequence[Crossover], curves: Mapping[str, Curve]) -> None:
        seen = [
            (curves[crossover.method][crossover.at], crossover.at)
            for crossover in found
            if crossover.at is not None and not crossover.extrapolated
        ]
        for cost, at in seen:
            self.mark("crossover", {at: cost})
        self.landmarks += [min(seen)[0]] if seen else []


def _kind(comparison: Comparison, row: Estimate, measure: str) -> str:
    if row.accuracy == "missed":
        return "misses ε"
    if measure == "time":
        is_past = physical_cost(row, comparison.hardware).out_of_range
        return "extrapolated" if is_past else "counted"
    return "counted" if measure == "run" or row.plan.solved else "modelled"


def _planned_point(comparison: Comparison, scaling: Scaling, name: str) -> Any:
    """Where the problem's own plan lies. Copies of the first asset may be another option."""
    if scaling.variable == "d":
        d = comparison.problem.d
        is_same_problem = (
            d in scaling.estimates[name]
            and scaling.estimates[name][d].plan.problem == comparison.problem
        )
        return d if is_same_problem else None
    return comparison.derived[name].plan.n if scaling.variable == "n" else comparison.eps


def _draw(axes: Axes, comparison: Comparison, scaling: Scaling, measure: str, title: str) -> _Panel:
    """`measure` is "run" for one run's T gates, or end to end "operations" or "time"."""
    panel = _Panel(axes, scaling, measure, title)
    quantum, classical = comparison.curves(scaling, "time" if measure == "time" else "operations")
    if measure == "run":
        quantum = {name: scaling.quantum(name, lambda row: row.per_run.t) for name in quantum}
    for name, curve in quantum.items():
        kinds = {x: _kind(comparison, row, measure) for x, row in scaling.estimates[name].items()}
        panel.method(name, curve, kinds, _planned_point(comparison, scaling, name))
    panel.baselines(classical)
    if measure != "run" and scaling.variable != "eps":
        found = comparison.crossovers(scaling, measure)
        panel.crossovers(found, quantum)
        if beyond := [crossover.at or 0 for crossover in found if crossover.extrapolated]:
            note = f"next crossover, extrapolated: $N = 2^{{{min(beyond)}}}$"
            axes.set_xlabel(f"{axes.get_xlabel()}\n({note})")
    panel.crop()
    if measure == "time" and axes.get_ylim()[0] < _YEAR < axes.get_ylim()[1]:
        axes.axhline(_YEAR, color=style.COLOURS[7], linewidth=0.7)
        place = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "bottom"}
        axes.annotate("one year", (1, _YEAR), fontsize=8, **place)  # type: ignore[arg-type]
    return panel


def _key(figure: Figure, panels: Sequence[_Panel], **meanings: str) -> None:
    handles = [
        Line2D(
            [],
            [],
            color="#555555",
            linestyle="",
            label=(_MEANINGS | meanings).get(kind, kind),
            **look,
        )
        for kind, look in _MARKS.items()
        if any(kind in panel.marks for panel in panels)
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, fontsize=8)


def _unchecked(scalings: Sequence[Scaling]) -> list[str]:
    """A caption's sentence on the points that no check has decided, if there are any."""
    rows = [row for one in scalings for curve in one.estimates.values() for row in curve.values()]
    count = sum(not row.is_checked for row in rows)
    return [f"The errors of {count} of the {len(rows)} plans are only modelled."] if count else []


def _pair(name: str, comparison: Comparison, scaling: Scaling, caption: str) -> Chart:
    """One run beside the whole price."""
    if not any(len(rows) > 1 for rows in scaling.estimates.values()):
        return Chart(name, None, " ".join(scaling.skipped) or "There is only one point to plot.")
    with style.new_figure(10, 5.4) as figure:
        run, total = figure.subplots(1, 2)
        panels = [
            _draw(run, comparison, scaling, "run", "One run (not yet a price)"),
            _draw(total, comparison, scaling, "operations", "End to end"),
        ]
        ends = (*run.get_ylim(), *total.get_ylim())
        for axes in (run, total):
            axes.set_ylim(min(ends), max(ends))
        _key(figure, panels)
    return Chart(name, figure, " ".join([caption, *_unchecked([scaling]), *scaling.skipped]))


def scaling_chart(comparison: Comparison) -> Chart:
    caption = (
        f"Cost against N at ε = {comparison.eps:.3g}, with exponents fitted from N = "
        f"2^{FIT_FROM_N} up. The baselines are whole prices in both panels, so only the right one "
        "can show an advantage. A star is the N that ε needs: a finer grid buys nothing, so a "
        "crossover far to its right is no advantage. Monte Carlo has no grid, whether it is "
        "classical or quantum."
    )
    return _pair("scaling", comparison, comparison.by_n, caption)


def accuracy_chart(comparison: Comparison) -> Chart:
    caption = "Cost against ε. Each algorithm takes the grid or the steps that it needs for that ε."
    return _pair("accuracy", comparison, comparison.by_eps, caption)


def assets_chart(comparison: Comparison) -> Chart:
    if not comparison.by_d.estimates:
        return Chart("assets", None, " ".join(comparison.by_d.skipped))
    caption = (
        f"Cost on d copies of the first asset, with a correlation of "
        f"{comparison.copy_correlation:.2g}, at ε = {comparison.tolerance}. Each algorithm takes "
        "the grid or the steps that it needs. One run is polynomial in d. The number of runs is "
        "exponential for the forward equation, and not for quantum Monte Carlo. Planned sizes "
        "change in steps as d grows, so growth is a median slope."
    )
    return _pair("assets", comparison, comparison.by_d, caption)


def runtime_chart(comparison: Comparison) -> Chart:
    titles = {"n": "Time against N", "eps": "Time against ε", "d": "Time against d"}
    sweeps = comparison.by_n, comparison.by_eps, comparison.by_d
    scalings = [scaling for scaling in sweeps if scaling.estimates]
    with style.new_figure(max(5 * len(scalings), 6.8), 5.4) as figure:
        panels = [
            _draw(axes, comparison, scaling, "time", titles[scaling.variable])
            for axes, scaling in zip(
                figure.subplots(1, len(scalings), squeeze=False)[0], scalings, strict=True
            )
        ]
        _key(figure, panels, counted="modelled")
    caption = (
        f"Wall-clock time for one price. Quantum times are modelled, for {comparison.hardware}. "
        "Classical times are extrapolated from a short run on one core, and assume enough memory."
    )
    return Chart("runtime", figure, " ".join([caption, *_unchecked(scalings)]))
