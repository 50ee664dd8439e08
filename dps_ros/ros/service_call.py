"""A call of any installed type of service, as plain data that can be handed to the guard."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from dps_ros.config import schema
from dps_ros.config.ros_names import ROS_NAME
from dps_ros.errors import SettingError

ANSWER_TIMEOUT = 2.0
"""How long the service may take (s)."""
_TYPE = re.compile(r"([a-z]\w*)/srv/([A-Z]\w*)", re.ASCII)
_SUCCESS_FIELDS = ("success", "mode_sent")
"""The fields by which a response tells of success. The second is that of mavros's set_mode."""
_INTEGER = re.compile(r"(u?)int(\d+)")


class ServiceCall(NamedTuple):
    """The service's full name, its type as in `std_srvs/srv/Trigger`, and its request's fields."""

    name: str
    type: str
    fields: dict[str, Any]

    @classmethod
    def checked(cls, name: str, kind: str, fields: Any) -> "ServiceCall":
        """Build a call from untrusted data; `ValueError` or `TypeError` if that is malformed."""
        if not ROS_NAME.fullmatch(name):
            raise ValueError(name)
        return cls(name, str(kind), dict(fields))

    def service_type(self) -> Any:
        """The type's class; `SettingError` if it is not installed."""
        try:
            if parts := _TYPE.fullmatch(self.type):
                return getattr(import_module(f"{parts[1]}.srv"), parts[2])
        except (ImportError, AttributeError):
            pass
        raise SettingError("stop_service", f"its type {self.type} is not installed here")

    def request(self) -> Any:
        """The request; `SettingError` if the fields do not fit it."""
        request = self.service_type().Request()
        with schema.section("stop_request"):
            _fill(request, self.fields)
        return request


def failure_of(call: ServiceCall, future: Any) -> str | None:
    """The alarm for a call that has been refused or has had no answer; None if it succeeded."""
    cause = "did not answer in time"
    if future.done():
        response = future.result()
        if all(getattr(response, field, True) for field in _SUCCESS_FIELDS):
            return None
        why = getattr(response, "message", "")
        cause = f"refused: {why}" if why else "refused"
    return f"THE ROBOT MAY DRIFT. safety.stop_service {call.name} {cause}"


def _fill(message: Any, fields: Mapping[str, Any]) -> None:
    """Set a message's fields, checked here since rclpy may abort the process on a wrong type."""
    kinds = message.get_fields_and_field_types()
    schema.refuse_unknown(fields, list(kinds))
    for key, value in fields.items():
        default = getattr(message, key)
        if hasattr(default, "get_fields_and_field_types"):
            inner = schema.convert(key, value, dict[str, Any], {})
            with schema.section(key):
                _fill(default, inner)
        elif type(default) in (bool, int, float, str):
            setattr(message, key, schema.convert(key, value, type(default), _limits(kinds[key])))
        else:
            raise SettingError(
                key, f"is a {kinds[key]}; only numbers, strings and booleans can be set"
            )


def _limits(kind: str) -> dict[str, float]:
    """The bounds of an integer field's type, such as `uint8`; empty for any other type."""
    if not (integer := _INTEGER.fullmatch(kind)):
        return {}
    count = 2 ** int(integer[2])
    least = 0 if integer[1] else -count // 2
    return {"at_least": least, "below": least + count}
