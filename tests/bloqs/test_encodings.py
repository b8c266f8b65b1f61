from itertools import product

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from bloqs.arithmetic.lookup import count_ones
from bloqs.encodings.factors import ClockMomentum, PriceFactor, WarpFactor
from bloqs.encodings.polynomial import Polynomial, polynomial_norm
from bloqs.encodings.position import Position
from bloqs.encodings.products import Projector
from bloqs.encodings.shift import Shift
from bloqs.encodings.term_sources import AliasTerms, alias_table, round_weights
from bloqs.encodings.terms import TermLayout
from bloqs.encodings.volatility import Separable, SeparableVolatility
from tests.circuits import block, run, wires


def centred(bits):
    return np.arange(2**bits) / 2 ** (bits - 1) - 1


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(("size", "comparator"), list(product([1, 2, 3, 4], [False, True])))
def test_position(size, comparator):
    assert_close(block(Position(size, comparator), "x"), np.diag(centred(size)))
    controlled = Position(size, comparator, has_control=True)
    assert_close(block(controlled, "x", ctrl=1), np.diag(centred(size)))
    assert_close(block(controlled, "x"), np.eye(2**size))


@pytest.mark.parametrize(("degree", "comparator"), [(0, False), (1, True), (4, False), (9, True)])
def test_polynomial_of_position(degree, comparator):
    rows = np.random.default_rng(degree).normal(size=(2, degree + 1))
    rows = [tuple(row / polynomial_norm(tuple(row))) for row in rows]
    bloq = Polynomial(3, degree, 1, comparator, series=tuple(rows))
    for select, row in enumerate(rows):
        assert_close(block(bloq, "x", select=select), np.diag(chebyshev.chebval(centred(3), row)))


def test_low_rank_volatility_for_each_asset():
    rng = np.random.default_rng(0)
    factors = [(rng.normal(size=(3, 4)), rng.normal(size=(3, 3))) for _ in range(2)]
    functions = tuple(Separable(tuple(map(tuple, r)), tuple(map(tuple, q))) for r, q in factors)
    bloq = SeparableVolatility(2, 2, 3, 3, 2, 1, functions=functions)
    for asset, (r, q) in enumerate(factors):
        sigma = chebyshev.chebval2d(*np.meshgrid(centred(2), centred(2)), r.T @ q)
        assert_close(
            block(bloq, "x", "y", asset=asset), np.diag(sigma.ravel()) / functions[asset].alpha
        )


@pytest.mark.parametrize(("down", "far", "periodic"), list(product([0, 1], repeat=3)))
def test_shifts_absorb_or_wrap(down, far, periodic):
    bloq, steps = Shift(2, 3, wide=True, periodic=bool(periodic)), (1 + far) * (1 - 2 * down)
    moved = np.roll(np.eye(8), steps, axis=0) if periodic else np.eye(8, k=-steps)
    assert_close(block(bloq, "x", enable=3, down=down, far=far, asset=1), np.kron(moved, np.eye(8)))
    assert_close(block(bloq, "x", enable=1, down=down, far=far), np.eye(64))


def test_price_factor():
    bloq = PriceFactor(2, 2, alike=False, floors=(0.25, 0.7))
    assert_close(block(bloq, "x"), np.kron(np.eye(4), np.diag(np.linspace(0.25, 1, 4))))
    assert_close(block(bloq, "x", asset=1), np.kron(np.diag(np.linspace(0.7, 1, 4)), np.eye(4)))


@pytest.mark.parametrize("has_control", [False, True])
def test_warp_factor_has_the_normalisation_of_eta_plus_i(has_control):
    bloq, eta = WarpFactor(3, False, 5.0, has_control), 5 * centred(3)
    up = np.kron(np.diag(eta + 1j), [[0, 0], [1, 0]])
    assert_close(block(bloq, "side", "w", ctrl=int(has_control)), (up + up.conj().T) / 26**0.5)


def test_clock_momentum_is_spectral():
    fourier = np.fft.fft(np.eye(8), norm="ortho")
    expected = fourier.conj().T @ np.diag(2 * np.fft.fftfreq(8)) @ fourier
    assert_close(block(ClockMomentum(3), "y", ctrl=1), expected)


def test_projector():
    assert_close(block(Projector(2), "x", ctrl=1), np.diag([1, 0, 0, 0]))
    assert_close(block(Projector(2), "x"), np.eye(4))


@pytest.mark.parametrize("seed", range(6))
def test_alias_sampling_draws_the_rounded_weights(seed):
    rng, layout = np.random.default_rng(seed), TermLayout(1)
    weights = rng.normal(size=rng.integers(3, 9)) ** 3
    shares = round_weights(weights.tolist(), 4)
    assert np.abs(shares - np.abs(weights) / np.abs(weights).sum() * sum(shares)).max() <= 1
    table = alias_table(
        shares, [2**k % 15 + k // 4 * 6 for k in range(len(shares))], layout.bitsize
    )
    bloq = AliasTerms(layout, len(shares), 4, count_ones(table), table)
    state = run(bloq)
    for bit, qubit in enumerate(wires(bloq, "fields")):
        drawn = sum(s for k, s in enumerate(shares) if (2**k % 15 + k // 4 * 6) >> bit & 1)
        assert state.probability(qubit) == pytest.approx(drawn / sum(shares))
