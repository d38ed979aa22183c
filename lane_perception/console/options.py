"""The options of every command that runs the pipeline."""

from __future__ import annotations

import argparse
from pathlib import Path

from lane_perception.settings import SETTINGS, Settings


def add_pipeline_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("pipeline")
    group.add_argument(
        "--config", type=Path, metavar="FILE.yaml", help="the nodes' parameter file; flags override it"
    )
    for setting in SETTINGS:
        default = f" (default: {setting.default} {setting.unit}".rstrip() + ")" if setting.default else ""
        group.add_argument(
            "--" + setting.name.replace("_", "-"),
            type=setting.type,
            choices=setting.choices or None,
            metavar=None if setting.type is str or setting.choices else "N",
            help=setting.help + default,
        )


def settings_from(args: argparse.Namespace) -> Settings:
    """The defaults, overridden by `--config`, overridden by flags."""
    values = {}
    if args.config is not None:
        from lane_perception.files.parameter_file import read_parameters

        values = read_parameters(args.config)
    flags = {setting.name: getattr(args, setting.name) for setting in SETTINGS}
    return Settings(**values | {name: value for name, value in flags.items() if value is not None})
