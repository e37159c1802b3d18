# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel that paths add up to, at any time and frequency, and its expected error."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..link.link import Link
from .result import UserPaths
from .space import omega_deviations, omegas


def channel(
    link: Link,
    users: Sequence[UserPaths],
    user: int | str,
    times_s: ArrayLike,
    subcarriers: ArrayLike | None,
) -> np.ndarray:
    index = link.user_index(user)
    steps = omegas(link, index, users[index]).T
    along, down, rx, tx = (
        np.exp(1j * np.outer(step, place))
        for step, place in zip(steps, _places(link, index, times_s, subcarriers), strict=True)
    )
    return np.einsum("pu,pv,pt->uvtp", rx, tx, users[index].gain[:, None] * down) @ along


def channel_error(
    link: Link,
    users: Sequence[UserPaths],
    user: int | str,
    times_s: ArrayLike,
    subcarriers: ArrayLike | None,
) -> np.ndarray:
    """A path is known best in the middle of its pilots, and its phase ever less well from there."""
    index = link.user_index(user)
    paths, sent = users[index], abs(link.users[index].pilots) ** 2
    middles = [
        np.average(link.ofdm.subcarriers, weights=sent.sum(axis=(0, 1))),
        np.average(np.arange(link.ofdm.symbols), weights=sent.sum(axis=(0, 2))),
        (link.receiver.antennas - 1) / 2,
        np.average(np.arange(len(sent)), weights=sent.sum(axis=(1, 2))),
    ]
    places = _places(link, index, times_s, subcarriers)
    along, down, rx, tx = (place - middle for place, middle in zip(places, middles, strict=True))
    levers = np.ix_(rx**2, tx**2, down**2, along**2)
    total = np.zeros([lever.size for lever in levers])
    variances = np.nan_to_num(omega_deviations(link, index, paths)) ** 2
    for power, std, variance in zip(abs(paths.gain) ** 2, paths.gain_std, variances, strict=True):
        middle = np.maximum(std**2 - power * variance @ np.square(middles), 0)
        phase = sum(
            each * lever for each, lever in zip(variance[[2, 3, 1, 0]], levers, strict=True)
        )
        total += middle - 2 * power * np.expm1(-phase / 2)
    return total


def _places(
    link: Link, user: int, times_s: ArrayLike, subcarriers: ArrayLike | None
) -> list[np.ndarray]:
    """What each omega is multiplied by."""
    return [
        link.ofdm.subcarriers if subcarriers is None else _flat("subcarriers", subcarriers),
        _flat("times_s", times_s) * link.ofdm.symbol_rate_hz,
        np.arange(link.receiver.antennas),
        np.arange(link.users[user].antennas),
    ]


def _flat(name: str, values: ArrayLike) -> np.ndarray:
    array = np.atleast_1d(checks.numeric_array(name, values))
    if array.ndim != 1 or array.dtype.kind == "c" or not np.isfinite(array).all():
        raise InputError(f"{name} must be a flat list of finite numbers")
    return array
