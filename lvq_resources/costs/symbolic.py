"""A plan's pricing bloq, rebuilt on symbols.

The planner's laws give each derived size a named definition, and the problem's numbers become
named constants, scaled so that their growth in n and d is written out.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import attrs
import mpmath
import sympy

from bloqs.core.sizes import Size
from bloqs.core.synthesis import Synthesis
from bloqs.pricing import Pricing
from bloqs.readout.amplitude import AmplitudeEstimation
from bloqs.states.arithmetic_payoff import ArithmeticPayoffState
from bloqs.states.piecewise import PiecewisePolynomialState
from bloqs.states.reference import CellAverage, ReferenceState, TableState
from lvq_resources.plan import assembly, laws
from lvq_resources.plan.encoding import growth
from lvq_resources.plan.plan import Plan

N, N_W, N_Y, D = sympy.symbols("n n_w n_y d", integer=True, positive=True)
EPS = sympy.Symbol("epsilon", positive=True)
_ABOVE = 1 + 1e-14


class Named(NamedTuple):
    """A constant's value or a definition's expression, and what it means."""

    value: Any
    meaning: str


@dataclass
class Names:
    """Constants, and definitions in an order in which each uses only earlier ones."""

    constants: dict[sympy.Symbol, Named] = field(default_factory=dict)
    definitions: dict[sympy.Symbol, Named] = field(default_factory=dict)

    def constant(self, name: str, value: Any, meaning: str) -> sympy.Symbol:
        whole = isinstance(value, int)
        symbol = sympy.Symbol(
            name, **({"integer": True, "positive": True} if whole else {"real": True})
        )
        self.constants[symbol] = Named(value if whole else float(value), meaning)
        return symbol

    def size(self, name: str, value: int, meaning: str, least: int = 1) -> Size:
        """A constant, unless it is so small that the circuit has a simpler form."""
        return self.constant(name, value, meaning) if value >= least else value

    def define(self, name: str, expression: Any, meaning: str, whole: bool = False) -> sympy.Symbol:
        symbol = sympy.Symbol(name, positive=True, integer=whole or None)
        self.definitions[symbol] = Named(sympy.S(expression), meaning)
        return symbol

    def rounded(self, name: str, expression: Any, meaning: str) -> sympy.Symbol:
        return self.define(name, sympy.floor(expression + sympy.S.Half), meaning, whole=True)


class _Twin:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.names = plan, Names()
        names, problem = self.names, plan.problem
        self.d = D if plan.d > 1 else 1
        self.n_y = N_Y if plan.n_y > 1 else plan.n_y
        self.pairs, self.pair_count = D * (D - 1) / 2, plan.d * (plan.d - 1) // 2
        self.maturity = names.constant("T_mat", problem.maturity, "maturity")
        self.swing = names.constant(
            "V_swing", plan.layout.study.swing, "price plus a typical move of it"
        )
        self.fine = EPS * names.constant(
            "s_fine", plan.shares.fine, "share of ε for each precision"
        )
        self._norms()
        self._signal()

    def _per_pair(self, name: str, value: float, meaning: str) -> Any:
        if not self.pair_count:
            return 0
        return self.names.constant(name, value / self.pair_count, meaning) * self.pairs

    def _norms(self) -> None:
        plan, names, size = self.plan, self.names, 2.0**self.plan.n
        parts = [0.0, 0.0, 0.0]
        for term in plan.encoding.scheme.terms:
            parts[2 if term.second_reach else int(term.odd)] += abs(term.weight) * _ABOVE
        diffusion = names.constant(
            "a_diff", parts[0] / (plan.d * size**2), "diffusion norm of an asset, over N²"
        )
        drift = names.constant(
            "a_drift", parts[1] / (plan.d * size), "drift norm of an asset, over N"
        )
        cross = self._per_pair(
            "a_cross", parts[2] / size**2, "cross-derivative norm of a pair, over N²"
        )
        norm = (diffusion * D + cross) * 4**N + drift * D * 2**N
        norm = names.define("alpha_A", norm, "normalisation of the generator A")

        start, paired = (
            plan.warp.start * plan.warp.profile.spacing,
            growth(plan.layout, False).pairs,
        )
        own = (start / plan.problem.maturity - paired) / plan.d
        rate = names.constant("g_own", own, "growth rate of the norm, an asset") * D
        rate += self._per_pair("g_pair", paired, "growth rate of the norm, a pair")
        self.start = names.define(
            "p_0", sympy.Max(0, rate * self.maturity), "where the window starts"
        )
        depth = math.log(1 + plan.layout.study.swing / plan.eps) + start
        eta = names.constant(
            "c_eta", plan.warp.profile.eta_max / depth, "π/Δp for each e-fold of accuracy"
        )
        eta = names.define(
            "eta", eta * (sympy.log(1 + self.swing / EPS) + self.start), "largest warped frequency"
        )
        self.stretch = sympy.sqrt(eta**2 + 1)
        alpha = norm * self.stretch + sympy.pi * (2**self.n_y - 1) / self.maturity
        self.alpha = names.define("alpha", alpha, "normalisation of H")

    def _signal(self) -> None:
        plan, names, signal, d = self.plan, self.names, self.plan.signal, self.plan.d
        window = names.constant("c_win", plan.warp.amplitude, "amplitude of the profile's window")
        packet: Any = 1
        if plan.layout.rule.gaussian:
            packet = names.constant(
                "c_packet", signal.packet, "sum of an initial state's amplitudes"
            )
        self.gain = names.define(
            "G", laws.gain(window, self.start, packet, D), "amplitude per unit of probability"
        )
        self.height = names.constant(
            "f_max", plan.problem.discount * plan.payoff.height, "discounted payoff at amplitude 1"
        )
        self.sensitivity = laws.price_scale(self.height, self.gain, 2 ** (N * D))
        if plan.layout.normalised:
            self.price = names.constant("V_0", signal.price, "the price")
            self.mass = (
                names.constant(
                    "c_mass", abs(plan.moments.mass) ** (1 / d), "surviving probability, an asset"
                )
                ** D
            )
            self.sensitivity = (
                laws.price_scale(self.height + self.price, self.gain, 2 ** (N * D)) / self.mass
            )
        self.sensitivity = names.define(
            "kappa", self.sensitivity, "price error per unit of state error"
        )

    def sizes(self) -> assembly.Sizes:
        plan, names, own, form = self.plan, self.names, self.plan.sizes, self.plan.encoding.form
        depth = names.define(
            "L_evol",
            laws.truncation_depth(self.sensitivity, self.fine),
            "ln of the series' accuracy",
        )
        sizes = own._replace(
            d=self.d,
            n=N,
            n_w=N_W,
            n_y=self.n_y,
            degree=names.define(
                "Q_deg", laws.degree(self.alpha * self.maturity, depth), "QSP degree", True
            ),
            rank=names.size("R_sigma", own.rank, "rank of σ", least=2),
            degree_s=names.size("D_s", own.degree_s, "degree of σ in price"),
            degree_t=names.size("D_t", own.degree_t, "degree of σ in time"),
            profile_bits=names.size(
                "m_psi", own.profile_bits, "qubits under the profile, about 2·log₂ eta"
            ),
            window_bits=names.size(
                "m_win", own.window_bits, "qubits in the window, about log₂ eta"
            ),
        )
        if own.lookup_bits:
            reach = names.constant(
                "c_lookup", plan.encoding.lookup_range, "ε over the lookup's relative precision"
            )
            bits = names.define(
                "b_sigma", laws.bits_for(reach / EPS), "bits in an entry of σ", True
            )
            entries = plan.d * 2 ** (plan.n * form.by_price + plan.n_y * form.by_time)
            share = names.constant(
                "u_sigma",
                own.lookup_ones / (entries * own.lookup_bits),
                "share of ones in σ's table",
            )
            entries = self.d * 2 ** (N * int(form.by_price) + self.n_y * int(form.by_time))
            ones = names.rounded("U_sigma", share * entries * bits, "ones in σ's table")
            sizes = sizes._replace(lookup_bits=bits, lookup_ones=ones)
        if assembly.uses_stencil_terms(plan.method, form, plan.d, plan.n_y):
            return sizes
        return self._with_terms(sizes)

    def _with_terms(self, sizes: assembly.Sizes) -> assembly.Sizes:
        plan, names, own = self.plan, self.names, self.plan.sizes
        crossed = sum(term.second_reach > 0 for term in plan.encoding.scheme.terms)
        each = (len(plan.encoding.scheme.terms) - crossed) // plan.d
        terms = (
            each * self.d
            + self._per_pair("k_pair", crossed, "terms for a pair of assets")
            + int(plan.n_y > 0)
        )
        if plan.d > 1:
            terms = names.rounded("K", terms, "terms of H")
        bits: Size = 0
        if own.weight_bits:
            reach = self.swing * self.alpha / self.stretch * self.maturity
            bits = names.define(
                "b_terms", laws.bits_for(reach / self.fine), "bits in a term's weight", True
            )

        def cells(at: assembly.Sizes) -> Size:
            fields = assembly.term_layout(plan.method, plan.encoding.form, at.d, at.n_y).bitsize
            return at.terms * (2 * fields + at.weight_bits if own.weight_bits else fields)

        sizes = sizes._replace(terms=terms, weight_bits=bits)
        share = names.constant(
            "u_terms", own.term_ones / cells(own), "share of ones in the terms' table"
        )
        return sizes._replace(
            term_ones=names.rounded("U_terms", share * cells(sizes), "ones in the terms' table")
        )

    def payoff(self, state: ReferenceState, bitsize: Size) -> ReferenceState:
        names = self.names
        if isinstance(state, CellAverage):
            fine = self.payoff(state.fine, bitsize + state.extra_bits)
            return CellAverage(fine, self.d, bitsize, state.extra_bits)
        if isinstance(state, PiecewisePolynomialState):
            degree = names.size("D_f", state.degree, "degree of the payoff", least=2)
            return PiecewisePolynomialState(bitsize, state.pieces, degree)
        if not isinstance(state, ArithmeticPayoffState):
            return TableState(self.d * bitsize)
        rounding = names.constant(
            "c_round", self.plan.payoff.rounding, "rounding error of the payoff's arithmetic"
        )
        fraction = laws.payoff_bits(rounding, D, bitsize, EPS)
        return attrs.evolve(
            state,
            assets=D,
            bitsize=bitsize,
            fraction_bits=names.define("b_f", fraction, "fraction bits of the payoff", True),
            integer_bits=names.size("b_int", state.integer_bits, "integer bits of the payoff"),
            degree=names.size("D_f", state.degree, "degree of an asset's part in the payoff"),
            outer_degree=names.size("D_exp", state.outer_degree, "degree of the exponential"),
            inner=None,
            outer=None,
        )

    def solver_success(self) -> Any:
        plan = self.plan
        own = mpmath.exp(plan.moments.log_concentration / plan.d) * 2**plan.n
        spread = (self.names.constant("c_norm", own, "N·‖p‖² for each asset") / 2**N) ** D
        self.concentration = self.names.define("P_2", spread, "‖p(T)‖²")
        return self.names.define(
            "P_solve", self.gain**2 * self.concentration, "chance that the solver succeeds"
        )

    def repeats(self, kept: Any) -> tuple[Size, Size]:
        plan, names = self.plan, self.names
        error = EPS * names.constant(
            "s_shots", plan.sampling / plan.eps / _ABOVE, "share of ε for sampling"
        )
        estimation = plan.bloq.experiments[0][0]
        if isinstance(estimation, AmplitudeEstimation):
            stride = names.size("k_stride", estimation.stride, "stride of amplitude estimation")
            bits = laws.phase_bits(self.sensitivity, error, stride)
            return names.define("m_phase", bits, "phase qubits", True), stride
        fill = (
            names.constant(
                "c_fill", plan.signal.fill ** (1 / plan.d), "the payoff state's success, an asset"
            )
            ** D
        )
        norm = names.define(
            "F_norm",
            self.mass**2 / (2 ** (N * D) * self.concentration),
            "overlap with the uniform state",
        )
        payoff = names.define(
            "F_pay", norm * (self.price / self.height) ** 2 / fill, "overlap with the payoff"
        )
        first = names.define(
            "S_pay", laws.swap_shots(self.price, error, payoff, norm), "kept payoff shots"
        )
        second = names.define(
            "S_norm", laws.swap_shots(self.price, error, norm, payoff), "kept norm shots"
        )
        return (
            names.define(
                "R_pay", laws.ceil(first / (kept * fill)), "runs of the payoff circuit", True
            ),
            names.define("R_norm", laws.ceil(second / kept), "runs of the norm circuit", True),
        )


def symbolic_pricing(plan: Plan) -> tuple[Pricing, Names]:
    """The pricing bloq on symbols, for circuits with the structure of `plan`."""
    twin, method = _Twin(plan), plan.method
    names, rounds, kept = twin.names, 0, None
    solver = assembly.forward_solver(method, plan.encoding.form, twin.sizes(), assembly.Data())
    if method.readout == "swap":
        kept = twin.solver_success()
    if method.amplify:
        rounds = names.define("k_amp", laws.rounds(kept), "rounds of amplification", True)
        kept = names.define("P_amp", laws.amplified(kept, rounds), "success after amplification")
    run = assembly.one_run(method, solver, twin.payoff(plan.payoff.bloq, N), rounds)
    rotations = names.define("R_rot", run.counts.rotations, "rotations in one run", True)
    bits = laws.bits_for(rotations * twin.sensitivity / twin.fine)
    bits = names.define("b_rot", bits, "bits of precision in a rotation", True)
    return assembly.pricing(
        run, twin.repeats(kept), Synthesis(bits, plan.bloq.synthesis.measured)
    ), names
