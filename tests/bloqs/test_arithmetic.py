from itertools import product

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from bloqs.arithmetic.add import Add, Increment
from bloqs.arithmetic.chebyshev import FixedChebyshev
from bloqs.arithmetic.compare import AtLeast, LessThan, SwapIf
from bloqs.arithmetic.fourier import QFT
from bloqs.arithmetic.lookup import Gather, Lookup, count_ones
from bloqs.arithmetic.zero_test import FlipIfZero, Reflection, ZeroFlag
from tests.circuits import block, classically


@pytest.mark.parametrize("size", [2, 3, 9])
def test_addition(size):
    for a, b in np.random.default_rng(size).integers(2**size, size=(12, 2)).tolist():
        assert classically(Add(size), a=a, b=b) == {"a": a, "b": (a + b) % 2**size}


@pytest.mark.parametrize("size", [1, 2, 4])
def test_increment(size):
    for ctrl, x in product(range(2), range(2**size)):
        assert classically(Increment(size), ctrl=ctrl, x=x)["x"] == (x + ctrl) % 2**size


def test_less_than():
    for a, b in product(range(8), repeat=2):
        assert classically(LessThan(3), a=a, b=b)["less"] == (a < b)


def test_at_least_for_every_threshold_including_never():
    for threshold, x in product(range(9), range(8)):
        assert classically(AtLeast(3, threshold), x=x) == {"x": x, "target": x >= threshold}


def test_swap():
    assert classically(SwapIf(3), ctrl=1, a=5, b=6) == {"ctrl": 1, "a": 6, "b": 5}
    assert classically(SwapIf(3), ctrl=0, a=5, b=6) == {"ctrl": 0, "a": 5, "b": 6}


@pytest.mark.parametrize("entries", [2, 3, 5, 8, 11])
def test_lookup_and_gather(entries):
    table = tuple(np.random.default_rng(entries).integers(16, size=entries).tolist())
    packed = sum(value << 4 * k for k, value in enumerate(table))
    for index, value in enumerate(table):
        assert (
            classically(Lookup(entries, 4, count_ones(table), table), index=index)["value"] == value
        )
        assert classically(Gather(entries, 4), index=index, x=packed)["copy"] == value


def test_a_lookup_with_a_wrong_count_of_ones_does_not_decompose():
    with pytest.raises(ValueError, match="one bits"):
        Lookup(2, 2, 1, (3, 1)).decompose_bloq()


@pytest.mark.parametrize(("size", "lean"), list(product([1, 2, 3, 4, 5, 6, 7], [False, True])))
def test_zero_tests(size, lean):
    expected = np.diag([1.0] + [-1.0] * (2**size - 1))
    np.testing.assert_allclose(block(Reflection(size, lean), "x"), expected, atol=1e-12)
    controlled = Reflection(size, lean, has_control=True)
    np.testing.assert_allclose(block(controlled, "x", ctrl=1), expected, atol=1e-12)
    np.testing.assert_allclose(block(controlled, "x"), np.eye(2**size), atol=1e-12)
    for x in [0, *(2**k for k in range(size))]:
        assert classically(FlipIfZero(size, lean), x=x)["target"] == (x == 0)
        assert size == 1 or classically(ZeroFlag(size, lean), x=x)["flag"] == (x == 0)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_fourier_transform(size):
    reverse = [int(f"{j:0{size}b}"[::-1], 2) for j in range(2**size)]
    expected = np.fft.ifft(np.eye(2**size), norm="ortho")
    np.testing.assert_allclose(block(QFT(size), "x")[:, reverse], expected, atol=1e-12)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_chebyshev_series_in_fixed_point(degree):
    series = np.random.default_rng(degree).integers(-500, 500, degree + 1)
    bloq, x = FixedChebyshev(3, 15, degree, tuple(series.tolist())), np.arange(8)
    exact = chebyshev.chebval((2 * x + 1) / 8 - 1, series)
    assert np.abs(bloq.evaluate(x) - exact).max() <= (degree + 1) * 4
    assert [classically(bloq, x=k)["value"] for k in range(8)] == (
        bloq.evaluate(x) % 2**15
    ).tolist()
