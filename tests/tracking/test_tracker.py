# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath.estimation.result import VALUES
from gnuradio.multipath.simulation.scoring import counted_from
from support import make_link, paths

LINK = make_link()
STD = {"delay_std_s": 1e-9, "doppler_std_hz": 10, "aoa_std_deg": 0.1, "aod_std_deg": 0.3}


def moving(time):
    """Six paths over a time from 0 to 1. The first two cross in angle, and the last passes 90°."""
    delay = np.array([3, 5, 12, 4, 9, 15]) * 1e-7 + np.array([1, -1, 2, 1, 0, -2]) * 5e-8 * time
    doppler = np.array([3, 2.5, -8, 10, -2, 5]) * 1e3 + 300 * np.sin(2 * time)
    aoa = np.array([-10, 10, 40, -50, 5, 25]) + np.array([20, -20, 5, 3, -4, 0]) * time
    aod = np.array([0, 5, -30, 20, 45, -20]) + 4 * time**2
    gain = [1, 0.9j, 0.6, 0.8, -0.5, 0.5j]
    columns = dict(zip(VALUES, (gain, delay, doppler, aoa, aod), strict=True))
    return mp.make_scene(LINK, [0, 0, 0, 1, 1, 1], **columns)


def measured(scene, rng):
    """The scene with the errors of STD, as an estimator would give it."""
    return [
        user.replace(
            **{std: np.full(user.num_paths, size) for std, size in STD.items()},
            **{
                key: getattr(user, key) + rng.normal(0, size, user.num_paths)
                for key, size in zip(VALUES[1:], STD.values(), strict=True)
            },
        )
        for user in scene
    ]


def ids(estimate):
    return np.concatenate([user.track_id for user in estimate.users]).tolist()


@pytest.mark.parametrize("seed", range(2))
def test_six_paths_keep_their_identities_and_halve_their_errors(seed):
    rng, estimator, tracker = np.random.default_rng(seed), mp.Estimator(LINK), mp.Tracker(LINK)
    score, seen, errors = mp.Score(LINK), {}, []
    for frame in np.flatnonzero(rng.random(200) > 0.1):
        sent = 10_000 * frame + int(rng.integers(3000))
        window = int(rng.integers(-3, 4))
        truth = counted_from(LINK, moving(sent / 2e6), window)
        raw = estimator.estimate(mp.simulate_grid(LINK, truth, 1.0, seed=rng))
        raw.frame, raw.start_sample = frame, sent + window
        estimate = tracker.update(raw)
        for user, hits in enumerate(score.add(estimate, truth, 1.0)):
            found = estimate.users[user]
            np.testing.assert_array_equal(found.delay_s, raw.users[user].delay_s)
            for i, k in hits:
                seen.setdefault((user, k), set()).add(found.track_id[i])
                errors.append(
                    [
                        [
                            getattr(found, lead + key)[i] - getattr(truth[user], key)[k]
                            for key in VALUES[1:]
                        ]
                        for lead in ("", "smoothed_")
                    ]
                )
    assert [len(each) for each in seen.values()] == [1] * 6
    assert len(set.union(*seen.values())) == 6
    raw, smoothed = np.sqrt(np.mean(np.square(errors), axis=0))
    assert (smoothed <= 0.5 * raw).all(), smoothed / raw


def test_common_jumps_change_no_identity_and_no_relative_value():
    rng, tracker = np.random.default_rng(0), mp.Tracker(LINK)
    for frame in range(60):
        still = moving(frame / 200)
        jumps = rng.uniform(-1, 1, (2, 2)) * [2e-6, 1e4]
        scene = [
            user.replace(delay_s=user.delay_s + late, doppler_hz=user.doppler_hz + offset)
            for user, (late, offset) in zip(still, jumps, strict=True)
        ]
        estimate = tracker.update(mp.Estimate(measured(scene, rng), frame))
        assert ids(estimate) == list(range(6))
        found, true = estimate.users[1], still[1]
        assert found.smoothed_delay_s == pytest.approx(scene[1].delay_s, abs=5e-9)
        assert found.relative_delay_s == pytest.approx(true.delay_s - true.delay_s[0], abs=7e-9)
        assert found.relative_doppler_hz == pytest.approx(
            true.doppler_hz - true.doppler_hz[0], abs=70
        )


