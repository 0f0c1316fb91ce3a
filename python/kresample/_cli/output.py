"""Atomic output: a file appears whole or not at all, and only --overwrite replaces one."""

from __future__ import annotations

import contextlib
import importlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_COMPRESSION_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


@contextlib.contextmanager
def atomic_output(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path to write to, and move that file to `path` if the block succeeds.

    `path` is checked on entry, so enter the block before any long computation.
    """
    check_output(path, overwrite)
    target = Path(os.path.realpath(path))  # Write through a symbolic link, and keep the link.
    with tempfile.TemporaryDirectory(prefix=".kresample-", dir=target.parent) as folder:
        draft = Path(folder, path.name)
        try:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())  # Otherwise a power cut could leave an empty file.
        except OSError as error:
            # An error that has its own class, or names a file, is clear already.
            if type(error) is not OSError or error.filename:
                raise
            # The error from a failed write has no file name, so add the name.
            cause = f"cannot be written ({error.strerror or error}); check free space and quota"
            raise OSError(error.errno, cause, str(path)) from None
        if not overwrite:
            try:
                os.link(draft, target)  # Unlike a rename, this fails if the name is taken.
                return
            except OSError:  # The name is now taken, or the file system has no hard links.
                check_output(path, overwrite)
        elif target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_fits(hdu: Any, path: Path) -> None:
    """Write an astropy HDU, compressed if the name ends in .gz, .bz2 or .xz.

    The compression works on small blocks, because Ctrl-C cannot interrupt it within a block.
    """
    module = _COMPRESSION_MODULES.get(path.suffix.lower())
    if module is None:
        hdu.writeto(path)
        return
    plain = path.with_name("plain.fits")
    hdu.writeto(plain)
    with plain.open("rb") as source, importlib.import_module(module).open(path, "wb") as packed:
        shutil.copyfileobj(source, packed, 1 << 18)
    plain.unlink()


def check_output(path: Path, overwrite: bool) -> None:
    """Raise an OSError that says why, if a file cannot or may not be written at `path`."""
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise FileExistsError(f"{path} is {kind}; name a file to write")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists; pass --overwrite to replace it")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {folder}")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"cannot write {path}: no permission to write in {folder}")
