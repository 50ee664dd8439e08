"""Keep a simulated run on this machine, whichever middleware the user's robots are on."""

import os

_LOCAL_MIDDLEWARES = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
"""The middlewares that heed ROS's variables for local discovery. The first is ROS's default."""
_PEER_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
"""The environment variables that can name peers on other machines."""


def local_environment() -> dict[str, str]:
    """The variables to set for the nodes of a simulated run."""
    changes = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        changes = {"ROS_LOCALHOST_ONLY": "1"}
    if (os.environ.get("RMW_IMPLEMENTATION") or _LOCAL_MIDDLEWARES[0]) not in _LOCAL_MIDDLEWARES:
        changes["RMW_IMPLEMENTATION"] = _LOCAL_MIDDLEWARES[0]
    return changes | {name: "" for name in _PEER_VARIABLES if os.environ.get(name)}
