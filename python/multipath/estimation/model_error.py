# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a strong path's residue from a weak path.

Errors of the antennas, phase noise and ripple across the band each multiply a path by something
that varies along one axis. What they leave has the path's own shape on the other three axes, and
is spread along that one. A true path on that fibre, once subtracted, leaves only noise there;
a piece of the residue leaves the rest of the residue.
"""

import math
from collections.abc import Sequence

from .. import _core

#: The largest share of a path's energy that its residue along an axis is taken to hold: 20 dB
#: down, or 6° of phase. More than that is reported as paths.
_RESIDUE = 0.01
#: The log-odds against a residue's best piece, over all the places along its fibre.
_ODDS = 9.5
#: How far a residue's densest part exceeds its mean, along delay, Doppler and arrival. Phase noise
#: crowds about the path's own Doppler.
_CROWDING = (1.0, 4.0, 1.0)
#: No path with more than this share of its user's energy is residue.
SUSPECT = 0.05


def excesses(residual: _core.Residual, path: _core.Path, noise_power: float) -> list[float]:
    """By what factor the noise clearly exceeds the grid's, for each of the path's coordinates."""
    return [_excess(fibre, noise_power) for fibre in residual.fibres(path)] + [1.0]


def _excess(fibre: _core.Fibre, noise_power: float) -> float:
    freedom = fibre.count - 1.5
    if freedom < 1:
        return 1.0
    by_chance = freedom + 2.5 * math.sqrt(freedom) + 1.5
    return max(1.0, fibre.energy / (by_chance * noise_power))


def residue_bar(
    model: _core.Model,
    residual: _core.Residual,
    path: _core.Path,
    others: Sequence[tuple[_core.Path, float]],
    noise_power: float,
) -> float:
    """The energy below which a subtracted path counts as the residue of others.

    `others` are the same user's other paths, each with its energy.
    """
    bar = 0.0
    for axis, fibre in enumerate(residual.fibres(path)):
        if _excess(fibre, noise_power) == 1:
            continue
        shares = model.coherence_apart_from(axis, path, [other for other, _ in others])
        source = sum(share * energy for share, (_, energy) in zip(shares, others, strict=True))
        most = source * min(_CROWDING[axis] * _ODDS * _RESIDUE / fibre.count, SUSPECT)
        # An F-test of the path against what is left of the fibre.
        freedom = max(0.5, fibre.count - 1.5 * (1 + sum(shares)))
        bar = max(bar, min(most, _CROWDING[axis] * fibre.energy * math.expm1(_ODDS / freedom)))
    return bar


def drift_step(residues: Sequence[_core.Residue]) -> tuple[float, float]:
    """The clock drift that best explains what one user's paths have left, and what it explains.

    Zeros if paths that hide beside these would explain as much.
    """
    slope = sum(each.drift_slope for each in residues)
    curvature = sum(each.drift_curvature for each in residues)
    if curvature <= 0 or slope**2 / curvature <= max(each.split_energy for each in residues):
        return 0.0, 0.0
    return slope / curvature, slope**2 / curvature
