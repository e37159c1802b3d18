# SPDX-License-Identifier: GPL-3.0-or-later
import functools

import numpy as np
import pytest
from gnuradio import multipath as mp
from gnuradio.multipath._core import Stream
from gnuradio.multipath.frames.aligner import Aligner
from gnuradio.multipath.simulation.recording import record
from hypothesis import given
from hypothesis import strategies as st
from support import NOISE, comb, gaussian, make_link, paths, recording


def align(link, samples, piece=None, **options):
    aligner, frames = Aligner(link, **options), []
    piece = piece or samples.shape[1]
    for at in range(0, samples.shape[1], piece):
        frames += aligner.push(samples[:, at : at + piece])
    return frames + aligner.finish(), aligner.counts


def assert_inside_prefix(link, frames, truths):
    assert len(frames) == len(truths)
    for frame, truth in zip(frames, truths, strict=True):
        delays = np.concatenate([user.delay_s for user in truth.users]) * link.ofdm.sample_rate
        delays += truth.start_sample - frame.start_sample
        assert delays.min() > -1 and delays.max() <= link.ofdm.cp_len + 0.5


LINKS = {
    "two users on the same cells": {},
    "one antenna": {"antennas": 1, "tx": (1,)},
    "the same pilots in every symbol": {"tx": (1, 1), "shape": lambda _, x: x[:, [0] * 14]},
    "comb": {"subcarriers": np.arange(-24, 24), "shape": comb(2)},
    "back to back": {"period": 1120},
    "short prefix": {"cp_len": 4},
    "two symbols": {"symbols": 2},
    "narrow band": {"fft_len": 256, "cp_len": 32, "subcarriers": np.arange(20, 44)},
}


@pytest.mark.parametrize("name", LINKS)
def test_every_frame_is_found_with_its_paths_inside_the_prefix(name):
    link = make_link(**LINKS[name])
    samples, truths = recording(link, 25, power_dbw=-30, share=0.9)
    assert_inside_prefix(link, align(link, samples)[0], truths)


def test_window_holds_a_user_fifty_decibels_below_another():
    link = mp.paper_link()
    samples, truths = recording(link, 12, power_dbw=[10, -40], share=0.95)
    assert_inside_prefix(link, align(link, samples)[0], truths)


def test_frames_are_found_far_below_the_noise():
    link = mp.paper_link()
    samples, truths = recording(link, 12, noise_power=2.5e-7)
    assert len(align(link, samples)[0]) == len(truths)


def test_pieces_of_any_size_give_the_same_frames():
    link = make_link()
    samples, _ = recording(link, 5)
    whole = align(link, samples)[0]
    for piece in (1, 997, 4096):
        np.testing.assert_equal(
            list(map(vars, align(link, samples, piece)[0])), list(map(vars, whole))
        )


@pytest.mark.parametrize("delay", [0, 3.4, 15])
def test_frame_that_fills_the_stream_exactly_is_found(delay):
    link = make_link(tx=(2,))
    samples = mp.simulate_samples(link, [paths(delay_s=delay / 5e6)], 1e-3)[:, :1120]
    assert [frame.start_sample for frame in align(link, samples)[0]] == [0]


@pytest.mark.parametrize("lost", [40, 100, 200, 500])
def test_frames_cut_by_the_ends_are_counted_and_not_reported(lost):
    link = make_link()
    samples, truths = recording(link, 3)
    first, last = truths[0].start_sample + lost, truths[2].start_sample + link.ofdm.frame_len - lost
    frames, counts = align(link, samples[:, first:last])
    assert [abs(f.start_sample + first - truths[1].start_sample) < 16 for f in frames] == [True]
    assert counts.cut == 2


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_frame_with_a_bad_sample_is_skipped_and_counted(bad):
    link = make_link()
    samples, truths = recording(link, 4)
    samples[3, truths[1].start_sample + 500] = samples[0, truths[3].start_sample - 40] = bad
    frames, counts = align(link, samples)
    assert ([frame.number for frame in frames], counts.not_finite) == ([0, 2, 3], 1)


@pytest.mark.parametrize("kind", ["noise", "silence", "tone", "other pilots", "NaN", "clicks"])
def test_what_is_no_frame_gives_none(kind):
    rng, link, count = np.random.default_rng(1), make_link(), 100_000
    other = make_link(shape=lambda _, x: x[:, ::-1])
    samples = {
        "noise": lambda: gaussian(rng, 8, count),
        "silence": lambda: np.zeros((8, count)),
        "tone": lambda: np.exp(0.3j * np.arange(count)) + 0.01 * gaussian(rng, 8, count),
        "other pilots": lambda: record(other, [[paths(), paths()]] * 30, NOISE, 0)[0],
        "NaN": lambda: np.full((8, count), np.nan),
        "clicks": lambda: np.ones((8, 1)) * (rng.random(count) < 1e-3),
    }[kind]()
    assert align(link, samples)[0] == []


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_frames_do_not_depend_on_scale(scale):
    link = make_link()
    samples, _ = recording(link, 4)
    plain, scaled = (align(link, samples * factor)[0] for factor in (1, scale))
    assert [f.start_sample for f in scaled] == [f.start_sample for f in plain] != []


def test_link_too_small_to_find_is_refused():
    with pytest.raises(mp.InputError, match="too few"):
        Aligner(make_link(tx=(1,), subcarriers=[1, 2], symbols=1))


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 40), st.booleans()), max_size=20))
def test_stream_keeps_all_that_was_not_forgotten(steps):
    stream, first = Stream(2), 0

    def check():
        expected = np.r_[first + 1 : stream.end + 1, 0]
        np.testing.assert_array_equal(stream.read(first, stream.end + 1), [expected, -expected])

    def forget(keep):
        nonlocal first
        first = max(first, stream.end - keep)
        stream.forget(first)
        check()

    for count, keep, while_lent in steps:
        numbers = np.arange(stream.end, stream.end + count) + 1
        rows = np.column_stack([numbers, -numbers]).astype(np.complex64).T  # Interleaved.
        stream.append(list(rows), functools.partial(forget, keep) if while_lent else None)
        rows[:] = 0
        check()
        forget(keep)


@pytest.mark.parametrize("period", [None, 3000])
def test_threads_find_the_same_frames(period):
    link = make_link(period=period)
    samples, truths = recording(link, 12)
    one, three = (align(link, samples, 17_000, threads=count) for count in (1, 3))
    assert [frame.start_sample for frame in one[0]] == [frame.start_sample for frame in three[0]]
    assert one[1] == three[1] and len(one[0]) == len(truths)


def test_samples_passed_over_for_want_of_time_are_counted_in_frames():
    link = make_link(period=3000)
    samples, truths = recording(link, 12)
    aligner = Aligner(link)
    frames = aligner.push(samples[:, :10_000]) + aligner.skip(13_000)
    frames += aligner.push(samples[:, 23_000:]) + aligner.finish()
    whole = [t for t in truths if t.start_sample + 1120 < 10_000 or t.start_sample > 23_000]
    assert_inside_prefix(link, frames, whole)
    assert (aligner.counts.skipped, aligner.counts.skipped_samples) == (12 - len(whole), 13_000)
