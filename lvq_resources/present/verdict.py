"""Whether a quantum computer would price an option faster, in words computed from the numbers."""

from dataclasses import dataclass, field, replace
from typing import Any

from lvq_resources.algorithm.accuracy import Accuracy, claim
from lvq_resources.costs.break_even import BreakEven, against_all, break_evens
from lvq_resources.costs.comparison import Comparison, as_comparison
from lvq_resources.costs.many_strikes import ManyStrikes, many_strikes
from lvq_resources.costs.race import fastest_classical, race
from lvq_resources.costs.scaling import Crossover
from lvq_resources.formatting.formats import Table, prose, render
from lvq_resources.model.problem import Problem
from lvq_resources.present import findings as words
from lvq_resources.present.summary import accuracy_line, contract_line, cost_line, pilot_line
from lvq_resources.present.tables.comparison import (
    break_even_table,
    crossover_table,
    strikes_table,
    time_table,
)
from lvq_resources.present.tables.physical import duration

_BRIEF = ("Break-even", "Your pricer", "Many strikes")
"""The findings that stand under the verdict's table."""
_DETAIL = ("Tighter ε", "Finer grids", "More assets", "Basis")


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A headline, and the findings behind it.

    Attributes:
        advantage: Whether a plan that does not miss ε is faster than every classical method.
        slowdown: The best such plan's time over the best classical time. None if there is no plan.
        accuracy: That plan's, which the headline rests on. "missed" if there is none.
        t_rate: The T gates a second at which the cheapest such plan would match that time.
        break_evens: Where each method would draw level with each baseline.
        crossovers: In N and in d. Empty if they were not asked for.
        many_strikes: Several prices by each method, beside one classical forward solve.
        findings: Paragraphs, by their topic.
    """

    headline: str
    advantage: bool
    slowdown: Any
    t_rate: Any
    break_evens: list[BreakEven] = field(repr=False)
    crossovers: list[Crossover] = field(repr=False)
    many_strikes: list[ManyStrikes] = field(default_factory=list, repr=False)
    findings: dict[str, str]
    comparison: Comparison = field(repr=False)

    @property
    def accuracy(self) -> Accuracy:
        found = race(self.comparison)
        return "missed" if found is None else self.comparison.estimates[found.method].accuracy

    def to_dict(self) -> dict[str, Any]:
        comparison, level = self.comparison, against_all(self.break_evens)
        user = comparison.user_time and race(comparison, comparison.user_time)
        return {
            **{
                name: getattr(self, name)
                for name in ("headline", "advantage", "slowdown", "accuracy", "findings")
            },
            "eps": comparison.eps,
            "quantum": {
                name: {
                    "total": row.total.to_dict(),
                    "meets_eps": row.meets_eps,
                    "accuracy": row.accuracy,
                    "checked": row.is_checked,
                    "physical": comparison.physical[name].to_dict(),
                }
                for name, row in comparison.estimates.items()
            },
            "classical": {
                "price": comparison.reference.price,
                "error": comparison.reference.error,
                "seconds": comparison.timed_price[1],
            },
            "fastest_classical": fastest_classical(comparison)._asdict(),
            "classical_time": comparison.user_time
            and {
                "seconds": comparison.classical_time,
                "slowdown": user and user.slowdown,
                "t_rate": user and user.t_rate,
            },
            "baselines": {
                name: {key: value for key, value in time._asdict().items() if key != "name"}
                for name, time in comparison.baseline_times.items()
            },
            "many_strikes": [row._asdict() for row in self.many_strikes],
            "crossovers": [crossover._asdict() for crossover in self.crossovers],
            "break_even": {
                "t_rate": self.t_rate,
                "eps": level and level.eps,
                "method": level and level.method,
                "by_baseline": [pair._asdict() for pair in self.break_evens],
            },
        }

    def _told(self, topics: tuple[str, ...]) -> list[str]:
        return [f"{topic}. {self.findings[topic]}" for topic in topics if topic in self.findings]

    def summary(self) -> Table:
        """The opening lines: the contract, the headline, and the fastest plan."""
        comparison, found = self.comparison, race(self.comparison)
        name = found.method if found else comparison.lead
        row = comparison.estimates[name]
        lines = [contract_line(comparison.problem, comparison.reference), self.headline]
        lines += [cost_line(row, comparison.physical[name]), accuracy_line(row)]
        return prose(filter(None, [*lines, pilot_line(row)]))

    def table(self) -> Table:
        """Every method's time, over a few sentences."""
        return replace(time_table(self.comparison), title="Verdict", notes=self._told(_BRIEF))

    def details(self) -> list[Table]:
        """The crossovers, the break-even points, many strikes, and the other findings."""
        found = [crossover_table(self.comparison)] if self.crossovers else []
        found += [break_even_table(self.break_evens)] if self.break_evens else []
        found += [strikes_table(self.many_strikes)] if self.many_strikes else []
        return [*found, prose(self._told(_DETAIL))]

    def tables(self) -> list[Table]:
        return [self.table(), *self.details()]

    def __str__(self) -> str:
        return "\n\n".join([self.headline, *self._told(tuple(self.findings))])

    def _repr_html_(self) -> str:
        return render([self.summary(), self.table()], "html")


def verdict(subject: Problem | Comparison, *, crossovers: bool = True, **options: Any) -> Verdict:
    """What this price costs, what it takes classically, and where, if anywhere, the two cross.

    `options` are those of `compare`. Classical times are measured, so they vary between calls.
    Without `crossovers`, the slower sweeps in N and in d are left out.
    """
    comparison = as_comparison(subject, options)
    found, levels, strikes = race(comparison), break_evens(comparison), many_strikes(comparison)
    headline = f"No quantum plan here meets ε = {comparison.eps:.3g}."
    findings = {
        "Quantum cost": words.quantum_cost(comparison),
        "Classical cost": words.classical_cost(comparison),
    }
    if found is not None:
        opening = "A quantum advantage, on this hardware"
        headline = (
            f"{opening if found.slowdown < 1 else 'No quantum advantage'}: this price takes "
            f"{duration(found.seconds)} by the {found.method} method, and "
            f"{duration(found.rival.seconds)} on a classical computer ({found.rival})."
        )
        if (accuracy := comparison.estimates[found.method].accuracy) != "shown":
            headline += f" For that plan, {claim(accuracy)}."
        findings["Break-even"] = words.tie(found, "the fastest classical method")
        if comparison.user_time and (user := race(comparison, comparison.user_time)):
            findings["Your pricer"] = words.against_user(user)
        findings["Tighter ε"] = words.in_eps(levels)
    if strikes:
        findings["Many strikes"] = words.many_strikes(strikes)
    if crossovers and comparison.by_n.estimates:
        findings["Finer grids"] = words.in_n(comparison)
    if crossovers:
        findings["More assets"] = words.in_d(comparison)
    findings["Basis"] = words.basis(comparison)
    return Verdict(
        headline=headline,
        advantage=found is not None and bool(found.slowdown < 1),
        slowdown=found and found.slowdown,
        t_rate=found and found.t_rate,
        break_evens=levels,
        crossovers=comparison.every_crossover if crossovers else [],
        many_strikes=strikes,
        findings=findings,
        comparison=comparison,
    )
