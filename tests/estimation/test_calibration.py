# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses

import numpy as np
import pmt
import pytest
from flowgraphs import collect, emulate, feed, receive, tag
from gnuradio import gr
from gnuradio import multipath as mp
from support import NOISE, gaussian, in_prefix, make_link, paths, read_lines, score_frames

LINK = make_link(period=3000)
REFERENCE = [paths(gain=3e-4, aoa_deg=25), mp.UserPaths("ue1")]


def errors(seed):
    gain, phase, delay = np.random.default_rng(seed).uniform(-1, 1, (3, 8))
    faults = {"antenna_gain_db": 4 * gain, "antenna_phase_deg": 180 * phase}
    return faults | {"antenna_delay_s": 0.7 * delay / 5e6, "timing_offset_s": 1e-5}


def reference_grids(response, frames=5, scene=REFERENCE):
    rng = np.random.default_rng(0)
    clean = mp.simulate_grid(LINK, scene) * response[:, None]
    return clean + 1e-5 * gaussian(rng, frames, *clean.shape)


@pytest.fixture(scope="module")
def calibration():
    return mp.calibrate(LINK, reference_grids(np.ones((8, 52))), 25)


@pytest.mark.parametrize("seed", range(3))
def test_array_with_large_errors_is_calibrated_from_a_recording(seed, tmp_path, command):
    LINK.save(tmp_path / "link.toml")
    text = (tmp_path / "link.toml").read_text()
    (tmp_path / "link.toml").write_text(
        text.replace("[receiver]", '[receiver]\ncalibration = "a.npz"')
    )
    faults, link = errors(seed), ("--link", tmp_path / "link.toml")
    emulate(LINK, REFERENCE, 10, noise_power=NOISE, **faults)[0].T.tofile(tmp_path / "reference")
    status, table, _ = command(
        "calibrate", tmp_path / "reference", *link, "--aoa", 25, "-o", tmp_path / "a.npz"
    )
    assert status == 0 and "One path explains 9" in table
    made = mp.Calibration.load(tmp_path / "a.npz")
    for key, tolerance in (("gain_db", 0.1), ("delay_s", 3e-9)):
        true = faults[f"antenna_{key}"]
        assert getattr(made, key) == pytest.approx(true - true[0], abs=tolerance)

    scene = lambda frame: in_prefix(LINK, frame, share=0.6, power_dbw=-25)  # noqa: E731
    samples, _, truths = emulate(LINK, scene, 15, noise_power=NOISE, **faults)
    samples.T.tofile(tmp_path / "run")
    assert command("estimate", tmp_path / "run", *link, "-o", tmp_path / "paths.jsonl")[0] == 0
    estimates = read_lines(tmp_path / "paths.jsonl")
    for truth in truths:
        truth.start_sample += faults["antenna_delay_s"][0] * 5e6
    assert score_frames(LINK, estimates, truths).f1 >= 0.95
    assert {estimate.calibration for estimate in estimates} == {"applied"}


def test_ripple_is_measured_while_another_user_sends():
    rng, n = np.random.default_rng(0), LINK.ofdm.subcarriers
    response = np.exp(gaussian(rng, 8, 1) / 2) * (1 + 0.5 * np.cos(n / 9 + rng.random((8, 1))))
    scene = [REFERENCE[0], in_prefix(LINK, 1, power_dbw=-32)[1]]
    made = mp.calibrate(LINK, reference_grids(response, scene=scene), 25, "ue0")
    ratio = made.response / response
    assert abs(ratio / ratio[0] - 1).max() < 0.05
    assert np.ptp(abs(ratio[0])) < 0.05 * abs(ratio[0]).mean()
    assert abs(np.angle(ratio[0] / ratio[0].mean())).max() < 0.05
    assert made.explained > 0.99


def test_far_echo_from_another_direction_stays_out_of_the_response():
    scene = [paths(gain=[3e-4, 1e-4], delay_s=[0, 3e-6], aoa_deg=[25, -30]), REFERENCE[1]]
    made = mp.calibrate(LINK, reference_grids(np.ones((8, 52)), scene=scene), 25)
    assert abs(made.response - 1).max() < 0.05


def test_reference_with_an_echo_is_reported_as_such():
    scene = [paths(gain=[3e-4, 2.5e-4], delay_s=[0, 3e-6], aoa_deg=[25, -30]), REFERENCE[1]]
    with pytest.warns(UserWarning, match="one path explains only"):
        assert mp.calibrate(LINK, reference_grids(np.ones((8, 52)), 2, scene)).explained < 0.8


