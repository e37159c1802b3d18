# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in NumPy's and MATLAB's files. Nothing is unpickled, and no claimed size is trusted."""

import itertools
import math
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from .archives import Archive, Span
from .raw import file_size

SUFFIXES = (".npy", ".npz", ".mat")
#: No compression that these files use gains more than this.
_MOST_PACKED = 1100


class Stored:
    """An array on disk, of which a part can be read.

    Attributes:
        shape: As NumPy or MATLAB shows it.
    """

    shape: tuple[int, ...]
    is_complex: bool

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        raise NotImplementedError


def open_array(path: Path, variable: str | None = None) -> Stored:
    """`variable` names one of several arrays; the default is the only one that is no scalar."""
    file_size(path)
    if path.suffix.lower() == ".npz":
        archive = Archive(path)
        arrays = {name[:-4]: size for name, size in archive.sizes.items() if name.endswith(".npy")}
        name = _chosen(path, {name: size > 160 for name, size in arrays.items()}, variable)
        return _Npy(archive.span(name + ".npy"), path)
    if path.suffix.lower() != ".mat":
        return _Npy(Span.whole(path), path)
    with path.open("rb") as file:
        newer = file.read(516)[512:] == b"\x89HDF"
    try:
        return _Hdf5(path, variable) if newer else _from_v5(path, variable)
    except InputError:
        raise
    except Exception as error:  # Both libraries let many kinds through.
        raise InputError(f"{path} is not a sound MATLAB file: {error}") from None


def _chosen(path: Path, is_large: Mapping[str, bool], variable: str | None) -> str:
    if variable is not None:
        return checks.choice(f"the variable in {path}", variable, is_large)
    names = [name for name, large in is_large.items() if large] or list(is_large)
    if len(names) != 1:
        found = ", ".join(names) or "no numeric array"
        raise InputError(f"{path} holds {found}; name the one to read as the variable")
    return names[0]


class _Npy(Stored):
    def __init__(self, span: Span, name: Path) -> None:
        self._span, form = span, np.lib.format
        try:
            with span.path.open("rb") as file:
                first = form.read_magic(file)[0] == 1
                read = form.read_array_header_1_0 if first else form.read_array_header_2_0
                self.shape, self._fortran, self._dtype = read(file)
                self._offset = file.tell()
        except Exception as error:  # NumPy's header parser lets many kinds through.
            raise InputError(f"{name} is not a .npy file of numbers: {error}") from None
        if self._dtype.kind not in "iufc":
            raise InputError(f"{name} is not a .npy file of numbers: it holds {self._dtype}")
        needed = math.prod(self.shape) * self._dtype.itemsize
        if min(self.shape, default=1) < 1 or needed > span.size - self._offset:
            raise InputError(f"{name} is empty or cut short: it claims a shape of {self.shape}")
        self.is_complex = self._dtype.kind == "c"

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        # Mapped anew each time, so that what has been read does not stay in memory.
        order: Any = "F" if self._fortran else "C"
        mapped = np.memmap(
            self._span.path, self._dtype, "r", self._offset, self.shape or (1,), order
        )
        return np.array(mapped.reshape(self.shape, order=order)[index])


_CONVERT = """
import sys, numpy, scipy.io
file, name, out = sys.argv[1:]
numpy.save(out, scipy.io.loadmat(file, variable_names=[name])[name], allow_pickle=False)
"""


def _from_v5(path: Path, variable: str | None) -> Stored:
    """In another process, since a damaged file can crash SciPy's reader."""
    from scipy.io import whosmat

    numeric = ("double", "single", "int", "uint")
    sizes = {
        name: math.prod(shape) for name, shape, kind in whosmat(path) if kind.startswith(numeric)
    }
    name = _chosen(path, {name: size > 1 for name, size in sizes.items()}, variable)
    if sizes[name] > _MOST_PACKED * file_size(path):
        raise InputError(f"{path} claims {sizes[name]} values, more than it can hold")
    folder = tempfile.TemporaryDirectory(prefix="gr_multipath")
    out = Path(folder.name, "array.npy")
    done = subprocess.run([sys.executable, "-c", _CONVERT, path, name, out], capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"{path} is not a sound MATLAB file: {cause or 'its reader crashed'}")
    return _Npy(Span.whole(out)._replace(keeps=folder), path)


