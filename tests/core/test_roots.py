# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.multipath import _core
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import gaussian

FINDERS = (_core.RootFinder.bracket, _core.RootFinder.companion)
NONE = np.zeros(0, complex)

# Small whole numbers make ties, repeated roots and vanishing end terms common.
small = st.builds(complex, st.integers(-2, 2), st.integers(-2, 2))
ragged = st.sampled_from([0, 1, -1, 1j, 1e-12, 1e-6, 1e6]).map(complex)
anything = st.complex_numbers(max_magnitude=10, allow_subnormal=False)
series = st.one_of(*(st.lists(kind, min_size=1, max_size=14) for kind in (small, ragged, anything)))
intervals = st.one_of(
    st.just((-np.pi, np.pi)),
    st.tuples(st.floats(-9, 9), st.floats(0, 6.28)).map(lambda p: (p[0], p[0] + p[1])),
)


def power(z, omega):
    return np.abs(np.exp(-1j * np.multiply.outer(omega, np.arange(len(z)))) @ z) ** 2


@settings(max_examples=600)
@given(series, intervals)
@example([0j], (-np.pi, np.pi))
@example([0, 0, 3j, 0], (-np.pi, np.pi))
@example([1, 0, 0, 0, 1], (-np.pi, np.pi))
@example([1, 4, 6, 4, 1], (2, 4))
@example([-1, 4, 10, 4, -1], (-np.pi, np.pi))
def test_both_finders_reach_the_same_maximum_as_a_fine_grid(z, interval):
    z = np.array(z, complex)
    z /= max(abs(z).max(), 1e-150)
    fast, companion = (_core.maximise(z, NONE, *interval, finder) for finder in FINDERS)
    slack = 1e-9 * len(z) ** 2
    assert interval[0] <= min(fast, companion) and max(fast, companion) <= interval[1]
    assert power(z, fast) >= power(z, np.linspace(*interval, 4001)).max() - slack
    assert power(z, companion) == pytest.approx(power(z, fast), abs=slack)


@given(st.integers(0, 10**6), st.integers(2, 8), st.integers(1, 12), intervals)
def test_both_finders_maximise_the_ratio_of_pilots_that_are_not_isotropic(seed, size, cells, span):
    rng = np.random.default_rng(seed)
    pilots = gaussian(rng, size, cells + 1)
    z = pilots.conj() @ gaussian(rng, cells + 1)
    gram = pilots.conj() @ pilots.T
    d = np.array([gram.diagonal(-lag).sum() for lag in range(size)])

    def ratio(omega):
        sent = np.exp(1j * np.multiply.outer(omega, np.arange(size))) @ pilots
        return power(z, omega) / (abs(sent) ** 2).sum(-1)

    best = ratio(np.linspace(*span, 4001)).max()
    for finder in FINDERS:
        assert ratio(_core.maximise(z, d, *span, finder)) >= best * (1 - 1e-6)


@pytest.mark.parametrize("finder", FINDERS)
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_tone_is_found_exactly_at_any_scale(finder, scale):
    z = scale * np.exp(1.234j * np.arange(30))
    assert _core.maximise(z, NONE, -np.pi, np.pi, finder) == pytest.approx(1.234, abs=1e-8)


@pytest.mark.parametrize(("z", "low", "high"), [([np.nan, 1], 0, 1), ([1, 1], 1, 0), ([1], 0, 7)])
def test_bad_arguments_are_refused(z, low, high):
    with pytest.raises(ValueError, match=r"finite|interval"):
        _core.maximise(np.array(z, complex), NONE, low, high, FINDERS[0])
