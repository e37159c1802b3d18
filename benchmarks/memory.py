# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory on long inputs, and the count of frames in a long live run."""

import tempfile
import threading
from pathlib import Path

import numpy as np
from common import NOISE, WIFI_BAND, apart, in_prefix, make_link, peak_megabytes, table
from gnuradio import blocks, gr
from gnuradio import multipath as mp
from gnuradio.multipath.cli import main as command

LINK = make_link(mp.Ofdm(2.5e5, 64, 16, WIFI_BAND, 14, period=50_000), 4, [1, 1])


def recording(frames: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        LINK.save(folder / "link.toml")
        link = ["--link", str(folder / "link.toml")]
        simulate = ["simulate", "-o", name, "--frames", str(frames), *link]
        apart(f"import memory; print(memory.command({simulate}))")
        size = (folder / "uplink.sigmf-data").stat().st_size / 1e6
        command(["estimate", str(folder / "uplink"), *link, "-o", str(folder / "paths.jsonl")])
    print(size, peak_megabytes())


def live(minutes: float = 10) -> None:
    """At the pace of a radio, with an overflow every five seconds or so."""
    rate, top = LINK.ofdm.sample_rate, gr.top_block()
    frames = round(60 * minutes * rate / 50_000)
    losses = {"overflow_rate_hz": 0.2, "overflow_samples": 70_000, "clock_drift_ppm": 20}
    scene = in_prefix(LINK, np.random.default_rng(1), power_dbw=-30)
    air = mp.channel_emulator(LINK, scene, noise_power=NOISE, timing_offset_s=1e-3, **losses)
    chain = mp.receiver(LINK, live=True)
    for user in range(2):
        top.connect(mp.pilot_source(LINK, user, frames=frames, peak=None), (air, user))
    for port in range(4):
        top.connect((air, port), blocks.throttle(gr.sizeof_gr_complex, rate), (chain, port))
    early: list[float] = []
    threading.Timer(6 * minutes, lambda: early.append(peak_megabytes())).start()
    top.run()
    counts = chain.counts
    print(frames, counts.frames, counts.lost, counts.skipped, counts.gaps, *early, peak_megabytes())


def tracking(frames: int = 250_000) -> None:
    """One path stays and one is replaced every ten frames."""
    link, rng, peaks = make_link(LINK.ofdm, 4, [1]), np.random.default_rng(1), []
    tracker, scenes = mp.Tracker(link), [in_prefix(link, rng, paths=2)[0] for _ in range(50)]
    for scene in scenes:
        for key in ("gain", "delay_s", "doppler_hz", "aoa_deg"):
            getattr(scene, key)[0] = getattr(scenes[0], key)[0]
    for frame in range(frames):
        tracker.update(mp.Estimate([scenes[frame // 10 % 50]], frame))
        if frame + 1 in (frames // 100, frames):
            peaks.append(peak_megabytes())
    print(*peaks)


def main() -> None:
    sizes = (apart(f"import memory; memory.recording({frames})") for frames in (50, 500))
    table(["Recording (MB)", "Peak memory (MB)"], ([round(x) for x in row] for row in sizes))
    table(
        ["Frames sent", "Reported", "Lost", "Skipped", "Gaps", "MB after 1 minute", "After 10"],
        [[round(x) for x in apart("import memory; memory.live()")]],
    )
    tracked = [round(x) for x in apart("import memory; memory.tracking()")]
    table(["MB after 2500 frames tracked", "After 250 000"], [tracked])
