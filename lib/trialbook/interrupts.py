"""Ctrl-C at the command line.

Python raises KeyboardInterrupt wherever the program happens to be. Inside an import, an event loop or a finaliser, it
comes out as some other error, with a traceback. So the command line raises nothing: it tidies up and exits.
"""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_tidying: list[Callable[[], object]] = []
_put_off: list[bool] = []  # for each step in hand that must finish, whether Ctrl-C has been pressed during it


def exit_on_interrupt() -> None:
    """From now on. A process that was started to ignore Ctrl-C goes on ignoring it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)


@contextmanager
def if_interrupted(tidy: Callable[[], object]) -> Iterator[None]:
    """Call `tidy` if Ctrl-C ends the process inside this block, where no `finally` would run."""
    _tidying.append(tidy)
    try:
        yield
    finally:
        _tidying.remove(tidy)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C waits for the end of this block."""
    _put_off.append(False)
    try:
        yield
    finally:
        if _put_off.pop():
            _on_interrupt()


def _on_interrupt(*_: object) -> None:
    if _put_off:
        _put_off[-1] = True
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The signal may have come in the middle of a print, or after the reader of a pipe has gone.
    for step in (*reversed(_tidying), sys.stdout.flush, lambda: os.write(2, b"Interrupted.\n")):
        with suppress(OSError, RuntimeError, ValueError):
            step()
    os._exit(1)
