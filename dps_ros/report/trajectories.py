"""Draw the robot's path before, at hand-over and after, with its surroundings."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle, Rectangle

from dps_ros.learning.summary import stage_labels
from dps_ros.report.run_data import RunData
from dps_ros.tasks.auv.task import Auv

COLOURS = {"baseline": "#6b6b6b", "handover": "#e08a00", "final": "#0b7a4b"}
_WATER = "#2a7fb8"
_POSES = 7


def draw_trajectories(panel: Any, run: RunData, view: str) -> None:
    robot = run.mission.robot
    travel = np.abs(robot.tool_target - robot.tool_path(robot.start[np.newaxis])[0])
    plane = [int(travel[1] > travel[0]), 2] if view == "side" else [0, 1]
    for stage, label in stage_labels(run.mission).items():
        if stage in run.traces:
            path = robot.tool_path(run.traces[stage]["state"])[:, plane]
            panel.plot(*path.T, "-o", markevery=[-1], ms=4, color=COLOURS[stage], label=label)
    target = Circle(tuple(robot.tool_target[plane]), robot.settings.radius, label="target")
    target.set(facecolor=COLOURS["final"], alpha=0.2)
    panel.add_patch(target)
    if isinstance(robot, Auv):
        _draw_current(panel, run, plane)
    else:
        _draw_arm(panel, run, plane)
    across, up = ("xyz"[axis] for axis in plane)
    title = "From the side" if view == "side" else "From above"
    panel.set(title=title, xlabel=f"{across} (m)", ylabel=f"{up} (m)")
    panel.set_aspect("equal", adjustable="datalim")
    panel.autoscale_view()
    panel.legend(fontsize=8, loc="best")


def _draw_current(panel: Any, run: RunData, plane: list[int]) -> None:
    sea, source = run.known_conditions()
    if plane[1] == 2:
        panel.axhline(0, color=_WATER, linewidth=1)
        below = Rectangle((0, -sea.layer_depth), 1, -1e4, color=_WATER, alpha=0.08)
        below.set_transform(panel.get_yaxis_transform())
        panel.add_artist(below)
    flow = np.array(sea.current)[plane]
    if speed := np.linalg.norm(flow):
        middle, half = np.array([0.88, 0.1]), 0.07 * flow / speed
        panel.annotate(
            "",
            middle + half,
            middle - half,
            xycoords="axes fraction",
            arrowprops={"arrowstyle": "-|>", "color": _WATER},
        )
    text = f"current {source}: {np.linalg.norm(sea.current):.2f} m/s"
    panel.text(0.99, 0.02, text, color=_WATER, fontsize=8, ha="right", transform=panel.transAxes)


def _draw_arm(panel: Any, run: RunData, plane: list[int]) -> None:
    robot = run.mission.robot
    for name, (low, high) in robot.boxes().items():
        size = (high - low)[plane]
        panel.add_patch(Rectangle(tuple(low[plane]), *size, color="#b5443a", alpha=0.6, label=name))
    stage, trace = list(run.traces.items())[-1]
    # Poses evenly spaced along the way, since the arm spends most of its time at the goal.
    steps = np.linalg.norm(np.diff(robot.tool_path(trace["state"]), axis=0), axis=1)
    along = np.append(0, np.cumsum(steps))
    for row in np.searchsorted(along, np.linspace(0, along[-1], _POSES)):
        outline = robot.outline(trace["state"][row])[:, plane]
        panel.plot(*outline.T, "-o", ms=3, linewidth=1, color=COLOURS[stage], alpha=0.3)
