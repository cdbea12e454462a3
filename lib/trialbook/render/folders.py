"""Folders on any system: whether one can be written, removing one, and a run's scratch folder."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from trialbook.errors import InputError, Problem
from trialbook.interrupts import if_interrupted

SCRATCH_PREFIX = "trialbook-"
_IN_USE = "in-use.lock"  # locked for as long as a scratch folder's run lasts


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written. Only trying tells, on a network share or on Windows."""

    def refusal(message: str, fix: str = "Choose another --out.") -> InputError:
        if str(folder).endswith('"'):  # PowerShell completes a name as '.\my report\', and passes on the last quote
            fix = "Leave out the backslash at the end of the folder's name."
        return InputError(Problem(message, str(folder), fix=fix))

    absolute = Path(os.path.abspath(folder))  # noqa: PTH100 (keeps a mapped drive)
    nearest = next((path for path in (absolute, *absolute.parents) if os.path.lexists(path)), None)
    if nearest is None:
        raise refusal(f"There is no drive or share {absolute.anchor}")
    if not os.path.isdir(nearest):  # noqa: PTH112 (never raises)
        message = "This is a file, where a folder is needed."
        raise InputError(Problem(message, str(nearest), fix="Choose another --out."))
    # The folders are tried inside one of our own, so that no other run sees them come and go.
    trial = nearest / f".tb{secrets.token_hex(4)}"
    try:
        with if_interrupted(lambda: remove(trial)):
            (trial / absolute.relative_to(nearest)).mkdir(parents=True)
            (trial / ".file").touch()
    except OSError as error:
        fix = "Check its name and your permissions, or choose another --out."
        raise refusal(f"This folder cannot be written: {error.strerror}.", fix) from None
    finally:
        remove(trial)


def remove(folder: Path) -> bool:
    """Remove a folder of ours, and say whether it is gone."""
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.lexists(folder):  # Windows will not delete a read-only file
        for path in (folder, *folder.rglob("*")):
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
    return not os.path.lexists(folder)


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[BinaryIO]:
    """Hold a file's lock, or raise OSError. The system lets go of it if its holder dies."""
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
        if sys.platform == "win32":
            import msvcrt

            while True:  # Windows' own waiting gives up after ten seconds
                try:
                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                    break
                except PermissionError:
                    if not wait:
                        raise
                    time.sleep(0.1)
            try:
                yield file
            finally:
                file.seek(0)
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield file


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A private folder for one run. It holds results, so any that a killed run left is removed first."""
    _remove_abandoned(parent)
    folder = Path(tempfile.mkdtemp(prefix=SCRATCH_PREFIX, dir=parent))
    try:
        with locked(folder / _IN_USE) as lock:

            def give_up() -> None:
                lock.close()  # Windows will not delete an open file
                discard_scratch(folder)

            lock.write(b"1")  # until now, another run could not tell this folder from an abandoned one
            with if_interrupted(give_up):
                yield folder
    finally:
        discard_scratch(folder)


def discard_scratch(folder: Path) -> None:
    """If a file in it is still open, Windows keeps the folder. It then keeps its mark, for the next run to find."""
    if not remove(folder):
        with suppress(OSError):
            (folder / _IN_USE).write_bytes(b"1")


def _remove_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{SCRATCH_PREFIX}*"):
        with suppress(OSError):  # it is in use, or is not a scratch folder
            is_ours = sys.platform == "win32" or folder.lstat().st_uid == os.getuid()
            if is_ours and not folder.is_symlink() and (folder / _IN_USE).stat().st_size:
                with locked(folder / _IN_USE, wait=False):
                    pass
                discard_scratch(folder)
