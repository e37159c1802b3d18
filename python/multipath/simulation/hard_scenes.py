# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes on which estimators differ. The tests and the benchmarks both draw from these."""

import numpy as np

from ..estimation.axes import ARRIVAL, DEPARTURE, TURN
from ..estimation.result import VALUES, UserPaths
from ..estimation.space import extents, omegas
from ..link.link import Link, User
from .scenes import paper_scene
from .waveform import Seed


def close_pair(link: Link, cells: float, seed: Seed) -> list[UserPaths]:
    """The paper's scene, with user 0's second path this many cells from its first on every axis."""
    rng = np.random.default_rng(seed)
    scene = paper_scene(link, seed=rng)
    first, ofdm = scene[0], link.ofdm
    step = cells * TURN / extents(link, 0) * rng.choice([-1, 1], 4)
    step *= extents(link, 0) > 1
    omega = omegas(link, 0, first)[0]
    for axis, array in ((ARRIVAL, link.receiver), (DEPARTURE, link.users[0].array)):
        if abs(omega[axis] + step[axis]) > array._endfire_step:
            step[axis] *= -1
    delay, doppler, arrival, departure = omega + step
    columns = {key: getattr(first, key).copy() for key in VALUES[1:]}
    columns["delay_s"][1] = -delay / TURN / ofdm.subcarrier_spacing_hz
    columns["doppler_hz"][1] = doppler / TURN * ofdm.symbol_rate_hz
    columns["aoa_deg"][1] = link.receiver._angle(arrival, np.zeros(()))[0]
    columns["aod_deg"][1] = link.users[0].array._angle(departure, np.zeros(()))[0]
    return [first.replace(**columns), *scene[1:]]


def with_combs(link: Link) -> Link:
    """The users take the subcarriers in turn, at the same mean power."""
    teeth, places = len(link.users), np.arange(len(link.ofdm.subcarriers))
    users = [
        User(user.name, np.sqrt(teeth) * user.pilots * (places % teeth == index), user.spacing)
        for index, user in enumerate(link.users)
    ]
    return Link(link.ofdm, link.receiver, users)


def with_correlated_pilots(link: Link, correlation: float = 0.7) -> Link:
    """Antennas k apart send pilots of this correlation to the power k, so they form a beam."""
    users = []
    for user in link.users:
        places = np.arange(user.antennas)
        mixing = np.linalg.cholesky(correlation ** np.abs(places - places[:, None]))
        users.append(User(user.name, np.einsum("kv,vtn->ktn", mixing, user.pilots), user.spacing))
    return Link(link.ofdm, link.receiver, users)


def with_array_error(grid: np.ndarray, phase_deg: float, gain_db: float, seed: Seed) -> np.ndarray:
    """Each antenna off by a Gaussian phase and gain of these RMS sizes."""
    phases, levels = np.random.default_rng(seed).normal(size=(2, len(grid), 1, 1))
    return grid * 10 ** (gain_db * levels / 20) * np.exp(1j * np.radians(phase_deg * phases))
