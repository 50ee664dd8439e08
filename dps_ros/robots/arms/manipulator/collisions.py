"""Whether any link is too near an obstacle, the table or another link, by MuJoCo's distances."""

import math

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.robots.arms.manipulator.kinematics import SCRATCH_POSE, pose
from dps_ros.robots.arms.manipulator.layout import ACCELERATION, JERK, ManipulatorLayout
from dps_ros.robots.arms.manipulator.native import mj_geom_distance

FAR = 2.0
_SPACING = 0.1  # Between the poses that are tried on the way to a stop; a share of the reach.
_MOST_POSES = 12


@kernel
def distance(arm: ManipulatorLayout, pair: int, q: Array) -> float:
    """Between a pair's shapes at the joints `q`; negative if they overlap."""
    pose(arm, q)
    one, other = arm.pairs.geoms[pair, 0], arm.pairs.geoms[pair, 1]
    return float(mj_geom_distance(arm.model, arm.query.address, one, other, FAR, 0))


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
    """The time at its present speed that takes it as far as a stop does (s)."""
    count, ramp = len(state) // 2, 0.0
    for j in range(count * arm.brakes):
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
    for j in range(count):
        travel += arm.levers[j] * abs(state[count + j]) * seconds + 0 * state[j]
    if not math.isfinite(travel):  # The fence and the watchdog deal with that.
        return -1
    poses = min(math.ceil(travel / (_SPACING * arm.length)), _MOST_POSES)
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
