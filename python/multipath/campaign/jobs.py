# SPDX-License-Identifier: GPL-3.0-or-later
"""One recording's place in a batch: its pieces, those that are done, and its output."""

import hashlib
import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.atomic import replacing
from ..files.outputs import check_annotatable, provenance, writing
from ..files.recording import Grids, Reading, open_input
from ..link.link import Link
from ..tracking.tracker import Tracker
from .pieces import Piece, joined

#: In the output folder: what has been finished, and the pieces of what has not.
LEDGER = ".gr_multipath"
_GRIDS_IN_A_PIECE = 500


class Job:
    """Finished work counts only while the files, the link, the options and the version are the
    same. Each step is a file that appears whole, so a run may be killed at any moment.

    Attributes:
        summary: The counts of `frames` and `not_finite`, once the output is there.
    """

    def __init__(
        self,
        files: Sequence[Path],
        output: Path,
        link: Link,
        reading: Reading,
        options: dict[str, Any],
        track: bool,
        piece_len: int,
    ) -> None:
        self.output, self._link, self._track = output, link, track
        recording = open_input(files, link, reading)
        self.inputs = recording.paths
        self._metadata = recording.metadata
        check_annotatable(output, self._metadata)
        self._source = str(self.inputs[0].resolve())
        self._record = provenance(link, options | {"track": track})
        stamps = [(str(p.resolve()), p.stat().st_size, p.stat().st_mtime_ns) for p in self.inputs]
        self._key = hashlib.sha256(json.dumps([stamps, reading, self._record]).encode()).hexdigest()
        ledger = output.parent / LEDGER
        self._note, self._folder = ledger / f"{output.name}.done", ledger / output.name

        step = _GRIDS_IN_A_PIECE if isinstance(recording, Grids) else piece_len
        # Each piece would unpack these anew.
        if any(
            path.suffix.lower() in (".gz", ".xz", ".zip", ".npz", ".mat") for path in self.inputs
        ):
            step = max(1, recording.length)
        names = tuple(str(path.absolute()) for path in files)
        self._pieces = [
            Piece(names, reading, link, options, start, min(start + step, recording.length))
            for start in range(0, recording.length, step)
        ]
        self.summary: dict[str, int] | None = None
        if self._note.exists() and output.exists():
            note = json.loads(self._note.read_text())
            if (source := note.pop("source")) != self._source and Path(source).exists():
                raise InputError(f"{output} holds the results of {source}; choose another folder")
            if note.pop("state") == self._state():
                self.summary = note

    def waiting(self) -> list[Piece]:
        if self.summary is not None:
            return []
        return [piece for piece in self._pieces if not self._file(piece).exists()]

    def keep(self, piece: Piece, text: str) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._file(piece)) as draft:
            draft.write_text(text)

    def finish(self) -> None:
        """Joins the pieces, which must all be there."""
        summary = {"frames": 0, "not_finite": 0}
        tracker = Tracker(self._link) if self._track else None
        texts = (self._file(piece).read_text() for piece in self._pieces)
        with writing(self.output, self._link, self._record, self._metadata) as write:
            for estimate in joined(texts, self._link):
                summary["frames" if estimate else "not_finite"] += 1
                if estimate:
                    write(tracker.update(estimate) if tracker else estimate)
        with replacing(self._note) as draft:
            draft.write_text(
                json.dumps({"source": self._source, "state": self._state(), **summary})
            )
        shutil.rmtree(self._folder, ignore_errors=True)
        self.summary = summary

    def _state(self) -> str:
        return f"{self._key} {self.output.stat().st_size}"

    def _file(self, piece: Piece) -> Path:
        return self._folder / f"{self._key[:16]}-{piece.start}-{piece.stop}.jsonl"
