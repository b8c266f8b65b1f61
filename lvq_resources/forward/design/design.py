"""The three steps in turn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from bloqs.core.component import with_synthesis
from bloqs.pricing import Pricing
from bloqs.readout.amplitude import AmplitudeRun
from bloqs.readout.swap import SwapRun
from lvq_resources.algorithm.plan import ROUNDING
from lvq_resources.forward.circuit import assembly
from lvq_resources.forward.design.budget import Budget, budget
from lvq_resources.forward.design.building import build_run
from lvq_resources.forward.design.choices import Choices
from lvq_resources.forward.design.sizing import Sizing, size
from lvq_resources.forward.readout.moments import Moments


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Sizing):
    """A sized circuit, with its error budget and the bloq of all its runs."""

    budget: Budget
    bloq: Pricing


class Candidate(NamedTuple):
    """A sized circuit, one run of it and its budget: enough to compare it with another."""

    sizing: Sizing
    run: SwapRun | AmplitudeRun
    budget: Budget

    @property
    def runs(self) -> int:
        repetitions = self.budget.sampling.repetitions
        return (
            sum(repetitions) if isinstance(repetitions, assembly.SwapCounts) else repetitions.runs
        )

    @property
    def cost(self) -> int:
        """Total T, but for the little that lies between runs, which is slow to count."""
        return self.runs * self.budget.synthesis.t_count(self.run.counts)

    @property
    def error(self) -> float:
        return sum(self.budget.errors.values())

    @property
    def meets_eps(self) -> bool:
        return self.error <= self.sizing.eps * (1 + ROUNDING)


def candidate(choices: Choices, *, solve: bool = False, known: Moments | None = None) -> Candidate:
    """Size, build and budget one circuit. The arguments are those of `size`."""
    sizing = size(choices, solve=solve, known=known)
    run = build_run(sizing)
    return Candidate(sizing, run, budget(sizing, run.counts.rotations, choices.spare))


def design(choices: Choices, *, solve: bool = True, known: Moments | None = None) -> Design:
    """A `candidate` with all its runs, and every bloq at the precision that its budget chose."""
    sizing, run, found = candidate(choices, solve=solve, known=known)
    readout, synthesis = sizing.readout, found.synthesis
    run, payoff, norm = with_synthesis((run, readout.payoff.bloq, readout.norm.bloq), synthesis)
    readout = readout._replace(
        payoff=replace(readout.payoff, bloq=payoff), norm=replace(readout.norm, bloq=norm)
    )
    bloq = assembly.pricing(choices.method, run, norm, found.sampling.repetitions, synthesis)
    return Design(**vars(replace(sizing, readout=readout)), budget=found, bloq=bloq)
