"""gzip and zlib, unwrapped as they are read, so that nothing is written to disk."""

import io
import zlib
from dataclasses import replace
from typing import Any, BinaryIO

from testtwice.core.progress import Progress
from testtwice.data.limits import check_shape, check_size
from testtwice.data.readers.reader import CHUNK, InputFile, Relay, damaged

GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


def compression_of(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b\x08"):
        return "gzip"
    if head[:2] in (b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda"):
        try:  # text can begin with x^ too
            zlib.decompressobj().decompress(head, 1000)
        except zlib.error:
            return None
        return "zlib"
    return None


def head_of(file: InputFile, size: int) -> bytes:
    with io.BufferedReader(_Inflating(file.name, file.open())) as stream:
        return stream.read(size)


def decompressed(file: InputFile, is_text: bool, progress: Progress) -> InputFile:
    """One pass finds the size, and any damage, before a reader could take a part for the whole."""
    size = lines = 0
    with _Inflating(file.name, file.watched(progress)) as stream:
        while chunk := stream.read(CHUNK):
            size += len(chunk)
            check_size(file.name, size)
            # Far too many lines is known long before 5 GB. Up to every other one may be empty.
            lines += is_text * chunk.count(b"\n")
            check_shape(file.name, rows=lines // 2)
    return replace(file, size=size, open=lambda: io.BufferedReader(_Inflating(file.name, file.open(), size)))


class _Inflating(Relay):
    def __init__(self, name: str, packed: BinaryIO, size: int = 0) -> None:
        super().__init__(packed)
        self._name, self._size = name, size
        self._rewind()

    def _rewind(self) -> None:
        self._source.seek(0)
        self._inflater, self._position = zlib.decompressobj(GZIP_OR_ZLIB), 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, self._size)[whence]
        if target < self._position:
            self._rewind()
        while self._position < target and self.read(min(target - self._position, CHUNK)):
            pass
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = b""
        while not content:
            if self._inflater.eof:  # a gzip file may hold several members, end to end
                packed = (self._inflater.unused_data or self._source.read(1 << 16)).lstrip(b"\0")
                if not packed:
                    return 0
                self._inflater = zlib.decompressobj(GZIP_OR_ZLIB)
            else:
                packed = self._inflater.unconsumed_tail or self._source.read(1 << 16)
            try:
                content = self._inflater.decompress(packed, len(buffer))
            except zlib.error as error:
                raise damaged(self._name, "its compressed data do not check out") from error
            if not (packed or content or self._inflater.eof):
                raise damaged(self._name, "its compressed data end too soon")
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
