"""ros2_control's joint trajectory controller, and its manager's report, for the stand-ins.

It passes over a message that the real one would refuse, and follows the others along cubic splines
on a clock that runs at the speed scaling. A trajectory begins from the measured state, or with
`open_loop_control` from the last command.
"""

import itertools

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue


class Trajectories:
    def __init__(self, joints, pose):
        self.joints, self.clock, self.knots = joints, 0.0, []
        self.position, self.velocity = pose.copy(), 0 * pose

    def take(self, message, position, velocity):
        points = message.points
        times = [one.time_from_start.sec + one.time_from_start.nanosec / 1e9 for one in points]
        if (
            sorted(message.joint_names) == sorted(self.joints)
            and times
            and all(early < later for early, later in itertools.pairwise(times))
            and all(len(one.positions) == len(one.velocities) == len(self.joints) for one in points)
            and not any(points[-1].velocities)
            and message.header.stamp.sec == message.header.stamp.nanosec == 0
        ):
            order = [message.joint_names.index(joint) for joint in self.joints]
            self.knots = [(self.clock, position.copy(), velocity.copy())] + [
                (self.clock + due, np.array(one.positions)[order], np.array(one.velocities)[order])
                for due, one in zip(times, points, strict=True)
            ]

    def advance(self, seconds):
        """Whether it has a new set-point."""
        self.clock, knots, active = self.clock + seconds, self.knots, len(self.knots) > 1
        while len(knots) > 1 and knots[1][0] <= self.clock:
            del knots[0]
            _, self.position, self.velocity = knots[0]
        if len(knots) > 1:
            (begins, p0, v0), (ends, p1, v1) = knots[:2]
            s, span = (self.clock - begins) / (ends - begins), ends - begins
            self.position = (
                p0 + (p1 - p0) * s * s * (3 - 2 * s) + span * s * (1 - s) * (v0 * (1 - s) - v1 * s)
            )
            self.velocity = (
                (p1 - p0) * 6 * s * (1 - s) / span
                + v0 * (1 - s) * (1 - 3 * s)
                + v1 * s * (3 * s - 2)
            )
        return active


def manager(states, humble=False):
    """Jazzy's reports each controller's state once a second. Humble's only answers a service."""
    node = rclpy.create_node("controller_manager")
    if humble:
        from controller_manager_msgs.msg import ControllerState
        from controller_manager_msgs.srv import ListControllers

        listed = [ControllerState(name=name, state=state) for name, state in states.items()]
        answer = ListControllers.Response(controller=listed)
        node.create_service(ListControllers, "~/list_controllers", lambda *_: answer)
        return node
    values = [KeyValue(key=f"{name}.state", value=state) for name, state in states.items()]
    status = DiagnosticStatus(
        name="controller_manager: Controllers Activity", hardware_id="ros2_control", values=values
    )
    reports = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
    node.create_timer(1.0, lambda: reports.publish(DiagnosticArray(status=[status])))
    return node
