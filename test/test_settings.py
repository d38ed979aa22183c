import argparse
import math
from pathlib import Path

import pytest

from lane_perception.console.options import add_pipeline_options, settings_from
from lane_perception.errors import InputError
from lane_perception.ros.options import NODE_OPTIONS
from lane_perception.settings import SETTINGS, Settings

MANUAL = Path(__file__).parents[1] / "docs" / "settings.md"


@pytest.fixture
def configured(tmp_path):
    def configured(text, *flags):
        (tmp_path / "params.yaml").write_text(text)
        parser = argparse.ArgumentParser()
        add_pipeline_options(parser)
        return settings_from(parser.parse_args(["--config", str(tmp_path / "params.yaml"), *flags]))

    return configured


def manual_row(setting):
    allowed = setting.listed_choices or ("{:g} to {:g}".format(*setting.limits) if setting.limits else "")
    default = {"": "", None: "unknown"}.get(setting.default, f"`{setting.default}`")
    node = setting.node.removesuffix("_node") + (", live" if setting.live else "")
    cells = (f"`{setting.name}`", default, f"{allowed} {setting.unit}".strip(), node, setting.help)
    return f"| {' | '.join(cells)} |"


def test_the_manual_lists_every_setting_as_it_is():
    rows = [line for line in MANUAL.read_text().splitlines() if line.startswith("| `")]
    assert rows == [manual_row(setting) for setting in SETTINGS]


@pytest.mark.parametrize(
    ("name", "value"),
    [("threads", 0), ("threads", 1.5), ("vehicle_width", 1800), ("lane_width", math.nan), ("backend", "gpu")],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{name: value})


@pytest.mark.parametrize(
    "text",
    [
        "vehicle_width: 2",
        "/**:\n  ros__parameters:\n    vehicle_width: 2\n    use_sim_time: true",
        "departure_node:\n  ros__parameters:\n    vehicle_width: 2.0",
        "/front/departure_node:\n  ros__parameters: {vehicle_width: 2}",
        "front:\n  renamed:\n    ros__parameters: {vehicle_width: 2}",
        "/**:\n  ros__parameters: {vehicle_width: 1}\ndeparture_node:\n  ros__parameters: {vehicle_width: 2}",
        "departure_node:\n  ros__parameters: {vehicle_width: 2}\nyolo:\n  ros__parameters: {model: other}",
        "departure_node:\n  ros__parameters: {vehicle_width: 2}\ncamera:\n  ros__parameters: {fps: 30}",
    ],
)
def test_parameter_files_are_read_in_every_usual_form(configured, text):
    assert configured(text) == Settings(vehicle_width=2.0)


def test_a_bare_on_or_off_is_a_choice_and_not_a_boolean(configured):
    assert configured("deblur: on\nlow_light: off") == Settings(deblur="on", low_light="off")


def test_a_centred_camera_is_not_one_whose_offset_is_unknown(configured):
    assert configured("camera_offset: 0").camera_offset == 0
    assert configured("camera_offset: unknown").camera_offset is None
    assert configured("camera_offset: 0.4", "--camera-offset", "-0.3", "--rotate", "90") == Settings(
        camera_offset=-0.3, rotate=90
    )


def test_the_nodes_own_parameters_are_not_taken_for_misspelt_settings(configured, caplog):
    own = "".join(f"{option.name}: {option.default!r}\n" for option in NODE_OPTIONS)
    assert configured(f"threads: 3\n{own}") == Settings(threads=3)
    assert not caplog.text


def test_a_file_that_the_first_release_read_is_still_read(configured, caplog):
    assert configured("threads: 3\nvehicle_name: ego") == Settings(threads=3)
    assert "did you mean vehicle_frame" in caplog.text


def test_flags_override_the_file(configured):
    settings = configured("threads: 3\nmin_speed_kmh: 70", "--min-speed-kmh", "0")
    assert settings == Settings(threads=3, min_speed_kmh=0)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("vehicle-width: 2", "did you mean vehicle_width"),
        ("vehicle_width: 2,5", "vehicle_width must be a number"),
        ("/**:\n  ros_parameters:\n    vehicle_width: 2", "ros__parameters"),
        ("/**:\n  ros__parameters:\n  vehicle_width: 2", "indented"),
        ("/**:\n  ros__parameters:\nvehicle_width: 2", "indented"),
        ("/**:\n  ros__parameters: 3", "ros__parameters must hold"),
    ],
)
def test_a_parameter_that_would_be_lost_is_refused(configured, text, named):
    with pytest.raises(InputError, match=f"params.yaml: .*{named}"):
        configured(text)
