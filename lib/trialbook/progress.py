"""How far a long step has got, and the time left: at a terminal, in JupyterLab, or passed to `trialbook run`."""

from __future__ import annotations

import html
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TextIO, TypeVar

from trialbook import context

T = TypeVar("T")

SHOWN_AFTER = 1.0  # seconds; a quicker step shows nothing
REDRAWN_EVERY = 0.2
LOGGED_EVERY = 2.0
_BAR_WIDTH = 24  # characters
_MARK = "\t"  # begins a line of the run's progress file that holds a count


@dataclass(frozen=True)
class Count:
    what: str
    done: int
    total: int
    seconds: float  # so far

    @property
    def words(self) -> str:
        left = round(self.seconds * (self.total - self.done) / self.done)
        return f"{self.done:,} of {self.total:,}, {left // 60}:{left % 60:02} left"

    def as_line(self) -> str:
        return _MARK + _MARK.join(map(str, (self.done, self.total, self.seconds, " ".join(self.what.split()))))

    @classmethod
    def from_line(cls, line: str) -> Count:
        _, done, total, seconds, what = line.split(_MARK)
        return cls(what, int(done), int(total), float(seconds))


class Display(Protocol):
    def show(self, count: Count) -> None: ...
    def clear(self) -> None: ...


def counted(items: Iterable[T], what: str, total: int) -> Iterator[T]:
    """The items as they come, with a bar once they have taken a second."""
    start = time.monotonic()
    due, display = start + SHOWN_AFTER, None
    try:
        for done, item in enumerate(items, 1):
            yield item
            if (now := time.monotonic()) >= due and done < total:
                display = display or _display()
                display.show(Count(what, done, total, now - start))
                due = now + REDRAWN_EVERY
    finally:
        if display:
            display.clear()


def _display() -> Display:
    if context.current():
        return _ToTheRun()
    ipython = sys.modules.get("IPython")
    request = getattr(ipython and ipython.get_ipython(), "parent_header", None) or {}
    # Only a front end that a person is at offers input. Under papermill a bar would be saved among the outputs.
    if request.get("content", {}).get("allow_stdin"):
        return _InNotebook()
    return Terminal(sys.stderr, logs=False)


class _ToTheRun:
    def show(self, count: Count) -> None:
        context.progress(count.as_line())

    def clear(self) -> None:
        context.progress("")


class _InNotebook:
    def __init__(self) -> None:
        from IPython.display import display

        self.handle: Any = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, count: Count) -> None:
        bar = f'<progress value="{count.done}" max="{count.total}"></progress>'
        self.handle.update({"text/html": f"{html.escape(_capital(count.what))} {bar} {count.words}"}, raw=True)

    def clear(self) -> None:
        self.handle.update({"text/plain": ""}, raw=True)


class Terminal:
    """A bar that redraws its own line. If the stream is no terminal and it `logs`, a line every few seconds."""

    def __init__(self, stream: TextIO, *, logs: bool) -> None:
        self.stream, self.logs = stream, logs
        self.last_logged, self.drawn = -LOGGED_EVERY, 0

    def relay(self, line: str) -> None:
        """A line from a run's progress file: a step's name, a count, or a blank at the end of a count."""
        if line.startswith(_MARK):
            self.show(Count.from_line(line))
            return
        self.clear()
        if line:
            self._log(line)

    def show(self, count: Count) -> None:
        if not self.stream.isatty():
            self._log(f"{count.what}: {count.words}")
            return
        bar = ("#" * (_BAR_WIDTH * count.done // count.total)).ljust(_BAR_WIDTH, ".")
        text = f"{_capital(count.what)[:22]} [{bar}] {count.words}"
        print(f"\r{text.ljust(self.drawn)}", end="", file=self.stream, flush=True)
        self.drawn = len(text)

    def clear(self) -> None:
        if self.drawn:
            print(f"\r{' ' * self.drawn}\r", end="", file=self.stream, flush=True)
        self.drawn = 0

    def _log(self, step: str) -> None:
        if self.logs and time.monotonic() - self.last_logged >= LOGGED_EVERY:
            self.last_logged = time.monotonic()
            print(f"{_capital(step)} ...", file=self.stream, flush=True)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
