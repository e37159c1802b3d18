# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a channel from paths stays good, beside a least-squares one. Needs no GNU Radio.

Two users of one antenna send a frame of pilots, and later QPSK data on the same cells. The picture
shows each estimate's error against the horizon, and what it does to the equalised data.
"""

import sys

import numpy as np
from gnuradio import multipath
from matplotlib.figure import Figure

NOISE_POWER, RUNS = 1e-8, 40
ofdm = multipath.paper_link().ofdm
users = [multipath.User(f"ue{k}", multipath.qpsk_pilots(ofdm, seed=k)) for k in range(2)]
link = multipath.Link(ofdm, multipath.Array(32), users)
horizons = np.array([0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50])  # Frames after the last pilot.
symbols = ofdm.symbols - 1 + np.round(horizons * ofdm.symbols)
times_s = symbols / ofdm.symbol_rate_hz


def both_users(estimate: multipath.Estimate) -> np.ndarray:
    """[time, subcarrier, rx, user]."""
    return np.array([estimate.channel(k, times_s)[:, 0] for k in range(2)]).transpose(2, 3, 1, 0)


def least_squares(grid: np.ndarray, last: int = 4) -> np.ndarray:
    """[subcarrier, rx, user] from the last symbols, as if nothing moved."""
    sent = np.concatenate([user.pilots[:, -last:] for user in users]).transpose(2, 0, 1)
    return grid[:, -last:].transpose(2, 0, 1) @ np.linalg.pinv(sent)


def power(values: np.ndarray) -> np.ndarray:
    return (abs(values) ** 2).reshape(len(horizons), -1).mean(axis=1)


def measure() -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """By horizon, in dB: each channel's normalised error, and the error vector magnitude."""
    rng, estimator = np.random.default_rng(1), multipath.Estimator(link, ici=False)
    errors: dict[str, list[np.ndarray]] = {}
    vectors: dict[str, list[np.ndarray]] = {}
    for _ in range(RUNS):
        # A tenth of the paper's Doppler, at which a held estimate still has a chance.
        scene = multipath.paper_scene(link, seed=rng)
        scene = [user.replace(doppler_hz=user.doppler_hz / 10) for user in scene]
        grid = multipath.simulate_grid(link, scene, NOISE_POWER, ici=False, seed=rng)
        estimate, true = estimator.estimate(grid), both_users(multipath.Estimate(scene, link=link))
        expected = np.array([estimate.channel_error(k, times_s) for k in range(2)])
        errors.setdefault("expected", []).append(
            power(np.moveaxis(expected, 3, 0) ** 0.5) / power(true)
        )

        data = np.exp(0.5j * np.pi * (0.5 + rng.integers(4, size=(*true.shape[:2], 2, 1))))
        noise = rng.normal(0, np.sqrt(NOISE_POWER / 2), (*true.shape[:3], 2)).view(complex)
        held = least_squares(grid) + 0 * true
        channels = {"from paths": both_users(estimate), "held least squares": held, "true": true}
        for name, channel in channels.items():
            equalised = np.linalg.pinv(channel) @ (true @ data + noise)
            vectors.setdefault(name, []).append(power(equalised - data))
            if name != "true":
                errors.setdefault(name, []).append(power(channel - true) / power(true))
    first, second = (
        {name: 10 * np.log10(np.mean(runs, axis=0)) for name, runs in each.items()}
        for each in (errors, vectors)
    )
    return first, second


STYLES = {
    "from paths": {"color": "#0072B2", "marker": "o"},
    "expected": {"color": "#0072B2", "linestyle": ":"},
    "held least squares": {"color": "#E69F00", "marker": "s"},
    "true": {"color": "k", "linewidth": 1},
}

if __name__ == "__main__":
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    labels = ("Normalised channel error (dB)", "Error vector magnitude (dB)")
    for axes, curves, label in zip(figure.subplots(1, 2), measure(), labels, strict=True):
        print(f"{label} at {horizons} frames")
        for name, curve in curves.items():
            print(f"  {name:20}{np.round(curve, 1)}")
            axes.plot(horizons, curve, label=name, **STYLES[name])
        axes.set_xscale("symlog", linthresh=0.1, linscale=0.4)
        axes.set(xlabel="Horizon after the last pilot (frames)", ylabel=label, xlim=(0, 60))
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "prediction.png", dpi=130)
