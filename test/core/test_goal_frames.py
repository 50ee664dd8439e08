"""Goals and fences in other frames than the mission's, and the geometry of ways round zones."""

import math

import numpy as np
import pytest

from dps_ros.errors import SettingError
from dps_ros.estimation.pose_history import PoseHistory
from dps_ros.execution.frames import FrameError, FrameNotReadyError, Frames
from dps_ros.execution.orders import Order
from dps_ros.limits.fence import Fence
from dps_ros.limits.polygons import Polygons
from dps_ros.limits.visibility import FreeSpace
from dps_ros.maths.frames import pose_of, rotation_of
from dps_ros.mission.mission_file import load_mission
from dps_ros.serving.placing import Placer
from dps_ros.serving.requests import from_text

QUARTER = pose_of(rotation_of([0, 0, math.pi / 2]), [10, 0, 0])


class Tree:
    """Each frame has its parent, its pose in that, and whether that is static."""

    def __init__(self):
        self.links = {
            "odom": ("map", np.linalg.inv(QUARTER), False),
            "base_link": ("odom", np.eye(4), False),
            "camera": ("base_link", pose_of(np.eye(3), [0.2, 0, 0]), True),
            "gimbal": ("base_link", np.eye(4), False),
        }

    def ancestors(self, frame):
        if frame not in self.links:
            return [] if frame == "map" else None
        return [parent := self.links[frame][0], *self.ancestors(parent)]

    def lookup(self, parent, child, stamp):
        if self.ancestors(child) is None:
            raise FrameNotReadyError(child)
        is_static = self.links.get(child, (None,))[::2] == (parent, True)
        return np.linalg.inv(self._in_map(parent)) @ self._in_map(child), is_static

    def _in_map(self, frame):
        if frame == "map":
            return np.eye(4)
        parent, pose, _ = self.links[frame]
        return self._in_map(parent) @ pose


def placer(*, tree=None, is_ned=False):
    """Its vehicle faces north at (1, 2, -3) at 10 s, and goes east at 1 m/s."""
    frames, robot = (
        Frames("odom", "base_link", "odom", is_ned=is_ned),
        PoseHistory(load_mission("auv").robot_task.robot.space),
    )
    frames.tree = tree
    for second in (9, 10):
        robot.add(second, np.array([second - 9, 2, -3, math.pi / 2, 1, 0, 0, 0]))
    return Placer(frames, robot)


def test_the_states_two_frames_need_no_tf_and_another_names_the_remedy():
    assert placer().locate("/odom", 0)[0] == pytest.approx(np.eye(4))
    for stamp, east in ((0, 1), (9_500_000_000, 0.5)):
        pose, frame = placer().locate("base_link", stamp)
        assert (pose @ [2, 0, 0, 1], frame) == (pytest.approx([east, 4, -3, 1]), None)
    with pytest.raises(FrameError, match="give it in 'odom' or 'base_link', or install tf2_ros"):
        placer().locate("map", 0)
    with pytest.raises(FrameError, match="its stamp is 9 s old"):
        placer().locate("base_link", 10**9)


def test_a_north_east_down_robots_frames_are_read_as_it_means_them():
    ned = placer(is_ned=True)
    assert ned.locate("odom", 0)[0] @ [5, 1, 3, 1] == pytest.approx([1, 5, -3, 1])
    assert ned.locate("base_link", 0)[0] @ [0, 1, 1, 1] == pytest.approx([2, 2, -4, 1])


def test_only_a_frame_outside_the_states_carries_a_goal_along():
    known = placer(tree=(tree := Tree()))
    assert known.locate("camera", 0)[0][:3, 3] == pytest.approx([1, 2.2, -3])
    assert known.locate("camera", 0)[1] is known.locate("gimbal", 0)[1] is None
    pose, frame = known.locate("map", 0)
    assert pose == pytest.approx(QUARTER)
    tree.links["odom"] = "map", np.eye(4), False
    assert frame() == pytest.approx(np.eye(4))


