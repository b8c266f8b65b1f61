"""Holding a plan of quantum Monte Carlo to what it claims, given a price from outside."""

import math

from lvq_resources import make_plan, simulate
from tests.programs import assert_gates_equal_arithmetic

RARE = 1.7
"""In half-widths of a 95% interval. Noise goes further once in a thousand times."""
BRIEF = 2e10
"""Operations that take the gates about a second."""
WIDEST, WIDEST_CHECK = 1.0, 2.0
"""In ε, the widest half-widths of a sample of the gates and of a check's price. A check on shared
paths can know its gap well within ε, and the price itself only to the second."""


def room(plan):
    """What sampling leaves of ε for the bias."""
    return plan.eps - plan.errors["sampling"]


def is_checked(plan):
    return plan.check is not None and plan.check.is_decisive


def shots_for(plan, half_width):
    chance, scale = float(plan.success_probability), plan.circuits().scale()
    return math.ceil(1.15 * chance * (1 - chance) * (1.96 * scale / half_width) ** 2) + 1000


def assert_arithmetic_near(plan, truth, error=0.0):
    """The price that the check found from the circuit's integer arithmetic."""
    found = plan.check
    assert found.grid_error <= WIDEST_CHECK * plan.eps, found
    allowed = room(plan) + RARE * found.grid_error + error
    assert abs(found.grid_price - truth) <= allowed, (found, truth, plan.eps)


def assert_gates_near(plan, truth, error=0.0, operations=math.inf):
    """The compiled gates, for an interval narrower than ε or until so many operations are run.

    If those allow no useful interval, the gates must equal the integer arithmetic bit for bit, and
    that arithmetic must have the true price.
    """
    wanted = shots_for(plan, plan.eps / 2)
    shots = int(min(wanted, operations / max(plan.bloq.run_costs().cnot, 1)))
    if shots < shots_for(plan, WIDEST * plan.eps):
        assert_gates_equal_arithmetic(plan.design.circuit, plan.design.lowered.program)
        assert_arithmetic_near(plan.checked(), truth, error)
        return
    found = simulate(plan, level="gates", shots=shots, seed=1).sampled
    half_width = (found.interval[1] - found.interval[0]) / 2
    assert half_width < (plan.eps / 2 if shots == wanted else WIDEST * plan.eps)
    assert abs(found.price - truth) <= room(plan) + RARE * half_width + error, (found, truth)
    if plan.check:
        noise = RARE * math.hypot(half_width, plan.check.grid_error)
        assert abs(found.price - plan.check.grid_price) <= 1.2 * noise, (found, plan.check)


def checked_plan(problem, eps, truth, error=0.0, operations=math.inf, **options):
    """A plan that is shown to meet ε, and gives the true price by its gates."""
    plan = make_plan(problem, eps=eps, method="paths", **options)
    assert plan.accuracy == "shown", plan.warnings
    assert_arithmetic_near(plan, truth, error)
    assert_gates_near(plan, truth, error, operations)
    return plan
