# SPDX-License-Identifier: GPL-3.0-or-later
"""Each tuned kernel against its plain twin, under each set of instructions."""

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath import _core
from gnuradio.multipath._core import kernels
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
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


def singles(seed, *shape):
    return gaussian(np.random.default_rng(seed), *shape).astype(np.complex64)


def powers(seed, *shape):
    return abs(singles(seed, *shape)) ** 2


@given(rows, rows, lengths)
def test_inner_products_equal_the_matrix_product(m, n, length):
    rng = np.random.default_rng(length)
    a, b = gaussian(rng, m, length), gaussian(rng, n, length)
    assert_allclose(kernels.inner(a, b), a.conj() @ b.T, atol=1e-11)
    assert_allclose(kernels.gram(a), a.conj() @ a.T, atol=1e-11)


@given(rows, rows, lengths)
def test_combination_equals_the_matrix_product(m, n, length):
    rng = np.random.default_rng(length)
    weights, b, start = gaussian(rng, m, n), gaussian(rng, n, length), gaussian(rng, m, length)
    assert_allclose(kernels.combine(weights, b, start), start + weights @ b, atol=1e-12)


def check_fourier(count, groups, step, share, least, spare):
    values = singles(count, count, 8 * groups)
    span = share * 2 * np.pi / step
    sums, first, spacing = kernels.fourier(values, step, span, least, spare)
    frequencies = first + spacing * np.arange(len(sums))
    plain = np.exp(-1j * np.outer(frequencies, step * np.arange(count))) @ values
    phases = np.exp(1j * np.angle((sums * plain.conj()).sum(axis=1, keepdims=True)))
    assert len(sums) >= least
    assert len(sums) * spacing >= 0.999 * span
    assert abs(frequencies.mean()) <= 0.501 * spacing
    assert_allclose(sums, phases * plain, atol=1e-5 * count)


@given(
    st.one_of(st.integers(1, 70), st.integers(250, 300)),
    st.integers(1, 5),
    st.integers(1, 3),
    st.floats(0.05, 1),
    st.integers(1, 90),
)
def test_fourier_sums_equal_the_sum_but_for_a_phase_at_each_point(
    count, groups, step, share, least
):
    check_fourier(count, groups, step, share, least, spare=0.1)


