# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from flowgraphs import outputs, receive
from gnuradio import blocks, digital, fft, gr
from gnuradio import multipath as mp
from support import make_link


def sent(link, chunk=10_000_000, **options):
    top, source = gr.top_block(), mp.pilot_source(link, "ue0", **options)
    sinks = outputs(top, source, link.users[0].antennas)
    top.run(chunk)
    return np.array([sink.data() for sink in sinks]), sinks[0].tags(), source.scale


def shifted_bins(link):
    bins = np.zeros((14, 64), complex)
    bins[:, 32 + link.ofdm.subcarriers] = link.users[0].pilots[0]
    return bins


def test_gnu_radios_demodulator_gets_the_pilots_back():
    link = make_link(tx=(1,))
    top, source, sink = gr.top_block(), mp.pilot_source(link, frames=1), blocks.vector_sink_c(64)
    useful = blocks.keep_m_in_n(gr.sizeof_gr_complex, 64, 80, 16)
    vectors = blocks.stream_to_vector(gr.sizeof_gr_complex, 64)
    top.connect(source, useful, vectors, fft.fft_vcc(64, True, (), True), sink)
    top.run()
    found = np.reshape(sink.data(), (14, 64)) / 8 / source.scale
    np.testing.assert_allclose(found, shifted_bins(link), atol=1e-5)


def test_receiver_finds_gnu_radios_own_waveform():
    link = make_link(antennas=1, tx=(1,))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(shifted_bins(link).ravel(), vlen=64)
    prefixer = digital.ofdm_cyclic_prefixer(64, 80)
    turn = blocks.rotator_cc(2 * np.pi * 7e3 / 5e6)
    top.connect(source, fft.fft_vcc(64, False, (), True), prefixer, turn, sink)
    top.run()
    ((estimate,), _) = receive(link, np.pad(sink.data(), 300)[None])
    (user,) = estimate.users
    assert user.num_paths == 1
    assert estimate.start_sample + 5e6 * user.delay_s[0] == pytest.approx(300, abs=1e-3)
    assert (abs(user.gain[0]), user.doppler_hz[0]) == pytest.approx((8, 7e3), rel=1e-4)


@pytest.mark.parametrize("chunk", [7, 10_000])
def test_frames_keep_a_fractional_period_and_stay_below_the_peak(chunk):
    samples, tags, _ = sent(make_link(period=1500.4), chunk, frames=4, peak=0.5)
    starts = [tag.offset for tag in tags if str(tag.key) == "frame"]
    assert starts == [0, 1500, 3001, 4501]
    assert abs(samples).max() == pytest.approx(0.5)
    np.testing.assert_array_equal(samples[:, 3001:4501], samples[:, :1500])
    assert samples.shape == (2, 6002) and not samples[:, 1120:1500].any()


def test_bursts_carry_the_tags_of_uhds_sink():
    link = make_link(period=2e6)
    samples, tags, _ = sent(link, frames=3, bursts=True, start_time=(1_800_000_000, 0.5))
    by_key = {
        key: [(tag.offset, pmt.to_python(tag.value)) for tag in tags if str(tag.key) == key]
        for key in ("tx_sob", "tx_eob", "tx_time")
    }
    assert samples.shape == (2, 3360)
    assert by_key["tx_sob"] == [(0, True), (1120, True), (2240, True)]
    assert by_key["tx_eob"] == [(1119, True), (2239, True), (3359, True)]
    assert by_key["tx_time"][2] == (2240, (1_800_000_001, pytest.approx(0.3, abs=1e-12)))


@pytest.mark.parametrize(
    "option", [{"user": "ue9"}, {"peak": 2}, {"period": 100}, {"bursts": True}, {"start_time": -1}]
)
def test_bad_argument_is_named(option):
    with pytest.raises(mp.InputError, match=next(iter(option))):
        mp.pilot_source(make_link(), **option)
