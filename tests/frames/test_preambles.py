# SPDX-License-Identifier: GPL-3.0-or-later
"""Short preambles, which the scout judges at a glance."""

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.estimation.space import Space
from gnuradio.multipath.frames.aligner import Aligner
from gnuradio.multipath.frames.glance import make_glance
from gnuradio.multipath.simulation.recording import record
from support import WIFI_BAND, gaussian, make_link, paths

OFDM = mp.Ofdm(20e6, 64, 16, WIFI_BAND, 2)


def wifi(antennas=1):
    return mp.Link(OFDM, mp.Array(antennas), [mp.User("ue0", mp.wifi_ltf_pilots(OFDM))])


def starts(link, samples):
    aligner = Aligner(link)
    return np.array([frame.start_sample for frame in aligner.push(samples) + aligner.finish()])


def test_only_preambles_get_a_glance():
    assert make_glance(Space(wifi(), True), 16) is not None
    assert make_glance(Space(make_link(), True), 16) is None


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize("doppler_hz", [0, 9e4])
@pytest.mark.parametrize(
    ("gain", "delays"),
    [([1], [0]), ([1, 0.7, 0.4], [0, 2.3, 5.1]), ([1, 0.1], [0, 12]), ([0.1, 1], [0, 12])],
)
def test_window_holds_every_path(antennas, doppler_hz, gain, delays):
    """The last two have a weak path that a window centred on the strongest would leave out."""
    link, delays = wifi(antennas), np.array(delays)
    scene = [paths("ue0", gain, delays / 20e6, doppler_hz)]
    samples, truths = record(link, [scene] * 30, 3e-3, 1)
    early = np.array([truth.start_sample for truth in truths]) - starts(link, samples)
    assert early.min() >= 0 and early.max() + delays.max() <= 16


def test_one_symbol_of_the_two_is_no_frame():
    link, rng = wifi(), np.random.default_rng(1)
    samples = 0.03 * gaussian(rng, 1, 20_000)
    symbol = mp.simulate_samples(link, [paths(delay_s=0)])[:, :80]
    for at in range(500, 19_000, 700):
        samples[:, at : at + 80] += symbol
        samples[:, at + 80 : at + 240] += 0.6 * gaussian(rng, 1, 160)  # As data would follow.
    assert len(starts(link, samples)) == 0
