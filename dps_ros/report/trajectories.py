"""Draw the robot's path before, at hand-over and after, with its goal and its surroundings."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle

from dps_ros.control.reference import Reference
from dps_ros.maths.arrays import Array
from dps_ros.report.canvas import legend_entry
from dps_ros.report.run_data import RunData
from dps_ros.robots.picture import Water
from dps_ros.store.summary import stage_labels

COLOURS = {"baseline": "#6b6b6b", "handover": "#e08a00", "final": "#0b7a4b"}
_WATER = "#2a7fb8"
_SAND = "#a08850"
_REFERENCE = "#1c2530"
_POSES = 7
"""How many outlines of the robot are drawn along its path."""


def draw_trajectories(panel: Any, run: RunData, view: str) -> None:
    """Draw each stage's path, with the goal, water and obstacles, in the view `side` or `top`."""
    robot, reference = run.mission.robot_task.robot, run.mission.reference
    picture = robot.picture
    ends = [reference.tool_path, picture.tool_path(reference.start[np.newaxis])]
    travel = np.ptp(np.vstack(ends), axis=0)
    longer_axis = 1 if travel[1] > travel[0] else 0
    plane = [longer_axis, 2] if view == "side" else [0, 1]
    for stage, label in stage_labels(run.mission).items():
        if stage in run.traces:
            path = picture.tool_path(run.traces[stage]["state"])[:, plane]
            style, remark = (":x", ", not sent") if "unsent" in run.traces[stage] else ("-o", "")
            label = legend_entry(label + remark)
            panel.plot(*path.T, style, markevery=[-1], ms=4, color=COLOURS[stage], label=label)
    lifts = [trace["lift"] for trace in run.traces.values() if "lift" in trace]
    _draw_goal(panel, reference, plane, max(lifts, key=len, default=np.zeros(0)))
    if reference.start_varies and robot.axes.spatial:
        _draw_box(panel, reference.start_region, plane, fill=False, linestyle=":", label="start")
    conditions, source = run.known_conditions()
    if water := picture.water(conditions):
        _draw_water(panel, water, source, plane)
    for obstacle in robot.obstacles:
        if not obstacle.bounded and view == "side":
            panel.axhline(obstacle.corners[1, 2], color=_SAND, linewidth=2)
        if obstacle.bounded:
            label = legend_entry(obstacle.name)
            _draw_hull(panel, obstacle.points, plane, color="#b5443a", alpha=0.6, label=label)
    _draw_poses(panel, run, plane)
    across, up = ("xyz"[axis] for axis in plane)
    title = "From the side" if view == "side" else "From above"
    panel.set(title=title, xlabel=f"{across} (m)", ylabel=f"{up} (m)")
    panel.set_aspect("equal", adjustable="datalim")
    panel.autoscale_view()
    panel.legend(fontsize=8, loc="best")


def draw_distances(panel: Any, run: RunData) -> None:
    """Plot each stage's distance from the reference over time.

    Errors of centimetres cannot be seen in a path of metres.
    """
    for stage, label in stage_labels(run.mission).items():
        if stage in run.traces:
            motion = run.mission.reference.motion(run.traces[stage])
            panel.plot(
                motion.times, motion.distances, color=COLOURS[stage], label=legend_entry(label)
            )
    panel.set(title="Distance from the reference", xlabel="time (s)", ylabel="m", ylim=(0, None))
    panel.legend(fontsize=8, loc="best")


def _draw_goal(panel: Any, reference: Reference, plane: list[int], lift: Array) -> None:
    path = reference.tool_path.copy()
    path[: len(lift), 2] += lift[: len(path)]
    path = path[:, plane]
    if reference.moves:
        panel.plot(*path.T, "--", linewidth=1, color=_REFERENCE, label="reference")
    else:
        target = Circle(tuple(path[0]), reference.goal.length_scale, label="target")
        target.set(facecolor=COLOURS["final"], alpha=0.2)
        panel.add_patch(target)


def _draw_box(panel: Any, corners: Any, plane: list[int], **style: Any) -> None:
    low, high = corners[:, plane]
    panel.add_patch(Rectangle(tuple(low), *(high - low), **style))


def _draw_water(panel: Any, water: Water, source: str, plane: list[int]) -> None:
    if plane[1] == 2:
        panel.axhline(0, color=_WATER, linewidth=1)
        for depth, colour, alpha in (
            (water.layer_depth, _WATER, 0.08),
            (water.seabed_depth, _SAND, 0.4),
        ):
            if depth is not None:
                below = Rectangle((0, -depth), 1, -1e4, color=colour, alpha=alpha)
                below.set_transform(panel.get_yaxis_transform())
                panel.add_artist(below)
    flow = np.array(water.current)[plane]
    speed = np.linalg.norm(water.current)
    if np.linalg.norm(flow) > 0.3 * speed:  # Otherwise it runs across this view.
        middle, half = np.array([0.88, 0.14]), 0.07 * flow / speed
        panel.annotate(
            "",
            middle + half,
            middle - half,
            xycoords="axes fraction",
            arrowprops={"arrowstyle": "-|>", "color": _WATER},
        )
    text = f"current {source}: {np.linalg.norm(water.current):.2f} m/s"
    panel.text(0.99, 0.02, text, color=_WATER, fontsize=8, ha="right", transform=panel.transAxes)


def _draw_poses(panel: Any, run: RunData, plane: list[int]) -> None:
    picture, (stage, trace) = run.mission.robot_task.robot.picture, list(run.traces.items())[-1]
    # Evenly spaced along the way, since an arm spends most of its time at the goal.
    steps = np.linalg.norm(np.diff(picture.tool_path(trace["state"]), axis=0), axis=1)
    along = np.append(0, np.cumsum(steps))
    for row in np.searchsorted(along, np.linspace(0, along[-1], _POSES)):
        outline = picture.outline(trace["state"][row])[:, plane]
        if len(outline) > 1:
            panel.plot(*outline.T, "-o", ms=3, linewidth=1, color=COLOURS[stage], alpha=0.3)
    for row, colour in ((0, COLOURS["baseline"]), (-1, COLOURS[stage])):
        for points in picture.hulls(trace["state"][row]):
            _draw_hull(panel, points, plane, facecolor=colour, edgecolor=_REFERENCE, alpha=0.2)


def _draw_hull(panel: Any, points: Array, plane: list[int], **style: Any) -> None:
    from scipy.spatial import ConvexHull

    corners = points[ConvexHull(points[:, plane], qhull_options="QJ").vertices]
    panel.add_patch(Polygon(corners[:, plane], **style))
