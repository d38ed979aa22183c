"""How a command ends: every foreseen failure in one line, with unfinished outputs removed."""

from __future__ import annotations

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from lane_perception.errors import InputError

BAD_INPUT = 2
_SIGNALLED = 128  # plus the signal's number, as shells report it


class _Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, by number. It unwinds as Ctrl-C does, so that unfinished outputs are removed."""


def exit_code(program: str, command: Callable[[], int]) -> int:
    """Run `command`, and tell its failure under the name `program`."""
    try:
        with _unwinding_on_signals():
            code = command()
            sys.stdout.flush()
            return code
    except InputError as error:  # one from a worker process comes wrapped in that process's traceback
        return _fail(program, str(error).rpartition("InputError: ")[2].strip(), BAD_INPUT)
    except BrokenPipeError:  # the reader has what it wanted, as with `| head`
        _drop_unwritten_output()
        return _SIGNALLED + signal.SIGPIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(program, f"{place}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        return _fail(program, "out of memory", BAD_INPUT)
    except _Terminated as stop:
        return _fail(program, "terminated", _SIGNALLED + stop.args[0])
    except KeyboardInterrupt:
        return _fail(program, "interrupted", _SIGNALLED + signal.SIGINT)


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    def unwind(number: int, _frame: object) -> NoReturn:
        raise _Terminated(number)

    if threading.current_thread() is not threading.main_thread():  # only that one may set handlers
        yield
        return
    # SIGHUP comes when the terminal closes; `nohup` has it ignored, and so it must stay.
    heeded = [each for each in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(each) != signal.SIG_IGN]
    before = {number: signal.signal(number, unwind) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _fail(program: str, cause: str, code: int) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _drop_unwritten_output()
    with suppress(OSError):  # the terminal may be gone
        print(f"{program}: {cause}", file=sys.stderr)
    return code


def _drop_unwritten_output() -> None:
    """Python flushes standard output at exit, and would report the same failure again."""
    with open(os.devnull, "wb") as nowhere, suppress(io.UnsupportedOperation):  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
