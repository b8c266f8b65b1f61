"""The tables of `lvq fit`."""

from collections.abc import Sequence

from lvq_resources.formatting.formats import Table
from lvq_resources.model.fit_report import FitReport

_COLUMNS = (
    *("source", "quotes", "rank", "degree_s", "degree_t"),
    *("rms_error", "max_error", "sigma_min", "sigma_max"),
)
_MOST_LISTED = 20


def fit_tables(reports: Sequence[FitReport]) -> list[Table]:
    """The quality of each asset's fit, then the largest arbitrages if there are any."""
    numbered = list(enumerate(reports, start=1))
    found = [(number, *item) for number, report in numbered for item in report.arbitrage]
    sources = {report.source for report in reports}
    notes = ["Errors are in volatility: 0.01 is one point."]
    if sources & {"constant", "formula"}:
        notes.append(
            "A constant or a formula is not fitted. A formula's rank and degrees are the plan's."
        )
    if "implied" in sources and not found:
        notes.append("No arbitrage between neighbouring quotes.")
    rows = [(number, *(getattr(report, key) for key in _COLUMNS)) for number, report in numbered]
    tables = [Table("Fitted volatility", ("asset", *_COLUMNS), rows, notes)]
    if found:
        largest = sorted(found, key=lambda row: -row[-1])[:_MOST_LISTED]
        notes = ["No local volatility matches these quotes exactly. Amounts are in currency."]
        if len(found) > len(largest):
            notes.append(f"The {len(largest)} largest of {len(found):,}; JSON lists them all.")
        columns = ("asset", "kind", "maturity", "strike", "amount")
        tables.append(Table("Arbitrage in the quotes", columns, largest, notes))
    return tables
