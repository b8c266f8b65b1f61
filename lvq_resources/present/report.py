"""One self-contained page: the verdict, with the tables, plots and checks folded under it."""

import base64
import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from lvq_resources.costs.comparison import Comparison, as_comparison
from lvq_resources.formatting.formats import Table, render
from lvq_resources.model.problem import Problem
from lvq_resources.present import style
from lvq_resources.present.call_graph import SMALLEST_SHARE, call_graph_figure, call_graph_html
from lvq_resources.present.chart import Chart
from lvq_resources.present.checks import Check, check_table, run_checks, summary
from lvq_resources.present.plots import charts
from lvq_resources.present.tables.report import report_tables
from lvq_resources.present.verdict import Verdict, verdict
from lvq_resources.support.files import check_writable, write_text

_FIGURES = {
    "Physical cost": ("runtime",),
    "Scaling": ("scaling", "accuracy", "assets"),
    "Components": ("components",),
    "Errors": ("errors",),
}
_PHONE = "(max-width: 48rem)"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True, kw_only=True)
class Report:
    """A written report, and what is in it."""

    path: Path
    verdict: Verdict
    checks: Sequence[Check]
    tables: Mapping[str, Sequence[Table]] = field(repr=False)
    charts: Mapping[str, Chart] = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether no check failed. Some may have been skipped, or be undecided."""
        return all(check.result != "failed" for check in self.checks)

    def _repr_html_(self) -> str:
        return self.verdict._repr_html_() + check_table(self.checks)._repr_html_()


def _scrolling(markup: str) -> str:
    """A wide table scrolls on its own, and its notes stay put."""
    opened = markup.replace("<table>", '<div class="scroll" tabindex="0"><table>')
    return opened.replace("</table>", "</table></div>")


def _tables(tables: Iterable[Table]) -> str:
    blocks = (f'<div class="block">{_scrolling(render(table, "html"))}</div>' for table in tables)
    return f'<div class="tables">{"".join(blocks)}</div>'


def _inline(figure: Figure) -> str:
    return (
        "data:image/svg+xml;base64," + base64.b64encode(style.figure_bytes(figure, "svg")).decode()
    )


def _figure(chart: Chart) -> str:
    caption = html.escape(chart.caption)
    if chart.figure is None:
        return f'<p class="skipped">The {chart.name} plot is skipped. {caption}</p>'
    wide, width = _inline(chart.figure), round(100 * chart.figure.get_figwidth())
    with style.stacked(chart.figure):
        narrow = _inline(chart.figure)
    return (
        f'<figure><picture><source media="{_PHONE}" srcset="{narrow}">'
        f'<img alt="The {chart.name} plot" width="{width}" src="{wide}"></picture>'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _call_graphs(comparison: Comparison) -> str:
    note = (
        "An arrow leads from each bloq to those that it calls, and each has its share of all T "
        "gates. Bloqs of one name are merged, and an adjoint counts as the bloq itself. The "
        f"drawing leaves out whatever is under {SMALLEST_SHARE:.0%}."
    )
    trees = (
        f'<div><h3>{name.capitalize()} method</h3><img alt="The call graph of the {name} method" '
        f'src="{_inline(call_graph_figure(row))}"><details><summary>As a list, with the calls'
        f"</summary>{call_graph_html(row)}</details></div>"
        for name, row in comparison.estimates.items()
    )
    return f'<p class="note">{note}</p><div class="graphs">{"".join(trees)}</div>'


def _sections(report: Report) -> dict[str, str]:
    comparison, state = report.verdict.comparison, "note" if report.passed else "failed"
    found = report.verdict
    opening = render(found.summary(), "html").replace(
        f"<p>{html.escape(found.headline)}", f'<p class="headline">{html.escape(found.headline)}'
    )
    checked = f'<p class="{state}"><a href="#validation">{summary(report.checks)}</a></p>'
    table = _scrolling(render(found.table(), "html"))
    # A failed check comes before anything that might be quoted.
    parts = [opening, table, checked] if report.passed else [checked, opening, table]
    sections = {"Verdict": "".join(parts), "Problem": "", "Break-even": _tables(found.details())}
    for title, tables in report.tables.items():
        figures = (_figure(report.charts[name]) for name in _FIGURES.get(title, ()))
        sections[title] = "".join(figures) + _tables(tables)
    checks = _tables([check_table(report.checks)])
    return sections | {
        "Solutions": _figure(report.charts["convergence"]) + _figure(report.charts["overlap"]),
        "Call graph": _call_graphs(comparison),
        "Validation": checks.replace("<td>failed</td>", '<td class="failed">failed</td>'),
    }


def _page(report: Report, title: str) -> str:
    sections = _sections(report)
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    folded = "<details><summary><h2>{}</h2></summary>\n{}</details>"
    bodies = (
        f'<section id="{anchors[name]}">{body if name == "Verdict" else folded.format(name, body)}'
        "</section>"
        for name, body in sections.items()
    )
    sheet = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    title = html.escape(title.encode(errors="replace").decode())
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>\n{sheet}</style>\n</head>\n<body>",
            f"<main>\n<h1>{title}</h1>",
            *(*bodies, "</main>"),
            f"<footer>Made by lvq-resources {metadata.version('lvq-resources')}, whose forward "
            "equation is that of Guseynov et al., arXiv:2511.04942.</footer>\n</body>\n</html>\n",
        ]
    )


def write_report(
    subject: Problem | Comparison,
    folder: str | Path,
    *,
    title: str = "The quantum cost of one price",
    **options: Any,
) -> Report:
    """Write `index.html`, which needs no other file. `options` are those of `compare`."""
    path = check_writable(folder, ["index.html"]) / "index.html"
    comparison = as_comparison(subject, options)
    report = Report(
        path=path,
        verdict=verdict(comparison),
        tables=report_tables(comparison),
        charts=charts(comparison),
        checks=run_checks(comparison),
    )
    write_text(path, _page(report, title))
    return report
