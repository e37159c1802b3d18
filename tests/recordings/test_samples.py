# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that were made without this project's code."""

import json

import numpy as np
import pytest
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
