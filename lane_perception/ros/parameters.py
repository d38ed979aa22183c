"""A node's ROS parameters, derived from the settings."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from lane_perception.errors import InputError
from lane_perception.ros.options import as_parameter, described, parameters_of
from lane_perception.settings import SETTINGS, Setting, Settings


class Parameters:
    """Declares an executable's parameters, refuses wrong values, and holds the current ones.

    They are dynamically typed, because YAML makes an integer of `2` and a boolean of `on`, which ROS would
    refuse for a float and a string. `Setting.checked` does the type check instead.
    """

    def __init__(self, node: Node, executable: str, unconfigured: Callable[[], bool] | None = None) -> None:
        """While a managed node is `unconfigured`, any of its parameters may change."""
        self._unconfigured = unconfigured
        self._declared = {setting.name: setting for setting in parameters_of(executable)}
        self._adopt(
            {name: _declare(node, setting, bool(unconfigured)) for name, setting in self._declared.items()}
        )
        node.add_on_set_parameters_callback(self._on_set)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def _adopt(self, values: dict[str, Any]) -> None:
        # Replaced whole, so that another thread never sees half of a change.
        self.settings = Settings(**{each.name: values[each.name] for each in SETTINGS if each.name in values})
        self._values = values

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        ours = [each for each in parameters if each.name in self._declared]
        try:
            for each in ours:
                if self._unconfigured and not (self._declared[each.name].live or self._unconfigured()):
                    raise InputError(f"{each.name} can be changed only while the node is unconfigured")
            self._adopt(
                self._values | {each.name: self._declared[each.name].checked(each.value) for each in ours}
            )
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _declare(node: Node, setting: Setting, managed: bool) -> Any:
    # Declaring is the only public way to read an override. The second declaration holds its checked form.
    given: Any = node.declare_parameter(
        setting.name, as_parameter(setting.default), ParameterDescriptor(dynamic_typing=True)
    )
    value = setting.checked(given.value)
    node.undeclare_parameter(setting.name)
    node.declare_parameter(
        setting.name, as_parameter(value), _descriptor(setting, managed), ignore_override=True
    )
    return value


def _descriptor(setting: Setting, managed: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=described(setting),
        additional_constraints=f"one of {setting.listed_choices}" if setting.choices else "",
        read_only=not (setting.live or managed),
        dynamic_typing=True,
    )
    if setting.limits:
        low, high = map(setting.type, setting.limits)
        if setting.type is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
