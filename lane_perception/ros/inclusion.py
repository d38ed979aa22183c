"""How a launch file was reached: with which arguments of its own, and whether from another launch file.

`launch` keeps an include's arguments and all of its parent's configurations in one dictionary, and has no
call that tells them apart. But it visits entities by recursion, so the include is still on the stack.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from typing import Any

from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

INHERITED = ("use_sim_time",)
"""It means the same in every launch file, and must be the same for every node."""


@dataclass(frozen=True)
class Inclusion:
    arguments: dict[str, str]
    alone: bool
    """The launch is this file's own, so the file may end it."""


def inclusion(context: Any) -> Inclusion:
    """Call it from an action of the launch file."""
    configurations = context.launch_configurations
    includes = [each for each in _entities_being_visited() if isinstance(each, IncludeLaunchDescription)]
    if not includes:
        return Inclusion(dict(configurations), alone=True)
    names = [
        perform_substitutions(context, normalize_to_list_of_substitutions(name))
        for name, _ in includes[0].launch_arguments
    ]
    # `ros2 launch` makes a description of nothing but the include of the file that it was given.
    root = getattr(context.get_locals_as_dict().get("event"), "launch_description", None)
    return Inclusion(
        {name: configurations[name] for name in (*names, *INHERITED) if name in configurations},
        alone=root is not None and list(root.entities) == includes,
    )


def _entities_being_visited() -> list[Any]:
    """From the innermost outwards."""
    entities, frame = [], inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "visit_all_entities_and_collect_futures":
            entities.append(frame.f_locals["entity"])
        frame = frame.f_back
    return entities
