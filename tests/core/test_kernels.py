# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath import _core
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian, make_link


@pytest.fixture(scope="module", autouse=True, params=["baseline", "avx2", "avx512"])
def instructions(request):
    """Each set that this processor has."""
    wanted, usual = getattr(_core.Instructions, request.param), _core.instructions()
    if _core.limit_instructions(wanted) != wanted:
        pytest.skip(f"this processor lacks {request.param}")
    yield
    _core.limit_instructions(usual)


rows = st.integers(1, 19)
lengths = st.one_of(st.integers(1, 40), st.integers(250, 1100))


@given(rows, rows, lengths)
def test_inner_products_equal_the_matrix_product(m, n, length):
    rng = np.random.default_rng(length)
    a, b = gaussian(rng, m, length), gaussian(rng, n, length)
    np.testing.assert_allclose(_core.inner(a, b), a.conj() @ b.T, atol=1e-11)
    np.testing.assert_allclose(_core.gram(a), a.conj() @ a.T, atol=1e-11)


@given(rows, rows, lengths)
def test_combination_equals_the_matrix_product(m, n, length):
    rng = np.random.default_rng(length)
    weights, b, start = gaussian(rng, m, n), gaussian(rng, n, length), gaussian(rng, m, length)
    np.testing.assert_allclose(_core.combine(weights, b, start), start + weights @ b, atol=1e-12)


@pytest.mark.parametrize("subcarriers", [np.arange(-5, 8), np.r_[-26:0, 1:27]])
def test_search_and_fit_recover_a_clean_scene(subcarriers):
    link = make_link(5, (3, 1), subcarriers=subcarriers, symbols=7)
    truth = mp.paper_scene(link, paths=2)
    found = mp.Estimator(link).estimate(mp.simulate_grid(link, truth)).users
    for user, true in zip(found, truth, strict=True):
        np.testing.assert_allclose(user.gain, true.gain, rtol=1e-4)
