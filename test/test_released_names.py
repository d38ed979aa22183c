"""What release 0.1.0 offered to programs is still there. `samples/names-0.1.0.txt` was taken from it."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import lane_perception
from training.__main__ import commands, main

ROOT = Path(__file__).parents[1]
ROWS = (ROOT / "test" / "samples" / "names-0.1.0.txt").read_text().splitlines()
RELEASED = {row.split(":")[0]: row.split()[1:] for row in ROWS}
COMMANDS = [
    name for name, names in RELEASED.items() if "main(argv)" in names and name.startswith("training.")
]


def _is_field(owner, name):
    return any(name in getattr(each, "__annotations__", {}) for each in getattr(owner, "__mro__", ()))


def _check_parameters(function, released, entry):
    now = {k: v for k, v in inspect.signature(function).parameters.items() if k not in ("self", "cls")}
    ordered = [name for name in released if not name.startswith("*")]
    known = {name.lstrip("*") for name in released}
    assert list(now)[: len(ordered)] == ordered and known <= set(now), entry
    for name, added in now.items():
        optional = added.default is not added.empty or added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)
        assert name in known or optional, entry


@pytest.mark.parametrize("path", [path for path in RELEASED if not path.endswith("ros.__main__")])
def test_every_released_module_keeps_its_names_and_arguments(path):
    try:
        module = importlib.import_module(path)
    except ModuleNotFoundError as error:
        if error.name not in ("tensorrt", "rclpy", "launch_ros", "launch.actions"):
            raise
        pytest.skip(f"needs {error.name}")
    for entry in RELEASED[path]:
        dotted, called, parameters = entry.rstrip(")").partition("(")
        *owners, name = dotted.split(".")
        owner = module
        for each in owners:
            owner = getattr(owner, each)
        assert hasattr(owner, name) or _is_field(owner, name), entry
        if called:
            _check_parameters(getattr(owner, name), list(filter(None, parameters.split(","))), entry)


def test_an_old_path_gives_the_same_module_and_not_a_copy():
    old = importlib.import_module("training.tracer.maps")
    assert old is importlib.import_module("training.methods.tracer.maps")
    assert old.__spec__.name == "training.methods.tracer.maps"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("training.tracer.nothing")


def test_every_released_training_command_still_runs():
    script = (
        "import runpy, sys\n"
        "for name in sys.argv[1:]:\n"
        "    sys.argv[1:] = ['--help']\n"
        "    try:\n"
        "        runpy.run_module(name, run_name='__main__', alter_sys=True)\n"
        "    except SystemExit as end:\n"
        "        assert end.code == 0, name\n"
    )
    ran = subprocess.run([sys.executable, "-c", script, *COMMANDS], cwd=ROOT, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count("usage: python -m training") == len(COMMANDS) == 12


def test_the_help_of_training_lists_every_command(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    listed = capsys.readouterr().out
    assert {"retrain", "ship", "night-set"} <= set(commands())
    assert all(f"\n  {name} " in listed for name in commands()) and "ripple_gan" in listed


def test_the_package_offers_its_public_names_without_loading_them():
    for name in lane_perception.__all__:
        assert getattr(lane_perception, name).__name__ == name
    script = "import sys, lane_perception; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
