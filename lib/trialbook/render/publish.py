"""Replacing a report's files as a whole, in a folder where people keep files of their own too.

The folder's `.trialbook` holds a manifest of what we wrote, with checksums. Under a lock, the new files are
first copied in beside it, so that a full disk changes nothing. Then all the old files are renamed out before
any new one is renamed in, so that two runs' files are never there together. The renames are listed in a
journal first: an error undoes them at once, and a kill in that instant is undone by the next run.
"""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path

from trialbook.errors import InputError, Problem
from trialbook.interrupts import uninterrupted
from trialbook.render.folders import locked, remove, require_writable

OURS = ".trialbook"
RELEASE = "release"  # holds only what the last run wrote, so anything else there is moved out
_NOT_RELEASED = "not-released"
_MANIFEST, _JOURNAL, _NEW, _OLD = (f"{OURS}/{name}" for name in ("manifest.json", "journal.json", "new", "old"))


def check(out: Path, names: Iterable[str]) -> None:
    """Refuse now, not after the analysis, if these files could not be written."""
    require_writable(out)
    with _locked(out) if (out / OURS).is_dir() else nullcontext():
        _start_clean(out)
        _check(out, names, _manifest(out))


def publish(staged: Path, out: Path) -> tuple[tuple[Path, ...], list[str]]:
    """Make the files under `staged` the report in `out`. Returns them, and a warning for each edited file kept."""
    names = sorted(path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file())
    with _locked(out), uninterrupted():
        _start_clean(out)
        earlier = _manifest(out)
        _check(out, names, earlier)
        moves, warnings = _moves_out(out, earlier, names)
        if (out / _MANIFEST).exists():
            moves.append((_MANIFEST, f"{_OLD}/{_MANIFEST}"))
        moves += [(f"{_NEW}/{name}", name) for name in (_MANIFEST, *names)]
        try:
            for name in names:
                _write(out / _NEW / name, (staged / name).read_bytes())
            _write(out / _NEW / _MANIFEST, json.dumps({n: _digest(staged / n) for n in names}, indent=1).encode())
            _write(out / _NEW / _JOURNAL, json.dumps([(a, b, _digest(out / a)) for a, b in moves]).encode())
            (out / _NEW / _JOURNAL).replace(out / _JOURNAL)
            for source, target in moves:
                _move(out / source, out / target)
            (out / _JOURNAL).unlink()
        finally:
            warnings += [str(_left_behind(folder)) for folder in _undo(out)]
        folders = {folder for name in (*earlier, *dict(moves)) for folder in Path(name).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):  # it still holds something
                (out / folder).rmdir()
    return tuple(out / name for name in names), warnings


def _moves_out(out: Path, earlier: dict[str, str], names: Iterable[str]) -> tuple[list[tuple[str, str]], list[str]]:
    """Where each file that must make way goes, and a warning for each that is kept."""
    leaving = [name for name in earlier if (out / name).is_file()]
    if any(map(_is_for_release, (*earlier, *names))):
        found = (path.relative_to(out).as_posix() for path in sorted((out / RELEASE).rglob("*")) if path.is_file())
        leaving += [name for name in found if name not in earlier]
    moves, warnings = [], []
    for name in leaving:
        if _digest(out / name) == earlier.get(name):
            moves.append((name, f"{_OLD}/{name}"))
        elif _is_for_release(name):
            kept = free_name(out / _NOT_RELEASED / name.removeprefix(f"{RELEASE}/"), "kept").relative_to(out).as_posix()
            moves.append((name, kept))
            warnings.append(f"{name} is not as trialbook wrote it, so it is not for release. It is kept as {kept}.")
        else:
            edited = free_name(out / name, "edited")
            moves.append((name, edited.relative_to(out).as_posix()))
            warnings.append(f"{name} had been changed since it was written, so it is kept as {edited.name}.")
    return moves, warnings


def _is_for_release(name: str) -> bool:
    return name.startswith(f"{RELEASE}/")


def free_name(path: Path, word: str) -> Path:
    """report.edited.docx, or report.edited-2.docx if that is taken."""
    names = (path.with_stem(f"{path.stem}.{word}{f'-{n}' if n > 1 else ''}") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _check(out: Path, names: Iterable[str], earlier: dict[str, str]) -> None:
    foreign = [
        name for name in names if os.path.lexists(out / name) and not (name in earlier and (out / name).is_file())
    ]
    if foreign:
        message = f"trialbook did not write {', '.join(foreign)} here, and will not overwrite anyone else's file."
        raise InputError(Problem(message, str(out), fix="Move or rename it, or choose another --out."))
    for path in (out / name for name in earlier if os.access(out / name, os.W_OK)):
        try:
            path.open("r+b").close()
        except PermissionError:
            raise _in_use(path) from None


def _in_use(path: Path) -> InputError:
    message = "This file cannot be replaced; it is probably open in Word, Excel or a PDF viewer."
    return InputError(Problem(message, str(path), fix="Close it and run again. The last report is as it was."))


def _manifest(out: Path) -> dict[str, str]:
    try:
        listed = dict(json.loads((out / _MANIFEST).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    return {name: digest for name, digest in listed.items() if _inside(name)}


def _inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    # On Windows a virus scanner holds a new file for a moment; Word holds it until it is closed.
    for wait in (0.05, 0.2, 0.5, None):
        try:
            source.rename(target)
            return
        except PermissionError:
            if wait is None:
                raise _in_use(target if OURS in source.parts else source) from None
            time.sleep(wait)


def _start_clean(out: Path) -> None:
    if left := _undo(out):
        raise InputError(*map(_left_behind, left))


def _left_behind(folder: Path) -> Problem:
    message = "This hidden folder holds files of an earlier run, and they cannot be removed."
    return Problem(message, str(folder), fix="Close any that is open, and delete the folder.")


def _undo(out: Path) -> list[Path]:
    """Reverse an unfinished replacement, if there is one, and clear away its files. Returns any folder that stays."""
    if (out / _JOURNAL).exists():
        for source, target, digest in reversed(json.loads((out / _JOURNAL).read_bytes())):
            moved = _inside(source) and _inside(target) and (out / target).is_file() and not (out / source).exists()
            if moved and _digest(out / target) == digest:
                _move(out / target, out / source)
        (out / _JOURNAL).unlink()
    return [out / name for name in (_NEW, _OLD) if not remove(out / name)]


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """One run at a time."""
    (out / OURS).mkdir(parents=True, exist_ok=True)
    with locked(out / OURS / "lock"):
        yield
