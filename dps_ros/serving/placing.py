"""Put a goal that is given in any frame into the mission's."""

from contextlib import suppress
from dataclasses import replace

from dps_ros.estimation.pose_history import KEPT, PoseHistory
from dps_ros.execution.frames import FrameError, Frames
from dps_ros.maths.arrays import Array
from dps_ros.serving.requests import FramePose, Request
from dps_ros.serving.transforming import transformed


class Placer:
    """Each method raises `FrameError` if the frame cannot be placed."""

    def __init__(self, frames: Frames, robot: PoseHistory) -> None:
        self._frames, self._robot = frames, robot

    def locate(self, frame: str, stamp: int) -> tuple[Array, FramePose | None]:
        """The 4 by 4 pose of `frame` at `stamp` (ns; 0 for now), and what a goal stays put in.

        A frame on the robot or below the state's is placed once. A goal would chase it otherwise.
        """
        if (mounting := self._frames.mounting(frame)) is not None:
            latest = self._robot.latest or 0.0
            if (age := latest - (stamp / 1e9 or latest)) > KEPT:
                raise FrameError(f"it is in the robot's frame, and its stamp is {age:.3g} s old")
            return self._robot.at(stamp / 1e9 or latest) @ mounting, None
        if not self._frames.is_outside(frame):
            return self._frames.pose(frame, stamp), None
        known = self._frames.pose(frame)

        def present() -> Array:
            nonlocal known
            with suppress(FrameError):
                known = self._frames.pose(frame)
            return known

        return known, present

    def place(self, request: Request) -> Request:
        """For a goal that came as text."""
        if not request.frame_id:
            return request
        pose, frame = self.locate(request.frame_id, 0)
        legs = tuple(transformed(leg, pose) for leg in request.legs)
        return replace(request, legs=legs, frame_id="", frame=frame)
