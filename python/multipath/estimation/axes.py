# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user's pilots can show along each of a path's four axes.

The core works in phase steps, omega: the turn of a path's phase from one subcarrier, symbol,
receive antenna and transmit antenna to the next.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from ..errors import LinkWarning
from ..link.array import Array
from ..link.link import Link, User

DELAY, DOPPLER, ARRIVAL, DEPARTURE = range(4)
NAMES = ("delay_s", "doppler_hz", "aoa_deg", "aod_deg")
TURN = 2 * math.pi
#: A variance of an index, or a share of one, that is rounding and nothing else.
_NOTHING = 1e-6


@dataclass(frozen=True)
class Axis:
    """One coordinate of one user's paths, in radians of omega.

    Attributes:
        observable: False if the link cannot show it.
        reach: Paths are looked for within ±reach; 0 holds the coordinate at zero.
        limit: No path leaves ±limit.
        period: Values this far apart differ at most in their leakage.
        spread: The RMS of the index; the resolution is about its inverse.
        own_spread: The part of the spread that no other axis shares.
    """

    observable: bool = False
    reach: float = 0
    limit: float = 0
    period: float = TURN
    spread: float = 0
    own_spread: float = 0


def user_axes(link: Link, user: User, ici: bool, max_doppler_hz: float | None) -> list[Axis]:
    """The user's four axes. Warns of those that its pilots confound."""
    sent = user.pilots != 0
    indices = {
        DELAY: link.ofdm.subcarriers[sent.any(axis=(0, 1))],
        DOPPLER: np.flatnonzero(sent.any(axis=(0, 2))),
        ARRIVAL: np.arange(link.receiver.antennas),
        DEPARTURE: np.flatnonzero(sent.any(axis=(1, 2))),
    }
    metrics = _metrics(link, user)
    axes = [Axis()] * 4
    free: list[int] = []
    # Of two that are confounded, the later one here is held at zero.
    for axis in (ARRIVAL, DELAY, DEPARTURE, DOPPLER):
        if axis == DOPPLER and max_doppler_hz == 0:
            axes[axis] = Axis(observable=len(indices[axis]) > 1)
            continue
        if len(indices[axis]) == 1:
            continue
        variances = metrics[:, axis, axis]
        own, shared_with = _own_variances(metrics, axis, free)
        if np.median(own) <= _NOTHING * max(1, np.median(variances)):
            _warn_confounded(user, axis, shared_with)
            continue
        free.append(axis)
        period = TURN / lattice_step(indices[axis])
        if axis == DOPPLER:
            reach, limit = _doppler_bounds(link, period, ici, max_doppler_hz)
        elif axis == DELAY:
            reach, limit = period / 2, math.inf
        else:
            reach, limit = _angle_bounds(link.receiver if axis == ARRIVAL else user.array, period)
        spread, own_spread = (float(np.sqrt(each).mean()) for each in (variances, own))
        axes[axis] = Axis(True, reach, limit, period, spread, own_spread)
    return axes


def lattice_step(indices: np.ndarray) -> int:
    """The largest step of an even lattice that holds all the indices."""
    return max(1, int(np.gcd.reduce(indices - indices[0])))


def _doppler_bounds(
    link: Link, period: float, ici: bool, max_doppler_hz: float | None
) -> tuple[float, float]:
    if max_doppler_hz is None:
        return (math.pi if ici else period / 2), math.inf
    limit = TURN * max_doppler_hz / link.ofdm.symbol_rate_hz
    return (limit, limit) if ici or limit < period / 2 else (period / 2, math.inf)


def _angle_bounds(array: Array, period: float) -> tuple[float, float]:
    limit = array._endfire_step
    return (limit, limit) if limit < period / 2 * (1 - 1e-9) else (period / 2, math.inf)


def _metrics(link: Link, user: User) -> np.ndarray:
    """[departure angle, axis, axis]: the covariance of a path's phase slopes over the grid."""
    subcarriers = link.ofdm.subcarriers - link.ofdm.subcarriers.mean()
    symbols = np.arange(link.ofdm.symbols)[:, None]
    antennas = np.arange(user.antennas)
    count = 1 if user.antennas == 1 else 16
    metrics = np.zeros((count, 4, 4))
    for metric, omega in zip(metrics, TURN * (np.arange(count) + 0.37) / count, strict=True):
        response = np.exp(1j * omega * antennas)
        plane, slope = np.einsum("kv,vtn->ktn", [response, antennas * response], user.pilots)
        rows = np.stack([plane * subcarriers, plane * symbols, 0 * plane, slope, plane])
        gram = np.einsum("itn,ktn->ik", rows.conj(), rows)
        gram /= gram[4, 4].real
        metric[:] = (gram[:4, :4] - np.outer(gram[:4, 4], gram[4, :4])).real
        metric[range(4), range(4)] = np.abs(metric.diagonal())
    metrics[:, ARRIVAL, ARRIVAL] = (link.receiver.antennas**2 - 1) / 12
    return metrics


def _own_variances(metrics: np.ndarray, axis: int, free: list[int]) -> tuple[np.ndarray, list[int]]:
    """What the free axes leave of an axis's variance, and which of them take a part."""
    if not free:
        return metrics[:, axis, axis], []
    among, across = metrics[:, free][:, :, free], metrics[:, free, axis]
    weights = np.einsum("aik,ak->ai", np.linalg.pinv(among), across)
    taken = weights * across
    sharing = [other for other, part in zip(free, taken.T, strict=True) if abs(part).mean() > 1e-3]
    return np.abs(metrics[:, axis, axis] - taken.sum(axis=1)), sharing


def _warn_confounded(user: User, axis: int, others: list[int]) -> None:
    names = " and ".join(NAMES[other] for other in others) or "gain"
    cure = "; set max_doppler_hz=0 if that is so" if axis == DOPPLER else ""
    warnings.warn(
        f"the pilots of user {user.name!r} confound {NAMES[axis]} with {names}: "
        f"{NAMES[axis]} is reported as unknown, and {names} as if it were zero{cure}",
        LinkWarning,
        stacklevel=5,
    )
