# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of one frame's paths: an estimate, or a simulation's truth."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import InputError
from ..link.link import Link

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VALUES = ("gain", "delay_s", "doppler_hz", "aoa_deg", "aod_deg")
DEVIATIONS = ("gain_std", "delay_std_s", "doppler_std_hz", "aoa_std_deg", "aod_std_deg")
COLUMNS = (*VALUES, *DEVIATIONS, "snr_db")
SMOOTHED = tuple(f"smoothed_{key}" for key in VALUES[1:])
#: The columns that a tracker adds.
TRACKED = ("track_id", *SMOOTHED, "relative_delay_s", "relative_doppler_hz")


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
        track_id: Lasts as long as the path, and is unique across users. This and those below
            are None until a `Tracker` has seen the frame.
        smoothed_delay_s, smoothed_doppler_hz, smoothed_aoa_deg, smoothed_aod_deg: From this frame
            and the earlier ones.
        relative_delay_s, relative_doppler_hz: Against the user's earliest path, and so free of
            its clock and carrier offsets.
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
    track_id: np.ndarray | None = None
    smoothed_delay_s: np.ndarray | None = None
    smoothed_doppler_hz: np.ndarray | None = None
    smoothed_aoa_deg: np.ndarray | None = None
    smoothed_aod_deg: np.ndarray | None = None
    relative_delay_s: np.ndarray | None = None
    relative_doppler_hz: np.ndarray | None = None

    def __init__(self, name: str, gain: ArrayLike = (), **columns: ArrayLike) -> None:
        self.name = name
        self.gain = np.array(gain, dtype=complex, ndmin=1)
        checks.keys("a user's paths", columns, [], COLUMNS + TRACKED)
        for key in COLUMNS[1:] + (TRACKED if "track_id" in columns else ()):
            if key not in columns:
                column = np.full(self.gain.shape, np.nan)
            else:
                column = np.array(columns[key], dtype=int if key == "track_id" else float, ndmin=1)
            if column.shape != (len(self.gain),):
                raise InputError(f"{key} must have one value for each gain of user {name!r}")
            setattr(self, key, column)

    @classmethod
    def _of(cls, name: str, columns: dict[str, np.ndarray]) -> "UserPaths":
        """Takes every one of COLUMNS as it is, unchecked."""
        paths = cls.__new__(cls)
        vars(paths).update(columns, name=name)
        return paths

    @property
    def num_paths(self) -> int:
        return len(self.gain)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "num_paths": self.num_paths, **self._columns()}

    def _columns(self) -> dict[str, Any]:
        keys = COLUMNS if self.track_id is None else COLUMNS + TRACKED
        return {key: getattr(self, key) for key in keys}

    def replace(self, **columns: ArrayLike) -> "UserPaths":
        """A copy with other values in some columns."""
        return UserPaths(self.name, **self._columns() | columns)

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
            columns = {key: user[key] for key in COLUMNS + TRACKED if key in user}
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

    def channel(
        self, user: int | str, times_s: ArrayLike, subcarriers: ArrayLike | None = None
    ) -> np.ndarray:
        """The user's channel as [rx, tx, time, subcarrier], where time 0 is the gain's instant.

        Times may be past or future, and `subcarriers` any signed numbers; the default is the
        link's. A parameter that the link cannot show counts as zero.
        """
        from .prediction import channel

        return channel(self._link(), self.users, user, times_s, subcarriers)

    def channel_error(
        self, user: int | str, times_s: ArrayLike, subcarriers: ArrayLike | None = None
    ) -> np.ndarray:
        """The expected squared size of the error of `channel`, in the same shape.

        It follows from the deviations, so it leaves out paths that were missed or that change.
        """
        from .prediction import channel_error

        return channel_error(self._link(), self.users, user, times_s, subcarriers)

    def plot(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        grid: np.ndarray | None = None,
        truth: Sequence[UserPaths] | None = None,
    ) -> "Figure":
        """Draws the paths: into a .png, .pdf or .svg file, or else as a pyplot figure.

        With the frame's `grid`, they are drawn over each user's measured delay-angle spectrum.
        """
        from ..display import plots

        return plots.plot_estimate(self, file, grid, truth)

    def _link(self) -> Link:
        if self.link is None:
            raise InputError("this estimate has no link; give one to Estimate.from_dict")
        return self.link


def check_scene(link: Link, users: Sequence[UserPaths]) -> None:
    """Refuses anything but finite paths for each of the link's users."""
    kinds = [type(user) for user in users] if isinstance(users, Sequence) else []
    if kinds != [UserPaths] * len(link.users):
        raise InputError(f"a scene must be a UserPaths for each of the {len(link.users)} users")
    for user in users:
        if np.isnan(user.gain).any() or any(np.isinf(getattr(user, k)).any() for k in VALUES):
            raise InputError(f"the paths of user {user.name!r} hold a value that is not finite")
