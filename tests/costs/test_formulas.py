import numpy as np
import pytest
import sympy

from lvq_resources import Estimate, InputError, Method, formulas, formulas_of, make_plan
from lvq_resources.costs.claims import comparisons
from lvq_resources.costs.formula_tables import formula_latex, formula_text
from lvq_resources.spec.method import CHOICES
from tests.oracles import option

SIGMAS = [0.2, "0.15 + 0.1*t", "0.2*(s/100)**-0.4", "0.2*(s/100)**-0.4 + 0.05*t"]


def random_plan(seed):
    rng, d = np.random.default_rng(seed), 1 + seed % 10
    problem = option(
        SIGMAS[seed // 5 % 4],
        d=d,
        rho=rng.choice([0, 0.4]),
        on=str(rng.choice(["basket", "geometric", "max", "min"])),
        type=str(rng.choice(["call", "put", "digital-call"])),
    )
    method = Method(name="tuned" if seed % 7 == 3 else "paper")
    if seed % 3 == 0:
        choices = {key: values[rng.integers(len(values))] for key, (values, _) in CHOICES.items()}
        choices |= {"amplify": choices["amplify"] and choices["readout"] == "swap"}
        method = Method(**choices | {"profile": "erf", "budget": "fixed"})
    return make_plan(
        problem, eps=f"{rng.uniform(0.1, 2):.2f}%", n=int(rng.integers(3, 15)), method=method
    )


def _agree(plan):
    own, concrete = formulas_of(plan), Estimate(plan)
    values = own.evaluate()
    for name in ("t", "toffoli", "rotations", "cnot", "qubits"):
        assert values[own.per_run[name].name] == getattr(concrete.per_run, name), name
    assert values["q_total"] == concrete.total.qubits
    for name in ("t", "cnot"):
        assert values[own.total[name].name] / getattr(concrete.total, name) == pytest.approx(
            1, abs=1e-6
        )
    for role, costs in concrete.components.items():
        assert values.get(str(own.components[role]["t"]), 0) == costs["t"]


@pytest.mark.parametrize("seed", range(20))
def test_a_plan_substituted_in_its_formulas_gives_its_counts(seed):
    _agree(random_plan(seed))


@pytest.mark.validate
@pytest.mark.parametrize("seed", range(20, 120))
def test_the_same_over_a_longer_sweep(seed):
    _agree(random_plan(seed))


@pytest.mark.parametrize(("d", "method"), [(1, "paper"), (3, "paper"), (1, "tuned")])
def test_the_json_strings_parse_and_give_the_counts(d, method):
    plan = make_plan(option(SIGMAS[3], d=d, rho=0.3), eps=0.05, method=method)
    found, concrete = formulas_of(plan).to_dict(), Estimate(plan)
    values = {
        sympy.Symbol(name): value for name, value in (found["constants"] | found["sizes"]).items()
    }
    assert all(sympy.sympify(symbol.name) == symbol for symbol in values)
    for name in ("t", "cnot", "qubits"):
        assert sympy.sympify(found["per_run"][name]).xreplace(values) == getattr(
            concrete.per_run, name
        )
    assert float(sympy.sympify(found["total"]["t"]).xreplace(values)) == pytest.approx(
        concrete.total.t
    )


def test_no_growth_hides_in_a_constant():
    """Constants from one plan predict plans at other sizes."""
    own = formulas_of(make_plan(option(d=4, rho=0.3), eps=0.05, n=10))
    for d, n in [(4, 18), (6, 10)]:
        other = make_plan(option(d=d, rho=0.3), eps=0.05, n=n)
        values = own.evaluate(d=d, n=n, n_w=other.n_w)
        assert 0.6 < values["T_run"] / Estimate(other).per_run.t < 1.6
        assert 0.2 < values["T_total"] / Estimate(other).total.t < 5
    with pytest.raises(InputError, match="no such symbol"):
        own.evaluate(m=3)


@pytest.mark.parametrize(("method", "total"), [("paper", "N^(2 + d)"), ("tuned", "N^(2 + d/2)")])
def test_leading_orders(method, total):
    own = formulas(method=Method(name=method, diagonal="polynomial"))
    found = {row.quantity: row.circuit for row in comparisons(own)}
    assert (found["one run, in N"], found["end to end, in N"]) == ("N^2", total)
    assert found["one run, in d"].startswith("d^4")
    assert found["swap test"].endswith("8*n CNOT")
    assert "constants" not in own.to_dict()


def test_a_person_can_read_them():
    own = formulas()
    assert max(map(len, formula_text(own).splitlines())) <= 100
    assert {"n", "n_w", "n_y", "d", "epsilon"} <= set(
        own.expanded(own.per_run["t"]).translate(str.maketrans("()*/+-,", " " * 7)).split()
    )
    latex = formula_latex(own)
    assert latex.count("{") == latex.count("}")
    assert "\0" not in latex


def test_formulas_hold_when_eps_is_above_the_price():
    _agree(make_plan(option(), eps=50))
