# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a receiver's response from one user at a known angle.

The reference's channel in frame f is taken to be response[antenna, n] · taps[f, antenna, n]. The
response is mostly smooth, and lasts. The taps are each frame's own gain and timing, which all
antennas share, and any far echoes.
"""

import math
import os
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.polynomial import legendre

from .. import _core, checks
from ..errors import InputError, LinkWarning, NotFiniteError
from ..link.array import Array
from ..link.calibration import Calibration
from ..link.link import Link, User, as_link
from ..link.ofdm import Ofdm
from .axes import TURN
from .estimator import Estimator
from .space import Space

#: The highest degree of the response's ripple, which then spans 8 resolution cells of delay to
#: either side. What lies further out is an echo.
_MOST_DEGREE, _NEAR_CELLS = 24, 8
#: The coherence across the array from which an echo comes the same way, as through a splitter.
_ALIKE = 0.9
#: The least share of the reference that one path should explain.
_POOR = 0.8
#: No antenna, and no subcarrier of one, is raised against the others by more than this.
_DEAD, _NOTCH = 1e-2, 0.1


def calibrate(
    link: Link | str | os.PathLike[str],
    grids: Iterable[np.ndarray],
    aoa_deg: float = 0,
    user: int | str = 0,
    *,
    ici: bool = True,
    max_doppler_hz: float | None = None,
) -> Calibration:
    """The calibration that turns one user's strongest path into a plane wave from `aoa_deg`.

    Args:
        link: Any calibration that it has is left aside.
        grids: Frames of [antenna, symbol, subcarrier], or a single one.
        aoa_deg: Where the user is; 0 for a splitter.
        user: Its name or its place in the link. Other users may send too.
        ici, max_doppler_hz: As for `Estimator`.
    """
    link = as_link(link).with_calibration(None)
    steering = link.receiver.response(checks.real("aoa_deg", aoa_deg, -90, 90))
    index = link.user_index(user)
    if isinstance(grids, np.ndarray) and grids.ndim == 3:
        grids = [grids]
    grids = list(grids)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)
        space = Space(link, checks.flag("ici", ici), max_doppler_hz, reject_dc=True)
        calibration = None
        # Each pass knows the users' paths better.
        for max_paths in (4, 8, 8):
            rough = link.with_calibration(calibration)
            estimator = Estimator(
                rough, ici=ici, max_paths=max_paths, max_doppler_hz=max_doppler_hz
            )
            seen = [each for grid in grids if (each := _channel(space, estimator, grid, index))]
            if not seen:
                name = link.users[index].name
                raise InputError(f"user {name!r} is in none of the {len(grids)} reference frames")
            channels, weights, alone = map(np.array, zip(*seen, strict=True))
            calibration = _fitted(space, channels, weights.mean(axis=0), steering, all(alone))
    assert calibration is not None
    if calibration.explained < _POOR:
        warnings.warn(
            f"one path explains only {calibration.explained:.0%} of the reference: "
            "it has echoes, or is weak",
            stacklevel=2,
        )
    return calibration


def _channel(
    space: Space, estimator: Estimator, grid: np.ndarray, user: int
) -> tuple[np.ndarray, np.ndarray, bool] | None:
    """The user's [antenna, subcarrier] against its strongest path, each subcarrier's weight, and
    whether it was the only user."""
    try:
        found = estimator.estimate(grid).users
    except NotFiniteError:
        return None
    if not found[user].num_paths:
        return None
    paths = space.to_paths(found)
    read = space.normalised(grid)
    cells, scale = read.cells, read.scale
    shape = (-1, cells.shape[1] // len(space.subcarriers), len(space.subcarriers))
    others = space.model.synthesise([path for path in paths if path.user != user]).reshape(shape)
    if (known := estimator.link.calibration) is not None:
        places = np.searchsorted(known.subcarriers, space.subcarriers)
        others = others * known.response[:, None, places]
    left = scale * cells.reshape(shape) - others

    strongest = {path.user: _core.Path(path.user, path.omega, 1) for path in reversed(paths)}
    planes = {k: space.model.synthesise([path]).reshape(shape)[0] for k, path in strongest.items()}
    plane = planes.pop(user)
    if planes and len(plane) > 2 * len(strongest):
        # What an uncalibrated fit leaves of the other users still carries their pilots.
        rivals = np.stack(list(planes.values()), axis=-1).transpose(1, 0, 2)
        apart = plane - (rivals @ (np.linalg.pinv(rivals) @ plane.T[..., None]))[..., 0].T
        if np.linalg.norm(apart) > 0.5 * np.linalg.norm(plane):
            plane = apart
    weights = (abs(plane) ** 2).sum(axis=0)
    weights[weights < 1e-2 * weights.max()] = 0  # There the user has only leakage, if that.
    matched = np.einsum("tn,utn->un", plane.conj(), left)
    return (
        np.divide(matched, weights, np.zeros_like(matched), where=weights > 0),
        weights,
        not planes,
    )


def _fitted(
    space: Space, channels: np.ndarray, weights: np.ndarray, steering: np.ndarray, alone: bool
) -> Calibration:
    """By turns, the taps given the response and the response given the taps."""
    link, used = space.link, weights > 0
    numbers, weights = space.subcarriers[used], weights[used] / weights.max()
    channels = channels[..., used] / abs(channels).max()
    levels = np.sqrt((abs(channels) ** 2 @ weights).sum(axis=0))
    if levels.min() < _DEAD * levels.max():
        raise InputError(f"antenna {levels.argmin()} hears the reference 40 dB below another")

    places = np.searchsorted(link.ofdm.subcarriers, numbers)
    response = np.zeros(channels.shape[1:], complex)
    response[levels.argmax()] = 1
    for _ in range(4):
        main, taps = _taps(link.ofdm, numbers, channels, response, weights)
        power = (abs(taps) ** 2).sum(axis=0)
        if not power.all():
            raise InputError("the reference is too weak to calibrate on")
        raw = (taps.conj() * channels).sum(axis=0) / power
        omegas, levels, everywhere = _smoothed(numbers, raw, weights * power, link.ofdm.subcarriers)
        response = everywhere[:, places]
    # What is left of other users repeats from frame to frame too, and would pass for detail.
    if alone and len(channels) > 1:
        noise = (abs(channels - taps * raw) ** 2 @ weights).mean() / len(numbers)
        noise *= len(channels) / (len(channels) - 1)
        everywhere[:, places] += _repeatable(raw - response, weights * power, noise)
    least = _NOTCH * abs(levels)[:, None]
    everywhere = np.maximum(abs(everywhere), least) * np.exp(1j * np.angle(everywhere))

    misfit = (abs(channels - main[:, None] * response) ** 2 @ weights).sum()
    levels = levels / steering
    reference = levels[0] * np.exp(1j * omegas[0] * link.ofdm.subcarriers)
    return Calibration(
        response=everywhere / reference / steering[:, None],
        subcarriers=link.ofdm.subcarriers,
        subcarrier_spacing_hz=link.ofdm.subcarrier_spacing_hz,
        gain_db=20 * np.log10(abs(levels / levels[0])),
        phase_deg=np.angle(levels / levels[0], deg=True),
        delay_s=(omegas[0] - omegas) / TURN / link.ofdm.subcarrier_spacing_hz,
        explained=max(0.0, 1 - misfit / (abs(channels) ** 2 @ weights).sum()),
        frames=len(channels),
        channel_order=np.array(link._channels),
        carrier_frequency=link.ofdm.carrier_frequency or math.nan,
    )


def _taps(
    ofdm: Ofdm, numbers: np.ndarray, channels: np.ndarray, response: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[frame, subcarrier] of the main tap, and [frame, antenna, subcarrier] with the far echoes.

    An echo from another direction has its own gain on each antenna.
    """
    strength = (abs(response) ** 2).sum(axis=0)
    root, band = np.sqrt(weights * strength), np.ptp(numbers) + 1
    line = Ofdm(ofdm.sample_rate, ofdm.fft_len, 0, numbers, 1)
    link = Link(line, Array(1), [User("taps", root[None, None])])
    estimator = Estimator(link, ici=False, max_paths=5)
    main, taps = np.zeros_like(channels[:, 0]), np.zeros_like(channels)
    for frame, channel in enumerate(channels):
        combined = (response.conj() * channel).sum(axis=0) / strength
        delays = estimator.estimate((root * combined)[None, None]).users[0].delay_s
        found = -TURN * ofdm.subcarrier_spacing_hz * delays
        omegas = [_peak(numbers, combined * root**2)]
        for omega in found:
            if all(
                abs(math.remainder(omega - o, TURN)) * band > _NEAR_CELLS * TURN for o in omegas
            ):
                omegas.append(omega)
        ramps = np.exp(1j * np.outer(numbers, omegas))
        gains = np.linalg.lstsq(root[:, None] * ramps, root * combined, rcond=1e-2)[0]
        main[frame] = gains[0] * ramps[:, 0]
        own = np.tile(gains, (len(channel), 1))
        for antenna, (shape, heard) in enumerate(zip(response, channel, strict=True)):
            if len(gains) > 1 and shape.any():
                basis = (np.sqrt(weights) * shape)[:, None] * ramps
                own[antenna] = np.linalg.lstsq(basis, np.sqrt(weights) * heard, rcond=1e-2)[0]
                own[antenna] *= gains[0] / own[antenna, 0]
        alike = abs(own.mean(axis=0)) ** 2 > _ALIKE * (abs(own) ** 2).mean(axis=0)
        taps[frame] = np.where(alike, gains, own) @ ramps.T
    return main, taps


