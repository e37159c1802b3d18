# SPDX-License-Identifier: GPL-3.0-or-later
"""A link as the core sees it, and the way between the core's units and the user's."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core, checks
from ..errors import InputError, NotFiniteError
from ..link.link import Link
from .axes import ARRIVAL, DELAY, DEPARTURE, DOPPLER, TURN, lattice_step, user_axes
from .result import UserPaths

#: Search points in a resolution cell. A peak between two loses at most 1.6 dB on an axis at 1.5.
#: Departure angles are tried only at the peaks, so more of them cost little.
_OVERSAMPLING = (1.4, 1.4, 1.5, 4.0)
#: The subcarriers from which a user can spare one.
_WIDE = 8


class Space:
    """The signatures that a link's paths can have.

    The core takes symbols and subcarriers on even lattices; those that hold no pilot are left out
    at the edges and are silent within. `reject_dc` leaves out what is constant on subcarrier 0,
    as a receiver's DC offset is, unless the link can ill spare it.
    """

    def __init__(
        self, link: Link, ici: bool, max_doppler_hz: float | None = None, reject_dc: bool = False
    ) -> None:
        self.link = link
        self.ici = ici
        self.axes = [user_axes(link, user, ici, max_doppler_hz) for user in link.users]
        used = np.logical_or.reduce([user.pilots.any(axis=0) for user in link.users])
        symbols, columns = np.nonzero(used)
        subcarriers = link.ofdm.subcarriers[columns]
        rows, self._symbols = _lattice(symbols)
        places, self._subcarriers = _lattice(subcarriers)
        width = places.max() + 1
        self._plane_size = (rows.max() + 1) * width
        self._sources = np.flatnonzero(used)
        self._targets = rows * width + places
        self.cells = len(self._sources)
        #: The number of each subcarrier of a plane.
        self.subcarriers = subcarriers.min() + lattice_step(np.unique(subcarriers)) * np.arange(
            width
        )
        spare = reject_dc and all(
            np.count_nonzero(user.pilots.any(axis=(0, 1))) >= _WIDE for user in link.users
        )
        self._reject_dc = bool(spare and (subcarriers == 0).any())
        self.model = self.make_model(link.receiver.antennas)
        #: Takes the model's cells from a grid.
        self.reader = self._make_reader(used.size)

    def _make_reader(self, input_size: int) -> _core.Cells:
        link = self.link
        sources = np.full(self._plane_size, -1)
        sources[self._targets] = self._sources
        correction = np.empty((0, 0), complex)
        if link.calibration is not None:
            # A subcarrier of the lattice that the link lacks is silent, so any value serves.
            columns = np.searchsorted(link.ofdm.subcarriers, self.subcarriers)
            correction = 1 / link.calibration._on(link.ofdm, link._channels)[:, columns]
        inputs = list(link.channel_order or range(link.receiver.antennas))
        return _core.Cells(self.model, input_size, sources.tolist(), inputs, correction)

    def make_model(self, antennas: int) -> _core.Model:
        """The model with this many of the receiver's antennas."""
        ofdm, users = self.link.ofdm, []
        for user, axes in zip(self.link.users, self.axes, strict=True):
            pilots = self.flatten(user.pilots)
            if not axes[DEPARTURE].reach and abs(pilots.sum(0)).max() < 1e-3 * abs(pilots).max():
                # Held at broadside, these antennas would cancel; the strongest stands for them.
                pilots = pilots[[np.argmax(np.linalg.norm(pilots, axis=1))]]
            ranges = [_core.Range(a.reach, a.limit, a.period, a.spread) for a in axes]
            if antennas == 1:
                ranges[ARRIVAL] = _core.Range(0, 0, TURN, 0)
            users.append(_core.User(pilots, ranges))
        return _core.Model(
            ofdm.fft_len,
            ofdm.symbol_len,
            self._subcarriers,
            self._symbols,
            antennas,
            users,
            self.ici,
            self._reject_dc,
        )

    def search_points(self) -> list[int]:
        """How many points the search needs in a turn of each omega."""
        spreads = np.max([[axis.spread for axis in axes] for axes in self.axes], axis=0)
        return [max(1, math.ceil(n)) for n in math.sqrt(12) * spreads * _OVERSAMPLING]

    def normalised(self, grid: np.ndarray) -> _core.Grid:
        """The grid's used cells, in order and calibrated, and what they were divided by."""
        grid = checks.numeric_array("the grid", grid)
        if grid.shape != self.link.grid_shape:
            raise InputError(
                f"the grid has shape {grid.shape}, "
                f"but the link's [antenna, symbol, subcarrier] is {self.link.grid_shape}"
            )
        kind = np.complex64 if grid.dtype == np.complex64 else complex
        read = self.reader.read(np.ascontiguousarray(grid, kind))
        if not read.scale:
            raise NotFiniteError("the grid holds NaN or infinite values")
        return read

    def flatten(self, grid: np.ndarray) -> np.ndarray:
        """[antenna, symbol, subcarrier] as [antenna, cell of a plane]."""
        cells = grid.reshape(len(grid), -1)
        flat = np.zeros((len(grid), self._plane_size), complex)
        flat[:, self._targets] = cells[:, self._sources]
        return flat

    def to_paths(self, users: Sequence[UserPaths]) -> list[_core.Path]:
        """Physical paths in the core's units."""
        return [
            _core.Path(index, omega, gain)
            for index, user in enumerate(users)
            for omega, gain in zip(omegas(self.link, index, user), user.gain, strict=True)
        ]


