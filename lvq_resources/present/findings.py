"""The verdict's findings, as sentences that are computed from a comparison."""

from collections.abc import Sequence

from lvq_resources.algorithm.accuracy import claim
from lvq_resources.classical.baselines.costs import BASELINES, SAMPLERS
from lvq_resources.costs.break_even import FINEST_SHARE, BreakEven, against_all
from lvq_resources.costs.comparison import Comparison
from lvq_resources.costs.exponents import POLYNOMIAL_IN_D
from lvq_resources.costs.many_strikes import ManyStrikes
from lvq_resources.costs.race import Race, fastest_classical
from lvq_resources.costs.scaling import FARTHEST_N, Crossover, factor_an_asset, fitted_sizes
from lvq_resources.present.summary import cost_line
from lvq_resources.present.tables.physical import duration, rounded

_SAME_GRID = (
    "The baselines keep the paper's grid. A classical solver could take the tuned method's coarser "
    "one too, which would put these crossovers further out."
)
_QUOTED_STRIKES = 100


def quantum_cost(comparison: Comparison) -> str:
    sentences = [
        f"{cost_line(row, comparison.physical[name])} {claim(row.accuracy)}."
        for name, row in comparison.estimates.items()
    ]
    return " ".join([*sentences, *comparison.skipped, f"This assumes {comparison.hardware}."])


def classical_cost(comparison: Comparison) -> str:
    (found, seconds), reference = comparison.timed_price, comparison.reference
    return (
        f"The price is {reference.price:.6g} ± {reference.error:.1g}. To reach an error of "
        f"{max(found.error, comparison.eps):.3g}, lvq price took {duration(seconds)} on this "
        f"machine, by {found.method}. The fastest classical method is "
        f"{fastest_classical(comparison)}."
    )


def tie(found: Race, rival: str) -> str:
    return (
        f"The {found.cheapest} method would tie with {rival} at {rounded(found.t_rate)} T gates a "
        f"second. This hardware gives {rounded(found.hardware_t_rate)}."
    )


def against_user(found: Race) -> str:
    is_slower = found.slowdown >= 1
    factor = rounded(found.slowdown if is_slower else 1 / found.slowdown)
    return (
        f"The fastest quantum plan is {factor} times {'slower' if is_slower else 'faster'} than "
        f"its {duration(found.rival.seconds)}. The two would tie at {rounded(found.t_rate)} T "
        "gates a second."
    )


def many_strikes(rows: Sequence[ManyStrikes]) -> str:
    row = next(row for row in rows if row.strikes == _QUOTED_STRIKES)
    method = min(row.seconds, key=row.seconds.__getitem__)
    return (
        f"Reading a price destroys the state, so {row.strikes} strikes take about "
        f"{duration(row.seconds[method])} by the {method} method. One classical forward solve "
        f"gives them all in about {duration(row.solver_seconds)}."
    )


def in_eps(found: list[BreakEven]) -> str:
    rivals = {"every baseline": found}
    rivals |= {
        BASELINES[name]: [pair for pair in found if pair.baseline == name] for name in SAMPLERS
    }
    sentences = []
    for rival, pairs in rivals.items():
        if (level := against_all(pairs)) is None:
            limit = f"down to {FINEST_SHARE:g} of the price"
            sentences.append(f"No method overtakes {rival} at any ε {limit}, by extrapolation.")
        else:
            sentences.append(
                f"The {level.method} method overtakes {rival} at ε = {level.eps:.1g}"
                f"{', by extrapolation' * level.extrapolated}."
            )
    return " ".join(sentences)


def _firsts(comparison: Comparison, variable: str, monte_carlo: bool) -> dict[str, Crossover]:
    """By measure, the earliest crossover with Monte Carlo, or with any grid method."""
    found = [
        crossover
        for crossover in comparison.every_crossover
        if crossover.variable == variable
        and crossover.at is not None
        and (crossover.baseline in SAMPLERS) == monte_carlo
    ]
    return {first.measure: first for first in sorted(found, key=lambda c: -(c.at or 0))}