def _peak(numbers: np.ndarray, values: np.ndarray) -> float:
    """The phase step from subcarrier to subcarrier that fits best."""
    step = max(1, int(np.gcd.reduce(numbers - numbers[0])))
    series = np.zeros(np.ptp(numbers) // step + 1, complex)
    series[(numbers - numbers[0]) // step] = values
    return _core.maximise(series, np.zeros(0), -math.pi, math.pi, _core.RootFinder.bracket) / step


def _smoothed(
    numbers: np.ndarray, raw: np.ndarray, weights: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each antenna's phase step and mean level, and its response on the wanted subcarriers.

    The ripple is a polynomial of the degree that the Bayesian information criterion picks: noise
    that is kept would later be taken for paths.
    """
    omegas = np.array([_peak(numbers, row) for row in raw * weights])
    flat = raw * np.exp(-1j * np.outer(omegas, numbers))
    root, span = np.sqrt(weights), max(1, np.ptp(numbers))
    most = min(_MOST_DEGREE, len(numbers) // 3, round(3 * math.sqrt(len(numbers))))
    basis, beyond = (
        legendre.legvander(np.clip(2 * (each - numbers[0]) / span - 1, -1, 1), most)
        for each in (numbers, wanted)
    )
    orthonormal, triangle = (
        np.array(each) for each in zip(*map(np.linalg.qr, root[..., None] * basis), strict=True)
    )
    parts = np.einsum("un,unk->uk", flat * root, orthonormal)
    left = (abs(flat * root - np.einsum("uk,unk->un", parts, orthonormal)) ** 2).sum()
    noise = left / max(1, len(numbers) - most - 1)
    worth = np.cumsum((abs(parts) ** 2).sum(axis=0) - noise * math.log(2 * len(numbers)))
    terms = int(worth.argmax()) + 1
    ripple = np.linalg.solve(triangle[:, :terms, :terms], parts[:, :terms, None])[..., 0]
    ripple = ripple @ beyond[:, :terms].T
    levels = np.average(flat, axis=1, weights=weights)
    return omegas, levels, ripple * np.exp(1j * np.outer(omegas, wanted))


def _repeatable(detail: np.ndarray, weights: np.ndarray, noise: float) -> np.ndarray:
    """What is finer than the ripple, as far as it stands above its noise: a Wiener filter.

    Where the reference has a notch, the detail is mostly crosstalk and is left out.
    """
    excess = np.mean(abs(detail) ** 2 * weights) - noise
    if excess < 3 * noise:
        return np.zeros_like(detail)
    return detail * weights / (weights + weights.mean() * max(noise / excess, 0.01))
