"""The `lane-perception` command: runs one subcommand, and ends every foreseen failure in one line."""

from __future__ import annotations

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from lane_perception import __version__
from lane_perception.console.ending import BAD_INPUT, exit_code
from lane_perception.errors import InputError

PROGRAM = "lane-perception"

# Each is a module of this package with `add_arguments` and `run`. Only the chosen one is imported.
COMMANDS = {
    "demo": "drive a simulated road and write an overlay video",
    "detect": "find lanes in a picture, a folder, a video or a bag",
    "replay": "replay bags and write a report for each",
    "evaluate": "score a model on labelled pictures",
    "label": "write training labels for drives that have none",
    "simulate": "render a simulated drive with its truth",
    "track": "measure on a simulated test track when the warning comes",
    "benchmark": "time each stage of the pipeline",
    "import": "make a model folder of a published detector's ONNX file",
    "models": "list the shipped models",
    "engines": "build TensorRT engines ahead of time",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code."""
    # Pillow warns of odd metadata, and of sizes that are then refused with a line of our own.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    return exit_code(PROGRAM, lambda: _run(list(sys.argv[1:] if argv is None else argv)))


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
