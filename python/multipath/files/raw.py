# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of interleaved samples."""

import bisect
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import checks
from ..errors import InputError
from ..frames.events import Event

FORMATS = (
    *(
        f"c{kind}_{end}"
        for kind in ("f32", "f64", "i32", "i16", "u32", "u16")
        for end in ("le", "be")
    ),
    "ci8",
    "cu8",
)
#: UHD's names, and those of file suffixes.
_OTHER_NAMES = {"fc64": "cf64_le", "fc32": "cf32_le", "sc16": "ci16_le", "sc8": "ci8"}
_OTHER_NAMES |= {"cs16": "ci16_le", "cs8": "ci8", "cu8": "cu8"}


def usual_format(path: Path) -> str:
    """GNU Radio's own, unless the file's suffix names another."""
    return _OTHER_NAMES.get(path.suffix[1:].lower(), "cf32_le")


def component_type(name: str, datatype: object) -> np.dtype:
    """The type of I and of Q in one of SigMF's complex datatypes."""
    if isinstance(datatype, str) and "c" + datatype[1:] in FORMATS and datatype[0] == "r":
        raise InputError(f"{name} is {datatype}, which is real-valued; complex samples are needed")
    datatype = _OTHER_NAMES.get(datatype, datatype) if isinstance(datatype, str) else datatype
    if datatype in ("ci8_le", "ci8_be", "cu8_le", "cu8_be"):
        datatype = str(datatype)[:3]
    kind, bits, end = re.findall(r"c(.)(\d+)(.*)", checks.choice(name, datatype, FORMATS))[0]
    return np.dtype(f"{'>' if end == '_be' else '<'}{kind}{int(bits) // 8}")


def file_size(path: Path) -> int:
    """Refuses what is not a readable file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file")
        with path.open("rb") as file:
            return file.seek(0, 2)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


class RawFile:
    """Samples of `channels` antennas, interleaved. Integers are scaled to ±1.

    Args:
        headers: (sample, bytes) for each run of other bytes that stands before a sample.
        trailing_bytes: Other bytes at the end.

    Attributes:
        events: What its metadata says of the samples.
        keeps: Whatever must last as long as the file is read, such as its temporary folder.
    """

    def __init__(
        self,
        path: Path,
        component: np.dtype,
        channels: int,
        headers: Sequence[tuple[int, int]] = (),
        trailing_bytes: int = 0,
    ) -> None:
        self.path = path
        self.channels = channels
        self.component = component
        self.events: Sequence[Event] = ()
        self.keeps: object = None
        self._stride = 2 * component.itemsize * channels
        self._starts, self._skipped = [0], [0]
        for sample, size in headers:
            self._starts.append(sample)
            self._skipped.append(self._skipped[-1] + size)
        size = file_size(path) - self._skipped[-1] - trailing_bytes
        if size < 0:
            raise InputError(f"{path} is shorter than its header and trailing bytes")
        self.length, left = divmod(size, self._stride)
        if left:
            warnings.warn(
                f"{path} ends {left} bytes into a sample of {channels} channels, which is left "
                "out; if it was not cut short, the format or the number of antennas is wrong",
                stacklevel=2,
            )

    def read(self, start: int, count: int) -> np.ndarray:
        """[channel, sample] as complex64."""
        parts = np.empty((count, 2 * self.channels), self.component)
        done = 0
        with self.path.open("rb", buffering=0) as file:
            while done < count:
                run = bisect.bisect_right(self._starts, start + done)
                stop = min(count, self._starts[run] - start) if run < len(self._starts) else count
                file.seek(self._skipped[run - 1] + (start + done) * self._stride)
                if file.readinto(parts[done:stop].data) != (stop - done) * self._stride:
                    raise InputError(f"{self.path} became shorter while it was being read")
                done = stop
        if self.component.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                values = parts.astype(np.float32, copy=False)
        else:
            half = 2.0 ** (8 * self.component.itemsize - 1)
            centred = parts - half if self.component.kind == "u" else parts
            values = np.multiply(centred, 1 / half, dtype=np.float32)
        return values.view(np.complex64).T