def test_short_fft_of_any_length_equals_the_sum():
    """Whole, padded, and over a part of the turn."""
    for length in range(2, 410):
        check_fourier(min(length, 256), 1, 1, 1, length, spare=0)
        check_fourier(1 + length * 3 // 5, 5, 2, 0.5, length // 2, spare=0.1)


@given(st.integers(1, 8), st.integers(16, 80))
def test_convolution_equals_the_sum(count, length):
    values, taps = singles(length, count, length), singles(0, 2 * length - 1).real
    plain = np.array([np.convolve(row.astype(complex), taps, "valid") for row in values])
    assert_allclose(kernels.convolve(taps, values), plain, atol=1e-12)
    assert_allclose(kernels.convolve_single(taps, values), plain, atol=1e-4)


@given(st.integers(1, 4), lengths)
def test_elementwise_kernels_equal_numpy(count, length):
    a, b = singles(1, count, length).astype(complex), singles(2, count, length).astype(complex)
    assert_allclose(kernels.multiply(a, b), a * b, rtol=1e-14)
    assert_allclose(kernels.multiply_single(a, b), a * b, rtol=1e-6)
    assert_allclose(kernels.multiply_conj(a, b), a * b.conj(), rtol=1e-14)
    assert_allclose(kernels.energy(a), (abs(a) ** 2).sum(), rtol=1e-13)
    assert_allclose(kernels.energy_single(a), (abs(a) ** 2).sum(), rtol=1e-5)
    assert_allclose(kernels.power(a), (abs(a) ** 2).sum(axis=0), rtol=1e-5)
    assert_array_equal(kernels.scale(0.3, a), 0.3 * a)
    assert_array_equal(kernels.narrow(a, 0.3), (0.3 * a).astype(np.complex64))
    assert_array_equal(kernels.widen(a), a)


@given(rows, st.integers(1, 5))
def test_kernels_on_groups_equal_numpy(count, lanes):
    group, factors = singles(1, count, 8), singles(2, count, lanes)
    plain = factors[:, :, None] * group[:, None, :]
    assert_allclose(kernels.spread(group, factors), plain.reshape(count, -1), rtol=1e-6)
    power = kernels.grouped_power(plain.reshape(count, -1))
    assert_allclose(power, (abs(plain) ** 2).sum(axis=1).ravel(), rtol=1e-5)


@given(lengths)
def test_maxima_equal_numpy(length):
    values, sizes, held = singles(length, 1, length), powers(1, length), powers(2, length)
    assert kernels.largest(values[0].real) == abs(values.real).max()
    assert kernels.largest_part(values) == abs(values.view(np.float32)).max()
    assert_array_equal(kernels.keep_larger(sizes, 0.5, held), np.maximum(0.5 * sizes, held))
    plain = [max([top, *sizes[place::8]]) for place, top in enumerate(powers(3, 8))]
    assert_array_equal(kernels.largest_by_place(sizes, powers(3, 8)), plain)


@given(lengths, st.integers(0, 2000), st.sampled_from([np.nan, -np.nan, np.inf, -np.inf]))
def test_maxima_show_a_value_that_is_not_finite(length, place, bad):
    values = singles(length, 1, length)
    parts = values.view(np.float32)[0]
    parts[place % len(parts)] = bad
    assert not np.isfinite([kernels.largest(parts), kernels.largest_part(values)]).any()


@given(lengths, st.sampled_from([1, 8]))
def test_peaks_are_those_of_a_plain_loop(length, step):
    before, here, after = powers(length, 3, length + 2 * kernels.MARGIN)
    least, plain = 2 * powers(step, 8), []
    for place in range(length):
        at = place + kernels.MARGIN
        pairs = (here[at - step], here[at + step]), (before[at], after[at])
        rises = [1 + kernels.RISE * abs(one - other) / here[at] for one, other in pairs]
        if here[at] >= np.max(pairs) and here[at] * np.prod(rises) > least[place % 8]:
            plain.append(place)
    assert kernels.peaks(before, here, after, step, least) == plain


@given(st.integers(1, 9), st.integers(1, 6))
def test_best_column_is_that_of_the_matrix_product(count, groups):
    values, columns = singles(1, count), singles(2, count, 8 * groups)
    plain = abs(values @ columns) ** 2
    assert kernels.best_column(values, columns, 0) == (pytest.approx(plain.max()), plain.argmax())
    assert kernels.best_column(values, columns, 1.01 * plain.max())[1] == -1


@settings(max_examples=25)
@given(
    st.integers(20, 100), st.integers(1, 3), st.lists(st.integers(-9, 9), min_size=1, max_size=3)
)
def test_correlation_equals_the_sliding_sum(length, count, shifts):
    waveforms = np.linalg.qr(singles(1, length, count).astype(complex))[0].T
    samples, stream = singles(2, 256).astype(complex), _core.Stream(1)
    stream.append([samples])
    scores = _core.Correlator([_core.Replica(waveforms, 3, 0.01)], shifts, 256).score(
        stream, 0, 0, 256
    )

    samples -= samples.mean()
    windows = np.lib.stride_tricks.sliding_window_view(samples, length)
    turns = np.exp(2j * np.pi * np.outer(shifts, np.arange(length)) / 256)
    best = np.max([(abs(windows @ (waveforms * turn).conj().T) ** 2).sum(1) for turn in turns], 0)
    density = abs(np.fft.fft(samples)) ** 2
    colour = np.average((abs(np.fft.fft(waveforms, 256)) ** 2).mean(axis=0), weights=density)
    assert_allclose(scores, best / (abs(windows) ** 2).mean(axis=1) / (3 * colour), atol=1e-4)


def test_the_loop_that_finds_the_limit_does_the_operations_that_it_reports():
    lanes = {"baseline": 2, "avx2": 4, "avx512": 8}[_core.instructions().name]
    assert kernels.at_the_limit(100) == 100 * 12 * lanes * 2


@pytest.mark.parametrize("subcarriers", [np.arange(-5, 8), np.r_[-26:0, 1:27]])
def test_search_and_fit_recover_a_clean_scene(subcarriers):
    link = make_link(5, (3, 1), subcarriers=subcarriers, symbols=7)
    truth = mp.paper_scene(link, paths=2)
    found = mp.Estimator(link).estimate(mp.simulate_grid(link, truth)).users
    for user, true in zip(found, truth, strict=True):
        assert_allclose(user.gain, true.gain, rtol=1e-4)
