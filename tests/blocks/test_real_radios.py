# SPDX-License-Identifier: GPL-3.0-or-later
"""One impairment at a time, through the emulator and the receiver."""

import threading

import numpy as np
import pmt
import pytest
from flowgraphs import collect, emulate, feed, outputs, receive, tag
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.blocks.message_sink import Forwarder
from gnuradio.multipath.frames.ofdm import modulate
from support import NOISE, assert_same, gaussian, in_prefix, make_link, paths, score_frames

PERIODIC, ANY_TIME = make_link(4, period=3000), make_link(4)


def scenes(link, **options):
    return lambda frame: in_prefix(link, frame, **{"power_dbw": -30, "share": 0.6, **options})


def through(link, frames, options=None, scene=None, **faults):
    faults = {"noise_power": NOISE, "timing_offset_s": 1e-5, **faults}
    samples, tags, truths = emulate(link, scene or scenes(link), frames, **faults)
    estimates, chain = receive(link, samples, tags=tags, **(options or {}))
    return estimates, truths, chain


def f1(link, estimates, truths):
    return score_frames(link, estimates, truths).f1


def test_rx_time_is_that_of_start_sample():
    estimates, _, _ = through(PERIODIC, 3, start_time=(1_800_000_000, 0.9995))
    for estimate in estimates:
        whole, fraction = estimate.rx_time
        assert 0 <= fraction < 1
        seconds = whole - 1_800_000_000 + fraction
        assert seconds == pytest.approx(0.9995 + estimate.start_sample / 5e6, abs=1e-12)
    assert len(estimates) == 3


