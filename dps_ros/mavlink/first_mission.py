"""A first mission for a connected vehicle, with all that it can say of itself."""

from collections.abc import Sequence
from contextlib import closing

from dps_ros.errors import SettingError
from dps_ros.mavlink.configuration import SHEETS, Configuration, read_configuration
from dps_ros.mavlink.link import Link
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission, changed_values

_DEFAULT_SPEED_LIMIT = 1.0
"""ArduSub's own default for its speed limit. A user who wants more must say so (m/s)."""


def mission_of_vehicle(changes: Sequence[str]) -> tuple[Mission, Configuration]:
    """A mission for the vehicle at the `plant.address` in `changes`, and its configuration.

    `changes` are KEY=VALUE, and overrule what the vehicle says.
    """
    plant = changed_mission({}, changes).plant
    assert plant.address is not None
    with closing(Link(plant.address, plant.system_id)) as link:
        link.connect(plant.connect_timeout)
        vehicle = read_configuration(link)
    own = [f"simulation.{key}={value}" for key, value in vehicle.conditions().items()]
    speed = min(vehicle.speed_limit, _DEFAULT_SPEED_LIMIT)
    own += [f"{key}={speed}" for key in ("safety.max_command", "controller.limit")]
    own.append(f"plant.system_id={link.target[0]}")
    if vehicle.frame in SHEETS:
        own.append(f"task.model={SHEETS[vehicle.frame]}")
    elif "task.model" not in changed_values(changes):
        cause = f"no data sheet is shipped for FRAME_CONFIG {vehicle.frame}; name your own"
        raise SettingError("task.model", cause)
    return changed_mission({}, [*own, *changes]), vehicle
