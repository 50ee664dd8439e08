"""Whether any link is too near an obstacle, the table or another link, by MuJoCo's distances."""

import math

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.robots.arms.manipulator.kinematics import SCRATCH_POSE, pose
from dps_ros.robots.arms.manipulator.layout import ACCELERATION, JERK, ManipulatorLayout
from dps_ros.robots.arms.manipulator.native import mj_geom_distance

_MAX_DISTANCE = 2.0
"""The distance beyond which MuJoCo does not measure, and returns this value (m)."""
_POSE_SPACING = 0.1
"""The travel between the poses that are checked on the way to a stop, as a share of the reach."""
_MAX_POSES = 12
"""The most poses that are checked on the way to a stop, besides the present one."""


@kernel
def distance(arm: ManipulatorLayout, pair: int, q: Array) -> float:
    """The signed distance between a pair's shapes at the joints `q` (m); negative in overlap."""
    pose(arm, q)
    first, second = arm.pairs.geoms[pair, 0], arm.pairs.geoms[pair, 1]
    return float(mj_geom_distance(arm.model, arm.query.address, first, second, _MAX_DISTANCE, 0))


@kernel
def too_near(arm: ManipulatorLayout, q: Array, clearance: Array) -> int:
    """The first pair that is within its `clearance` at the joints `q`, or -1.

    A pair is measured only if the joints have moved far enough since the last time to allow that.
    """
    known, reach = arm.pairs.known, arm.pairs.reach
    for pair in range(len(known)):
        least = known[pair, 0]
        for j in range(reach.shape[1]):
            least -= reach[pair, j] * abs(q[j] - known[pair, 1 + j])
        if least <= clearance[pair] + 1e-5:
            known[pair, 0] = distance(arm, pair, q)
            for j in range(reach.shape[1]):
                known[pair, 1 + j] = q[j]
            if known[pair, 0] <= clearance[pair]:
                return pair
    return -1


@kernel
def time_to_stop(arm: ManipulatorLayout, state: Array) -> float:
    """The arm's stopping distance, expressed as a time at its present speed (s)."""
    count, ramp = len(state) // 2, 0.0
    ramped_joints = count if arm.brakes else 0
    for j in range(ramped_joints):
        speed, jerk = abs(state[count + j]), arm.ranges[JERK, j]
        if speed > 0:  # It may still be speeding up, which the jerk must first undo.
            most = min(arm.ranges[ACCELERATION, j], math.sqrt(speed * jerk))
            ramp = max(ramp, speed / (2 * most) + (most / jerk if jerk < math.inf else 0.0))
    return arm.stop_time + ramp


@kernel
def in_the_way(arm: ManipulatorLayout, state: Array, clearance: Array) -> int:
    """The first pair that is within its `clearance` now or on the way to a stop, or -1."""
    count, ahead = len(state) // 2, arm.scratch[SCRATCH_POSE]
    travel, seconds = 0.0, time_to_stop(arm, state)
    for j in range(count):  # The term `0 * state[j]` lets a position that is not finite show.
        travel += arm.levers[j] * abs(state[count + j]) * seconds + 0 * state[j]
    if not math.isfinite(travel):  # The fence and the watchdog deal with that.
        return -1
    poses = min(math.ceil(travel / (_POSE_SPACING * arm.length)), _MAX_POSES)
    for step in range(poses + 1):
        for j in range(count):
            ahead[j] = state[j] + state[count + j] * seconds * step / max(poses, 1)
        pair = too_near(arm, ahead, clearance)
        if pair >= 0:
            return pair
    return -1


@kernel
def collides(data: ManipulatorLayout, state: Array, tool: Triple) -> bool:
    """Whether any pair is `in_the_way`."""
    return in_the_way(data, state, data.pairs.clearance) >= 0
