"""DiagnosticArray messages, which carry both the departure warning and the detector's health."""

from __future__ import annotations

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from lane_perception.record import Departure


def status_array(
    header: Header, name: str, level: bytes, message: str, values: Mapping[str, object]
) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=_text(value)) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=message, values=pairs)
    return DiagnosticArray(header=header, status=[status])


def departure_status(header: Header, name: str, departure: Departure) -> DiagnosticArray:
    values = departure.to_dict()
    state = values.pop("state")
    levels = {"none": DiagnosticStatus.OK, "unavailable": DiagnosticStatus.STALE}
    return status_array(header, name, levels.get(state, DiagnosticStatus.WARN), state, values)


def read_departure(array: DiagnosticArray) -> Departure:
    """The reverse of `departure_status`; any other message is `unavailable`."""
    try:
        [status] = array.status
        values = {pair.key: pair.value for pair in status.values}
        figures = (
            float(values[key]) if values[key] else None for key in ("left", "right", "time_to_crossing")
        )
        return Departure(status.message, values["reason"] or None, *figures)
    except (KeyError, ValueError):
        return Departure("unavailable")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)
