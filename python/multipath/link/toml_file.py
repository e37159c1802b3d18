# SPDX-License-Identifier: GPL-3.0-or-later
"""The link file."""

import contextlib
import json
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..files.arrays import Named, open_array
from ..text import read_text
from . import limits
from .array import Array
from .calibration import Calibration
from .link import Link, User
from .ofdm import Ofdm, subcarrier_bounds
from .pilots import check_size, generated_pilots

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def load(path: Path, calibrated: bool = True) -> Link:
    """Unless `calibrated`, the calibration that the file names is not read, and need not exist."""
    text = read_text(path)
    with _within(str(path)):
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            comma = re.search(r"^\s*\w+\s*=\s*-?\d+,\d", text, re.MULTILINE)
            advice = "; numbers take a decimal point, not a comma" if comma else ""
            advice += "; write / for \\ in file names" * ("\\" in text and not comma)
            raise InputError(f"not valid TOML: {error}{advice}") from None
        return _link(document, path.parent, calibrated)


def own_files(path: Path) -> list[Path]:
    """A sound link file, and the files of its pilots."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        entries = [user["pilots"] for user in tomllib.loads(read_text(path))["user"]]
    names = [entry if isinstance(entry, str) else entry.get("file") for entry in entries]
    return [path, *(_beside(path.parent, "pilots", name) for name in names if name)]


def from_fields(
    ofdm: dict[str, Any], receiver: dict[str, Any], names: Any, senders: dict[str, Any]
) -> Link:
    def plain(value: Any) -> Any:
        many = isinstance(value, (list, tuple, range, np.ndarray))
        return [plain(each) for each in value] if many else value

    def given(table: dict[str, Any]) -> dict[str, Any]:
        return {key: plain(value) for key, value in table.items() if value is not None}

    if not isinstance(names, (list, tuple)):
        raise InputError(f"users must be a list of names, not {names!r}")
    users = [{"name": n, "pilots": {"kind": "qpsk", "seed": k}} for k, n in enumerate(names, 1)]
    for key, value in given(senders).items():
        values = value if isinstance(value, list) else [value] * len(users)
        if len(values) != len(users):
            raise InputError(f"the users' {key} must be one value, or one for each of {len(users)}")
        for user, each in zip(users, values, strict=True):
            user[key] = each
    return _link({"ofdm": given(ofdm), "receiver": given(receiver), "user": users}, Path(), True)


def save(link: Link, path: Path) -> None:
    ofdm = link.ofdm
    lines = [
        "[ofdm]",
        f"sample_rate = {ofdm.sample_rate!r}",
        f"fft_len = {ofdm.fft_len}",
        f"cp_len = {ofdm.cp_len}",
        f"subcarriers = {_runs(ofdm.subcarriers)}",
        f"symbols = {ofdm.symbols}",
    ]
    for key in ("carrier_frequency", "period"):
        if getattr(ofdm, key) is not None:
            lines.append(f"{key} = {getattr(ofdm, key)!r}")
    lines += ["", "[receiver]", *_array_lines(link.receiver)]
    if link.channel_order is not None:
        lines.append(f"channel_order = {list(link.channel_order)}")
    if link.calibration is not None:
        calibration = path.with_name(f"{path.stem}.calibration.npz")
        link.calibration.save(calibration)
        lines.append(f"calibration = {_quoted(calibration.name)}")
    for index, user in enumerate(link.users):
        # Named by place: a user's name need not be fit for a file.
        pilots = path.with_name(f"{path.stem}.pilots{index}.npy")
        np.save(pilots, user.pilots)
        lines += ["", "[[user]]", f"name = {_quoted(user.name)}", *_array_lines(user.array)]
        lines.append(f"pilots = {_quoted(pilots.name)}")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    """Says where a refusal arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _link(document: dict[str, Any], folder: Path, calibrated: bool) -> Link:
    checks.keys("the file", document, ["ofdm", "receiver", "user"], [])
    ofdm = _ofdm(document["ofdm"])
    given = document["receiver"]
    checks.keys("[receiver]", given, ["antennas"], ["spacing", "calibration", "channel_order"])
    with _within("[receiver]"):
        receiver = Array(given["antennas"], given.get("spacing", 0.5))
        check_size("antennas", receiver.antennas, ofdm)
        calibration = None
        if calibrated and "calibration" in given:
            calibration = Calibration.load(_beside(folder, "calibration", given["calibration"]))

    tables = document["user"]
    if not isinstance(tables, list):
        raise InputError("each user must be headed [[user]], with double brackets")
    checks.whole("the number of [[user]] tables", len(tables), 1, limits.USERS)
    # All sizes are checked before any pilots are read or made.
    arrays = []
    for number, table in enumerate(tables, 1):
        checks.keys(f"[[user]] {number}", table, ["name", "antennas", "pilots"], ["spacing"])
        with _within(f"user {table['name']!r}"):
            arrays.append(Array(table["antennas"], table.get("spacing", 0.5)))
    check_size("all users' antennas", sum(array.antennas for array in arrays), ofdm)
    users = []
    for table, array in zip(tables, arrays, strict=True):
        with _within(f"user {table['name']!r}"):
            pilots = _pilots(table["pilots"], ofdm, array.antennas, folder)
        users.append(User(table["name"], pilots, array.spacing))
    return Link(ofdm, receiver, users, calibration, given.get("channel_order"))


