"""The robot's `reset` service, and the services that are known to be no reset."""

import re

from std_srvs.srv import Empty, Trigger

from dps_ros.config.ros_names import last_part

RESET_SERVICE = "reset"
RESET_TYPES = (Trigger, Empty)
KNOWN_RESETS = ("reset_world", "reset_simulation")
"""The resets of gazebo_ros. A `reset` elsewhere may as well be a filter's or a map's."""

# From the Trigger and Empty services of the UR driver, gazebo_ros, Stonefish, mavros and ourselves.
_OTHER_JOBS = re.compile(
    r"(?<![a-z])((un)?pause|play|resume|e?stop|power|brake|quit|shutdown|safety|popup|unlock"
    r"|(dis)?connect|currents|ftsensor|program|hand_back|(dis)?arm(ing)?$|takeoff|land)(?![a-z])"
)
_RESETTING = re.compile("reset|respawn|home|start")


def is_no_reset(name: str) -> bool:
    """Whether the service of this full name is known to do something else."""
    own = last_part(name).lower()
    if "/dashboard_client/" in name:
        return True
    return bool(_OTHER_JOBS.search(own) and not _RESETTING.search(own))
