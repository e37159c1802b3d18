# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets up the quick judgement of preambles, such as Wi-Fi's. It is in the core: see glance.h."""

import numpy as np

from .. import _core
from ..estimation.axes import TURN
from ..estimation.space import Space

#: A preamble's size at most. In more rows a path can be weak in each and still be found.
_MOST_ROWS, _MOST_SUBCARRIERS = 8, 256
#: The chances that noise fills one half of a frame, and that it looks like a path outside.
_FALSE_HALF, _FALSE_PATH = 1e-6, 1e-3
#: The samples at each end of the prefix that the subspace leaves free, since its edges are soft.
_MARGIN = 1


def make_glance(space: Space, room: int) -> _core.Glance | None:
    """None unless one antenna sends a few symbols of like spectrum, and the prefix is short."""
    from scipy.special import betaincinv, gammainccinv

    link, ofdm = space.link, space.link.ofdm
    rows, width = link.receiver.antennas * ofdm.symbols, len(space.subcarriers)
    if rows > _MOST_ROWS or width > _MOST_SUBCARRIERS or ofdm.symbols < 2 or room < 8:
        return None
    if [user.antennas for user in link.users] != [1]:
        return None
    pilots = space.flatten(link.users[0].pilots).reshape(-1, width)
    sizes = abs(pilots)
    if len(pilots) < ofdm.symbols or not np.allclose(sizes, sizes[0], rtol=1e-4, atol=0):
        return None

    def channels(delays: np.ndarray) -> np.ndarray:
        turns = np.exp(-1j * TURN * np.outer(delays, space.subcarriers) / ofdm.fft_len)
        return turns * sizes[0] / np.linalg.norm(sizes[0])

    _, weights, basis = np.linalg.svd(channels(np.linspace(_MARGIN, room - _MARGIN, 4 * width)))
    rank = int(np.count_nonzero(weights**2 > 1e-3 * weights[0] ** 2))
    basis, used = basis[:rank], np.count_nonzero(sizes[0])
    if 5 * rank > 2 * used:
        return None
    step = 0.6 * ofdm.fft_len / (np.ptp(space.subcarriers) + 1)  # Of a resolution cell.
    outside = channels(np.arange(0, ofdm.fft_len, step))
    outside -= outside @ basis.conj().T @ basis
    left = np.linalg.norm(outside, axis=1, keepdims=True)
    outside = (outside / np.maximum(left, 1e-9))[left[:, 0] > 0.05]
    subspaces = []
    for shift in (0, -(room // 8), room // 8, -(room // 4), room // 4):
        turn = np.exp(-1j * TURN * shift * space.subcarriers / ofdm.fft_len)
        subspaces.append(_core.Subspace(shift, basis * turn, outside * turn))
    delays = np.arange(room + 1.0)
    return _core.Glance(
        np.exp(-1j * np.angle(pilots)),
        channels(delays),
        delays.tolist(),
        subspaces,
        betaincinv(rank, used - rank, 1 - _FALSE_HALF),
        gammainccinv(rows, _FALSE_PATH / len(outside)),
    )
