# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import math
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import collect, emulate, feed, receive
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.frames.aligner import Aligner
from gnuradio.multipath.frames.ofdm import demodulate
from support import assert_same, in_prefix, make_link, recording, score_frames

LINKS = {
    "the paper's": mp.paper_link,
    "3 users, FFT 128": lambda: make_link(8, (2, 1, 4), 128, 32, np.r_[-50:0, 1:51], 10),
}


@pytest.mark.parametrize("name", LINKS)
def test_frames_at_irregular_times_reach_the_bound(name):
    link = LINKS[name]()
    samples, truths = recording(link, 30)
    estimates, _ = receive(link, samples)
    assert [estimate.frame for estimate in estimates] == list(range(30))
    score = score_frames(link, estimates, truths)
    assert score.f1 >= 0.98
    assert score.error_over_bound <= 1.25


@pytest.mark.parametrize("chunk", [1, 37, 1120, 5000])
def test_any_chunk_size_gives_the_same_results(chunk):
    link = make_link(antennas=2)
    samples, _ = recording(link, 3)
    expected, _ = receive(link, samples)
    assert len(expected) == 3
    assert_same(receive(link, samples, chunk)[0], expected)


def test_frames_at_the_very_start_and_end_are_reported_every_time():
    link = make_link(antennas=2)
    frame = mp.simulate_samples(link, in_prefix(link, 0), 1e-9)[:, :1120]
    for _ in range(20):
        estimates, _ = receive(link, np.tile(frame, 2))
        assert [estimate.start_sample for estimate in estimates][::2] == [0]
        assert len(estimates) == 2


def test_frames_longer_than_any_buffer_are_reported():
    link = make_link(2, (1,), 8192, 576, np.arange(-300, 300), 17)
    samples, truths = recording(link, 2, share=0.1)
    assert score_frames(link, receive(link, samples)[0], truths).f1 == 1


def test_empty_input_ends_the_run():
    assert receive(make_link(), np.zeros((8, 0)))[0] == []


def test_streams_of_unequal_length_end_the_run():
    link = make_link(antennas=2)
    samples, _ = recording(link, 2)
    assert len(receive(link, [samples[0], np.r_[samples[1], np.zeros(500_000)]])[0]) == 2


def test_three_blocks_by_hand_give_tagged_frames_grids_and_the_same_paths():
    link = make_link(antennas=2)
    samples, _ = recording(link, 3)
    top = gr.top_block()
    aligner, assembler = mp.pilot_aligner(link), mp.grid_assembler(link)
    estimator = mp.path_estimator(link)
    frames, grids = blocks.vector_sink_c(), blocks.vector_sink_c(assembler.item_len)
    feed(top, aligner, samples)
    top.connect((aligner, 0), (assembler, 0))
    top.connect((aligner, 1), (assembler, 1))
    top.connect((aligner, 1), frames)
    top.connect(assembler, estimator)
    top.connect(assembler, grids)
    messages = collect(top, estimator)
    top.run()

    tags = [tag for tag in frames.tags() if str(tag.key) == "start_sample"]
    assert [tag.offset for tag in tags] == [0, 1120, 2240]
    cut = np.array([samples[:, s : s + 1120] for s in (pmt.to_python(tag.value) for tag in tags)])
    np.testing.assert_array_equal(frames.data(), cut[:, 1].ravel())
    items = np.reshape(grids.data(), (3, -1))[:, : math.prod(link.grid_shape)]
    np.testing.assert_allclose(items, demodulate(link.ofdm, cut).reshape(3, -1), rtol=1e-6)
    np.testing.assert_equal(messages(), [each.to_dict() for each in receive(link, samples)[0]])


def test_estimator_skips_and_counts_a_grid_with_nan():
    link = make_link(antennas=2)
    samples = np.tile(mp.simulate_samples(link, in_prefix(link, 0), 1e-9)[:, :1120], 3)
    samples[0, 1500] = np.nan
    top, assembler, estimator = gr.top_block(), mp.grid_assembler(link), mp.path_estimator(link)
    feed(top, assembler, samples)
    top.connect(assembler, estimator)
    messages = collect(top, estimator)
    top.run()
    assert [(m["frame"], m["start_sample"]) for m in messages()] == [(0, 0), (2, 2240)]
    assert estimator.not_finite == 1


@pytest.mark.parametrize(("owner", "method"), [(Aligner, "push"), (mp.Estimator, "estimate")])
def test_error_in_a_block_ends_an_endless_run_with_its_cause(owner, method, monkeypatch, caplog):
    link = make_link(antennas=2)
    top, chain = gr.top_block(), mp.receiver(link)
    monkeypatch.setattr(owner, method, lambda *_: 1 / 0)
    for port, row in enumerate(recording(link, 2)[0]):
        top.connect(blocks.vector_source_c(row, repeat=True), (chain, port))
    collect(top, chain)
    top.run()
    assert isinstance(chain.error, ZeroDivisionError)
    assert "division by zero" in caplog.text


def test_receiver_that_nothing_refers_to_still_runs():
    link = make_link(antennas=2)
    top, chain = gr.top_block(), mp.receiver(link)
    feed(top, chain, recording(link, 2)[0])
    messages = collect(top, chain)
    del chain
    gc.collect()
    top.run()
    assert len(messages()) == 2


@pytest.mark.skipif(not Path("/proc/sysvipc/shm").exists(), reason="needs Linux")
def test_finished_flowgraphs_give_their_buffers_back():
    def segments():
        rows = [line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines()]
        return sum(row[4] == str(os.getpid()) for row in rows)

    link, before = make_link(), segments()
    for _ in range(3):
        receive(link, emulate(link, in_prefix(link, 0), 1)[0])
    assert segments() <= before
