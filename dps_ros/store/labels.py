"""What each number of a robot's policy means, for a reader without this package."""

from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial


def labelled_law(mission: Mission, theta: Array) -> dict[str, Any]:
    """The policy's `Law` as plain data, with all its scales applied, and with names and units."""
    task, law = mission.robot_task, mission.policy.law(Trial(theta))
    axes, place = task.robot.space.names, task.robot.space.unit
    rate = f"{place}/s"
    groups = [("position_error", place), ("velocity_error", rate)]
    groups += [(name, rate) for name in mission.reference.goal.settings.features]
    inputs = []
    for name, unit in groups:
        if name == "constant":
            inputs.append({"name": name, "unit": "1"})
        else:
            inputs += [{"name": f"{name}_{axis}", "unit": unit} for axis in axes]
    kind = "velocity" if law.tracks else "correction"
    tables = {name: getattr(law, name) for name in ("feedforward", "gains", "hidden", "readout")}
    if not np.ptp(law.gains, axis=0).any():
        tables["gains"] = law.gains[:1]
    return {
        "inputs": inputs,
        "outputs": [{"name": f"{kind}_{axis}", "unit": rate} for axis in axes],
        "period": task.period,
        "max_correction": task.safety.max_correction,
        **{name: table.tolist() for name, table in tables.items()},
        "controller_gain_factors": law.tuning.tolist(),
    }