@pytest.mark.parametrize("link", [PERIODIC, ANY_TIME], ids=["period", "no period"])
@pytest.mark.parametrize(
    ("loss", "broken"),
    [((6500, 1), [2]), ((6600, 300), [2]), ((7400, 1500), []), ((6900, 2400), [2, 3])],
)
def test_overflow_loses_only_the_broken_frames_and_counts_them(link, loss, broken):
    samples, tags, truths = emulate(
        PERIODIC, scenes(link), 6, noise_power=NOISE, timing_offset_s=1e-5, overflows=[loss]
    )
    estimates, chain = receive(link, samples, tags=tags)
    assert f1(link, estimates, [each for each in truths if each.frame not in broken]) > 0.97
    last = chain.statuses[-1]
    assert (last["lost"], last["gaps"], last["missing_samples"]) == (len(broken), 1, loss[1])
    assert (last["frames"], last["missed"], last["cut"]) == (6 - len(broken), 0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_frames_sent_are_reported_or_counted_as_lost(seed):
    rng = np.random.default_rng(seed)
    losses = np.column_stack([rng.integers(5000, 160_000, 14), rng.integers(1, 9000, 14)])
    estimates, _, chain = through(PERIODIC, 60, overflows=losses)
    assert len(estimates) + chain.counts.lost == 60 and chain.counts.lost > 10


def test_retune_discards_the_settling_time():
    samples, _, _ = emulate(PERIODIC, scenes(PERIODIC), 8, noise_power=NOISE)
    tags = [tag(0, "rx_freq", 1e9), tag(2000, "rx_freq", 1e9), tag(5000, "rx_freq", 2e9)]
    estimates, chain = receive(PERIODIC, samples, tags=tags, settling_s=1e-3)
    assert [round(each.start_sample / 3000) for each in estimates] == [0, 1, 4, 5, 6, 7]
    assert (chain.counts.retunes, chain.counts.lost) == (1, 2)


@pytest.mark.parametrize(
    "command", [pmt.to_pmt({"freq": 1e9}), pmt.cons(pmt.intern("freq"), pmt.from_double(1e9))]
)
def test_retune_by_message_is_seen_from_a_copy_of_it(command):
    top, chain = gr.top_block(), mp.receiver(PERIODIC)
    for message in (pmt.to_pmt({"gain": 3}), pmt.intern("freq"), command):
        chain._aligner._finder.to_basic_block()._post(pmt.intern("command"), message)
    feed(top, chain, np.zeros((4, 1000)))
    top.run()
    assert (chain.error, chain.counts.retunes) == (None, 1)


def test_source_at_another_rate_ends_the_run_with_that_cause():
    top, chain = gr.top_block(), mp.receiver(PERIODIC)
    feed(top, chain, np.zeros((4, 1000)), [tag(0, "rx_rate", 4e6)])
    top.run()
    assert "runs at 4000000" in str(chain.error)


@pytest.mark.parametrize("ppm", [-20, 20])
def test_lock_follows_a_drifting_clock(ppm):
    link = make_link(2, (1,), period=100_000)
    estimates, truths, chain = through(link, 30, clock_drift_ppm=ppm)
    assert f1(link, estimates, truths) > 0.97
    assert chain.statuses[-1]["locked"] and not chain.counts.missed


def test_lock_rides_out_missing_frames_and_is_found_again_after_many():
    link = make_link(2, (1,), period=50_000)
    silent = [2, 3, *range(6, 36)]
    scene = lambda k: [mp.UserPaths("ue0")] if k in silent else scenes(link)(k)  # noqa: E731
    estimates, truths, chain = through(link, 40, scene=scene)
    assert f1(link, estimates, [each for each in truths if each.frame not in silent]) == 1
    locks = [status["locked"] for status in chain.statuses]
    assert [now for now, was in zip(locks, [False, *locks], strict=False) if now != was] == [
        1,
        0,
        1,
    ]
    assert chain.counts.missed == 2 + 8


@pytest.mark.parametrize("jump", [-1500, -64, -50, 64, 80, 700])
def test_no_frame_is_lost_when_the_timing_jumps_unannounced(jump):
    samples, _, truths = emulate(PERIODIC, scenes(PERIODIC), 6, noise_power=NOISE)
    samples = np.concatenate(
        [samples[:, : 8900 + min(jump, 0)], samples[:, 8900 - max(jump, 0) :]], 1
    )
    for truth in truths[3:]:
        truth.start_sample += jump
    assert f1(PERIODIC, receive(PERIODIC, samples)[0], truths) > 0.97


def test_live_estimator_that_is_busy_skips_whole_frames_and_counts_them(monkeypatch):
    samples, _, _ = emulate(PERIODIC, scenes(PERIODIC), 30, noise_power=NOISE)
    expected = receive(PERIODIC, samples)[0]
    top, chain = gr.top_block(), mp.receiver(PERIODIC, live=True)
    estimate, passed, amend = (
        mp.Estimator.estimate,
        threading.Event(),
        chain._aligner._finder.drained,
    )

    def stuck(self, grid):
        passed.wait()
        return estimate(self, grid)

    def drained():
        if chain.counts.skipped == 28:
            passed.set()
        return amend()

    monkeypatch.setattr(mp.Estimator, "estimate", stuck)
    chain._aligner._finder.drained = drained
    feed(top, chain, samples)
    messages, statuses = collect(top, chain), collect(top, chain, "status")
    top.run()
    assert_same([mp.Estimate.from_dict(each) for each in messages()], expected[:2])
    assert (statuses()[-1]["frames"], statuses()[-1]["skipped"]) == (2, 28)


def test_each_user_may_be_three_subcarriers_off():
    link = make_link(period=3000)
    offsets = np.array([3, -2.4]) * link.ofdm.subcarrier_spacing_hz
    options = {"max_doppler_hz": 3.5 * link.ofdm.subcarrier_spacing_hz}
    estimates, truths, _ = through(link, 10, options, carrier_offset_hz=offsets)
    assert f1(link, estimates, truths) >= 0.98


@pytest.mark.parametrize(
    "faults",
    [
        {"dc_offset": 0.01 + 0.02j},
        {"phase_noise_hz": 10},
        {"clock_drift_ppm": 20},
        {"noise_power": 1e-12},
    ],
    ids=str,
)
def test_faults_of_a_radio_make_no_paths(faults):
    link = make_link(subcarriers=np.arange(-24, 24), period=3000)
    estimates, truths, _ = through(link, 15, scene=scenes(link, power_dbw=-25), **faults)
    assert f1(link, estimates, truths) >= 0.95


def test_data_on_unused_cells_and_an_absent_user_make_no_paths():
    used = (np.arange(52) % 2 == 0) & (np.arange(14) % 3 != 1)[:, None]
    link = make_link(tx=(1, 1), shape=lambda _, x: x * used, period=3000)
    data = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=used.shape)) * ~used
    sender = mp.Link(link.ofdm, link.receiver, [mp.User("ue0", link.users[0].pilots + data)])
    samples, _, truths = emulate(sender, scenes(sender), 15, noise_power=NOISE)
    for truth in truths:
        truth.users = [*truth.users, mp.UserPaths("ue1")]
    assert f1(link, receive(link, samples)[0], truths) >= 0.95


