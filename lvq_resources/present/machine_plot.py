"""The frontier of physical qubits against run time, as a figure."""

from pathlib import Path

from matplotlib.ticker import FuncFormatter, MaxNLocator

from lvq_resources.algorithm.accuracy import status
from lvq_resources.costs.machine import Machine
from lvq_resources.costs.scaling import log10
from lvq_resources.present import style
from lvq_resources.present.chart import Chart, durations
from lvq_resources.present.tables.machine import assumptions


def machine_chart(found: Machine) -> Chart:
    with style.new_figure(6.4, 4.4) as figure:
        axes = figure.subplots()
        for index, (source, points) in enumerate(found.by_magic_states.items()):
            axes.plot(
                [point.physical_qubits for point in points],
                [log10(point.seconds) for point in points],
                label=f"T states by {source}",
                drawstyle="steps-post",
                **style.series(index),
            )
        axes.plot(
            [point.physical_qubits for point in found.frontier],
            [log10(point.seconds) for point in found.frontier],
            label="on the frontier",
            linestyle="",
            marker="o",
            markersize=11,
            mfc="none",
            mec="black",
        )
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}"))
        axes.set_xlabel("physical qubits")
        durations(axes.yaxis, "time for the whole price")
        estimate = found.estimate
        axes.set_title(
            f"The {estimate.plan.method.name} method: ε = {estimate.eps:.3g} is "
            f"{status(estimate.accuracy)}, costs {found.basis}"
        )
        figure.legend(loc="outside lower center", ncols=3)
    return Chart("machine", figure, " ".join(assumptions(found)))


def plot_machine(found: Machine, folder: str | Path, *, image_format: str = "png") -> Path:
    """Write the frontier to `machine.png`, or as "svg" or "pdf"."""
    figure = machine_chart(found).figure
    assert figure is not None
    return style.save_figure(figure, Path(folder, f"machine.{image_format}"))
