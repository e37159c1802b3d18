# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio.multipath import _core
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian

rows = st.integers(1, 9)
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
