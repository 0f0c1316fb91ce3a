"""The bytes of a FITS file at any offset, whether or not the file is compressed as a whole."""

from __future__ import annotations

import errno
import importlib
import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import IO

_PACKERS = {b"\x1f\x8b": "gzip", b"BZ": "bz2", b"\xfd7": "lzma"}
_ARCHIVES = (b"PK", b"\x1f\x9d")
_SIGNATURE = b"SIMPLE  ="


class FitsBytes:
    """Reads share no file position, so threads and forked processes need no lock."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._unpacked: IO[bytes] | None = None
        with path.open("rb") as file:
            if packer := _PACKERS.get(file.peek(2)[:2]):
                unpacker = importlib.import_module(packer)
                try:
                    with unpacker.open(file) as stream:
                        self._unpack(stream, path)
                except Exception as error:  # Each unpacker has exceptions of its own.
                    if isinstance(error, ValueError) or getattr(error, "errno", None):
                        raise
                    raise ValueError(
                        f"{path} is truncated or damaged ({packer}: {error}); copy it again"
                    ) from None
            elif file.seekable():
                _read_signature(file, path)
                self.size = file.seek(0, os.SEEK_END)
            else:
                self._unpack(file, path)

    def _unpack(self, stream: IO[bytes], path: Path) -> None:
        """Once, since a compressed stream or a pipe can only be read from its start."""
        signature = _read_signature(stream, path)
        self._unpacked = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._unpacked.close)
        try:
            self._unpacked.write(signature)
            shutil.copyfileobj(stream, self._unpacked)
            self._unpacked.flush()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            cause = f"no room to unpack it in {tempfile.gettempdir()}; set TMPDIR to another folder"
            raise OSError(error.errno, cause, str(path)) from None
        self.size = self._unpacked.tell()

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes; fewer only at the end of the file."""
        end = min(offset + count, self.size)
        if self._unpacked is None:
            with self._path.open("rb") as file:
                file.seek(offset)
                return file.read(max(end - offset, 0))
        most, descriptor = 1 << 30, self._unpacked.fileno()  # One pread stops at 2 GB.
        return b"".join(
            os.pread(descriptor, min(most, end - at), at) for at in range(offset, end, most)
        )


def _read_signature(stream: IO[bytes], path: Path) -> bytes:
    start = stream.read(len(_SIGNATURE))
    if start == _SIGNATURE:
        return start
    if not start:
        raise ValueError(f"{path} is empty, not a FITS file")
    if start.startswith(_ARCHIVES):
        raise ValueError(f"{path} is a zip or .Z archive, not a FITS file; unpack it first")
    raise ValueError(f"{path} is not a FITS file: it starts with {start!r}, not {_SIGNATURE!r}")
