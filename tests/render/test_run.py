"""Whole runs, with a real kernel. A few lines stand in for trialbook.Report, to keep them quick."""

import errno
import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
import zmq
from nbformat.v4 import new_code_cell, new_output

from render import specimen
from render.documents import html_text
from render.specimen import shown, text
from trialbook.context import VARIABLE, RunContext
from trialbook.errors import InputError
from trialbook.render import kernel, run
from trialbook.render.checks import rows_shown
from trialbook.render.folders import scratch_folder
from trialbook.render.run import NotebookFailed, run_report

REPORT = """
import pathlib, trialbook.context
folder = pathlib.Path(trialbook.context.current().folder)
(folder / "results.json").write_text("{}")
display({"application/vnd.trialbook+json": {"title": "Trial", "values": {"n": "12"}}}, raw=True)
"""


def write(folder, *cells, report=True):
    parameters = new_code_cell('params = "other.yml"', metadata={"tags": ["parameters"]})
    cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in (*[REPORT] * report, *cells)]
    notebook = specimen.notebook(parameters, *cells)
    notebook.metadata.kernelspec = {"name": "another-environment", "display_name": "Absent"}
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / "trial.ipynb")
    return folder / "trial.ipynb"


def go(notebook, out, formats=("html",), on_progress=lambda step: None, **options):
    context = RunContext(str(notebook.parent.parent / "params" / "trial {é}.yml"))
    return run_report(notebook, context, out, formats=formats, on_progress=on_progress, **options)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr(kernel, "execute", lambda *_: pytest.fail("The notebook was run"))


def test_a_run_from_awkward_folders_is_quiet_complete_and_repeatable(tmp_path, monkeypatch, capfd):
    root = tmp_path / "my {trial} é"
    deep = tmp_path / ("long" * 30)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    facts = """
import ipykernel, json, os, sys, warnings
trialbook.context.progress("Fitting é")
(folder / "checker").mkdir()
facts = [sys.executable, os.getcwd(), params, json.loads(ipykernel.get_connection_info())["transport"]]
(folder / "checker" / "facts.json").write_text(json.dumps(facts))
warnings.warn("careful")
print({"a", "b", "c", "d"})
"""
    notebook = write(root / "notebooks", facts, text("# Results\n\nThere were {{ n }} pupils."))
    steps, out = [], root / "out"
    outcome = go(notebook, out, ("html", "pdf", "docx"), steps.append, final=True)

    names = ["report.docx", "report.html", "report.ipynb", "report.pdf", "results.json", "review.html", "tables.xlsx"]
    assert outcome.files == tuple(out / name for name in ["checker/facts.json", *names]) and not outcome.warnings
    assert steps == ["Running the notebook", "Fitting é", "Writing the documents"]
    transport = "tcp" if sys.platform == "win32" else "ipc"
    first = contents(out)
    seen = json.loads(first["checker/facts.json"])
    assert seen == [sys.executable, str(notebook.parent.resolve()), "../params/trial {é}.yml", transport]
    assert "There were 12 pupils." in html_text(first["report.html"].decode())
    assert capfd.readouterr() == ("", "") and VARIABLE not in os.environ
    nbformat.validate(nbformat.read(out / "report.ipynb", 4))
    for name in ("report.ipynb", "review.html"):
        assert b"UserWarning" in first[name] and tmp_path.name.encode() not in first[name]

    go(notebook, out, ("html", "pdf", "docx"))
    assert contents(out) == first


def test_the_standard_notebook_runs_in_the_params_folder(tmp_path, monkeypatch):
    notebook = write(tmp_path / "package", "print(params, pathlib.Path.cwd().name)")
    monkeypatch.setattr(run, "STANDARD_NOTEBOOK", notebook)
    (tmp_path / "params").mkdir()
    go(notebook, tmp_path / "out")
    assert "trial {é}.yml params" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_users_own_plot_is_a_numbered_figure_whatever_their_backend(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "pdf")
    about = {"trialbook": {"name": "own", "caption": "Attendance"}}
    plot = new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2])", metadata=about)
    go(write(tmp_path, text("See {{ figure.own }}."), plot), tmp_path / "out")
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert html_text(html) == "Trial See Figure 1. Figure 1: Attendance" and "data:image/png" in html


