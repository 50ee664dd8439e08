"""Keep a fence and zones that are given in `safety.frame` where TF has that."""

import time

from dps_ros.errors import RunError
from dps_ros.execution.frames import FrameError, Frames
from dps_ros.mission.mission import Mission
from dps_ros.ros.runtime import Runtime

_LOOKUP_INTERVAL = 0.1
"""The time between two look-ups of the site's frame (s)."""


def follow_site(runtime: Runtime, mission: Mission, frames: Frames) -> None:
    """Keep the fence and the zones placed where TF has `safety.frame`, if the mission names one.

    This waits until the frame is known, or else raises `RunError`. If the frame is lost later, the
    site stays where it was.
    """
    site, frame = mission.robot_task.site, mission.robot_task.safety.frame
    if not (site and frame):
        return
    errors: list[FrameError] = []

    def place() -> None:
        try:
            site.place(frames.pose(frame))
        except FrameError as error:
            errors[:] = [error]

    runtime.every(_LOOKUP_INTERVAL, place)
    if not runtime.wait(lambda: site.is_placed, time.monotonic() + mission.plant.connect_timeout):
        raise RunError(f"safety.frame: {errors[0]}")