@pytest.mark.parametrize(("level", "clipped"), [(None, 0), (5e-4, 5)])
def test_clipping_is_counted(level, clipped):
    assert through(PERIODIC, 5, clip_level=level)[2].statuses[-1]["clipped"] == clipped


def test_repeating_waveform_without_noise_is_not_taken_for_clipped():
    link = make_link(1, (1,), shape=lambda _, x: x[:, [0] * 14])
    _, chain = receive(link, modulate(link.ofdm, link.users[0].pilots))
    assert (chain.counts.frames, chain.counts.clipped) == (1, 0)


@pytest.mark.parametrize(("late", "warned"), [(3, False), (25, True), (64, True), (300, True)])
def test_users_further_apart_than_a_prefix_are_warned_of(late, warned, caplog):
    _, _, chain = through(PERIODIC, 2, timing_offset_s=np.array([400, 400 + late]) / 5e6)
    assert ("shared PPS" in caplog.text) == bool(chain.counts.unaligned) == warned


def test_users_on_zadoff_chu_combs_and_shifts_get_their_own_paths():
    ofdm = mp.Ofdm(5e6, 128, 16, np.arange(-48, 48), 8, period=3000)
    recipes = [(0, 0), (1, 0), (0, 0.5)]
    users = [
        mp.User(
            f"ue{k}",
            mp.zadoff_chu_pilots(ofdm, root=5, comb=2, comb_offset=tooth, cyclic_shift=shift),
        )
        for k, (tooth, shift) in enumerate(recipes)
    ]
    link = mp.Link(ofdm, mp.Array(8), users)
    estimates, truths, _ = through(link, 10)
    assert f1(link, estimates, truths) >= 0.95


def test_noise_alone_gives_a_status_and_no_lock():
    estimates, chain = receive(PERIODIC, gaussian(np.random.default_rng(0), 4, 50_000))
    assert estimates == []
    assert (chain.statuses[-1]["locked"], chain.statuses[-1]["samples"]) == (False, 50_000)


def test_live_aligner_that_falls_behind_passes_over_samples_and_counts_the_frames():
    link = make_link(1, (1,), period=50_000)
    samples, _, _ = emulate(link, scenes(link), 8, noise_power=NOISE, timing_offset_s=1e-5)
    top, aligner = gr.top_block(), mp.pilot_aligner(link, live=True)
    finder = aligner._finder
    take = finder.take

    def behind_once(inputs):
        """Takes the waiting samples for a full backlog, when there is lock and enough of them."""
        late = finder.aligner.locked and not aligner.counts.skipped_samples
        if late and len(inputs[0]) < 160_000:
            return 0
        finder.backlog = 300_000 if late else 10**9
        return take([inputs[0][:160_000]])

    finder.take = behind_once
    feed(top, aligner, samples)
    outputs(top, aligner, 1)
    top.run()
    assert aligner.counts.skipped >= 2
    assert aligner.counts.frames + aligner.counts.skipped == 8


def test_messages_reach_the_receivers_inner_blocks_from_outside():
    link = make_link(2, (1,), period=3000)
    samples, _, _ = emulate(link, [paths(gain=1e-3)], 1, noise_power=NOISE, timing_offset_s=1e-5)
    top, chain, done = gr.top_block(), mp.receiver(link, settling_s=0), threading.Event()
    for port, row in enumerate(samples[:, :3000]):
        top.connect(blocks.vector_source_c(row, repeat=True), (chain, port))
    senders = {port: gr.basic_block(port, None, None) for port in ("calibrate", "command")}
    for port, sender in senders.items():
        sender.message_port_register_out(pmt.intern("out"))
        top.msg_connect(sender, "out", chain, port)
    states = []

    def follow(message):
        """Asks for a calibration, then retunes, then stops: each once the last has shown."""
        state = pmt.to_python(message)["calibration"]
        if state not in states:
            states.append(state)
            port, request = {
                "none": ("calibrate", pmt.cons(pmt.intern("aoa_deg"), pmt.from_double(20))),
                "applied": ("command", pmt.to_pmt({"freq": 1e9})),
            }.get(state, (None, None))
            senders[port].message_port_pub(pmt.intern("out"), request) if port else done.set()

    top.msg_connect(chain, "paths", Forwarder("follow", "paths", follow), "paths")
    top.start()
    done.wait(100)
    top.stop()
    top.wait()
    assert states == ["none", "applied", "stale"]
    assert abs(chain.link.calibration.phase_deg).max() < 1