def test_a_failed_run_keeps_the_last_report_and_its_own_notebook_until_the_next(tmp_path):
    out = tmp_path / "out"
    go(write(tmp_path), out)
    good = contents(out)
    with pytest.raises(
        NotebookFailed, match=r"(?s)Cell 4 .*ZeroDivisionError: division by zero.*failed\.ipynb"
    ) as raised:
        go(write(tmp_path, text("words"), "1 / 0"), out)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    after = contents(out)
    assert b"ZeroDivisionError" in after.pop("failed.ipynb")
    assert after.pop(".trialbook/kept-results.json") == good["results.json"] and after == good
    assert re.search(r"--from .*kept-results\.json", str(raised.value))
    go(write(tmp_path), out)
    assert contents(out) == good


def test_an_input_error_keeps_its_text_and_stays_out_of_a_protected_folder(tmp_path):
    source = (
        "from trialbook.errors import *\nraise InputError(Problem('Pupil 7 is repeated.', 'a.csv', fix='Drop one.'))"
    )
    with pytest.raises(InputError) as raised:
        go(write(tmp_path, source), tmp_path / "out.v1", protected=True)
    kept = tmp_path / "out.v1.failed.ipynb"
    assert (
        str(raised.value) == f"a.csv: Pupil 7 is repeated.\n  Fix: Drop one.\nThe notebook as it ran is kept at {kept}"
    )
    assert kept.exists() and not (tmp_path / "out.v1").exists()


def test_a_users_own_failed_notebook_is_neither_overwritten_nor_removed(tmp_path):
    (tmp_path / "failed.ipynb").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match=r"(?s)never called trialbook\.Report.*failed\.new\.ipynb"):
        go(write(tmp_path, report=False), tmp_path)
    assert "failed.ipynb" in go(write(tmp_path), tmp_path).warnings[0]
    assert [path.read_text(encoding="utf-8") for path in tmp_path.glob("failed*")] == ["mine"]


@pytest.mark.parametrize(
    ("source", "told"), [("import os; os._exit(1)", "kernel stopped"), ("raise SystemExit", "SystemExit")]
)
def test_a_notebook_that_stops_early_has_failed(tmp_path, source, told):
    with pytest.raises(NotebookFailed, match=f"Cell 3 .*{told}"):
        go(write(tmp_path, source, "print(1)"), tmp_path / "out")