def _ofdm(table: Any) -> Ofdm:
    required = ["sample_rate", "fft_len", "cp_len", "subcarriers", "symbols"]
    checks.keys("[ofdm]", table, required, ["carrier_frequency", "period"])
    with _within("[ofdm]"):
        fft_len = checks.whole("fft_len", table["fft_len"], 1, limits.FFT_LEN)
        return Ofdm(**{**table, "subcarriers": _subcarriers(table["subcarriers"], fft_len)})


def _subcarriers(entries: Any, fft_len: int) -> list[int]:
    if not isinstance(entries, list):
        raise InputError("subcarriers must be a list of numbers and [first, last] ranges")
    found: list[int] = []
    for entry in entries:
        ends = entry if isinstance(entry, list) else [entry, entry]
        if len(ends) != 2:
            raise InputError(f"a range in subcarriers must be [first, last], not {entry}")
        first, last = (
            checks.whole("subcarriers (0 is DC)", end, *subcarrier_bounds(fft_len)) for end in ends
        )
        if first > last:
            raise InputError(f"the range {entry} in subcarriers runs backwards")
        found += range(first, last + 1)
        if len(found) > fft_len:  # Some are there twice, as Ofdm will say.
            break
    return sorted(found)


def _pilots(entry: Any, ofdm: Ofdm, antennas: int, folder: Path) -> np.ndarray:
    entry = {"file": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict):
        raise InputError('pilots must be a file name, or like { kind = "qpsk", seed = 1 }')
    if "file" not in entry:
        return generated_pilots(ofdm, antennas, entry)
    checks.keys("pilots", entry, ["file"], ["variable", "axes"])
    path = _beside(folder, "the pilots' file", entry["file"])
    stored, axes = open_array(path, entry.get("variable")), entry.get("axes")
    sizes = {"antenna": antennas, "symbol": ofdm.symbols, "subcarrier": len(ofdm.subcarriers)}
    if axes is None and stored.shape == tuple(sizes.values()):
        axes = list(sizes)
    return Named(stored, sizes, axes, f"the pilots' file {path}", "axes").read()


def _beside(folder: Path, what: str, name: Any) -> Path:
    if not isinstance(name, str) or "\0" in name:
        raise InputError(f"{what} must be a file name")
    return folder / (name if os.path.lexists(folder / name) else name.replace("\\", "/"))


def _runs(subcarriers: np.ndarray) -> list[Any]:
    runs = np.split(subcarriers, np.flatnonzero(np.diff(subcarriers) > 1) + 1)
    return [[int(run[0]), int(run[-1])] if len(run) > 1 else int(run[0]) for run in runs]


def _array_lines(array: Array) -> list[str]:
    return [f"antennas = {array.antennas}", f"spacing = {array.spacing!r}"]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