class _Hdf5(Stored):
    """MATLAB's v7.3 holds an array with its axes reversed."""

    def __init__(self, path: Path, variable: str | None) -> None:
        try:
            import h5py
        except ImportError:
            raise InputError(f"{path} is a v7.3 file, which needs the package h5py") from None
        file = h5py.File(path, "r")
        own = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        arrays = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
        arrays = {
            name: each
            for name, each in arrays.items()
            if (each.dtype.kind in "iufc" or each.dtype.names == ("real", "imag"))
            and each.attrs.get("MATLAB_class") not in (b"char", "char")
            and not (each.external or each.is_virtual)
        }
        self._data = arrays[
            _chosen(path, {k: each.size > 1 for k, each in arrays.items()}, variable)
        ]
        if self._data.size > _MOST_PACKED * file_size(path):
            raise InputError(f"{path} claims {self._data.size} values, more than it can hold")
        self._path, self.shape = path, self._data.shape[::-1]
        self.is_complex = self._data.dtype.kind in "cV"

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        try:
            part = self._data[index[::-1]].T
        except OSError as error:
            raise InputError(f"{self._path} is damaged: {error}") from None
        return part["real"] + 1j * part["imag"] if part.dtype.names else part


def orders(shape: Sequence[int], sizes: Mapping[str, int | None]) -> list[tuple[str, ...]]:
    """Each way to name a shape's axes. An axis of size None may have any length.

    Axes of length 1 need not be there, and are named "".
    """
    long = [place for place, length in enumerate(shape) if length != 1]
    found = []
    for names in itertools.permutations(sizes, len(long)):
        given = dict(zip(names, (shape[place] for place in long), strict=True))
        if all(size in (None, given.get(name, 1)) for name, size in sizes.items()):
            by_place = dict(zip(long, names, strict=True))
            found.append(tuple(by_place.get(place, "") for place in range(len(shape))))
    return found


class Named:
    """A stored array, with its axes put in the order of `sizes`.

    `axes` says how they are stored, as "antenna,sample". Without it the lengths must settle that.
    """

    def __init__(
        self, stored: Stored, sizes: Mapping[str, int | None], axes: Any, where: str, option: str
    ) -> None:
        self._stored, self._wanted = stored, list(sizes)
        ways = orders(stored.shape, sizes)
        if axes is not None:
            names = [checks.choice(option, n, sizes) for n in axis_names(axes)]
            long = [name for name in names if any(name in way for way in ways)]
            ways = [
                way
                for way in ways
                if [name for name in long if name in way] == [name for name in way if name]
            ]
        if not ways:
            needs = ", ".join(name if n is None else f"{name} {n}" for name, n in sizes.items())
            stated = "" if axes is None else f" as {option} {','.join(axis_names(axes))}"
            raise InputError(
                f"{where} has shape {stored.shape}{stated}, but the link needs {needs}"
            )
        if len(ways) > 1:
            options = " or ".join(",".join(filter(None, way)) for way in ways[:2])
            raise InputError(
                f"the sizes {stored.shape} of {where} do not settle its axes; "
                f"give {option} {options}"
            )
        self._names = ways[0]
        self.lengths = dict.fromkeys(sizes, 1) | dict(zip(self._names, stored.shape, strict=True))

    def read(self, **parts: slice) -> np.ndarray:
        part = self._stored[tuple(parts.get(name, slice(None)) for name in self._names)]
        present = [name for name in self._names if name]
        lengths = dict(zip(self._names, part.shape, strict=True))
        part = part.reshape([lengths[name] for name in present])
        part = part.transpose([present.index(name) for name in self._wanted if name in present])
        return part.reshape([lengths.get(name, 1) for name in self._wanted])


def axis_names(axes: Any) -> list[str]:
    return (
        list(map(str, axes))
        if isinstance(axes, (list, tuple))
        else str(axes).replace(",", " ").split()
    )
