# SPDX-License-Identifier: GPL-3.0-or-later
"""One path in the place of two that cannot be parted.

The data may say beyond doubt that a cell holds more than one path, and still not say where they
are or how strong: large gains that nearly cancel then fit about as well as the true ones. The
fit keeps such pairs, so that they leave no residue to be taken for other paths. The report does
not.
"""

import numpy as np

from .. import _core
from .._core import CLOSE, Hypothesis

#: A pair is not parted if its stronger gain is uncertain by more than this share of itself,
_UNCERTAIN = 0.5
#: where a gain counts as no more than this times what the pair amounts to.
_SWOLLEN = 2.5


def parted(held: Hypothesis) -> Hypothesis:
    """The paths, with each pair that cannot be parted replaced by the path that fits it best."""
    noise_power = held.fit.noise_power  # Merging raises the misfit, but not the noise.
    while (pair := _worst_pair(held, noise_power)) is not None:
        two = [held.paths[index] for index in pair]
        model = held.noise.model
        both = _core.Fit(model, model.synthesise(two), held.noise.prior)
        one = min((both.refined([start], 1e-3, 20) for start in two), key=lambda fit: fit.misfit)
        held = Hypothesis(held.fit.with_paths(held.without(pair) + one.paths), held.noise)
    return held


def _worst_pair(held: Hypothesis, noise_power: float) -> list[int] | None:
    if not held.any_close:
        return None
    products = held.products
    energies = products.diagonal()
    together = energies[:, None] + energies + 2 * products
    errors = noise_power * held.precision.gain_variance * held.fit.overlap.diagonal().real
    sizes = np.minimum(np.maximum.outer(energies, energies), _SWOLLEN**2 * together)
    doubt = np.minimum.outer(errors, errors) / np.maximum(sizes, 1e-300)
    users = np.array([path.user for path in held.paths])
    failing = (doubt > _UNCERTAIN**2) & (held.coherence > CLOSE) & (users[:, None] == users)
    if not failing.any():
        return None
    worst = np.argmax(failing * held.coherence)
    return [int(index) for index in np.unravel_index(worst, failing.shape)]