def test_a_full_disk_is_told_plainly(tmp_path, monkeypatch):
    def fsync(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="could not be written: No space left"):
        go(write(tmp_path), tmp_path / "out")


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (None, "cannot be read"),
        ("not JSON", "not a valid notebook"),
        ("[]", "not a valid notebook"),
        ('{"nbformat": 4, "nbformat_minor": 5, "metadata": {}, "cells": [{"cell_type": "code"}]}', "not a valid"),
        (nbformat.writes(specimen.notebook(new_code_cell("params = 1"))), "no code cell tagged `parameters`"),
        (
            nbformat.writes(specimen.notebook(new_code_cell("# params = 1", metadata={"tags": ["parameters"]}))),
            "define",
        ),
    ],
    ids=["absent", "text", "list", "broken cell", "no tag", "no params"],
)
def test_a_bad_notebook_is_refused_before_anything_runs(tmp_path, no_kernel, content, told):
    if content:
        (tmp_path / "trial.ipynb").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=f"trial.ipynb: .*{told}"):
        go(tmp_path / "trial.ipynb", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_would_stop_the_documents_is_refused_before_anything_runs(tmp_path, no_kernel):
    notebook = write(tmp_path, text("# Background\n\n{{ unwritten: why }}"))
    with pytest.raises(InputError, match=r"Background \(cell 3\)"):
        go(notebook, tmp_path, final=True)
    with pytest.raises(InputError, match="not a Word document"):
        go(notebook, tmp_path, ["docx"], reference_docx=notebook)
    with pytest.raises(InputError, match="no format called odt"):
        go(notebook, tmp_path, ["odt"])
    with pytest.raises(InputError, match=r"did not write report\.ipynb"):
        go(notebook.rename(tmp_path / "report.ipynb"), tmp_path)


def test_rows_of_data_in_a_cells_own_output_are_warned_of():
    frame = pd.DataFrame({"pupil": [101, 102], "score": [9.5, 7.0]})

    def printed(words):
        return new_code_cell("print(x)", outputs=[new_output("stream", name="stdout", text=f"{words}\n")])

    rows = [shown("text/html", frame._repr_html_()), shown("text/plain", repr(frame.score)), printed(frame)]
    harmless = [specimen.outcomes(), specimen.prose("<table></table>"), printed("12 schools\n3 left")]
    notebook = specimen.notebook(*rows, *harmless, specimen.table({"a": [1]}))
    assert [warning.split()[1] for warning in rows_shown(notebook, protected=False)] == ["1", "2", "3"]
    assert [warning.split()[1] for warning in rows_shown(notebook, protected=True)] == ["1", "2", "3", "7"]


def test_a_kernel_on_tcp_encrypts_its_messages(tmp_path, monkeypatch):
    has = zmq.has
    monkeypatch.setattr(zmq, "has", lambda feature: feature != "ipc" and has(feature))  # as on Windows
    source = """
import ipykernel.kernelapp, zmq
app = ipykernel.kernelapp.IPKernelApp.instance()
print(app.transport, app.ip, app.shell_socket.mechanism == app.control_socket.mechanism == zmq.CURVE)
"""
    go(write(tmp_path, source), tmp_path / "out")
    assert "tcp 127.0.0.1 True" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_scratch_folder_that_a_killed_run_left_is_removed_by_the_next(tmp_path):
    script = (
        "import os, sys, pathlib; from trialbook.render.folders import scratch_folder\n"
        "with scratch_folder(pathlib.Path(sys.argv[1])) as folder: (folder / 'results.json').touch(); os._exit(0)"
    )
    (mine := tmp_path / "trialbook-mine").mkdir()
    with scratch_folder(tmp_path) as in_use:
        subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
        assert len(list(tmp_path.glob("*/results.json"))) == 1
        with scratch_folder(tmp_path) as latest:
            assert set(tmp_path.iterdir()) == {mine, in_use, latest}
    assert list(tmp_path.iterdir()) == [mine]


@pytest.mark.parametrize("end", ["kill", "Ctrl-C"])
def test_a_run_that_is_ended_leaves_no_kernel_worker_or_results(tmp_path, end):
    busy = """
import os, subprocess, sys, time
worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
trialbook.context.progress(f"{os.getpid()} {worker.pid} {folder}")
time.sleep(100)
"""
    # The run ends itself when the test says so, which can be done in the same way on every system.
    ending = {"kill": "os.kill(os.getpid(), getattr(signal, 'SIGKILL', 9))", "Ctrl-C": "signal.raise_signal(2)"}[end]
    script = f"""
import os, signal, threading, time
from trialbook.interrupts import exit_on_interrupt
from trialbook.render.run import *
signal.signal(signal.SIGINT, signal.default_int_handler)
exit_on_interrupt()
def end():
    while not Path('end').exists():
        time.sleep(0.05)
    {ending}
threading.Thread(target=end, daemon=True).start()
run_report(Path('trial.ipynb'), RunContext('p.yml'), Path('out'), formats=[], on_progress=print)
"""
    write(tmp_path, busy)
    command = [sys.executable, "-X", "utf8", "-u", "-c", script]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as parent:
        parent.stdout.readline()
        *pids, folder = parent.stdout.readline().strip().split(" ", 2)
        processes = [psutil.Process(int(pid)) for pid in pids]
        (tmp_path / "end").touch()
        parent.wait(timeout=60)
        if end == "Ctrl-C":
            assert (parent.returncode, parent.stderr.readline()) == (1, "Interrupted.\n")

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(300):
        if not any(map(alive, processes)):
            break
        time.sleep(0.1)
    assert not any(map(alive, processes))
    assert not Path(folder).exists() and not (tmp_path / "out").exists()
    if sys.platform == "win32":  # a file that was open is removed by the next run
        with scratch_folder(Path(folder).parents[1]):
            pass
    assert not Path(folder).parent.exists()
