# SPDX-License-Identifier: GPL-3.0-or-later
"""Generated pilots. These are a stored format: their values may never change."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from . import limits
from .ofdm import Ofdm

#: On subcarriers -26 to 26.
_LONG_TRAINING = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"


def qpsk_pilots(ofdm: Ofdm, antennas: int = 1, *, seed: int) -> np.ndarray:
    """Random QPSK on every cell, [antenna, symbol, subcarrier], of total power 1 per cell.

    The values come from SHAKE-256 of the text "gr-multipath qpsk SEED", a byte for each in the
    array's order: bit 0 negates the real part and bit 1 the imaginary part.
    """
    seed = checks.whole("seed", seed, 0, 2**63 - 1)
    antennas = checks.whole("antennas", antennas, 1, limits.ANTENNAS)
    check_size("antennas", antennas, ofdm)
    shape = (antennas, ofdm.symbols, len(ofdm.subcarriers))
    stream = hashlib.shake_256(f"gr-multipath qpsk {seed}".encode()).digest(int(np.prod(shape)))
    points = np.array([1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j]) / np.sqrt(2 * antennas)
    return points[np.frombuffer(stream, np.uint8) & 3].reshape(shape)


def check_size(what: str, antennas: int, ofdm: Ofdm) -> None:
    """Refuses a frame that is too large on this many antennas."""
    if antennas * ofdm.frame_len > limits.FRAME_VALUES:
        raise InputError(
            f"{what} × symbols × (fft_len + cp_len) is {antennas * ofdm.frame_len}, "
            f"past the limit of {limits.FRAME_VALUES}"
        )


def zadoff_chu_pilots(
    ofdm: Ofdm,
    antennas: int = 1,
    *,
    root: int = 1,
    cyclic_shift: float = 0,
    comb: int = 1,
    comb_offset: int = 0,
) -> np.ndarray:
    """One Zadoff-Chu sequence in every symbol, of total power 1 per cell that it uses.

    The user sends on the subcarriers n with n mod comb = comb_offset. Counting the N teeth from
    its lowest to its highest as m, gaps included, antenna v sends

        exp(-j π root · m (m + N mod 2) / N) · exp(-j 2π m (cyclic_shift + v / antennas)).

    So `cyclic_shift` is a delay, as a share of fft_len / comb samples.
    """
    antennas = checks.whole("antennas", antennas, 1, limits.ANTENNAS)
    check_size("antennas", antennas, ofdm)
    comb = checks.whole("comb", comb, 1, ofdm.fft_len)
    used = ofdm.subcarriers % comb == checks.whole("comb_offset", comb_offset, 0, comb - 1)
    if not used.any():
        raise InputError(f"no subcarrier lies on tooth {comb_offset} of a comb of {comb}")
    teeth = (ofdm.subcarriers - ofdm.subcarriers[used][0]) // comb
    length = int(teeth[used][-1]) + 1
    root = checks.whole("root", root, 1, max(1, length - 1))
    if math.gcd(root, length) != 1:
        raise InputError(f"root {root} must share no factor with the sequence's length, {length}")
    shifts = checks.real("cyclic_shift", cyclic_shift, 0, 1) + np.arange(antennas) / antennas
    turns = root * teeth * (teeth + length % 2) % (2 * length) / (2 * length)
    symbol = used * np.exp(-2j * np.pi * (turns + np.outer(shifts, teeth))) / np.sqrt(antennas)
    return np.repeat(symbol[:, None], ofdm.symbols, axis=1)


def wifi_ltf_pilots(ofdm: Ofdm, antennas: int = 1) -> np.ndarray:
    """The legacy long training field of IEEE 802.11, from one antenna.

    The symbols join into one periodic waveform. With fft_len 64, cp_len 16 and two symbols, that
    is the standard's field of 160 samples.
    """
    if antennas != 1:
        raise InputError(f"the 802.11 long training field is for 1 antenna, not {antennas}")
    if ofdm.fft_len != 64:
        raise InputError(f"the 802.11 long training field needs fft_len 64, not {ofdm.fft_len}")
    field = np.zeros(64)
    field[np.arange(-26, 27)] = ["-0+".index(sign) - 1 for sign in _LONG_TRAINING]
    lead = np.arange(ofdm.symbols)[:, None] * ofdm.symbol_len + ofdm.cp_len - 32
    turns = ofdm.subcarriers * lead % 64 / 64
    return (field[ofdm.subcarriers] * np.exp(2j * np.pi * turns))[None]


def generated_pilots(ofdm: Ofdm, antennas: int, recipe: dict[str, Any]) -> np.ndarray:
    """The pilots of a link file's table, such as {"kind": "qpsk", "seed": 1}."""
    known = {key for _, required, optional in _KINDS.values() for key in (*required, *optional)}
    checks.keys("pilots", recipe, ["kind"], sorted(known))
    make, required, optional = _KINDS[checks.choice("the pilots' kind", recipe["kind"], _KINDS)]
    checks.keys(f"{recipe['kind']} pilots", recipe, ["kind", *required], optional)
    return make(ofdm, antennas, **{key: recipe[key] for key in recipe if key != "kind"})


#: Each kind's function, and its required and its optional keys.
_KINDS: dict[str, tuple[Callable[..., np.ndarray], list[str], list[str]]] = {
    "qpsk": (qpsk_pilots, ["seed"], []),
    "zadoff_chu": (zadoff_chu_pilots, [], ["root", "cyclic_shift", "comb", "comb_offset"]),
    "wifi_ltf": (wifi_ltf_pilots, [], []),
}
