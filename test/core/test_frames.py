import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dps_ros.maths import frames


def test_rotation_agrees_with_scipy():
    for quaternion in Rotation.random(10, 0).as_quat():
        assert frames.matrix_from_xyzw(*quaternion) == pytest.approx(
            Rotation.from_quat(quaternion).as_matrix()
        )


def test_an_unset_quaternion_is_not_taken_for_a_heading():
    assert np.isnan(frames.matrix_from_xyzw(0, 0, 0, 0)).all()


def test_ned_north_is_an_enu_heading_of_90_degrees():
    state = frames.state_from_odometry(
        [1, 2, 3, 0, 0, 0, 1, 4, 5, 6, 0, 0, 7], world=True, ned=True
    )
    assert state[frames.WITHOUT_TILT].tolist() == [2, 1, -3, math.pi / 2, 5, 4, -6, -7]


@pytest.mark.parametrize("seed", range(3))
def test_a_tilted_state_survives_odometry_in_either_convention(seed):
    state = np.random.default_rng(seed).uniform(-1, 1, 12)
    values = np.array(frames.odometry_from_state(state.tolist()))
    attitude = Rotation.from_quat(values[3:7])
    assert attitude.as_euler("ZYX") == pytest.approx(state[[3, 5, 4]])
    assert frames.state_from_odometry(values, world=False, ned=False) == pytest.approx(state)
    to_ned, to_frd = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    turned = Rotation.from_matrix(to_ned @ attitude.as_matrix() @ to_frd).as_quat()
    ned = [*to_ned @ values[:3], *turned, *to_frd @ values[7:10], *to_frd @ values[10:]]
    assert frames.state_from_odometry(ned, world=False, ned=True) == pytest.approx(state)


@pytest.mark.parametrize(
    ("world", "ned", "expected"),
    [
        (False, False, [1, 2, 3, 4]),
        (True, False, [-2, 1, 3, 4]),
        (False, True, [1, -2, -3, -4]),
        (True, True, [1, -2, -3, -4]),
    ],
)
def test_commands_while_heading_north(world, ned, expected):
    command = np.array([1.0, 2, 3, 4])
    assert frames.command_in_frame(command, math.pi / 2, world=world, ned=ned) == pytest.approx(
        expected
    )
    back = frames.command_from_frame(np.array(expected), math.pi / 2, world=world, ned=ned)
    assert back == pytest.approx(command)
