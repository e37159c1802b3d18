# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of tar and zip files. No name in an archive is ever used as a file's."""

import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import InputError
from .raw import file_size

_MOST_MEMBERS = 10_000


class Span(NamedTuple):
    """Bytes of a file. `keeps` is the temporary folder that holds the file, if one does."""

    path: Path
    start: int
    size: int
    keeps: object = None

    @staticmethod
    def whole(path: Path) -> "Span":
        return Span(path, 0, file_size(path))


class Archive:
    """A plain tar's members are read where they lie. Others are unpacked when asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = file_size(path)
        self._spans: dict[str, Span] = {}
        self.sizes: dict[str, int] = {}
        with self._opened() as archive:
            if isinstance(archive, zipfile.ZipFile):
                self.sizes = {each.filename: each.file_size for each in archive.infolist()}
                return
            with path.open("rb") as file:
                plain = file.read(262)[257:] == b"ustar"
            for count, member in enumerate(archive):
                if count > _MOST_MEMBERS:
                    raise InputError(f"it has more than {_MOST_MEMBERS} members")
                if member.isfile():
                    self.sizes[member.name] = member.size
                    if plain and not member.issparse():
                        self._spans[member.name] = Span(path, member.offset_data, member.size)

    def span(self, name: str) -> Span:
        if name not in self._spans:
            folder = tempfile.TemporaryDirectory(prefix="gr_multipath")
            target = Path(folder.name, "member")
            if self.sizes[name] > shutil.disk_usage(folder.name).free:
                raise InputError(f"{self.path}: {name} would not fit in the temporary folder")
            with self._opened() as archive, target.open("wb") as file:
                source: IO[bytes] | None
                zipped = isinstance(archive, zipfile.ZipFile)
                source = archive.open(name) if zipped else archive.extractfile(name)  # type: ignore[union-attr, assignment]
                assert source is not None
                shutil.copyfileobj(source, file)
            self._spans[name] = Span(target, 0, file_size(target), folder)
        return self._spans[name]

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile | tarfile.TarFile]:
        try:
            with self.path.open("rb") as file:
                zipped = file.read(2) == b"PK"
            with zipfile.ZipFile(self.path) if zipped else tarfile.open(self.path) as archive:
                yield archive
        except Exception as error:  # Each decompressor has its own kinds.
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(f"{self.path} is not a sound archive: {cause}") from None
