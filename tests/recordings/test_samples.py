# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that were made without this project's code."""

import json

import numpy as np
import pytest
from flowgraphs import receive
from gnuradio import multipath as mp
from support import read_lines


@pytest.fixture
def estimates(data, command, tmp_path):
    def run(folder, name="uplink.sigmf-meta", *more):
        link, output = data / folder / "link.toml", tmp_path / "paths.jsonl"
        assert (
            command("estimate", data / folder / name, "--link", link, "-o", output, *more)[0] == 0
        )
        return read_lines(output)

    return run


def test_synthetic_gives_all_paths_with_their_signs_gains_and_phases(data, estimates):
    frames = json.loads((data / "synthetic" / "truth.json").read_text())["frames"]
    squares = []
    for estimate, frame in zip(estimates("synthetic"), frames, strict=True):
        late = (estimate.start_sample - frame["sent_at_sample"]) / 5e6
        for found, user in zip(estimate.users, frame["users"], strict=True):
            assert (found.name, found.num_paths) == (user["name"], 3)
            for index, true in enumerate(user["paths"]):
                gain = complex(true["gain_re"], true["gain_im"])
                gain *= np.exp(2j * np.pi * true["doppler_hz"] * late)
                errors = [
                    abs(found.gain[index] - gain) / found.gain_std[index],
                    (found.delay_s[index] + late - true["delay_s"]) / found.delay_std_s[index],
                    (found.doppler_hz[index] - true["doppler_hz"]) / found.doppler_std_hz[index],
                    (found.aoa_deg[index] - true["aoa_deg"]) / found.aoa_std_deg[index],
                    (found.aod_deg[index] - true["aod_deg"]) / found.aod_std_deg[index],
                ]
                squares.append(np.square(errors))
    assert len(squares) == 24 and np.max(squares) < 4**2
    assert np.sqrt(np.mean(squares, axis=0)) == pytest.approx(np.ones(5), abs=0.35)


def test_renew_gives_both_users_arrival_and_carrier_offset(estimates):
    (estimate,) = estimates("renew")
    assert estimate.explained >= 0.90
    for user, (low, high) in zip(estimate.users, [(160, 200), (255, 305)], strict=True):
        power = abs(user.gain) ** 2
        arrival = estimate.start_sample + 5e6 * np.average(user.delay_s, weights=power)
        assert arrival == pytest.approx(73, abs=1.5)
        assert low <= np.average(user.doppler_hz, weights=power) <= high


def test_renew_calibrated_on_a_user_makes_it_one_path(data, command, tmp_path):
    folder, made = data / "renew", tmp_path / "array.npz"
    more = ("--link", folder / "link.toml", "--aoa", 0, "--user", "ue0", "-o", made)
    assert command("calibrate", folder / "uplink.sigmf-meta", *more)[0] == 0
    link = mp.Link.load(folder / "link.toml").with_calibration(mp.Calibration.load(made))
    samples = np.fromfile(folder / "uplink.sigmf-data", "<c8").reshape(-1, 8).T
    user = receive(link, samples)[0][0].users[0]
    assert abs(user.gain[0]) ** 2 >= 0.9 * np.sum(abs(user.gain) ** 2)
    assert abs(user.aoa_deg[0]) < 1


def has_valid_signal_field(samples, link, estimate):
    """Decodes the symbol after the training field: its code, parity and tail must all agree."""
    n, start = link.ofdm.subcarriers, estimate.start_sample
    turn = np.exp(-2j * np.pi * estimate.users[0].doppler_hz[0] * np.arange(240) / 20e6)
    cells = np.fft.fft((samples[start : start + 240] * turn).reshape(3, 80)[:, 16:])[:, n]
    channel = (cells[:2] / link.users[0].pilots[0]).mean(axis=0)
    data, k = (cells[2] * channel.conj())[~np.isin(n, [-21, -7, 7, 21])], np.arange(48)
    coded, bits = (data.real > 0)[3 * (k % 16) + k // 16].tolist(), [False] * 6
    for first, second in zip(coded[::2], coded[1::2], strict=True):
        bits.append(first ^ bits[-2] ^ bits[-3] ^ bits[-5] ^ bits[-6])
        if second != bits[-1] ^ bits[-2] ^ bits[-3] ^ bits[-4] ^ bits[-7]:
            return False
    return sum(bits) % 2 == 0 and not any(bits[-6:])


def test_wifi_bursts_are_found_with_their_arrival_and_carrier_offset(data, estimates):
    """The list lacks most bursts of a third, weaker station. Their own SIGNAL fields show them."""
    link, good, false = mp.Link.load(data / "wifi" / "link.toml"), 0, 0
    for name, listed in json.loads((data / "wifi" / "expected.json").read_text()).items():
        samples = np.fromfile(data / "wifi" / name, "<i2").astype(np.float32).view(np.complex64)
        for estimate in estimates("wifi", name, "--format", "ci16_le"):
            (user,) = estimate.users
            late = estimate.start_sample + 20e6 * user.delay_s[0] - np.array(listed["start_sample"])
            nearest = abs(late).argmin()
            if abs(late[nearest]) <= 4:
                good += abs(user.doppler_hz[0] - listed["doppler_hz"][nearest]) <= 1500
            else:
                false += not has_valid_signal_field(samples, link, estimate)
    assert good >= 0.97 * 83
    assert false <= 0.05 * 83


def test_generated_training_field_is_the_recordings(data):
    link = mp.Link.load(data / "wifi" / "link.toml")
    np.testing.assert_allclose(mp.wifi_ltf_pilots(link.ofdm), link.users[0].pilots, atol=1e-6)
