"""The output folder of a catalogue run. A chunk is finished if and only if its cube exists.

A chunk is a range of the catalogue's rows, and its cube is the FITS file of their images.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..output import atomic_output

FORMAT_VERSION = 1
SETTINGS_FILE = "kresample-run.json"
_CUBE_NAME = re.compile(r"cube-\d{5,}\.fits")


def cube_path(folder: Path, number: int) -> Path:
    return folder / f"cube-{number:05d}.fits"


def stored_setting(folder: Path, name: str) -> Any:
    """One setting of the run in this folder, or None if it is absent or cannot be read.

    A damaged settings file is reported later, by `claim_folder`.
    """
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        return json.loads((folder / SETTINGS_FILE).read_bytes())["settings"][name]
    return None


@contextlib.contextmanager
def claim_folder(folder: Path, settings: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """Create and lock the output folder for the duration of the block.

    A new run records its settings there. A resumed run must have the settings that were recorded.
    With `overwrite`, the old cubes are deleted and the run starts again.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; name a folder for the cubes")
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        cubes = [path for path in folder.iterdir() if _CUBE_NAME.fullmatch(path.name)]
        record = folder / SETTINGS_FILE
        if record.exists() and not overwrite:
            _require_same_settings(record, settings)
        elif cubes and not overwrite:
            raise FileExistsError(
                f"{folder} has cubes but no {SETTINGS_FILE}; "
                "name another folder, or pass --overwrite to replace them"
            )
        else:
            # Delete the cubes first, so that a killed run never leaves old cubes with new settings.
            for cube in cubes:
                cube.unlink()
            with atomic_output(record, overwrite) as draft:
                draft.write_text(
                    json.dumps({"format": FORMAT_VERSION, "settings": settings}, indent=2)
                )
        for draft in list(folder.glob(".kresample-*/cube-*.fits")):  # Left by a killed run.
            shutil.rmtree(draft.parent)
        yield


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system releases the lock even if the run is killed."""
    import fcntl  # Imported here, so that the other commands work on systems without fcntl.

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"another run is writing to {folder}; wait for it to end") from None
        except OSError:
            pass  # Some network file systems have no locks. Cubes still never replace each other.
        yield
    finally:
        os.close(descriptor)


def _shown(settings: dict[str, Any], name: str) -> str:
    """A setting's value, as text for a message."""
    return json.dumps(settings[name]) if name in settings else "the default"


def _require_same_settings(record: Path, settings: dict[str, Any]) -> None:
    """Raise a ValueError that lists the differences, unless the file `record` holds `settings`."""
    remedy = "name another folder, or pass --overwrite to start again"
    try:
        stored = json.loads(record.read_bytes())
        version, before = stored["format"], dict(stored.get("settings", {}))
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"{record} is damaged; {remedy}") from None
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{record} has format {version}, and this kresample reads format {FORMAT_VERSION}; "
            f"upgrade kresample, {remedy}"
        )
    now = json.loads(json.dumps(settings))  # As they would be stored: tuples become lists.
    # A setting that is text is a digest, whose value would tell the user nothing.
    changes = [
        f"{name} differs"
        if isinstance(now.get(name), str)
        else f"{name} was {_shown(before, name)}, not {_shown(now, name)}"
        for name in {**before, **now}
        if before.get(name) != now.get(name)
    ]
    if changes:
        raise ValueError(
            f"cannot resume {record.parent} with other settings ({'; '.join(changes)}); {remedy}"
        )
