# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from flowgraphs import collect, emulate, outputs, receive
from gnuradio import blocks, channels, gr
from gnuradio import multipath as mp
from gnuradio.multipath.frames.ofdm import demodulate
from gnuradio.multipath.simulation.emulator import Emulator
from support import NOISE, in_prefix, make_link, paths, score_frames

LINK = make_link(period=3000)
ONE = make_link(antennas=4, tx=(1,), period=3000)


def tone(frequency=0.1, count=20_000, **impairments):
    """The output over the input, by [antenna, sample], of one path of gain 1 at broadside."""
    emulator = Emulator(ONE, [paths(delay_s=0, doppler_hz=0, aoa_deg=0)], **impairments)
    sent = np.exp(2j * np.pi * frequency * np.arange(count))
    return emulator.push([np.tile(sent, 2)]).samples[:, :count] / sent


def test_paths_equal_the_exact_waveform_where_the_window_is_clear_of_the_edges():
    scene = [paths(delay_s=7.3 / 5e6), paths("ue1", 0.5j, 8.6 / 5e6, -2e4, -40, 10)]
    samples, _, truths = emulate(LINK, [scene], 2)
    found, exact = demodulate(LINK.ofdm, samples[:, 3000:4120]), mp.simulate_grid(LINK, scene)
    assert np.linalg.norm(found - exact) < 0.01 * np.linalg.norm(exact)
    np.testing.assert_allclose(truths[1].users[1].gain, [0.5j])


def test_carrier_offset_is_that_of_gnu_radios_channel_model():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([1] * 2000), channels.channel_model(0, 2e-3), sink)
    top.run()
    steps = [np.angle(x[1001] / x[1000]) for x in (sink.data(), tone(carrier_offset_hz=1e4)[0])]
    assert steps[1] == pytest.approx(steps[0], rel=1e-3)


def test_timing_offset_and_drift_delay_the_waveform():
    ratio = tone(timing_offset_s=2.5 / 5e6, clock_drift_ppm=50)[0, 100:]
    delays = -np.unwrap(np.angle(ratio)) / (2 * np.pi * 0.1)
    np.testing.assert_allclose(delays, 2.5 + 50e-6 * np.arange(100, 20_000), atol=3e-3)


def test_each_antenna_has_its_gain_phase_and_delay():
    gain_db, phase_deg, late = np.array([[0, 3, -4, 1], [0, 90, -170, 5], [0, 0.7, -0.7, 2]])
    faults = {"antenna_gain_db": gain_db, "antenna_phase_deg": phase_deg}
    expected = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg) - 0.2j * np.pi * late)
    np.testing.assert_allclose(tone(**faults, antenna_delay_s=late / 5e6)[:, 9000], expected, 2e-3)


def test_phase_noise_walks_at_its_linewidth():
    steps = np.diff(np.unwrap(np.angle(tone(0, 200_000, phase_noise_hz=100)[0, 100::100])))
    assert np.var(steps) == pytest.approx(2 * np.pi * 100 * 100 / 5e6, rel=0.1)


def test_noise_dc_offset_and_clipping():
    noisy = tone(0, noise_power=0.01, dc_offset=0.2j)[:, 100:]
    assert (noisy.mean(), noisy.var()) == pytest.approx((1 + 0.2j, 0.01), rel=0.02)
    assert tone(0, clip_level=0.25)[:, 100:].real == pytest.approx(0.25)


def test_lost_samples_are_tagged_as_uhd_tags_them():
    whole, _, _ = emulate(ONE, [paths()], 3, noise_power=0.1)
    samples, tags, truths = emulate(
        ONE, [paths()], 3, noise_power=0.1, overflows=[(2000, 500)], start_time=7.25
    )
    np.testing.assert_array_equal(samples, np.delete(whole, np.s_[2000:2500], axis=1))
    times = [(tag.offset, pmt.to_python(tag.value)) for tag in tags if str(tag.key) == "rx_time"]
    assert times == [(0, (7, 0.25)), (2000, (7, pytest.approx(0.2505)))]
    assert {str(tag.key) for tag in tags} == {"rx_time", "rx_rate", "rx_freq"}
    assert [truth.start_sample for truth in truths] == [0, 2500, 5500]


