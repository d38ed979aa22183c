"""The `lane-perception` command: runs one subcommand, and ends every foreseen failure in one line."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from lane_perception import __version__
from lane_perception.errors import InputError

PROGRAM = "lane-perception"
BAD_INPUT = 2
_SIGNALLED = 128  # plus the signal's number, as shells report it

# Each is a module of this package with `add_arguments` and `run`. Only the chosen one is imported.
COMMANDS = {
    "demo": "drive a simulated road and write an overlay video",
    "detect": "find lanes in a picture, a folder, a video or a bag",
    "replay": "replay bags and write a report for each",
    "evaluate": "score a model on labelled pictures",
    "simulate": "render a simulated drive with its truth",
    "track": "measure on a simulated test track when the warning comes",
    "benchmark": "time each stage of the pipeline",
    "models": "list the shipped models",
    "engines": "build TensorRT engines ahead of time",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, by number. It unwinds as Ctrl-C does, so that unfinished outputs are removed."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code."""
    # Pillow warns of odd metadata, and of sizes that are then refused with a line of our own.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    try:
        with _unwinding_on_signals():
            code = _run(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
            return code
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:  # the reader has what it wanted, as with `| head`
        _drop_unwritten_output()
        return _SIGNALLED + signal.SIGPIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        return _fail("out of memory", BAD_INPUT)
    except _Terminated as stop:
        return _fail("terminated", _SIGNALLED + stop.args[0])
    except KeyboardInterrupt:
        return _fail("interrupted", _SIGNALLED + signal.SIGINT)


def _run(words: list[str]) -> int:
    parser = _Parser(prog=PROGRAM, description="Lanes in metres and a departure warning, from one camera.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if words[:1] == [name]:
            module = importlib.import_module(f"lane_perception.cli.{name}")
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    if not words:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    args = parser.parse_args(words)
    return int(args.run(args))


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


def _fail(cause: str, code: int) -> int:
    try:
        sys.stdout.flush()
    except OSError:
        _drop_unwritten_output()
    with suppress(OSError):  # the terminal may be gone
        print(f"{PROGRAM}: {cause}", file=sys.stderr)
    return code


def _drop_unwritten_output() -> None:
    """Python flushes standard output at exit, and would report the same failure again."""
    with open(os.devnull, "wb") as nowhere, suppress(io.UnsupportedOperation):  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
