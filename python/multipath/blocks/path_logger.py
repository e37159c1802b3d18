# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that writes results."""

import contextlib
import os
from pathlib import Path
from typing import BinaryIO

from .. import checks
from ..errors import InputError
from ..estimation.result import Estimate
from ..files.outputs import record_file
from ..files.results import header, result_format, text
from .message_sink import ResultSink


class path_logger(ResultSink):
    """Writes each result on `paths` at once, so that a killed run leaves a readable file.

    Args:
        file: Ends in .jsonl or .csv. An old one is replaced only when the first result comes.
        append: Keep what the file holds.
    """

    def __init__(self, file: str | os.PathLike[str], *, append: bool = False) -> None:
        self._path = path = Path(file)
        self._format = result_format(path)
        self._append = checks.flag("append", append)
        self._file: BinaryIO | None = None
        try:
            with path.open("a+b") as old:
                old.seek(0)
                first = old.readline(1 << 16).decode(errors="replace")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        if append and self._format == "csv" and first not in ("", header("csv")):
            raise InputError(f"cannot append to {path}: it has other columns")
        ResultSink.__init__(self, "path_logger")

    def take(self, estimate: Estimate) -> None:
        lines = text(estimate, self._format)
        if self._file is None:
            record_file(self._path).unlink(missing_ok=True)  # It tells of another run.
            self._file = self._path.open("a+b" if self._append else "wb")
            if size := self._file.tell():
                # A run that was killed may have left half a line.
                tail = self._file.seek(max(0, size - (1 << 24)))
                whole = tail + self._file.read().rfind(b"\n") + 1
                self._file.seek(self._file.truncate(whole) if whole > tail else size)
            self._append = True  # A flowgraph that is locked and unlocked starts again.
            lines = lines if self._file.tell() else header(self._format) + lines
        self._file.write(lines.encode())
        self._file.flush()

    def stop(self) -> bool:
        stopped = super().stop()
        if self._file is not None:
            file, self._file = self._file, None
            with contextlib.suppress(OSError):  # A full disk has been reported already.
                file.close()
        return stopped
