# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of one frame's paths: an estimate, or a simulation's truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..link.link import Link

VALUES = ("gain", "delay_s", "doppler_hz", "aoa_deg", "aod_deg")
DEVIATIONS = ("gain_std", "delay_std_s", "doppler_std_hz", "aoa_std_deg", "aod_std_deg")
COLUMNS = (*VALUES, *DEVIATIONS, "snr_db")


class UserPaths:
    """One user's paths, as a vector for each parameter. NaN marks what is not known.

    Attributes:
        gain: Complex, with its phase at subcarrier 0, antennas 0 and the middle of symbol 0.
        delay_s: From the frame's `start_sample`; holds the user's clock offset.
        doppler_hz: Holds the user's carrier offset.
        aoa_deg, aod_deg: Angles of arrival and departure from broadside.
        gain_std: The RMS size of the complex gain's error.
        delay_std_s, doppler_std_hz, aoa_std_deg, aod_std_deg: Standard deviations.
        snr_db: The path's energy in the whole grid, less what other paths could stand in for,
            over the noise power per cell.
    """

    gain: np.ndarray
    delay_s: np.ndarray
    doppler_hz: np.ndarray
    aoa_deg: np.ndarray
    aod_deg: np.ndarray
    gain_std: np.ndarray
    delay_std_s: np.ndarray
    doppler_std_hz: np.ndarray
    aoa_std_deg: np.ndarray
    aod_std_deg: np.ndarray
    snr_db: np.ndarray

    def __init__(self, name: str, gain: ArrayLike = (), **columns: ArrayLike) -> None:
        self.name = name
        self.gain = np.array(gain, dtype=complex, ndmin=1)
        checks.keys("a user's paths", columns, [], COLUMNS)
        for key in COLUMNS[1:]:
            if key not in columns:
                column = np.full(self.gain.shape, np.nan)
            else:
                column = np.array(columns[key], dtype=float, ndmin=1)
            if column.shape != (len(self.gain),):
                raise InputError(f"{key} must have one value for each gain of user {name!r}")
            setattr(self, key, column)

    @property
    def num_paths(self) -> int:
        return len(self.gain)

    def to_dict(self) -> dict[str, Any]:
        columns = {key: getattr(self, key) for key in COLUMNS}
        return {"name": self.name, "num_paths": self.num_paths, **columns}

    def replace(self, **columns: ArrayLike) -> "UserPaths":
        """A copy with other values in some columns."""
        return UserPaths(self.name, **{key: getattr(self, key) for key in COLUMNS} | columns)

    def __repr__(self) -> str:
        columns = ", ".join(f"{key}={getattr(self, key).tolist()}" for key in VALUES)
        return f"UserPaths({self.name!r}, {columns})"


@dataclass(eq=False)
class Estimate:
    """One frame's result.

    Attributes:
        users: One entry for each of the link's users, strongest path first.
        frame: The frame's number, from 0.
        start_sample: Where in the input a path of delay 0 begins its first prefix.
        rx_time: Whole and fractional seconds at `start_sample`, if the source gave a time.
        noise_power: The residual's power per cell.
        explained: The share of the used cells' energy that the paths explain.
        calibration: "none", "applied", or "stale" if the radio has been retuned since.
        link: Needed for `channel`.
    """

    users: Sequence[UserPaths]
    frame: int = 0
    start_sample: int = 0
    rx_time: tuple[int, float] | None = None
    noise_power: float = np.nan
    explained: float = np.nan
    link: Link | None = field(default=None, repr=False)
    calibration: str = "none"

    def __str__(self) -> str:
        from ..display.table import table

        return table(self)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a message on `paths`. Each of a user's columns is a NumPy vector."""
        return {
            "frame": self.frame,
            "start_sample": self.start_sample,
            **({} if self.rx_time is None else {"rx_time": self.rx_time}),
            "noise_power": self.noise_power,
            "explained": self.explained,
            "calibration": self.calibration,
            "users": [user.to_dict() for user in self.users],
        }

    @staticmethod
    def from_dict(result: Mapping[str, Any], link: Link | None = None) -> "Estimate":
        """The inverse of `to_dict`. Also takes a line of JSON, or a message, once parsed."""
        users = []
        for user in result["users"]:
            columns = {key: user[key] for key in COLUMNS if key in user}
            if "gain" not in columns:
                columns["gain"] = np.array(user["gain_re"]) + 1j * np.array(user["gain_im"])
            users.append(UserPaths(user["name"], **columns))
        time = result.get("rx_time")
        return Estimate(
            users,
            int(result["frame"]),
            int(result["start_sample"]),
            None if time is None else (int(time[0]), float(time[1])),
            float(np.array(result["noise_power"], float)),
            float(np.array(result["explained"], float)),
            link=link,
            calibration=result.get("calibration", "none"),
        )

    def channel(self, user: int | str, times_s: ArrayLike) -> np.ndarray:
        """The user's channel as [rx, tx, time, subcarrier], where time 0 is the gain's instant.

        A parameter that the link cannot show counts as zero.
        """
        if self.link is None:
            raise InputError("this estimate has no link; give one to Estimate.from_dict")
        index = self.link.user_index(user)
        paths, ofdm = self.users[index], self.link.ofdm
        times = np.atleast_1d(checks.numeric_array("times_s", times_s))
        if times.ndim != 1 or times.dtype.kind == "c" or not np.isfinite(times).all():
            raise InputError("times_s must be a flat list of finite times")
        delay, doppler, aoa, aod = (np.nan_to_num(getattr(paths, key)) for key in VALUES[1:])
        frequencies = ofdm.subcarriers * ofdm.subcarrier_spacing_hz
        weights = np.einsum(
            "pu,pv,pt->uvtp",
            self.link.receiver.response(aoa),
            self.link.users[index].array.response(aod),
            paths.gain[:, None] * np.exp(2j * np.pi * np.outer(doppler, times)),
        )
        return weights @ np.exp(-2j * np.pi * np.outer(delay, frequencies))


def check_scene(link: Link, users: Sequence[UserPaths]) -> None:
    """Refuses anything but finite paths for each of the link's users."""
    kinds = [type(user) for user in users] if isinstance(users, Sequence) else []
    if kinds != [UserPaths] * len(link.users):
        raise InputError(f"a scene must be a UserPaths for each of the {len(link.users)} users")
    for user in users:
        if np.isnan(user.gain).any() or any(np.isinf(getattr(user, k)).any() for k in VALUES):
            raise InputError(f"the paths of user {user.name!r} hold a value that is not finite")
