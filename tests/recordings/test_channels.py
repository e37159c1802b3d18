# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channel reports, and ray-traced paths."""

import json

import numpy as np
import pytest
from gnuradio import multipath as mp


def strongest(link, grids, key, **options):
    estimator = mp.Estimator(link, ici=False, **options)
    users = [estimator.estimate(grid).users[0] for grid in grids]
    return np.array([[getattr(user, name)[0] for name in key.split()] for user in users]).T


def test_angles_lie_near_their_labels(data):
    labels = json.loads((data / "angles" / "expected.json").read_text())["aoa_deg"]
    found = strongest(
        data / "angles" / "link.toml", np.load(data / "angles" / "grids.npy"), "aoa_deg"
    )
    assert abs(found - labels).max() <= 10
    assert np.median(abs(found - labels)) <= 5


def test_office_gives_the_same_strongest_path_in_every_packet(data):
    link, grids = data / "office" / "link.toml", np.load(data / "office" / "grids.npy")
    arrival, departure = strongest(link, grids, "aoa_deg aod_deg", max_doppler_hz=0)
    assert arrival == pytest.approx([-11.5] * 10, abs=4)
    assert departure == pytest.approx([-12.1] * 10, abs=4)


@pytest.mark.filterwarnings("ignore:one path explains")
def test_cable_calibrated_once_is_at_broadside_later(data):
    link = mp.Link.load(data / "cable" / "link.toml")
    calibration = mp.calibrate(link, np.load(data / "cable" / "reference.npy"), ici=False)
    later = np.load(data / "cable" / "later.npy")
    assert abs(strongest(link.with_calibration(calibration), later, "aoa_deg")).max() <= 0.5


@pytest.mark.parametrize("seed", [0, 1])
def test_street_gives_each_line_of_sight_and_no_pair_that_cancels(data, seed):
    link, rng = mp.Link.load(data / "street" / "link.toml"), np.random.default_rng(seed)
    estimator = mp.Estimator(link)
    for scene in mp.read_scenes(data / "street" / "paths.csv", link):
        noise_power = np.mean(abs(mp.simulate_grid(link, scene)) ** 2) / 100
        estimate = estimator.estimate(mp.simulate_grid(link, scene, noise_power, seed=rng))
        for found, true in zip(estimate.users, scene, strict=True):
            assert abs(found.aoa_deg - true.aoa_deg[0]).min() <= 1
            assert abs(found.gain[0]) <= 1.2 * abs(true.gain).sum()
            assert found.num_paths <= true.num_paths
