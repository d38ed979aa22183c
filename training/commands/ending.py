"""How the commands of `training` end."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from lane_perception.console.ending import exit_code
from lane_perception.console.outputs import naming_outputs


def guarded(command: Callable[[argparse.Namespace], None], args: argparse.Namespace) -> int:
    """The exit status of `command`, whose bad input is told in one line."""

    def run() -> int:
        with naming_outputs(getattr(args, "out", None) or getattr(args, "missed", None) or "the output"):
            command(args)
        return 0

    return exit_code("training", run)
