import io
from types import SimpleNamespace

import pytest

from trialbook import context, progress


class Screen(io.StringIO):
    def isatty(self):
        return True


def step(monkeypatch, seconds_each, total=4):
    """Counts through items that each take this long, by a clock of its own."""
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    for _ in progress.counted(range(total), "bootstrap <draws>", total):
        now[0] += seconds_each


def test_a_terminal_gets_a_bar_with_the_time_left_which_is_then_wiped(monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Screen())
    step(monkeypatch, 25)
    _, first, _, _, wiped, end = screen.getvalue().split("\r")
    assert first == f"Bootstrap <draws> [{'#' * 6}{'.' * 18}] 1 of 4, 1:15 left"
    assert wiped.isspace() and not end


@pytest.mark.parametrize(("stream", "seconds_each"), [(Screen(), 0.2), (io.StringIO(), 25)])
def test_a_quick_step_or_a_script_with_no_terminal_shows_nothing(monkeypatch, stream, seconds_each):
    monkeypatch.setattr("sys.stderr", stream)
    step(monkeypatch, seconds_each)
    assert stream.getvalue() == ""


def test_a_run_passes_the_counts_to_its_terminal_or_its_log(monkeypatch, tmp_path):
    file = tmp_path / "progress.txt"
    monkeypatch.setenv(context.VARIABLE, context.RunContext("p.yml", progress_file=str(file)).encode())
    step(monkeypatch, 25)
    screen, log = Screen(), io.StringIO()
    for terminal in (progress.Terminal(screen, logs=True), progress.Terminal(log, logs=True)):
        for line in file.read_text(encoding="utf-8").splitlines():
            terminal.relay(line)
    assert "] 3 of 4, 0:25 left" in screen.getvalue() and screen.getvalue().endswith(" \r")
    assert log.getvalue() == "Bootstrap <draws>: 1 of 4, 1:15 left ...\n"


def test_a_kernel_shows_a_bar_only_to_a_front_end_that_a_person_is_at():
    from jupyter_client.manager import start_new_kernel

    code = "from trialbook import progress as p; p.SHOWN_AFTER = 0; list(p.counted(range(2), 'a <step>', 2));"
    manager, client = start_new_kernel()
    shown = {True: [], False: []}
    try:
        for at_it, messages in shown.items():
            client.execute_interactive(code, allow_stdin=at_it, output_hook=messages.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    outputs = {at_it: [m["content"]["data"] for m in found if "data" in m["content"]] for at_it, found in shown.items()}
    assert outputs[True][1]["text/html"].startswith('A &lt;step&gt; <progress value="1" max="2"></progress> 1 of 2')
    assert outputs[True][-1] == {"text/plain": ""} and outputs[False] == []
