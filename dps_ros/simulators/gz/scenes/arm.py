"""The three-joint arm, with a PI loop of Gazebo's in each joint."""

import math
from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_frames import as_pose, transform_of
from dps_ros.simulators.gz.scenes.bench import OUTSIDE, BenchScene
from dps_ros.simulators.gz.scenes.shapes import (
    ORIGIN,
    collision,
    inertial,
    joint,
    link,
    rod,
    visual,
)

_ORANGE = (0.95, 0.5, 0.1)
_COLUMN_MASS = 5.0
"""The mass of the turntable's column (kg)."""


class ArmScene(BenchScene):
    """The three-joint arm in Gazebo Harmonic. Only its payload can touch anything."""

    longest_tick = 0.05
    longest_step = 0.002

    def __init__(self, task: GoalTask, load: Any, body: Array) -> None:
        super().__init__(task, load, body)
        layout, origin = task.robot.settings, np.zeros(3)
        shoulder = np.array([0, 0, layout.shoulder_height])
        frame, parent = transform_of(shoulder, body[0]), "column"
        weight = inertial(_COLUMN_MASS, [layout.turntable_inertia] * 3)
        parts = [link(parent, as_pose(frame), weight, rod(-shoulder, origin, 0.07, [0.3] * 3))]
        joints = [("world", parent, [0, 0, 1])]
        arm = zip(
            ("upper_arm", "forearm"),
            layout.link_lengths,
            layout.link_masses,
            body[1:3],
            strict=True,
        )
        for name, length, mass, angle in arm:
            frame, tip = frame @ transform_of(origin, pitch=-angle), np.array([length, 0, 0])
            weight = inertial(mass, [mass * length**2 / 12] * 3, tip / 2)
            parts.append(link(name, as_pose(frame), weight, rod(origin, tip, 0.03, _ORANGE)))
            joints.append((parent, name, [0, -1, 0]))
            frame, parent = frame @ transform_of(tip), name
        ball = {"sphere": {"radius": max(min(0.05, layout.clearance / 2), 1e-3)}}
        shapes = collision(ball, ORIGIN, OUTSIDE), visual(ball, ORIGIN, (0.15, 0.3, 0.8))
        parts.append(link("payload", as_pose(frame), inertial(load.payload, [1e-4] * 3), *shapes))
        parts.append(joint("grip", "fixed", parent, "payload"))
        servos = {}
        for i, (*ends, axis) in enumerate(joints):
            name, max_torque = f"joint_{i}", load.max_torque[i]
            parts.append(
                joint(name, "revolute", *ends, xyz=axis, dynamics={"damping": load.friction})
            )
            held = body[6 + i]  # What its integral has taken up of the arm's weight.
            servos[name] = {
                "use_force_commands": True,
                "cmd_offset": held,
                "cmd_max": max_torque,
                "cmd_min": -max_torque,
                "p_gain": load.velocity_gain[i],
                "i_gain": load.integral_gain[i],
                "i_max": held + max_torque,
                "i_min": held - max_torque,
            }
        self._mount(parts, servos, math.fsum(layout.link_lengths) + layout.shoulder_height)

    def inputs(self, command: Array, seconds: float) -> Array:
        return command
