# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimate many recordings on all cores or a cluster. Resumes if it is run again."""

import argparse
import contextlib
import fcntl
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from .. import checks
from ..campaign.engine import completed
from ..campaign.jobs import LEDGER, Job
from ..campaign.pieces import work
from ..errors import InputError
from ..estimation.estimator import Estimator
from ..files.outputs import FORMATS, output_format
from ..link.link import Link
from ..link.toml_file import own_files
from . import options
from .console import counted, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="RECORDING", help="each gets a file of results")
    add("--link", required=True, type=Path, help="the link file")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="for the results")
    kinds = [suffix[1:] for suffix in FORMATS]
    add("--to", choices=kinds, default="jsonl", help="their format (default: jsonl)")
    add(
        "--files-each",
        type=int,
        default=1,
        metavar="N",
        help="that make one recording (default: 1)",
    )
    add(
        "--piece-samples",
        type=int,
        metavar="N",
        help="in each task (default: 2^24 over all antennas, or 100 periods)",
    )
    options.add_format(parser)
    options.add_run(parser)
    options.add_engine(parser)
    options.add_estimator(parser)


def run(arguments: argparse.Namespace) -> int:
    link, settings = Link.load(arguments.link), options.estimator_options(arguments)
    Estimator(link, **settings)
    settings, how = settings | options.settling(arguments), options.reading(arguments)
    output_format(Path(f"results.{arguments.to}"))
    each, files = checks.whole("--files-each", arguments.files_each, 1, 1024), arguments.recordings
    if len(files) % each:
        raise InputError(f"{len(files)} files do not make recordings of {each} each")
    groups = list(dict.fromkeys(tuple(files[k : k + each]) for k in range(0, len(files), each)))
    usual = max(
        (1 << 24) // link.receiver.antennas, round(100 * (link.ofdm.period or link.ofdm.frame_len))
    )
    piece_len = usual if arguments.piece_samples is None else arguments.piece_samples
    piece_len = checks.whole("--piece-samples", piece_len, link.ofdm.frame_len, 2**63 - 1)

    inputs = [*files, *own_files(arguments.link)]
    jobs: dict[Job, Path] = {}
    failed: set[Path] = set()

    def fail(name: Path, error: BaseException) -> None:
        if name not in failed:
            say(f"{name} failed: {error or type(error).__name__}")
        failed.add(name)

    def finish(job: Job) -> None:
        try:
            job.finish()
        except (InputError, OSError) as error:
            fail(jobs[job], error)

    with _locked(options.made_folder(arguments.output)):
        for group, stem in zip(groups, _stems([group[0] for group in groups]), strict=True):
            output = arguments.output / f"{stem}.{arguments.to}"
            try:
                job = Job(group, output, link, how, settings, arguments.track, piece_len)
                options.check_not_input(output, [*job.inputs, *inputs])
                jobs[job] = group[0]
            except (InputError, OSError) as error:
                fail(group[0], error)
        before = sum(job.summary is not None for job in jobs)
        tasks = [(job, piece) for job in jobs for piece in job.waiting()]
        left = Counter(job for job, _ in tasks)
        for job in jobs:
            if job.summary is None and not left[job]:
                finish(job)
        pieces = [piece for _, piece in tasks]
        with progress(len(tasks), "piece") as bar:
            for index, outcome in completed(work, pieces, arguments.workers, arguments.scheduler):
                job, piece = tasks[index]
                if isinstance(outcome, BaseException):
                    fail(jobs[job], outcome)
                else:
                    job.keep(piece, outcome)
                    left[job] -= 1
                    if not left[job]:
                        finish(job)
                bar.update()

    done = {jobs[job]: job.summary for job in jobs if job.summary is not None}
    for name in (name for name, summary in done.items() if not summary["frames"]):
        say(f"{name} has no frames; 'gr_multipath estimate' may tell why")
    frames, bad = (
        sum(summary[key] for summary in done.values()) for key in ("frames", "not_finite")
    )
    say(
        f"{counted(len(done), 'recording')} done ({before} of them before), {len(failed)} failed; "
        f"{counted(len(tasks), 'piece')} run; {counted(frames, 'frame')} found, "
        f"{bad} skipped for NaN or infinite samples"
    )
    return int(bool(failed))


def _stems(paths: list[Path]) -> list[str]:
    """Names for the results. Those that would be alike get their folders and suffixes too."""
    whole = [path.absolute() for path in paths]
    stems = [
        path.name.partition(".sigmf")[0] if ".sigmf" in path.name else path.stem for path in whole
    ]
    counts, common = Counter(stems), os.path.commonpath([path.parent for path in whole])
    stems = [
        stem if counts[stem] == 1 else "_".join(path.relative_to(common).parts)
        for stem, path in zip(stems, whole, strict=True)
    ]
    if len(set(stems)) < len(stems):
        raise InputError(
            f"two recordings would both give results named {max(stems, key=stems.count)}"
        )
    return stems


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with (options.made_folder(folder / LEDGER) / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another batch is writing to {folder}") from None
        yield
