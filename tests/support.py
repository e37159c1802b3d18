# SPDX-License-Identifier: GPL-3.0-or-later
"""Links, scenes and plain references that many tests use."""

import json

import numpy as np
from gnuradio import multipath as mp
from gnuradio.multipath.simulation.recording import record

NOISE = 1e-8
WIFI_BAND = np.r_[-26:0, 1:27]


def make_link(
    antennas=8, tx=(2, 2), fft_len=64, cp_len=16, subcarriers=WIFI_BAND, symbols=14, **rest
):
    """`shape` alters each user's QPSK pilots; `spacing` is that of every array."""
    shape = rest.pop("shape", lambda user, pilots: pilots)
    spacing = rest.pop("spacing", 0.5)
    ofdm = mp.Ofdm(5e6, fft_len, cp_len, subcarriers, symbols, **rest)
    users = [
        mp.User(f"ue{k}", shape(k, mp.qpsk_pilots(ofdm, count, seed=k)), spacing)
        for k, count in enumerate(tx)
    ]
    return mp.Link(ofdm, mp.Array(antennas, spacing), users)


def comb(teeth):
    """A `shape` that gives each user its own comb of subcarriers."""
    return lambda user, x: np.sqrt(teeth) * x * (np.arange(x.shape[2]) % teeth == user)


def paths(name="ue0", gain=1, delay_s=4e-7, doppler_hz=5e3, aoa_deg=20, aod_deg=-30):
    gain, *rest = np.broadcast_arrays(gain, delay_s, doppler_hz, aoa_deg, aod_deg)
    keys = ("delay_s", "doppler_hz", "aoa_deg", "aod_deg")
    return mp.UserPaths(name, gain, **dict(zip(keys, rest, strict=True)))


def in_prefix(link, seed, share=0.75, **options):
    """The paper's scene with delays that samples can carry."""
    longest = share * link.ofdm.cp_len / link.ofdm.sample_rate
    return mp.paper_scene(link, max_delay_s=longest, seed=seed, **options)


def recording(link, frames, seed=0, noise_power=NOISE, **options):
    rng = np.random.default_rng(seed)
    scenes = [in_prefix(link, rng, **options) for _ in range(frames)]
    return record(link, scenes, noise_power, rng)


def score_grids(link, scene, frames, noise_power=NOISE, ici=False, seed=0, **options):
    """Scores the estimator on grids of `scene(rng)`."""
    rng = np.random.default_rng(seed)
    estimator, score = mp.Estimator(link, ici=ici, **options), mp.Score(link, ici=ici)
    for _ in range(frames):
        truth = scene(rng)
        grid = mp.simulate_grid(link, truth, noise_power, ici=ici, seed=rng)
        score.add(estimator.estimate(grid), truth, noise_power)
    return score


def score_frames(link, estimates, truths, noise_power=NOISE):
    score = mp.Score(link)
    for estimate, truth in zip(estimates, truths, strict=True):
        score.add(estimate, truth.users, noise_power, sent_at_sample=truth.start_sample)
    return score


def explicit_grid(link, scene, ici):
    """The model as sums over subcarriers and samples, with no FFT and none of the module's code."""
    ofdm = link.ofdm
    n, size = ofdm.subcarriers, ofdm.fft_len
    sample = np.arange(size)
    basis = np.exp(2j * np.pi * np.outer(n, sample) / size) / np.sqrt(size)
    seconds = np.arange(ofdm.symbols)[:, None] * (size + ofdm.cp_len) / ofdm.sample_rate
    seconds = seconds + ici * (sample - (size - 1) / 2) / ofdm.sample_rate
    grid = np.zeros(link.grid_shape, complex)
    for user, own in zip(link.users, scene, strict=True):
        for p in range(own.num_paths):
            u, v = np.arange(link.receiver.antennas), np.arange(user.antennas)
            rx = np.exp(
                -2j * np.pi * link.receiver.spacing * u * np.sin(np.radians(own.aoa_deg[p]))
            )
            tx = np.exp(-2j * np.pi * user.spacing * v * np.sin(np.radians(own.aod_deg[p])))
            sent = (tx[:, None, None] * user.pilots).sum(0)
            sent = sent * np.exp(-2j * np.pi * n * own.delay_s[p] * ofdm.sample_rate / size)
            wave = (sent @ basis) * np.exp(2j * np.pi * own.doppler_hz[p] * seconds)
            grid += own.gain[p] * rx[:, None, None] * (wave @ basis.conj().T)
    return grid


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def read_lines(path, link=None):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [mp.Estimate.from_dict(json.loads(line), link) for line in lines]


def assert_same(first, second):
    """Two lists of estimates, to the last bit."""
    np.testing.assert_equal([e.to_dict() for e in first], [e.to_dict() for e in second])
