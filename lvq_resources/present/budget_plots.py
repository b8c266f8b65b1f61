"""Where the T gates go, and where the error comes from."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from lvq_resources.algorithm.accuracy import status
from lvq_resources.costs.comparison import Comparison
from lvq_resources.present import style
from lvq_resources.present.chart import Chart, method_look
from lvq_resources.present.tables.physical import rounded, share


def _percent(value: float) -> str:
    if value >= 1000:
        return f"{value:.1e}%"
    return "<0.1%" if 0 < value < 0.05 else f"{value:.1f}%"


def _bars(axes: Axes, name: str, shares: Mapping[str, float], xlabel: str, title: str) -> None:
    values = [100 * part for part in shares.values()]
    bars = axes.barh(np.arange(len(values)), values, color=method_look(name)["color"])
    axes.bar_label(bars, list(map(_percent, values)), padding=3, fontsize=8)
    axes.set_yticks(np.arange(len(values)), list(shares))
    axes.set(xlabel=xlabel, xlim=(0, 1.2 * max(values, default=0) or 100))
    axes.set_title(title)
    axes.invert_yaxis()
    axes.grid(False, axis="y")


def components_chart(comparison: Comparison) -> Chart:
    count = len(comparison.estimates)
    with style.new_figure(5 * count, 4) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for axes, (name, row) in zip(panels, comparison.estimates.items(), strict=True):
            t = row.per_run.t
            shares = {role: share(cost["t"], t) for role, cost in row.components.items()}
            title = f"{name.capitalize()}: {rounded(t)} T gates a run"
            _bars(axes, name, shares, "share of one run's T gates (%), counted", title)
    caption = "T cost by component, counted from the bloqs with a fitted mean for each rotation."
    return Chart("components", figure, caption)


def errors_chart(comparison: Comparison) -> Chart:
    count = len(comparison.estimates)
    with style.new_figure(5 * count, 3.8) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for axes, (name, row) in zip(panels, comparison.estimates.items(), strict=True):
            errors = row.errors | {"sum": row.plan.error}
            shares = {source.replace("_", " "): e / row.eps for source, e in errors.items()}
            title = f"{name.capitalize()}: ε = {row.eps:.3g} is {status(row.accuracy)}"
            _bars(axes, name, shares, "share of ε (%), modelled", title)
            axes.patches[-1].set(hatch="///", edgecolor="white", linewidth=0)
            axes.axvline(100, color="black", linewidth=0.8, ymin=0.14)
            axes.set_xlim(right=max(axes.get_xlim()[1], 118))
    bases = [
        f"{name.capitalize()}: {row.basis['errors']}." for name, row in comparison.estimates.items()
    ]
    return Chart("errors", figure, " ".join(["The price error from each source.", *bases]))
