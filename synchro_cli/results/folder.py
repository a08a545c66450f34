"""A run folder, opened for writing: one writer at a time, and results that appear whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from synchro_cli.errors import InputError, Problem
from synchro_cli.results.run import RECORD, read_record, write_record

CHECKPOINT = ".checkpoint"
_STAGING = ".staging"
_LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder and keep other processes out. The system frees the lock however this one ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem(str(folder), "this is a file, not a folder.", "Choose a folder with --out."))
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        # The short wait outlasts `is_busy`.
        lock.acquire(timeout=0.5)
    except Timeout:
        fix = "Wait for it to end, or choose another folder with --out."
        raise InputError(Problem(str(folder), "another synchro process is writing to this folder.", fix)) from None
    try:
        yield
    finally:
        lock.release()


def is_busy(folder: Path) -> bool:
    """Whether a live process holds the folder."""
    try:
        if (folder / _LOCK).exists():
            with FileLock(folder / _LOCK, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        pass
    return False


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty folder in which to build results, removed afterwards."""
    stage = folder / _STAGING
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def publish(folder: Path, stage: Path, record: dict[str, Any], replace_all: bool = True) -> None:
    """Move staged results in. Once anything old is touched, only renames remain, so a full disk loses nothing."""
    old = set((read_record(folder) or {}).get("files", ()))
    new = {path.name for path in stage.iterdir()}
    record["files"] = sorted(new if replace_all else new | old)
    write_record(stage, record)
    if replace_all:
        write_record(folder, record | {"status": "writing", "exit_status": None, "files": sorted(old | new)})
    for name in sorted(new | old if replace_all else new):
        # Only a plain name is ever removed, whatever run.json has been edited to say.
        if Path(name).name != name or name in ("", "..", RECORD):
            continue
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            shutil.rmtree(folder / name)
        if name in new:
            (stage / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    (stage / RECORD).replace(folder / RECORD)