def _told(firsts: dict[str, Crossover]) -> str:
    words = {
        "operations": "T gates first fall below operations",
        "time": "run time first falls below",
    }
    parts = [
        f"{words[measure]} at {first} ({first.method} method against {BASELINES[first.baseline]})"
        for measure in words
        if (first := firsts.get(measure))
    ]
    text = ", and ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def in_n(comparison: Comparison) -> str:
    firsts, needed = _firsts(comparison, "n", monte_carlo=False), comparison.grid.n
    flat = "Monte Carlo does not depend on N."
    if not firsts:
        reach = f"up to N = 2^{FARTHEST_N}, by extrapolation"
        return f"On the same grid, no method falls below a grid baseline {reach}. {flat}"
    worth = f"ε needs N = 2^{needed} on the baselines' grid"
    if min(first.at or 0 for first in firsts.values()) > needed:
        worth += ", so that is no advantage: a finer grid buys nothing"
    else:
        worth += ", so the crossover is at a size that matters, but only against a grid"
    return f"{_told(firsts)} {worth}. {flat}"


def _no_lasting_lead(comparison: Comparison, monte_carlo: bool, last: int) -> str:
    """Against Monte Carlo, or the grid methods: where a method leads for a while, if anywhere."""
    rival = "Monte Carlo" if monte_carlo else "a grid baseline"
    leads = [
        f"the {lead.method} method is below {BASELINES[lead.baseline]} in {lead.measure} {lead}"
        for lead in comparison.every_crossover
        if lead.passing and (lead.baseline in SAMPLERS) == monte_carlo
    ]
    if not leads:
        return f"No method falls below {rival} up to d = {last}."
    return f"No method stays below {rival} up to d = {last}: {'; '.join(leads)}."


def _growth_in_d(comparison: Comparison, name: str) -> str:
    """Where a method's total starts and ends, and its law of growth if one fits."""
    rows, curve = comparison.by_d.estimates[name], comparison.by_d.quantum(name)
    first, last = min(rows), max(rows)
    text = (
        f"The {name} method goes from {rounded(rows[first].total.t)} T gates at d = {first} to "
        f"{rounded(rows[last].total.t)} at d = {last}"
    )
    start = f"from d = {fitted_sizes(curve)[0]}"
    if name not in POLYNOMIAL_IN_D and (factor := factor_an_asset(curve)) is not None:
        return f"{text}; {start} the median factor for one more asset is {rounded(factor)}."
    power = comparison.by_d.exponent(curve)
    return f"{text}." if power is None else f"{text}; {start} it goes as d^{power:.1f}."


def in_d(comparison: Comparison) -> str:
    scaling = comparison.by_d
    if not scaling.estimates:
        return " ".join(scaling.skipped)
    last = max(max(rows) for rows in scaling.estimates.values())
    grids, paths = (_firsts(comparison, "d", monte_carlo) for monte_carlo in (False, True))
    sentences = [
        f"These are copies of the first asset, with a correlation of "
        f"{comparison.copy_correlation:.2g} between each pair, at ε = {comparison.tolerance}."
    ]
    if set(comparison.operations) - set(SAMPLERS):
        sentences.append(
            f"{_told(grids)} {_SAME_GRID}" if grids else _no_lasting_lead(comparison, False, last)
        )
    sentences.append(_told(paths) if paths else _no_lasting_lead(comparison, True, last))
    return " ".join([*sentences, *(_growth_in_d(comparison, name) for name in scaling.estimates)])


def basis(comparison: Comparison) -> str:
    odds = {
        name: row.basis["success_probability_and_runs"]
        for name, row in comparison.estimates.items()
    }
    sources = "; ".join(f"{source} ({name})" for name, source in odds.items())
    return (
        f"Gates in one run and classical operations are counted. The runs are {sources}. Quantum "
        f"times are by Qualtran's model, for {comparison.hardware}. Classical times are for one "
        "core of this machine. In the sweeps they are all extrapolated from a short run, and "
        "most plans' errors are modelled."
    )