def test_short_fade_keeps_a_track_and_a_long_one_ends_it():
    rng, tracker, history = np.random.default_rng(0), mp.Tracker(LINK, max_misses=4), []
    for frame in range(30):
        first, second = moving(frame / 200)
        if 5 <= frame < 9 or 15 <= frame < 20:
            second = mp.UserPaths("ue1")
        history.append(ids(tracker.update(mp.Estimate(measured([first, second], rng), frame))))
    assert history[5] == [0, 1, 2] and history[9] == history[14] == list(range(6))
    assert history[20] == history[29] == [0, 1, 2, 6, 7, 8]


def test_values_that_wrap_keep_their_track():
    link, rng = make_link(tx=(2,)), np.random.default_rng(0)
    tracker = mp.Tracker(link)
    for frame in range(40):
        sine = (0.9 + frame / 200 + 1) % 2 - 1
        delay = (6.2e-6 + frame * 1e-8 + 6.4e-6) % 12.8e-6 - 6.4e-6
        scene = [paths(gain=[1, 0.5], delay_s=[delay, 0], aoa_deg=[np.degrees(np.arcsin(sine)), 0])]
        (found,) = measured(scene, rng)
        found.aoa_std_deg[0] = 1
        (user,) = tracker.update(mp.Estimate([found], frame)).users
        assert user.track_id.tolist() == [0, 1]
        assert user.smoothed_delay_s[0] == pytest.approx(delay, abs=5e-9)


def test_what_the_link_cannot_show_stays_unknown():
    link = make_link(1, (1,), symbols=1)
    estimate = mp.Estimator(link).estimate(mp.simulate_grid(link, [paths(doppler_hz=0)], 1e-2))
    tracker = mp.Tracker(link)
    (user,) = [tracker.update(estimate) for _ in range(3)][-1].users
    assert user.track_id.tolist() == [0]
    assert np.isnan([user.smoothed_aoa_deg, user.smoothed_doppler_hz]).all()


def test_memory_does_not_grow_with_paths_that_come_and_go():
    rng, tracker, sizes = np.random.default_rng(0), mp.Tracker(LINK), []
    tracemalloc.start()
    for frame in range(900):
        tracker.update(mp.Estimate(measured(mp.paper_scene(LINK, seed=rng), rng), frame))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[600:]) < max(sizes[300:600]) + 50_000


@pytest.mark.parametrize("seed", range(3))
def test_street_each_line_of_sight_keeps_its_identity(data, seed):
    link, rng = mp.Link.load(data / "street" / "link.toml"), np.random.default_rng(seed)
    estimator, tracker, seen = mp.Estimator(link), mp.Tracker(link), set()
    for frame, scene in enumerate(mp.read_scenes(data / "street" / "paths.csv", link)):
        noise_power = np.mean(abs(mp.simulate_grid(link, scene)) ** 2) / 100
        estimate = estimator.estimate(mp.simulate_grid(link, scene, noise_power, seed=rng))
        for found, true in zip(tracker.update(estimate, 0.15 * frame).users, scene, strict=True):
            apart = np.hypot(
                found.aoa_deg - true.aoa_deg[0], (found.delay_s - true.delay_s[0]) / 3e-9
            )
            seen.add((found.name, found.track_id[np.flatnonzero(apart < 1.5)[0]]))
    assert len(seen) == 2


def test_office_strongest_path_keeps_its_identity_through_jumps(data):
    link = mp.Link.load(data / "office" / "link.toml")
    estimator, tracker = mp.Estimator(link, ici=False, max_doppler_hz=0), mp.Tracker(link)
    frames = [tracker.update(estimator.estimate(g)) for g in np.load(data / "office" / "grids.npy")]
    assert {frame.users[0].track_id[0] for frame in frames} == {0}
