import pytest

pytest.importorskip("rclpy")

from rclpy.node import Node
from rclpy.parameter import Parameter

from lane_perception.errors import InputError
from lane_perception.ros.options import PLAYER, as_parameter, parameters_of
from lane_perception.ros.parameters import Parameters
from lane_perception.settings import DEPARTURE, DETECTOR, SETTINGS


def declared(graph, executable, **given):
    node = graph.start(lambda **options: Node(executable, **options), **given)
    return node, Parameters(node, executable)


@pytest.mark.parametrize("executable", [DETECTOR, DEPARTURE])
def test_each_setting_is_a_parameter_with_its_description_and_range(graph, executable):
    node, _ = declared(graph, executable)
    for setting in (each for each in SETTINGS if each.node == executable):
        descriptor = node.describe_parameter(setting.name)
        ranges = [*descriptor.floating_point_range, *descriptor.integer_range]
        assert node.get_parameter(setting.name).value == as_parameter(setting.default)
        assert setting.help in descriptor.description
        assert descriptor.read_only is not setting.live
        assert [(each.from_value, each.to_value) for each in ranges] == (
            [setting.limits] if setting.limits else []
        )
        assert all(str(choice) in descriptor.additional_constraints for choice in setting.choices)


@pytest.mark.parametrize("executable", [DETECTOR, PLAYER])
@pytest.mark.parametrize("word", ["on", "off"])
def test_on_and_off_survive_being_read_as_booleans(graph, executable, word):
    switches = {each.name: word for each in parameters_of(executable) if "on" in each.choices}
    node, values = declared(graph, executable, **switches)
    assert {name: values[name] for name in switches} == switches
    assert {name: node.get_parameter(name).value for name in switches} == switches


def test_a_whole_number_will_do_for_a_float(graph):
    node, values = declared(graph, DEPARTURE, vehicle_width=2)
    assert node.set_parameters([Parameter("min_speed_kmh", value=60)])[0].successful
    assert (values.settings.vehicle_width, values.settings.min_speed_kmh) == (2.0, 60.0)


@pytest.mark.parametrize(
    ("executable", "name", "value", "reason"),
    [
        (DEPARTURE, "vehicle_width", 40.0, "3.5"),
        (DEPARTURE, "vehicle_width", 40, "3.5"),
        (DEPARTURE, "vehicle_width", float("nan"), "3.5"),
        (DEPARTURE, "vehicle_width", "wide", "must be a number"),
        (DEPARTURE, "vehicle_width", None, "must be a number"),
        (DEPARTURE, "sensitivity", "max", "low, normal, high"),
        (DETECTOR, "model", "other", "read-only"),
    ],
)
def test_a_wrong_change_is_refused_with_the_reason(graph, executable, name, value, reason):
    node, values = declared(graph, executable)
    before = values.settings
    [result] = node.set_parameters([Parameter(name, value=value)])
    assert not result.successful
    assert name in result.reason and reason in result.reason
    assert values.settings == before


def test_a_wrong_value_at_the_start_is_bad_input(graph):
    with pytest.raises(InputError, match="threads must be from 1"):
        declared(graph, DETECTOR, threads=0)
