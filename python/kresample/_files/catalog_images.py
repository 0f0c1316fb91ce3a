"""Reads a catalogue's stamps with fitsio, which is far faster than astropy for small images.

The files stay open, so that each is indexed only once. An open file has a position, which neither
threads nor forked processes can share. So one lock guards all reads, and every file is closed
before a fork.
"""

from __future__ import annotations

import os
import re
import threading
from pathlib import Path
from typing import IO, Any

from .._arguments import Array
from .file_cache import file_version
from .images import choose_plane, physical_values
from .libraries import fitsio, reason

_MAX_OPEN_FILES = 200  # The largest COSMOS sample has about 180 files.
_open_files: dict[tuple[int, ...], Any] = {}  # By `file_version`, least recently used first.
_lock = threading.Lock()


def read_catalog_image(path: Path, number: int) -> Array:
    """The physical values of the 2-D image in the HDU with this 0-based number."""
    version = file_version(path.stat())  # Identifies the file, and changes if it is modified.
    with _lock:
        if version in _open_files:
            return _read_image(path, version, number)
    with path.open("rb") as stream:
        # This first read may wait for a slow disk. Unlike fitsio, it lets other threads run.
        if not stream.peek(1):
            raise ValueError(f"{path} is empty, not a FITS file")
        with _lock:
            if version not in _open_files:
                _open_files[version] = _open(path, stream)
            if len(_open_files) > _MAX_OPEN_FILES:
                _open_files.pop(next(iter(_open_files))).close()
            return _read_image(path, version, number)


def _open(path: Path, stream: IO[bytes]) -> Any:
    """A `fitsio.FITS` for the file that `stream` has open."""
    try:
        # In the file's own name, fitsio would take "[...]", "(...)" or "$" for instructions.
        file = fitsio().FITS(f"/dev/fd/{stream.fileno()}")
        file.update_hdu_list()
    except (OSError, fitsio().FITSFormatError) as error:
        raise _unreadable(str(path), error) from None
    return file


def _read_image(path: Path, version: tuple[int, ...], number: int) -> Array:
    """Read an image from one of the open files. The caller must hold the lock."""
    file = _open_files[version] = _open_files.pop(version)  # Now the most recently used.
    if not 0 <= number < len(file):
        raise ValueError(f"{path} has no HDU {number}; its last is {len(file) - 1}")
    hdu = file[number]
    try:
        if hdu.get_exttype() != "IMAGE_HDU" or not hdu.has_data():
            raise ValueError(f"{path} has no image in HDU {number}")
        header = {card["name"]: card["value"] for card in hdu.read_header_list()}
        scale, zero = float(header.get("BSCALE") or 1), float(header.get("BZERO") or 0)
        if (scale, zero) == (1, 0):
            stored = hdu.read()
        else:
            # fitsio would scale in single precision. Only its slices obey `ignore_scaling`.
            hdu.ignore_scaling = True
            stored = hdu[tuple(slice(0, length) for length in hdu.get_dims())]
    except (OSError, RuntimeError) as error:
        raise _unreadable(f"{path}, HDU {number}", error) from None
    if stored.ndim != 2:
        # Drop axes of length 1; a true cube is an error. x and y count axes in FITS order, from 0.
        x, y, _ = choose_plane(f"{path}, HDU {number}", list(reversed(stored.shape)), None)
        stored = stored.reshape(stored.shape[-1 - y], stored.shape[-1 - x])
    return physical_values(stored, scale, zero, header.get("BLANK"))


def _unreadable(where: str, error: Exception) -> ValueError:
    # Only the last status counts: the rest of fitsio's message may come from earlier reads.
    cause = (re.findall(r"FITSIO status = \d+: (.*)", str(error)) or [reason(error)])[-1]
    return ValueError(
        f"{where} is damaged or truncated, or is compressed in a way that fitsio cannot read "
        f"(fitsio: {cause})"
    )


def _lock_and_close_files() -> None:
    """Runs before a fork. Parent and child each release the lock afterwards."""
    _lock.acquire()
    while _open_files:
        _open_files.popitem()[1].close()


os.register_at_fork(
    before=_lock_and_close_files, after_in_parent=_lock.release, after_in_child=_lock.release
)
