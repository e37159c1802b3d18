# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver's channels do to a signal, and its file."""

import io
import math
import os
import zipfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..files.atomic import replacing
from . import limits
from .ofdm import Ofdm

#: Of the file. Every later release reads this one.
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Calibration:
    """The response that an estimator divides out of each grid. `calibrate` measures one.

    Attributes:
        response: Complex [antenna, subcarrier]; all that follows is part of it.
        subcarriers, subcarrier_spacing_hz: Where it was measured.
        gain_db, phase_deg, delay_s: Of each antenna, against antenna 0.
        explained: The share of the reference's energy that one path explains once calibrated.
        frames: That it was measured on.
        channel_order: The link's at the time.
        carrier_frequency: The link's at the time; NaN if that was not known.
    """

    response: np.ndarray = field(repr=False)
    subcarriers: np.ndarray = field(repr=False)
    subcarrier_spacing_hz: float
    gain_db: np.ndarray
    phase_deg: np.ndarray
    delay_s: np.ndarray
    explained: float
    frames: int
    channel_order: np.ndarray
    carrier_frequency: float = math.nan

    def __post_init__(self) -> None:
        given = {key: np.array(checks.numeric_array(key, v)) for key, v in vars(self).items()}
        response = given["response"]
        if response.ndim != 2 or not response.size:
            raise InputError("response must be an array of [antenna, subcarrier]")
        if not (np.isfinite(response).all() and abs(response).min() > 1e-6 * abs(response).max()):
            raise InputError("response must be finite, and nowhere zero")
        shapes = {"response": response.shape, "subcarriers": response.shape[1:]}
        for key in ("gain_db", "phase_deg", "delay_s", "channel_order"):
            shapes[key] = response.shape[:1]
        for key, value in given.items():
            if value.shape != shapes.get(key, ()):
                raise InputError(f"{key} has shape {value.shape}, not {shapes.get(key, ())}")
            if value.dtype.kind == "c" and key != "response":
                raise InputError(f"{key} must be real")
            value.flags.writeable = False
            vars(self)[key] = value if value.ndim else value.item()

    def __str__(self) -> str:
        rows = zip(self.gain_db, self.phase_deg, self.delay_s, strict=True)
        lines = ["antenna  gain dB  phase °  delay ns"]
        for antenna, (gain, phase, delay) in enumerate(rows):
            lines.append(f"{antenna:7} {gain:8.2f} {phase:8.1f} {1e9 * delay:9.2f}")
        lines.append(f"One path explains {self.explained:.2%} of the reference.")
        return "\n".join(lines)

    def _on(self, ofdm: Ofdm, channel_order: tuple[int, ...]) -> np.ndarray:
        """The response on a link's subcarriers. Refuses a link that it does not describe."""
        if len(self.response) != len(channel_order):
            raise InputError(
                f"the calibration is of {len(self.response)} antennas, "
                f"but the link has {len(channel_order)}"
            )
        if tuple(self.channel_order) != channel_order:
            order = self.channel_order.tolist()
            raise InputError(f"the calibration was made with another channel_order, {order}")
        if not math.isclose(self.subcarrier_spacing_hz, ofdm.subcarrier_spacing_hz, rel_tol=1e-6):
            raise InputError("the calibration was made with another sample_rate or fft_len")
        places = {number: place for place, number in enumerate(self.subcarriers.tolist())}
        for number in ofdm.subcarriers.tolist():
            if number not in places:
                raise InputError(f"the calibration lacks subcarrier {number}")
        return self.response[:, [places[number] for number in ofdm.subcarriers.tolist()]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a NumPy .npz file with an array for each attribute."""
        with replacing(Path(path)) as draft, draft.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, **vars(self))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Calibration":
        try:
            with zipfile.ZipFile(path) as archive:
                version = _member(archive, "format_version").item()
                if version != FORMAT_VERSION:
                    raise InputError(f"its format, {version}, needs a later gr-multipath")
                arrays: list[Any] = [_member(archive, each.name) for each in fields(Calibration)]
                return Calibration(*arrays)
        except OSError as error:
            raise InputError(f"cannot read the calibration {path}: {error.strerror}") from None
        except Exception as error:  # Those of zipfile, zlib and NumPy's header parser are many.
            raise InputError(f"{path} is not a usable calibration: {error}") from None


def _member(archive: zipfile.ZipFile, key: str) -> np.ndarray:
    """One array, allocated only as far as its bytes are really there."""
    if f"{key}.npy" not in archive.namelist():
        raise InputError(f"it lacks {key}")
    if archive.getinfo(f"{key}.npy").file_size > 32 * limits.ANTENNAS * limits.FFT_LEN:
        raise InputError(f"its {key} is past any link's size")
    file = io.BytesIO(archive.read(f"{key}.npy"))
    np.lib.format.read_magic(file)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
    return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if fortran else "C")
