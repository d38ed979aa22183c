"""How the commands of `training` end."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable

from lane_perception.errors import InputError


def guarded(command: Callable[[argparse.Namespace], None], args: argparse.Namespace) -> int:
    """The exit status of `command`, whose bad input is told in one line."""
    try:
        command(args)
    except (InputError, OSError) as error:
        # An error from a loader's worker process comes wrapped in that process's traceback.
        print(f"training: {str(error).rpartition('InputError: ')[2].strip()}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("training: interrupted", file=sys.stderr)
        return 130
    return 0
