"""From a seed to a contract, with an ε that a user might ask for and a simulation can check."""

import math
from typing import NamedTuple

import numpy as np

from lvq_resources import Problem, parse_problem
from tests.constructed import barriers, lognormal, rare, variances
from tests.constructed.draws import figures, log_between
from tests.constructed.simulation import simulated

SEEDS = range(300)
_MAKERS = (
    lognormal.linear_form,
    lognormal.cancelling_form,
    lognormal.spikes_and_steps,
    lognormal.exchange_of_two_volatilities,
    lognormal.forward_start_strip,
    lognormal.realised_variance,
    rare.rare_in_a_script,
    rare.rare_in_a_book,
    lognormal.greek,
    lognormal.greek_near_a_kink,
    lognormal.greek_of_a_tight_spread,
    barriers.continuous_barrier,
    barriers.dated_barrier,
    variances.cev_with_a_variance,
    variances.events_with_a_variance,
)
KINDS = tuple(maker.__name__ for maker in _MAKERS)

RESOLVED = 4 * 3.3 / math.sqrt(2e6)
"""In deviations of one path, the least ε whose quarter is 3.3 standard errors of 2e6 paths."""
_PRICE_SHARES, _GREEK_SHARES = (0.005, 0.03), (0.02, 0.1)
_PILOT_PATHS, _PILOT_STEPS, _ATTEMPTS = 2**13, 16, 20


class Constructed(NamedTuple):
    """If `problem` has a Greek, `price` is that Greek, and `eps` and `error` are in its units."""

    kind: str
    spec: str
    problem: Problem
    eps: float
    price: float
    error: float


def sample(draft, paths, **options):
    """A plain simulation of the draft's text."""
    greek = {"greek": draft.greek, "of": draft.of, "step": draft.step(draft.bump)}
    return simulated(draft.spec(), paths, **greek, **options)


def _affordable(maker, rng, turn):
    """A draft and its ε. One whose noise needs too wide an ε is drawn again."""
    tried = []
    for _ in range(_ATTEMPTS):
        draft = maker(rng, turn)
        low, high = _GREEK_SHARES if draft.greek else _PRICE_SHARES
        size = abs(draft.truth()[0])
        least = RESOLVED * sample(draft, _PILOT_PATHS, steps=_PILOT_STEPS).std()
        eps = figures(max(log_between(rng, low, high) * size, least))
        if least <= (widest := (draft.widest or high) * size):
            return draft, eps
        tried.append((widest / least, draft, eps))
    return max(tried, key=lambda found: found[0])[1:]


def drafted(seed, **options):
    """The whole contract of a seed, and its ε. `options` go to the maker of its kind."""
    turn, kind = divmod(seed, len(KINDS))
    rng = np.random.default_rng([28, seed % 2**64])
    draft, eps = _affordable(lambda *args: _MAKERS[kind](*args, **options), rng, turn)
    return (draft._replace(legs=draft.with_rare(eps)) if draft.with_rare else draft), eps


def constructed_contract(seed):
    """Its kind is `KINDS[seed % len(KINDS)]`. Any integer is a seed."""
    draft, eps = drafted(seed)
    text = draft.spec()
    problem = parse_problem(text).with_greek(draft.greek, draft.of)
    return Constructed(KINDS[seed % len(KINDS)], text, problem, eps, *draft.truth())