@pytest.mark.parametrize(
    "keys",
    [
        "goal: route, waypoints: [[1, 9, -3]], lawnmower: {length: 2, spacing: 1, lines: 2}",
        "goal: route, waypoints: [{from_start: [1, 0, 0]}], heading: {look_at: [0, 9, 0]}",
        "goal: orbit, centre: [1, 9, -3], distance: 1, heading: 0.5",
        "goal: hold, target: [1, 9, -3], via: [[0, 8, -3]]",
        "goal: path, points: [[1, 9, -3], {centre: [0, 9, -3], angle: 2}]",
    ],
)
def test_a_goal_in_map_is_the_same_goal_turned(keys):
    task, request = load_mission("auv").robot_task, from_text(f"{{{keys}, frame: map}}", "a")
    in_map = Order(1, request.legs, (0, 10, -3)).reference(task).tables
    placed = Order(1, placer(tree=Tree()).place(request).legs, (0, 0, -3)).reference(task).tables
    assert placed.position == pytest.approx(in_map.position @ QUARTER[:3, :3].T + [10, 0, 0])
    turns = np.exp(1j * placed.heading), np.exp(1j * (in_map.heading + math.pi / 2))
    np.testing.assert_allclose(*turns, atol=1e-6)


def test_a_fence_and_its_zones_move_with_their_frame():
    zone = "safety.zones=[{keep: outside, centre: [3, 3], radius: 1}]"
    site = "safety.fence=[[-1, -1, -6], [9, 5, 1]]", "safety.frame=map", zone
    task = load_mission("bluerov2_hold", site).robot_task
    task.site.place(pose := pose_of(rotation_of([0, 0, 0.7]), [20, 0, -1]))

    def violation(*in_map):
        return task.violation(task.robot.handling.ready_at(pose[:3] @ [*in_map, 1]))

    assert not violation(8.9, 4.9, -5.9)
    assert "outside safety.fence" in violation(4, 5.1, -3)
    assert "crossed the fence at z" in violation(4, 1, -6.1)
    assert "inside safety.zones[0]" in violation(3, 3.5, -3)
    with pytest.raises(SettingError, match=r"safety\.frame: is for a vehicle's safety\.fence"):
        load_mission("bluerov2_hold", ["safety.frame=map"])


@pytest.mark.parametrize("seed", range(10))
def test_a_way_round_random_zones_keeps_its_clearance_and_is_found_if_a_grid_has_one(seed):
    from scipy import ndimage

    rng, signs = np.random.default_rng(seed), np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    middles, sizes = rng.uniform(-8, 8, (14, 2)), rng.permuted([[0.3, 3.5]] * 14, axis=1)
    boxes = [(middle + size * signs, False) for middle, size in zip(middles, sizes, strict=True)]
    fence = Fence(np.array([[-9.0] * 3, [9.0] * 3]), "xyz", "m")

    def room(points):
        gaps = (np.abs(points[..., np.newaxis, :2] - middles) - sizes).clip(0)
        walls = 9 - np.abs(points[..., :2]).max(axis=-1)
        return np.minimum(np.linalg.norm(gaps, axis=-1).min(axis=-1), walls)

    ticks = np.arange(-9, 9, 0.1)
    grid = np.stack(np.meshgrid(ticks, ticks, [-2.0], indexing="ij"), -1)[:, :, 0]
    first, last = map(tuple, rng.choice(np.argwhere(room(grid) > 0.6), 2))
    way = FreeSpace([fence, Polygons(boxes, [])]).way(grid[first], grid[last], (1.0, 0.3))
    wide, narrow = (ndimage.label(room(grid) > least)[0] for least in (0.5, 0.2))
    assert way is not None or wide[first] != wide[last]
    if way is not None:
        assert narrow[first] == narrow[last]
        assert room(np.linspace(np.vstack([grid[first], way[:-1]]), way, 200)).min() > 0.29
        assert way[-1] == pytest.approx(grid[last])