def test_any_chunk_size_gives_the_same_samples():
    faults = {"noise_power": 0.1, "phase_noise_hz": 10, "clock_drift_ppm": -20}
    faults |= {"overflow_rate_hz": 2000, "overflow_samples": 300}
    first, second = (emulate(ONE, [paths()], 5, chunk, **faults)[0] for chunk in (97, 10**6))
    assert first.shape[1] < 14_500
    np.testing.assert_array_equal(first, second)


def test_truth_is_what_the_receiver_finds_through_every_offset():
    top, scene = gr.top_block(), [paths(), paths("ue1", 0.5j, 1.1e-6, -2e4, -40, 10)]
    faults = {"carrier_offset_hz": [3e3, -5e3], "timing_offset_s": [1e-7, 6e-7]}
    emulator = mp.channel_emulator(LINK, scene, noise_power=0.01, clock_drift_ppm=2, **faults)
    for user in range(2):
        source = mp.pilot_source(LINK, user, frames=6)
        for antenna in range(2):
            top.connect((source, antenna), (emulator, 2 * user + antenna))
    sinks, truths = outputs(top, emulator, 8), collect(top, emulator, "truth")
    top.run()
    estimates, _ = receive(LINK, [sink.data() for sink in sinks])
    truths = [mp.Estimate.from_dict(each) for each in truths()]
    score = score_frames(LINK, estimates, truths, 0.01)
    assert score.f1 == 1 and score.error_over_bound < 1.6
    for estimate, truth in zip(estimates, truths, strict=True):
        for found, true in zip(estimate.users, truth.users, strict=True):
            turn = true.doppler_hz * (estimate.start_sample - truth.start_sample) / 5e6
            np.testing.assert_allclose(found.gain, true.gain * np.exp(2j * np.pi * turn), 0.05)


def test_scenes_come_in_turn_from_a_csv_file(tmp_path):
    (tmp_path / "paths.csv").write_text(
        "frame,user,gain_re,gain_im,delay_s,doppler_hz,aoa_deg,aod_deg\n"
        "0,ue0,1,0,2e-7,100,10,0\n1,ue0,0,1,3e-7,100,-25,0\n"
    )
    samples, _, _ = emulate(ONE, tmp_path / "paths.csv", 3, noise_power=1e-2)
    found = [estimate.users[0].aoa_deg[0] for estimate in receive(ONE, samples)[0]]
    assert found == pytest.approx([10, -25, 10], abs=0.1)


def test_settings_change_at_the_next_frame_and_wrong_ones_change_nothing():
    emulator = Emulator(ONE, [paths()])
    first = emulator.push([np.zeros(3000)], [0]).truths
    emulator.set(paths=[paths(aoa_deg=-5)], carrier_offset_hz=10)
    with pytest.raises(mp.InputError, match="noise_power"):
        emulator.set(noise_power=-1, carrier_offset_hz=99)
    truths = first + emulator.push([np.zeros(3000)], [3000]).truths + emulator.finish().truths
    users = [truth.users[0] for truth in truths]
    assert [(user.aoa_deg[0], user.doppler_hz[0]) for user in users] == [(20, 5e3), (-5, 5010)]


@pytest.mark.parametrize(
    ("scene", "faults", "cause"),
    [
        ([paths()], {}, "each of the 2 users"),
        ([paths(delay_s=-1e-9)] * 2, {}, "delay_s"),
        ("nowhere.csv", {}, "nowhere.csv"),
        (in_prefix(LINK, 0), {"noise": NOISE}, "noise_power"),
        (in_prefix(LINK, 0), {"antenna_gain_db": [1, 2]}, "8 of them"),
        (in_prefix(LINK, 0), {"overflows": [5, 6]}, "overflows"),
    ],
)
def test_bad_argument_is_named(scene, faults, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.channel_emulator(LINK, scene, **faults)
