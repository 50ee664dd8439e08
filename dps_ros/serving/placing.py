"""Put a goal that is given in any frame into the mission's."""

from contextlib import suppress
from dataclasses import replace

from dps_ros.estimation.pose_history import KEPT, PoseHistory
from dps_ros.execution.frames import FrameError, Frames
from dps_ros.maths.arrays import Array
from dps_ros.serving.requests import FramePose, Request
from dps_ros.serving.transforming import transformed


class Placer:
    """Transforms goals from any frame into the mission's, by TF and the robot's past poses.

    Each method raises `FrameError` if the frame cannot be placed.
    """

    def __init__(self, frames: Frames, robot: PoseHistory) -> None:
        self._frames, self._robot = frames, robot

    def locate(self, frame: str, stamp: int) -> tuple[Array, FramePose | None]:
        """Find `frame` at `stamp` (ns; 0 for now).

        A frame on the robot or below the state's is placed once. A goal would chase it otherwise.

        Returns:
            Its 4 by 4 pose in the mission's frame, and a function that gives its present pose if
            a goal is to stay put in it, else None.
        """
        if (mounting := self._frames.mounting(frame)) is not None:
            latest = self._robot.latest or 0.0
            seconds = stamp / 1e9 or latest
            age = latest - seconds
            if age > KEPT:
                raise FrameError(f"it is in the robot's frame, and its stamp is {age:.3g} s old")
            return self._robot.at(seconds) @ mounting, None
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
        """Return a request that came as text with its legs in the mission's frame."""
        if not request.frame_id:
            return request
        pose, frame = self.locate(request.frame_id, 0)
        legs = tuple(transformed(leg, pose) for leg in request.legs)
        return replace(request, legs=legs, frame_id="", frame=frame)
