# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import runpy
from pathlib import Path

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.frames.ofdm import demodulate
from support import NOISE, make_link, paths


def test_channel_ten_frames_ahead_is_good_and_its_error_is_foreseen():
    link, rng = mp.paper_link(), np.random.default_rng(0)
    estimator, sums = mp.Estimator(link), np.zeros((3, 2))
    times = np.array([0.5, 11]) * link.ofdm.frame_len / link.ofdm.sample_rate
    for _ in range(60):
        scene = mp.paper_scene(link, seed=rng)
        estimate = estimator.estimate(mp.simulate_grid(link, scene, NOISE, seed=rng))
        for user in range(2):
            true = mp.Estimate(scene, link=link).channel(user, times)
            error = abs(estimate.channel(user, times) - true) ** 2
            sums += np.sum([abs(true) ** 2, error, estimate.channel_error(user, times)], (1, 2, 4))
    assert 10 * np.log10(sums[1, 1] / sums[0, 1]) <= -15
    assert sums[2] == pytest.approx(sums[1], rel=0.25)


def test_channel_on_other_subcarriers_and_in_the_past_is_the_equations():
    estimate = mp.Estimate([paths(gain=2j)], link=make_link(tx=(2,)))
    turns = -30.5 * 78125 * 4e-7 - 5e3 * 1e-4 - 1.5 * np.sin(np.radians(20)) + 0.25
    channel = estimate.channel("ue0", -1e-4, [0, 30.5])
    assert channel.shape == (8, 2, 1, 2)
    assert channel[3, 1, 0, 1] == pytest.approx(2j * np.exp(2j * np.pi * turns))
    with pytest.raises(mp.InputError, match="subcarriers"):
        estimate.channel(0, 0, [np.nan])


def renew_foreseen(data, antenna_turns=0):
    """Errors in dB: from paths, and held from the last 4, 8 and 25 symbols."""
    link = mp.Link.load(data / "renew" / "link.toml")
    samples = np.fromfile(data / "renew" / "uplink.sigmf-data", "<c8").reshape(-1, 8).T
    grid = demodulate(link.ofdm, samples[:, 65:4065] * np.exp(2j * np.pi * antenna_turns))
    sent = np.concatenate([user.pilots for user in link.users])
    users = [mp.User(user.name, user.pilots[:, :25]) for user in link.users]
    early = mp.Link(dataclasses.replace(link.ofdm, symbols=25), link.receiver, users)
    estimate, times = mp.Estimator(early).estimate(grid[:, :25]), np.arange(25, 50) * 80 / 5e6
    foreseen = sum(estimate.channel(k, times)[:, 0] * sent[k, 25:] for k in range(2))

    def held(last):
        used = np.s_[:, 25 - last : 25]
        channel = grid[used].transpose(2, 0, 1) @ np.linalg.pinv(sent[used].transpose(2, 0, 1))
        return np.einsum("nuk,ktn->utn", channel, sent[:, 25:])

    return [
        20 * np.log10(np.linalg.norm(each - grid[:, 25:]) / np.linalg.norm(grid[:, 25:]))
        for each in (foreseen, *map(held, (4, 8, 25)))
    ]


def test_renew_second_half_is_foreseen_better_than_by_a_held_estimate(data):
    errors = renew_foreseen(data)
    print("dB, from paths and held from 4, 8 and 25 symbols:", np.round(errors, 1))
    assert errors[0] < min(errors[1:]) - 2


def test_renew_is_foreseen_as_well_whatever_the_antennas_phases(data):
    """Each draw takes the fit of a crowd by another route."""
    draws = np.random.default_rng(0).random((12, 8, 1))
    assert np.median([renew_foreseen(data, turns)[0] for turns in draws]) <= -13.8


def test_example_equalises_almost_as_well_as_the_true_channel():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "predict_channel.py")
    _, vectors = example["measure"]()
    one_frame = list(example["horizons"]).index(1)
    assert vectors["from paths"][one_frame] < vectors["true"][one_frame] + 1
    assert vectors["held least squares"][one_frame] > -3
