"""The output folder of a catalogue run. Its cubes are the whole record of what is finished."""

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

FORMAT = 1
SETTINGS = "kresample-run.json"
_CUBE = re.compile(r"cube-\d{5,}\.fits")


def cube_path(folder: Path, number: int) -> Path:
    return folder / f"cube-{number:05d}.fits"


def stored_setting(folder: Path, name: str) -> Any:
    """None if it cannot be read. `claimed` then says why."""
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        return json.loads((folder / SETTINGS).read_bytes())["settings"][name]
    return None


@contextlib.contextmanager
def claimed(folder: Path, settings: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """Hold the folder for a run with these settings, new or resumed."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; name a folder for the cubes")
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        cubes = [path for path in folder.iterdir() if _CUBE.fullmatch(path.name)]
        record = folder / SETTINGS
        if record.exists() and not overwrite:
            _require_same(record, settings)
        elif cubes and not overwrite:
            raise FileExistsError(
                f"{folder} has cubes but no {SETTINGS}; "
                "name another folder, or pass --overwrite to replace them"
            )
        else:
            for cube in cubes:  # First, so that a kill never leaves them under new settings.
                cube.unlink()
            with atomic_output(record, overwrite) as draft:
                draft.write_text(json.dumps({"format": FORMAT, "settings": settings}, indent=2))
        for draft in list(folder.glob(".kresample-*/cube-*.fits")):  # Left by a kill.
            shutil.rmtree(draft.parent)
        yield


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts this lock however the process ends."""
    import fcntl  # Here, so that the other commands work where there is none.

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
    return json.dumps(settings[name]) if name in settings else "the default"


def _require_same(record: Path, settings: dict[str, Any]) -> None:
    remedy = "name another folder, or pass --overwrite to start again"
    try:
        stored = json.loads(record.read_bytes())
        version, before = stored["format"], dict(stored.get("settings", {}))
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"{record} is damaged; {remedy}") from None
    if version != FORMAT:
        raise ValueError(
            f"{record} has format {version}, and this kresample reads format {FORMAT}; "
            f"upgrade kresample, {remedy}"
        )
    now = json.loads(json.dumps(settings))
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
