# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.frames.ofdm import demodulate
from support import explicit_grid, in_prefix, make_link, paths


def test_samples_demodulate_to_the_explicit_sum():
    link = make_link()
    scene = in_prefix(link, 0, share=1, power_dbw=40)
    samples = mp.simulate_samples(link, scene)[:, : link.ofdm.frame_len]
    np.testing.assert_allclose(
        demodulate(link.ofdm, samples), explicit_grid(link, scene, True), atol=1e-11
    )


def test_noise_per_cell_equals_noise_per_sample():
    link = make_link(tx=(1,))
    samples = mp.simulate_samples(link, [mp.UserPaths("ue0")], 3.0)
    assert np.var(samples) == pytest.approx(3, rel=0.05)
    assert np.var(demodulate(link.ofdm, samples)) == pytest.approx(3, rel=0.05)


def test_hit_is_one_to_one_and_within_half_a_cell():
    link = mp.paper_link(1)
    truth = [paths(aoa_deg=0)]

    def f1(*sines):
        score = mp.Score(link)
        score.add(mp.Estimate([paths(aoa_deg=np.degrees(np.arcsin(sines)))]), truth, 1)
        return score.f1

    assert (f1(0.99 / 32), f1(1.01 / 32), f1(0, 0.001)) == (1, 0, 2 / 3)


def test_error_is_measured_in_deviations_of_the_bound():
    link = mp.paper_link(1)
    bound = mp.cramer_rao_bound(link, [paths()], 1)[0]
    score = mp.Score(link)
    score.add(mp.Estimate([bound.replace(aod_deg=-30 + 2 * bound.aod_std_deg)]), [bound], 1)
    assert score.error_over_bound == pytest.approx(2, rel=0.01)
