# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scene, on its own link or any other, and scenes that users write."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..estimation.result import VALUES, UserPaths
from ..link.array import Array
from ..link.link import Link, User
from ..link.ofdm import Ofdm
from ..link.pilots import qpsk_pilots
from .waveform import Seed

PAPER_NOISE_POWER = 1e-8
PAPER_POWER_DBW = -40.0


def paper_link(users: int = 2, *, seed: int = 0) -> Link:
    """30 subcarriers, 15 symbols and 32 antennas; each user sends QPSK on all cells from 4.

    The paper has no numerology: FFT 64 and prefix 16 at 5 MS/s are this module's.
    """
    ofdm = Ofdm(5e6, fft_len=64, cp_len=16, subcarriers=np.arange(-15, 15), symbols=15)
    senders = [
        User(f"ue{index}", qpsk_pilots(ofdm, 4, seed=1000 * seed + index)) for index in range(users)
    ]
    return Link(ofdm, Array(32), senders)


def paper_scene(
    link: Link,
    *,
    paths: int = 3,
    power_dbw: float | Sequence[float] = PAPER_POWER_DBW,
    max_delay_s: float | None = None,
    seed: Seed = 0,
) -> list[UserPaths]:
    """Random paths as in section V of the paper, strongest first.

    Angles are uniform, Doppler is uniform within half the symbol rate, and magnitudes are Rice
    (0.01, 0.005) with the largest raised by half.

    Args:
        paths: For each user.
        power_dbw: Sent by each user, or by all alike. It is part of the gains, since the link's
            pilots stay as they are.
        max_delay_s: Delays are uniform from 0 to this. None is the paper's choice, a whole FFT
            length around zero, which fits no prefix and so suits grids alone.
    """
    paths = checks.whole("paths", paths, 0, 4096)
    if np.ndim(power_dbw) and np.shape(power_dbw) != (len(link.users),):
        raise InputError("power_dbw must be one number, or one for each user")
    rng = np.random.default_rng(seed)
    half_s = 0.5 / link.ofdm.subcarrier_spacing_hz
    delays = (-half_s, half_s)
    if max_delay_s is not None:
        delays = (0, checks.real("max_delay_s", max_delay_s, least=0))
    scene = []
    for user, power in zip(link.users, np.broadcast_to(power_dbw, len(link.users)), strict=True):
        sizes = np.sort(np.hypot(rng.normal(0.01, 0.005, paths), rng.normal(0, 0.005, paths)))[::-1]
        sizes[:1] *= 1.5
        scene.append(
            UserPaths(
                user.name,
                gain=10 ** (power / 20) * sizes * np.exp(2j * np.pi * rng.random(paths)),
                delay_s=rng.uniform(*delays, paths),
                doppler_hz=rng.uniform(-0.5, 0.5, paths) * link.ofdm.symbol_rate_hz,
                aoa_deg=rng.uniform(-90, 90, paths),
                aod_deg=rng.uniform(-90, 90, paths),
            )
        )
    return scene


def make_scene(link: Link, user: Sequence[int | str], **columns: ArrayLike) -> list[UserPaths]:
    """A scene from flat lists with an entry for each path: its user, its `gain` and so on."""
    checks.keys("a scene", columns, VALUES[:1], VALUES[1:])
    owners = np.array([link.user_index(each) for each in user], int)
    lists = {key: checks.numeric_array(key, column) for key, column in columns.items()}
    for key, column in lists.items():
        if column.shape != owners.shape:
            raise InputError(f"{key} must have a value for each of the {len(owners)} paths")
    return [
        UserPaths(sender.name, **{key: column[owners == index] for key, column in lists.items()})
        for index, sender in enumerate(link.users)
    ]


def swaying(
    scene: Sequence[UserPaths], degrees: float, frames: float = 200
) -> Callable[[int], list[UserPaths]]:
    """The scene of each frame, with every user going to and fro once in this many frames.

    Angles swing by `degrees`. Delays and Dopplers change by a hundredth for each of those.
    """
    degrees, frames = checks.real("degrees", degrees, 0, 90), checks.positive("frames", frames)

    def moved(frame: int) -> list[UserPaths]:
        users = []
        for index, user in enumerate(scene):
            phase = 2 * np.pi * frame / frames + 2.4 * index + 0.8 * np.arange(user.num_paths)
            swing = degrees * np.sin(phase)
            users.append(
                user.replace(
                    delay_s=user.delay_s * (1 + swing / 100),
                    doppler_hz=user.doppler_hz * (1 + degrees * np.cos(phase) / 100),
                    aoa_deg=np.clip(user.aoa_deg + swing, -90, 90),
                    aod_deg=np.clip(user.aod_deg - swing / 2, -90, 90),
                )
            )
        return users

    return moved
