import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dps_ros.ros import frames


def test_rotation_agrees_with_scipy():
    for quaternion in Rotation.random(10, 0).as_quat():
        assert frames.rotation(*quaternion) == pytest.approx(
            Rotation.from_quat(quaternion).as_matrix()
        )


def test_an_unset_quaternion_is_not_taken_for_a_heading():
    assert np.isnan(frames.rotation(0, 0, 0, 0)).all()


def test_ned_north_is_an_enu_heading_of_90_degrees():
    state = frames.state_from_ned(np.array([1, 2, 3, 0, 4, 5, 6, 7.0]))
    assert state.tolist() == [2, 1, -3, math.pi / 2, 5, 4, -6, -7]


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
