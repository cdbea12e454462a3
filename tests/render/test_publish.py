import errno
import multiprocessing
import os
import shutil
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from trialbook.errors import InputError
from trialbook.render import publish as publishing
from trialbook.render.publish import OURS, check, publish

OLD = {"report.html": "old", "report.docx": "old", "results.json": "old", "checker/a.csv": "old"}
NEW = {"report.html": "new", "report.pdf": "new", "results.json": "new"}
MINE = {"notes.txt": "mine", "drafts/one.docx": "mine"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def listing(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and OURS not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


@pytest.fixture
def out(tmp_path):
    publish(fill(tmp_path / "old", OLD), tmp_path / "out")
    return fill(tmp_path / "out", MINE)


@pytest.fixture
def new(tmp_path):
    return fill(tmp_path / "new", NEW)


def test_our_stale_files_go_and_the_users_stay(out, new):
    assert publish(new, out) == (tuple(out / name for name in sorted(NEW)), [])
    assert listing(out) == NEW | MINE and not (out / "checker").exists()
    assert sorted(path.name for path in (out / OURS).iterdir()) == ["lock", "manifest.json"]


def test_an_edited_document_is_kept_under_another_name_each_time(out, tmp_path):
    for text, name in (("first edit", "report.edited.docx"), ("second edit", "report.edited-2.docx")):
        fill(out, {"report.docx": text})
        _, (warning,) = publish(tmp_path / "old", out)
        assert name in warning
    assert listing(out) == OLD | MINE | {"report.edited.docx": "first edit", "report.edited-2.docx": "second edit"}


def test_a_file_that_we_never_wrote_is_not_overwritten(out, new):
    fill(out, {"report.pdf": "mine"})
    with pytest.raises(InputError, match=r"did not write report\.pdf"):
        publish(new, out)
    assert listing(out) == OLD | MINE | {"report.pdf": "mine"}


def test_a_damaged_manifest_loses_nothing(out, new):
    fill(out, {f"{OURS}/manifest.json": "{"})
    with pytest.raises(InputError, match="did not write"):
        publish(new, out)
    assert listing(out) == OLD | MINE


def test_a_file_in_place_of_the_folder_is_refused(out):
    with pytest.raises(InputError, match="This is a file"):
        check(out / "notes.txt" / "report", NEW)


def test_a_read_only_file_of_an_earlier_run_is_not_left_hidden(out, new, monkeypatch):
    unlink = os.unlink

    def as_on_windows(path, **where):
        if not os.stat(path, **where).st_mode & stat.S_IWUSR:  # noqa: PTH116
            raise PermissionError(errno.EACCES, "Access is denied")
        unlink(path, **where)

    if sys.platform != "win32":
        monkeypatch.setattr(os, "unlink", as_on_windows)
    for _ in range(2):
        (out / "report.html").chmod(stat.S_IREAD)
        assert publish(new, out)[1] == []
        assert sorted(path.name for path in (out / OURS).iterdir()) == ["lock", "manifest.json"]


def test_an_earlier_runs_files_that_cannot_be_removed_are_told_of(out, new, monkeypatch):
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    assert "hidden folder holds files of an earlier run" in publish(new, out)[1][-1]
    assert listing(out) == NEW | MINE
    with pytest.raises(InputError, match=r"old: This hidden folder"):
        check(out, NEW)


def test_the_release_folder_holds_only_what_the_last_run_wrote(out, tmp_path):
    released = NEW | {"release/results.json": "new", "release/report.ipynb": "new"}
    staged = fill(tmp_path / "released", released)
    publish(staged, out)
    fill(out, {"release/report.ipynb": "run in Jupyter", "release/.ipynb_checkpoints/a.ipynb": "mine"})
    assert len(publish(staged, out)[1]) == 2
    kept = {"not-released/report.kept.ipynb": "run in Jupyter", "not-released/.ipynb_checkpoints/a.kept.ipynb": "mine"}
    assert listing(out) == released | MINE | kept
    publish(tmp_path / "old", out)  # a run with no disclosure control
    assert not (out / "release").exists()


def test_a_users_own_release_folder_is_left_alone_without_disclosure_control(out, new):
    fill(out, {"release/notes.txt": "mine"})
    assert publish(new, out)[1] == []
    assert listing(out)["release/notes.txt"] == "mine"


@pytest.mark.parametrize("room", range(5))
def test_a_full_disk_changes_nothing(out, new, monkeypatch, room):
    writes = iter(range(room))

    def fsync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        publish(new, out)
    assert listing(out) == OLD | MINE and not (out / OURS / "new").exists()


def test_a_document_open_in_word_gives_a_clear_message_and_changes_nothing(out, new, monkeypatch):
    rename = Path.rename

    def as_on_windows(source, target):
        if source == out / "report.docx":
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match=r"report\.docx: .*open in Word"):
        publish(new, out)
    assert listing(out) == OLD | MINE


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_kill_at_any_rename_mixes_nothing_and_the_next_run_restores_the_report(out, new, tmp_path):
    def die_after(count, folder):
        moves, move = iter(range(count)), publishing._move
        publishing._move = lambda *paths: os._exit(9) if next(moves, None) is None else move(*paths)
        publish(new, folder)

    for count in range(len(OLD) + len(NEW) + 2):
        folder = shutil.copytree(out, tmp_path / str(count))
        process = multiprocessing.get_context("fork").Process(target=die_after, args=(count, folder))
        process.start()
        process.join()
        assert process.exitcode == 9 and not {"old", "new"} <= set(listing(folder).values())
        check(folder, NEW)
        assert listing(folder) == OLD | MINE


def test_runs_at_once_leave_one_runs_files(out, tmp_path):
    runs = [{"report.html": str(n), "results.json": str(n), f"checker/{n}.csv": str(n)} for n in range(8)]
    staged = [fill(tmp_path / str(n), files) for n, files in enumerate(runs)]
    with ThreadPoolExecutor(8) as pool:
        assert all(not warnings for _, warnings in pool.map(lambda folder: publish(folder, out), staged))
    assert listing(out) in [files | MINE for files in runs]
