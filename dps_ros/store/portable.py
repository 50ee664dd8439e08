"""A saved policy as a plain function, for a program of the user's own."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.control.control_law import Recording, correct_once
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.process.host import user_path
from dps_ros.search import Trial
from dps_ros.store.policy_file import read_policy, read_policy_mission
from dps_ros.store.run_folder import RunFolder


class SetPoint(NamedTuple):
    """What a policy is told of the reference at one control step."""

    position: Array
    """Where the vehicle or the tool should be (m), or the joints of `arm` (rad)."""
    velocity: Array
    """How fast that point moves (m/s or rad/s)."""
    features: Array
    """The values of `task.features`, in their order."""
    step: int
    """The control steps since the start, for a policy that changes with time."""


class LoadedPolicy:
    """A saved policy as a function of a `SetPoint` and a state, to call once each `period`."""

    def __init__(self, mission: Mission, theta: Array) -> None:
        self._task, self._reference = mission.robot_task, mission.reference
        self._law = mission.policy.law(Trial(theta))
        self.period: float = self._task.period
        """The time between two control steps (s)."""

    def reference(self, step: int) -> SetPoint:
        """The set-point at control step `step` of the goal that the policy was learned for."""
        tables = self._reference.tables
        row = min(max(step, 0), len(tables.position) - 1)
        rows = (tables.position, tables.velocity, tables.features)
        position, velocity, features = (table[row].copy() for table in rows)
        return SetPoint(position, velocity, features, step)

    def __call__(
        self, reference: SetPoint, state: ArrayLike, base: ArrayLike | None = None
    ) -> Array:
        """The velocity to add to the controller's, in the axes of the set-point (m/s or rad/s).

        `state` is as a row of a trace's `state`. A `dmp` needs the controller's velocity, `base`.
        """
        task, own, axes = self._task, self._reference.tables, self._reference.shape.outputs
        if self._law.tracks and base is None:
            raise InputError("base: a dmp takes the controller's place, and so needs its velocity")
        states = np.tile(_checked("state", state, 2 * task.axes.coordinates), (2, 1))
        tables = own._replace(
            position=_checked("position", reference.position, axes)[np.newaxis],
            velocity=_checked("velocity", reference.velocity, axes)[np.newaxis],
            features=_checked("features", reference.features, own.features.shape[1])[np.newaxis],
        )
        feedforward, gains = (
            table[min(max(reference.step, 0), len(table) - 1) :] for table in self._law[:2]
        )
        law = self._law._replace(feedforward=feedforward, gains=gains)
        record = Recording.around(states, law, self._reference.shape, task.axes)
        record.pd[0] = 0 if base is None else _checked("base", base, axes)
        now = task.robot.space.task_state(states[0])
        correct_once(law, tables, task.command_limits, 0, now[:2], record)
        return np.asarray(record.correction[0])


def load_policy(path: str | Path, mission: str | Path | None = None) -> LoadedPolicy:
    """A robot's `policy.json`, or its run's folder, as a function. It needs no ROS.

    A policy never imports code, so one with a goal or a controller of your own needs its `mission`.
    """
    file = user_path(path)
    file = RunFolder(file).policy if file.is_dir() else file
    loaded = load_mission(mission) if mission else read_policy_mission(file)
    return LoadedPolicy(loaded, read_policy(file, loaded).theta)


def _checked(name: str, given: ArrayLike, size: int) -> Array:
    if (values := np.array(given, dtype=float)).shape != (size,) or not np.isfinite(values).all():
        raise InputError(f"{name}: expected {size} finite numbers, got {values.tolist()}")
    return values
