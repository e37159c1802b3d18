# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take results, and those that record and play."""

import json

import numpy as np
import pmt
import pytest
from flowgraphs import collect, emulate, feed, outputs
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.blocks.messages import to_pmt
from support import assert_same, make_link, paths

LINK = make_link(2, (2,), period=3000, carrier_frequency=3e9)
SCENE = [paths(gain=[1, 0.5j], delay_s=[2e-7, 1.4e-6], doppler_hz=[1e3, -2e3], aoa_deg=[20, -40])]


def run(block, port="paths", listen=None, frames=5):
    """A receiver's results into a block; returns them, and what the block publishes."""
    top, chain = gr.top_block(), mp.receiver(LINK)
    samples, tags, _ = emulate(LINK, SCENE, frames, noise_power=1e-2, start_time=5)
    feed(top, chain, samples, tags)
    top.msg_connect(chain, "paths", block, port)
    results, published = collect(top, chain), listen(top) if listen else list
    top.run()
    return [mp.Estimate.from_dict(each, LINK) for each in results()], published()


@pytest.mark.parametrize("name", ["paths.jsonl", "paths.csv"])
def test_logger_writes_every_frame_and_appends(tmp_path, name):
    first, _ = run(mp.path_logger(tmp_path / name))
    run(mp.path_logger(tmp_path / name, append=True), frames=2)
    loaded = mp.load_results(tmp_path / name)
    assert [each.frame for each in loaded] == [0, 1, 2, 3, 4, 0, 1]
    for found, sent in zip(loaded, first, strict=False):
        np.testing.assert_equal(found.users[0].to_dict(), sent.users[0].to_dict())
        assert found.rx_time == sent.rx_time


def test_logger_has_each_frame_on_disk_at_once_and_drops_other_messages(tmp_path, caplog):
    (tmp_path / "a.jsonl").write_text("old")
    logger = mp.path_logger(tmp_path / "a.jsonl")
    logger.on_message(pmt.intern("hello"))
    assert "not a result" in caplog.text and (tmp_path / "a.jsonl").read_text() == "old"
    logger.on_message(to_pmt(mp.Estimate(SCENE, 7).to_dict()))
    assert json.loads((tmp_path / "a.jsonl").read_text())["frame"] == 7
    logger.stop()
    with pytest.raises(mp.InputError, match="cannot write"):
        mp.path_logger(tmp_path / "no" / "a.csv")


def test_tracker_block_gives_what_the_object_gives():
    block, tracker = mp.path_tracker(LINK), mp.Tracker(LINK)
    results, tracked = run(block, listen=lambda top: collect(top, block))
    assert_same([mp.Estimate.from_dict(each) for each in tracked], map(tracker.update, results))
    assert tracked[-1]["users"][0]["track_id"].tolist() == [0, 1]


def test_predictor_foresees_the_next_frames_channel():
    block = mp.channel_predictor(LINK, 3000 / 5e6)
    results, foreseen = run(block, listen=lambda top: collect(top, block, "channel"))
    (user,) = foreseen[2]["users"]
    assert results[3].start_sample - results[2].start_sample == 3000
    error = abs(user["channel"].reshape(user["shape"]) - results[3].channel(0, 0)[:, :, 0]) ** 2
    assert error.mean() < 10 * user["error"] < 1e-2


def test_gr_radar_gates_and_prints_the_adapters_targets(tmp_path):
    from gnuradio import radar

    block, gate = mp.radar_adapter(LINK), radar.msg_gate(["velocity"], [0], [500])
    printer = radar.print_results(True, str(tmp_path / "targets.txt"))

    def listen(top):
        top.msg_connect(block, "targets", gate, "Msg in")
        top.msg_connect(gate, "Msg out", printer, "Msg in")
        return list

    run(block, listen=listen)
    text = (tmp_path / "targets.txt").read_text()
    velocity = text.split("velocity:")[1].splitlines()[0].split()
    assert [float(word) for word in velocity] == pytest.approx([1e3 * 0.0999], rel=0.02)
    assert "range:" in text and "rx_time:" in text


def test_display_shows_the_latest_frame_and_keeps_little(application):
    link = mp.Link(LINK.ofdm, LINK.receiver, [mp.User("<b>&", LINK.users[0].pilots)])
    sink = mp.path_sink(link, history=3)
    run(sink)
    window = sink.qwidget()
    window.refresh()
    assert [frame.frame for frame in window._frames] == [2, 3, 4]
    assert window.panels.panels[1].latest[0].getData()[0] == pytest.approx([20, -40], abs=0.5)
    assert "&lt;b&gt;&amp;" in window.legend.text()
    assert not window.grab().isNull()


def test_recording_comes_back_with_its_times_and_gaps(tmp_path):
    samples, tags, _ = emulate(
        LINK, SCENE, 3, overflows=[(4000, 700)], start_time=(1_800_000_000, 0.5)
    )
    top = gr.top_block()
    feed(top, mp.recording_sink(LINK, tmp_path / "tape"), samples, tags)
    top.run()
    captures = json.loads((tmp_path / "tape.sigmf-meta").read_text())["captures"]
    assert [(c["core:sample_start"], c["core:global_index"]) for c in captures] == [
        (0, 0),
        (4000, 4700),
    ]
    assert captures[0]["core:datetime"].startswith("2027-01-15T08:00:00.5")

    top = gr.top_block()
    sinks = outputs(top, mp.recording_source(LINK, tmp_path / "tape"), 2)
    top.run()
    np.testing.assert_array_equal([sink.data() for sink in sinks], samples)
    times = [pmt.to_python(tag.value) for tag in sinks[1].tags() if str(tag.key) == "rx_time"]
    assert times == [(1_800_000_000, 0.5), (1_800_000_000, pytest.approx(0.50094))]
    with pytest.raises(mp.InputError, match="exists"):
        mp.recording_sink(LINK, tmp_path / "tape.sigmf-meta")


def test_source_repeats(tmp_path):
    np.arange(6, dtype=np.complex64).tofile(tmp_path / "raw")
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = mp.recording_source(LINK, tmp_path / "raw", repeat=True)
    top.connect((source, 0), blocks.head(8, 7), sink)
    top.connect((source, 1), blocks.head(8, 7), blocks.null_sink(8))
    top.run()
    assert list(sink.data()) == [0, 2, 4, 0, 2, 4, 0]


@pytest.mark.parametrize("name", ["a.jsonl", "a.csv"])
def test_log_that_is_empty_or_cut_short_loads_and_is_appended_to(tmp_path, name):
    path = tmp_path / name
    (tmp_path / "empty.jsonl").touch()
    assert mp.load_results(tmp_path / "empty.jsonl") == []
    run(mp.path_logger(path), frames=2)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(UserWarning, match="in the middle"):
        kept = len(mp.load_results(path))
    run(mp.path_logger(path, append=True), frames=3)
    assert [each.frame for each in mp.load_results(path)] == [*range(kept), 0, 1, 2]
