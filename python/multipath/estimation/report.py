# SPDX-License-Identifier: GPL-3.0-or-later
"""From a fit to the numbers that a user reads."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .result import UserPaths
from .space import Space


class Findings(NamedTuple):
    """What a method ends with, in the core's units. `noise_powers` is by [path, axis]."""

    paths: list[_core.Path]
    precision: _core.Precision
    noise_powers: np.ndarray
    misfit: float
    freedom: float
    energy: float


def describe(
    space: Space,
    paths: list[_core.Path],
    precision: _core.Precision,
    noise_powers: np.ndarray,
    scale: float = 1,
) -> list[dict[str, np.ndarray]]:
    """Each user's columns, in the order of `paths`, given the noise power by [path, axis]."""
    users = np.array([path.user for path in paths], dtype=int)
    omega = np.array([path.omega for path in paths]).reshape(-1, 4)
    omega_std = np.sqrt(precision.omega_variance * noise_powers)
    shared = {
        "gain": scale * np.array([path.gain for path in paths], dtype=complex),
        "gain_std": scale * np.sqrt(precision.gain_variance * noise_powers.max(axis=1)),
        "snr_db": 10 * np.log10(np.maximum(precision.own_energy / noise_powers.min(axis=1), 1e-30)),
    }
    described = []
    for user in range(len(space.axes)):
        own = np.flatnonzero(users == user)
        columns = space.to_columns(user, omega[own], omega_std[own])
        described.append(columns | {key: column[own] for key, column in shared.items()})
    return described


def strongest_first(name: str, columns: dict[str, np.ndarray]) -> UserPaths:
    order = np.argsort(-np.abs(columns["gain"]), kind="stable")
    return UserPaths(name, **{key: column[order] for key, column in columns.items()})