def physical(link: Link, user: int, omega: np.ndarray, std: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `omegas` and `omega_deviations`."""
    seconds = 1 / (TURN * link.ofdm.subcarrier_spacing_hz)
    hertz = link.ofdm.symbol_rate_hz / TURN
    aoa, aoa_std = link.receiver._angle(omega[:, ARRIVAL], std[:, ARRIVAL])
    aod, aod_std = link.users[user].array._angle(omega[:, DEPARTURE], std[:, DEPARTURE])
    return {
        "delay_s": -seconds * omega[:, DELAY],
        "doppler_hz": hertz * omega[:, DOPPLER],
        "aoa_deg": aoa,
        "aod_deg": aod,
        "delay_std_s": seconds * std[:, DELAY],
        "doppler_std_hz": hertz * std[:, DOPPLER],
        "aoa_std_deg": aoa_std,
        "aod_std_deg": aod_std,
    }


def omegas(link: Link, user: int, paths: UserPaths) -> np.ndarray:
    """[path, axis] of phase steps; what is not known counts as zero."""
    omega = np.array(
        [
            -TURN * link.ofdm.subcarrier_spacing_hz * paths.delay_s,
            TURN * paths.doppler_hz / link.ofdm.symbol_rate_hz,
            link.receiver._step(paths.aoa_deg),
            link.users[user].array._step(paths.aod_deg),
        ]
    ).T
    omega[np.isnan(omega)] = 0
    return omega


def omega_deviations(link: Link, user: int, paths: UserPaths) -> np.ndarray:
    """[path, axis]: the paths' standard deviations, in radians of omega."""
    return np.column_stack(
        [
            TURN * link.ofdm.subcarrier_spacing_hz * paths.delay_std_s,
            TURN * paths.doppler_std_hz / link.ofdm.symbol_rate_hz,
            link.receiver._step_std(paths.aoa_deg, paths.aoa_std_deg),
            link.users[user].array._step_std(paths.aod_deg, paths.aod_std_deg),
        ]
    )


def extents(link: Link, user: int) -> np.ndarray:
    """The resolution cells in a turn of each omega."""
    band = np.ptp(link.ofdm.subcarriers) + 1
    return np.array([band, link.ofdm.symbols, link.receiver.antennas, link.users[user].antennas])


def _lattice(indices: np.ndarray) -> tuple[np.ndarray, _core.Lattice]:
    """Each index's place on the coarsest lattice that holds them all, and that lattice."""
    first, step = int(indices.min()), lattice_step(np.unique(indices))
    places = (indices - first) // step
    return places, _core.Lattice(first, step, int(places.max()) + 1)
