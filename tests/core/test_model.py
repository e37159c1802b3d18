# SPDX-License-Identifier: GPL-3.0-or-later
"""The core against the explicit sum and finite differences."""

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath import _core
from gnuradio.multipath.estimation.result import DEVIATIONS
from gnuradio.multipath.estimation.space import Space
from hypothesis import given, settings
from hypothesis import strategies as st
from support import explicit_grid, gaussian, make_link, paths

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.multipath.LinkWarning")


@st.composite
def links(draw):
    """Small links with odd sizes, holes in the band and uneven pilots."""
    fft_len = draw(st.integers(8, 21))
    band = st.integers(-(fft_len // 2), (fft_len - 1) // 2)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    return make_link(
        antennas=draw(st.integers(2, 5)),
        tx=draw(st.lists(st.integers(2, 3), min_size=1, max_size=2)),
        fft_len=fft_len,
        cp_len=draw(st.integers(0, 5)),
        subcarriers=sorted(draw(st.sets(band, min_size=4))),
        symbols=draw(st.integers(3, 6)),
        spacing=draw(st.sampled_from([0.3, 0.5, 0.8])),
        shape=lambda _, x: (
            (x + x[:1]) * gaussian(rng, *x.shape[1:]) + 0.3 * gaussian(rng, *x.shape)
        ),
    )


def cells(space, grid):
    read = space.normalised(grid)
    flat, scale = read.cells, read.scale
    return flat * scale


@given(links(), st.booleans())
def test_core_and_simulator_equal_the_explicit_sum(link, ici):
    scene = mp.paper_scene(link, power_dbw=40)
    expected = explicit_grid(link, scene, ici)
    space = Space(link, ici)
    made = space.model.synthesise(space.to_paths(scene))
    np.testing.assert_allclose(made, cells(space, expected), atol=1e-11)
    np.testing.assert_allclose(mp.simulate_grid(link, scene, ici=ici), expected, atol=1e-11)


@given(links(), st.booleans())
def test_slopes_equal_finite_differences(link, ici):
    model, omega = Space(link, ici).model, np.array([0.3, -2.0, 0.5, 1.1])
    planes = model.planes_with_slopes(_core.Path(0, omega))
    for row, axis in ((1, 0), (2, 1), (3, 3)):
        step = 1e-6 * np.eye(4)[axis]
        after, before = (model.synthesise([_core.Path(0, omega + s, 1)])[0] for s in (step, -step))
        slope = (after - before) / 2e-6
        single = 1e-6 * abs(slope).max() * ici  # Leakage of slopes is in single precision.
        np.testing.assert_allclose(planes[row], slope, atol=1e-6 + single)


@settings(max_examples=40)
@given(links(), st.integers(0, 3), st.sampled_from(["bracket", "companion"]))
def test_exact_step_beats_a_line_search(link, axis, finder):
    space = Space(link, ici=False)
    grid = cells(space, gaussian(np.random.default_rng(axis), *link.grid_shape))
    omega = [0.3, -2.0, 0.5, 1.1]

    def explained(value):
        omega[axis] = value
        signature = space.model.synthesise([_core.Path(0, omega, 1)])
        return abs(np.vdot(signature, grid)) ** 2 / np.vdot(signature, signature).real

    residual = _core.Residual(space.model, grid)
    best = residual.best(_core.Path(0, omega), axis, getattr(_core.RootFinder, finder))
    reach = space.axes[0][axis].reach
    assert explained(best) >= max(map(explained, np.linspace(-reach, reach, 300))) * (1 - 1e-8)


@settings(max_examples=40)
@given(links(), st.integers(0, 99))
def test_search_finds_a_lone_path_at_about_its_energy(link, seed):
    space = Space(link, ici=False)
    scene = mp.paper_scene(link, paths=1, seed=seed)[:1]
    residual = _core.Residual(space.model, space.model.synthesise(space.to_paths(scene)))
    query = _core.Query([True] * len(link.users), 0, 0, False)
    top = _core.Searcher(space.model, space.search_points()).search(residual, query)[0]
    assert 0.5 < top.energy / residual.energy() < 1.5
    assert residual.polish(top.path, 0, 0).energy > 0.7 * residual.energy()


@pytest.mark.parametrize("ici", [False, True])
def test_bound_equals_the_inverse_of_a_numerical_fisher_matrix(ici):
    link = make_link(4, (3, 2), symbols=5, spacing=0.4, shape=lambda _, x: x + 0.7 * x[:1])
    scene = [paths(gain=[1, 0.5j], delay_s=[4e-7, 5e-7], aoa_deg=[20, 28]), paths("ue1", -0.3)]
    steps = [("gain", 1e-6), ("gain", 1e-6j), ("delay_s", 1e-12), ("doppler_hz", 1e-2)]
    steps += [("aoa_deg", 1e-5), ("aod_deg", 1e-5)]

    def moved(user, path, key, step):
        column = getattr(scene[user], key) + step * np.eye(scene[user].num_paths)[path]
        users = [own.replace(**{key: column}) if k == user else own for k, own in enumerate(scene)]
        return explicit_grid(link, users, ici).ravel()

    places = [(0, 0), (0, 1), (1, 0)]
    slopes = np.array(
        [(moved(*at, key, h) - moved(*at, key, -h)) / 2 for at in places for key, h in steps]
    )
    variances = np.diag(np.linalg.inv(2 / 0.01 * (slopes.conj() @ slopes.T).real)).reshape(3, 6)
    stds = np.sqrt(variances) * [abs(h) for _, h in steps]
    bound = mp.cramer_rao_bound(link, scene, 0.01, ici=ici)
    for (user, path), std in zip(places, stds, strict=True):
        reported = [getattr(bound[user], key)[path] for key in DEVIATIONS]
        np.testing.assert_allclose(reported, [np.hypot(*std[:2]), *std[2:]], rtol=1e-4)