@pytest.mark.parametrize(
    ("response", "options", "cause"),
    [
        (np.arange(8)[:, None] != 3, {}, "antenna 3"),
        (np.ones((8, 1)), {"user": "ue1"}, "'ue1' is in none"),
        (np.ones((8, 1)), {"aoa_deg": 100}, "aoa_deg"),
    ],
)
def test_useless_reference_is_refused(response, options, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.calibrate(LINK, reference_grids(response) * response[:, None], **options)


def test_channel_order_undoes_the_wiring(tmp_path):
    order = [3, 0, 1, 2, 7, 6, 5, 4]
    dataclasses.replace(LINK, channel_order=order).save(tmp_path / "link.toml")
    wired = np.empty(LINK.grid_shape, complex)
    wired[order] = mp.simulate_grid(LINK, REFERENCE, NOISE)
    user = mp.Estimator(tmp_path / "link.toml").estimate(wired).users[0]
    assert user.aoa_deg == pytest.approx([25], abs=0.2)
    with pytest.raises(mp.InputError, match="channel_order"):
        dataclasses.replace(LINK, channel_order=[0] * 8)


def test_file_of_format_1_opens(tmp_path):
    response = np.exp(1j * np.arange(8))[:, None] * np.ones(52)
    stored = {"format_version": 1, "response": response, "subcarriers": LINK.ofdm.subcarriers}
    stored |= {"subcarrier_spacing_hz": 78125.0, "explained": 0.9, "frames": 3}
    stored |= dict.fromkeys(["gain_db", "phase_deg", "delay_s"], np.zeros(8))
    np.savez(tmp_path / "a.npz", **stored, channel_order=np.arange(8), carrier_frequency=1e9)
    link = LINK.with_calibration(mp.Calibration.load(tmp_path / "a.npz"))
    link.save(tmp_path / "link.toml")
    estimate = mp.Estimator(tmp_path / "link.toml").estimate(reference_grids(response)[0])
    assert estimate.users[0].aoa_deg == pytest.approx([25], abs=0.1)
    retuned = dataclasses.replace(link, ofdm=dataclasses.replace(link.ofdm, carrier_frequency=2e9))
    assert mp.Estimator(retuned).estimate(np.zeros(link.grid_shape)).calibration == "stale"


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"antennas": 4}, "8 antennas"),
        ({"fft_len": 128}, "fft_len"),
        ({"subcarriers": [0, 1]}, "subcarrier 0"),
    ],
)
def test_calibration_of_another_link_is_refused(calibration, other, cause):
    with pytest.raises(mp.InputError, match=cause):
        make_link(**other).with_calibration(calibration)


def test_damaged_file_is_refused_by_name(calibration, tmp_path):
    calibration.save(tmp_path / "a.npz")
    whole = (tmp_path / "a.npz").read_bytes()
    np.savez(tmp_path / "later.npz", format_version=2)
    np.savez(tmp_path / "pickle.npz", format_version=np.array([{}]))
    (tmp_path / "short.npz").write_bytes(whole[:-300])
    for name in ("later", "pickle", "short", "absent"):
        with pytest.raises(mp.InputError, match=f"{name}.npz"):
            mp.Calibration.load(tmp_path / f"{name}.npz")


def test_message_calibrates_a_running_receiver_and_a_retune_makes_that_stale(tmp_path, caplog):
    samples, _, _ = emulate(LINK, REFERENCE, 8, noise_power=NOISE, **errors(0))
    top, chain = gr.top_block(), mp.receiver(LINK, settling_s=0)
    request = {"aoa_deg": 25, "frames": 3, "file": str(tmp_path / "live.npz")}
    for message in ({"aoa": 3}, request):
        chain._estimator.to_basic_block()._post(pmt.intern("calibrate"), pmt.to_pmt(message))
    feed(top, chain, samples, [tag(0, "rx_freq", 1e9), tag(17_500, "rx_freq", 2e9)])
    messages, statuses = collect(top, chain), collect(top, chain, "status")
    top.run()
    results = messages()
    assert [each["calibration"] for each in results] == ["none"] * 3 + ["applied"] * 3 + [
        "stale"
    ] * 2
    assert results[3]["users"][0]["aoa_deg"] == pytest.approx([25], abs=0.3)
    assert statuses()[-1]["calibration_explained"] == mp.Calibration.load(request["file"]).explained
    assert "did you mean 'aoa_deg'" in caplog.text
    assert receive(LINK, samples[:, :3000])[0][0].calibration == "none"
