"""What differs between systems: folders, encodings, backslashes and Ctrl-C. `make windows` runs these under Wine."""

import errno
import os
import string
import subprocess
import sys
from pathlib import Path

import pytest

import made_up
from trialbook import cli
from trialbook.errors import InputError
from trialbook.plan.load import load_params
from trialbook.render.folders import require_writable

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="only Windows forbids it")


def refusal(capsys, *arguments):
    assert cli.main(list(arguments)) == 2
    return capsys.readouterr().err


# There is no such params file, so a message about the folder shows that it was tried first.
@pytest.mark.parametrize("command", ["run", "export", "power"])
def test_a_folder_that_cannot_be_made_is_refused_before_anything_else(tmp_path, capsys, command):
    out = tmp_path / "reports" / ("long" * 100)
    assert "This folder cannot be written" in refusal(capsys, command, "absent.yml", "--out", str(out))
    assert not list(tmp_path.iterdir())


def test_a_read_only_folder_is_refused_before_the_notebook_runs(tmp_path, capsys, monkeypatch):
    def mkdir(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    params = made_up.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "mkdir", mkdir)  # the tests may be run by a user whom nothing is denied
    said = refusal(capsys, "run", str(params))
    assert "cannot be written: Access is denied" in said and "Running" not in said


@windows_only
@pytest.mark.parametrize(("name", "told"), [("what?", "cannot be written"), ('my report"', "Leave out the backslash")])
def test_a_name_that_windows_forbids_is_refused(tmp_path, capsys, name, told):
    assert told in refusal(capsys, "run", "absent.yml", "--out", str(tmp_path / name))


@windows_only
def test_a_drive_that_is_not_there_is_refused(capsys):
    drive = next(f"{letter}:\\" for letter in string.ascii_uppercase[16:] if not Path(f"{letter}:\\").exists())
    assert f"no drive or share {drive}" in refusal(capsys, "run", "absent.yml", "--out", f"{drive}reports")


def test_trying_a_folder_leaves_nothing(tmp_path):
    require_writable(tmp_path / "a" / "b é")
    require_writable(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", [r"data\trial\new.csv", r"data\NPD.csv", r"data\Pupils.csv"])
def test_a_backslash_in_double_quotes_is_explained(tmp_path, path):
    params = made_up.write(tmp_path)
    params.write_text(params.read_text(encoding="utf-8").replace("trial.csv", path), encoding="utf-8")
    with pytest.raises(InputError) as raised:
        load_params(params)
    assert f'a backslash makes a tab, a newline or the like, so "{path}" is no path' in str(raised.value)
    assert "single quotes" in str(raised.value)


def test_output_sent_to_a_file_is_utf8_whatever_the_code_page(tmp_path):
    command = [sys.executable, "-m", "trialbook", "check", "Łukasz.yml"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert done.returncode == 2 and "Łukasz.yml" in done.stdout.decode("utf-8")


@pytest.mark.parametrize(
    ("place", "printed"),
    [
        ("class Finalised:\n  def __del__(self): press()\nFinalised()", ""),
        ("try: press()\nexcept BaseException as error: raise ImportError from error", ""),
        ("with uninterrupted(): press(); print('finished', end='')", "finished"),
        ("with if_interrupted(lambda: print('tidied', end='')): press()", "tidied"),
    ],
    ids=["finaliser", "import", "publishing", "tidying"],
)
def test_ctrl_c_gives_one_line_wherever_it_comes(place, printed):
    script = f"""
import signal, sys, types
from trialbook import cli
from trialbook.interrupts import *
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(): signal.raise_signal(signal.SIGINT)
sys.modules["trialbook.commands.check"] = types.SimpleNamespace(main=lambda **_: exec({place!r}, globals()))
sys.argv = ["trialbook", "check", "trial.yml"]
cli.main()
print("went on")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (1, printed, "Interrupted.\n")
