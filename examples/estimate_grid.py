# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimate one simulated frame's paths and predict the channel. Needs no GNU Radio."""

import numpy as np
from gnuradio import multipath

ofdm = multipath.Ofdm(5e6, fft_len=64, cp_len=16, subcarriers=np.r_[-26:0, 1:27], symbols=14)
car = multipath.User("car", multipath.qpsk_pilots(ofdm, antennas=2, seed=1))
link = multipath.Link(ofdm, multipath.Array(8), [car])

truth = multipath.UserPaths(
    "car",
    gain=[1, 0.3j],
    delay_s=[200e-9, 1100e-9],
    doppler_hz=[9e3, -4e3],
    aoa_deg=[20, -35],
    aod_deg=[-10, 40],
)
grid = multipath.simulate_grid(link, [truth], noise_power=0.1)

estimate = multipath.Estimator(link).estimate(grid)
print(estimate)
print("channel in 1 ms, [rx, tx, time, subcarrier]:", estimate.channel("car", [1e-3]).shape)
