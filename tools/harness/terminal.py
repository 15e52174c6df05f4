# SPDX-License-Identifier: GPL-2.0-only
"""Connect the user's terminal to a part of a guest's run.

That part stands between BEGIN and END on the guest's console. It is shown byte
for byte and kept out of the log, so nothing in it counts as a kernel's warning
or as a verdict.
"""

import os
import select
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from .guest import Running
from .host import Failure

BEGIN, END = "\x1ehalffit-begin\x1e", "\x1ehalffit-end\x1e"
_CONTROL_BRACKET = b"\x1d"


@contextmanager
def _raw_keyboard() -> Iterator[None]:
    """The guest echoes the keys, and gets Ctrl-C."""
    settings = termios.tcgetattr(sys.stdin)
    tty.setraw(sys.stdin.fileno(), termios.TCSANOW)
    try:
        yield
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSADRAIN, settings)


def _read(guest: Running, with_keyboard: bool = False) -> bytes:
    """The console's next bytes, or none if the guest has ended."""
    while with_keyboard and guest.console not in select.select(
            [guest.console, sys.stdin], [], [])[0]:
        keys = os.read(sys.stdin.fileno(), 4096)
        if not keys or _CONTROL_BRACKET in keys:
            raise Failure("the guest was stopped before its log was read")
        os.write(guest.keyboard.fileno(), keys)
    return os.read(guest.console.fileno(), 65536)


def _show(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def _show_until_end(guest: Running, data: bytes, interactive: bool) -> bytes:
    """Return what follows END. If the guest dies first, return the last that
    it printed, which has its kernel's panic."""
    end, last = END.encode(), b""
    while end not in data:
        # Keep back only what may be the start of END, so that a prompt shows.
        ready = next(n for n in range(max(0, len(data) - len(end)),
                                      len(data) + 1)
                     if end.startswith(data[n:]))
        _show(data[:ready])
        last = (last + data[:ready])[-65536:]
        more = _read(guest, interactive)
        if not more:
            return last
        data = data[ready:] + more
    shown, _, rest = data.partition(end)
    _show(shown)
    return rest


def attach(guest: Running, interactive: bool) -> str:
    """Return the guest's log once it has ended. With `interactive`, the guest
    gets the user's keys, and Ctrl-] stops it."""
    log = b""
    while BEGIN.encode() not in log and (more := _read(guest)):
        log += more
    log, _, shown = log.partition(BEGIN.encode())
    with _raw_keyboard() if interactive else nullcontext():
        log += _show_until_end(guest, shown, interactive)
    while more := _read(guest):
        log += more
    return log.decode(errors="replace")
